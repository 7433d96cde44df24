/* Does a sweep's runs, each in a process of its own, as ECU code can do anything to its process. */
#ifndef CF_RUNNER_SWEEP_WORKERS_H
#define CF_RUNNER_SWEEP_WORKERS_H

#include "runner/scenario/inputs.h"
#include "runner/sweep/folder.h"

typedef struct {
    const char *scenario_path;
    const cf_inputs *inputs;
    const cf_sweep_folder *folder;
    cf_shard shard;
    size_t jobs;
} cf_workload;

/* Does the shard's runs that the folder lacks, or that ended in an error, and adds the records of
 * all its runs to `records`, in order. CF_OK means that there is one for each. */
cf_status cf_workers_run(const cf_workload *workload, json_t *records, cf_diag *diag);

#endif
