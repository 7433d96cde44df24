#include "runner/sweep/conclusion.h"

#include <unistd.h>

#include "runner/audit/assumptions.h"
#include "runner/output/coverage.h"
#include "runner/output/plot.h"
#include "runner/output/stored.h"
#include "runner/output/table.h"
#include "runner/sweep/folder.h"
#include "runner/sweep/record.h"

enum { MAX_ROWS = 40, MAX_FAILURES = 5 };

static void add_range(cf_table *table, cf_spread spread, double scale, int decimals)
{
    const char *least = cf_arena_printf(&table->arena, "%.*f", decimals, spread.least * scale);
    const char *most = cf_arena_printf(&table->arena, "%.*f", decimals, spread.most * scale);
    if (strcmp(least, most) != 0)
        cf_table_add(table, "%s-%s", least, most);
    else
        cf_table_add(table, "%s", spread.count ? most : "");
}

/* A row for each setting and mode, with the range over the seeds. */
static void print_table(const json_t *results)
{
    const json_t *plan = json_object_get(results, "plan");
    const size_t seeds = cf_stored_length(plan, "seeds"), rows = cf_grid_runs(plan) / seeds;
    cf_table table = {0};
    table.alignment = cf_arena_printf(&table.arena, "%.*slrrrrrrr",
                                      (int)cf_stored_length(plan, "set"), "llllllllllllllll");
    CF_EACH (axis, plan, "set")
        cf_table_add(&table, "%s", cf_stored_text(axis, "path"));
    cf_table_add_row(&table, "Mode|Passed|Not proved|Sent|Refused|Load %|p99 us|max us");
    for (size_t row = 0; row < rows && row < MAX_ROWS; row++) {
        const cf_grid_point point = cf_grid_run(plan, row * seeds + 1);
        const cf_sweep_totals totals = cf_sweep_totals_of(results, row * seeds, seeds);
        for (size_t i = 0; i < point.override_count; i++)
            cf_table_add(&table, "%s", point.overrides[i].value);
        cf_table_add(&table, "%s", point.mode);
        cf_table_add(&table, "%zu/%zu", totals.passed, totals.runs);
        cf_table_add_count(&table, totals.not_proved);
        add_range(&table, totals.sent, 1, 0);
        add_range(&table, totals.refused, 1, 0);
        add_range(&table, totals.load, 100, 1);
        add_range(&table, totals.p99_us, 1, 0);
        add_range(&table, totals.max_us, 1, 0);
    }
    cf_table_print(&table, stdout);
    if (rows > MAX_ROWS)
        printf("and %zu more rows\n", rows - MAX_ROWS);
    putchar('\n');
}

/* Of each kind, as the first run that passed on it has it. */
static const char *word_assumptions(const json_t *results, cf_arena *arena)
{
    json_t *briefs = json_object(), *list = json_array();
    CF_EACH (record, results, "runs")
        if (cf_record_result(record) == CF_OK)
            json_object_update_missing(briefs, json_object_get(record, "rests_on"));
    for (void *at = json_object_iter(briefs); at; at = json_object_iter_next(briefs, at))
        json_array_append_new(list, json_pack("{sO}", "brief", json_object_iter_value(at)));
    const char *clause = cf_assumptions_clause(list, arena);
    json_decref(briefs);
    json_decref(list);
    return clause;
}

static void print_verdict(const json_t *results, cf_arena *arena)
{
    size_t shown = 0;
    CF_EACH (record, results, "runs") {
        if (cf_record_result(record) == CF_OK || shown++ >= MAX_FAILURES)
            continue;
        const size_t number = cf_stored_count(record, "run");
        const cf_grid_point point = cf_grid_run(json_object_get(results, "plan"), number);
        cf_print_line(stdout, "Run %zu (%s): %s", number, cf_grid_describe(&point, arena),
                      cf_stored_text(record, "result"));
        if (cf_stored_length(record, "reasons"))
            cf_print_line(stdout, "  %s", cf_stored_string(cf_stored_item(record, "reasons", 0)));
    }
    if (shown > MAX_FAILURES)
        printf("and %zu more that did not pass\n", shown - MAX_FAILURES);
    const cf_sweep_totals all = cf_sweep_totals_of(results, 0, cf_stored_length(results, "runs"));
    const json_t *coverage = json_object_get(results, "coverage");
    if (coverage)
        puts(cf_coverage_describe((cf_coverage_total){cf_stored_count(coverage, "lines"),
                                                      cf_stored_count(coverage, "covered")},
                                  arena));
    if (all.unproved)
        printf("Runs with an unproved ECU, whose leaks the checks can miss: %zu\n", all.unproved);
    cf_print_line(stdout, "%s: %zu of %zu runs passed%s", cf_stored_text(results, "scenario"),
                  all.passed, all.runs, word_assumptions(results, arena));
}

