/* Control: blocks, branches, the merging of paths, and contracts. */
#include <stdlib.h>
#include <string.h>

#include "verify/exec/exec.h"

path fork_path(prover *self, term condition)
{
    const term both = self->now.condition ? term_and(self->now.condition, condition) : NULL;
    return (path){both && !is_value(both, 0) ? both : NULL,
                  store_share(&self->store, self->now.memory)};
}

/* Conditions are chains, ((start & a) & b) & c. Splits two into what they share and the rest. */
static term split_conditions(term *a, term *b)
{
    term rest[2] = {term_truth(true), term_truth(true)}, chain[2] = {*a, *b};
    while (chain[0] != chain[1]) {
        const int later = chain[1]->id > chain[0]->id;
        if (chain[later]->op != OP_AND)
            return term_truth(true);
        rest[later] = term_and(chain[later]->args[1], rest[later]);
        chain[later] = chain[later]->args[0];
    }
    *a = rest[0];
    *b = rest[1];
    return chain[0];
}

void merge_paths(prover *self, arrival *into, path more, const cell *values, size_t size)
{
    if (!more.condition)
        return;
    if (!into->path.condition) {
        into->path = more;
        into->values = size ? cf_arena_copy(&self->arena, values, size * sizeof(cell)) : NULL;
        return;
    }
    term earlier = into->path.condition, later = more.condition;
    const term shared = split_conditions(&earlier, &later);
    /* The two sets of paths are disjoint, so either condition tells them apart. */
    const term choice = later->id <= earlier->id ? later : term_not(earlier);
    into->path.condition = term_and(shared, term_or(earlier, later));
    into->path.memory =
        store_blend(&self->store, choice, more.memory, into->path.memory, self->top);
    if (size) {
        into->values = cf_arena_copy(&self->arena, into->values, size * sizeof(cell));
        cells_blend(into->values, choice, values, size);
    }
}

cell *register_of(const prover *self, LLVMValueRef value)
{
    return self->frame->registers + *pointer_map_get(&self->frame->graph->register_of, value);
}

static void jump(prover *self, LLVMBasicBlockRef target, path along)
{
    const graph *flow = self->frame->graph;
    const int index = graph_index(flow, target);
    LLVMBasicBlockRef source = LLVMGetInstructionParent(self->instruction);
    cell *values = cf_alloc(flow->blocks[index].phi_size, sizeof(cell));
    size_t filled = 0;
    for (LLVMValueRef phi = LLVMGetFirstInstruction(target); LLVMIsAPHINode(phi);
         phi = LLVMGetNextInstruction(phi)) {
        unsigned edge = 0;
        while (LLVMGetIncomingBlock(phi, edge) != source)
            edge++;
        const size_t size = size_of(self, LLVMTypeOf(phi));
        memcpy(values + filled, operand(self, LLVMGetIncomingValue(phi, edge)),
               size * sizeof(cell));
        filled += size;
    }
    merge_paths(self, &self->frame->arrivals[index], along, values, filled);
    free(values);
}

/* A branch on junk is undefined, and the optimiser may then do anything. */
static term branch_value(prover *self, LLVMValueRef value)
{
    const term tested = operand_data(self, value);
    if (tested->secrecy || tested->origins)
        note_event(self, EVENT_BRANCH, tested, NULL);
    if (tested->origins & FROM_JUNK)
        emit(self, term_constant(64, UINT64_MAX), tested, "the way that this branch goes");
    return tested;
}

/* Runs a contract's blocks on a copy of the state. Its ifc_tcb_claim ends the paths. */
static void run_contract(prover *self, int first, term condition, bool is_postcondition)
{
    frame *running = self->frame;
    const path before = fork_path(self, term_truth(true));
    arrival *arrivals = running->arrivals;
    const size_t count = (size_t)running->graph->count;
    running->arrivals = cf_alloc(count + 1, sizeof(arrival));
    running->arrivals[first].path = (path){condition, before.memory};
    self->in = is_postcondition ? IN_ENSURES : IN_REQUIRES;
    run_blocks(self, NO_BLOCK);
    self->in = IN_CODE;
    self->now = running->arrivals[count].path;
    forbid(self, FAULT_UNMODELLED, "a contract jumps out of its expression; keep it a plain test");
    free(running->arrivals);
    running->arrivals = arrivals;
    self->now = before;
}

static bool is_contract(LLVMValueRef condition)
{
    return LLVMIsACallInst(condition) &&
           !strcmp(value_name(LLVMGetCalledValue(condition)), "ifc_tcb_contract");
}

