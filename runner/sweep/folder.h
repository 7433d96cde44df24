/* A sweep's folder. A run is made in a draft folder and then moved to runs/NUMBER, so it is whole
 * or absent. Shards of one sweep may use one folder at the same time. */
#ifndef CF_RUNNER_SWEEP_FOLDER_H
#define CF_RUNNER_SWEEP_FOLDER_H

#include "runner/sweep/grid.h"

typedef struct {
    const char *path, *drafts;
    const json_t *plan;
    int lock;
    cf_arena arena;
} cf_sweep_folder;

/* Refuses a folder that holds another plan's results, unless `restarts`, which discards those, or
 * else the shard's own. Close the folder whatever this returns. */
cf_status cf_sweep_folder_open(cf_sweep_folder *self, const char *path, json_t *plan,
                               cf_shard shard, bool restarts, cf_diag *diag);
void cf_sweep_folder_close(cf_sweep_folder *self);

const char *cf_sweep_run_path(const char *folder, size_t number, cf_arena *arena);
const char *cf_sweep_shard_path(const char *folder, cf_shard shard, cf_arena *arena);
/* Adds the paths of the shards' files in `folder`, in order. */
void cf_sweep_list_shards(const char *folder, cf_argv *paths, cf_arena *arena);

/* The record of a run in a sweep's folder, or NULL if it has no sound one. */
json_t *cf_sweep_read_record(const char *folder, size_t number);

const char *cf_sweep_folder_draft(const cf_sweep_folder *self, size_t number, cf_arena *arena);
/* Moves the run's draft into place. */
cf_status cf_sweep_folder_keep(const cf_sweep_folder *self, size_t number, cf_diag *diag);

#endif
