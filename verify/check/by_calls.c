/* The proof of an ECU at one label from its calls alone, whatever its loops. */
#include <string.h>

#include "ifc/label.h"
#include "verify/check/check.h"

static bool is_always_writable(const job_ecu *ecu, const job_message *message, outcome *result)
{
    if (ifc_can_flow(ecu->label, message->label))
        return true;
    for (size_t phase = 0; phase < json_array_size(ecu->phases); phase++) {
        const job_release *at = message->releases, *end = at + message->release_count;
        while (at < end &&
               !(ifc_can_flow(ecu->label, at->from) && job_release_covers_phase(at, phase)))
            at++;
        if (at == end)
            return false;
        outcome_rely_on(result, at->number);
    }
    return true;
}

/* As declared, which program_screen has checked. */
static bool is_plain_call(LLVMUseRef use, LLVMValueRef function)
{
    LLVMValueRef call = LLVMIsACallInst(LLVMGetUser(use));
    return call && use == LLVMGetOperandUse(call, (unsigned)LLVMGetNumOperands(call) - 1) &&
           LLVMGetCalledFunctionType(call) == LLVMGlobalGetValueType(function) &&
           LLVMGetInstructionCallConv(call) == LLVMGetFunctionCallConv(function);
}

/* Whether every use of the function is a call that succeeds, whenever it is made. */
static bool always_succeeds(const job_ecu *ecu, LLVMValueRef function, outcome *result)
{
    for (LLVMUseRef use = LLVMGetFirstUse(function); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef call = LLVMGetUser(use);
        if (!is_plain_call(use, function) || !LLVMIsAConstantInt(LLVMGetOperand(call, 1)))
            return false;
        const uint64_t number = LLVMConstIntGetZExtValue(LLVMGetOperand(call, 1));
        const job_message *message = number < ecu->message_count ? &ecu->messages[number] : NULL;
        if (!message || !message->name)
            return false;
        if (strstr(value_name(function), "write") ? !is_always_writable(ecu, message, result)
                                                  : !ifc_can_flow(message->label, ecu->clearance))
            return false;
    }
    return true;
}

static bool may_send_anything(const job_ecu *ecu, outcome *result)
{
    for (size_t i = 0; i < ecu->message_count; i++)
        if (ecu->messages[i].name && !is_always_writable(ecu, &ecu->messages[i], result))
            return false;
    return ifc_can_flow(ecu->label, ecu->default_label);
}

static bool is_harmless_intrinsic(const char *name)
{
    char kind[32];
    snprintf(kind, sizeof kind, "%.*s", (int)strcspn(name, "."), name);
    return libc_is_private(kind) || is_one_of(kind, MATH_INTRINSICS) ||
           strstr(name, ".with.overflow.") || starts_with(name, "is.fpclass") ||
           is_one_of(kind, "dbg expect bswap bitreverse fshl fshr ctpop ctlz cttz smin smax umin "
                           "umax stacksave stackrestore va_start va_end va_copy");
}

static bool is_harmless(const job_ecu *ecu, LLVMValueRef function, outcome *result)
{
    const char *name = value_name(function);
    if (!LLVMIsDeclaration(function) || !LLVMGetFirstUse(function))
        return true;
    if (LLVMGetIntrinsicID(function))
        return is_harmless_intrinsic(name + strlen("llvm."));
    if (is_one_of(name,
                  "cf_ecu_read_bytes cf_ecu_read_fields cf_ecu_write_bytes cf_ecu_write_fields"))
        return always_succeeds(ecu, function, result);
    if (is_one_of(name, "cf_ecu_send cf_ecu_send_frame"))
        return may_send_anything(ecu, result);
    return libc_is_private(name) ||
           is_one_of(name,
                     "cf_ecu_time_ns cf_ecu_phase cf_ecu_record_frame cf_ecu_self cf_ecu_wait "
                     "clock clock_gettime gettimeofday time nanosleep sleep usleep");
}

static bool invents_pointer(LLVMValueRef value)
{
    if (LLVMIsAIntToPtrInst(value) ||
        (LLVMIsAConstantExpr(value) && LLVMGetConstOpcode(value) == LLVMIntToPtr))
        return true;
    for (unsigned i = 0; i < (unsigned)LLVMGetNumOperands(value); i++) {
        LLVMValueRef part = LLVMGetOperand(value, i);
        if (LLVMIsAConstant(part) && !LLVMIsAGlobalValue(part) && invents_pointer(part))
            return true;
    }
    return false;
}

/* All ECUs share stdout and stderr, so one that set them could signal to the others. */
static bool is_terminal_only_read(LLVMValueRef global)
{
    for (LLVMUseRef use = LLVMGetFirstUse(global); use; use = LLVMGetNextUse(use))
        if (!LLVMIsALoadInst(LLVMGetUser(use)))
            return false;
    return libc_is_terminal(value_name(global));
}

bool program_prove_by_calls(const program *self, outcome *result)
{
    const job_ecu *ecu = self->job->ecu;
    if (!job_is_at_one_label(self->job))
        return false;
    for (EACH_GLOBAL(global, self->module))
        if (LLVMIsDeclaration(global) ? !is_terminal_only_read(global) : invents_pointer(global))
            return false;
    for (EACH_FUNCTION(function, self->module)) {
        if (!is_harmless(ecu, function, result) ||
            starts_with(value_name(function), "ifc_tcb_invariant_"))
            return false;
        for (EACH_INSTRUCTION(at, function))
            if (invents_pointer(at))
                return false;
    }
    result->assumes_memory_safety = true;
    return true;
}
