/* Rewrites the IR so that each instruction has one meaning, which the optimiser must keep: no
 * flags, no undefined constants, no alignment, nothing that depends on the optimiser. The result is
 * both what is analysed and what runs, so a slip here can change a program but not falsify a proof.
 */
#include <llvm-c/DebugInfo.h>
#include <stdlib.h>
#include <string.h>

#include "verify/flow/analysis.h"

static void replace(LLVMValueRef old, LLVMValueRef made)
{
    if (made)
        LLVMReplaceAllUsesWith(old, made);
    LLVMInstructionEraseFromParent(old);
}

/* With zeros for what is undefined. */
static LLVMValueRef define(LLVMValueRef constant)
{
    LLVMTypeRef type = LLVMTypeOf(constant);
    if (LLVMIsUndef(constant))
        return LLVMConstNull(type);
    if (!LLVMIsAConstantStruct(constant) && !LLVMIsAConstantArray(constant))
        return constant;
    const unsigned count = (unsigned)LLVMGetNumOperands(constant);
    LLVMValueRef *parts = cf_alloc(count, sizeof(LLVMValueRef));
    for (unsigned i = 0; i < count; i++)
        parts[i] = define(LLVMGetOperand(constant, i));
    LLVMValueRef made = LLVMIsAConstantStruct(constant)
                            ? LLVMConstNamedStruct(type, parts, count)
                            : LLVMConstArray(LLVMGetElementType(type), parts, count);
    free(parts);
    return made;
}

static void drop_metadata(LLVMValueRef at)
{
    size_t count = 0;
    LLVMValueMetadataEntry *entries =
        LLVMHasMetadata(at) ? LLVMInstructionGetAllMetadataOtherThanDebugLoc(at, &count) : NULL;
    for (unsigned i = 0; i < count; i++)
        if (LLVMValueMetadataEntriesGetKind(entries, i) != 0) /* LLVM 14 lists the line too */
            LLVMSetMetadata(at, LLVMValueMetadataEntriesGetKind(entries, i), NULL);
    if (entries)
        LLVMDisposeValueMetadataEntries(entries);
}

static LLVMValueRef plain_load(LLVMBuilderRef builder, LLVMTypeRef type, LLVMValueRef address)
{
    LLVMValueRef load = LLVMBuildLoad2(builder, type, address, "");
    LLVMSetAlignment(load, 1);
    return load;
}

/* An ECU has one thread. */
static void lower_atomic(LLVMBuilderRef builder, LLVMValueRef at)
{
    static const LLVMOpcode opcodes[] = {[LLVMAtomicRMWBinOpAdd] = LLVMAdd,
                                         [LLVMAtomicRMWBinOpSub] = LLVMSub,
                                         [LLVMAtomicRMWBinOpAnd] = LLVMAnd,
                                         [LLVMAtomicRMWBinOpOr] = LLVMOr,
                                         [LLVMAtomicRMWBinOpXor] = LLVMXor};
    const LLVMAtomicRMWBinOp kind = LLVMGetAtomicRMWBinOp(at);
    if (kind != LLVMAtomicRMWBinOpXchg && (kind >= CF_COUNT(opcodes) || !opcodes[kind]))
        return;
    LLVMValueRef address = LLVMGetOperand(at, 0), given = LLVMGetOperand(at, 1);
    LLVMValueRef old = plain_load(builder, LLVMTypeOf(given), address);
    LLVMValueRef made =
        opcodes[kind] ? LLVMBuildBinOp(builder, opcodes[kind], old, given, "") : given;
    LLVMSetAlignment(LLVMBuildStore(builder, made, address), 1);
    replace(at, old);
}

