#include "runner/proof/proof.h"

cf_status cf_proof_attempt(const cf_scenario *scenario, cf_mode mode, const cf_unit *units,
                           cf_proof *proofs, cf_arena *arena, cf_diag *diag)
{
    (void)units, (void)arena;
    const cf_guard guard = cf_guard_make(mode, &scenario->network.lattice);
    if (guard.needs_proof)
        return cf_diag_fail(diag, CF_NOT_PROVED, CF_IN_FILE(scenario->path),
                            "%s needs a proof, and there is no prover; use dynamic",
                            cf_mode_names[mode]);
    for (size_t i = 0; guard.checks && i < scenario->ecu_count; i++)
        if (cf_ecu_is_multi_level(&scenario->ecus[i]))
            proofs[i].unproved = "its clearance is above its label, and only a proof can show that "
                                 "its plain variables leak nothing";
    return CF_OK;
}
