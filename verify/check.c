#include "verify/check.h"

#include <stdlib.h>

enum { BATCH = 48, BATCH_MS = 1000, EXAMPLE_MS = 1500, MAX_REPORTS = 4, MAX_LEVEL_QUESTIONS = 8 };

static unsigned limit_ms(const prover *self, unsigned most)
{
    const unsigned left = time_left_ms(self);
    return left < most ? left : most;
}

static answer ask(prover *self, term question, unsigned most_ms)
{
    const unsigned limit = limit_ms(self, most_ms);
    return limit || is_value(question, 0) ? solver_ask(self->solver, question, limit) : UNDECIDED;
}

/* No one question may take all the time that is left. */
static unsigned share_ms(const prover *self)
{
    return self->job->limit_s * 1000 / 4;
}

static void worsen(verdict *so_far, verdict found)
{
    *so_far = found > *so_far ? found : *so_far;
}

typedef LIST(cf_place) place_list;

typedef struct {
    prover *prover;
    outcome *result;
    place_list reported, warned;
    bool guessed;
} checker;

/* Whether that line is not yet among those that have been `told`. */
static bool is_news(const checker *self, place_list *told, const call_site *site)
{
    const cf_place place = site_place(self->prover, site);
    for (size_t i = 0; i < told->count; i++)
        if (told->items[i].line == place.line && told->items[i].file == place.file)
            return false;
    LIST_ADD(*told, place);
    return true;
}

/* An ECU at one label may hold any memory-safe C, so only a fault that is certain counts. */
static bool is_excused(checker *self, const obligation *failed, answer found)
{
    if (!self->prover->one_level || failed->kind == FAULT_UNMODELLED)
        return false;
    const bool certain = found == POSSIBLE && !(failed->broken->origins & ~(unsigned)FROM_FLOATING);
    self->result->has_certain_fault |= certain && failed->kind != FAULT_BEHAVIOUR;
    if (failed->kind == FAULT_POLICY || (certain && failed->kind == FAULT_MEMORY))
        return false;
    if (certain && is_news(self, &self->warned, &failed->site))
        explain_obligation(self->prover, failed, found, CF_WARNING, self->result);
    self->result->assumes_memory_safety = true;
    return true;
}

static void check_one(checker *self, const obligation *checked)
{
    prover *run = self->prover;
    if (checked->kind == FAULT_NONE && outcome_relies_on(self->result, checked->release))
        return;
    const bool excusable =
        checked->kind == FAULT_NONE ||
        (run->one_level && checked->kind != FAULT_POLICY && checked->kind != FAULT_UNMODELLED);
    const unsigned limit = limit_ms(run, excusable ? BATCH_MS : share_ms(run));
    const answer found = limit == 0  ? UNDECIDED
                         : excusable ? solver_ask(run->solver, checked->broken, limit)
                                     : solver_ask_exactly(run->solver, checked->broken, limit);
    if (found == NEVER)
        return;
    if (checked->kind == FAULT_NONE) {
        outcome_rely_on(self->result, checked->release);
        return;
    }
    self->guessed |= (checked->broken->origins & (FROM_STATE | FROM_LOOP)) != 0;
    if (is_excused(self, checked, found))
        return;
    const bool sure = found == POSSIBLE && checked->kind != FAULT_UNMODELLED &&
                      !(checked->broken->origins & (FROM_LOOP | FROM_LIBM));
    worsen(&self->result->obligations, sure ? REFUTED : UNKNOWN);
    self->result->is_inexact |= checked->kind != FAULT_POLICY;
    if (is_news(self, &self->reported, &checked->site))
        explain_obligation(run, checked, found, CF_ERROR, self->result);
}

static bool has_said_enough(const checker *self, verdict so_far)
{
    return so_far != PROVED &&
           (self->reported.count >= MAX_REPORTS || time_left_ms(self->prover) == 0);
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
        if (ask(self->prover, any, BATCH_MS) == NEVER)
            continue;
        for (size_t i = first; i < end && !has_said_enough(self, *so_far); i++)
            check_one(self, open[i]);
        failures += *so_far != PROVED;
    }
}

static void check_kinds(checker *self, bool unmodelled)
{
    const prover *run = self->prover;
    term_map seen[FAULT_NONE] = {0}; /* by kind, so that an excused fault hides no other */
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
bool check_obligations(prover *self, outcome *result)
{
    checker check = {self, .result = result};
    check_kinds(&check, true);
    if (result->obligations == PROVED)
        check_kinds(&check, false);
    free(check.warned.items);
    free(check.reported.items);
    return check.guessed;
}

/* ---- Noninterference ----
 * For each output, the observer is the label at which the first run makes it: whoever sees it at
 * all sees at least as much of the inputs. The second run must make the same output. */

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
            term_list_add(&visible, term_truth(ask(self, term_and(made, term_not(condition)),
                                                   BATCH_MS) == NEVER));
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
    const answer rough = ask(self, leak, share_ms(self));
    if (rough != POSSIBLE || !(leak->origins & FROM_FLOAT) || limit_ms(self, EXAMPLE_MS) == 0)
        return rough;
    const answer exact = solver_ask_exactly(self->solver, leak, limit_ms(self, EXAMPLE_MS));
    return exact == UNDECIDED ? ask(self, leak, share_ms(self)) : exact;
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

bool check_outputs(prover *self, outcome *result)
{
    checker check = {self, .result = result};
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
        check.guessed |= (leak->origins & (FROM_STATE | FROM_LOOP)) != 0;
        const bool sure = possible == POSSIBLE && !(leak->origins & FROM_LOOP);
        worsen(&result->noninterference, sure ? REFUTED : UNKNOWN);
        if (is_news(&check, &check.reported, &first->site))
            explain_leak(&runs, possible == POSSIBLE ? leaking_output(&runs, first, end) : first,
                         possible, result);
    }
    term_map_free(&runs.second);
    term_map_free(&found.seen);
    free(found.inputs.items);
    free(found.unknowns.items);
    free(check.reported.items);
    return check.guessed;
}
