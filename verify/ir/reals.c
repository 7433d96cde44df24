/* The proof takes each operation on reals for a function of its operands. Where IEEE 754 leaves a
 * result open, the optimiser's can differ from the processor's, and a secret could choose which of
 * the two works it out. So this closes what is open. */
#include <math.h>
#include <string.h>

#include "verify/ir/program.h"

static void hide_operand(LLVMBuilderRef builder, LLVMValueRef at, unsigned index)
{
    LLVMValueRef operand = LLVMGetOperand(at, index);
    LLVMValueRef function = LLVMGetBasicBlockParent(LLVMGetInstructionParent(at));
    LLVMPositionBuilderBefore(builder, function_first_instruction(function));
    LLVMValueRef slot = LLVMBuildAlloca(builder, LLVMTypeOf(operand), "");
    LLVMPositionBuilderBefore(builder, at);
    LLVMBuildStore(builder, operand, slot);
    LLVMValueRef hidden = LLVMBuildLoad2(builder, LLVMTypeOf(operand), slot, "");
    LLVMSetVolatile(hidden, true);
    LLVMSetOperand(at, index, hidden);
}

/* A real that does not fit its integer gives poison. Frozen, that is the processor's number. */
static void freeze(LLVMBuilderRef builder, LLVMValueRef value)
{
    hide_operand(builder, value, 0);
    LLVMPositionBuilderBefore(builder, LLVMGetNextInstruction(value));
    LLVMValueRef frozen = LLVMBuildFreeze(builder, value, "");
    LLVMReplaceAllUsesWith(value, frozen);
    LLVMSetOperand(frozen, 0, value);
}

static bool is_arithmetic(LLVMValueRef at)
{
    const LLVMOpcode opcode = LLVMGetInstructionOpcode(at);
    return opcode == LLVMFAdd || opcode == LLVMFSub || opcode == LLVMFMul || opcode == LLVMFDiv ||
           opcode == LLVMFRem || opcode == LLVMFPTrunc || opcode == LLVMFPExt;
}

static bool is_truncation(LLVMValueRef at)
{
    return LLVMIsAFPToSIInst(at) || LLVMIsAFPToUIInst(at);
}

/* fabs and copysign only move bits. */
static bool calls_math(LLVMValueRef at)
{
    LLVMValueRef callee = LLVMIsACallInst(at) ? LLVMIsAFunction(LLVMGetCalledValue(at)) : NULL;
    if (!callee || !LLVMIsDeclaration(callee))
        return false;
    const char *name = value_name(callee) + (LLVMGetIntrinsicID(callee) ? strlen("llvm.") : 0);
    char kind[32];
    snprintf(kind, sizeof kind, "%.*s", (int)strcspn(name, "."), name);
    return (libc_is_pure_math(kind) || is_one_of(kind, MATH_INTRINSICS)) &&
           !is_one_of(kind, "fabs fabsf copysign copysignf");
}

static bool shows_bits_of_a_nan(LLVMValueRef value)
{
    const LLVMTypeKind kind = LLVMGetTypeKind(LLVMTypeOf(value));
    if (kind != LLVMFloatTypeKind && kind != LLVMDoubleTypeKind)
        return false;
    for (LLVMUseRef use = LLVMGetFirstUse(value); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        if (!is_arithmetic(user) && !is_truncation(user) && !LLVMIsAFCmpInst(user))
            return true;
    }
    return false;
}

static void make_nans_alike(LLVMBuilderRef builder, LLVMValueRef value)
{
    LLVMPositionBuilderBefore(builder, LLVMGetNextInstruction(value));
    LLVMValueRef is_nan = LLVMBuildFCmp(builder, LLVMRealUNO, value, value, "");
    LLVMValueRef alike =
        LLVMBuildSelect(builder, is_nan, LLVMConstReal(LLVMTypeOf(value), NAN), value, "");
    LLVMReplaceAllUsesWith(value, alike);
    LLVMSetOperand(is_nan, 0, value);
    LLVMSetOperand(is_nan, 1, value);
    LLVMSetOperand(alike, 2, value);
}

void program_settle_reals(const program *self, LLVMValueRef function)
{
    const bool has_secrets = !job_is_at_one_label(self->job);
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    for (EACH_INSTRUCTION(at, function)) {
        if (is_truncation(at))
            freeze(builder, at);
        if (!has_secrets)
            continue;
        const bool is_call = calls_math(at);
        for (unsigned i = 0; is_call && i < LLVMGetNumArgOperands(at); i++)
            hide_operand(builder, at, i);
        if ((is_call || is_arithmetic(at)) && shows_bits_of_a_nan(at))
            make_nans_alike(builder, at);
    }
    LLVMDisposeBuilder(builder);
}
