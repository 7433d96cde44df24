#include "runner/compile/proof.h"

#include "runner/compile/ecu_proof.h"

/* `dynamic` runs with or without the proof, so it waits less for one. */
enum { DYNAMIC_LIMIT_S = 10 };

static const char *why_unproved(const json_t *result)
{
    if (!result)
        return "its clearance is above its label, and the prover, which alone can show that its "
               "plain variables leak nothing, could not run on it";
    if (cf_result_is(result, "refuted"))
        return "its clearance is above its label, and its proof fails; `canflow verify` says where";
    if (!cf_result_is(result, "proved"))
        return "its clearance is above its label, and the prover cannot decide it; "
               "`canflow verify` says why";
    if (cf_stored_flag(result, "varies_by_build"))
        return "its clearance is above its label, and its source tests the mode or the compiler, "
               "so its proof is not of this build";
    return NULL;
}

static void note_verdict(cf_proof *proof, const json_t *result, cf_arena *arena)
{
    proof->is_proved = !proof->unproved && cf_result_is(result, "proved");
    proof->assumes_memory_safety = cf_stored_flag(result, "assumes_memory_safety");
    if (!proof->unproved && json_object_get(result, "object"))
        proof->object = cf_arena_printf(arena, "%s", cf_stored_text(result, "object"));
}

/* What is proved is also what runs: another compiler may take C's open choices the other way. */
static cf_status try_multi_level(const cf_scenario *scenario, cf_proof *proofs, cf_arena *arena,
                                 cf_diag *diag)
{
    const cf_proof_options options = {CF_MODE_DYNAMIC, DYNAMIC_LIMIT_S, .wants_object = true,
                                      .keeps_unknown = true, .quiet = true};
    cf_units units = {0};
    cf_status status = CF_OK;
    for (size_t i = 0; i < scenario->ecu_count && status == CF_OK; i++) {
        if (!cf_ecu_is_multi_level(&scenario->ecus[i]))
            continue;
        if (!units.items)
            status = cf_units_prepare(&units, scenario, CF_MODE_STATIC, diag);
        json_t *result = NULL;
        cf_diag ignored = {0};
        if (status == CF_OK)
            cf_prover_run(cf_ecu_describe_for_prover(scenario, &units.items[i]), options, &result,
                          &ignored);
        proofs[i].unproved = why_unproved(result);
        if (result)
            cf_ecu_check_policy(scenario, &scenario->ecus[i], CF_MODE_DYNAMIC, result);
        note_verdict(&proofs[i], result, arena);
        cf_diag_free(&ignored);
        json_decref(result);
    }
    cf_units_free(&units);
    return status;
}

cf_status cf_proof_attempt(const cf_scenario *scenario, cf_mode mode, const cf_unit *units,
                           cf_proof *proofs, cf_arena *arena, cf_diag *diag)
{
    const cf_guard guard = cf_guard_make(mode, &scenario->network.lattice);
    if (!guard.needs_proof)
        return guard.checks ? try_multi_level(scenario, proofs, arena, diag) : CF_OK;

    const cf_proof_options options = {mode, CF_PROOF_LIMIT_S, .wants_object = true};
    cf_status status = CF_OK;
    for (size_t i = 0; i < scenario->ecu_count && (status == CF_OK || status == CF_NOT_PROVED);
         i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        json_t *result = NULL;
        const cf_status ran = ecu->principal.raw
                                  ? CF_OK
                                  : cf_ecu_prove(scenario, ecu, &units[i], options, &result, diag);
        cf_result_report(result, diag);
        note_verdict(&proofs[i], result, arena);
        if (ran != CF_OK)
            status = ran;
        else if (result && !cf_result_is(result, "proved"))
            status = cf_diag_fail(
                diag, CF_NOT_PROVED, ecu->place,
                "'%s' is not proved, so %s does not start; mend what is above, or use dynamic",
                ecu->name, cf_mode_names[mode]);
        json_decref(result);
    }
    return status;
}
