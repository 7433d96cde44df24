/* How a run is watched: each payload that is sent is shown to the watchers of its message. */
#ifndef CF_RUNNER_RESULTS_WATCHER_H
#define CF_RUNNER_RESULTS_WATCHER_H

#include "bus/drivers/sim.h"
#include "bus/signal.h"

/* A whole payload, as the wire has it. */
typedef struct {
    const cf_topic *topic;
    const uint8_t *data; /* with room for CF_FD_MAX_LENGTH bytes at least */
    unsigned length;     /* 0 for a remote frame */
    bool is_remote;
    unsigned phase;   /* in which it was written */
    uint64_t time_ns; /* at the end of its last frame */
    const cf_payload *heard;
    const cf_envelope *envelope;
} cf_sight;

/* The first member of whatever watches. */
typedef struct cf_watcher {
    void (*see)(struct cf_watcher *self, const cf_sight *sight);
    struct cf_watcher *next;
} cf_watcher;

static inline void cf_watcher_add(cf_watcher **list, cf_watcher *watcher)
{
    watcher->next = *list;
    *list = watcher;
}

static inline void cf_watchers_show(cf_watcher *list, const cf_sight *sight)
{
    for (; list; list = list->next)
        list->see(list, sight);
}

/* Whether the payload is of a page of its multiplexer that does not have the signal. */
static inline bool cf_sight_deselects(const cf_sight *self, const cf_signal *signal)
{
    return signal->multiplexer && cf_signal_extent(signal->multiplexer) <= self->length &&
           !cf_signal_is_present(signal, self->data);
}

#endif