static void harden_intrinsic(LLVMBuilderRef builder, LLVMValueRef call, const char *name)
{
    LLVMTypeRef type = LLVMTypeOf(call);
    LLVMValueRef first = LLVMGetOperand(call, 0);
    if (starts_with(name, "memcpy") || starts_with(name, "memmove")) {
        LLVMBuildMemMove(builder, first, 1, LLVMGetOperand(call, 1), 1, LLVMGetOperand(call, 2));
        replace(call, NULL);
    } else if (starts_with(name, "memset")) {
        LLVMBuildMemSet(builder, first, LLVMGetOperand(call, 1), LLVMGetOperand(call, 2), 1);
        replace(call, NULL);
    } else if (starts_with(name, "ctlz") || starts_with(name, "cttz") ||
               starts_with(name, "abs.")) {
        LLVMSetOperand(call, 1, LLVMConstNull(LLVMTypeOf(LLVMGetOperand(call, 1))));
    } else if (starts_with(name, "is.constant")) {
        replace(call, LLVMConstNull(type));
    } else if (starts_with(name, "objectsize")) {
        replace(call,
                LLVMIsNull(LLVMGetOperand(call, 1)) ? LLVMConstAllOnes(type) : LLVMConstNull(type));
    } else if (starts_with(name, "assume") || starts_with(name, "prefetch")) {
        replace(call, NULL);
    }
}

/* Those of a struct that is passed in memory say where the callee finds it. */
static void drop_alignments(LLVMValueRef holder, unsigned count, bool is_call)
{
    for (unsigned i = 0; i <= count; i++) {
        const unsigned kind = attribute_kind("align"), in_memory = attribute_kind("byval");
        if (is_call && !LLVMGetCallSiteEnumAttribute(holder, i, in_memory))
            LLVMRemoveCallSiteEnumAttribute(holder, i, kind);
        else if (!is_call && !LLVMGetEnumAttributeAtIndex(holder, i, in_memory))
            LLVMRemoveEnumAttributeAtIndex(holder, i, kind);
    }
}

static void harden_instruction(LLVMBuilderRef builder, LLVMValueRef at)
{
    if (LLVMIsADbgInfoIntrinsic(at))
        return;
    for (unsigned i = 0; i < (unsigned)LLVMGetNumOperands(at); i++)
        if (LLVMIsAConstant(LLVMGetOperand(at, i)))
            LLVMSetOperand(at, i, define(LLVMGetOperand(at, i)));
    drop_metadata(at);
    LLVMPositionBuilderBefore(builder, at);
    if (LLVMIsALoadInst(at) || LLVMIsAStoreInst(at)) {
        LLVMSetAlignment(at, 1);
        LLVMSetOrdering(at, LLVMAtomicOrderingNotAtomic);
    } else if (LLVMIsAGetElementPtrInst(at)) {
#if LLVM_VERSION_MAJOR >= 19
        LLVMGEPSetNoWrapFlags(at, 0);
#else
        LLVMSetIsInBounds(at, false);
#endif
    } else if (LLVMIsABinaryOperator(at)) {
        /* Made of two constants, it would be folded, and perhaps to poison. */
        LLVMValueRef blank = LLVMBuildFreeze(builder, LLVMGetOperand(at, 0), "");
        LLVMValueRef made =
            LLVMBuildBinOp(builder, LLVMGetInstructionOpcode(at), blank, LLVMGetOperand(at, 1), "");
        replace(blank, LLVMGetOperand(at, 0));
        replace(at, made);
    } else if (LLVMIsAAtomicRMWInst(at)) {
        lower_atomic(builder, at);
    } else if (LLVMIsAFenceInst(at)) {
        replace(at, NULL);
    } else if (LLVMIsAIntrinsicInst(at)) {
        harden_intrinsic(builder, at, value_name(LLVMGetCalledValue(at)) + strlen("llvm."));
    } else if (LLVMIsACallInst(at)) {
        LLVMSetTailCall(at, false);
        drop_alignments(at, LLVMGetNumArgOperands(at), true);
    }
}

static bool begins_with_phi(LLVMBasicBlockRef block)
{
    return LLVMIsAPHINode(LLVMGetFirstInstruction(block));
}

/* A loop's `a && b` is a value, where an `if` would have two branches. It gets them too, so that
 * each says something of its variables. */
