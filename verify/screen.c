/* What can be told from the program as a whole: its entry points, what no proof can cover, and
 * the proof of an ECU at one label from its calls alone. */
#include <string.h>

#include "ifc/label.h"
#include "verify/program.h"

enum { MAX_NESTING = 16 };

static bool is_exported(LLVMValueRef value)
{
    return !LLVMIsDeclaration(value) && LLVMGetLinkage(value) == LLVMExternalLinkage;
}

const job_message *program_handled_message(const program *self, LLVMValueRef function)
{
    const job_ecu *ecu = self->job->ecu;
    const char *name = value_name(function);
    for (size_t i = 0; starts_with(name, "on_") && i < ecu->message_count; i++)
        if (ecu->messages[i].name && !strcmp(name + strlen("on_"), ecu->messages[i].name))
            return &ecu->messages[i];
    return NULL;
}

bool program_is_entry(const program *self, LLVMValueRef function)
{
    const job *job = self->job;
    const char *name = value_name(function);
    if (!is_exported(function))
        return false;
    if (job->ecu)
        return is_one_of(name, "on_start on_tick on_frame") ||
               program_handled_message(self, function);
    for (size_t i = 0; i < job->entries.count; i++)
        if (!strcmp(name, job->entries.items[i]))
            return true;
    return job->entries.count == 0 || (job->start && !strcmp(name, job->start));
}

bool program_is_shared(const program *self, LLVMValueRef global)
{
    return !self->job->ecu && is_exported(global);
}

static bool has_handlers_form(const program *self, LLVMValueRef function)
{
    const bool takes_frame = !is_one_of(value_name(function), "on_start on_tick");
    bool fits =
        LLVMCountParams(function) == 1U + takes_frame &&
        LLVMGetFunctionCallConv(function) == LLVMCCallConv &&
        LLVMGetTypeKind(LLVMGetReturnType(LLVMGlobalGetValueType(function))) == LLVMVoidTypeKind;
    for (unsigned i = 0; fits && i < LLVMCountParams(function); i++)
        fits = LLVMGetTypeKind(LLVMTypeOf(LLVMGetParam(function, i))) == LLVMPointerTypeKind &&
               !parameter_memory_type(function, i, "byval") &&
               !parameter_memory_type(function, i, "sret");
    return fits || !self->job->ecu;
}

/* Whether a constant leads to an unproved function, or to a variable that the proof thinks private.
 */
static bool exposes(const program *self, LLVMValueRef value, int depth)
{
    if (LLVMIsAFunction(value))
        return !LLVMIsDeclaration(value) && !program_is_entry(self, value);
    if (LLVMIsAGlobalVariable(value) && !LLVMIsGlobalConstant(value))
        return !LLVMIsDeclaration(value) && !program_is_shared(self, value);
    for (unsigned i = 0; i < (unsigned)LLVMGetNumOperands(value); i++)
        if (depth == 0 || !LLVMIsAConstant(LLVMGetOperand(value, i)) ||
            exposes(self, LLVMGetOperand(value, i), depth - 1))
            return true;
    return false;
}

/* Why a function or variable cannot be part of a proof, or NULL. */
static const char *objection(const program *self, LLVMValueRef value)
{
    const char *name = value_name(value), *section = LLVMGetSection(value);
    const LLVMLinkage linkage = LLVMGetLinkage(value);
    if (starts_with(name, "llvm.global_"))
        return "runs code before or after the activations; use on_start, or --start";
    if (linkage != LLVMExternalLinkage && linkage != LLVMInternalLinkage &&
        linkage != LLVMPrivateLinkage)
        return "is weak or common, so other code could take its place; define it plainly";
    if (LLVMIsAGlobalVariable(value) && LLVMIsThreadLocal(value))
        return "is thread-local, which is not modelled; make it static";
    if (LLVMIsDeclaration(value))
        return NULL;
    if (section && *section)
        return "has a section of its own, where other code may find it; remove the attribute";
    if (!is_exported(value))
        return NULL;
    if (starts_with(name, "ifc_") || starts_with(name, "cf_ecu_") || starts_with(name, "__") ||
        name[0] == '\1' || (!self->job->ecu && libc_is_private(name)))
        return "has a name that belongs to a library; rename it, or make it static";
    if (LLVMIsAGlobalVariable(value) && program_is_shared(self, value) &&
        exposes(self, LLVMGetInitializer(value), MAX_NESTING))
        return "lets other code reach a static function or variable; make it static too";
    if (LLVMIsAFunction(value) && program_is_entry(self, value) && !has_handlers_form(self, value))
        return "does not have a handler's parameters; declare it as the generated header does";
    /* The proof would count on an on_start that never runs. */
    if (self->job->ecu && LLVMIsAFunction(value) && program_is_entry(self, value) &&
        LLVMGetVisibility(value) == LLVMHiddenVisibility)
        return "is hidden, so canflow cannot call it; give it the default visibility";
    return NULL;
}