static void meet_contract(prover *self, LLVMValueRef branch)
{
    const graph *flow = self->frame->graph;
    const int first = graph_index(flow, LLVMGetSuccessor(branch, 0));
    size_t is_postcondition = 0;
    if (self->in != IN_CODE || flow->blocks[first].loop != NO_BLOCK ||
        flow->blocks[graph_index(flow, LLVMGetInstructionParent(branch))].loop != NO_BLOCK)
        forbid(self, FAULT_UNMODELLED,
               "a contract inside a loop or another contract is not modelled; put it at the top "
               "of a function");
    if (!argument_constant(self, LLVMGetCondition(branch), 0, &is_postcondition))
        return;
    if (is_postcondition)
        LIST_ADD(self->frame->postconditions, (postcondition){first, self->now.condition});
    else
        run_contract(self, first, self->now.condition, false);
    self->instruction = branch;
    jump(self, LLVMGetSuccessor(branch, 1), self->now);
}

static bool is_ordering(LLVMValueRef condition)
{
    return LLVMIsAICmpInst(condition) && LLVMGetICmpPredicate(condition) > LLVMIntNE;
}

static void run_branch(prover *self, int index, LLVMValueRef branch)
{
    const graph *flow = self->frame->graph;
    if (!LLVMIsConditional(branch)) {
        jump(self, LLVMGetSuccessor(branch, 0), self->now);
        return;
    }
    if (is_contract(LLVMGetCondition(branch))) {
        meet_contract(self, branch);
        return;
    }
    const term taken = branch_value(self, LLVMGetCondition(branch));
    for (unsigned side = 0; side < 2; side++) {
        LLVMBasicBlockRef target = LLVMGetSuccessor(branch, side);
        const int loop = flow->blocks[index].loop;
        if (is_constant(taken) && !graph_is_in_loop(flow, graph_index(flow, target), loop) &&
            (index == loop || is_ordering(LLVMGetCondition(branch))))
            self->frame->counted = true;
        if (!is_constant(taken))
            jump(self, target, fork_path(self, side ? term_not(taken) : taken));
        else if (taken->value != side)
            jump(self, target, self->now);
    }
}

static void run_switch(prover *self, LLVMValueRef branch)
{
    const term tested = branch_value(self, LLVMGetOperand(branch, 0));
    term other = term_truth(true);
    for (unsigned i = 1; i < LLVMGetNumSuccessors(branch); i++) {
        const term matches = term_eq(tested, argument_data(self, branch, 2 * i));
        jump(self, LLVMGetSuccessor(branch, i), fork_path(self, matches));
        other = term_and(other, term_not(matches));
    }
    jump(self, LLVMGetSuccessor(branch, 0), fork_path(self, other));
}

static void run_instruction(prover *self, int index, LLVMValueRef at)
{
    const graph *flow = self->frame->graph;
    const LLVMOpcode opcode = LLVMGetInstructionOpcode(at);
    demand_promise(self, at);
    if (opcode == LLVMBr) {
        run_branch(self, index, at);
    } else if (opcode == LLVMSwitch) {
        run_switch(self, at);
    } else if (opcode == LLVMRet) {
        const cell *result = LLVMGetNumOperands(at) ? operand(self, LLVMGetOperand(at, 0)) : NULL;
        merge_paths(self, &self->frame->arrivals[flow->count], self->now, result,
                    flow->result_size);
    } else if (opcode == LLVMUnreachable) {
        forbid(self, FAULT_MEMORY, "this is marked as unreachable, but can be reached");
    } else if (opcode == LLVMCall) {
        run_call(self, at, register_of(self, at));
    } else {
        evaluate(self, at, opcode, register_of(self, at));
    }
}

static void run_block(prover *self, int index)
{
    frame *running = self->frame;
    const block *current = &running->graph->blocks[index];
    const arrival arrived = running->arrivals[index];
    running->arrivals[index] = (arrival){0};
    self->now = arrived.path;
    if (!self->now.condition)
        return;
    if (current->twin != NO_BLOCK && running->conditions[current->twin])
        self->now.condition = running->conditions[current->twin];
    running->conditions[index] = self->now.condition;

    LLVMValueRef at = LLVMGetFirstInstruction(current->ref);
    if (current->phi_size)
        memcpy(register_of(self, at), arrived.values, current->phi_size * sizeof(cell));
    for (; at; at = LLVMGetNextInstruction(at)) {
        self->instruction = at;
        if (!spend(self, 1))
            return;
        if (!LLVMIsAPHINode(at))
            run_instruction(self, index, at);
    }
}

