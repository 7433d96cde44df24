/* Instructions that only compute. A result depends on all that its operands do. */
#include <stdlib.h>

#include "verify/flow/analysis.h"

/* An index with more places than this may wrap an address round to anywhere. */
#define WIDE_INDEX ((uint64_t)1 << 36)

value read_source(const analysis *self, const source *from)
{
    if (from->constant || from->made)
        return from->constant ? from->constant : from->made->held;
    return settling(self->now->slots[from->slot]);
}

value operand_value(const analysis *self, unsigned index)
{
    return read_source(self, &self->step->sources[index]);
}

value operand_scalar(const analysis *self, unsigned index)
{
    return as_scalar(operand_value(self, index));
}

inputs operand_inputs(const analysis *self, unsigned count)
{
    inputs all = 0;
    for (unsigned i = 0; i < count; i++)
        all = inputs_join(all, inputs_in(operand_value(self, i)));
    return all;
}

static value unknown_result(const analysis *self)
{
    const inputs from = operand_inputs(self, self->step->source_count);
    return self->step->bits <= 64 ? value_any(self->step->bits, from)
                                  : any_bytes(self->step->bits / 8, from);
}

static bool is_instruction(const analysis *self)
{
    return LLVMIsAInstruction(self->step->at);
}

static bool can_be(value self, uint64_t number)
{
    return range_has(value_range(self), number, self->bits);
}

static value guard_divisor(analysis *self, range_op op)
{
    const unsigned bits = self->step->bits;
    if (op >= RANGE_SDIV && can_be(operand_scalar(self, 0), sign_bit(bits)) &&
        can_be(operand_scalar(self, 1), all_ones(bits))) {
        guard *overflow = guard_here(self, 1, GUARD_DIVISOR);
        guard_allow(self, overflow, (area){range_between(1, all_ones(bits))});
        guard_need(self, overflow);
    }
    return guard_between(self, 1, GUARD_DIVISOR, 1, all_ones(bits));
}

static bool constant_is_below(LLVMValueRef constant, unsigned limit)
{
    const uint64_t low = LLVMConstIntGetZExtValue(constant);
    return low < limit && constant == LLVMConstInt(LLVMTypeOf(constant), low, false);
}

static value arithmetic(analysis *self, range_op op)
{
    const unsigned bits = self->step->bits;
    LLVMValueRef second = LLVMGetOperand(self->step->at, 1);
    const bool is_shift = op >= RANGE_SHL && op <= RANGE_ASHR;
    const bool is_safe = op < RANGE_SHL || (is_shift && LLVMIsAConstantInt(second) &&
                                            constant_is_below(second, bits));
    if (!is_safe && (bits > 64 || !is_instruction(self)))
        return give_up(self, "this division or shift is not modelled; use integers of 64 bits");
    if (bits > 64)
        return unknown_result(self);
    const value b = is_safe    ? operand_scalar(self, 1)
                    : is_shift ? guard_between(self, 1, GUARD_SHIFT, 0, bits - 1)
                               : guard_divisor(self, op);
    return b ? value_apply(op, operand_scalar(self, 0), b) : NULL;
}

static value convert(analysis *self)
{
    const value from = operand_value(self, 0);
    if (from->bits > 64 || self->step->bits > 64)
        return unknown_result(self);
    return value_resize(as_scalar(from), self->step->bits, self->step->opcode == LLVMSExt);
}

/* If not, an index may also name the end of its array. */
static bool is_accessed(LLVMValueRef address)
{
    for (LLVMUseRef use = LLVMGetFirstUse(address); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        if (LLVMIsALoadInst(user) || (LLVMIsAStoreInst(user) && LLVMGetOperand(user, 1) == address))
            return true;
        if (LLVMIsAGetElementPtrInst(user) && LLVMIsAConstantInt(LLVMGetOperand(user, 1)) &&
            LLVMIsNull(LLVMGetOperand(user, 1)) && is_accessed(user))
            return true;
    }
    return false;
}

