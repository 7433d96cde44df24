/* From a function's instructions to its steps. */
#include <stdlib.h>

#include "verify/flow/analysis.h"

enum { MAX_LIMIT = 1 << 16, MAX_LIMITS = 24 };

typedef struct {
    analysis *analysis;
    routine *routine;
    pointer_map slot_of, variable_of, step_of;
} builder;

static int add_slot(const builder *self, value first)
{
    LIST_ADD(self->routine->slots, first);
    return (int)self->routine->slots.count - 1;
}

static int find(const pointer_map *slots, LLVMValueRef key)
{
    const size_t *found = pointer_map_get(slots, key);
    return found ? (int)*found : NONE;
}

static bool is_only_loaded_and_stored(LLVMValueRef variable)
{
    LLVMTypeRef type = LLVMGetAllocatedType(variable);
    for (LLVMUseRef use = LLVMGetFirstUse(variable); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        LLVMValueRef moved =
            LLVMIsAStoreInst(user) ? LLVMGetOperand(user, 0) : LLVMIsALoadInst(user);
        if (!moved || moved == variable || LLVMTypeOf(moved) != type)
            return false;
    }
    return true;
}

static void add_local(builder *self, LLVMValueRef variable)
{
    analysis *run = self->analysis;
    LLVMTypeRef type = LLVMGetAllocatedType(variable);
    const uint64_t size = LLVMABISizeOfType(run->program->layout, type);
    const unsigned bits = size <= 8 ? bits_of(run, type) : 0;
    if (!is_fixed_local(variable))
        give_up(run, "alloca is not modelled; use an array of a fixed length");
    else if (bits && is_only_loaded_and_stored(variable))
        pointer_map_put(&self->variable_of, variable,
                        (size_t)add_slot(self, value_constant(0, bits)));
    else
        LIST_ADD(
            self->routine->locals,
            add_item(run, (item){LOCAL, variable, size > UINT32_MAX ? UINT32_MAX : (uint32_t)size,
                                 .owner = self->routine}));
}

static bool outlasts_its_block(LLVMValueRef made)
{
    for (LLVMUseRef use = LLVMGetFirstUse(made); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        if (LLVMIsAPHINode(user) ||
            LLVMGetInstructionParent(user) != LLVMGetInstructionParent(made))
            return true;
    }
    return LLVMIsAPHINode(made);
}

static source source_of(builder *self, const step *user, LLVMValueRef operand)
{
    const size_t *made = pointer_map_get(&self->step_of, operand);
    if (made && user->opcode != LLVMPHI && !LLVMIsAPHINode(operand) &&
        LLVMGetInstructionParent(operand) == LLVMGetInstructionParent(user->at))
        return (source){.made = (step *)user - (user->serial - *made)};
    if (find(&self->slot_of, operand) != NONE)
        return (source){.slot = find(&self->slot_of, operand)};
    if (LLVMValueIsBasicBlock(operand) || find(&self->variable_of, operand) != NONE)
        return (source){.constant = value_constant(0, 8)};
    return (source){.constant = constant_value(self->analysis, operand)};
}

static void add_limits(routine *self, const step *made)
{
    const LLVMOpcode opcode = made->opcode;
    uint64_t number;
    if ((opcode != LLVMICmp && opcode != LLVMURem && opcode != LLVMSRem && opcode != LLVMAnd) ||
        !made->sources[1].constant || made->sources[1].constant->is_bytes ||
        !value_is_number(made->sources[1].constant, &number) || number < 2 || number > MAX_LIMIT)
        return;
    if (opcode != LLVMAnd && self->limits.count < MAX_LIMITS)
        LIST_ADD(self->limits, number - 1);
    if ((opcode == LLVMAnd || opcode == LLVMICmp) && self->limits.count < MAX_LIMITS)
        LIST_ADD(self->limits, number);
}

