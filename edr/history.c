#include "edr/history.h"

#include <math.h>

void cf_edr_history_set(cf_edr_history *self, int64_t from_ms, double value)
{
    if (self->count && self->changes[self->newest].value == value)
        return;
    if (!self->count || self->changes[self->newest].from_ms != from_ms) {
        self->newest = self->newest + 1 < CF_EDR_HISTORY_CHANGES ? self->newest + 1 : 0;
        self->count += self->count < CF_EDR_HISTORY_CHANGES;
    }
    self->changes[self->newest].from_ms = from_ms;
    self->changes[self->newest].value = value;
}

void cf_edr_history_sample(const cf_edr_history *self, int64_t first_ms, int64_t step_ms,
                           double *values, size_t count)
{
    size_t at = self->newest, left = self->count;
    while (count--) {
        const int64_t time_ms = first_ms + (int64_t)count * step_ms;
        for (; left && self->changes[at].from_ms > time_ms; left--)
            at = (at ? at : CF_EDR_HISTORY_CHANGES) - 1;
        values[count] = left ? self->changes[at].value : NAN;
    }
}
