/* What can be told from the program as a whole: its entry points, and what no proof can cover. */
#include <string.h>

#include "verify/ir/program.h"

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
        return is_one_of(name, "on_start on_tick on_frame main") ||
               program_handled_message(self, function);
    for (size_t i = 0; i < job->entries.count; i++)
        if (!strcmp(name, job->entries.items[i]))
            return true;
    return job->entries.count == 0 || (job->start && !strcmp(name, job->start));
}

bool program_has_main(const program *self)
{
    LLVMValueRef function = LLVMGetNamedFunction(self->module, "main");
    return self->job->ecu && function && program_is_entry(self, function);
}

bool program_is_shared(const program *self, LLVMValueRef global)
{
    return !self->job->ecu && is_exported(global);
}

static char type_letter(LLVMTypeRef type)
{
    const LLVMTypeKind kind = LLVMGetTypeKind(type);
    if (kind == LLVMIntegerTypeKind && LLVMGetIntTypeWidth(type) <= 64)
        return (char)('0' + LLVMGetIntTypeWidth(type) / 8);
    return (char)(kind == LLVMPointerTypeKind ? 'p' : kind == LLVMVoidTypeKind ? 'v' : '?');
}

void function_add_signature(LLVMValueRef function, cf_text *text)
{
    LLVMTypeRef type = LLVMGlobalGetValueType(function);
    cf_text_printf(text, "%c", type_letter(LLVMGetReturnType(type)));
    for (unsigned i = 0; i < LLVMCountParams(function); i++) {
        const bool is_in_memory = parameter_memory_type(function, i, "byval") ||
                                  parameter_memory_type(function, i, "sret");
        cf_text_printf(text, "%c",
                       is_in_memory ? '?' : type_letter(LLVMTypeOf(LLVMGetParam(function, i))));
    }
    cf_text_printf(text, "%s", LLVMIsFunctionVarArg(type) ? "?" : "");
}

static bool has_signature(LLVMValueRef function, const char *expected)
{
    cf_text signature = {0};
    function_add_signature(function, &signature);
    const bool fits = !strcmp(signature.bytes, expected);
    cf_text_free(&signature);
    return fits && LLVMGetFunctionCallConv(function) == LLVMCCallConv;
}

static bool has_handlers_form(LLVMValueRef function)
{
    static const char *const mains[] = {"4", "v", "44p", "44pp"};
    for (size_t i = 0; i < CF_COUNT(mains); i++)
        if (!strcmp(value_name(function), "main") && has_signature(function, mains[i]))
            return true;
    return strcmp(value_name(function), "main") != 0 &&
           has_signature(function,
                         is_one_of(value_name(function), "on_start on_tick") ? "vp" : "vpp");
}

/* With other types, the host would take other arguments than the proof does. */
bool has_hosts_form(LLVMValueRef function)
{
    static const char *const forms[][2] = {
        {"cf_ecu_context", "pp"},
        {"cf_ecu_time_ns", "8p"},
        {"cf_ecu_phase", "4p"},
        {"cf_ecu_record_frame cf_ecu_send", "4pp"},
        {"cf_ecu_send_frame", "4ppp"},
        {"cf_ecu_self", "p"},
        {"cf_ecu_wait", "0p8p"},
        {"cf_ecu_read_fields cf_ecu_write_fields", "4p4pp"},
        {"cf_ecu_read_bytes cf_ecu_write_bytes", sizeof(size_t) == 8 ? "4p4p8p" : "4p4p4p"}};
    for (size_t i = 0; i < CF_COUNT(forms); i++)
        if (is_one_of(value_name(function), forms[i][0]))
            return has_signature(function, forms[i][1]);
    return true;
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
        return self->job->ecu && LLVMIsAFunction(value) && !has_hosts_form(value)
                   ? "is declared with other types than its own; leave that to ecu.h"
                   : NULL;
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
    if (!self->job->ecu || !LLVMIsAFunction(value) || !program_is_entry(self, value))
        return NULL;
    if (!has_handlers_form(value))
        return "does not have a handler's parameters; declare it as the generated header does";
    /* The proof would count on an on_start that never runs. */
    if (LLVMGetVisibility(value) == LLVMHiddenVisibility)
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
