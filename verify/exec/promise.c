/* Promises to the optimiser that stay in the object's IR. Where one is false, the code that runs
 * need not be the code that was proved. LLVM 14's C API shows an instruction's flags only in its
 * text. */
#include <string.h>

#include "verify/exec/exec.h"

typedef enum { NO_PROMISE, FAST_REALS, NO_SIGNED_WRAP, NO_REMAINDER, OTHER_PROMISE } promise;

static const struct {
    const char *text;
    promise kind;
} signs[] = {
    {" fast ", FAST_REALS},           {" nnan ", FAST_REALS},
    {" ninf ", FAST_REALS},           {" nsz ", FAST_REALS},
    {" arcp ", FAST_REALS},           {" afn ", FAST_REALS},
    {" reassoc ", FAST_REALS},        {" contract ", FAST_REALS},
    {" @llvm.fmuladd.", FAST_REALS},  {" sub nsw ", NO_SIGNED_WRAP},
    {" sdiv exact ", NO_REMAINDER},   {" nsw ", OTHER_PROMISE},
    {" nuw ", OTHER_PROMISE},         {" exact ", OTHER_PROMISE},
    {" [ \"align\"(", OTHER_PROMISE}, {" [ \"separate_storage\"(", OTHER_PROMISE},
};

static promise first_promise(LLVMValueRef value)
{
    char *text = LLVMPrintValueToString(value);
    size_t i = 0;
    while (i < CF_COUNT(signs) && !strstr(text, signs[i].text))
        i++;
    LLVMDisposeMessage(text);
    return i < CF_COUNT(signs) ? signs[i].kind : NO_PROMISE;
}

/* Printing is slow, and most functions promise nothing. */
void find_promises(prover *self, LLVMValueRef function)
{
    if (first_promise(function) == NO_PROMISE)
        return;
    for (EACH_INSTRUCTION(at, function)) {
        const bool may_promise = LLVMIsABinaryOperator(at) || LLVMIsAUnaryOperator(at) ||
                                 LLVMIsAFCmpInst(at) || LLVMIsASelectInst(at) ||
                                 (LLVMIsACallInst(at) && !LLVMIsADbgInfoIntrinsic(at));
        if (may_promise)
            pointer_map_put(&self->promise_of, at, first_promise(at));
    }
}

static term difference_fits(term a, term b)
{
    const term result = term_binary(OP_SUB, a, b);
    const term wraps = term_and(term_binary(OP_XOR, a, b), term_binary(OP_XOR, a, result));
    return term_not(term_extract(wraps, wraps->width - 1, 1));
}

/* With -fwrapv, only __builtin_abs promises not to wrap, and only a difference of pointers to
 * leave no remainder. */
void demand_promise(prover *self, LLVMValueRef instruction)
{
    const size_t *made = pointer_map_get(&self->promise_of, instruction);
    if (!made || *made == NO_PROMISE)
        return;
    if (*made == FAST_REALS || *made == OTHER_PROMISE) {
        forbid(self, FAULT_UNMODELLED, "%s",
               *made == FAST_REALS
                   ? "fast or fused floating point is not modelled; remove its #pragma or flag"
                   : "this tells the optimiser something that is not checked; write it in plain C");
        return;
    }
    const term a = argument_data(self, instruction, 0), b = argument_data(self, instruction, 1);
    if (*made == NO_SIGNED_WRAP)
        demand(self, FAULT_BEHAVIOUR, difference_fits(a, b),
               "this is undefined for the least integer; test for that first");
    else
        demand(self, FAULT_MEMORY, term_is(term_binary(OP_SREM, a, b), 0),
               "these pointers are not a whole number of items apart; subtract them as char *");
}

/* Within one object, alignment decides the low bits of a difference of pointers. */
void demand_aligned(prover *self, LLVMValueRef call, LLVMValueRef callee, LLVMAttributeIndex index,
                    const cell *cells)
{
    const unsigned kind = attribute_kind("align");
    LLVMAttributeRef claims[] = {LLVMGetCallSiteEnumAttribute(call, index, kind),
                                 LLVMGetEnumAttributeAtIndex(callee, index, kind)};
    for (size_t i = 0; i < CF_COUNT(claims); i++) {
        if (!claims[i])
            continue;
        const term offset = cells_word(cells, self->program->pointer_size);
        const term low = term_constant(offset->width, LLVMGetEnumAttributeValue(claims[i]) - 1);
        demand(self, FAULT_MEMORY, term_is(term_and(offset, low), 0),
               "a pointer here is less aligned than the declaration of %s says",
               value_name(callee));
    }
}
