#include "runner/results/timeline.h"

#include <string.h>

#include "base/memory.h"

static uint64_t stretch_of(const cf_timeline *self, const cf_mark *mark)
{
    return mark->first_ns >> self->shift;
}

static void absorb(cf_mark *into, const cf_mark *mark)
{
    into->first_ns = mark->first_ns < into->first_ns ? mark->first_ns : into->first_ns;
    into->last_ns = mark->last_ns > into->last_ns ? mark->last_ns : into->last_ns;
    into->count += mark->count;
}

static void coarsen(cf_timeline *self)
{
    self->shift++;
    size_t kept = 1;
    for (size_t i = 1; i < self->count; i++) {
        if (stretch_of(self, &self->marks[i]) == stretch_of(self, &self->marks[kept - 1]))
            absorb(&self->marks[kept - 1], &self->marks[i]);
        else
            self->marks[kept++] = self->marks[i];
    }
    self->count = kept;
}

void cf_timeline_add(cf_timeline *self, cf_mark mark)
{
    const uint64_t stretch = stretch_of(self, &mark);
    size_t at = self->count;
    while (at && stretch_of(self, &self->marks[at - 1]) > stretch)
        at--;
    if (at && stretch_of(self, &self->marks[at - 1]) == stretch) {
        absorb(&self->marks[at - 1], &mark);
        return;
    }
    CF_RESERVE(self->marks, self->capacity, self->count + 1);
    memmove(&self->marks[at + 1], &self->marks[at], (self->count++ - at) * sizeof mark);
    self->marks[at] = mark;
    while (self->count > CF_MAX_MARKS)
        coarsen(self);
}
