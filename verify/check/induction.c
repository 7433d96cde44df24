/* The proof by induction over activations: find what the static variables can hold between them,
 * then check one activation of each entry point from any such state. */
#include <stdlib.h>
#include <string.h>

#include "verify/check/check.h"
#include "verify/models/models.h"

enum { ROUNDS_BEFORE_ARRAYS_GO = 2, VACUITY_EFFORT = 10000 };

typedef struct {
    prover prover;
    const explainer *explain;
    activation_list activations;
    activation *start; /* the one that runs first, and once */
    LIST(region) state;
    store_tree constants, initial, entry;
    bool grew;
    unsigned round;
} proof;

/* ---- Static variables ---- */

static void add_object(proof *self, LLVMValueRef value, size_t size)
{
    prover *run = &self->prover;
    const unsigned number = object_new(run, size, value, NULL);
    object *added = &run->objects.items[number];
    pointer_map_put(&run->object_of, value, number);
    added->constant =
        LLVMIsAFunction(value) || LLVMIsDeclaration(value) || LLVMIsGlobalConstant(value);
    if (added->constant)
        return;
    added->outside = program_is_shared(run->program, value);
    added->opaque = type_is_context(global_type(value));
    const char *name = object_name(run, number);
    name = name[0] == '\'' ? cf_arena_copy(&run->arena, name + 1, strlen(name) - 2) : name;
    if (!added->opaque)
        LIST_ADD(self->state, (region){number, .shape = shape_of(global_type(value), added->size,
                                                                 name, &run->arena)});
}

static void write_initialisers(proof *self, bool constant)
{
    prover *run = &self->prover;
    for (size_t i = MARK_FIRST_OBJECT; i < run->static_objects; i++) {
        const object global = run->objects.items[i];
        if (!global.origin || !LLVMIsAGlobalVariable(global.origin) ||
            global.constant != constant || global.size == 0)
            continue;
        cell *cells = cf_alloc(global.size, sizeof(cell));
        run->instruction = global.origin;
        for (size_t byte = 0; byte < global.size; byte++)
            cells_fill(cells + byte, 1, term_constant(8, 0), term_constant(MARK_BITS, MARK_WILD));
        if (!LLVMIsDeclaration(global.origin))
            constant_cells(run, LLVMGetInitializer(global.origin), cells);
        else if (global.size == run->program->pointer_size)
            pointer_to_cells(run, pointer_to(run, run->terminal_object), cells);
        store_write(&run->store, &run->now.memory, global.address, cells, global.size);
        free(cells);
    }
}

static void lay_out_memory(proof *self)
{
    prover *run = &self->prover;
    run->top = FIRST_ADDRESS;
    for (int i = 0; i < MARK_FIRST_OBJECT; i++)
        object_new(run, 0, NULL, NULL);
    if (run->job->ecu) {
        run->ecu_object = object_new(run, 0, NULL, "self");
        run->context_object = object_new(run, 0, NULL, "the context");
        run->terminal_object = object_new(run, 0, NULL, "the terminal");
        for (unsigned i = run->ecu_object; i <= run->terminal_object; i++)
            run->objects.items[i].opaque = true;
    }
    /* A byte of its own shows that a function's address is no other's. */
    for (EACH_FUNCTION(function, run->program->module))
        add_object(self, function, !LLVMIsDeclaration(function));
    for (EACH_GLOBAL(global, run->program->module)) {
        run->instruction = global;
        if (!LLVMIsDeclaration(global) || (run->job->ecu && libc_is_terminal(value_name(global))))
            add_object(self, global,
                       LLVMABISizeOfType(run->program->layout, LLVMGlobalGetValueType(global)));
    }
    run->static_objects = run->objects.count;
    run->static_top = run->top;
    for (size_t i = 0; i < self->state.count; i++) {
        const region *variable = &self->state.items[i];
        run->instruction = run->objects.items[variable->object].origin;
        if (variable->shape.problem)
            forbid(run, FAULT_UNMODELLED, "%s %s", object_name(run, variable->object),
                   variable->shape.problem);
    }
    if (!run->now.condition)
        return;
    write_initialisers(self, true);
    self->constants = store_share(&run->store, run->now.memory);
    write_initialisers(self, false);
    self->initial = store_share(&run->store, run->now.memory);
}

static domain_kind domain_kind_of(const field *of)
{
    if (of->kind == FIELD_HOLDER || of->kind == FIELD_BOOL || of->format == SHOW_LABEL)
        return BY_BITS;
    return of->is_bulk || of->kind == FIELD_PADDING || of->format == SHOW_REAL ? BY_NOTHING
                                                                               : BY_BOUND;
}

static term stored_word(const prover *self, const field *of, reading value)
{
    return of->kind == FIELD_HOLDER
               ? term_resize(value.word, (unsigned)self->program->label_size * 8)
               : value.word;
}