static void make_step(builder *self, step *made, LLVMValueRef at)
{
    analysis *run = self->analysis;
    const unsigned count = (unsigned)LLVMGetNumOperands(at);
    *made = (step){at,
                   LLVMGetInstructionOpcode(at),
                   bits_of(run, LLVMTypeOf(at)),
                   CF_ARENA_NEW(&run->arena, source, count),
                   count,
                   find(&self->slot_of, at),
                   NONE,
                   .serial = ++run->serials};
    run->step = made;
    if (!made->bits && LLVMGetTypeKind(LLVMTypeOf(at)) != LLVMVoidTypeKind)
        give_up(run, "long double, and types like it, are not modelled; use double");
    if (made->opcode == LLVMLoad || made->opcode == LLVMStore)
        made->variable = find(&self->variable_of, LLVMGetOperand(at, count - 1));
    for (unsigned i = 0; i < count && !run->failure.text; i++)
        made->sources[i] = source_of(self, made, LLVMGetOperand(at, i));
    if (!run->failure.text)
        add_limits(self->routine, made);
    pointer_map_put(&self->step_of, at, made->serial);
}

/* For what a test tells of a variable. */
static void find_lasting_accesses(stage *block, size_t slot_count)
{
    bool *is_stored = cf_alloc(slot_count + 1, sizeof(bool));
    for (step *at = block->steps + block->step_count; at-- > block->steps;) {
        bool *changes = &is_stored[at->variable + 1]; /* the first stands for all memory */
        at->lasts = !*changes;
        if (at->opcode == LLVMStore && at->lasts && at->sources[0].made)
            at->sources[0].made->stored_by = at;
        *changes |= at->opcode == LLVMStore || at->opcode == LLVMCall;
    }
    free(is_stored);
}

static bool is_step(LLVMValueRef at)
{
    return !LLVMIsAAllocaInst(at) && !LLVMIsADbgInfoIntrinsic(at);
}

static void make_steps(builder *self, stage *block)
{
    size_t count = 0;
    for (LLVMValueRef at = LLVMGetFirstInstruction(block->ref); at; at = LLVMGetNextInstruction(at))
        count += is_step(at);
    block->steps = CF_ARENA_NEW(&self->analysis->arena, step, count);
    for (LLVMValueRef at = LLVMGetFirstInstruction(block->ref); at; at = LLVMGetNextInstruction(at))
        if (is_step(at))
            make_step(self, &block->steps[block->step_count++], at);
    find_lasting_accesses(block, self->routine->slots.count);
}

static routine *make_routine(analysis *self, LLVMValueRef function)
{
    routine *made = CF_ARENA_NEW(&self->arena, routine, 1);
    builder building = {self, made};
    step *caller = self->step;
    made->function = function;
    routine_order(made, &self->arena);
    for (unsigned i = 0; i < LLVMCountParams(function); i++)
        pointer_map_put(&building.slot_of, LLVMGetParam(function, i),
                        (size_t)add_slot(&building, NULL));
    for (EACH_INSTRUCTION(at, function))
        if (LLVMIsAAllocaInst(at))
            add_local(&building, at);
        else if (outlasts_its_block(at))
            pointer_map_put(&building.slot_of, at, (size_t)add_slot(&building, NULL));
    add_slot(&building, NULL); /* so that there is one for the result */
    for (int i = 0; i < made->count && !self->failure.text; i++)
        if (made->stages[i].ref)
            make_steps(&building, &made->stages[i]);
    self->step = caller;
    free(building.slot_of.entries);
    free(building.variable_of.entries);
    free(building.step_of.entries);
    return made;
}

routine *routine_for(analysis *self, LLVMValueRef function)
{
    if (!pointer_map_get(&self->routine_of, function)) {
        routine *made = make_routine(self, function);
        pointer_map_put(&self->routine_of, function, self->routines.count);
        LIST_ADD(self->routines, made);
    }
    return self->failure.text ? NULL
                              : self->routines.items[*pointer_map_get(&self->routine_of, function)];
}
