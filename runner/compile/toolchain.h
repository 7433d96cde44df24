/* The compiler that builds ECU code: $CANFLOW_CC, or else the first of cc, gcc and clang. Its own
 * messages go to standard error. */
#ifndef CF_RUNNER_COMPILE_TOOLCHAIN_H
#define CF_RUNNER_COMPILE_TOOLCHAIN_H

#include "runner/compile/unit.h"

typedef struct {
    const cf_unit *unit;
    const char *compiler;
    long clang, gcc; /* the major version of the one that it is, once cf_toolchain_probe has run */
    cf_arena *arena;
    cf_diag *diag;
} cf_toolchain;

/* `wanted` names another compiler, or is NULL. */
cf_status cf_toolchain_find(cf_toolchain *self, const cf_unit *unit, const char *wanted,
                            cf_arena *arena, cf_diag *diag);
void cf_toolchain_probe(cf_toolchain *self);

/* The path of a library that comes with the compiler, or NULL. */
const char *cf_toolchain_find_library(const cf_toolchain *self, const char *name);

/* Shows what a step printed, and reports its failure. `verb` is "compile" or "link". */
cf_status cf_toolchain_judge(const cf_toolchain *self, int status, const char *output,
                             const char *verb);
/* Runs the step first. */
cf_status cf_toolchain_run(const cf_toolchain *self, const cf_argv *command, const char *verb);

/* gcov or llvm-cov, in the compiler's own version if that can be found. */
cf_status cf_toolchain_find_gcov(cf_toolchain *self, const char **gcov);

/* What a process must preload for code that was built with the sanitizers. */
cf_status cf_toolchain_find_sanitizers(cf_toolchain *self, const char **preload);

#endif
