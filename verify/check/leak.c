/* Noninterference. For each output, the observer is the label at which the first run makes it:
 * whoever sees it at all sees at least as much of the inputs. The second run must make the same
 * output. */
#include <stdlib.h>

#include "verify/check/check.h"

enum { EXAMPLE_EFFORT = 1500, MAX_LEVEL_QUESTIONS = 8 };

term second_run(run_pair *self, term first)
{
    if (!first->secrecy && !(first->origins & (FROM_JUNK | FROM_LOOP | FROM_FLOATING)))
        return first;
    term second = term_map_get(&self->second, first);
    if (!second) {
        term args[3] = {0};
        for (int i = 0; i < 3 && first->args[i]; i++)
            args[i] = second_run(self, first->args[i]);
        second = term_rebuild(first, args);
        term_map_put(&self->second, first, second);
    }
    return second;
}

typedef struct {
    term observer;
    term_map seen;
    term_list inputs, unknowns; /* that may be hidden; and those of loops */
} search;

static term is_visible(term input, term observer)
{
    return input->origins & FROM_JUNK ? term_truth(false)
                                      : term_flows(input->variable->level, observer);
}

/* Whether the term is an input where a public test shows it visible, and a constant elsewhere. */
static bool is_guarded(term in, term observer)
{
    term from, to;
    return in->op == OP_ITE && in->args[1]->op == OP_VARIABLE && is_constant(in->args[2]) &&
           !in->args[0]->secrecy && !(in->args[0]->origins & ~(unsigned)FROM_STATE) &&
           term_is_flow(in->args[0], 0, &from, &to) && from == in->args[1]->variable->level &&
           term_plainly_flows(to, observer);
}

static void find_hidden(search *self, term in)
{
    const uint64_t surely_seen = is_constant(self->observer) ? self->observer->value : 0;
    if ((!(in->secrecy & ~surely_seen) &&
         !(in->origins & (FROM_JUNK | FROM_LOOP | FROM_FLOATING))) ||
        !term_map_visit(&self->seen, in) || is_guarded(in, self->observer))
        return;
    for (int i = 0; i < 3 && in->args[i]; i++)
        find_hidden(self, in->args[i]);
    if (in->op != OP_VARIABLE)
        return;
    if (in->origins & FROM_LOOP)
        term_list_add(&self->unknowns, in);
    else if (!is_value(is_visible(in, self->observer), 1))
        term_list_add(&self->inputs, in);
    for (size_t i = 0; i < in->variable->causes.count; i++)
        find_hidden(self, in->variable->causes.items[i]);
}

static void restart_search(search *self, term observer)
{
    self->observer = observer;
    self->inputs.count = self->unknowns.count = 0;
    term_map_clear(&self->seen);
}

/* Drops the inputs that are visible whenever the output is made. */
static void drop_visible(prover *self, search *found, term made)
{
    term_list asked = {0}, visible = {0};
    size_t kept = 0;
    for (size_t i = 0; i < found->inputs.count; i++) {
        const term condition = is_visible(found->inputs.items[i], found->observer);
        size_t at = 0;
        while (at < asked.count && asked.items[at] != condition)
            at++;
        if (at == asked.count && asked.count < MAX_LEVEL_QUESTIONS && !is_constant(condition)) {
            term_list_add(&asked, condition);
            term_list_add(&visible, term_truth(check_ask(self, term_and(made, term_not(condition)),
                                                         BATCH_EFFORT) == NEVER));
        }
        if (at == asked.count || is_value(visible.items[at], 0))
            found->inputs.items[kept++] = found->inputs.items[i];
    }
    found->inputs.count = kept;
    free(asked.items);
    free(visible.items);
}

/* Gives the second run its own copy of a variable, equal to the first's where `agrees`. */
static void copy_variable(run_pair *runs, term variable, term agrees)
{
    const term copy =
        term_fresh(variable->width, (term_variable){.origin = variable->origins & FROM_LOOP});
    term_map_put(&runs->second, variable, term_ite(agrees, variable, copy));
}

