/* The prover's own ruling on an ECU, with no search for a run that refutes it. */
#ifndef CF_TESTS_VERIFY_RULING_H
#define CF_TESTS_VERIFY_RULING_H

#include "runner/compile/ecu_proof.h"
#include "tests/verify/support.h"

/* Of the scenario's last ECU. Free it. */
static inline cf_ruling rule_on(const char *path, cf_mode mode)
{
    cf_diag diag = {0};
    cf_scenario scenario;
    cf_units units = {0};
    cf_ruling ruling = {0};
    if (cf_scenario_load(&scenario, path, &diag) != CF_OK ||
        cf_units_prepare(&units, &scenario, mode, &diag) != CF_OK ||
        cf_ecu_prove(&scenario, &scenario.ecus[units.count - 1], &units.items[units.count - 1],
                     (cf_proof_options){.mode = mode, .limit_s = CF_PROOF_LIMIT_S}, &ruling,
                     &diag) != CF_OK)
        ADD_FAILURE("%s", test_diag_text(&diag));
    cf_units_free(&units);
    cf_scenario_free(&scenario);
    cf_diag_free(&diag);
    return ruling;
}

/* Its verdict, and a line for each remark and guard. Frees it. */
static inline const char *ruling_text(cf_ruling ruling)
{
    const bool is_guarded = ruling.answer == CF_ANSWER_PROVED && ruling.guard_count;
    const char *text = test_format("%s\n", is_guarded ? "guarded" : cf_answer_names[ruling.answer]);
    for (const cf_remark *at = ruling.remarks; at < ruling.remarks + ruling.remark_count; at++)
        text = test_format("%sline %zu: %s\n", text, at->place.line, at->text);
    for (const cf_code_guard *at = ruling.guards; at < ruling.guards + ruling.guard_count; at++)
        text = test_format("%sline %zu: %s\n", text, at->place.line, at->kind);
    cf_ruling_free(&ruling);
    return text;
}

#endif
