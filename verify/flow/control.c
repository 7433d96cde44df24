/* Blocks, branches, loops and calls. */
#include <stdlib.h>
#include <string.h>

#include "verify/flow/analysis.h"

/* How far a loop is followed round by round. */
enum { MAX_ROUNDS = 4200, MAX_SEARCH_ROUNDS = 64, MAX_COARSE_ROUNDS = 8, MAX_LOOP_WORK = 200000 };

static size_t state_size(const analysis *self)
{
    return sizeof(state) + self->call->routine->slots.count * sizeof(value);
}

state *copy_state(const analysis *self, const state *from)
{
    return memcpy(cf_alloc(1, state_size(self)), from, state_size(self));
}

/* ---- Open branches ---- */

static size_t count_branches(const uint64_t *branches)
{
    return branches ? pool_size(branches) / sizeof *branches : 0;
}

/* Gives those that join there these inputs too; or, with none, closes them. */
static const uint64_t *change_branches(const uint64_t *old, int join, inputs from)
{
    static pool lists;
    const size_t count = count_branches(old);
    size_t at = 0;
    while (at < count && (int)(old[at] >> 32) < join)
        at++;
    const bool is_open = at < count && (int)(old[at] >> 32) == join;
    if (!is_open && !from)
        return old;
    uint64_t *made = cf_alloc(count + 1, sizeof *made);
    size_t size = 0;
    for (size_t i = 0; i <= count; i++) {
        if (i == at && from)
            made[size++] = (uint64_t)join << 32 | inputs_join(from, is_open ? (inputs)old[at] : 0);
        if (i < count && !(i == at && is_open))
            made[size++] = old[i];
    }
    const uint64_t *kept = size ? pool_add(&lists, made, size * sizeof *made) : NULL;
    free(made);
    return kept;
}

/* The inputs that decide that those runs have come here. */
static inputs deciding(const analysis *self, const state *runs)
{
    inputs all = self->call->control;
    for (size_t i = 0; i < count_branches(runs->branches); i++)
        all = inputs_join(all, (inputs)runs->branches[i]);
    return all;
}

static void find_control(analysis *self)
{
    self->control = inputs_join(deciding(self, self->now), (inputs)self->now->labels->delay);
    if (self->is_in_main)
        self->control = inputs_join(self->control, self->endless_wait);
}

/* ---- Joining states ---- */

const widening *limits_of(analysis *self, uint32_t object, bool with_limits)
{
    static widening limits;
    const item *own = &self->items[object];
    limits = (widening){own->limits.items, with_limits && !self->is_coarse ? own->limits.count : 0};
    return &limits;
}

static const widening *widen_in_loop(void *self, uint32_t object)
{
    return limits_of(self, object, true);
}

/* Returns whether `into` grew. */
static bool join_states(analysis *self, state *into, const state *other, bool widens)
{
    const state before = *into;
    bool grew = false;
    into->memory = memory_join(into->memory, other->memory, widens ? widen_in_loop : NULL, self);
    into->labels = labels_join(self, into->labels, other->labels);
    for (size_t i = 0; into->branches != other->branches && i < count_branches(other->branches);
         i++)
        into->branches = change_branches(into->branches, (int)(other->branches[i] >> 32),
                                         (inputs)other->branches[i]);
    for (size_t i = 0; i < self->call->routine->slots.count; i++) {
        const value old = into->slots[i], more = other->slots[i];
        if (more && more != old)
            into->slots[i] = old ? joining(old, more, widens ? &(widening){0} : NULL) : more;
        grew |= into->slots[i] != old;
    }
    self->work += 2;
    return grew || into->memory != before.memory || into->labels != before.labels ||
           into->branches != before.branches;
}

/* The runs in hand wait there for the others. */
static void arrive(analysis *self, state **waiting)
{
    if (*waiting)
        join_states(self, *waiting, self->now, false);
    else
        *waiting = self->now, self->now = NULL;
    stop_run(self);
}

/* ---- Terminators ---- */

static void jump(analysis *self, const stage *from, unsigned nth)
{
    routine *own = self->call->routine;
    if (!self->now)
        return;
    stage *to = &own->stages[from->next[nth]];
    const stage *block = to->ref ? to : &own->stages[to->loop];
    size_t count = 0;
    while (block->steps[count].opcode == LLVMPHI)
        count++;
    for (step *phi = block->steps; phi < block->steps + count; phi++) {
        unsigned edge = 0;
        while (LLVMGetIncomingBlock(phi->at, edge) != from->ref)
            edge++;
        phi->held = adding_inputs(read_source(self, &phi->sources[edge]), self->control);
    }
    for (size_t i = 0; i < count; i++)
        self->now->slots[block->steps[i].slot] = block->steps[i].held;
    if (to->join != NONE && from->next[nth] > own->furthest)
        own->furthest = from->next[nth];
    arrive(self, &to->waiting);
}

