/* The instructions that move values. */
#include <string.h>

#include "verify/exec/exec.h"

/* 0 unless it is a number or a pointer that fits a term. */
static unsigned width_of(const prover *self, LLVMTypeRef type)
{
    switch (LLVMGetTypeKind(type)) {
    case LLVMIntegerTypeKind:
        return LLVMGetIntTypeWidth(type) <= 64 ? LLVMGetIntTypeWidth(type) : 0;
    case LLVMFloatTypeKind:
    case LLVMDoubleTypeKind:
    case LLVMPointerTypeKind:
        return (unsigned)size_of(self, type) * 8;
    default:
        return 0;
    }
}

static bool is_modelled(prover *self, LLVMTypeRef type)
{
    if (width_of(self, type) == 0)
        forbid(self, FAULT_UNMODELLED,
               "arithmetic on this type is not modelled; use float, double or integers of at most "
               "64 bits");
    return self->now.condition;
}

term operand_data(prover *self, LLVMValueRef value)
{
    LLVMTypeRef type = LLVMTypeOf(value);
    const unsigned width = width_of(self, type);
    if (!is_modelled(self, type))
        return term_constant(width ? width : 64, 0);
    return term_resize(data_of(self, operand(self, value), size_of(self, type)), width);
}

term argument_data(prover *self, LLVMValueRef user, unsigned index)
{
    return operand_data(self, LLVMGetOperand(user, index));
}

pointer argument_pointer(prover *self, LLVMValueRef user, unsigned index)
{
    LLVMTypeRef type = LLVMTypeOf(LLVMGetOperand(user, index));
    if (size_of(self, type) == self->program->pointer_size &&
        (LLVMGetTypeKind(type) != LLVMPointerTypeKind || LLVMGetPointerAddressSpace(type) == 0))
        return pointer_of(self, operand(self, LLVMGetOperand(user, index)));
    forbid(self, FAULT_UNMODELLED, "this kind of pointer is not modelled");
    return pointer_to(self, MARK_DATA);
}

void set_result(prover *self, LLVMValueRef value, cell *result, term word)
{
    LLVMTypeRef type = LLVMTypeOf(value);
    if (LLVMTypeIsSized(type) && is_modelled(self, type))
        cells_fill_data(result, size_of(self, type), term_resize(word, width_of(self, type)));
}

static bool has_metadata(const prover *self, LLVMValueRef instruction, const char *kind)
{
    return LLVMHasMetadata(instruction) &&
           LLVMGetMetadata(instruction, LLVMGetMDKindIDInContext(self->program->context, kind,
                                                                 (unsigned)strlen(kind)));
}

bool is_automatic_zeroing(const prover *self, LLVMValueRef instruction)
{
    return !self->one_level && has_metadata(self, instruction, "annotation");
}

static pointer accessed_address(prover *self, LLVMValueRef access, unsigned index)
{
    const pointer address = argument_pointer(self, access, index);
    if (LLVMGetVolatile(access) || LLVMGetOrdering(access) != LLVMAtomicOrderingNotAtomic)
        demand_private(self, address);
    return address;
}

/* A struct that is returned in registers keeps only its members. */
static void unset_padding(const prover *self, LLVMTypeRef whole, cell *cells)
{
    const unsigned count = LLVMCountStructElementTypes(whole);
    for (size_t i = 0, end = 0; i <= count; i++) {
        LLVMTypeRef member = whole;
        const size_t start = i < count ? member_offset(self, &member, i) : size_of(self, whole);
        for (; end < start; end++)
            cells[end].mark = cell_unset().mark;
        end = start + size_of(self, member);
    }
}

static void run_load(prover *self, LLVMValueRef value, cell *result, size_t size)
{
    LLVMTypeRef type = LLVMTypeOf(value);
    load(self, accessed_address(self, value, 0), result, size);
    if (LLVMGetTypeKind(type) == LLVMStructTypeKind)
        unset_padding(self, type, result);
    /* The optimiser takes it that the bits above a narrow integer are 0. */
    const unsigned width = width_of(self, type);
    if (width % 8)
        demand(self, FAULT_MEMORY, term_at_most(data_of(self, result, size), width_mask(width)),
               "this integer of %u bits has higher bits set; read it as a wider type", width);
    /* And that a bool is 0 or 1. */
    if (has_metadata(self, value, "range") && size == 1) {
        const term byte = data_of(self, result, 1);
        cells_fill_data(result, 1,
                        demand_defined(self, term_at_most(byte, 1), byte,
                                       "this bool is neither 0 nor 1; convert with != 0"));
    }
}

static void run_store(prover *self, LLVMValueRef value)
{
    LLVMValueRef stored = LLVMGetOperand(value, 0);
    LLVMTypeRef type = LLVMTypeOf(stored);
    if (is_automatic_zeroing(self, value))
        stored = LLVMGetUndef(type);
    save(self, accessed_address(self, value, 1), operand(self, stored), size_of(self, type));
}