static void object_to(const program *self, LLVMValueRef at, const char *what, const char *why,
                      outcome *result)
{
    cf_place place = at ? value_place(at) : CF_NOWHERE;
    place.file = place.file ? place.file : self->job->sources.items[0];
    outcome_say(result, CF_ERROR, place, "%s %s", what, why);
    result->obligations = result->noninterference = UNKNOWN;
}

static void screen_value(const program *self, LLVMValueRef value, outcome *result)
{
    const char *why = objection(self, value), *name = value_name(value);
    if (why)
        object_to(self, value, starts_with(name, "llvm.") ? "a constructor or destructor" : name,
                  why, result);
}

bool program_screen(const program *self, outcome *result)
{
    static const char assembly[] =
        "is not modelled; write it in C, or move it out of the proved code";
    size_t length = 0;
    LLVMGetModuleInlineAsm(self->module, &length);
    if (length)
        object_to(self, NULL, "assembly", assembly, result);
    if (LLVMGetFirstGlobalAlias(self->module) || LLVMGetFirstGlobalIFunc(self->module))
        object_to(self, NULL, "an alias or ifunc", "is not modelled; call the function by its name",
                  result);
    for (EACH_GLOBAL(global, self->module))
        screen_value(self, global, result);
    for (EACH_FUNCTION(function, self->module)) {
        screen_value(self, function, result);
        for (EACH_INSTRUCTION(at, function))
            if ((LLVMIsACallInst(at) || LLVMIsACallBrInst(at)) &&
                LLVMIsAInlineAsm(LLVMGetCalledValue(at)))
                object_to(self, at, "assembly", assembly, result);
    }
    return outcome_verdict(result) == PROVED;
}

/* ---- The proof from calls ---- */

static bool is_always_writable(const job_ecu *ecu, const job_message *message, outcome *result)
{
    if (ifc_can_flow(ecu->label, message->label))
        return true;
    for (size_t phase = 0; phase == 0 || phase < json_array_size(ecu->phases); phase++) {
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

/* Whether every use of the function is a call that succeeds, whenever it is made. */
static bool always_succeeds(const job_ecu *ecu, LLVMValueRef function, outcome *result)
{
    for (LLVMUseRef use = LLVMGetFirstUse(function); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef call = LLVMIsACallInst(LLVMGetUser(use));
        if (!call || LLVMGetNumArgOperands(call) < 2 ||
            use != LLVMGetOperandUse(call, (unsigned)LLVMGetNumOperands(call) - 1) ||
            !LLVMIsAConstantInt(LLVMGetOperand(call, 1)))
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
    return libc_is_private(name) ||
           is_one_of(name, "cf_ecu_time_ns cf_ecu_phase cf_ecu_record_frame");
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

bool program_prove_by_calls(const program *self, outcome *result)
{
    const job_ecu *ecu = self->job->ecu;
    if (!ecu || ecu->label != ecu->clearance)
        return false;
    for (EACH_GLOBAL(global, self->module))
        if (LLVMIsDeclaration(global) ? !libc_is_terminal(value_name(global))
                                      : invents_pointer(global))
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
