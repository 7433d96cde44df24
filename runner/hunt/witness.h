/* An ECU is refuted only by a run. This looks for one, where the prover has left a doubt. */
#ifndef CF_RUNNER_HUNT_WITNESS_H
#define CF_RUNNER_HUNT_WITNESS_H

#include "runner/compile/ruling.h"
#include "runner/scenario/scenario.h"

/* Makes the ruling a refutation if it finds a run within that time, and leaves it alone if not. */
void cf_witness_seek(const cf_scenario *scenario, const cf_ecu_spec *ecu, double limit_s,
                     cf_ruling *ruling);

#endif