static void run_alloca(prover *self, LLVMValueRef value, cell *result)
{
    LLVMValueRef count = LLVMGetOperand(value, 0);
    if (!LLVMIsAConstantInt(count) || LLVMConstIntGetZExtValue(count) != 1 ||
        graph_index(self->frame->graph, LLVMGetInstructionParent(value)) != 0) {
        forbid(self, FAULT_UNMODELLED, "a variable-length array is not modelled; fix its length");
        return;
    }
    const size_t size = LLVMABISizeOfType(self->program->layout, LLVMGetAllocatedType(value));
    pointer_to_cells(self, pointer_to(self, object_new(self, size, value, NULL)), result);
}

/* Where a member of a struct or array in a register begins. */
static size_t member_position(const prover *self, LLVMValueRef value)
{
    LLVMTypeRef type = LLVMTypeOf(LLVMGetOperand(value, 0));
    size_t offset = 0;
    for (unsigned i = 0; i < LLVMGetNumIndices(value); i++)
        offset += member_offset(self, &type, LLVMGetIndices(value)[i]);
    return offset;
}

/* Calling conventions pass small structs through these casts, seals and padding included. So too
 * a bool, which in an entry point has no value yet. */
static bool move_bytes(prover *self, LLVMValueRef value, cell *result, size_t size)
{
    LLVMValueRef from = LLVMGetOperand(value, 0);
    const size_t from_size = size_of(self, LLVMTypeOf(from));
    const unsigned from_width = width_of(self, LLVMTypeOf(from));
    if ((from_width != from_size * 8 && from_width != 1) ||
        width_of(self, LLVMTypeOf(value)) != size * 8)
        return false;
    const cell *cells = operand(self, from);
    const cell plain = cell_unset();
    bool is_data = true;
    for (size_t i = 0; i < from_size; i++)
        is_data &= is_value(cells[i].mark, MARK_DATA) && cells[i].seals[0] == plain.seals[0];
    if (is_data)
        return false;
    cells_fill_data(result, size, term_constant(8, 0));
    memcpy(result, cells, (size < from_size ? size : from_size) * sizeof(cell));
    return true;
}

static void copy_operand(prover *self, LLVMValueRef value, unsigned index, cell *result,
                         size_t size)
{
    LLVMValueRef from = LLVMGetOperand(value, index);
    if (size_of(self, LLVMTypeOf(from)) == size)
        memcpy(result, operand(self, from), size * sizeof(cell));
    else
        forbid(self, FAULT_UNMODELLED, "an address is used as a number, which is not modelled");
}

static void refuse(prover *self, LLVMValueRef value, LLVMOpcode opcode)
{
    if (opcode == LLVMIntToPtr) {
        forbid(self, FAULT_UNMODELLED,
               "a cast from an integer to a pointer is not modelled; keep it a pointer, and do "
               "hardware access outside the proved code");
        return;
    }
    char *text = LLVMPrintValueToString(value);
    const char *start = strstr(text, "= ") ? strstr(text, "= ") + 2 : text + strspn(text, " ");
    forbid(self, FAULT_UNMODELLED, "the operation '%.*s' is not modelled; write it in plain C",
           (int)strcspn(start, " "), start);
    LLVMDisposeMessage(text);
}

static bool evaluate_move(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result,
                          size_t size)
{
    switch (opcode) {
    case LLVMBitCast:
    case LLVMPtrToInt:
        copy_operand(self, value, 0, result, size);
        return true;
    case LLVMTrunc:
    case LLVMZExt:
        return move_bytes(self, value, result, size);
    case LLVMSelect:
        copy_operand(self, value, 2, result, size);
        cells_blend(result, argument_data(self, value, 0), operand(self, LLVMGetOperand(value, 1)),
                    size);
        return true;
    case LLVMExtractValue:
        memcpy(result, operand(self, LLVMGetOperand(value, 0)) + member_position(self, value),
               size * sizeof(cell));
        return true;
    case LLVMInsertValue:
        copy_operand(self, value, 0, result, size);
        copy_operand(self, value, 1, result + member_position(self, value),
                     size_of(self, LLVMTypeOf(LLVMGetOperand(value, 1))));
        return true;
    default:
        return false;
    }
}

void evaluate(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result)
{
    const size_t size = size_of(self, LLVMTypeOf(value));
    if (opcode == LLVMLoad)
        run_load(self, value, result, size);
    else if (opcode == LLVMStore)
        run_store(self, value);
    else if (opcode == LLVMAlloca)
        run_alloca(self, value, result);
    else if (!evaluate_address(self, value, opcode, result) &&
             !evaluate_move(self, value, opcode, result, size) &&
             !evaluate_arithmetic(self, value, opcode, result))
        refuse(self, value, opcode);
}
