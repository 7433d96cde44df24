/* The memory that a run's trusted processes share. No process with unproved code maps it. */
#ifndef CF_RUNNER_REALTIME_SHARED_STATE_H
#define CF_RUNNER_REALTIME_SHARED_STATE_H

#include <signal.h>

#include "ecus/host/host.h"
#include "edr/item.h"
#include "runner/realtime/sent_frames.h"
#include "runner/scenario/scenario.h"

enum { CF_EVENT_TEXTS = 4, CF_EVENT_TEXT_SIZE = 512, CF_OUTBOX_SIZE = 1 << 20 };

/* What an ECU's process tells the one that keeps the results. */
#define CF_EVENT_BY_INDEX CF_BIT(63)

typedef struct {
    enum {
        CF_EVENT_OUTCOME,   /* `count` more of outcome `detail`; `time_ns` is the longest wait */
        CF_EVENT_LOST,      /* the kernel would not take a frame */
        CF_EVENT_DELIVERY,  /* with its latency in `count`, if `detail` */
        CF_EVENT_REJECTION, /* by authentication, in place of a delivery */
        CF_EVENT_RELEASE,   /* `count` more uses of release `detail` */
        CF_EVENT_REFUSAL,   /* `count` more, from `first_ns`; or of no group, without texts */
        CF_EVENT_RECORD,
        CF_EVENT_NOTE, /* for the journals, of kind `detail` */
        CF_EVENT_END,  /* with fate `detail` */
    } kind;
    uint32_t detail, phase, sender;
    uint64_t time_ns, first_ns, count;
    uint64_t topic, raised_by; /* CF_EVENT_BY_INDEX and an index, or cf_topic_key + 1; or 0 */
    ifc_label_t from, to, current;
    cf_frame frame;
    const char *texts[CF_EVENT_TEXTS]; /* each may be NULL; a long one is cut */
} cf_event;

/* One ECU's corner. Events in it outlast a process that is killed. */
typedef struct {
    atomic_bool is_ready;
    atomic_bool has_replayed; /* its log has been sent, or it has none */
    atomic_bool is_finished;  /* it will send nothing more */
    _Atomic uint64_t time_ns; /* of its engine: no later event is older */
    _Atomic uint64_t late_ns;

    _Atomic uint64_t put, taken; /* bytes */
    char bytes[CF_OUTBOX_SIZE];
} cf_outbox;

/* Waits while the outbox is full. */
void cf_outbox_put(cf_outbox *self, const cf_event *event);
/* The event's texts are then in `room`. False if there is none. */
bool cf_outbox_take(cf_outbox *self, cf_event *event,
                    char room[CF_EVENT_TEXTS][CF_EVENT_TEXT_SIZE]);

typedef struct {
    _Atomic int64_t start_ns; /* on the driver's clock; 0 until every ECU is ready */
    _Atomic uint64_t end_ns;  /* from the start; CF_NEVER until it is known */
    _Atomic uint64_t stop_ns; /* likewise: when the last frame had been sent */
    atomic_int status;        /* of the first process that failed */
    volatile sig_atomic_t interrupt;
    cf_sent_frames *sent_by_bus; /* by bus */
    cf_outbox *outboxes;         /* by ECU */
    size_t size;
} cf_shared_state;

/* The run's time at a reading of the driver's clock; 0 before the start. */
static inline uint64_t cf_shared_state_time_ns(const cf_shared_state *self, int64_t clock_ns)
{
    const int64_t start_ns = self->start_ns;
    return start_ns && clock_ns > start_ns ? (uint64_t)(clock_ns - start_ns) : 0;
}

/* NULL if there is no memory. */
cf_shared_state *cf_shared_state_new(const cf_scenario *scenario);
void cf_shared_state_free(cf_shared_state *self);

/* Ends the run. True for the first caller, who alone should say why: one fault often hits all. */
bool cf_shared_state_fail(cf_shared_state *self, cf_status status);

#endif
