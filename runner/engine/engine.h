/* The ECUs of a run, whatever the bus: their timers, what they write and what they are given.
 * A driver keeps the clock and moves the frames. */
#ifndef CF_RUNNER_ENGINE_ENGINE_H
#define CF_RUNNER_ENGINE_ENGINE_H

#include <signal.h>

#include "base/agenda.h"
#include "bus/policy/conditions.h"
#include "bus/policy/tracker.h"
#include "ecus/behaviours/replay.h"
#include "ecus/behaviours/send.h"
#include "ecus/process/program/program.h"
#include "runner/compile/build.h"
#include "runner/engine/gateway.h"
#include "runner/recorder/recorders.h"
#include "runner/results/results.h"
#include "runner/results/trace.h"

typedef struct {
    void *context;
    /* Queues a frame that the guard has allowed. */
    void (*offer)(void *context, const cf_envelope *envelope);
} cf_driver;

typedef struct {
    const cf_build *build;
    cf_trace *trace; /* or NULL */
    cf_recorders *recorders;
    const cf_ecu_spec *only; /* unless NULL, the other ECUs are left to other processes */
    bool has_serial_views;   /* as in cf_views_options */
    const volatile sig_atomic_t *interrupt;
    double pace; /* simulated seconds for each of the wall clock; 0 for as many as can be */
    /* Called often, unless NULL. `fraction` is 0 if the run's length is not known. */
    void (*progress)(void *context, double fraction, uint64_t now_ns);
    void *progress_context;
    /* Unless NULL, told of each payload that is given to `only`, or that it rejects. */
    void (*on_receipt)(void *context, const cf_envelope *envelope, cf_receipt receipt);
    void *receipt_context;
} cf_engine_options;

typedef struct cf_engine cf_engine;

typedef struct {
    cf_engine *engine;
    const cf_ecu_spec *spec;
    bool is_alive;
    uint32_t queued[CF_MAX_BUSES];
    cf_code *code;                /* or NULL */
    struct cf_crowding *crowding; /* NULL if its queue can leak nothing */

    /* For code that waits. Its timer is set no later than the time that it has asked for. */
    uint64_t wake_ns, wake_timer_ns;
    uint64_t awaits_room; /* a set of buses */
    bool has_room;        /* on one of them */
    uint32_t wake_timer;

    /* A replay has one frame waiting on each bus at most, which keeps the file's order. */
    cf_replay *replay;
    uint64_t replay_waiting; /* a set of buses */
    bool replay_is_open, replay_is_blocked;
    uint32_t replay_timer;

    struct cf_pace *paces; /* by topic, once its code has written under `assume_every` */

    uint32_t forward_timer;       /* the first; the others follow it */
    cf_secoc_receiver *freshness; /* by topic, once it is needed */
    cf_tracker written;           /* the transfers that it makes its own frames of */
    uint64_t missed_ns;           /* when it last missed a piece */
    bool misses_frame;            /* set by the driver: it cannot hear the one being delivered */
} cf_node;

typedef struct {
    enum {
        CF_TIMER_TICK,
        CF_TIMER_SEND,
        CF_TIMER_REPLAY,
        CF_TIMER_FORWARD,
        CF_TIMER_WAKE,
        CF_TIMER_TRANSPORTS
    } kind;
    cf_node *node;
    union {
        cf_sender sender;
        cf_gateway *gateway;
    };
    const char *site; /* in the scenario */
} cf_timer;

typedef struct {
    cf_tracker wire;
    struct cf_lane *lanes;
    cf_index lanes_by_key;
    cf_node owner; /* of the timer; it is no ECU, and never ends */
    uint32_t timer;
    uint64_t timer_ns;
} cf_transports;

struct cf_engine {
    cf_results *results;
    const cf_network *network;
    cf_guard guard;
    cf_engine_options options;
    cf_driver driver;
    cf_diag *diag;

    cf_instant now;
    uint64_t end_ns;
    bool has_failed; /* an input or an output did; closing it says how */

    cf_node *nodes;
    cf_timer *timers;
    size_t timer_count;
    cf_agenda due; /* of timers, which are numbered in the scenario's order */

    cf_programs programs;
    struct cf_send_lines *lines; /* NULL without programs */

    /* Open replays, their frames that have not been sent, and the command. */
    uint64_t replay_work;

    /* What is being delivered, as the wire had it and as its receiver is given it. */
    const cf_payload *heard, *given;
    uint8_t *room; /* for masked bytes */
    bool delivers_singly;

    uint64_t *freshness; /* by topic: how many frames have been signed */

    cf_gates gates;
    cf_transports transports;

    cf_arena arena;
};

/* Loads the ECUs and opens the logs. Close the engine whatever this returns. */
cf_status cf_engine_open(cf_engine *self, cf_results *results, const cf_engine_options *options,
                         cf_driver driver, cf_diag *diag);
/* Finishes the results at `end_ns`, and returns the error of a log if there was one. */
cf_status cf_engine_close(cf_engine *self);

/* Time never steps back. */
static inline void cf_engine_set_time(cf_engine *self, uint64_t time_ns)
{
    self->now.time_ns = time_ns;
    while (time_ns >= self->network->phases[self->now.phase].until_ns)
        self->now.phase++;
}

/* Activates each on_start. */
void cf_engine_start(cf_engine *self);

/* When the next timer is due, or CF_NEVER. It fires only if that is before `end_ns`. */
static inline uint64_t cf_engine_due_ns(const cf_engine *self)
{
    return self->due.heap.count ? self->due.heap.entries[0].key : CF_NEVER;
}
void cf_engine_fire(cf_engine *self);

/* The driver says that a frame has left its ECU's queue, has been sent, or never will be. */
void cf_engine_dequeue(cf_engine *self, const cf_envelope *envelope);
void cf_engine_deliver(cf_engine *self, const cf_envelope *envelope);
void cf_engine_abandon(cf_engine *self, const cf_envelope *envelope);
/* In place of a delivery: it was lost after all, or went out as one with another's frame. */
void cf_engine_settle(cf_engine *self, const cf_envelope *envelope, cf_outcome outcome);

/* Lets a program's next frame go. cf_engine_deliver and cf_engine_settle do that themselves, so it
 * is for a driver that calls neither. */
void cf_send_lines_advance(cf_engine *engine, const cf_envelope *gone, bool was_on_wire);

/* The driver calls this often, on a silent bus too: it also lets the recorders commit. */
void cf_engine_report_progress(cf_engine *self);

#endif
