/* From the proved IR to its object. First the IR loses every promise that the proof did not check,
 * so that the optimiser cannot make it do anything else than what was proved. */
#include <llvm-c/DebugInfo.h>
#include <llvm-c/Linker.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "verify/ir/clang.h"

static const char *const promises[] = {"readnone",
                                       "readonly",
                                       "writeonly",
                                       "argmemonly",
                                       "memory",
                                       "willreturn",
                                       "mustprogress",
                                       "noalias",
                                       "nonnull",
                                       "noundef",
                                       "nocapture",
                                       "returned",
                                       "dereferenceable",
                                       "allocsize",
                                       "noreturn",
                                       "nocallback",
                                       "dereferenceable_or_null",
                                       "range",
                                       "nofpclass",
                                       "speculatable",
                                       "allocalign",
                                       "writable",
                                       "dead_on_unwind"};

static void drop_promises(LLVMValueRef holder, unsigned parameters,
                          void (*drop)(LLVMValueRef, LLVMAttributeIndex, unsigned))
{
    for (size_t i = 0; i < CF_COUNT(promises); i++) {
        const unsigned kind = attribute_kind(promises[i]);
        for (unsigned at = 0; kind && at <= parameters + 1; at++)
            drop(holder, at > parameters ? (LLVMAttributeIndex)LLVMAttributeFunctionIndex : at,
                 kind);
    }
}

static bool keeps_its_promises(LLVMValueRef callee)
{
    return LLVMIsAFunction(callee) && LLVMIsDeclaration(callee) &&
           (LLVMGetIntrinsicID(callee) || libc_is_pure_math(value_name(callee)));
}

/* Or the processor would run on into whatever code comes next. */
static void trap_before(const program *self, LLVMBuilderRef builder, LLVMValueRef at)
{
    const unsigned id = LLVMLookupIntrinsicID("llvm.trap", strlen("llvm.trap"));
    LLVMValueRef trap = LLVMGetIntrinsicDeclaration(self->module, id, NULL, 0);
    LLVMPositionBuilderBefore(builder, at);
    LLVMBuildCall2(builder, LLVMGlobalGetValueType(trap), trap, NULL, 0, "");
}

static void weaken(const program *self, LLVMValueRef function)
{
    /* With which a #pragma says that the rounds of a loop do not depend on each other. */
    static const char group[] = "llvm.access.group";
    const unsigned independence = LLVMGetMDKindIDInContext(self->context, group, sizeof group - 1);
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    if (!keeps_its_promises(function))
        drop_promises(function, LLVMCountParams(function), LLVMRemoveEnumAttributeAtIndex);
    /* Or a client's own toascii or ffs would be taken for the C library's. */
    if (!LLVMIsDeclaration(function))
        LLVMAddAttributeAtIndex(
            function, (LLVMAttributeIndex)LLVMAttributeFunctionIndex,
            LLVMCreateEnumAttribute(self->context, attribute_kind("nobuiltin"), 0));
    for (EACH_INSTRUCTION(at, function)) {
        LLVMSetMetadata(at, independence, NULL);
        if (LLVMIsACallInst(at) && !keeps_its_promises(LLVMGetCalledValue(at)))
            drop_promises(at, LLVMGetNumArgOperands(at), LLVMRemoveCallSiteEnumAttribute);
        else if (LLVMIsAUnreachableInst(at) && self->job->ecu)
            trap_before(self, builder, at);
    }
    LLVMDisposeBuilder(builder);
}

/* Under a name of its own, nothing can take its place, nor it that of memcpy or a primitive. */
static void hide(program *self, LLVMValueRef value)
{
    const char *name = cf_arena_printf(&self->arena, "%s.proved", value_name(value));
    LLVMSetValueName2(value, name, strlen(name));
    LLVMSetUnnamedAddress(value, LLVMNoUnnamedAddr);
    LLVMSetVisibility(value, LLVMDefaultVisibility);
    if (LLVMGetLinkage(value) != LLVMPrivateLinkage)
        LLVMSetLinkage(value, LLVMInternalLinkage);
}