/* Makes the domains hold just what the variables have now. */
static void restart_domains(proof *self)
{
    prover *run = &self->prover;
    for (region *variable = self->state.items; variable < self->state.items + self->state.count;
         variable++) {
        const size_t count = variable->shape.fields.count;
        if (run->objects.items[variable->object].outside)
            continue;
        if (!variable->words) {
            variable->words = cf_alloc(count, sizeof(domain));
            variable->marks = cf_alloc(count, sizeof(domain));
        }
        run->instruction = run->objects.items[variable->object].origin;
        reading *values = region_read(run, variable);
        for (size_t i = 0; i < count; i++) {
            const field *at = &variable->shape.fields.items[i];
            const term word = stored_word(run, at, values[i]), mark = values[i].mark;
            free(variable->marks[i].choices.items);
            variable->words[i] =
                (domain){domain_kind_of(at), .same = is_constant(word) ? word : NULL};
            variable->marks[i] = (domain){BY_CHOICE, .same = is_constant(mark) ? mark : NULL};
            domain_widen(run, &variable->words[i], word);
            domain_widen(run, &variable->marks[i], mark);
        }
        free(values);
    }
}

/* A history buffer would otherwise take a round for each of its items. */
static void give_up_on_arrays(region *variable)
{
    for (size_t i = 0; i < variable->shape.fields.count; i++)
        if (variable->shape.fields.items[i].is_bulk && variable->words[i].kind == BY_NOTHING &&
            variable->shape.fields.items[i].kind != FIELD_POINTER)
            variable->words[i] =
                (domain){BY_NOTHING,
                         .limit = width_mask((unsigned)variable->shape.fields.items[i].size * 8)};
}

static void widen_state(proof *self, region *variable, const reading *after)
{
    prover *run = &self->prover;
    bool bulk_grew = false;
    for (size_t i = 0; variable->words && i < variable->shape.fields.count; i++) {
        const field *at = &variable->shape.fields.items[i];
        bool grew = false;
        if (after[i].word != variable->before[i].word)
            grew |= domain_widen(run, &variable->words[i], stored_word(run, at, after[i]));
        if (after[i].mark != variable->before[i].mark)
            grew |= domain_widen(run, &variable->marks[i], after[i].mark);
        self->grew |= grew;
        bulk_grew |= grew && at->is_bulk;
    }
    if (bulk_grew && self->round >= ROUNDS_BEFORE_ARRAYS_GO)
        give_up_on_arrays(variable);
}

/* ---- Activations ---- */

static void reset(proof *self, store_tree memory)
{
    prover *run = &self->prover;
    run->objects.count = run->static_objects;
    run->top = run->static_top;
    for (size_t i = 0; i < run->objects.count; i++)
        run->objects.items[i].written = false;
    run->assumed = run->preconditions = run->arrived = term_truth(true);
    run->now = (path){term_truth(true), store_share(&run->store, memory)};
    run->first_event = run->events.count;
    run->restart = run->was_stopped = false;
}

static void run_invariants(prover *self, bool assumes)
{
    LLVMValueRef after = self->instruction;
    for (EACH_FUNCTION(function, self->program->module)) {
        if (!starts_with(value_name(function), "ifc_tcb_invariant_") ||
            LLVMIsDeclaration(function) || LLVMCountParams(function) > 0 ||
            size_of(self, LLVMGetReturnType(LLVMGlobalGetValueType(function))) != 1)
            continue;
        const path before = fork_path(self, term_truth(true));
        cell result = cell_unset();
        self->in = IN_INVARIANT;
        self->instruction = function;
        run_function(self, function, NULL, &result);
        self->in = IN_CODE;
        const term holds = term_not(term_is(data_of(self, &result, 1), 0));
        if (assumes && self->now.condition)
            self->assumed = term_and(self->assumed, holds);
        else
            demand(self, FAULT_POLICY, holds, "this invariant can be false %s%s",
                   after ? "after " : "at the start", after ? value_name(after) : "");
        self->now = before;
    }
    self->instruction = after;
}

static void finish_activation(proof *self, bool is_start)
{
    prover *run = &self->prover;
    const term level = term_constant(64, run->job->ecu ? run->job->ecu->label : 0);
    run_invariants(run, false);
    for (region *variable = self->state.items; variable < self->state.items + self->state.count;
         variable++) {
        if (!run->objects.items[variable->object].written || !run->now.condition)
            continue;
        reading *after = region_read(run, variable);
        region_emit(run, variable, after, level, level);
        if (!is_start)
            widen_state(self, variable, after);
        free(after);
    }
}

static void run_activation(proof *self, activation *running)
{
    prover *run = &self->prover;
    const prover before = *run;
    do {
        run->obligations.count = before.obligations.count;
        run->outputs.count = before.outputs.count;
        run->events.count = before.events.count;
        reset(self, self->entry);
        run->activation = running;
        run->instruction = running->function;
        run->in_prologue = true;
        if (running != self->start)
            run_invariants(run, true);
        (run->job->ecu ? ecu_run : client_run)(run, running);
        run->instruction = running->function;
        if (run->now.condition && !run->restart)
            finish_activation(self, running == self->start);
    } while (run->restart && !run->exhausted);
}

static void pick_entry_state(proof *self)
{
    prover *run = &self->prover;
    reset(self, self->constants);
    for (size_t i = 0; i < self->state.count; i++)
        region_fill(run, &self->state.items[i], self->state.items[i].words ? FROM_STATE : 0);
    self->entry = run->now.memory;
}

