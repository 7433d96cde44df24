/* From the proved IR to its object. First the IR loses every promise that the proof did not check,
 * so that the optimiser cannot make it do anything else than what was proved. */
#include <llvm-c/BitWriter.h>
#include <llvm-c/DebugInfo.h>
#include <llvm-c/Linker.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "verify/program.h"

static const char *const promises[] = {
    "readnone",        "readonly",  "writeonly", "argmemonly", "memory",    "willreturn",
    "mustprogress",    "noalias",   "nonnull",   "noundef",    "nocapture", "returned",
    "dereferenceable", "allocsize", "noreturn",  "nocallback"};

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

/* A real that does not fit its integer, and a shift that is excused for being too long. */
static bool may_give_poison(const program *self, LLVMValueRef at)
{
    const job_ecu *ecu = self->job->ecu;
    const bool shifts = LLVMIsABinaryOperator(at) && LLVMGetInstructionOpcode(at) >= LLVMShl &&
                        LLVMGetInstructionOpcode(at) <= LLVMAShr;
    if (!shifts || !ecu || ecu->label != ecu->clearance)
        return LLVMIsAFPToSIInst(at) || LLVMIsAFPToUIInst(at);
    LLVMValueRef count = LLVMIsAConstantInt(LLVMGetOperand(at, 1));
    return !count || LLVMGetIntTypeWidth(LLVMTypeOf(count)) > 64 ||
           LLVMConstIntGetZExtValue(count) >= LLVMGetIntTypeWidth(LLVMTypeOf(count));
}

/* Frozen, poison is merely some number. */
static void freeze(LLVMBuilderRef builder, LLVMValueRef value)
{
    LLVMPositionBuilderBefore(builder, LLVMGetNextInstruction(value));
    LLVMValueRef frozen = LLVMBuildFreeze(builder, value, "");
    LLVMReplaceAllUsesWith(value, frozen);
    LLVMSetOperand(frozen, 0, value);
}

static void weaken(const program *self, LLVMValueRef function)
{
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    if (!keeps_its_promises(function))
        drop_promises(function, LLVMCountParams(function), LLVMRemoveEnumAttributeAtIndex);
    for (EACH_INSTRUCTION(at, function))
        if (LLVMIsACallInst(at) && !keeps_its_promises(LLVMGetCalledValue(at)))
            drop_promises(at, LLVMGetNumArgOperands(at), LLVMRemoveCallSiteEnumAttribute);
        else if (may_give_poison(self, at))
            freeze(builder, at);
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

/* Contracts are never run, so anything will do for what they call. */
static void define_as_zero(const program *self, LLVMValueRef function)
{
    LLVMTypeRef result = LLVMGetReturnType(LLVMGlobalGetValueType(function));
    LLVMBuilderRef builder = LLVMCreateBuilderInContext(self->context);
    LLVMSetSubprogram(function, NULL);
    LLVMPositionBuilderAtEnd(builder, LLVMAppendBasicBlockInContext(self->context, function, ""));
    LLVMBuildRet(builder, LLVMTypeIsSized(result) ? LLVMConstNull(result) : NULL);
    LLVMDisposeBuilder(builder);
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
    cf_text_printf(
        &source,
        "#undef IFC_LABEL_BITS\n#define IFC_LABEL_BITS %zu\n#include \"%s/ifc/ifc.h\"\n"
        "IFC_TCB_DESCRIBE_BUILD;\n__attribute__((used)) static void *const wanted[] = {0",
        self->label_size * 8, self->job->library);
    for (EACH_FUNCTION(function, self->module))
        if (is_primitive(function) && !is_for_contracts(value_name(function)))
            cf_text_printf(&source, ", (void *)%s", value_name(function));
    cf_text_printf(&source, "};\n");
    cf_status status = cf_file_write(path, source.bytes, source.length, diag);
    cf_text_free(&source);
    const char *const flags[] = {"-DIFC_STARTER", "-DIFC_TRUSTED", "-w", NULL};
    if (status == CF_OK)
        status = program_compile_file(self, path, flags, module, diag);
    json_object_del(self->dependencies, path);
    return status == CF_OK ? program_check_build(self, *module, self->job->sources.items[0], diag)
                           : status;
}

static cf_status link_primitives(program *self, cf_diag *diag)
{
    cf_argv names = {0};
    for (EACH_FUNCTION(function, self->module))
        if (is_primitive(function))
            cf_argv_add(&names, cf_arena_printf(&self->arena, "%s", value_name(function)), NULL);
    LLVMModuleRef bodies = NULL;
    cf_status status = names.count ? compile_primitives(self, &bodies, diag) : CF_OK;
    for (size_t i = 0; i < names.count && status == CF_OK; i++)
        if (is_for_contracts(names.items[i]))
            define_as_zero(self, LLVMGetNamedFunction(self->module, names.items[i]));
        else
            LLVMSetLinkage(LLVMGetNamedFunction(bodies, names.items[i]), LLVMExternalLinkage);
    if (bodies && status == CF_OK) {
        program_drop_keep_lists(bodies);
        if (LLVMLinkModules2(self->module, bodies))
            status = cf_diag_error(diag, CF_NOWHERE, "the library does not link with the client");
    }
    for (size_t i = 0; i < names.count && status == CF_OK; i++)
        hide(self, LLVMGetNamedFunction(self->module, names.items[i]));
    free(names.items);
    return status;
}

static bool wants_debug_information(const job *job)
{
    bool wanted = false;
    for (size_t i = 0; i < job->flags.count; i++)
        if (starts_with(job->flags.items[i], "-g"))
            wanted = strcmp(job->flags.items[i], "-g0") != 0;
    return wanted;
}

cf_status program_emit(program *self, cf_diag *diag)
{
    drop_contracts(self);
    for (EACH_FUNCTION(function, self->module)) {
        weaken(self, function);
        if (!LLVMIsDeclaration(function) && !program_is_entry(self, function))
            hide(self, function);
    }
    for (EACH_GLOBAL(global, self->module))
        if (!LLVMIsDeclaration(global) && !program_is_shared(self, global))
            hide(self, global);
    cf_status status = link_primitives(self, diag);
    if (status != CF_OK)
        return status;
    if (!wants_debug_information(self->job))
        LLVMStripModuleDebugInfo(self->module);
    const char *bitcode = cf_arena_printf(&self->arena, "%s/proved.bc", self->job->directory);
    if (LLVMWriteBitcodeToFile(self->module, bitcode))
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(bitcode),
                            "cannot write this; check the free space");
    cf_argv argv = {0};
    program_add_command(self, &argv);
    cf_argv_add(&argv, "-c", "-o", self->job->object, "-x", "ir", bitcode, NULL);
    status = program_run_clang(&argv, diag);
    free(argv.items);
    return status;
}