/* For what is never run. */
static void define_as_zero(const program *self, LLVMValueRef function)
{
    LLVMTypeRef result = LLVMGetReturnType(LLVMGlobalGetValueType(function));
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    LLVMSetSubprogram(function, NULL);
    LLVMPositionBuilderAtEnd(builder, LLVMAppendBasicBlockInContext(self->context, function, ""));
    LLVMBuildRet(builder, LLVMTypeIsSized(result) ? LLVMConstNull(result) : NULL);
    LLVMDisposeBuilder(builder);
}

/* A function that is named like a handler leaves its name, so that canflow can warn of the slip. */
static void hide_function(program *self, LLVMValueRef function)
{
    const char *name = cf_arena_printf(&self->arena, "%s", value_name(function));
    const bool is_stray = self->job->ecu && starts_with(name, "on_") &&
                          LLVMGetLinkage(function) == LLVMExternalLinkage;
    LLVMTypeRef bare = LLVMFunctionType(LLVMVoidTypeInContext(self->context), NULL, 0, false);
    hide(self, function);
    if (is_stray)
        define_as_zero(self, LLVMAddFunction(self->module, name, bare));
}

/* Before any inlining, so that contracts weigh nothing in the optimiser's choices. */
static void drop_contracts(const program *self)
{
    LLVMValueRef contract = LLVMGetNamedFunction(self->module, "ifc_tcb_contract");
    for (LLVMUseRef use = contract ? LLVMGetFirstUse(contract) : NULL, next; use; use = next) {
        LLVMValueRef call = LLVMIsACallInst(LLVMGetUser(use));
        next = LLVMGetNextUse(use);
        if (!call || !LLVMTypeIsSized(LLVMTypeOf(call)) || LLVMGetNumArgOperands(call) != 1 ||
            LLVMGetOperand(call, 0) == contract)
            continue;
        LLVMReplaceAllUsesWith(call, LLVMConstNull(LLVMTypeOf(call)));
        LLVMInstructionEraseFromParent(call);
    }
}

static bool is_primitive(LLVMValueRef function)
{
    return LLVMIsDeclaration(function) && starts_with(value_name(function), "ifc_tcb_");
}

static bool is_for_contracts(const char *name)
{
    return starts_with(name, "ifc_tcb_spec_") || is_one_of(name, "ifc_tcb_contract ifc_tcb_claim");
}

/* Compiles tcb.h's own bodies for the primitives that the client uses. */
static cf_status compile_primitives(program *self, LLVMModuleRef *module, cf_diag *diag)
{
    const char *path = cf_arena_printf(&self->arena, "%s/primitives.c", self->job->directory);
    cf_text source = {0};
    cf_text_printf(&source,
                   "#undef IFC_LABEL_BITS\n#define IFC_LABEL_BITS %zu\n#include \"%s/ifc/ifc.h\"\n"
                   "%s\n__attribute__((used)) static void *const wanted[] = {0",
                   self->label_size * 8, self->job->library,
                   self->job->checks ? "" : "IFC_TCB_DESCRIBE_BUILD;");
    for (EACH_FUNCTION(function, self->module))
        if (is_primitive(function) && !is_for_contracts(value_name(function)))
            cf_text_printf(&source, ", (void *)%s", value_name(function));
    cf_text_printf(&source, "};\n");
    cf_status status = cf_file_write(path, source.bytes, source.length, diag);
    cf_text_free(&source);
    const char *const flags[] = {program_mode_flag(self), "-DIFC_STARTER", "-DIFC_TCB_TRUSTED",
                                 "-w", NULL};
    if (status == CF_OK)
        status = clang_compile(self, path, flags, module, diag);
    return status == CF_OK ? program_check_build(self, *module, self->job->sources.items[0], diag)
                           : status;
}

