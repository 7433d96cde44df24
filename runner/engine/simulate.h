/* Runs a scenario on simulated buses, in simulated time. */
#ifndef CF_RUNNER_ENGINE_SIMULATE_H
#define CF_RUNNER_ENGINE_SIMULATE_H

#include "runner/engine/engine.h"

/* Fills and finishes `results`. A failed expectation or a dead ECU is a result, not an error. */
cf_status cf_simulate(cf_results *results, const cf_engine_options *options, cf_diag *diag);

/* ---- Between simulate.c and simulate_faults.c ---- */

enum { CF_EVENTS_PER_CHECK = 1 << 12 };

cf_status cf_simulate_faults(cf_results *results, const cf_engine_options *options, cf_diag *diag);
/* Counts all that is left in the queue as pending. */
void cf_simulation_abandon(cf_engine *engine, const cf_sim_bus *queue);

#endif
