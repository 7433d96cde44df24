/* What an activation leaves for check.c, and its allowance of time and memory. */
#include "verify/exec/exec.h"

enum { MAX_TERMS = 12000000, MAX_STORE_MB = 1500, STEPS_PER_LOOK = 4096, STEPS_PER_EFFORT = 2000 };
enum { QUESTION_EFFORT = 1000, RECENT_TESTS = 16 };

call_site here(const prover *self)
{
    return (call_site){self->instruction, self->frame ? self->frame->caller : NULL};
}

/* Most checks come just after the test that makes them true. */
static bool was_tested(term condition, term holds)
{
    for (int i = 0; i < RECENT_TESTS && condition->op == OP_AND;
         i++, condition = condition->args[0])
        if (condition->args[1] == holds)
            return true;
    return condition == holds;
}

static obligation *demand_with(prover *self, fault kind, term holds, const char *format,
                               va_list arguments) CF_PRINTF(4, 0);

static obligation *demand_with(prover *self, fault kind, term holds, const char *format,
                               va_list arguments)
{
    if (!self->now.condition || is_value(holds, 1) || was_tested(self->now.condition, holds))
        return NULL;
    const term cause = term_and(self->now.condition, term_not(holds));
    const term broken = term_and(self->assumed, cause);
    if (is_value(broken, 0))
        return NULL;
    cf_text text = {0};
    cf_text_vprintf(&text, format, arguments);
    obligation *added =
        LIST_ADD(self->obligations,
                 (obligation){.kind = kind,
                              .broken = broken,
                              .cause = cause,
                              .site = here(self),
                              .text = cf_arena_copy(&self->arena, text.bytes, text.length),
                              .events = {self->first_event, self->events.count}});
    cf_text_free(&text);
    return added;
}

obligation *demand(prover *self, fault kind, term holds, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    obligation *added = demand_with(self, kind, holds, format, arguments);
    va_end(arguments);
    return added;
}

void forbid(prover *self, fault kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    demand_with(self, kind, term_truth(false), format, arguments);
    va_end(arguments);
    self->was_stopped |= self->now.condition != NULL;
    if (self->now.condition && self->in == IN_CODE) /* a contract stops no real run */
        self->assumed = term_and(self->assumed, term_not(self->now.condition));
    self->now.condition = NULL;
}

term demand_defined(prover *self, term defined, term value, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    demand_with(self, FAULT_BEHAVIOUR, defined, format, arguments);
    va_end(arguments);
    return value;
}

void demand_flow(prover *self, const char *operation, term from, term to, bool to_clearance)
{
    if (surely_flows(self, from, to))
        return;
    obligation *added = demand(self, FAULT_POLICY, term_flows(from, to), "%s", operation);
    if (added)
        added->from = from, added->to = to, added->to_clearance = to_clearance;
}

output *emit(prover *self, term level, term value, const char *name)
{
    if (!self->now.condition)
        return NULL;
    return LIST_ADD(self->outputs, (output){.guard = self->now.condition,
                                            .level = level,
                                            .value = value,
                                            .assumed = self->assumed,
                                            .site = here(self),
                                            .name = name,
                                            .events = {self->first_event, self->events.count}});
}

event *note_event(prover *self, int kind, term value, const char *text)
{
    if (!self->now.condition)
        return NULL;
    return LIST_ADD(self->events, (event){.kind = (unsigned)kind,
                                          .condition = self->now.condition,
                                          .value = value,
                                          .site = here(self),
                                          .text = text});
}

unsigned effort_left(const prover *self, unsigned wanted)
{
    const uint64_t spent =
        solver_effort_spent(self->solver) + (self->steps + term_count()) / STEPS_PER_EFFORT;
    if (spent >= self->effort || solver_is_out_of_time(self->solver))
        return 0;
    return self->effort - spent < wanted ? (unsigned)(self->effort - spent) : wanted;
}

bool spend(prover *self, size_t steps)
{
    self->steps += steps;
    if (self->steps - self->steps_seen >= STEPS_PER_LOOK && !self->exhausted) {
        self->steps_seen = self->steps;
        self->exhausted = effort_left(self, 1) == 0 || term_count() > MAX_TERMS ||
                          self->store.bytes >> 20 > MAX_STORE_MB;
        if (self->exhausted)
            forbid(self, FAULT_UNMODELLED,
                   "the proof ran out of time or memory here; shorten the loops and arrays "
                   "around it, or raise --time-limit");
    }
    if (self->exhausted || self->restart)
        self->now.condition = NULL;
    return self->now.condition;
}

answer ask_here(prover *self, term condition)
{
    if (!self->now.condition)
        return NEVER;
    const term question = term_and(self->assumed, term_and(self->now.condition, condition));
    const unsigned effort = effort_left(self, QUESTION_EFFORT);
    self->steps += STEPS_PER_LOOK;
    return effort ? solver_ask(self->solver, question, effort) : UNDECIDED;
}