static bool is_ordering(const source *tested)
{
    return tested->made && tested->made->opcode == LLVMICmp &&
           LLVMGetICmpPredicate(tested->made->at) > LLVMIntNE;
}

/* Notes whether a constant decides that the loop goes on. */
static void note_exit(const analysis *self, const stage *from, bool is_constant)
{
    const routine *own = self->call->routine;
    stage *head = from->loop == NONE ? NULL : &own->stages[from->loop];
    for (size_t nth = 0; head && nth < from->next_count; nth++) {
        if (from->next[nth] <= head->end || own->stages[from->next[nth]].join == NONE)
            continue;
        head->is_left |= !is_constant;
        head->is_counted |= is_constant && (!head->is_left || is_ordering(self->step->sources));
    }
}

/* For a switch, successor 0 is the default. For a branch, it is the way of a true test. */
static uint64_t case_of(const analysis *self, unsigned nth)
{
    return self->step->opcode == LLVMBr ? !nth : self->step->sources[2 * nth].constant->numbers.low;
}

static void take_way(analysis *self, const stage *from, unsigned nth)
{
    const source *tested = self->step->sources;
    if (nth || self->step->opcode == LLVMBr) {
        assume_number(self, tested, true, case_of(self, nth));
    } else {
        const value given = operand_scalar(self, 0);
        range rest = value_range(given);
        bool is_possible = true;
        for (unsigned i = 1; is_possible && i < from->next_count; i++)
            is_possible =
                range_assume(&rest, IS_UNEQUAL, false, range_of(case_of(self, i)), given->bits);
        if (!is_possible)
            stop_run(self);
    }
    jump(self, from, nth);
}

static void run_branch(analysis *self, const stage *from)
{
    if (from->next_count == 1) {
        jump(self, from, 0);
        return;
    }
    if (operand_value(self, 0)->bits > 64) {
        give_up(self, "a switch on more than 64 bits is not modelled");
        return;
    }
    const value tested = operand_scalar(self, 0);
    uint64_t number;
    const bool is_constant = value_is_number(tested, &number);
    note_exit(self, from, is_constant);
    if (is_constant) {
        unsigned nth = (unsigned)from->next_count - 1;
        while (nth > 0 && case_of(self, nth) != number)
            nth--;
        jump(self, from, nth);
        return;
    }
    state *before = self->now;
    const int join = from->join == NONE ? self->call->routine->count : from->join;
    if (tested->inputs)
        before->branches =
            change_branches(before->branches, join,
                            mark_line(self, tested->inputs, "it decides which way this goes"));
    find_control(self);
    for (unsigned nth = 0; nth < from->next_count; nth++) {
        self->now = copy_state(self, before);
        take_way(self, from, nth);
    }
    free(before);
}

static void run_return(analysis *self)
{
    const routine *own = self->call->routine;
    value result =
        self->step->source_count ? adding_inputs(operand_value(self, 0), self->control) : NULL;
    for (size_t i = 0; result && i < result->count; i++)
        self->items[result->targets[i].object].is_pinned |=
            self->items[result->targets[i].object].owner == own;
    if (self->now->labels->entered_in == own)
        give_up(self, "this returns from inside ifc_to_labeled; let its expression finish");
    memset(self->now->slots, 0, own->slots.count * sizeof(value));
    self->now->slots[0] = result;
    self->now->branches = NULL;
    arrive(self, &self->call->returned);
}

/* ---- Blocks and loops ---- */

static void run_step(analysis *self, const stage *block, step *at)
{
    value result = NULL;
    switch (at->opcode) {
    case LLVMPHI:
        return;
    case LLVMBr:
    case LLVMSwitch:
        run_branch(self, block);
        return;
    case LLVMRet:
        run_return(self);
        return;
    case LLVMUnreachable:
        guard_need(self, guard_here(self, 0, GUARD_UNREACHABLE));
        stop_run(self);
        return;
    case LLVMStore:
        run_store(self);
        return;
    case LLVMLoad:
        result = run_load(self);
        break;
    case LLVMCall:
        result = run_call_step(self);
        break;
    default:
        result = compute(self);
    }
    if (!at->bits || !go_on(self, 0))
        return;
    if (!result || result->bits != at->bits) {
        give_up(self, "this has another type than the prover expects; include its header");
        return;
    }
    at->held = settling(result);
    if (at->slot != NONE)
        self->now->slots[at->slot] = adding_inputs(at->held, self->control);
}

/* The runs that wait at a stage, once the branches that join there are closed. */
static state *take_waiting(routine *own, int index)
{
    state *taken = own->stages[index].waiting;
    own->stages[index].waiting = NULL;
    if (taken)
        taken->branches = change_branches(taken->branches, index, 0);
    return taken;
}

static void run_block(analysis *self, int index)
{
    const stage *block = &self->call->routine->stages[index];
    if (!(self->now = take_waiting(self->call->routine, index)))
        return;
    find_control(self);
    for (step *at = block->steps; at < block->steps + block->step_count; at++) {
        self->step = at;
        if (go_on(self, 1))
            run_step(self, block, at);
    }
    stop_run(self);
}

