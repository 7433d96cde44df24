#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "runner/run/run.h"
#include "runner/sweep/conclusion.h"
#include "runner/sweep/plan.h"
#include "runner/sweep/workers.h"

enum { MAX_JOBS = 4096 };

static cf_status read_shard(const char *text, cf_shard *shard, cf_diag *diag)
{
    char *end;
    shard->index = strtoul(text, &end, 10);
    shard->count = *end == '/' ? strtoul(end + 1, &end, 10) : 0;
    if (text[strspn(text, "0123456789/")] || *end || !shard->index || shard->index > shard->count ||
        shard->count > CF_MAX_RUNS)
        return cf_diag_error(diag, CF_NOWHERE,
                             "--shard cannot be '%s'; write I/N with I from 1 to N, such as 2/8",
                             text);
    return CF_OK;
}

static cf_status read_options(cf_workload *work, const cf_arguments *arguments, cf_diag *diag)
{
    /* A batch system allots cores by this mask. */
    cpu_set_t cores;
    uint64_t jobs = sched_getaffinity(0, sizeof cores, &cores) ? 1 : (uint64_t)CPU_COUNT(&cores);
    const char *shard = cf_arguments_get(arguments, "--shard");
    if (!cf_arguments_get(arguments, "--out"))
        return cf_diag_error(diag, CF_NOWHERE,
                             "'sweep' needs a folder for its results; add --out DIR");
    if (shard && read_shard(shard, &work->shard, diag) != CF_OK)
        return CF_BAD_INPUT;
    const cf_status status = cf_arguments_number(arguments, "-j", 1, MAX_JOBS, &jobs, diag);
    work->jobs = jobs;
    return status;
}

static cf_status sweep(const cf_arguments *arguments, cf_diag *diag)
{
    cf_inputs inputs = {0};
    cf_sweep_folder folder = {0};
    cf_workload work = {arguments->operands.items[0], &inputs, &folder, .shard = {1, 1}};
    json_t *plan = NULL, *records = json_array();
    cf_status status = read_options(&work, arguments, diag);
    if (status == CF_OK)
        status = cf_plan_make(&plan, &inputs, arguments, diag);
    if (status == CF_OK)
        status = cf_sweep_folder_open(&folder, cf_arguments_get(arguments, "--out"), plan,
                                      work.shard, cf_arguments_get(arguments, "--restart"), diag);
    if (status == CF_OK)
        status = cf_workers_run(&work, records, diag);
    if (status == CF_OK) {
        const cf_shard *shard = cf_arguments_get(arguments, "--shard") ? &work.shard : NULL;
        status = cf_sweep_conclude(cf_sweep_results_new(plan, records, shard), folder.path,
                                   cf_arguments_get(arguments, "--json"), diag);
    }
    cf_sweep_folder_close(&folder);
    cf_inputs_free(&inputs);
    json_decref(records);
    json_decref(plan);
    return status;
}

const cf_command cf_command_sweep = {
    .name = "sweep",
    .operands = "SCENARIO --out DIR",
    .summary = "Run a scenario over seeds, modes and values, on many cores",
    .details = "Every combination is run. The same command resumes a sweep that was interrupted.\n"
               "The status is the highest that `canflow run` would give for any of the runs.",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {.name = "--out",
             .value = "DIR",
             .help = "write sweep.csv, junit.xml, the plot and each run's results"},
            {.name = "--seeds",
             .value = "SEEDS",
             .help = "N for 1 to N, or a list like 1-5,9 (default: the scenario's)"},
            {.name = "--modes", .value = "MODE,...", .help = "or all (default: dynamic)"},
            {.name = "--set",
             .value = "PATH=VALUE,...",
             .help = "vary a value, as in buses.body.bitrate=250k,500k; repeatable",
             .repeats = true},
            {.name = "-j",
             .value = "N",
             .help = "do N runs at a time (default: one for each core)"},
            {.name = "--shard",
             .value = "I/N",
             .help = "do part I of N, counted from 1, for `canflow merge`"},
            {.name = "--trace", .help = "write each run's trace.log"},
            {.name = "--restart", .help = "discard the runs that DIR holds"},
            CF_OPTION_NO_PROOF,
            CF_OPTIONS_OF_CODE,
            CF_OPTION_JSON,
            {0},
        },
    .run = sweep,
};
