/* A simulated bus with `faults`, on which a frame can take several attempts: what the engine and
 * the results are told of each. */
#ifndef CF_RUNNER_ENGINE_ATTEMPTS_H
#define CF_RUNNER_ENGINE_ATTEMPTS_H

#include "runner/engine/engine.h"

cf_faulty_bus *cf_attempts_open(const cf_results *results, size_t index);
/* Starts an attempt on an idle bus, or ends the one under way. */
void cf_attempts_step(cf_engine *engine, cf_faulty_bus *bus);
/* Puts the controllers' states in the results, and frees the bus. */
void cf_attempts_close(cf_engine *engine, cf_faulty_bus *bus);

#endif
