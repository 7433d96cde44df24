/* The verdict on one ECU of a scenario. */
#ifndef CF_RUNNER_COMPILE_ECU_PROOF_H
#define CF_RUNNER_COMPILE_ECU_PROOF_H

#include "runner/compile/prover.h"
#include "runner/compile/unit.h"

/* Proves its C, if `unit` has any, and the rest of its behaviour from the policy. */
cf_status cf_ecu_prove(const cf_scenario *scenario, const cf_ecu_spec *ecu, const cf_unit *unit,
                       cf_proof_options options, cf_ruling *verdict, cf_diag *diag);

/* Only the flows of its C, with all that it subscribes to delivered, and the guards that they need.
 */
cf_status cf_ecu_find_flows(const cf_scenario *scenario, const cf_unit *unit,
                            cf_proof_options options, cf_ruling *found, cf_diag *diag);

/* The two halves of a proof. The second adds to a verdict. */
json_t *cf_ecu_describe_for_prover(const cf_scenario *scenario, const cf_unit *unit);
void cf_ecu_check_policy(const cf_scenario *scenario, const cf_ecu_spec *ecu, cf_mode mode,
                         cf_ruling *verdict);

#endif
