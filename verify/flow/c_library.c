/* Links runtime/libc.c into the IR, in place of the C library's functions. */
#include <llvm-c/Linker.h>
#include <string.h>

#include "base/file.h"
#include "verify/flow/analysis.h"
#include "verify/ir/clang.h"

__asm__(".pushsection .rodata\n"
        "runtime_text:\n"
        ".incbin \"verify/flow/runtime/primitives.h\"\n"
        ".incbin \"verify/flow/runtime/libc.c\"\n"
        ".byte 0\n"
        ".popsection");
extern const char runtime_text[];

bool is_runtime(LLVMValueRef function)
{
    return starts_with(value_name(function), "cf_flow_");
}

/* Gives each declaration that has a model the model's name. Returns whether any has. */
static bool ask_for_models(program *self)
{
    bool is_needed = false;
    for (EACH_FUNCTION(function, self->module)) {
        const char *name = value_name(function);
        is_needed |= starts_with(name, "llvm.stacksave");
        if (!LLVMIsDeclaration(function) ||
            !strstr(runtime_text, cf_arena_printf(&self->arena, "MODEL(%s)", name)))
            continue;
        name = cf_arena_printf(&self->arena, "cf_model_%s", name);
        LLVMSetValueName2(function, name, strlen(name));
        is_needed = true;
    }
    return is_needed;
}

/* Nothing of the ECU's may take the place of what the primitives call. False for a name of ours. */
static bool keep_private(const program *self, LLVMValueRef named)
{
    const char *name = value_name(named);
    const bool may_be_entry =
        LLVMIsAFunction(named) && (starts_with(name, "on_") || program_is_entry(self, named));
    if (!LLVMIsDeclaration(named) && !may_be_entry && LLVMGetLinkage(named) == LLVMExternalLinkage)
        LLVMSetLinkage(named, LLVMInternalLinkage);
    return !starts_with(name, "cf_flow_") && !starts_with(name, "cf_model_") &&
           !starts_with(name, "cf_handler_") &&
           (LLVMIsDeclaration(named) || !starts_with(name, "cf_ecu_"));
}

/* With none of the user's flags, whose macros could change it. */
static bool compile_models(program *self, LLVMModuleRef *module)
{
    const job *asked = self->job;
    job plain = *asked;
    cf_diag diag = {0};
    const char *path = cf_arena_printf(&self->arena, "%s/libc.c", asked->directory);
    bool wants_ctype = false;
    for (EACH_FUNCTION(function, self->module))
        wants_ctype |= starts_with(value_name(function), "cf_model___ctype_");
    plain.flags.count = 0;
    self->job = &plain;
    const bool is_made = cf_file_write(path, runtime_text, strlen(runtime_text), &diag) == CF_OK &&
                         clang_compile(self, path,
                                       (const char *[]){"-fPIC", "-fno-builtin", "-w",
                                                        wants_ctype ? "-DWANTS_CTYPE" : NULL, NULL},
                                       module, &diag) == CF_OK;
    self->job = asked;
    cf_diag_free(&diag);
    return is_made;
}

const char *link_c_library(program *self)
{
    bool is_apart = true;
    for (EACH_FUNCTION(function, self->module))
        is_apart &= keep_private(self, function);
    for (EACH_GLOBAL(global, self->module))
        is_apart &= keep_private(self, global);
    if (!is_apart)
        return "a name that begins with cf_flow_, cf_model_, cf_handler_ or cf_ecu_ belongs to a "
               "library; rename it";
    if (self->pointer_size != 8)
        return "this part of the prover needs pointers of 64 bits";
    if (!ask_for_models(self))
        return NULL;
    LLVMModuleRef models = NULL;
    if (!compile_models(self, &models))
        return "the prover's C library does not compile; check clang and the free space";
    /* The linker then brings only what is used. */
    for (EACH_FUNCTION(function, models))
        if (!LLVMIsDeclaration(function) && LLVMGetLinkage(function) == LLVMExternalLinkage &&
            strcmp(value_name(function), "cf_flow_fit") != 0)
            LLVMSetLinkage(function, LLVMLinkOnceAnyLinkage);
    if (LLVMLinkModules2(self->module, models))
        return "the prover's C library does not link with this code; check its flags";
    for (EACH_FUNCTION(function, self->module))
        if (LLVMGetLinkage(function) == LLVMLinkOnceAnyLinkage)
            LLVMSetLinkage(function, LLVMInternalLinkage);
    return NULL;
}
