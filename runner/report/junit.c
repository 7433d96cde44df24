/* junit.xml: a case for the run, for each ECU's code, and for each expectation. */
#include "runner/report/report.h"

#include "runner/expect/failure.h"
#include "runner/expect/judge.h"
#include "runner/output/junit.h"

static void add_case(cf_junit *suite, const char *name, cf_place place, cf_junit_result result,
                     const char *message)
{
    cf_junit_add(suite, (cf_junit_case){suite->name, name, place, result, message, NULL});
}

static void add_ecu_cases(cf_junit *suite, const cf_results *results, size_t index, cf_arena *arena)
{
    const cf_ecu_spec *spec = &results->scenario->ecus[index];
    const cf_ecu_result *ecu = &results->ecus[index];
    const bool died = cf_fate_is_fault(ecu->fate);
    if (cf_ecu_has_code(spec) || died)
        add_case(suite, cf_arena_printf(arena, "%s: runs without a fault", spec->name), spec->place,
                 died ? CF_JUNIT_FAILURE : CF_JUNIT_PASSED,
                 died ? cf_report_describe_ending(results, index, arena) : NULL);
    if (ecu->unproved)
        add_case(suite, cf_arena_printf(arena, "%s: leaks nothing", spec->name), spec->place,
                 CF_JUNIT_SKIPPED, cf_arena_printf(arena, "unproved: %s", ecu->unproved));
}

cf_status cf_report_junit(const cf_results *results, const char *path, cf_diag *diag)
{
    static const cf_junit_result by_state[] = {[CF_CLAIM_MET] = CF_JUNIT_PASSED,
                                               [CF_CLAIM_FAILED] = CF_JUNIT_FAILURE,
                                               [CF_CLAIM_SKIPPED] = CF_JUNIT_SKIPPED};
    const cf_scenario *scenario = results->scenario;
    cf_arena arena = {0};
    cf_junit suite = {
        .name = cf_arena_printf(&arena, "%s.%s", scenario->name, cf_mode_names[results->mode])};

    add_case(&suite, "the run reaches its end", (cf_place){.file = scenario->path, .line = 1},
             results->interrupted ? CF_JUNIT_FAILURE : CF_JUNIT_PASSED,
             results->interrupted ? "it was interrupted" : NULL);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        add_ecu_cases(&suite, results, i, &arena);
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_verdict *verdict = &results->verdicts[i];
        const bool is_plain = verdict->state == CF_CLAIM_MET && !verdict->has_caveat;
        cf_junit_add(
            &suite,
            (cf_junit_case){suite.name, verdict->claim, verdict->expectation->place,
                            by_state[verdict->state], is_plain ? NULL : verdict->finding,
                            cf_failure_describe(verdict->failure, verdict->expectation, &arena)});
    }
    const cf_status status = cf_junit_write(&suite, path, diag);
    cf_arena_free(&arena);
    return status;
}
