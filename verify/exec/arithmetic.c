/* The instructions that compute. Signed integers wrap, as clients are compiled with -fwrapv. */
#include <string.h>

#include "verify/exec/exec.h"

term compare_integers(LLVMIntPredicate predicate, term a, term b)
{
    const term_op less = predicate >= LLVMIntSGT ? OP_SLT : OP_ULT;
    switch (predicate) {
    case LLVMIntEQ:
        return term_eq(a, b);
    case LLVMIntNE:
        return term_not(term_eq(a, b));
    case LLVMIntULT:
    case LLVMIntSLT:
        return term_binary(less, a, b);
    case LLVMIntUGT:
    case LLVMIntSGT:
        return term_binary(less, b, a);
    case LLVMIntUGE:
    case LLVMIntSGE:
        return term_not(term_binary(less, a, b));
    default:
        return term_not(term_binary(less, b, a));
    }
}

term absolute_value(prover *self, term value, term must_fit)
{
    const term zero = term_constant(value->width, 0);
    const term size =
        term_ite(term_binary(OP_SLT, value, zero), term_binary(OP_SUB, zero, value), value);
    return demand_defined(self, term_implies(must_fit, term_not(term_is_least(value))), size,
                          "this is undefined for the least integer; test for that first");
}

term real_function(const char *name, unsigned width, term a, term b)
{
    return term_apply(name, FROM_FLOAT, width, (term[3]){a, b, NULL});
}

/* A predicate's four bits accept equal, greater, less and unordered operands. */
static term compare_reals(unsigned predicate, term a, term b)
{
    if (predicate & LLVMRealUNO)
        return term_not(compare_reals(~predicate & LLVMRealORD, a, b));
    term holds = term_truth(false);
    if (predicate & LLVMRealOEQ)
        holds = real_function("==", 1, a, b);
    if (predicate & LLVMRealOGT)
        holds = term_or(holds, real_function("<", 1, b, a));
    return predicate & LLVMRealOLT ? term_or(holds, real_function("<", 1, a, b)) : holds;
}

/* Setting a bit-field loads its neighbours and masks them. Those that are unset become junk. */
static term masked_operand(prover *self, LLVMValueRef value)
{
    LLVMValueRef loaded = LLVMGetOperand(value, 0);
    const size_t size = size_of(self, LLVMTypeOf(loaded));
    if (!LLVMIsALoadInst(loaded) || !LLVMIsAConstantInt(LLVMGetOperand(value, 1)) || size > 8)
        return operand_data(self, loaded);
    cell cells[8], junk;
    memcpy(cells, operand(self, loaded), size * sizeof(cell));
    for (size_t i = 0; i < size; i++) {
        const term unset = term_is(cells[i].mark, MARK_UNSET);
        if (is_value(unset, 0))
            continue;
        cells_fill_data(&junk, 1,
                        term_fresh(8, (term_variable){"uninitialised bits", .origin = FROM_JUNK}));
        memcpy(junk.seals, cells[i].seals, sizeof junk.seals);
        cells_blend(&cells[i], unset, &junk, 1);
    }
    return term_resize(data_of(self, cells, size), LLVMGetIntTypeWidth(LLVMTypeOf(loaded)));
}

static term compute_integer(prover *self, term_op op, term a, term b)
{
    term value = term_binary(op, a, b);
    if (op == OP_SHL || op == OP_LSHR || op == OP_ASHR)
        return demand_defined(self, term_at_most(b, a->width - 1), value,
                              "this can shift by %u bits or more, which is undefined; limit the "
                              "count",
                              a->width);
    if (op == OP_UDIV || op == OP_SDIV || op == OP_UREM || op == OP_SREM)
        value = demand_defined(self, term_not(term_is(b, 0)), value,
                               "this can divide by zero; test the divisor first");
    if (op != OP_SDIV && op != OP_SREM)
        return value;
    const term overflows = term_and(term_is_least(a), term_is(b, width_mask(b->width)));
    return demand_defined(
        self, term_not(overflows), value,
        "this can divide the least integer by -1, which overflows; test for that first");
}

static term compute_binary(prover *self, LLVMValueRef value, LLVMOpcode opcode)
{
    static const term_op integers[LLVMXor + 1] = {
        [LLVMAdd] = OP_ADD,   [LLVMSub] = OP_SUB,   [LLVMMul] = OP_MUL,   [LLVMUDiv] = OP_UDIV,
        [LLVMSDiv] = OP_SDIV, [LLVMURem] = OP_UREM, [LLVMSRem] = OP_SREM, [LLVMShl] = OP_SHL,
        [LLVMLShr] = OP_LSHR, [LLVMAShr] = OP_ASHR, [LLVMAnd] = OP_AND,   [LLVMOr] = OP_OR,
        [LLVMXor] = OP_XOR};
    static const char *const reals[LLVMXor + 1] = {
        [LLVMFAdd] = "+", [LLVMFSub] = "-", [LLVMFMul] = "*", [LLVMFDiv] = "/"};
    const term a = opcode == LLVMAnd ? masked_operand(self, value) : argument_data(self, value, 0);
    const term b = argument_data(self, value, 1);
    if (opcode == LLVMFRem)
        return term_apply("fmod", FROM_LIBM, a->width, (term[3]){a, b, NULL});
    if (reals[opcode])
        return real_function(reals[opcode], a->width, a, b);
    return compute_integer(self, integers[opcode], a, b);
}

static term convert(prover *self, LLVMValueRef value, LLVMOpcode opcode)
{
    static const char *const names[] = {
        [LLVMFPToUI] = "to unsigned", [LLVMFPToSI] = "to signed", [LLVMUIToFP] = "from unsigned",
        [LLVMSIToFP] = "from signed", [LLVMFPTrunc] = "to real",  [LLVMFPExt] = "to real"};
    const term a = argument_data(self, value, 0);
    const uint64_t width = LLVMSizeOfTypeInBits(self->program->layout, LLVMTypeOf(value));
    if (width > 64 || opcode == LLVMTrunc || opcode == LLVMZExt)
        return a; /* set_result resizes it, or refuses its type */
    if (opcode == LLVMSExt)
        return term_resize_signed(a, (unsigned)width);
    return real_function(names[opcode], (unsigned)width, a, NULL);
}

static term compute(prover *self, LLVMValueRef value, LLVMOpcode opcode)
{
    if (opcode >= LLVMAdd && opcode <= LLVMXor)
        return compute_binary(self, value, opcode);
    if (opcode >= LLVMTrunc && opcode <= LLVMFPExt)
        return convert(self, value, opcode);
    if (opcode != LLVMFNeg && opcode != LLVMICmp && opcode != LLVMFCmp)
        return NULL;
    const term a = argument_data(self, value, 0);
    if (opcode == LLVMFNeg)
        return term_binary(OP_XOR, a, term_constant(a->width, width_mask(a->width) / 2 + 1));
    const term b = argument_data(self, value, 1);
    return opcode == LLVMICmp ? compare_integers(LLVMGetICmpPredicate(value), a, b)
                              : compare_reals(LLVMGetFCmpPredicate(value), a, b);
}

bool evaluate_arithmetic(prover *self, LLVMValueRef value, LLVMOpcode opcode, cell *result)
{
    const term word = compute(self, value, opcode);
    if (word)
        set_result(self, value, result, word);
    return word;
}