static void run_stages(analysis *self, int first, int end);

static bool may_unroll(analysis *self, const stage *head, unsigned round, uint64_t work)
{
    const unsigned most = self->is_coarse ? MAX_COARSE_ROUNDS
                          : head->is_left ? MAX_SEARCH_ROUNDS
                                          : MAX_ROUNDS;
    self->step = head->steps;
    if (!head->is_counted || pointer_map_get(&self->summary_of, key_here(self, 0)))
        return false;
    if (round < most && work < MAX_LOOP_WORK)
        return true;
    pointer_map_put(&self->summary_of, key_here(self, 0), true);
    return false;
}

/* Runs that wait for ever bring their delay to no join, so it counts for all of main. */
static void note_endless(analysis *self, const state *runs)
{
    const inputs all =
        inputs_join(self->endless_wait, runs->labels->delay ? deciding(self, runs) : 0);
    self->version += all != self->endless_wait;
    self->endless_wait = all;
}

/* Returns whether any run left the loop, other than to stop. */
static bool run_round(analysis *self, int index)
{
    routine *own = self->call->routine;
    stage *head = &own->stages[index];
    const int earlier = own->furthest;
    own->furthest = 0;
    head->is_counted = head->is_left = false;
    run_block(self, index);
    run_stages(self, index + 1, head->end);
    const bool is_left = own->furthest > head->end;
    own->furthest = earlier > own->furthest ? earlier : own->furthest;
    return is_left;
}

/* Round by round while constants count them, and then all the later rounds as one. */
static void run_loop(analysis *self, int index)
{
    routine *own = self->call->routine;
    stage *head = &own->stages[index];
    const uint64_t first_work = self->work;
    unsigned joins = 0;
    for (unsigned round = 0;; round++) {
        state *before = head->waiting ? copy_state(self, head->waiting) : NULL;
        const bool may_end = run_round(self, index);
        state *next = take_waiting(own, head->end);
        const bool repeats = next && before && !memcmp(next, before, state_size(self));
        if (next && !repeats &&
            (!before || (!joins && may_unroll(self, head, round, self->work - first_work)))) {
            head->waiting = next;
            free(before);
            continue;
        }
        const bool grew = next && join_states(self, before, next, joins++ > 0);
        if (next && !grew && !may_end)
            note_endless(self, before);
        free(next);
        if (!grew) {
            free(before);
            return;
        }
        head->waiting = before;
    }
}

static void run_stages(analysis *self, int first, int end)
{
    const stage *stages = self->call->routine->stages;
    for (int i = first; i < end; i++) {
        if (stages[i].end == NONE) {
            run_block(self, i);
        } else {
            run_loop(self, i);
            i = stages[i].end;
        }
    }
}

/* Two chains of calls with one number would share their guards. */
static uint64_t enter_context(analysis *self)
{
    static pool contexts;
    if (!self->call)
        return 0;
    const uint64_t context = self->call->context * CONTEXT_FACTOR + self->step->serial;
    const void *key = pool_add(&contexts, &context, sizeof context);
    const size_t *serial = pointer_map_get(&self->context_of, key);
    if (!context || (serial && *serial != self->step->serial))
        give_up(self, "two chains of calls have one number; change anything in the code");
    pointer_map_put(&self->context_of, key, self->step->serial);
    return context;
}

value run_routine(analysis *self, LLVMValueRef function, const value *arguments, inputs control)
{
    routine *own = routine_for(self, function);
    if (own && own->is_running)
        give_up(self, "the recursion of %s is not modelled; use a loop", value_name(function));
    const uint64_t context = enter_context(self);
    if (!own || !go_on(self, 2))
        return NULL;
    call *outer = self->call;
    step *at = self->step;
    state *caller = self->now;
    const inputs before = self->control;
    const call_site site = {outer ? at->at : NULL, outer ? outer->site : NULL};
    call made = {own, &site, context, control};
    self->call = &made;
    self->now = cf_alloc(1, state_size(self));
    *self->now = (state){caller->memory, caller->labels};
    memcpy(self->now->slots, own->slots.items, own->slots.count * sizeof(value));
    memcpy(self->now->slots, arguments, LLVMCountParams(function) * sizeof(value));
    arrive(
        self,
        &own->stages[*pointer_map_get(&own->stage_of, LLVMGetEntryBasicBlock(function))].waiting);
    own->is_running = true;
    run_stages(self, 0, own->count);
    own->is_running = false;

    self->call = outer, self->step = at, self->now = caller, self->control = before;
    if (!made.returned)
        return stop_run(self), NULL;
    const value result = made.returned->slots[0];
    caller->memory = made.returned->memory;
    caller->labels = made.returned->labels;
    self->control = inputs_join(before, (inputs)caller->labels->delay);
    for (size_t i = 0; i < own->locals.count; i++)
        caller->memory = memory_set(caller->memory, own->locals.items[i], 0);
    free(made.returned);
    return result;
}
