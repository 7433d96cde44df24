#include "runner/run/run.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/path.h"
#include "runner/commands/setting.h"
#include "runner/output/interrupt.h"
#include "runner/report/report.h"
#include "runner/report/suite.h"
#include "runner/results/measurement.h"

/* With several scenarios each gets a folder, named after its file. */
static cf_status check_folders(const cf_argv *paths, cf_arena *arena, cf_diag *diag)
{
    json_t *seen = json_object();
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < paths->count; i++) {
        const char *name = cf_path_stem(paths->items[i], arena);
        if (json_object_get(seen, name))
            status =
                cf_diag_error(diag, CF_IN_FILE(paths->items[i]),
                              "another scenario's results go to the folder '%s' too; rename one "
                              "file, or run them apart",
                              name);
        json_object_set_new_nocheck(seen, name, json_true());
    }
    json_decref(seen);
    return status;
}

/* An earlier scenario's results must not replace what a later one reads. A pipe can be read only
 * once. */
static void note_inputs(const cf_arguments *arguments)
{
    const cf_argv *paths = &arguments->operands;
    for (size_t i = 0; i < paths->count; i++) {
        struct stat found;
        if (stat(paths->items[i], &found) != 0 || !S_ISREG(found.st_mode))
            continue;
        cf_scenario scenario;
        cf_diag unshown = {0};
        cf_setting_load(&scenario, paths->items[i], arguments, &unshown);
        cf_scenario_free(&scenario);
        cf_diag_free(&unshown);
    }
}

/* Adds the result to `list`, or prints it if that is NULL. `suite` may be NULL. */
static cf_status run_one(const char *path, const cf_arguments *arguments,
                         const cf_run_options *options, cf_suite *suite, json_t *list,
                         cf_diag *diag)
{
    cf_scenario scenario;
    cf_results results = {0};
    /* While ECUs run, standard output leads to standard error, and JSON must stand alone on it. */
    const bool has_command = arguments->rest.count;
    const cf_scenario_command command = {
        arguments->rest.items,
        has_command && !list ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1) : 0};
    cf_status status =
        cf_setting_load_for(&scenario, path, arguments, has_command ? &command : NULL, diag);
    if (status == CF_OK) {
        cf_diag_flush(diag, stderr);
        status = cf_run(&scenario, options, &results, diag);
    }
    if (suite)
        cf_suite_add(suite, basename(options->directory), status == CF_OK ? &results : NULL, status,
                     diag);
    cf_diag_flush(diag, stderr);
    if (status == CF_OK) {
        if (list)
            json_array_append_new(list, cf_report_json(&results));
        else
            cf_report_summary(&results, stdout);
        status = cf_results_status(&results);
    }
    cf_results_free(&results);
    cf_scenario_free(&scenario);
    if (command.output > 0)
        close(command.output);
    return status;
}

static cf_status run_all(const cf_arguments *arguments, cf_run_options options, json_t *list,
                         cf_diag *diag)
{
    const cf_argv *paths = &arguments->operands;
    const char *root = paths->count > 1 ? options.directory : NULL;
    cf_arena arena = {0};
    cf_status worst = root ? check_folders(paths, &arena, diag) : CF_OK;
    cf_suite suite = {0};
    if (root && worst == CF_OK) {
        note_inputs(arguments);
        worst = cf_suite_open(&suite, root, diag);
    }
    const size_t count = worst == CF_OK ? paths->count : 0;
    size_t passed = 0;
    for (size_t i = 0; i < count && !cf_interrupt; i++) {
        if (root)
            options.directory =
                cf_arena_printf(&arena, "%s/%s", root, cf_path_stem(paths->items[i], &arena));
        const cf_status status =
            run_one(paths->items[i], arguments, &options, root ? &suite : NULL, list, diag);
        worst = status > worst ? status : worst;
        passed += status == CF_OK;
        if (!list && count > 1)
            putchar('\n');
        fflush(stdout);
    }
    const cf_status written =
        root && count && !cf_interrupt ? cf_suite_commit(&suite, diag) : CF_OK;
    worst = written > worst ? written : worst;
    cf_suite_close(&suite);
    if (!list && count > 1)
        printf("%zu of %zu scenarios passed\n", passed, count);
    cf_arena_free(&arena);
    return worst;
}

static cf_status run_scenarios(const cf_arguments *arguments, cf_diag *diag)
{
    cf_run_options options;
    if (cf_run_options_read(&options, arguments, diag) != CF_OK)
        return CF_BAD_INPUT;
    json_t *list = cf_arguments_get(arguments, "--json") ? json_array() : NULL;
    const cf_status status = run_all(arguments, options, list, diag);
    json_t *result = arguments->operands.count == 1 ? json_array_get(list, 0) : list;
    if (result)
        cf_command_print_json(json_incref(result));
    json_decref(list);
    return status;
}

/* `--` also keeps its older use, before scenarios whose names could pass for options. */
static cf_status run(const cf_arguments *given, cf_diag *diag)
{
    cf_arguments arguments = *given;
    cf_argv paths = {0};
    if (given->rest.count && (!given->operands.count ||
                              !fnmatch("*.@(yaml|yml|json)", given->rest.items[0], FNM_EXTMATCH))) {
        for (size_t i = 0; i < given->operands.count; i++)
            cf_argv_add(&paths, given->operands.items[i], NULL);
        for (size_t i = 0; i < given->rest.count; i++)
            cf_argv_add(&paths, given->rest.items[i], NULL);
        arguments = (cf_arguments){.operands = paths, .options = given->options};
    }
    if (!arguments.operands.count)
        return cf_diag_error(diag, CF_NOWHERE, "too few arguments; write canflow run SCENARIO...");
    const cf_status status = run_scenarios(&arguments, diag);
    free(paths.items);
    return status;
}

const cf_command cf_command_run = {
    .name = "run",
    .operands = "SCENARIO...",
    .summary = "Run scenarios and check their expectations",
    .details =
        "With several, --out gets a folder for each, and one junit.xml; --json prints a list.\n"
        "A COMMAND, such as pytest, joins the buses as a raw node, and the run ends with it.",
    .rest = "COMMAND...",
    .max_operands = SIZE_MAX,
    .options =
        (const cf_option[]){
            CF_OPTION_MODE,
            {.name = "--out",
             .value = "DIR",
             .help = "write summary.json, junit.xml, trace.log and recorder files"},
            CF_OPTION_NO_TRACE,
            CF_OPTION_NO_PROOF,
            CF_OPTION_SEED,
            CF_OPTION_SET,
            {.name = "--pace",
             .value = "FACTOR",
             .help = "tie simulated time to the wall clock: 1 is real time"},
            CF_OPTION_SOCKETCAN,
            CF_OPTION_ONLY,
            CF_OPTIONS_OF_CODE,
            CF_OPTION_JSON,
            {0},
        },
    .run = run,
};
