/* The recent course of the vehicle's velocity, a millisecond at a time, and the tests that
 * 49 CFR 563 makes on it. Times count milliseconds from the start of the cycle. */
#ifndef CF_EDR_PULSE_H
#define CF_EDR_PULSE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    CF_EDR_PULSE_MS = 512, /* how far back it reaches; a power of two */
    CF_EDR_TRIGGER_WINDOW_MS = 150,
    CF_EDR_ONSET_WINDOW_MS = 20,
    CF_EDR_AFTER_END_MS = 30, /* an event's delta-V counts for this long after its end */
};

/* Sums since the start. Whole numbers, so that a long drive costs no precision; they may wrap. */
typedef struct {
    uint64_t velocity, variation; /* of the changes and of their sizes, in 1e-9 km/h */
    uint64_t unknown_ms;
} cf_edr_pulse_point;

/* Start it as {0}. */
typedef struct {
    int64_t now_ms;
    cf_edr_pulse_point points[CF_EDR_PULSE_MS];
} cf_edr_pulse;

/* Adds the next millisecond, in which the velocity changed by this much, if that is known. */
void cf_edr_pulse_add(cf_edr_pulse *self, double change_kmh, bool known);

/* Says that the milliseconds since `from_ms` were not known after all. */
void cf_edr_pulse_doubt(cf_edr_pulse *self, int64_t from_ms);

/* To 0.01 km/h; NaN if any millisecond between the two is unknown or has not come yet. */
double cf_edr_pulse_delta_v(const cf_edr_pulse *self, int64_t from_ms, int64_t to_ms);

/* Whether the velocity has changed by over 0.8 km/h within the 20 ms up to now. */
bool cf_edr_pulse_is_active(const cf_edr_pulse *self);

/* Whether it has changed by 8 km/h within the 150 ms up to now, leaving out all before
 * `earliest_ms`. If so, *start_ms is where the first impact that it takes began to be active. */
bool cf_edr_pulse_triggers(const cf_edr_pulse *self, int64_t earliest_ms, int64_t *start_ms);

/* Time zero: where the change began, in the first 20 ms that end after `after_ms` and hold one of
 * over 0.8 km/h. It is not before `earliest_ms`, and is now if there are no such 20 ms. */
int64_t cf_edr_pulse_onset(const cf_edr_pulse *self, int64_t earliest_ms, int64_t after_ms);

/* The end of an event: the first time from its trigger on at which an impact has come since time
 * zero, and is no longer active. It is now if that time has not come. */
int64_t cf_edr_pulse_end(const cf_edr_pulse *self, int64_t zero_ms, int64_t trigger_ms);

#endif
