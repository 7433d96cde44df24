#include "runner/sweep/record.h"

#include "runner/audit/assumptions.h"
#include "runner/expect/judge.h"
#include "runner/expect/leaks.h"
#include "runner/output/stored.h"
#include "runner/report/leaks.h"
#include "runner/report/report.h"
#include "runner/results/totals.h"
#include "runner/sweep/plan.h"

enum { MAX_REASONS = 20 };

const char *const cf_record_results[] = {
    [CF_OK] = "passed",
    [CF_FAILED] = "failed",
    [CF_BAD_INPUT] = "error",
    [CF_NOT_PROVED] = "not proved",
};

static void add_reason(json_t *record, const char *text)
{
    json_t *reasons = json_object_get(record, "reasons");
    if (json_array_size(reasons) < MAX_REASONS)
        json_array_append_new(reasons, cf_json_text(text));
}

json_t *cf_record_new(const json_t *plan, size_t number, cf_status result, const char *reason)
{
    const cf_grid_point point = cf_grid_run(plan, number);
    json_t *set = json_object();
    for (size_t i = 0; i < point.override_count; i++)
        json_object_set_new(set, point.overrides[i].path, json_string(point.overrides[i].value));
    json_t *record = json_pack("{s:I,s:o,s:s,s:I,s:s,s:[]}", "run", (json_int_t)number, "set", set,
                               "mode", point.mode, "seed", (json_int_t)point.seed, "result",
                               cf_record_results[result], "reasons");
    if (reason)
        add_reason(record, reason);
    return record;
}

void cf_record_add_reasons(json_t *record, const char *scenario_path, const cf_diag *diag)
{
    for (size_t i = 0; i < diag->count; i++) {
        const char *line = cf_inputs_localize(scenario_path, diag->lines[i]);
        if (*line != '/' && strstr(line, ": error: "))
            add_reason(record, line);
    }
}

static void add_failures(json_t *record, const cf_results *results)
{
    const cf_scenario *scenario = results->scenario;
    cf_arena arena = {0};
    json_t *unproved = json_array();
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        if (cf_fate_is_fault(results->ecus[i].fate))
            add_reason(record, cf_report_describe_ending(results, i, &arena));
        CF_EACH_LEAK (leak, results, i)
            if (cf_leak_fails_run(results, i, leak))
                add_reason(record, cf_report_describe_leak(results, i, leak, &arena));
        if (results->ecus[i].unproved)
            json_array_append_new(unproved, json_string(scenario->ecus[i].name));
    }
    json_object_set_new(record, "unproved", unproved);
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_verdict *verdict = &results->verdicts[i];
        if (verdict->state == CF_CLAIM_FAILED)
            add_reason(record, cf_arena_printf(&arena, "expected %s, but %s", verdict->claim,
                                               verdict->finding));
    }
    cf_arena_free(&arena);
}

static void add_assumptions(json_t *record, const cf_results *results)
{
    json_t *all = cf_assumptions_make(results, true), *briefs = json_object();
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *item = json_array_get(all, i);
        if (*cf_stored_text(item, "brief"))
            json_object_set(briefs, cf_stored_text(item, "kind"), json_object_get(item, "brief"));
    }
    json_object_set_new(record, "rests_on", briefs);
    json_decref(all);
}

void cf_record_add_figures(json_t *record, const cf_results *results)
{
    add_failures(record, results);
    add_assumptions(record, results);
    cf_totals totals = cf_totals_of(results);
    for (cf_outcome outcome = CF_WRITTEN; outcome <= CF_PENDING; outcome++)
        json_object_set_new(record, cf_outcome_names[outcome],
                            json_integer((json_int_t)totals.outcomes[outcome]));
    json_object_update_new(
        record, json_pack("{s:I,s:I,s:f,s:o}", "delivered", (json_int_t)totals.delivered,
                          "withheld", (json_int_t)totals.withheld, "max_load", totals.max_load,
                          "latency_us", cf_json_latency(&totals.latency_ns)));
    cf_totals_free(&totals);
}

cf_status cf_record_result(const json_t *record)
{
    for (cf_status result = CF_OK; result <= CF_NOT_PROVED; result++)
        if (cf_stored_is(record, "result", cf_record_results[result]))
            return result;
    return CF_BAD_INPUT;
}

bool cf_record_is_sound(const json_t *record, size_t number)
{
    return cf_stored_count(record, "run") == number &&
           cf_stored_is(record, "result", cf_record_results[cf_record_result(record)]);
}
