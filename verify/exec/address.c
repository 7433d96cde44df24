/* The instructions that form, compare and subtract addresses. */
#include "verify/exec/exec.h"

enum { MARGIN = 256 };

static bool is_dereferenced(LLVMValueRef address)
{
    for (LLVMUseRef use = LLVMGetFirstUse(address); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        if (LLVMIsALoadInst(user) || (LLVMIsAStoreInst(user) && LLVMGetOperand(user, 1) == address))
            return true;
        if (LLVMIsAGetElementPtrInst(user) && LLVMGetNumOperands(user) > 2 && is_dereferenced(user))
            return true;
    }
    return false;
}

/* An index must stay within its own array, even inside a larger object. Cutting it to that range
 * then changes no correct run, and leaves few offsets to try. */
static term bound_index(prover *self, LLVMValueRef address, LLVMTypeRef array, term index)
{
    const unsigned length =
        LLVMGetTypeKind(array) == LLVMArrayTypeKind ? LLVMGetArrayLength(array) : 0;
    if (length == 0 || !LLVMIsAInstruction(address))
        return index;
    const uint64_t last = is_dereferenced(address) ? length - 1 : length;
    obligation *added =
        demand(self, FAULT_MEMORY, term_at_most(index, last),
               "this is out of bounds: the array has %u items, and the index can be", length);
    if (added)
        added->shown = index;
    return term_binary(OP_MIN, index, term_constant(index->width, last));
}

/* The optimiser takes it that a struct begins in the object that holds its member. */
static pointer member_address(prover *self, LLVMValueRef value, pointer whole, size_t offset)
{
    const pointer member = pointer_add(whole, offset);
    if (offset == 0 || !LLVMIsAInstruction(value))
        return member;
    size_t most;
    /* An access checks the member itself, and says more about what is wrong. */
    demand(self, FAULT_MEMORY,
           is_dereferenced(value)
               ? term_at_most(whole.offset, width_mask(whole.offset->width) - offset)
               : span_is_inside(self, whole, term_constant(64, offset), &most),
           "this names a member of a struct that is null, gone or outside its object");
    return member;
}

static void form_address(prover *self, LLVMValueRef value, cell *result)
{
    pointer address = argument_pointer(self, value, 0);
    const unsigned width = address.offset->width;
    LLVMTypeRef type = LLVMGetGEPSourceElementType(value);
    for (unsigned i = 1; i < (unsigned)LLVMGetNumOperands(value) && self->now.condition; i++) {
        term index = term_resize_signed(argument_data(self, value, i), width);
        if (i > 1 && LLVMGetTypeKind(type) == LLVMStructTypeKind) {
            address =
                member_address(self, value, address, member_offset(self, &type, index->value));
            continue;
        }
        if (i > 1) {
            index = bound_index(self, value, type, index);
            type = LLVMGetElementType(type);
        }
        const term stride = term_constant(width, LLVMABISizeOfType(self->program->layout, type));
        address.offset = term_binary(OP_ADD, address.offset, term_binary(OP_MUL, index, stride));
    }
    pointer_to_cells(self, address, result);
}

/* The offset, moved up so that a pointer just before its array does not wrap. */
static term position(prover *self, pointer value)
{
    const term moved = pointer_add(value, MARGIN).offset;
    const term far = term_constant(moved->width, width_mask(moved->width) / 4);
    demand(self, FAULT_MEMORY,
           term_at_most(moved, far->value < STORE_SIZE ? far->value : STORE_SIZE),
           "this compares a pointer that is far outside its object");
    return moved;
}

static term is_null(pointer value)
{
    return term_and(term_is(value.mark, MARK_DATA), term_is(value.offset, 0));
}

static term compare_pointers(prover *self, LLVMValueRef value)
{
    const pointer a = argument_pointer(self, value, 0), b = argument_pointer(self, value, 1);
    const LLVMIntPredicate predicate = LLVMGetICmpPredicate(value);
    const term related = term_eq(a.mark, b.mark);
    const term x = position(self, a), y = position(self, b);
    if (predicate != LLVMIntEQ && predicate != LLVMIntNE) {
        demand(self, FAULT_MEMORY, related, "this orders pointers to different objects");
        return compare_integers(predicate, x, y);
    }
    const term one = term_constant(64, 1);
    size_t most;
    const term inside =
        term_and(span_is_inside(self, a, one, &most), span_is_inside(self, b, one, &most));
    const term apart = term_or(term_or(is_null(a), is_null(b)), inside);
    demand(self, FAULT_UNMODELLED, term_or(related, apart),
           "whether these pointers are equal depends on where their objects lie; compare indices");
    const term same = term_and(related, term_eq(a.offset, b.offset));
    return predicate == LLVMIntEQ ? same : term_not(same);
}

static bool is_address_difference(LLVMValueRef value)
{
    for (unsigned i = 0; i < 2; i++) {
        LLVMValueRef side = LLVMGetOperand(value, i);
        if (!LLVMIsAPtrToIntInst(side) &&
            !(LLVMIsAConstantExpr(side) && LLVMGetConstOpcode(side) == LLVMPtrToInt))
            return false;
    }
    return true;
}

static term subtract_pointers(prover *self, LLVMValueRef value)
{
    const pointer a = argument_pointer(self, value, 0), b = argument_pointer(self, value, 1);
    demand(self, FAULT_MEMORY, term_eq(a.mark, b.mark),
           "this subtracts pointers to different objects");
    return term_binary(OP_SUB, a.offset, b.offset);
}

bool evaluate_address(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result)
{
    if (opcode == LLVMGetElementPtr)
        form_address(self, value, result);
    else if (opcode == LLVMICmp &&
             LLVMGetTypeKind(LLVMTypeOf(LLVMGetOperand(value, 0))) == LLVMPointerTypeKind)
        set_result(self, value, result, compare_pointers(self, value));
    else if (opcode == LLVMSub && is_address_difference(value))
        set_result(self, value, result, subtract_pointers(self, value));
    else
        return false;
    return true;
}
