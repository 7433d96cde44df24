/* Runs a scenario on kernel CAN interfaces, with a process for each ECU. */
#ifndef CF_RUNNER_REALTIME_REALTIME_H
#define CF_RUNNER_REALTIME_REALTIME_H

#include "runner/engine/engine.h"
#include "runner/output/command.h"

/* Reads --socketcan and --only into the results, and checks that the interfaces are fit for use,
 * so that a run that cannot start has built and written nothing. */
cf_status cf_realtime_prepare(cf_results *results, const cf_arguments *arguments, cf_diag *diag);

/* Like cf_simulate, for prepared results. No process outlives it. */
cf_status cf_realtime_run(cf_results *results, const cf_engine_options *options, cf_diag *diag);

#endif
