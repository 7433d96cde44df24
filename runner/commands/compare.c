#include <inttypes.h>

#include "runner/audit/assumptions.h"
#include "runner/commands/setting.h"
#include "runner/compile/prover.h"
#include "runner/expect/judge.h"
#include "runner/output/interrupt.h"
#include "runner/output/plot.h"
#include "runner/output/stored.h"
#include "runner/output/table.h"
#include "runner/report/latency.h"
#include "runner/report/leaks.h"
#include "runner/report/report.h"
#include "runner/results/measurement.h"
#include "runner/results/totals.h"
#include "runner/run/run.h"

typedef struct {
    cf_scenario scenario;
    cf_results results[CF_MODE_COUNT];
    const cf_results *runs[CF_MODE_COUNT]; /* NULL if not proved */
    json_t *reasons[CF_MODE_COUNT];        /* why not */
    cf_folder folder;
    cf_arena arena;
} comparison;

/* `off` is the baseline, and is meant to break the policy. So of its expectations only those that
 * name it decide the status. */
static bool counts_as_failed(const cf_results *run)
{
    if (run->mode != CF_MODE_OFF)
        return !run->passed;
    for (size_t i = 0; i < run->scenario->expectation_count; i++)
        if (run->verdicts[i].state == CF_CLAIM_FAILED && run->verdicts[i].expectation->modes)
            return true;
    for (size_t i = 0; i < run->scenario->ecu_count; i++)
        if (cf_fate_is_fault(run->ecus[i].fate))
            return true;
    return false;
}

static const char *result_of(const cf_results *run)
{
    return !run ? "not proved" : run->passed ? "passed" : "failed";
}

/* `off` needs no proof, so it always ran. */
static const char *method_of(const comparison *self)
{
    const cf_measurement *measurement = self->results[CF_MODE_OFF].measurement;
    return measurement ? cf_measurement_method(measurement) : "simulated";
}

static uint64_t count_leaks(const cf_results *run)
{
    uint64_t count = 0;
    for (size_t ecu = 0; ecu < run->scenario->ecu_count; ecu++)
        CF_EACH_LEAK (leak, run, ecu)
            count += leak->count;
    return count;
}

static json_t *to_json(const comparison *self, bool passed)
{
    json_t *modes = json_array();
    for (size_t mode = 0; mode < CF_MODE_COUNT; mode++) {
        json_t *row = json_pack("{s:s,s:s}", "mode", cf_mode_names[mode], "result",
                                result_of(self->runs[mode]));
        if (self->runs[mode]) {
            cf_totals sum = cf_totals_of(self->runs[mode]);
            json_object_update_new(row, json_pack("{s:I,s:I,s:I,s:o}", "sent",
                                                  (json_int_t)sum.outcomes[CF_SENT], "refused",
                                                  (json_int_t)sum.outcomes[CF_REFUSED], "withheld",
                                                  (json_int_t)sum.withheld, "latency_us",
                                                  cf_json_latency(&sum.latency_ns)));
            json_object_set_new(row, "leaks", cf_json_count(count_leaks(self->runs[mode])));
            if (self->runs[mode]->measurement)
                json_object_set_new(row, "lost", json_integer((json_int_t)sum.lost));
            cf_totals_free(&sum);
        }
        if (self->reasons[mode])
            json_object_set(row, "reasons", self->reasons[mode]);
        json_array_append_new(modes, row);
    }
    json_t *root = json_pack("{s:i,s:s,s:b,s:o}", "canflow", CF_FORMAT_VERSION, "scenario",
                             self->scenario.name, "passed", passed, "modes", modes);
    cf_report_json_timing(&self->results[CF_MODE_OFF], root);
    return root;
}

static void add_row(cf_table *table, const cf_results *run)
{
    cf_totals sum = cf_totals_of(run);
    cf_table_add(table, "%" PRIu64, sum.outcomes[CF_SENT]);
    cf_table_add(table, "%" PRIu64, sum.outcomes[CF_REFUSED]);
    cf_table_add(table, "%" PRIu64, sum.withheld);
    cf_table_add_count(table, sum.lost);
    cf_table_add_time(table, cf_histogram_percentile(&sum.latency_ns, 0.5));
    cf_table_add_time(table, cf_histogram_percentile(&sum.latency_ns, 0.99));
    cf_table_add_time(table, sum.latency_ns.max);
    cf_totals_free(&sum);
    size_t unproved = 0;
    for (size_t i = 0; i < run->scenario->ecu_count; i++)
        unproved += run->ecus[i].unproved != NULL;
    cf_table_add_count(table, unproved);
}

static void print_table(const comparison *self, const char *directory)
{
    cf_table table = {.alignment = "llrrrrrrrr"};
    cf_table_add_row(&table,
                     "Mode|Result|Sent|Refused|Withheld|Lost|p50 us|p99 us|max us|Unproved ECUs");
    for (size_t mode = 0; mode < CF_MODE_COUNT; mode++) {
        cf_table_add(&table, "%s", cf_mode_names[mode]);
        cf_table_add(&table, "%s", result_of(self->runs[mode]));
        if (self->runs[mode])
            add_row(&table, self->runs[mode]);
        else
            cf_table_add_row(&table, "|||||||");
    }
    printf("%s: latency by mode (%s)\n\n", self->scenario.name, method_of(self));
    cf_table_print(&table, stdout);
    /* The other modes run only what is proved. */
    if (self->runs[CF_MODE_DYNAMIC])
        cf_report_leaks_summary(self->runs[CF_MODE_DYNAMIC], stdout);
    json_t *assumptions = cf_assumptions_make(&self->results[CF_MODE_DYNAMIC], true);
    cf_assumptions_print(assumptions, stdout);
    json_decref(assumptions);
    putchar('\n');
    cf_print_line(
        stdout,
        "The plot is %s/latency.svg and .png; each mode's results are in a folder beside it.",
        directory);
}