/* A header that the user's flags include is compiled with the primitives too, and not proved. */
static void keep_to_itself(LLVMModuleRef bodies)
{
    for (EACH_FUNCTION(function, bodies))
        if (!LLVMIsDeclaration(function))
            LLVMSetLinkage(function, LLVMInternalLinkage);
    for (LLVMValueRef global = LLVMGetFirstGlobal(bodies), next; global; global = next) {
        next = LLVMGetNextGlobal(global);
        if (LLVMGetLinkage(global) == LLVMAppendingLinkage)
            LLVMDeleteGlobal(global);
        else if (!LLVMIsDeclaration(global))
            LLVMSetLinkage(global, LLVMInternalLinkage);
    }
}

/* Lets the client's declaration find its body, if they agree. */
static cf_status offer_body(const program *self, LLVMValueRef declared, LLVMValueRef body,
                            cf_diag *diag)
{
    cf_text signatures[2] = {0};
    function_add_signature(declared, &signatures[0]);
    function_add_signature(body, &signatures[1]);
    const bool agree = !strcmp(signatures[0].bytes, signatures[1].bytes) &&
                       LLVMGetFunctionCallConv(declared) == LLVMGetFunctionCallConv(body);
    cf_text_free(&signatures[0]);
    cf_text_free(&signatures[1]);
    LLVMSetLinkage(body, LLVMExternalLinkage);
    return agree
               ? CF_OK
               : cf_diag_error(diag, CF_IN_FILE(self->job->sources.items[0]),
                               "%s is declared with other types than its own; leave that to ifc.h",
                               value_name(declared));
}

static cf_status link_primitives(program *self, cf_diag *diag)
{
    cf_argv names = {0};
    for (EACH_FUNCTION(function, self->module))
        if (is_primitive(function))
            cf_argv_add(&names, cf_arena_printf(&self->arena, "%s", value_name(function)), NULL);
    LLVMModuleRef bodies = NULL;
    cf_status status = names.count ? compile_primitives(self, &bodies, diag) : CF_OK;
    if (bodies)
        keep_to_itself(bodies);
    for (size_t i = 0; i < names.count && status == CF_OK; i++) {
        LLVMValueRef declared = LLVMGetNamedFunction(self->module, names.items[i]);
        if (is_for_contracts(names.items[i]))
            define_as_zero(self, declared);
        else
            status = offer_body(self, declared, LLVMGetNamedFunction(bodies, names.items[i]), diag);
    }
    if (bodies && status == CF_OK && LLVMLinkModules2(self->module, bodies))
        status = cf_diag_error(diag, CF_NOWHERE, "the library does not link with the client");
    for (size_t i = 0; i < names.count && status == CF_OK; i++)
        hide(self, LLVMGetNamedFunction(self->module, names.items[i]));
    free(names.items);
    return status;
}

static bool wants_debug_information(const job *job)
{
    bool wanted = job->checks;
    for (size_t i = 0; i < job->flags.count; i++)
        if (starts_with(job->flags.items[i], "-g"))
            wanted = strcmp(job->flags.items[i], "-g0") != 0;
    return wanted;
}

cf_status program_emit(program *self, cf_diag *diag)
{
    drop_contracts(self);
    /* From the last, as functions are added after it. */
    for (LLVMValueRef function = LLVMGetLastFunction(self->module); function;
         function = LLVMGetPreviousFunction(function)) {
        if (self->job->ecu)
            function_zero_locals(self, function);
        weaken(self, function);
        program_settle_reals(self, function);
        if (!LLVMIsDeclaration(function) && !program_is_entry(self, function))
            hide_function(self, function);
    }
    for (EACH_GLOBAL(global, self->module))
        if (!LLVMIsDeclaration(global) && !program_is_shared(self, global))
            hide(self, global);
    const cf_status status = link_primitives(self, diag);
    if (!wants_debug_information(self->job))
        LLVMStripModuleDebugInfo(self->module);
    return status == CF_OK ? clang_make_object(self, diag) : status;
}