/* Of all the runs that started. */
static cf_status write_coverage(json_t *results, cf_folder *folder, const char *path, cf_diag *diag)
{
    cf_coverage all = {0};
    cf_status status = CF_OK;
    size_t missing = 0;
    CF_EACH (record, results, "runs") {
        const char *file =
            cf_arena_printf(&all.arena, "%s/" CF_COVERAGE_FILE,
                            cf_sweep_run_path(path, cf_stored_count(record, "run"), &all.arena));
        if (access(file, F_OK) != 0)
            missing += cf_record_result(record) <= CF_FAILED;
        else if (status == CF_OK)
            status = cf_coverage_read(&all, file, diag);
    }
    if (missing)
        cf_diag_warn(diag, CF_IN_FILE(path),
                     "the coverage lacks %zu runs; merge the shards' whole folders", missing);
    const cf_coverage_total total = cf_coverage_sum(&all);
    json_object_set_new(results, "coverage",
                        json_pack("{s:o,s:o}", "lines", cf_json_count(total.lines), "covered",
                                  cf_json_count(total.covered)));
    if (status == CF_OK)
        status = cf_coverage_write(&all, cf_folder_draft(folder, CF_COVERAGE_FILE), diag);
    cf_coverage_free(&all);
    return status;
}

static cf_status write_whole(json_t *results, const char *path, cf_diag *diag)
{
    cf_folder folder;
    cf_status status = cf_folder_open(&folder, path, CF_FOLDER_SWEEP, diag);
    if (status == CF_OK && cf_stored_flag(json_object_get(results, "plan"), "coverage"))
        status = write_coverage(results, &folder, path, diag);
    if (status == CF_OK)
        status = cf_sweep_csv(results, cf_folder_draft(&folder, "sweep.csv"), diag);
    if (status == CF_OK)
        status = cf_sweep_junit(results, cf_folder_draft(&folder, "junit.xml"), diag);
    if (status == CF_OK)
        status =
            cf_stored_write(cf_folder_draft(&folder, "sweep.json"), json_incref(results), diag);
    if (status == CF_OK)
        status = cf_plot_commit(&folder, cf_sweep_plot(results, folder.draft, diag), diag);
    cf_folder_close(&folder);
    return status;
}

cf_status cf_sweep_conclude(json_t *results, const char *folder, bool as_json, cf_diag *diag)
{
    cf_arena arena = {0};
    const bool is_shard = json_object_get(results, "shard");
    const char *shard_path = cf_sweep_shard_path(folder, cf_sweep_results_shard(results), &arena);
    const cf_status written = is_shard ? cf_stored_write(shard_path, json_incref(results), diag)
                                       : write_whole(results, folder, diag);
    if (written == CF_OK && as_json) {
        cf_command_print_json(json_incref(results));
    } else if (written == CF_OK) {
        if (!is_shard)
            print_table(results);
        print_verdict(results, &arena);
        if (is_shard)
            cf_print_line(stdout, "This shard is %s; `canflow merge` joins it to the rest.",
                          shard_path);
        else
            cf_print_line(stdout, "%s has sweep.csv, junit.xml, sweep.svg and runs/NUMBER.",
                          folder);
    }
    const cf_status worst = cf_sweep_worst_result(json_object_get(results, "runs"));
    json_decref(results);
    cf_arena_free(&arena);
    return written != CF_OK ? written : worst;
}
