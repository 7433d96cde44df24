/* A simulated bus on which things go wrong: each node has a CAN controller, with its own queue and
 * error counters. The caller keeps the clock. */
#ifndef CF_BUS_DRIVERS_FAULTS_H
#define CF_BUS_DRIVERS_FAULTS_H

#include "bus/drivers/sim.h"

#define CF_EVERY_ECU SIZE_MAX

typedef struct cf_fault {
    uint64_t buses;
    size_t ecu; /* or CF_EVERY_ECU */
    uint64_t from_ns, until_ns;
    double bit_error_rate; /* in the frames that the ECU sends */
    bool silent;           /* it neither sends, nor hears, nor acknowledges */
    bool stays_off;        /* after bus-off */
    bool needs_ack;
    bool collisions; /* else frames with one identifier go in turn */
} cf_fault;

typedef enum { CF_ERROR_ACTIVE, CF_ERROR_PASSIVE, CF_BUS_OFF } cf_controller_state;

typedef struct {
    size_t ecu;
    cf_controller_state state;
    unsigned tec, rec;
    uint64_t transmit_errors, bus_offs;
    uint64_t first_bus_off_ns;
} cf_controller_status;

typedef struct {
    cf_controller_status status;
    cf_sim_bus queue;
    cf_fault faults;    /* all that hold for it, up to the bus's `change_ns` */
    uint64_t ready_ns;  /* an error-passive sender must wait a little */
    uint64_t runs_left; /* of 11 recessive bits, to leave bus-off; CF_NEVER if it stays off */
    enum { CF_ABSENT, CF_RECEIVING, CF_SENDING, CF_OVERRUN } role; /* in the latest attempt */
} cf_controller;

typedef struct {
    const cf_network *network;
    size_t index;
    cf_controller *controllers;
    size_t controller_count;
    uint64_t random, offers;
    uint64_t free_ns; /* the end of the latest intermission */
    uint64_t error_frames;
    uint64_t change_ns; /* when a fault next begins or ends */

    /* The attempt under way. If it succeeds, each sender's frame is `on_wire` in its queue. */
    bool is_busy, fails, lacks_ack;
    uint64_t end_ns;
} cf_faulty_bus;

/* `ecus` are those on the bus, and are the numbers in envelopes' `sender`. */
void cf_faulty_bus_init(cf_faulty_bus *self, const cf_network *network, size_t index,
                        const size_t *ecus, size_t ecu_count, uint64_t seed);
void cf_faulty_bus_free(cf_faulty_bus *self);

void cf_faulty_bus_offer(cf_faulty_bus *self, const cf_envelope *envelope);

/* When an idle bus next has something to do, or CF_NEVER. */
uint64_t cf_faulty_bus_due_ns(const cf_faulty_bus *self, uint64_t now_ns);

/* Takes one frame from the queue of a silent node into *lost. False if there is none. */
bool cf_faulty_bus_lose(cf_faulty_bus *self, uint64_t now_ns, cf_envelope *lost);

/* Arbitrates, once silent nodes have lost their frames, and settles how the attempt will end.
 * False if no node may send. */
bool cf_faulty_bus_start(cf_faulty_bus *self, uint64_t now_ns);

/* Ends the attempt, at `end_ns`. A frame that failed is still in its queue. */
void cf_faulty_bus_finish(cf_faulty_bus *self);

/* Brings back from bus-off the controllers that have seen the bus idle for long enough. */
void cf_faulty_bus_recover(cf_faulty_bus *self, uint64_t now_ns);

#endif
