#include "runner/sweep/results.h"

#include "base/file.h"
#include "runner/report/table.h"
#include "runner/run.h"
#include "runner/stored.h"
#include "runner/sweep/folder.h"
#include "runner/sweep/record.h"

enum { MAX_ROWS = 40, MAX_FAILURES = 5 };

static cf_status worst_result(const json_t *records)
{
    cf_status worst = CF_OK;
    for (size_t i = 0; i < json_array_size(records); i++) {
        const cf_status result = cf_record_result(json_array_get(records, i));
        worst = result > worst ? result : worst;
    }
    return worst;
}

json_t *cf_sweep_results_new(json_t *plan, json_t *records, const cf_shard *shard)
{
    json_t *part = shard ? json_pack("{s:I,s:I}", "index", (json_int_t)shard->index, "count",
                                     (json_int_t)shard->count)
                         : NULL;
    return json_pack("{s:i,s:s,s:b,s:o*,s:O,s:O}", "canflow", CF_FORMAT_VERSION, "scenario",
                     cf_stored_text(plan, "scenario"), "passed", worst_result(records) == CF_OK,
                     "shard", part, "plan", plan, "runs", records);
}

cf_shard cf_sweep_results_shard(const json_t *results)
{
    const json_t *shard = json_object_get(results, "shard");
    return shard ? (cf_shard){cf_stored_count(shard, "index"), cf_stored_count(shard, "count")}
                 : (cf_shard){1, 1};
}

static bool is_sound(const json_t *results)
{
    const cf_shard shard = cf_sweep_results_shard(results);
    const size_t runs = cf_grid_runs(json_object_get(results, "plan"));
    if (!runs || !shard.index || shard.index > shard.count || shard.count > CF_MAX_RUNS)
        return false;
    size_t place = 0;
    for (size_t number = shard.index; number <= runs; number += shard.count)
        if (!cf_record_is_sound(cf_stored_item(results, "runs", place++), number))
            return false;
    return place == cf_stored_length(results, "runs");
}

json_t *cf_sweep_results_load(const char *path, cf_diag *diag)
{
    json_t *results = cf_stored_load(path, diag);
    if (!results || is_sound(results))
        return results;
    cf_diag_add(diag, CF_ERROR, CF_IN_FILE(path),
                "it does not hold the runs of a sweep or shard in full; run that again");
    json_decref(results);
    return NULL;
}

static void spread_add(cf_spread *self, const json_t *object, const char *key)
{
    if (!json_is_number(json_object_get(object, key)))
        return;
    const double value = cf_stored_number(object, key);
    self->least = !self->count || value < self->least ? value : self->least;
    self->most = !self->count || value > self->most ? value : self->most;
    self->sum += value;
    self->count++;
}

void cf_sweep_totals_add(cf_sweep_totals *self, const json_t *record)
{
    const json_t *latency = json_object_get(record, "latency_us");
    self->runs++;
    self->passed += cf_record_result(record) == CF_OK;
    self->not_proved += cf_record_result(record) == CF_NOT_PROVED;
    self->unproved += cf_stored_length(record, "unproved") > 0;
    spread_add(&self->sent, record, "sent");
    spread_add(&self->refused, record, "refused");
    spread_add(&self->load, record, "max_load");
    spread_add(&self->p50_us, latency, "p50");
    spread_add(&self->p99_us, latency, "p99");
    spread_add(&self->max_us, latency, "max");
}

cf_sweep_totals cf_sweep_totals_of(const json_t *results, size_t first, size_t count)
{
    cf_sweep_totals totals = {0};
    for (size_t i = first; i < first + count; i++)
        cf_sweep_totals_add(&totals, cf_stored_item(results, "runs", i));
    return totals;
}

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
    if (all.unproved)
        printf("Runs with an unproved ECU, whose leaks the checks can miss: %zu\n", all.unproved);
    cf_print_line(stdout, "%s: %zu of %zu runs passed", cf_stored_text(results, "scenario"),
                  all.passed, all.runs);
}

static cf_status write_text(const char *path, void (*make)(const json_t *, cf_text *),
                            const json_t *results, cf_diag *diag)
{
    cf_text text = {0};
    make(results, &text);
    const cf_status status = cf_file_write(path, text.bytes, text.length, diag);
    cf_text_free(&text);
    return status;
}

static cf_status write_whole(json_t *results, const char *folder, cf_arena *arena, cf_diag *diag)
{
    cf_status status =
        write_text(cf_arena_printf(arena, "%s/sweep.csv", folder), cf_sweep_csv, results, diag);
    if (status == CF_OK)
        status = write_text(cf_arena_printf(arena, "%s/junit.xml", folder), cf_sweep_junit, results,
                            diag);
    if (status == CF_OK)
        status = cf_run_write_json(cf_arena_printf(arena, "%s/sweep.json", folder),
                                   json_incref(results), diag);
    return status == CF_OK ? cf_sweep_plot(results, folder, diag) : status;
}

cf_status cf_sweep_conclude(json_t *results, const char *folder, bool as_json, cf_diag *diag)
{
    cf_arena arena = {0};
    const bool is_shard = json_object_get(results, "shard");
    const char *shard_path = cf_sweep_shard_path(folder, cf_sweep_results_shard(results), &arena);
    const cf_status written = is_shard ? cf_run_write_json(shard_path, json_incref(results), diag)
                                       : write_whole(results, folder, &arena, diag);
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
    const cf_status worst = worst_result(json_object_get(results, "runs"));
    json_decref(results);
    cf_arena_free(&arena);
    return written != CF_OK ? written : worst;
}
