/* From C, or from the prover's object, to a shared object in the cache. The compiler is
 * $CANFLOW_CC, or else the first of cc, gcc and clang. Its own messages go to standard error. */
#ifndef CF_RUNNER_COMPILE_COMPILE_H
#define CF_RUNNER_COMPILE_COMPILE_H

#include "runner/compile/unit.h"

/* Compiles the unit's sources, unless there is a `proved_object` to link instead. */
cf_status cf_compile_ecu(const cf_unit *unit, const char *proved_object, const char **library,
                         cf_arena *arena, cf_diag *diag);

#endif
