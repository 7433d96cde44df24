/* The simulated bus: arbitration and bit timing. The caller keeps the clock. */
#ifndef CF_BUS_DRIVERS_SIM_H
#define CF_BUS_DRIVERS_SIM_H

#include "base/heap.h"
#include "bus/policy/payload.h"
#include "bus/timing.h"

/* A frame, and what is known of it that the wire does not carry. */
typedef struct {
    cf_frame frame;
    uint64_t written_ns;
    const cf_topic *topic;
    ifc_label_t label; /* that the guard gave it; for a piece, the least that it must have */
    uint32_t sender;
    uint8_t phase; /* at the write */
    bool sealed;   /* by cf_guard_seal */
    bool replayed;
    uint8_t maker; /* a cf_maker */
} cf_envelope;

/* Each ECU offers its best frame and the best offer wins, so one queue serves for all of them. */
typedef struct {
    cf_bit_time bit_time;
    uint64_t intermission_ns;
    bool worst_stuffing;

    cf_heap waiting; /* by priority, then age */
    uint64_t offers;
    struct cf_sim_slot **slots; /* they never move, as receivers write while one is delivered */
    size_t slot_count, slot_capacity;
    struct cf_sim_slot *spare;

    cf_envelope *on_wire; /* NULL between frames */
    uint64_t free_ns;     /* the end of the latest intermission */
} cf_sim_bus;

void cf_sim_init(cf_sim_bus *self, const cf_bus *bus);
void cf_sim_free(cf_sim_bus *self);

/* Queues a copy of the envelope. */
void cf_sim_offer(cf_sim_bus *self, const cf_envelope *envelope);

/* Puts the winner of arbitration in `on_wire`, and returns the end of its EOF. A frame must be
 * waiting, none may be on the wire, and `now_ns` is at least `free_ns`. */
uint64_t cf_sim_start(cf_sim_bus *self, uint64_t now_ns);

/* Ends the frame on the wire. */
void cf_sim_finish(cf_sim_bus *self);

/* The waiting frames, for `index` up to `waiting.count`, in no order. */
const cf_envelope *cf_sim_waiting(const cf_sim_bus *self, size_t index);

#endif
