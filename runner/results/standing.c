#include "runner/results/standing.h"

#include "runner/compile/proof.h"

const char *const cf_standing_names[] = {"proved",   "watched", "enforced",
                                         "unproved", "assumed", "raw"};

void cf_standing_note_proofs(cf_results *results, const cf_build *build)
{
    for (size_t i = 0; i < results->scenario->ecu_count; i++) {
        cf_ecu_result *ecu = &results->ecus[i];
        if (build->unproved[i])
            ecu->unproved = cf_arena_printf(&results->arena, "%s", build->unproved[i]);
        ecu->is_proved = build->proofs[i].is_proved && !ecu->unproved;
        ecu->assumes_memory_safety = build->proofs[i].assumes_memory_safety;
    }
}

cf_standing cf_standing_of(const cf_results *results, size_t ecu)
{
    const cf_ecu_spec *spec = &results->scenario->ecus[ecu];
    const cf_ecu_result *result = &results->ecus[ecu];
    if (spec->principal.raw)
        return CF_STANDING_RAW;
    if (cf_ecu_is_assumed(spec))
        return CF_STANDING_ASSUMED;
    if (result->is_proved)
        return CF_STANDING_PROVED;
    if (result->is_watched)
        return CF_STANDING_WATCHED;
    return result->unproved || !results->guard.filters ? CF_STANDING_UNPROVED
                                                       : CF_STANDING_ENFORCED;
}