static value add_index(value address, value index, uint64_t size)
{
    index = value_resize(index, 64, true);
    if (!address->count && size == 1)
        return value_apply(RANGE_ADD, address, index);
    range places = value_range(index);
    const bool is_wide = places.span > WIDE_INDEX;
    if (is_wide)
        places = (range){-WIDE_INDEX, 2 * WIDE_INDEX, 1};
    const range bytes = range_apply(RANGE_MUL, places, range_of(size), 64);
    const value moved = value_apply(RANGE_ADD, address, value_of(bytes, 64, index->inputs));
    return is_wide ? value_join(moved, value_any(64, 0), NULL) : moved;
}

/* Guesses that the code stays within the array that it has just selected. */
static value enter_array(value address, uint64_t size)
{
    target *targets = cf_alloc(address->count, sizeof *targets);
    for (size_t i = 0; i < address->count; i++) {
        target *at = &targets[i];
        *at = address->targets[i];
        range inside = at->offsets;
        if (size <= at->end - at->start && range_clip(&inside, at->start, at->end - size, 64) &&
            range_most(inside, 64) <= at->end - size)
            *at = (target){at->offsets, at->object, (uint32_t)range_least(inside, 64),
                           (uint32_t)(range_most(inside, 64) + size), (uint32_t)size};
    }
    const value made = value_make(address->has_numbers ? &address->numbers : NULL, targets,
                                  address->count, 64, address->inputs);
    free(targets);
    return made;
}

/* One or no items is the old way to write a flexible array. */
static unsigned fixed_length(LLVMTypeRef type)
{
    return LLVMGetTypeKind(type) == LLVMArrayTypeKind && LLVMGetArrayLength(type) > 1
               ? LLVMGetArrayLength(type)
               : 0;
}

static value select_member(const analysis *self, value address, LLVMTypeRef *type, unsigned member)
{
    LLVMTargetDataRef layout = self->program->layout;
    const uint64_t offset = LLVMOffsetOfElement(layout, *type, member);
    *type = LLVMStructGetTypeAtIndex(*type, member);
    if (offset)
        address = value_apply(RANGE_ADD, address, value_constant(offset, 64));
    /* LLVM turns a constant cast of a struct into its first member. */
    return fixed_length(*type) && (member || is_instruction(self))
               ? enter_array(address, LLVMABISizeOfType(layout, *type))
               : address;
}

static value index_into(analysis *self, unsigned operand, unsigned length)
{
    const value index = operand_scalar(self, operand);
    if (!length || !is_instruction(self) || length >= sign_bit(index->bits) ||
        range_most(value_range(index), index->bits) < length)
        return index;
    return guard_between(self, operand, GUARD_INDEX, 0, length - is_accessed(self->step->at));
}

static value form_address(analysis *self)
{
    LLVMTypeRef type = LLVMGetGEPSourceElementType(self->step->at);
    value address = operand_scalar(self, 0);
    for (unsigned i = 1; i < self->step->source_count; i++) {
        if (operand_value(self, i)->bits > 64 ||
            (i > 1 && LLVMGetTypeKind(type) == LLVMVectorTypeKind))
            return give_up(self, "this index is not modelled; use an int and an array");
        if (i > 1 && LLVMGetTypeKind(type) == LLVMStructTypeKind) {
            address =
                select_member(self, address, &type, (unsigned)operand_scalar(self, i)->numbers.low);
            continue;
        }
        const value index = index_into(self, i, i > 1 ? fixed_length(type) : 0);
        type = i > 1 ? LLVMGetElementType(type) : type;
        if (!index)
            return NULL;
        if (index->numbers.low || index->numbers.span || index->count)
            address = add_index(address, index, LLVMABISizeOfType(self->program->layout, type));
    }
    /* A constant keeps its promise to stay within bounds, and is poison if it does not. */
    for (size_t i = 0; !is_instruction(self) && i < address->count; i++)
        if (range_most(address->targets[i].offsets, 64) >
            self->items[address->targets[i].object].size)
            return give_up(self, "this address lies outside its variable; mend the index");
    return address;
}

