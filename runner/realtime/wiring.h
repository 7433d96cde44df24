/* What --socketcan and --only ask for, checked against a scenario. */
#ifndef CF_RUNNER_REALTIME_WIRING_H
#define CF_RUNNER_REALTIME_WIRING_H

#include "runner/output/command.h"
#include "runner/results/measurement.h"

cf_status cf_wiring_read(cf_wiring *self, const cf_arguments *arguments,
                         const cf_scenario *scenario, cf_arena *arena, cf_diag *diag);

#endif
