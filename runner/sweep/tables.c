/* sweep.csv and junit.xml: a row, and a case, for each run. */
#include "runner/sweep/results.h"

#include "runner/stored.h"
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

void cf_sweep_csv(const json_t *results, cf_text *out)
{
    const json_t *plan = json_object_get(results, "plan");
    cf_text_printf(out, "run,");
    CF_EACH (axis, plan, "set")
        add_value(out, cf_stored_text(axis, "path"));
    cf_text_printf(out, "mode,seed,result,");
    for (size_t i = 0; i < CF_COUNT(figures); i++)
        cf_text_printf(out, "%s,", figures[i]);
    for (size_t i = 0; i < CF_COUNT(percentiles); i++)
        cf_text_printf(out, "%s_us,", percentiles[i]);
    cf_text_printf(out, "unproved,reasons\n");
    CF_EACH (record, results, "runs")
        add_row(out, plan, record);
}

/* `element` says how the case did not pass, or is NULL. */
static void add_case(cf_text *out, const char *suite, const char *name, const char *element,
                     const char *message)
{
    cf_text_printf(out, "    <testcase classname=\"");
    cf_text_add_xml(out, suite);
    cf_text_printf(out, "\" name=\"");
    cf_text_add_xml(out, name);
    if (element) {
        cf_text_printf(out, "\">\n      <%s message=\"", element);
        cf_text_add_xml(out, message);
    }
    cf_text_printf(out, "\"/>\n%s", element ? "    </testcase>\n" : "");
}

static void add_cases(cf_text *out, const json_t *results, const json_t *record)
{
    static const char *const elements[] = {
        [CF_FAILED] = "failure", [CF_BAD_INPUT] = "error", [CF_NOT_PROVED] = "failure"};
    cf_arena arena = {0};
    const cf_grid_point point =
        cf_grid_run(json_object_get(results, "plan"), cf_stored_count(record, "run"));
    const char *name = cf_grid_describe(&point, &arena);
    const char *suite =
        cf_arena_printf(&arena, "%s.%s", cf_stored_text(results, "scenario"), point.mode);
    add_case(out, suite, name, elements[cf_record_result(record)],
             cf_arena_printf(&arena, "%s: %s", cf_stored_text(record, "result"),
                             cf_stored_join(json_object_get(record, "reasons"), "\n", &arena)));
    if (cf_stored_length(record, "unproved"))
        add_case(
            out, suite, cf_arena_printf(&arena, "%s: leaks nothing", name), "skipped",
            cf_arena_printf(&arena, "unproved: %s",
                            cf_stored_join(json_object_get(record, "unproved"), ", ", &arena)));
    cf_arena_free(&arena);
}

void cf_sweep_junit(const json_t *results, cf_text *out)
{
    const cf_sweep_totals all = cf_sweep_totals_of(results, 0, cf_stored_length(results, "runs"));
    size_t errors = 0;
    CF_EACH (record, results, "runs")
        errors += cf_record_result(record) == CF_BAD_INPUT;
    char counts[96];
    snprintf(counts, sizeof counts, "tests=\"%zu\" failures=\"%zu\" errors=\"%zu\"",
             all.runs + all.unproved, all.runs - all.passed - errors, errors);
    cf_text_printf(out,
                   "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites %s>\n"
                   "  <testsuite name=\"",
                   counts);
    cf_text_add_xml(out, cf_stored_text(results, "scenario"));
    cf_text_printf(out, "\" %s skipped=\"%zu\">\n", counts, all.unproved);
    CF_EACH (record, results, "runs")
        add_cases(out, results, record);
    cf_text_printf(out, "  </testsuite>\n</testsuites>\n");
}
