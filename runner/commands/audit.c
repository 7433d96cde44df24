#include "runner/audit/audit.h"

#include <stdlib.h>

#include "base/file.h"
#include "base/suggest.h"
#include "runner/audit/picture.h"
#include "runner/commands/setting.h"
#include "runner/output/stored.h"
#include "runner/report/report.h"
#include "runner/results/fit.h"
#include "runner/results/standing.h"
#include "runner/run/run.h"
#include "runner/scenario/inputs.h"

static cf_status report_no_end(const cf_scenario *scenario, const char *option, const char *text,
                               cf_diag *diag)
{
    cf_suggestion suggestion = {.typed = text};
    for (size_t i = 0; i < scenario->ecu_count; i++)
        cf_suggestion_offer(&suggestion, scenario->ecus[i].name);
    for (size_t i = 0; i < scenario->network.topic_count; i++)
        cf_suggestion_offer(&suggestion, scenario->network.topics[i]->full_name);
    return cf_diag_error(diag, CF_NOWHERE, "%s '%s' is no ECU and no message; %s", option, text,
                         cf_suggestion_text(&suggestion, "check its spelling and case"));
}

static cf_status read_ends(cf_results *results, const cf_arguments *arguments, const char *option,
                           cf_endpoints *ends, cf_diag *diag)
{
    const char *text;
    for (size_t n = 0; (text = cf_arguments_get_nth(arguments, option, n)); n++) {
        const cf_endpoints found = cf_endpoints_match(results->scenario, text, &results->arena);
        if (!found.count)
            return report_no_end(results->scenario, option, text, diag);
        cf_endpoint *all = CF_ARENA_NEW(&results->arena, cf_endpoint, ends->count + found.count);
        for (size_t i = 0; i < ends->count + found.count; i++)
            all[i] = i < ends->count ? ends->items[i] : found.items[i - ends->count];
        *ends = (cf_endpoints){all, ends->count + found.count};
    }
    return CF_OK;
}

static cf_status read_focus(cf_results *results, const cf_arguments *arguments,
                            cf_audit_focus *focus, cf_diag *diag)
{
    const cf_lattice *lattice = &results->scenario->network.lattice;
    const char *text;
    for (size_t n = 0; (text = cf_arguments_get_nth(arguments, "--label", n)); n++) {
        cf_suggestion suggestion = {.typed = text};
        bool has_matched = false;
        for (size_t i = 0; i < lattice->count; i++) {
            if (lattice->labels[i])
                cf_suggestion_offer(&suggestion, lattice->names[i]);
            if (cf_label_matches(lattice, i, text))
                has_matched = focus->has_labels = focus->labels[i] = true;
        }
        if (!has_matched)
            return cf_diag_error(diag, CF_NOWHERE,
                                 "--label '%s' is no tag or label above the bottom; %s", text,
                                 cf_suggestion_text(&suggestion, "check the 'lattice'"));
    }
    const cf_status status = read_ends(results, arguments, "--from", &focus->from, diag);
    return status == CF_OK ? read_ends(results, arguments, "--to", &focus->to, diag) : status;
}

typedef void painter(const json_t *result, const json_t *subject, cf_text *out);

static cf_status write_picture(const json_t *json, painter *paint, const char *path, cf_diag *diag)
{
    cf_text picture = {0};
    paint(json, cf_picture_subject(json), &picture);
    const cf_status status = cf_file_write(path, picture.bytes, picture.length, diag);
    cf_text_free(&picture);
    return status;
}

static cf_status write_files(const cf_results *results, json_t *json, const char *directory,
                             cf_diag *diag)
{
    cf_folder folder;
    cf_status status = cf_folder_open(&folder, directory, CF_FOLDER_AUDIT, diag);
    if (status == CF_OK)
        status = cf_stored_write(cf_folder_draft(&folder, "audit.json"), json_incref(json), diag);
    if (status == CF_OK)
        status = write_picture(json, cf_picture_dot, cf_folder_draft(&folder, "audit.dot"), diag);
    if (status == CF_OK)
        status = write_picture(json, cf_picture_svg, cf_folder_draft(&folder, "audit.svg"), diag);
    if (status == CF_OK && !cf_folder_has_results(&folder))
        status = cf_report_audit_junit(results, cf_folder_draft(&folder, "junit.xml"), diag);
    if (status == CF_OK)
        status = cf_folder_commit(&folder, diag);
    cf_folder_close(&folder);
    return status;
}

