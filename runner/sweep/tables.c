/* sweep.csv and junit.xml: a row, and a case, for each run. */
#include "runner/sweep/conclusion.h"

#include "base/file.h"
#include "runner/output/junit.h"
#include "runner/output/stored.h"
#include "runner/sweep/record.h"

static const char *const figures[] = {"written", "sent",      "refused",  "released", "dropped",
                                      "pending", "delivered", "withheld", "max_load"};
static const char *const percentiles[] = {"min", "p50", "p99", "max"};

/* A number stays one, though it may start with a minus sign like a formula. */
static void add_value(cf_text *out, const char *text)
{
    const char *digits = text + (*text == '-');
    if (*digits && !digits[strspn(digits, "0123456789.")])
        cf_text_printf(out, "%s", text);
    else
        cf_text_add_csv(out, text);
    cf_text_printf(out, ",");
}

static void add_number(cf_text *out, const json_t *value)
{
    if (json_is_integer(value))
        cf_text_printf(out, "%lld", json_integer_value(value));
    else if (json_is_real(value))
        cf_text_printf(out, "%.15g", json_real_value(value));
    cf_text_printf(out, ",");
}

static void add_row(cf_text *out, const json_t *plan, const json_t *record)
{
    const cf_grid_point point = cf_grid_run(plan, cf_stored_count(record, "run"));
    add_number(out, json_object_get(record, "run"));
    for (size_t i = 0; i < point.override_count; i++)
        add_value(out, point.overrides[i].value);
    add_value(out, point.mode);
    add_number(out, json_object_get(record, "seed"));
    add_value(out, cf_stored_text(record, "result"));
    for (size_t i = 0; i < CF_COUNT(figures); i++)
        add_number(out, json_object_get(record, figures[i]));
    for (size_t i = 0; i < CF_COUNT(percentiles); i++)
        add_number(out, json_object_get(json_object_get(record, "latency_us"), percentiles[i]));
    cf_arena arena = {0};
    add_value(out, cf_stored_join(json_object_get(record, "unproved"), "; ", &arena));
    cf_text_add_csv(out, cf_stored_join(json_object_get(record, "reasons"), " | ", &arena));
    cf_text_printf(out, "\n");
    cf_arena_free(&arena);
}

static void add_heading(cf_text *out, const json_t *plan)
{
    cf_text_printf(out, "run,");
    CF_EACH (axis, plan, "set")
        add_value(out, cf_stored_text(axis, "path"));
    cf_text_printf(out, "mode,seed,result,");
    for (size_t i = 0; i < CF_COUNT(figures); i++)
        cf_text_printf(out, "%s,", figures[i]);
    for (size_t i = 0; i < CF_COUNT(percentiles); i++)
        cf_text_printf(out, "%s_us,", percentiles[i]);
    cf_text_printf(out, "unproved,reasons\n");
}

cf_status cf_sweep_csv(const json_t *results, const char *path, cf_diag *diag)
{
    const json_t *plan = json_object_get(results, "plan");
    cf_text out = {0};
    add_heading(&out, plan);
    CF_EACH (record, results, "runs")
        add_row(&out, plan, record);
    const cf_status status = cf_file_write(path, out.bytes, out.length, diag);
    cf_text_free(&out);
    return status;
}

static void add_cases(cf_junit *suite, const json_t *plan, const json_t *record)
{
    static const cf_junit_result by_status[] = {[CF_OK] = CF_JUNIT_PASSED,
                                                [CF_FAILED] = CF_JUNIT_FAILURE,
                                                [CF_BAD_INPUT] = CF_JUNIT_ERROR,
                                                [CF_NOT_PROVED] = CF_JUNIT_FAILURE};
    cf_arena arena = {0};
    const cf_grid_point point = cf_grid_run(plan, cf_stored_count(record, "run"));
    const char *reasons = cf_stored_join(json_object_get(record, "reasons"), "\n", &arena);
    const char *unproved = cf_stored_join(json_object_get(record, "unproved"), ", ", &arena);
    cf_junit_case one = {
        .group = cf_arena_printf(&arena, "%s.%s", suite->name, point.mode),
        .name = cf_grid_describe(&point, &arena),
        .result = by_status[cf_record_result(record)],
        .message = cf_arena_printf(&arena, "%s: %s", cf_stored_text(record, "result"), reasons),
    };
    if (one.result == CF_JUNIT_PASSED)
        one.message = NULL;
    cf_junit_add(suite, one);
    if (*unproved) {
        one.name = cf_arena_printf(&arena, "%s: leaks nothing", one.name);
        one.result = CF_JUNIT_SKIPPED;
        one.message = cf_arena_printf(&arena, "unproved: %s", unproved);
        cf_junit_add(suite, one);
    }
    cf_arena_free(&arena);
}

cf_status cf_sweep_junit(const json_t *results, const char *path, cf_diag *diag)
{
    cf_junit suite = {.name = cf_stored_text(results, "scenario")};
    CF_EACH (record, results, "runs")
        add_cases(&suite, json_object_get(results, "plan"), record);
    return cf_junit_write(&suite, path, diag);
}
