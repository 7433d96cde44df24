/* LLVM's constants as cells. */
#include "verify/exec/exec.h"

size_t size_of(const prover *self, LLVMTypeRef type)
{
    return LLVMTypeIsSized(type) ? LLVMStoreSizeOfType(self->program->layout, type) : 0;
}

/* Steps from an aggregate type to that of its member. */
size_t member_offset(const prover *self, LLVMTypeRef *type, uint64_t index)
{
    LLVMTypeRef whole = *type;
    if (LLVMGetTypeKind(whole) == LLVMStructTypeKind) {
        *type = LLVMStructGetTypeAtIndex(whole, (unsigned)index);
        return LLVMOffsetOfElement(self->program->layout, whole, (unsigned)index);
    }
    *type = LLVMGetElementType(whole);
    return index * LLVMABISizeOfType(self->program->layout, *type);
}

static unsigned member_count(LLVMTypeRef type)
{
    switch (LLVMGetTypeKind(type)) {
    case LLVMStructTypeKind:
        return LLVMCountStructElementTypes(type);
    case LLVMArrayTypeKind:
        return LLVMGetArrayLength(type);
    case LLVMVectorTypeKind:
        return LLVMGetVectorSize(type);
    default:
        return 0;
    }
}

static void aggregate_cells(prover *self, LLVMValueRef constant, cell *cells)
{
    for (unsigned i = 0; i < member_count(LLVMTypeOf(constant)); i++) {
        LLVMTypeRef type = LLVMTypeOf(constant);
#if LLVM_VERSION_MAJOR >= 15
        LLVMValueRef member = LLVMGetAggregateElement(constant, i);
#else
        LLVMValueRef member = LLVMIsAConstantDataSequential(constant)
                                  ? LLVMGetElementAsConstant(constant, i)
                                  : LLVMGetOperand(constant, i);
#endif
        constant_cells(self, member, cells + member_offset(self, &type, i));
    }
}

static term real_bits(const prover *self, LLVMValueRef constant, unsigned width)
{
    LLVMTypeRef integer = LLVMIntTypeInContext(self->program->context, width);
    return term_constant(width, LLVMConstIntGetZExtValue(LLVMConstBitCast(constant, integer)));
}

void constant_cells(prover *self, LLVMValueRef constant, cell *cells)
{
    const size_t size = size_of(self, LLVMTypeOf(constant));
    const size_t *object = pointer_map_get(&self->object_of, constant);
    cells_fill_zeros(cells, size);
    if (object) {
        pointer_to_cells(self, pointer_to(self, (unsigned)*object), cells);
    } else if (LLVMIsAConstantInt(constant) && size <= 8) {
        cells_fill_data(cells, size, term_constant(64, LLVMConstIntGetZExtValue(constant)));
    } else if (LLVMIsAConstantFP(constant) && size <= 8) {
        cells_fill_data(cells, size, real_bits(self, constant, (unsigned)size * 8));
    } else if (LLVMIsAConstantPointerNull(constant)) {
        pointer_to_cells(self, pointer_to(self, MARK_DATA), cells);
    } else if (LLVMIsUndef(constant)) {
        /* Unlike an unset byte, poison spoils all that is later copied along with it. */
        if (LLVMIsPoison(constant) && member_count(LLVMTypeOf(constant)) == 0)
            demand(self, FAULT_BEHAVIOUR, term_truth(false),
                   "this constant is undefined; look for a shift, division or conversion that is "
                   "out of range");
        for (size_t i = 0; i < size; i++)
            cells[i] = cell_unset();
    } else if (LLVMIsAConstantExpr(constant)) {
        evaluate(self, constant, LLVMGetConstOpcode(constant), cells);
    } else if (LLVMIsAGlobalVariable(constant)) {
        forbid(self, FAULT_UNMODELLED,
               "'%s' is defined outside the proof; add its source file, or pass its value in",
               value_name(constant));
    } else if (LLVMIsNull(constant)) {
        return;
    } else if (member_count(LLVMTypeOf(constant)) > 0) {
        aggregate_cells(self, constant, cells);
    } else {
        forbid(self, FAULT_UNMODELLED,
               "this kind of constant is not modelled; use numbers of at most 64 bits");
    }
}

const cell *operand(prover *self, LLVMValueRef value)
{
    if (!LLVMIsAConstant(value))
        return self->frame->registers + *pointer_map_get(&self->frame->graph->register_of, value);
    const size_t *known = pointer_map_get(&self->constant_of, value);
    if (known)
        return self->constants.items[*known];
    const size_t obligations = self->obligations.count;
    cell *cells = CF_ARENA_NEW(&self->arena, cell, size_of(self, LLVMTypeOf(value)));
    constant_cells(self, value, cells);
    if (self->obligations.count == obligations && self->now.condition) {
        pointer_map_put(&self->constant_of, value, self->constants.count);
        LIST_ADD(self->constants, cells);
    }
    return cells;
}
