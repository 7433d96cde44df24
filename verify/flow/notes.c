/* What the analysis notes on its way, and its allowance of work, time and memory. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "verify/flow/analysis.h"

enum { WORK_PER_LOOK = 1 << 14, MAX_MEGABYTES = 1500, MAX_DOUBTS = 4 };

cf_place flow_place(const analysis *self)
{
    const call_site site = {self->step ? self->step->at : NULL,
                            self->call ? self->call->site : NULL};
    return site_place(self->program, &site);
}

static remark remark_here(analysis *self, const char *format, va_list arguments) CF_PRINTF(2, 0);

static remark remark_here(analysis *self, const char *format, va_list arguments)
{
    cf_text text = {0};
    cf_text_vprintf(&text, format, arguments);
    const remark made = {flow_place(self), cf_arena_copy(&self->arena, text.bytes, text.length)};
    cf_text_free(&text);
    return made;
}

void stop_run(analysis *self)
{
    free(self->now);
    self->now = NULL;
}

void *give_up(analysis *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!self->failure.text)
        self->failure = remark_here(self, format, arguments);
    va_end(arguments);
    return NULL;
}

static bool is_same_line(cf_place a, cf_place b)
{
    return a.line == b.line && a.file == b.file;
}

doubt *raise_doubt(analysis *self, const char *format, ...)
{
    const cf_place place = flow_place(self);
    for (size_t i = 0; i < self->doubts.count; i++)
        if (is_same_line(self->doubts.items[i].remark.place, place) || i + 1 == MAX_DOUBTS)
            return &self->doubts.items[i];
    va_list arguments;
    va_start(arguments, format);
    doubt *added = LIST_ADD(self->doubts, (doubt){remark_here(self, format, arguments), SIZE_MAX});
    va_end(arguments);
    return added;
}

static void look_at_allowance(analysis *self)
{
    const unsigned limit_s = self->program->job->limit_s;
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    self->next_look = self->work + WORK_PER_LOOK;
    self->is_out_of_time = used.tv_sec >= (time_t)limit_s;
    self->is_spent = self->work > self->most_work;
    if (self->is_out_of_time || self->is_spent)
        give_up(self, "the proof reached its time limit of %u s here; raise --time-limit", limit_s);
    else if (pool_bytes() >> 20 > MAX_MEGABYTES)
        give_up(self,
                "the proof needs more than %d MB here; shorten the loops and arrays around it",
                MAX_MEGABYTES);
}

bool go_on(analysis *self, size_t work)
{
    self->work += work;
    if (self->work >= self->next_look && !self->failure.text)
        look_at_allowance(self);
    if (self->failure.text)
        stop_run(self);
    return self->now;
}

inputs mark_line(analysis *self, inputs from, const char *text)
{
    if (self->traced == SIZE_MAX || inputs_next(from, self->traced) != self->traced)
        return from;
    const cf_place place = flow_place(self);
    size_t at = 0;
    while (at < self->marks.count && !is_same_line(self->marks.items[at].place, place))
        at++;
    if (at == self->marks.count)
        LIST_ADD(self->marks, (remark){place, text});
    return inputs_join(from, inputs_of(self->inputs.count + at));
}

const char *label_name(analysis *self, uint64_t label)
{
    cf_text name = {0};
    job_name_label(self->program->job, label, &name);
    const char *copy = cf_arena_copy(&self->arena, name.bytes, name.length);
    cf_text_free(&name);
    return copy;
}

const void *key_here(const analysis *self, unsigned operand)
{
    static pool keys;
    const uint64_t key[] = {(uint64_t)self->step->serial << 32 | operand, self->call->context};
    return pool_add(&keys, key, sizeof key);
}
