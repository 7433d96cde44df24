/* From C to the IR that is proved. No LLVM pass runs on it, as one may erase a leak. */
#include "verify/ir/program.h"

#include <llvm-c/Linker.h>
#include <stdlib.h>
#include <string.h>

#include "ifc/ifc.h"
#include "verify/ir/clang.h"

enum { BUILD_MODE, BUILD_LABEL_SIZE, BUILD_LABEL_ALIGNMENT, BUILD_CONTEXT_SIZE, BUILD_SCOPE_SIZE };

static char mode_of(const job *job)
{
    return (char)(job->checks ? IFC_DYNAMIC : job->ghost ? IFC_GHOST : IFC_STATIC);
}

const char *program_mode_flag(const program *self)
{
    return self->job->checks  ? "-DIFC_MODE=IFC_DYNAMIC"
           : self->job->ghost ? "-DIFC_MODE=IFC_GHOST"
                              : "-DIFC_MODE=IFC_STATIC";
}

cf_status program_check_build(program *self, LLVMModuleRef module, const char *source,
                              cf_diag *diag)
{
    LLVMValueRef global = LLVMGetNamedGlobal(module, "ifc_tcb_build");
    LLVMValueRef bytes = global ? LLVMGetInitializer(global) : NULL;
    size_t size = 0;
    if (!bytes)
        return CF_OK;
    const char *build = LLVMIsAConstantDataArray(bytes) && LLVMIsConstantString(bytes)
                            ? LLVMGetAsString(bytes, &size)
                            : "";
    if (size != sizeof self->build || build[BUILD_MODE] != mode_of(self->job) ||
        (self->label_size && memcmp(build, self->build, size) != 0) ||
        build[BUILD_LABEL_SIZE] < 1 || build[BUILD_LABEL_SIZE] > 8 ||
        build[BUILD_LABEL_ALIGNMENT] < 1 ||
        (self->job->ecu && build[BUILD_LABEL_SIZE] != sizeof(ifc_label_t)))
        return cf_diag_error(diag, CF_IN_FILE(source),
                             "this includes ifc.h with a mode, label size or packing of its own; "
                             "set those only with --mode and compiler flags");
    memcpy(self->build, build, size);
    self->label_size = (size_t)build[BUILD_LABEL_SIZE];
    self->label_alignment = (size_t)build[BUILD_LABEL_ALIGNMENT];
    self->context_size = (size_t)build[BUILD_CONTEXT_SIZE];
    self->scope_size = (size_t)build[BUILD_SCOPE_SIZE];
    return CF_OK;
}

/* A C99 inline function may run as its copy elsewhere; make this copy the one that runs. */
static void keep_inline_bodies(LLVMModuleRef module)
{
    for (EACH_FUNCTION(function, module))
        if (LLVMGetLinkage(function) == LLVMAvailableExternallyLinkage)
            LLVMSetLinkage(function, LLVMInternalLinkage);
}

static void drop_keep_lists(LLVMModuleRef module)
{
    for (const char *const *name = (const char *const[]){"llvm.used", "llvm.compiler.used", NULL};
         *name; name++)
        if (LLVMGetNamedGlobal(module, *name))
            LLVMDeleteGlobal(LLVMGetNamedGlobal(module, *name));
}

static void report_llvm(LLVMDiagnosticInfoRef info, void *context)
{
    (void)context;
    char *text = LLVMGetDiagInfoDescription(info);
    if (LLVMGetDiagInfoSeverity(info) == LLVMDSError)
        fprintf(stderr, "error: %s\n", text);
    LLVMDisposeMessage(text);
}

static cf_status add_source(program *self, size_t index, cf_diag *diag)
{
    const char *source = self->job->sources.items[index];
    LLVMModuleRef module = NULL;
    cf_argv flags = job_flags_of_source(self->job, index);
    cf_argv_add(&flags, "-Wno-unknown-warning-option", "-DIFC_TCB_PROVING", "-UIFC_MODE",
                program_mode_flag(self), NULL);
    cf_status status = clang_compile(self, source, flags.items, &module, diag);
    free(flags.items);
    if (status == CF_OK)
        status = program_check_build(self, module, source, diag);
    if (status != CF_OK)
        return status;
    keep_inline_bodies(module);
    if (!self->module)
        self->module = module;
    else if (LLVMLinkModules2(self->module, module))
        return cf_diag_error(diag, CF_IN_FILE(source),
                             "this does not link with the files before it");
    return CF_OK;
}

static cf_status check_entry(const program *self, const char *name, cf_diag *diag)
{
    LLVMValueRef function = LLVMGetNamedFunction(self->module, name);
    if (function && program_is_entry(self, function))
        return CF_OK;
    return cf_diag_error(
        diag, CF_IN_FILE(self->job->sources.items[0]),
        "no entry point is named '%s'; name a function that is defined here and is not static",
        name);
}

static cf_status check_client(const program *self, cf_diag *diag)
{
    const job *job = self->job;
    const cf_place place = CF_IN_FILE(job->sources.items[0]);
    if (!self->label_size)
        return cf_diag_error(diag, place,
                             "this does not use the library in the mode to be proved; include "
                             "ifc/ifc.h, and leave IFC_MODE to --mode");
    if (LLVMByteOrder(self->layout) != LLVMLittleEndian || self->pointer_size > 8)
        return cf_diag_error(
            diag, place, "the prover models little-endian targets only; choose another --target");
    cf_status status = job->start ? check_entry(self, job->start, diag) : CF_OK;
    for (size_t i = 0; i < job->entries.count && status == CF_OK; i++)
        status = check_entry(self, job->entries.items[i], diag);
    for (EACH_FUNCTION(function, self->module))
        if (program_is_entry(self, function))
            return status;
    if (job->ecu || status != CF_OK)
        return status;
    return cf_diag_error(diag, place,
                         "there is nothing to prove; define a function that is not static");
}

cf_status program_compile(program *self, const job *job, cf_diag *diag)
{
    *self = (program){job, LLVMContextCreate()};
    LLVMContextSetDiagnosticHandler(self->context, report_llvm, NULL);
    for (size_t i = 0; i < job->sources.count; i++) {
        const cf_status status = add_source(self, i, diag);
        if (status != CF_OK)
            return status;
    }
#if LLVM_VERSION_MAJOR >= 19
    LLVMSetIsNewDbgInfoFormat(self->module, false);
#endif
    drop_keep_lists(self->module);
    self->layout = LLVMGetModuleDataLayout(self->module);
    self->pointer_size = LLVMPointerSize(self->layout);
    return check_client(self, diag);
}

void program_free(program *self)
{
    if (self->context)
        LLVMContextDispose(self->context);
    free(self->files.items);
    free(self->folders.items);
    cf_arena_free(&self->arena);
}
