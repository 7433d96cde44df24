/* Calls: their forms, their arguments, and where each goes. */
#include <stdlib.h>
#include <string.h>

#include "verify/exec/exec.h"

bool call_has_form(prover *self, LLVMValueRef call, const char *form)
{
    if (!call_fits(self->program, call, form))
        forbid(self, FAULT_UNMODELLED,
               "this function is declared with other types than its own; include its header");
    return self->now.condition;
}

bool argument_constant(prover *self, LLVMValueRef call, unsigned index, size_t *value)
{
    const term word = index < LLVMGetNumArgOperands(call) ? argument_data(self, call, index) : NULL;
    if (word && is_constant(word) && word->value < STORE_SIZE)
        *value = word->value;
    else
        forbid(self, FAULT_UNMODELLED, "argument %u must be a constant here", index + 1);
    return self->now.condition;
}

/* An argument that is passed by value in memory is the callee's own copy. */
static const cell *pass_argument(prover *self, LLVMValueRef call, LLVMValueRef callee,
                                 unsigned index)
{
    LLVMTypeRef type = parameter_memory_type(callee, index, "byval");
    if (!passes_memory(call, index))
        demand_aligned(self, call, callee, index + 1, operand(self, LLVMGetOperand(call, index)));
    if (!type)
        return operand(self, LLVMGetOperand(call, index));
    const size_t size = size_of(self, type);
    cell *cells = cf_alloc(size, sizeof(cell));
    load(self, argument_pointer(self, call, index), cells, size);
    const pointer copy =
        pointer_to(self, object_new(self, size, LLVMGetParam(callee, index), NULL));
    save(self, copy, cells, size);
    free(cells);
    cells = CF_ARENA_NEW(&self->arena, cell, self->program->pointer_size);
    pointer_to_cells(self, copy, cells);
    return cells;
}

static void call_defined(prover *self, LLVMValueRef call, LLVMValueRef callee, cell *result)
{
    const unsigned count = LLVMCountParams(callee);
    const size_t first_object = self->objects.count, top = self->top;
    const cell **arguments = cf_alloc(count, sizeof(const cell *));
    for (unsigned i = 0; i < count; i++)
        arguments[i] = pass_argument(self, call, callee, i);
    const size_t end_object = self->objects.count;
    run_function(self, callee, arguments, result);
    demand_aligned(self, call, callee, LLVMAttributeReturnIndex, result);
    for (size_t i = first_object; i < end_object; i++)
        self->objects.items[i].dead = true;
    self->top = top;
    free(arguments);
}

static bool call_modelled(prover *self, const char *name, LLVMValueRef call, cell *result)
{
    model *const *tried = self->models->functions;
    while (*tried && !(*tried)(self, name, call, result))
        tried++;
    return *tried;
}

static void call_function(prover *self, LLVMValueRef call, LLVMValueRef callee, cell *result)
{
    const char *name = value_name(callee);
    if (LLVMGetIntrinsicID(callee)) {
        if (!self->models->intrinsic(self, name + strlen("llvm."), call, result))
            forbid(self, FAULT_UNMODELLED, "the builtin %s is not modelled; write it in plain C",
                   name);
    } else if (!is_called_as_declared(call, callee)) {
        forbid(self, FAULT_UNMODELLED,
               "%s is called with other types than it has; declare it with its parameters", name);
    } else if (!LLVMIsDeclaration(callee)) {
        call_defined(self, call, callee, result);
    } else if (!call_modelled(self, name, call, result)) {
        forbid(self, FAULT_UNMODELLED,
               is_one_of(name, "malloc calloc realloc free")
                   ? "%s uses the heap, which the solver does not model; use a static array"
                   : "%s is not part of the proof; add its source file, or call it from outside",
               name);
    }
}

static void call_through_pointer(prover *self, LLVMValueRef call, cell *result)
{
    const pointer target = pointer_of(self, operand(self, LLVMGetCalledValue(call)));
    const size_t size = size_of(self, LLVMTypeOf(call));
    const path before = self->now;
    arrival after = {0};
    term_list marks = {0};
    demand(self, FAULT_MEMORY, term_is(target.offset, 0),
           "this calls something that is no function");
    note_event(self, EVENT_BRANCH, target.mark, NULL);
    if (!term_list_choices(target.mark, &marks))
        forbid(self, FAULT_UNMODELLED, "the prover cannot tell which function this calls");
    for (size_t i = 0; i < marks.count; i++) {
        LLVMValueRef callee = self->objects.items[marks.items[i]->value].origin;
        self->now = before;
        self->now = fork_path(self, term_eq(target.mark, marks.items[i]));
        if (callee && LLVMIsAFunction(callee) && self->now.condition)
            call_function(self, call, callee, result);
        else if (marks.items[i]->value == MARK_WILD)
            self->now.condition = NULL; /* pointer_of has ruled it out */
        else
            forbid(self, FAULT_MEMORY,
                   "this calls through a pointer that is null or no function's");
        merge_paths(self, &after, self->now, result, size);
    }
    free(marks.items);
    self->now = (path){after.path.condition ? before.condition : NULL, after.path.memory};
    if (after.values)
        memcpy(result, after.values, size * sizeof(cell));
}

void run_call(prover *self, LLVMValueRef call, cell *result)
{
    LLVMValueRef callee = LLVMGetCalledValue(call);
    if (LLVMIsAFunction(callee))
        call_function(self, call, callee, result);
    else
        call_through_pointer(self, call, result);
}
