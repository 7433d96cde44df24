/* The client as LLVM IR: compiled once, proved, and then turned into the object that runs. */
#ifndef CF_VERIFY_IR_PROGRAM_H
#define CF_VERIFY_IR_PROGRAM_H

#include <llvm-c/Core.h>
#include <llvm-c/Target.h>
#include <llvm/Config/llvm-config.h>

#include "verify/job/job.h"
#include "verify/job/outcome.h"

typedef struct {
    const job *job;
    LLVMContextRef context;
    LLVMModuleRef module;
    LLVMTargetDataRef layout;
    size_t label_size, label_alignment, context_size, scope_size, pointer_size;
    char build[5];          /* the mode and those sizes, as ifc/tcb.h gives them */
    cf_argv files, folders; /* all that clang read, and where it sought them */
    cf_arena arena;
} program;

cf_status program_compile(program *self, const job *job, cf_diag *diag);
/* Links the primitives in, optimises, and writes the job's object. Only for a proved program. */
cf_status program_emit(program *self, cf_diag *diag);
void program_free(program *self);

/* For emit.c. */
const char *program_mode_flag(const program *self);
cf_status program_check_build(program *self, LLVMModuleRef module, const char *source,
                              cf_diag *diag);

/* Whether the world outside may call the function. */
bool program_is_entry(const program *self, LLVMValueRef function);
/* Whether it is an ECU that has a loop of its own. */
bool program_has_main(const program *self);
/* Whether code outside the proof may touch the variable. */
bool program_is_shared(const program *self, LLVMValueRef global);
/* The message whose on_M the function is, or NULL. */
const job_message *program_handled_message(const program *self, LLVMValueRef function);

/* Reports what no proof can cover, wherever it is in the program. False if there is any. */
bool program_screen(const program *self, outcome *result);
/* For the object: gives each operation on reals one result, whoever works it out. */
void program_settle_reals(const program *self, LLVMValueRef function);

const char *value_name(LLVMValueRef value);
bool starts_with(const char *text, const char *prefix);
/* Whether `name` is one of the space-separated `words`. */
bool is_one_of(const char *name, const char *words);
/* Where an instruction, function or variable is in the source. */
cf_place value_place(LLVMValueRef value);
unsigned attribute_kind(const char *name);
/* The type that a parameter's "byval" or "sret" attribute names, or NULL. */
LLVMTypeRef parameter_memory_type(LLVMValueRef function, unsigned index, const char *attribute);
/* Appends a letter for the result and one for each parameter: v for none, p for a pointer, an
 * integer's size in bytes, or ? for anything else. */
void function_add_signature(LLVMValueRef function, cf_text *text);
/* False for one of ecu.h's functions that is declared with other types than its own. */
bool has_hosts_form(LLVMValueRef function);
/* Whether an alloca is of one item, and made once for each call. */
bool is_fixed_local(LLVMValueRef local);
/* Clears those as the function begins, whichever declarations it then jumps over. */
void function_zero_locals(const program *self, LLVMValueRef function);
LLVMValueRef function_first_instruction(LLVMValueRef function);
LLVMValueRef function_next_instruction(LLVMValueRef instruction);

/* A form has a letter for each parameter, then . if more may follow, then > and the result's:
 * p pointer, f float, d double, n int, l long, q long long, z size_t, i any integer.
 * Without >, the result is an integer, a pointer or nothing. */
bool call_fits(const program *self, LLVMValueRef call, const char *form);
bool libc_call_fits(const program *self, const char *name, LLVMValueRef call);
bool is_called_as_declared(LLVMValueRef call, LLVMValueRef callee);
/* Whether the argument stands for a struct that is passed or returned by value. */
bool passes_memory(LLVMValueRef call, unsigned index);

typedef struct call_site {
    LLVMValueRef at; /* an instruction, or a function for its entry and exit */
    const struct call_site *caller;
} call_site;

/* The innermost part of the site that is in the user's own source, or NULL; and its place. */
const call_site *users_site(const program *self, const call_site *site);
cf_place site_place(const program *self, const call_site *site);

#define EACH_FUNCTION(function, module)                   \
    LLVMValueRef function = LLVMGetFirstFunction(module); \
    (function);                                           \
    (function) = LLVMGetNextFunction(function)
#define EACH_GLOBAL(global, module)                   \
    LLVMValueRef global = LLVMGetFirstGlobal(module); \
    (global);                                         \
    (global) = LLVMGetNextGlobal(global)
#define EACH_INSTRUCTION(instruction, function)                      \
    LLVMValueRef instruction = function_first_instruction(function); \
    (instruction);                                                   \
    (instruction) = function_next_instruction(instruction)

/* The C library, by what its functions may touch. */
#define MATH_INTRINSICS "maxnum minnum fmuladd powi"
bool libc_is_pure_math(const char *name);
bool libc_is_printing(const char *name);
bool libc_is_terminal(const char *name);
bool libc_is_failure(const char *name);
/* Those above, and all others that share nothing between ECUs. */
bool libc_is_private(const char *name);

#endif
