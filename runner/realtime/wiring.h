/* What --socketcan and --only ask for, checked against a scenario. */
#ifndef CF_RUNNER_REALTIME_WIRING_H
#define CF_RUNNER_REALTIME_WIRING_H

#include "runner/output/command.h"
#include "runner/scenario/scenario.h"

typedef struct {
    const char *interfaces[CF_MAX_BUSES]; /* NULL for a bus that is not in use */
    bool runs[CF_MAX_ECUS];
    bool is_partial; /* some ECU does not run */
} cf_wiring;

cf_status cf_wiring_read(cf_wiring *self, const cf_arguments *arguments,
                         const cf_scenario *scenario, cf_arena *arena, cf_diag *diag);

#endif
