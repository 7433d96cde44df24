#include "runner/compile/proof.h"

#include "runner/compile/ecu_proof.h"
#include "runner/output/progress.h"

/* `dynamic` runs with or without the proof, so it waits less for one. */
enum { DYNAMIC_LIMIT_S = 10 };

static const char *why_unproved(cf_status ran, const cf_ruling *verdict)
{
    if (ran != CF_OK)
        return "its clearance is above its label, and the prover, which alone can show that its "
               "plain variables leak nothing, could not run on it";
    if (verdict->answer == CF_ANSWER_PROVED)
        return NULL;
    return verdict->varies_by_build
               ? "its clearance is above its label, and its source, which tests the mode or the "
                 "compiler, is not proved as dynamic builds it"
               : "its clearance is above its label, and it is not proved; "
                 "`canflow verify` says why";
}

static void note_verdict(cf_proof *proof, const cf_ruling *verdict, cf_arena *arena)
{
    proof->is_proved = verdict->answer == CF_ANSWER_PROVED;
    proof->assumes_memory_safety = verdict->assumes_memory_safety;
    if (verdict->object)
        proof->object = cf_arena_printf(arena, "%s", verdict->object);
}

/* What is proved is also what runs: another compiler may take C's open choices the other way. */
static void try_in_dynamic(const cf_scenario *scenario, const cf_unit *unit, cf_proof *proof,
                           cf_arena *arena)
{
    const cf_proof_options options = {CF_MODE_DYNAMIC, DYNAMIC_LIMIT_S, .wants_object = true,
                                      .keeps_unknown = true, .quiet = true};
    cf_ruling verdict;
    cf_diag ignored = {0};
    cf_waiting *waiting = cf_waiting_begin(
        cf_arena_printf(arena, "proving '%s' (--no-proof skips this)", unit->ecu->name),
        options.limit_s);
    const cf_status ran =
        cf_prover_run(cf_ecu_describe_for_prover(scenario, unit), options, &verdict, &ignored);
    cf_waiting_end(waiting);
    proof->unproved = why_unproved(ran, &verdict);
    cf_ecu_check_policy(scenario, unit->ecu, CF_MODE_DYNAMIC, &verdict);
    note_verdict(proof, &verdict, arena);
    cf_diag_free(&ignored);
    cf_ruling_free(&verdict);
}

cf_status cf_proof_attempt(const cf_scenario *scenario, cf_mode mode, const cf_unit *units,
                           cf_proof *proofs, cf_arena *arena, cf_diag *diag)
{
    const cf_guard guard = cf_guard_make(mode, &scenario->network.lattice);
    const cf_proof_options options = {mode, CF_PROOF_LIMIT_S, .wants_object = true};
    cf_status status = CF_OK;
    for (size_t i = 0; i < scenario->ecu_count && (status == CF_OK || status == CF_NOT_PROVED);
         i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        if (guard.checks && cf_ecu_is_multi_level(ecu) && units[i].ecu)
            try_in_dynamic(scenario, &units[i], &proofs[i], arena);
        /* The guard knows all there is to know of a program at one label. */
        if (!guard.needs_proof || ecu->principal.raw ||
            (ecu->program.path && !cf_ecu_is_multi_level(ecu)))
            continue;
        cf_ruling verdict;
        const cf_status ran = cf_ecu_prove(scenario, ecu, &units[i], options, &verdict, diag);
        cf_ruling_report(&verdict, diag);
        note_verdict(&proofs[i], &verdict, arena);
        if (ran != CF_OK)
            status = ran;
        else if (verdict.answer != CF_ANSWER_PROVED)
            status = cf_diag_fail(
                diag, CF_NOT_PROVED, ecu->place,
                "'%s' is not proved, so %s does not start; mend what is above, or use dynamic",
                ecu->name, cf_mode_names[mode]);
        cf_ruling_free(&verdict);
    }
    return status;
}
