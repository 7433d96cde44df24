/* Runs a scenario on simulated buses, in simulated time. */
#ifndef CF_RUNNER_ENGINE_SIMULATE_H
#define CF_RUNNER_ENGINE_SIMULATE_H

#include "runner/engine/engine.h"

/* Fills and finishes `results`. A failed expectation or a dead ECU is a result, not an error. */
cf_status cf_simulate(cf_results *results, const cf_engine_options *options, cf_diag *diag);

#endif
