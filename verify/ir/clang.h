/* Runs clang: from C to unoptimised IR, and from IR to an object. */
#ifndef CF_VERIFY_IR_CLANG_H
#define CF_VERIFY_IR_CLANG_H

#include "verify/ir/program.h"

/* `flags` ends in NULL. Adds to the program's `files` and `folders`. */
cf_status clang_compile(program *self, const char *source, const char *const *flags,
                        LLVMModuleRef *module, cf_diag *diag);
/* Writes the program's module as the job's object. */
cf_status clang_make_object(program *self, cf_diag *diag);

/* {files, programs, folders} for the cache, or NULL if clang read more than it tells. */
json_t *clang_describe_basis(const program *self);

#endif
