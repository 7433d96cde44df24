#include "runner/output/series.h"

#include <math.h>
#include <stdbool.h>

#include "base/memory.h"

static bool share_stretch(const cf_series *self, const cf_stretch *a, const cf_stretch *b)
{
    return a->first.time_ns >> self->shift == b->first.time_ns >> self->shift;
}

static void absorb(cf_stretch *self, const cf_stretch *later)
{
    if (later->lowest.value < self->lowest.value)
        self->lowest = later->lowest;
    if (later->highest.value > self->highest.value)
        self->highest = later->highest;
    self->last = later->last;
}

static void coarsen(cf_series *self)
{
    self->shift++;
    size_t kept = 1;
    for (size_t i = 1; i < self->count; i++) {
        if (share_stretch(self, &self->stretches[kept - 1], &self->stretches[i]))
            absorb(&self->stretches[kept - 1], &self->stretches[i]);
        else
            self->stretches[kept++] = self->stretches[i];
    }
    self->count = kept;
}

void cf_series_add(cf_series *self, uint64_t time_ns, double value)
{
    if (!isfinite(value))
        return;
    self->samples++;
    cf_stretch *last = self->count ? &self->stretches[self->count - 1] : NULL;
    const cf_sample sample = {last && last->last.time_ns > time_ns ? last->last.time_ns : time_ns,
                              value};
    const cf_stretch one = {sample, sample, sample, sample};
    if (last && share_stretch(self, last, &one)) {
        absorb(last, &one);
        return;
    }
    CF_RESERVE(self->stretches, self->capacity, self->count + 1);
    self->stretches[self->count++] = one;
    while (self->count > CF_MAX_STRETCHES)
        coarsen(self);
}

size_t cf_stretch_points(const cf_stretch *self, cf_sample points[CF_STRETCH_POINTS])
{
    const bool falls = self->highest.time_ns < self->lowest.time_ns;
    const cf_sample all[] = {self->first, falls ? self->highest : self->lowest,
                             falls ? self->lowest : self->highest, self->last};
    size_t count = 0;
    for (size_t i = 0; i < CF_COUNT(all); i++)
        if (!count || all[i].time_ns != points[count - 1].time_ns ||
            all[i].value != points[count - 1].value)
            points[count++] = all[i];
    return count;
}

double cf_tick_step(double span, double parts)
{
    const double power = pow(10, floor(log10(span / parts))), ratio = span / parts / power;
    return power * (ratio > 5 ? 10 : ratio > 2 ? 5 : ratio > 1 ? 2 : 1);
}
