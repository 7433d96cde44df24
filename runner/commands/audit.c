#include "runner/audit/audit.h"

#include "base/file.h"
#include "runner/output/folder.h"
#include "runner/output/stored.h"
#include "runner/run/run.h"

/* The picture's source is there either way, so a lack of Graphviz is only a warning. */
static cf_status render(cf_folder *folder, cf_diag *diag)
{
    cf_text svg = {0};
    const int status = cf_process_run((const char *const[]){"dot", "-Tsvg", "audit.dot", NULL},
                                      folder->draft, &svg, NULL);
    cf_status result = CF_OK;
    if (status == 0) {
        result = cf_file_write(cf_folder_draft(folder, "audit.svg"), svg.bytes, svg.length, diag);
    } else if (status == CF_PROCESS_NOT_STARTED) {
        cf_diag_warn(diag, CF_IN_FILE(folder->path),
                     "audit.svg was not drawn, as 'dot' is missing; install graphviz");
    } else {
        result =
            cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(folder->path),
                         "'dot' ended with status %d; check Graphviz, or take it off PATH", status);
    }
    cf_text_free(&svg);
    return result;
}

static cf_status write_files(cf_audit *audit, const char *directory, cf_diag *diag)
{
    cf_folder folder;
    cf_text picture = {0};
    cf_audit_draw(audit, &picture);
    cf_status status = cf_folder_open(&folder, directory, CF_FOLDER_AUDIT, diag);
    if (status == CF_OK)
        status =
            cf_stored_write(cf_folder_draft(&folder, "audit.json"), cf_audit_json(audit), diag);
    if (status == CF_OK)
        status = cf_file_write(cf_folder_draft(&folder, "audit.dot"), picture.bytes, picture.length,
                               diag);
    if (status == CF_OK)
        status = render(&folder, diag);
    if (status == CF_OK)
        status = cf_folder_commit(&folder, diag);
    cf_folder_close(&folder);
    cf_text_free(&picture);
    return status;
}

static cf_status report(const cf_scenario *scenario, const cf_build *build,
                        const cf_run_options *options, bool as_json, cf_diag *diag)
{
    cf_audit audit;
    cf_audit_make(&audit, scenario, build, options->mode);
    cf_status status = options->directory ? write_files(&audit, options->directory, diag) : CF_OK;
    if (status == CF_OK) {
        cf_diag_flush(diag, stderr);
        if (as_json)
            cf_command_print_json(cf_audit_json(&audit));
        else
            cf_audit_print(&audit, stdout);
        status = audit.passed ? CF_OK : CF_FAILED;
    }
    cf_audit_free(&audit);
    return status;
}

static cf_status audit(const cf_arguments *arguments, cf_diag *diag)
{
    cf_run_options options;
    if (cf_run_options_read(&options, arguments, diag) != CF_OK)
        return CF_BAD_INPUT;
    cf_scenario scenario;
    cf_build build = {0};
    cf_status status = cf_scenario_load(&scenario, arguments->operands.items[0], diag);
    /* Dynamic's build says which ECUs are unproved, where static's and ghost's would just fail. */
    if (status == CF_OK)
        status = cf_build_make(&build, &scenario,
                               options.mode == CF_MODE_OFF ? CF_MODE_OFF : CF_MODE_DYNAMIC, diag);
    if (status == CF_OK)
        status = report(&scenario, &build, &options, cf_arguments_get(arguments, "--json"), diag);
    cf_build_free(&build);
    cf_scenario_free(&scenario);
    return status;
}

const cf_command cf_command_audit = {
    .name = "audit",
    .operands = "SCENARIO",
    .summary = "List who can influence whom, and each message's worst-case latency",
    .details = "Runs nothing. Fails if a no_flow expectation does.",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            CF_OPTION_MODE,
            {.name = "--out", .value = "DIR", .help = "write audit.json, audit.dot and audit.svg"},
            CF_OPTION_JSON,
            {0},
        },
    .run = audit,
};
