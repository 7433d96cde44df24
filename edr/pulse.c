#include "edr/pulse.h"

#include <math.h>
#include <stdlib.h>

static const double units_per_kmh = 1e9;
static const int64_t trigger_change = 8000000000, onset_change = 800000000;

/* Times before the start fall on points that are still zero. */
static const cf_edr_pulse_point *at(const cf_edr_pulse *self, int64_t time_ms)
{
    return &self->points[(uint64_t)time_ms % CF_EDR_PULSE_MS];
}

static int64_t change(const cf_edr_pulse *self, int64_t from_ms, int64_t to_ms)
{
    return (int64_t)(at(self, to_ms)->velocity - at(self, from_ms)->velocity);
}

/* No change between the two times is larger, which spares nearly every search. */
static int64_t variation(const cf_edr_pulse *self, int64_t from_ms, int64_t to_ms)
{
    return (int64_t)(at(self, to_ms)->variation - at(self, from_ms)->variation);
}

static int64_t later(int64_t a_ms, int64_t b_ms)
{
    return a_ms > b_ms ? a_ms : b_ms;
}

void cf_edr_pulse_add(cf_edr_pulse *self, double change_kmh, bool known)
{
    /* Far beyond any crash, and small enough that no sum over the ring overflows. */
    const double limit_kmh = 1e6;
    const bool usable = fabs(change_kmh) <= limit_kmh;
    const int64_t step =
        usable ? (int64_t)(change_kmh * units_per_kmh + copysign(0.5, change_kmh)) : 0;
    cf_edr_pulse_point point = *at(self, self->now_ms);
    point.velocity += (uint64_t)step;
    point.variation += (uint64_t)llabs(step);
    point.unknown_ms += !known || !usable;
    self->points[(uint64_t)++self->now_ms % CF_EDR_PULSE_MS] = point;
}

void cf_edr_pulse_doubt(cf_edr_pulse *self, int64_t from_ms)
{
    uint64_t count = 0;
    for (int64_t ms = later(from_ms, self->now_ms - CF_EDR_PULSE_MS) + 1; ms <= self->now_ms; ms++)
        self->points[(uint64_t)ms % CF_EDR_PULSE_MS].unknown_ms += ++count;
}

double cf_edr_pulse_delta_v(const cf_edr_pulse *self, int64_t from_ms, int64_t to_ms)
{
    /* No time passes up to the first sample, but a sensor that is silent gives no 0 either. */
    const int64_t known_to_ms = later(to_ms, from_ms + 1);
    if (known_to_ms > self->now_ms ||
        at(self, known_to_ms)->unknown_ms != at(self, from_ms)->unknown_ms)
        return NAN;
    const double hundredths = round((double)change(self, from_ms, to_ms) / (units_per_kmh / 100));
    return hundredths == 0 ? 0 : hundredths / 100;
}

/* The latest time from which the change up to `end_ms` is greatest, if that change is an onset;
 * otherwise `end_ms`. */
static int64_t onset_before(const cf_edr_pulse *self, int64_t earliest_ms, int64_t end_ms)
{
    const int64_t first_ms = later(earliest_ms, end_ms - CF_EDR_ONSET_WINDOW_MS);
    int64_t greatest = onset_change, onset_ms = end_ms;
    if (variation(self, first_ms, end_ms) <= greatest)
        return end_ms;
    for (int64_t ms = end_ms - 1; ms >= first_ms; ms--) {
        if (llabs(change(self, ms, end_ms)) > greatest) {
            greatest = llabs(change(self, ms, end_ms));
            onset_ms = ms;
        }
    }
    return onset_ms;
}

bool cf_edr_pulse_is_active(const cf_edr_pulse *self)
{
    return onset_before(self, 0, self->now_ms) != self->now_ms;
}

bool cf_edr_pulse_triggers(const cf_edr_pulse *self, int64_t earliest_ms, int64_t *start_ms)
{
    const int64_t first_ms = later(earliest_ms, self->now_ms - CF_EDR_TRIGGER_WINDOW_MS);
    if (variation(self, first_ms, self->now_ms) < trigger_change)
        return false;
    int64_t ms = self->now_ms - 1;
    while (ms >= first_ms && llabs(change(self, ms, self->now_ms)) < trigger_change)
        ms--;
    if (ms < first_ms)
        return false;
    while (ms > first_ms && onset_before(self, earliest_ms, ms) != ms)
        ms--;
    *start_ms = ms;
    return true;
}

int64_t cf_edr_pulse_onset(const cf_edr_pulse *self, int64_t earliest_ms, int64_t after_ms)
{
    for (int64_t end_ms = later(earliest_ms, after_ms) + 1; end_ms <= self->now_ms; end_ms++) {
        const int64_t onset_ms = onset_before(self, earliest_ms, end_ms);
        if (onset_ms != end_ms)
            return onset_ms;
    }
    return self->now_ms;
}

int64_t cf_edr_pulse_end(const cf_edr_pulse *self, int64_t zero_ms, int64_t trigger_ms)
{
    bool has_begun = false;
    for (int64_t ms = zero_ms + 1; ms < self->now_ms; ms++) {
        if (onset_before(self, zero_ms, ms) != ms)
            has_begun = true;
        else if (has_begun && ms >= trigger_ms)
            return ms;
    }
    return self->now_ms;
}