/* One round of a loop, or the whole function. */
void run_blocks(prover *self, int loop)
{
    const graph *flow = self->frame->graph;
    const int last = loop == NO_BLOCK ? flow->count - 1 : flow->blocks[loop].last;
    for (int i = loop == NO_BLOCK ? 0 : loop; i <= last; i++)
        if (flow->blocks[i].loop == loop)
            run_block(self, i);
        else if (flow->blocks[i].loop == i && flow->blocks[i].outer == loop)
            run_loop(self, i);
}

static const graph *graph_of(prover *self, LLVMValueRef function)
{
    if (!pointer_map_get(&self->graph_of, function)) {
        find_promises(self, function);
        pointer_map_put(&self->graph_of, function, self->graphs.count);
        LIST_ADD(self->graphs, graph_new(function, self->program->layout));
    }
    return self->graphs.items[*pointer_map_get(&self->graph_of, function)];
}

static bool can_enter(prover *self, const graph *flow)
{
    for (const frame *outer = self->frame; outer; outer = outer->outer)
        if (outer->graph == flow)
            forbid(self, FAULT_UNMODELLED, "the recursion of %s is not modelled; use a loop",
                   value_name(flow->function));
    if (flow->tangle) {
        self->instruction = flow->tangle;
        forbid(self, FAULT_UNMODELLED,
               "a jump into the middle of a loop is not modelled; enter each loop at its top");
    }
    return self->now.condition;
}

/* The object of the innermost ifc_to_labeled, or 0. */
static term innermost_scope(const prover *self)
{
    const term depth = slot_get(self, SLOT_DEPTH);
    term found = term_constant(64, 0);
    for (size_t i = 0; i < depth->high && i < MAX_SCOPES; i++)
        found = term_ite(term_is(depth, i + 1), scope_object(self, i), found);
    return found;
}

static void leave_function(prover *self, term entered, term depth, term scope, cell *result)
{
    frame *running = self->frame;
    const arrival returned = running->arrivals[running->graph->count];
    self->now = returned.path;
    if (!self->now.condition)
        return;
    self->now.condition = entered;
    if (result && running->graph->result_size)
        memcpy(result, returned.values, running->graph->result_size * sizeof(cell));
    demand(
        self, FAULT_POLICY,
        term_and(term_eq(slot_get(self, SLOT_DEPTH), depth), term_eq(innermost_scope(self), scope)),
        "this returns from inside ifc_to_labeled; let its expression finish");
    for (size_t i = 0; i < running->postconditions.count; i++)
        run_contract(self, running->postconditions.items[i].block,
                     running->postconditions.items[i].condition, true);
}

void run_function(prover *self, LLVMValueRef function, const cell *const *arguments, cell *result)
{
    const graph *flow = graph_of(self, function);
    if (!can_enter(self, flow))
        return;
    const call_site caller = here(self);
    const term entered = self->now.condition, depth = slot_get(self, SLOT_DEPTH);
    const term scope = innermost_scope(self);
    frame running = {
        .graph = flow,
        .caller = cf_arena_copy(&self->arena, &caller, sizeof caller),
        .outer = self->frame,
        .registers = cf_alloc(flow->register_size, sizeof(cell)),
        .arrivals = cf_alloc((size_t)flow->count + 1, sizeof(arrival)),
        .conditions = cf_alloc((size_t)flow->count, sizeof(term)),
        .first_object = self->objects.count,
        .first_current = slot_get(self, SLOT_CURRENT),
    };
    const size_t top = self->top;
    for (size_t i = 0; i < flow->register_size; i++)
        running.registers[i] = cell_unset();
    self->frame = &running;
    for (unsigned i = 0; i < LLVMCountParams(function); i++) {
        LLVMValueRef parameter = LLVMGetParam(function, i);
        if (arguments[i])
            memcpy(register_of(self, parameter), arguments[i],
                   size_of(self, LLVMTypeOf(parameter)) * sizeof(cell));
    }
    running.arrivals[0].path = self->now;
    run_blocks(self, NO_BLOCK);
    leave_function(self, entered, depth, scope, result);

    for (size_t i = running.first_object; i < self->objects.count; i++)
        self->objects.items[i].dead = !self->objects.items[i].outside;
    /* An entry point's arguments lie among its variables, and are read after it. */
    self->top = running.outer ? top : self->top;
    self->frame = running.outer;
    self->instruction = caller.at;
    free(running.postconditions.items);
    free(running.registers);
    free(running.arrivals);
    free(running.conditions);
}
