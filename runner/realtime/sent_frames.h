/* The frames that the run's own ECUs have put on one bus, in memory that its trusted processes
 * share. The wire does not say who wrote a frame or when. A frame that has no entry here is from
 * outside, and its trailer is not believed. */
#ifndef CF_RUNNER_REALTIME_SENT_FRAMES_H
#define CF_RUNNER_REALTIME_SENT_FRAMES_H

#include <stdatomic.h>

#include "bus/drivers/sim.h"

/* More than a socket's queue holds. */
enum { CF_MAX_SENT_FRAMES = 1 << 14 };

typedef struct {
    cf_envelope envelope; /* an undeclared topic's address means nothing in another process */
    int64_t written_ns;   /* when the ECU wrote it, on the driver's clock */
    int64_t tried_ns;     /* at or before the call that gave it to the kernel */
} cf_sent_frame;

/* What is assumed of a frame from outside: no ECU wrote it, and it is not sealed. */
static inline cf_envelope cf_outside_envelope(const cf_network *network, uint64_t time_ns)
{
    return (cf_envelope){.written_ns = time_ns,
                         .sender = UINT32_MAX,
                         .phase = (uint8_t)cf_network_phase_at(network, time_ns)};
}

/* Start it as zeros. */
typedef struct {
    _Atomic uint64_t count;
    _Atomic uint64_t settled; /* the keeper is done with the entries before this */
    struct {
        _Atomic uint64_t state;
        cf_sent_frame entry;
    } slots[CF_MAX_SENT_FRAMES];
} cf_sent_frames;

/* Call it before the frame is sent. False if the list is full. */
bool cf_sent_frames_add(cf_sent_frames *self, const cf_sent_frame *entry, uint64_t *number);
/* For a frame that the kernel did not take. */
void cf_sent_frames_cancel(cf_sent_frames *self, uint64_t number);

/* One process's view. Start the fields after the functions as zeros. */
typedef struct {
    cf_sent_frames *sent;
    size_t bus;
    void *context;
    /* Whether the reader's socket gets this frame; NULL for all. */
    bool (*hears)(void *context, size_t bus, const cf_envelope *envelope);
    /* Set for the one reader that keeps the list: told of each frame that never came. */
    void (*on_missing)(void *context, size_t bus, const cf_sent_frame *entry);

    uint64_t oldest;
    int64_t gap_ns; /* since when the oldest entry has been half-written; or 0 */
    bool is_done[CF_MAX_SENT_FRAMES];
} cf_sent_frames_reader;

/* Finds the entry of a frame that the kernel received at `time_ns`. Each is found once. */
bool cf_sent_frames_claim(cf_sent_frames_reader *self, const cf_frame *frame, int64_t time_ns,
                          cf_sent_frame *entry);

/* Gives up on entries that are too old, once every frame up to `time_ns` has been claimed.
 * Returns whether none is still waited for. */
bool cf_sent_frames_expire(cf_sent_frames_reader *self, int64_t time_ns);
/* Gives up on all of them. */
void cf_sent_frames_close(cf_sent_frames_reader *self);

#endif
