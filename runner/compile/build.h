/* Makes a scenario's ECUs ready to load in one mode: generate, prove, compile, cache. */
#ifndef CF_RUNNER_COMPILE_BUILD_H
#define CF_RUNNER_COMPILE_BUILD_H

#include "ecus/host/host.h"
#include "runner/scenario/scenario.h"

/* Each array has an item for each ECU. */
typedef struct {
    cf_mode mode;
    cf_ecu_image *images;      /* with no library for an ECU that has no C */
    const char **unproved;     /* why the mode's checks may miss a leak of this ECU's; or NULL */
    bool *escapes;             /* its code can pass data round the bus, as through a file */
    cf_program_spec *programs; /* with no path for an ECU that is none */
    const struct cf_proof *proofs;
    const char **objects; /* with coverage: each ECU's, beside which its notes lie */
    const char *counts;   /* and a folder for the counts, which lasts as long as the build */
    const char *gcov;     /* and the program that reads them */
    cf_arena arena;
} cf_build;

/* Code that is built with any of these but `isolate` is not what the prover saw, so it is not
 * proved. A mode that needs the proof still asks for it. */
typedef struct {
    cf_code_options code;
    bool skips_proof;     /* that `dynamic` would try */
    const char *compiler; /* in place of the usual one, unless NULL */
    const char *const *compile_flags, *const *link_flags; /* each NULL, or up to a NULL */
} cf_build_options;

/* Free the build whatever these return. */
cf_status cf_build_make_with(cf_build *self, const cf_scenario *scenario, cf_mode mode,
                             const cf_build_options *options, cf_diag *diag);
cf_status cf_build_make(cf_build *self, const cf_scenario *scenario, cf_mode mode, cf_diag *diag);
void cf_build_free(cf_build *self);

#endif