static void run_start(proof *self)
{
    prover *run = &self->prover;
    reset(self, self->initial);
    restart_domains(self);
    pick_entry_state(self);
    run->instruction = NULL;
    if (!self->start) {
        run_invariants(run, false);
        return;
    }
    run_activation(self, self->start);
    if (run->now.condition)
        restart_domains(self);
}

static void check_preconditions(proof *self, outcome *result)
{
    for (size_t i = 0; i < self->activations.count; i++) {
        const activation *checked = &self->activations.items[i];
        if (!checked->can_begin ||
            solver_ask(self->prover.solver, checked->can_begin, VACUITY_EFFORT) != NEVER)
            continue;
        result->obligations = REFUTED;
        outcome_say(result, CF_ERROR, site_place(self->prover.program, &checked->precondition),
                    "nothing satisfies the preconditions of %s, so its proof would be empty",
                    value_name(checked->function));
    }
}

/* Returns whether better guesses might mend what failed. */
static bool attempt(proof *self, outcome *result)
{
    prover *run = &self->prover;
    run_start(self);
    const prover started = *run;
    for (self->round = 0, self->grew = true; self->grew && !run->exhausted; self->round++) {
        run->obligations.count = started.obligations.count;
        run->outputs.count = started.outputs.count;
        run->events.count = started.events.count;
        self->grew = false;
        pick_entry_state(self);
        for (size_t i = 0; i < self->activations.count && !run->exhausted; i++)
            if (&self->activations.items[i] != self->start)
                run_activation(self, &self->activations.items[i]);
    }
    bool guessed = check_obligations(run, self->explain, result);
    check_preconditions(self, result);
    if (run->exhausted && result->obligations == PROVED) {
        result->obligations = UNKNOWN;
        outcome_say(result, CF_ERROR, CF_IN_FILE(run->job->sources.items[0]),
                    "the proof ran out of time or memory; raise --time-limit");
    }
    /* At one label, all that comes in may be seen by all who see what goes out. */
    if (!result->is_inexact && !run->exhausted && !run->one_level)
        guessed |= check_outputs(run, self->explain, result);
    if (result->obligations != PROVED && result->noninterference == PROVED)
        result->noninterference = UNKNOWN;
    return guessed && !run->exhausted;
}

/* A loop that had no bound may have one once the stored values have theirs. */
static void forget_summaries(const prover *self)
{
    for (size_t i = 0; i < self->graphs.count; i++)
        for (int at = 0; at < self->graphs.items[i]->count; at++)
            self->graphs.items[i]->blocks[at].summarised = false;
}

static void free_proof(proof *self)
{
    prover *run = &self->prover;
    for (size_t i = 0; i < self->state.count; i++)
        region_free(&self->state.items[i]);
    for (size_t i = 0; i < self->activations.count; i++) {
        free(self->activations.items[i].pointee_sizes);
        free(self->activations.items[i].arguments.items);
    }
    for (size_t i = 0; i < run->graphs.count; i++)
        graph_free(run->graphs.items[i]);
    void *lists[] = {self->state.items,        self->activations.items, run->graphs.items,
                     run->constants.items,     run->graph_of.entries,   run->object_of.entries,
                     run->constant_of.entries, run->thresholds.items,   run->objects.items,
                     run->obligations.items,   run->outputs.items,      run->events.items,
                     run->promise_of.entries};
    for (size_t i = 0; i < CF_COUNT(lists); i++)
        free(lists[i]);
    solver_free(run->solver);
    cf_arena_free(&run->store.arena);
    cf_arena_free(&run->arena);
}

void prove_by_execution(const program *program, const explainer *explain, uint64_t effort,
                        unsigned limit_s, outcome *result)
{
    const job *job = program->job;
    proof self = {.prover = {program, job, &models, solver_new(limit_s), .effort = effort,
                             .one_level = job_is_at_one_label(job)},
                  explain};
    prover *run = &self.prover;
    (job->ecu ? ecu_list_activations : client_list_activations)(program, &self.activations);
    const char *start = job->ecu ? "on_start" : job->start;
    for (size_t i = 0; start && i < self.activations.count; i++)
        if (!strcmp(value_name(self.activations.items[i].function), start))
            self.start = &self.activations.items[i];
    run->assumed = run->now.condition = term_truth(true);
    lay_out_memory(&self);
    if (run->obligations.count > 0) {
        check_obligations(run, explain, result);
        result->noninterference = UNKNOWN;
    } else if (attempt(&self, result)) {
        outcome second = outcome_new();
        run->obligations.count = run->outputs.count = run->events.count = 0;
        run->guesses_bounds = true;
        find_thresholds(run);
        forget_summaries(run);
        attempt(&self, &second);
        const bool keeps_first =
            run->exhausted || (effort_left(run, 1) == 0 && outcome_verdict(&second) != PROVED);
        outcome_free(keeps_first ? &second : result);
        *result = keeps_first ? *result : second;
    }
    free_proof(&self);
}
