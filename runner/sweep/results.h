/* A sweep's results. They are JSON, as sweep.json and a shard's file
 * hold them: {"canflow", "scenario", "passed", "plan", "runs"}, and "shard" in the latter. */
#ifndef CF_RUNNER_SWEEP_RESULTS_H
#define CF_RUNNER_SWEEP_RESULTS_H

#include "runner/sweep/grid.h"

/* `shard` is NULL for a whole sweep. */
json_t *cf_sweep_results_new(json_t *plan, json_t *records, const cf_shard *shard);
/* Reads and checks them. NULL after an error. */
json_t *cf_sweep_results_load(const char *path, cf_diag *diag);
cf_shard cf_sweep_results_shard(const json_t *results);
cf_status cf_sweep_worst_result(const json_t *records);

typedef struct {
    size_t count;
    double least, most, sum;
} cf_spread;

/* The figures of some runs, such as those that differ only in their seed. Start it as {0}. */
typedef struct {
    size_t runs, passed, not_proved, unproved;
    cf_spread sent, refused, load, p50_us, p99_us, max_us;
} cf_sweep_totals;

void cf_sweep_totals_add(cf_sweep_totals *self, const json_t *record);
cf_sweep_totals cf_sweep_totals_of(const json_t *results, size_t first, size_t count);

#endif
