/* The runs of a sweep: every setting, in every mode, with every seed. A setting is one value for
 * each --set. Runs count from 1, and the seed changes fastest. */
#ifndef CF_RUNNER_SWEEP_GRID_H
#define CF_RUNNER_SWEEP_GRID_H

#include "runner/output/command.h"
#include "runner/scenario/scenario.h"

enum { CF_MAX_RUNS = 100000, CF_MAX_AXES = 16 };

/* A grid is JSON, as it is stored: {"set": [{"path", "values"}], "modes", "seeds"}. This fills
 * `grid` from --set, --modes and --seeds; without the last, "seeds" is left empty. */
cf_status cf_grid_read(json_t *grid, const cf_arguments *arguments, cf_diag *diag);

/* Both are 0 for a grid that is damaged or too large. */
size_t cf_grid_settings(const json_t *grid);
size_t cf_grid_runs(const json_t *grid);

typedef struct {
    size_t setting; /* from 0 */
    cf_override overrides[CF_MAX_AXES];
    size_t override_count;
    const char *mode;
    uint64_t seed;
} cf_grid_point;

/* The point borrows the grid's strings. That of a setting has no mode or seed. */
cf_grid_point cf_grid_setting(const json_t *grid, size_t setting);
cf_grid_point cf_grid_run(const json_t *grid, size_t number);

/* "buses.b.bitrate=250k, dynamic, seed 3" */
const char *cf_grid_describe(const cf_grid_point *point, cf_arena *arena);

/* Shard `index` of `count`, from 1, has every count-th run. A whole sweep is shard 1 of 1. */
typedef struct {
    size_t index, count;
} cf_shard;

#endif
