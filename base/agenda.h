/* Numbered timers, by when they are due and then by number.
 *
 * Timers of one period come due again in the order in which they fired. So they wait in a line, of
 * which only the first is in the heap, and thousands of timers cost what their few periods do. */
#ifndef CF_BASE_AGENDA_H
#define CF_BASE_AGENDA_H

#include "base/heap.h"

enum { CF_AGENDA_LINE_BITS = 8 };

/* A timer's place, as {time, number}. */
typedef cf_heap_entry cf_appointment;

/* Start it as {0}, with `followers` zeroed for every number. Free `heap.entries`. */
typedef struct {
    cf_heap heap;
    uint64_t reached;          /* no timer that is due later has fired */
    cf_appointment *followers; /* by number: the next in its line, or one at time 0 */
    cf_appointment last_in_line[1 << CF_AGENDA_LINE_BITS]; /* by a hash of the period */
} cf_agenda;

/* For a timer that is not in the agenda. */
static inline void cf_agenda_add(cf_agenda *self, cf_appointment appointment)
{
    cf_heap_push(&self->heap, appointment);
}

/* Moves a timer to an earlier time. It must have been added, and not moved since, so it is in no
 * line. */
static inline void cf_agenda_advance(cf_agenda *self, cf_appointment appointment)
{
    const size_t count = self->heap.count;
    for (self->heap.count = 0; self->heap.entries[self->heap.count].tie != appointment.tie;)
        self->heap.count++;
    cf_heap_push(&self->heap, appointment);
    self->heap.count = count;
}

static inline cf_appointment cf_agenda_reach_first(cf_agenda *self)
{
    const cf_appointment first = self->heap.entries[0];
    self->reached = first.key > self->reached ? first.key : self->reached;
    return first;
}

/* Removes the first timer. */
static inline void cf_agenda_drop_first(cf_agenda *self)
{
    cf_appointment *follower = &self->followers[cf_agenda_reach_first(self).tie];
    if (follower->key)
        cf_heap_replace_least(&self->heap, *follower);
    else
        cf_heap_pop(&self->heap);
    follower->key = 0;
}

/* Moves the first timer to `time`, which is no earlier. */
static inline void cf_agenda_move_first(cf_agenda *self, uint64_t time)
{
    const cf_appointment first = cf_agenda_reach_first(self), moved = {time, first.tie};
    cf_appointment *last = &self->last_in_line[(time - first.key) * UINT64_C(0x9E3779B97F4A7C15) >>
                                               (64 - CF_AGENDA_LINE_BITS)];
    if (last->key > self->reached && cf_heap_precedes(*last, moved)) {
        self->followers[last->tie] = moved;
        cf_agenda_drop_first(self);
    } else if (self->followers[first.tie].key) {
        cf_agenda_drop_first(self);
        cf_agenda_add(self, moved);
    } else {
        cf_heap_replace_least(&self->heap, moved);
    }
    *last = moved;
}

#endif
