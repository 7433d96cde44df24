/* Decides the obligations. leak.c decides the outputs. */
#include "verify/check/check.h"

#include <stdlib.h>

answer check_ask(prover *self, term question, unsigned most)
{
    const unsigned effort = effort_left(self, most);
    return effort || is_value(question, 0) ? solver_ask(self->solver, question, effort) : UNDECIDED;
}

unsigned check_share(const prover *self)
{
    return self->job->limit_s * 1000 / 4;
}

typedef struct {
    prover *prover;
    const explainer *explain;
    outcome *result;
    place_list reported;
    bool guessed;
} checker;

bool check_is_news(const prover *self, place_list *told, const call_site *site)
{
    const cf_place place = site_place(self->program, site);
    for (size_t i = 0; i < told->count; i++)
        if (told->items[i].line == place.line && told->items[i].file == place.file)
            return false;
    LIST_ADD(*told, place);
    return true;
}

static void check_one(checker *self, const obligation *checked)
{
    prover *run = self->prover;
    if (checked->kind == FAULT_NONE && outcome_relies_on(self->result, checked->release))
        return;
    const bool is_release = checked->kind == FAULT_NONE;
    const unsigned limit = effort_left(run, is_release ? BATCH_EFFORT : check_share(run));
    const answer found = limit == 0   ? UNDECIDED
                         : is_release ? solver_ask(run->solver, checked->broken, limit)
                                      : solver_ask_exactly(run->solver, checked->broken, limit);
    if (found == NEVER)
        return;
    if (checked->kind == FAULT_NONE) {
        outcome_rely_on(self->result, checked->release);
        return;
    }
    self->guessed |= (checked->broken->origins & (FROM_STATE | FROM_LOOP)) != 0;
    const bool sure = found == POSSIBLE && checked->kind != FAULT_UNMODELLED &&
                      !(checked->broken->origins & (FROM_LOOP | FROM_LIBM));
    verdict_worsen(&self->result->obligations, sure ? REFUTED : UNKNOWN);
    self->result->is_inexact |= checked->kind != FAULT_POLICY;
    if (check_is_news(run, &self->reported, &checked->site))
        self->explain->obligation(run, checked, found, self->result);
}

static bool has_said_enough(const checker *self, verdict so_far)
{
    return so_far != PROVED &&
           (self->reported.count >= MAX_REPORTS || effort_left(self->prover, 1) == 0);
}

/* Asks about many at once, as nearly all hold. */
static void check_all(checker *self, const obligation *const *open, size_t count)
{
    const verdict *so_far = &self->result->obligations;
    for (size_t first = 0, failures = 0; first < count && failures < MAX_REPORTS; first += BATCH) {
        const size_t end = first + BATCH < count ? first + BATCH : count;
        term any = term_truth(false);
        for (size_t i = first; i < end; i++)
            any = term_or(any, open[i]->broken);
        if (check_ask(self->prover, any, BATCH_EFFORT) == NEVER)
            continue;
        for (size_t i = first; i < end && !has_said_enough(self, *so_far); i++)
            check_one(self, open[i]);
        failures += *so_far != PROVED;
    }
}

static void check_kinds(checker *self, bool unmodelled)
{
    const prover *run = self->prover;
    term_map seen[FAULT_NONE] = {0}; /* by kind */
    LIST(const obligation *) open = {0};
    for (size_t i = 0; i < run->obligations.count; i++) {
        const obligation *at = &run->obligations.items[i];
        if ((at->kind == FAULT_UNMODELLED) != unmodelled)
            continue;
        if (at->kind == FAULT_NONE)
            check_one(self, at);
        else if (term_map_visit(&seen[at->kind], at->broken))
            LIST_ADD(open, at);
    }
    check_all(self, open.items, open.count);
    for (size_t kind = 0; kind < CF_COUNT(seen); kind++)
        term_map_free(&seen[kind]);
    free(open.items);
}

/* Where something is not modelled, other failures may only follow from that. */
bool check_obligations(prover *self, const explainer *explain, outcome *result)
{
    checker check = {self, explain, .result = result};
    check_kinds(&check, true);
    if (result->obligations == PROVED)
        check_kinds(&check, false);
    free(check.reported.items);
    return check.guessed;
}