static void thread_jumps(LLVMBuilderRef builder, LLVMBasicBlockRef block)
{
    LLVMValueRef phi = LLVMIsAPHINode(LLVMGetFirstInstruction(block));
    LLVMValueRef branch = phi ? LLVMIsABranchInst(LLVMGetNextInstruction(phi)) : NULL;
    if (!branch || !LLVMIsConditional(branch) || LLVMGetCondition(branch) != phi ||
        LLVMGetNextUse(LLVMGetFirstUse(phi)))
        return;
    LLVMBasicBlockRef yes = LLVMGetSuccessor(branch, 0), no = LLVMGetSuccessor(branch, 1);
    bool is_simple = !begins_with_phi(yes) && !begins_with_phi(no);
    for (unsigned i = 0; i < LLVMCountIncoming(phi); i++) {
        LLVMValueRef jump =
            LLVMIsABranchInst(LLVMGetBasicBlockTerminator(LLVMGetIncomingBlock(phi, i)));
        is_simple &=
            jump && (LLVMIsAConstantInt(LLVMGetIncomingValue(phi, i)) || !LLVMIsConditional(jump));
    }
    for (unsigned i = 0; is_simple && i < LLVMCountIncoming(phi); i++) {
        LLVMValueRef given = LLVMGetIncomingValue(phi, i);
        LLVMValueRef jump = LLVMGetBasicBlockTerminator(LLVMGetIncomingBlock(phi, i));
        for (unsigned n = 0; LLVMIsAConstantInt(given) && n < LLVMGetNumSuccessors(jump); n++)
            if (LLVMGetSuccessor(jump, n) == block)
                LLVMSetSuccessor(jump, n, LLVMIsNull(given) ? no : yes);
        if (LLVMIsAConstantInt(given))
            continue;
        LLVMPositionBuilderBefore(builder, jump);
        LLVMBuildCondBr(builder, given, yes, no);
        replace(jump, NULL);
    }
    if (is_simple)
        LLVMDeleteBasicBlock(block);
}

static void harden_function(LLVMBuilderRef builder, LLVMValueRef function)
{
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function), next; block; block = next) {
        next = LLVMGetNextBasicBlock(block);
        thread_jumps(builder, block);
    }
    for (LLVMValueRef at = function_first_instruction(function), next; at; at = next) {
        next = function_next_instruction(at);
        harden_instruction(builder, at);
    }
}

/* LLVM 14's C API shows an instruction's flags only in its text. */
static bool has_promise_left(LLVMModuleRef module)
{
    static const char *const signs[] = {" fast ",         " nnan ", " ninf ",    " nsz ",
                                        " arcp ",         " afn ",  " reassoc ", " contract ",
                                        "@llvm.fmuladd.", " nsw ",  " nuw ",     " exact ",
                                        " disjoint ",     " nneg ", " samesign "};
    LLVMModuleRef bare = LLVMCloneModule(module);
    LLVMStripModuleDebugInfo(bare);
    char *text = LLVMPrintModuleToString(bare), *rest = NULL;
    bool found = false;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        for (size_t i = 0; line[0] == ' ' && i < CF_COUNT(signs); i++)
            found |= strstr(line, signs[i]) != NULL;
    LLVMDisposeMessage(text);
    LLVMDisposeModule(bare);
    return found;
}

const char *harden(program *self)
{
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    for (EACH_GLOBAL(global, self->module))
        if (!LLVMIsDeclaration(global))
            LLVMSetInitializer(global, define(LLVMGetInitializer(global)));
    for (EACH_FUNCTION(function, self->module)) {
        if (!LLVMGetIntrinsicID(function))
            drop_alignments(function, LLVMCountParams(function), false);
        if (LLVMIsDeclaration(function) || is_runtime(function))
            continue;
        lower_frame(self, function);
        function_zero_locals(self, function);
        harden_function(builder, function);
    }
    LLVMDisposeBuilder(builder);
    wrap_entries(self);
    return has_promise_left(self->module)
               ? "fast or fused floating point is not modelled; remove its #pragma or flag"
               : NULL;
}