static cf_status report(const cf_audit *audit, const char *directory, bool as_json, cf_diag *diag)
{
    cf_results *results = audit->results;
    json_t *json = NULL;
    if (directory || as_json) {
        json = cf_audit_json(audit);
        results->inputs = cf_inputs_json(results->scenario, NULL);
        cf_report_evidence_json(results, false, json);
    }
    const cf_status status = directory ? write_files(results, json, directory, diag) : CF_OK;
    cf_diag_flush(diag, stderr);
    if (status == CF_OK && as_json)
        cf_command_print_json(json_incref(json));
    else if (status == CF_OK)
        cf_audit_print(audit, stdout);
    json_decref(json);
    return status != CF_OK ? status : results->passed ? CF_OK : CF_FAILED;
}

/* The audit takes a log to hold any message, so it can do without one that does not read. */
static void survey_logs(cf_results *results, cf_diag *diag)
{
    cf_diag found = {0};
    if (cf_fit_survey_logs(results, &found) != CF_OK)
        cf_diag_warn(diag, CF_IN_FILE(results->scenario->path),
                     "a log could not be read to its end, so undeclared identifiers may be missing "
                     "here; `canflow check` says why");
    cf_diag_free(&found);
}

static cf_status examine(const cf_scenario *scenario, const cf_run_options *options,
                         const cf_arguments *arguments, cf_diag *diag)
{
    cf_results results;
    cf_results_init(&results, scenario, options->mode, scenario->seed);
    cf_audit_focus focus = {0};
    cf_build build = {0};
    cf_status status = read_focus(&results, arguments, &focus, diag);
    /* Dynamic's build says which ECUs are unproved, where static's and ghost's would just fail. */
    if (status == CF_OK)
        status = cf_build_make(&build, scenario,
                               options->mode == CF_MODE_OFF ? CF_MODE_OFF : CF_MODE_DYNAMIC, diag);
    if (status == CF_OK) {
        cf_standing_note_proofs(&results, &build);
        survey_logs(&results, diag);
        cf_audit audit;
        cf_audit_make(&audit, &results, &build, &focus, diag);
        status = report(&audit, options->directory, cf_arguments_get(arguments, "--json"), diag);
        cf_audit_free(&audit);
    }
    cf_build_free(&build);
    cf_results_free(&results);
    return status;
}

static cf_status audit(const cf_arguments *arguments, cf_diag *diag)
{
    cf_run_options options;
    if (cf_run_options_read(&options, arguments, diag) != CF_OK)
        return CF_BAD_INPUT;
    cf_scenario scenario;
    cf_status status = cf_setting_load(&scenario, arguments->operands.items[0], arguments, diag);
    if (status == CF_OK)
        status = examine(&scenario, &options, arguments, diag);
    cf_scenario_free(&scenario);
    return status;
}

const cf_command cf_command_audit = {
    .name = "audit",
    .operands = "SCENARIO",
    .summary = "Say what can reach whom, what that assumes, and each worst-case latency",
    .details = "Runs nothing. Fails if a no_flow expectation does. --from, --to and --label ask a\n"
               "question of your own; each takes a glob, and may be repeated.",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {.name = "--from",
             .value = "NAME",
             .help = "only flows from this ECU or message",
             .repeats = true},
            {.name = "--to", .value = "NAME", .help = "only flows to it", .repeats = true},
            {.name = "--label",
             .value = "LABEL",
             .help = "only flows of data with this label or tag",
             .repeats = true},
            CF_OPTION_MODE,
            CF_OPTION_SET,
            {.name = "--out",
             .value = "DIR",
             .help = "write audit.json, junit.xml, audit.svg and audit.dot"},
            CF_OPTION_JSON,
            {0},
        },
    .run = audit,
};
