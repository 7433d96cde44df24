/* All that a compiler, or the prover, needs to translate one ECU's C in one mode. */
#ifndef CF_RUNNER_COMPILE_UNIT_H
#define CF_RUNNER_COMPILE_UNIT_H

#include "base/process.h"
#include "ecus/names.h"
#include "runner/scenario/scenario.h"

typedef struct {
    const cf_ecu_spec *ecu;
    cf_c_names names;
    const char *header; /* the generated one's path */
    cf_names sources;
    /* For gcc and clang alike. They name the headers' folder, so also their content. The first
     * `c_flag_count` are not for C++, and the last CF_UNIT_PRELUDE_FLAGS include ecu.h. */
    cf_argv flags;
    size_t c_flag_count;
    cf_argv *source_flags; /* for each source: the user's, which follow those */
} cf_unit;

enum { CF_UNIT_PRELUDE_FLAGS = 2 };

/* Writes the library's headers and the shipped ECUs into the cache, and gives their folder. */
cf_status cf_unit_unpack_library(const char **directory, cf_arena *arena, cf_diag *diag);

typedef struct {
    cf_unit *items; /* one for each ECU; its `ecu` is NULL if it has no C */
    size_t count;
    cf_arena arena;
} cf_units;

/* Generates the ECUs' headers. Free the units whatever this returns. */
cf_status cf_units_prepare(cf_units *self, const cf_scenario *scenario, cf_mode mode,
                           cf_diag *diag);
void cf_units_free(cf_units *self);

#endif