static void part_runs(run_pair *runs, const search *found)
{
    search causes = {0};
    term_map_clear(&runs->second);
    runs->hidden = found->inputs;
    for (size_t i = 0; i < found->inputs.count; i++)
        copy_variable(runs, found->inputs.items[i],
                      is_visible(found->inputs.items[i], runs->observer));
    for (size_t i = 0; i < found->unknowns.count; i++) {
        term agrees = term_truth(true);
        restart_search(&causes, runs->observer);
        find_hidden(&causes, found->unknowns.items[i]);
        for (size_t n = 0; n < causes.inputs.count; n++) {
            const term input = causes.inputs.items[n];
            agrees = term_and(agrees, term_eq(input, second_run(runs, input)));
        }
        copy_variable(runs, found->unknowns.items[i], agrees);
    }
    term_map_free(&causes.seen);
    free(causes.inputs.items);
    free(causes.unknowns.items);
}

static term differs(run_pair *runs, term value)
{
    return term_not(term_eq(value, second_run(runs, value)));
}

/* True where the runs tell the observer apart at these outputs, which share a guard and level. */
static term leak_condition(run_pair *runs, search *found, const output *first, const output *end)
{
    const term made = term_and(first->assumed, first->guard);
    restart_search(found, runs->observer = first->level);
    find_hidden(found, first->guard);
    find_hidden(found, first->level);
    for (const output *at = first; at < end; at++)
        find_hidden(found, at->value);
    drop_visible(runs->prover, found, made);
    if (found->inputs.count == 0)
        return term_truth(false);

    /* The second run must be free to meet the assumptions in its own way. */
    find_hidden(found, first->assumed);
    part_runs(runs, found);
    term apart = term_or(differs(runs, first->guard), differs(runs, first->level));
    for (const output *at = first; at < end; at++)
        apart = term_or(apart, differs(runs, at->value));
    return term_and(term_and(made, second_run(runs, first->assumed)), apart);
}

static answer find_leak(prover *self, term leak)
{
    const answer rough = check_ask(self, leak, check_share(self));
    if (rough != POSSIBLE || !(leak->origins & FROM_FLOAT) ||
        effort_left(self, EXAMPLE_EFFORT) == 0)
        return rough;
    const answer exact = solver_ask_exactly(self->solver, leak, effort_left(self, EXAMPLE_EFFORT));
    return exact == UNDECIDED ? check_ask(self, leak, check_share(self)) : exact;
}

static const output *group_end(const output *first, const output *end)
{
    const output *at = first;
    while (at < end && at - first < BATCH && at->guard == first->guard &&
           at->level == first->level && at->assumed == first->assumed)
        at++;
    return at;
}

static const output *leaking_output(run_pair *runs, const output *first, const output *end)
{
    for (const output *at = first; at < end; at++)
        if (solver_value(runs->prover->solver, differs(runs, at->value)))
            return at;
    return first;
}

bool check_outputs(prover *self, const explainer *explain, outcome *result)
{
    place_list reported = {0};
    bool guessed = false;
    run_pair runs = {.prover = self};
    search found = {0};
    const output *last = self->outputs.items + self->outputs.count;
    size_t failures = 0;
    for (const output *first = self->outputs.items, *end; first < last && failures < MAX_REPORTS;
         first = end) {
        end = group_end(first, last);
        const term leak = leak_condition(&runs, &found, first, end);
        const answer possible = find_leak(self, leak);
        if (possible == NEVER)
            continue;
        failures++;
        guessed |= (leak->origins & (FROM_STATE | FROM_LOOP)) != 0;
        const bool sure = possible == POSSIBLE && !(leak->origins & FROM_LOOP);
        verdict_worsen(&result->noninterference, sure ? REFUTED : UNKNOWN);
        if (check_is_news(self, &reported, &first->site))
            explain->leak(&runs, possible == POSSIBLE ? leaking_output(&runs, first, end) : first,
                          possible, result);
    }
    term_map_free(&runs.second);
    term_map_free(&found.seen);
    free(found.inputs.items);
    free(found.unknowns.items);
    free(reported.items);
    return guessed;
}
