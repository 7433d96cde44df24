#include "runner/run/run.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/suggest.h"
#include "runner/audit/audit.h"
#include "runner/compile/gcov.h"
#include "runner/engine/simulate.h"
#include "runner/expect/judge.h"
#include "runner/expect/plots.h"
#include "runner/output/interrupt.h"
#include "runner/output/progress.h"
#include "runner/output/stored.h"
#include "runner/realtime/realtime.h"
#include "runner/report/report.h"
#include "runner/results/leaks.h"
#include "runner/results/standing.h"
#include "runner/scenario/inputs.h"

cf_status cf_run_read_mode(const char *name, cf_mode *mode, cf_diag *diag)
{
    cf_suggestion suggestion = {.typed = name};
    for (*mode = CF_MODE_OFF; *mode <= CF_MODE_GHOST; ++*mode) {
        if (!strcmp(name, cf_mode_names[*mode]))
            return CF_OK;
        cf_suggestion_offer(&suggestion, cf_mode_names[*mode]);
    }
    return cf_diag_error(diag, CF_NOWHERE, "no mode is named '%s'; %s", name,
                         cf_suggestion_text(&suggestion, "use off, dynamic, static or ghost"));
}

static cf_status read_pace(cf_run_options *self, const char *text, cf_diag *diag)
{
    char *end;
    self->pace = strtod(text, &end);
    if (*end || !(self->pace >= 0.001 && self->pace <= 1e6))
        return cf_diag_error(diag, CF_NOWHERE,
                             "--pace cannot be '%s'; give simulated seconds for each real one, "
                             "from 0.001 to 1000000",
                             text);
    if (self->socketcan)
        return cf_diag_error(diag, CF_NOWHERE, "--socketcan runs in real time; leave out --pace");
    return CF_OK;
}

cf_status cf_run_options_read(cf_run_options *self, const cf_arguments *arguments, cf_diag *diag)
{
    *self = (cf_run_options){
        .mode = CF_MODE_DYNAMIC,
        .has_seed = cf_arguments_get(arguments, "--seed"),
        .directory = cf_arguments_get(arguments, "--out"),
        .trace = !cf_arguments_get(arguments, "--no-trace"),
        .code = {cf_arguments_get(arguments, "--sanitize"),
                 cf_arguments_get(arguments, "--coverage"), cf_arguments_get(arguments, "--debug"),
                 cf_arguments_get(arguments, "--isolate")},
        .skips_proof = cf_arguments_get(arguments, "--no-proof"),
        .audits = cf_arguments_get(arguments, "--out") || cf_arguments_get(arguments, "--json"),
        .socketcan = cf_arguments_get(arguments, "--socketcan") ? arguments : NULL,
    };
    if (!self->socketcan && cf_arguments_get(arguments, "--only"))
        return cf_diag_error(diag, CF_NOWHERE,
                             "--only leaves ECUs to others on a real bus; add --socketcan BUS=IF");
    const char *pace = cf_arguments_get(arguments, "--pace");
    if (pace && read_pace(self, pace, diag) != CF_OK)
        return CF_BAD_INPUT;
    const char *mode = cf_arguments_get(arguments, "--mode");
    if (mode && cf_run_read_mode(mode, &self->mode, diag) != CF_OK)
        return CF_BAD_INPUT;
    if (self->skips_proof && cf_guard_make(self->mode, NULL).needs_proof)
        return cf_diag_error(diag, CF_NOWHERE,
                             "%s runs only what is proved; leave out --no-proof, or use dynamic",
                             mode);
    return cf_arguments_number(arguments, "--seed", 0, INT64_MAX, &self->seed, diag);
}

static void show_progress(void *progress, double fraction, uint64_t now_ns)
{
    if (!cf_progress_is_due(progress))
        return;
    char detail[48];
    snprintf(detail, sizeof detail, "at %.1f s", (double)now_ns / 1e9);
    cf_progress_draw(progress, fraction, detail);
}

/* It prints to the same terminal. */
static bool has_program(const cf_build *build, const cf_scenario *scenario)
{
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (build->programs[i].path)
            return true;
    return false;
}

static cf_status first_error(cf_status earlier, cf_status later)
{
    return earlier != CF_OK ? earlier : later;
}

static const char *output_path(cf_results *results, const cf_run_options *options, const char *name)
{
    return cf_arena_printf(&results->arena, "%s/%s", options->drafts, name);
}

cf_status cf_run_check_folder(cf_folder *folder, const char *part, const cf_run_options *options,
                              cf_diag *diag)
{
    static const char *const names[] = {"summary.json", "junit.xml", "trace.log"};
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < CF_COUNT(names) - !options->trace; i++)
        status =
            cf_folder_check(folder, cf_arena_printf(&folder->arena, "%s%s", part, names[i]), diag);
    return status;
}

static cf_status open_folder(cf_folder *folder, cf_run_options *options, cf_diag *diag)
{
    if (options->drafts)
        return first_error(cf_directory_make(options->directory, diag),
                           cf_directory_make(options->drafts, diag));
    const cf_status status = cf_folder_open(folder, options->directory, CF_FOLDER_RUN, diag);
    options->drafts = folder->draft;
    return status == CF_OK ? cf_run_check_folder(folder, "", options, diag) : status;
}

