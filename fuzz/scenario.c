/* Whatever loads gives headers, and runs for a moment with every write accounted for. */
#include <stdlib.h>

#include "ecus/header.h"
#include "fuzz/fuzz.h"
#include "runner/audit/audit.h"
#include "runner/engine/simulate.h"
#include "runner/expect/judge.h"
#include "runner/report/report.h"

enum { RUN_NS = 3000000 };

static bool needs_only_itself(const cf_scenario *scenario)
{
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (cf_ecu_has_code(&scenario->ecus[i]) || scenario->ecus[i].replay.path)
            return false;
    return true;
}

static void generate_header(const cf_scenario *scenario, const cf_ecu_spec *ecu)
{
    cf_c_names names;
    cf_text header = {0};
    cf_c_names_init(&names, &scenario->network, ecu);
    cf_header_generate(&header, &scenario->network, ecu, &names);
    cf_c_names_free(&names);
    cf_text_free(&header);
}

static void check_counts(const cf_results *results)
{
    for (size_t i = 0; i < results->flow_count; i++) {
        uint64_t counts[CF_OUTCOME_COUNT];
        for (cf_outcome outcome = CF_WRITTEN; outcome <= CF_PENDING; outcome++)
            counts[outcome] =
                cf_results_outcome(results, results->flows[i], outcome, CF_ALL_PHASES);
        FUZZ_CHECK(counts[CF_WRITTEN] ==
                   counts[CF_SENT] + counts[CF_REFUSED] + counts[CF_DROPPED] + counts[CF_PENDING]);
    }
}

static void run_briefly(cf_scenario *scenario, cf_diag *diag)
{
    static const sig_atomic_t no_interrupt;
    scenario->duration_ns = scenario->duration_ns < RUN_NS ? scenario->duration_ns : RUN_NS;
    cf_results results;
    cf_results_init(&results, scenario, CF_MODE_DYNAMIC, 1);
    cf_judge_watch(&results);
    cf_build build;
    FUZZ_CHECK(cf_build_make(&build, scenario, results.mode, diag) == CF_OK);
    cf_engine_options options = {.build = &build, .interrupt = &no_interrupt};
    if (cf_recorders_open(&options.recorders, &results, NULL, NULL, diag) == CF_OK &&
        cf_simulate(&results, &options, diag) == CF_OK) {
        check_counts(&results);
        cf_audit_judge(&results, &build, diag);
        cf_judge(&results);
        json_t *json = cf_report_json(&results);
        FUZZ_CHECK(json_array_size(json_object_get(json, "messages")) == results.flow_count);
        FUZZ_CHECK(json_array_size(json_object_get(json, "ecus")) == scenario->ecu_count);
        json_decref(json);
    }
    cf_recorders_close(options.recorders, false);
    cf_results_free(&results);
    cf_build_free(&build);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    /* An absolute path would have it read this machine's files. */
    for (size_t i = 1; i < size; i++)
        if (bytes[i] == '/' && (bytes[i - 1] < 'A' || bytes[i - 1] > 'z' || bytes[i - 1] == '['))
            return 0;
    cf_scenario scenario;
    cf_diag diag = {0};
    const cf_status status = cf_scenario_load(&scenario, fuzz_file(bytes, size), &diag);
    FUZZ_CHECK((status == CF_OK) == !diag.errors);
    if (status == CF_OK && scenario.ecu_count)
        generate_header(&scenario, &scenario.ecus[0]);
    if (status == CF_OK && needs_only_itself(&scenario))
        run_briefly(&scenario, &diag);
    cf_scenario_free(&scenario);
    cf_diag_free(&diag);
    return 0;
}