static json_t *lines_of(const cf_diag *diag)
{
    json_t *lines = json_array();
    for (size_t i = 0; i < diag->count; i++)
        json_array_append_new(lines, json_string(diag->lines[i]));
    return lines;
}

static cf_status open_folder(comparison *self, const cf_run_options *options, cf_diag *diag)
{
    cf_status status =
        cf_folder_open(&self->folder, options->directory, CF_FOLDER_COMPARISON, diag);
    for (size_t mode = 0; status == CF_OK && mode < CF_MODE_COUNT; mode++)
        status = cf_run_check_folder(&self->folder,
                                     cf_arena_printf(&self->arena, "%s/", cf_mode_names[mode]),
                                     options, diag);
    return status;
}

/* The modes so far are kept, and nothing says that they make a comparison. */
static cf_status stop_early(comparison *self, cf_status status, cf_diag *diag)
{
    const cf_status committed = cf_folder_commit(&self->folder, diag);
    return committed == CF_OK ? status : committed;
}

static bool lacks_prover(const cf_scenario *scenario, cf_mode mode)
{
    bool has_code = false;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        has_code |= cf_ecu_has_code(&scenario->ecus[i]) && !scenario->ecus[i].principal.raw;
    return has_code && cf_guard_make(mode, &scenario->network.lattice).needs_proof &&
           !cf_prover_is_installed();
}

static cf_status run_modes(comparison *self, cf_run_options options, cf_diag *diag)
{
    const char *root = options.directory;
    for (options.mode = CF_MODE_OFF; options.mode <= CF_MODE_GHOST; options.mode++) {
        options.directory =
            cf_arena_printf(&self->arena, "%s/%s", root, cf_mode_names[options.mode]);
        options.drafts = cf_folder_draft(&self->folder, cf_mode_names[options.mode]);
        cf_status status = cf_run(&self->scenario, &options, &self->results[options.mode], diag);
        if (status == CF_ENVIRONMENT && lacks_prover(&self->scenario, options.mode))
            status = CF_NOT_PROVED;
        if (status == CF_NOT_PROVED)
            self->reasons[options.mode] = lines_of(diag);
        cf_diag_flush(diag, stderr);
        if (cf_interrupt)
            return status == CF_OK ? stop_early(self, CF_FAILED, diag) : CF_FAILED;
        if (status == CF_OK && cf_results_status(&self->results[options.mode]) == CF_ENVIRONMENT)
            return stop_early(self, CF_ENVIRONMENT, diag);
        if (status == CF_OK)
            self->runs[options.mode] = &self->results[options.mode];
        else if (status != CF_NOT_PROVED)
            return status;
    }
    return CF_OK;
}

static cf_status report(comparison *self, const char *directory, bool as_json, cf_diag *diag)
{
    bool passed = true;
    for (size_t mode = 0; mode < CF_MODE_COUNT; mode++)
        passed &= !self->runs[mode] || !counts_as_failed(self->runs[mode]);
    cf_status status = cf_stored_write(cf_folder_draft(&self->folder, "compare.json"),
                                       to_json(self, passed), diag);
    if (status == CF_OK)
        status = cf_plot_commit(
            &self->folder,
            cf_latency_plot(&self->scenario, self->runs, method_of(self), self->folder.draft, diag),
            diag);
    if (status != CF_OK)
        return status;
    if (as_json)
        cf_command_print_json(to_json(self, passed));
    else
        print_table(self, directory);
    return passed ? CF_OK : CF_FAILED;
}

static cf_status compare(const cf_arguments *arguments, cf_diag *diag)
{
    cf_run_options options;
    if (cf_run_options_read(&options, arguments, diag) != CF_OK)
        return CF_BAD_INPUT;
    if (!options.directory)
        return cf_diag_error(diag, CF_NOWHERE,
                             "'compare' needs a folder for its plot; add --out DIR");

    comparison self = {0};
    cf_status status =
        cf_setting_load(&self.scenario, arguments->operands.items[0], arguments, diag);
    if (status == CF_OK)
        status = open_folder(&self, &options, diag);
    if (status == CF_OK)
        status = run_modes(&self, options, diag);
    if (status == CF_OK)
        status = report(&self, options.directory, cf_arguments_get(arguments, "--json"), diag);
    for (size_t mode = 0; mode < CF_MODE_COUNT; mode++) {
        cf_results_free(&self.results[mode]);
        json_decref(self.reasons[mode]);
    }
    cf_folder_close(&self.folder);
    cf_scenario_free(&self.scenario);
    cf_arena_free(&self.arena);
    return status;
}

const cf_command cf_command_compare = {
    .name = "compare",
    .operands = "SCENARIO --out DIR",
    .summary = "Run a scenario in every mode, and plot the latency",
    .details = "A mode that is not proved is shown as such. The status is 1 if a mode fails; in\n"
               "'off', only the expectations that name it count.",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {.name = "--out",
             .value = "DIR",
             .help = "write the plot, its data and each mode's results"},
            CF_OPTION_NO_TRACE,
            CF_OPTION_NO_PROOF,
            CF_OPTION_SEED,
            CF_OPTION_SET,
            CF_OPTION_SOCKETCAN,
            CF_OPTION_ONLY,
            CF_OPTION_JSON,
            {0},
        },
    .run = compare,
};