static value choose(const analysis *self)
{
    const value condition = operand_scalar(self, 0);
    uint64_t taken;
    if (value_is_number(condition, &taken))
        return operand_value(self, taken ? 1 : 2);
    return adding_inputs(joining(operand_value(self, 1), operand_value(self, 2), NULL),
                         condition->inputs);
}

static value extract(analysis *self)
{
    LLVMValueRef at = self->step->at;
    LLVMTypeRef type = LLVMTypeOf(LLVMGetOperand(at, 0));
    const value whole = operand_value(self, 0);
    if (!is_instruction(self) || LLVMGetNumIndices(at) != 1 || self->step->bits % 8 ||
        LLVMGetTypeKind(type) != LLVMStructTypeKind)
        return unknown_result(self);
    const size_t size = self->step->bits / 8;
    byte_cell *row = cf_alloc(whole->bits / 8 + size, sizeof *row), *part = row + whole->bits / 8;
    row_fill(row, whole);
    row_cut(row, LLVMOffsetOfElement(self->program->layout, type, *LLVMGetIndices(at)), part, size);
    const value made = row_value(part, size);
    free(row);
    return made;
}

value compute(analysis *self)
{
    static const LLVMOpcode integer_ops[] = {
        [RANGE_ADD] = LLVMAdd,   [RANGE_SUB] = LLVMSub,   [RANGE_MUL] = LLVMMul,
        [RANGE_AND] = LLVMAnd,   [RANGE_OR] = LLVMOr,     [RANGE_XOR] = LLVMXor,
        [RANGE_SHL] = LLVMShl,   [RANGE_LSHR] = LLVMLShr, [RANGE_ASHR] = LLVMAShr,
        [RANGE_UDIV] = LLVMUDiv, [RANGE_UREM] = LLVMURem, [RANGE_SDIV] = LLVMSDiv,
        [RANGE_SREM] = LLVMSRem};
    const LLVMOpcode opcode = self->step->opcode;
    if (LLVMGetTypeKind(LLVMTypeOf(self->step->at)) == LLVMVectorTypeKind)
        return opcode == LLVMExtractValue ? extract(self)
                                          : give_up(self, "vectors are not modelled; use an array");
    for (range_op op = RANGE_ADD; op <= RANGE_SREM; op++)
        if (integer_ops[op] == opcode)
            return arithmetic(self, op);
    switch (opcode) {
    case LLVMGetElementPtr:
        return form_address(self);
    case LLVMPtrToInt:
        pin_locals(self, operand_scalar(self, 0));
        self->step->is_murky = true;
        return convert(self);
    case LLVMIntToPtr:
        self->step->is_murky = true;
        return convert(self);
    case LLVMZExt:
    case LLVMSExt:
    case LLVMTrunc:
        return convert(self);
    case LLVMBitCast:
        return operand_value(self, 0);
    case LLVMICmp:
        return operand_value(self, 0)->bits > 64 ? unknown_result(self) : compare(self);
    case LLVMSelect:
        return choose(self);
    case LLVMExtractValue:
        return extract(self);
    case LLVMFNeg:
    case LLVMFAdd:
    case LLVMFSub:
    case LLVMFMul:
    case LLVMFDiv:
    case LLVMFRem:
    case LLVMFCmp:
    case LLVMFPToUI:
    case LLVMFPToSI:
    case LLVMUIToFP:
    case LLVMSIToFP:
    case LLVMFPTrunc:
    case LLVMFPExt:
        if (is_instruction(self))
            return unknown_result(self);
        /* fall through */
    default:
        return give_up(self, "this operation is not modelled; write it in plain C");
    }
}
