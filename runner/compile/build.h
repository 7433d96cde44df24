/* Makes a scenario's ECUs ready to load in one mode: generate, prove, compile, cache. */
#ifndef CF_RUNNER_COMPILE_BUILD_H
#define CF_RUNNER_COMPILE_BUILD_H

#include "ecus/host/host.h"
#include "runner/scenario/scenario.h"

/* Each array has an item for each ECU. */
typedef struct {
    cf_mode mode;
    cf_ecu_image *images;  /* with no library for an ECU that has no C */
    const char **unproved; /* why the mode's checks may miss a leak of this ECU's; or NULL */
    bool *escapes;         /* its code can pass data round the bus, as through a file */
    const struct cf_proof *proofs;
    cf_arena arena;
} cf_build;

/* Free the build whatever this returns. */
cf_status cf_build_make(cf_build *self, const cf_scenario *scenario, cf_mode mode, cf_diag *diag);
void cf_build_free(cf_build *self);

#endif