static cf_status execute(const cf_build *build, const cf_run_options *options, cf_results *results,
                         cf_diag *diag)
{
    cf_progress progress;
    cf_progress_start(&progress);
    cf_engine_options engine = {.build = build,
                                .interrupt = &cf_interrupt,
                                .pace = options->pace,
                                .progress =
                                    has_program(build, results->scenario) ? NULL : show_progress,
                                .progress_context = &progress};
    cf_status status =
        cf_recorders_open(&engine.recorders, results, options->directory, options->drafts, diag);
    if (status == CF_OK && options->directory && options->trace)
        status = cf_trace_create(&engine.trace, output_path(results, options, "trace.log"),
                                 results->scenario, diag);
    if (status == CF_OK)
        status = (options->socketcan ? cf_realtime_run : cf_simulate)(results, &engine, diag);
    cf_progress_clear(&progress);

    status = first_error(status, cf_trace_close(engine.trace, status == CF_OK, diag));
    return first_error(status, cf_recorders_close(engine.recorders, status == CF_OK));
}

static cf_status write_reports(cf_results *results, const cf_signal_plots *plots,
                               const cf_run_options *options, cf_diag *diag)
{
    cf_status status = cf_report_junit(results, output_path(results, options, "junit.xml"), diag);
    if (status == CF_OK && plots)
        status = cf_stored_write(output_path(results, options, CF_SIGNALS_FILE),
                                 cf_signal_plots_json(plots), diag);
    if (status != CF_OK)
        return status;
    return cf_stored_write(output_path(results, options, "summary.json"), cf_report_json(results),
                           diag);
}

static cf_status note_coverage(cf_results *results, const cf_build *build,
                               const cf_run_options *options, cf_diag *diag)
{
    cf_coverage coverage = {0};
    cf_status status = cf_gcov_collect(build, results->scenario, &coverage, diag);
    const cf_coverage_total total = cf_coverage_sum(&coverage);
    results->coverage = cf_arena_copy(&results->arena, &total, sizeof total);
    if (status == CF_OK && options->directory)
        status =
            cf_coverage_write(&coverage, output_path(results, options, CF_COVERAGE_FILE), diag);
    cf_coverage_free(&coverage);
    return status;
}

static void report_faults(cf_results *results, const cf_run_options *options, cf_diag *diag)
{
    for (size_t i = 0; i < results->scenario->ecu_count; i++) {
        const cf_fate fate = results->ecus[i].fate;
        if (cf_fate_is_fault(fate))
            cf_diag_add(diag, CF_ERROR, results->scenario->ecus[i].place, "%s; %s",
                        cf_report_describe_ending(results, i, &results->arena),
                        results->ecus[i].remedy ? results->ecus[i].remedy
                        : fate == CF_FATE_HUNG  ? "make it return, or raise the ECU's 'watchdog'"
                        : fate == CF_FATE_CRASHED && !options->code.sanitize
                            ? "mend its code; --sanitize finds where a memory error begins"
                            : "mend its code");
    }
}

cf_status cf_run(const cf_scenario *scenario, const cf_run_options *options, cf_results *results,
                 cf_diag *diag)
{
    cf_run_options own = *options;
    options = &own;
    cf_results_init(results, scenario, options->mode,
                    options->has_seed ? options->seed : scenario->seed);
    cf_judge_watch(results);
    const cf_signal_plots *plots = options->directory ? cf_signal_plots_watch(results) : NULL;
    const cf_status prepared =
        options->socketcan ? cf_realtime_prepare(results, options->socketcan, diag) : CF_OK;
    if (prepared != CF_OK)
        return prepared;
    cf_build build;
    cf_status status = cf_build_make_with(
        &build, scenario, options->mode,
        &(cf_build_options){.code = options->code, .skips_proof = options->skips_proof}, diag);
    cf_standing_note_proofs(results, &build);
    if (status == CF_OK)
        status = cf_leaks_prepare(results, diag);
    if (status == CF_OK && options->audits)
        results->inputs = cf_inputs_json(scenario, options->digests);
    cf_folder folder = {0};
    if (status == CF_OK && options->directory)
        status = open_folder(&folder, &own, diag);

    cf_interrupt_catch();
    if (status == CF_OK)
        status = execute(&build, options, results, diag);
    if (status == CF_OK && options->code.coverage)
        status = note_coverage(results, &build, options, diag);
    if (status == CF_OK) {
        cf_leaks_note_watched(results);
        cf_audit_judge(results, &build, diag);
        cf_judge(results);
        report_faults(results, options, diag);
    }
    if (status == CF_OK && options->audits)
        results->audit = cf_audit_brief(results, &build);
    if (status == CF_OK && options->directory)
        status = write_reports(results, plots, options, diag);
    if (status == CF_OK && folder.path)
        status = cf_folder_commit(&folder, diag);
    cf_folder_close(&folder);
    cf_interrupt_release();
    cf_build_free(&build);
    return status;
}
