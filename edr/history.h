/* The pre-crash ring of one signal. Time zero is known only afterwards, so the ring keeps each
 * change to the millisecond, and is sampled once there is an event. */
#ifndef CF_EDR_HISTORY_H
#define CF_EDR_HISTORY_H

#include <stddef.h>
#include <stdint.h>

enum {
    CF_EDR_MAX_PRE_CRASH_MS = 20000,
    /* Enough for a change in every millisecond, and for the delay from time zero to a trigger. */
    CF_EDR_HISTORY_CHANGES = CF_EDR_MAX_PRE_CRASH_MS + 480,
};

/* Start it as {0}. */
typedef struct {
    size_t newest, count;
    struct {
        int64_t from_ms;
        double value;
    } changes[CF_EDR_HISTORY_CHANGES];
} cf_edr_history;

/* The signal has `value` from `from_ms` on. That is never earlier than in the call before. */
void cf_edr_history_set(cf_edr_history *self, int64_t from_ms, double value);

/* The values at first_ms + i * step_ms; NaN before the first. */
void cf_edr_history_sample(const cf_edr_history *self, int64_t first_ms, int64_t step_ms,
                           double *values, size_t count);

#endif
