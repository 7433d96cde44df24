#include "runner/sweep/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/inputs.h"
#include "runner/output/folder.h"
#include "runner/output/stored.h"
#include "runner/sweep/plan.h"
#include "runner/sweep/record.h"

/* Bytes of the lock file: the first is held while a folder is opened, and one for each shard while
 * that runs. A whole sweep holds those of all shards. */
enum { OPENING = 0, FIRST_SHARD = 1, TO_THE_END = 0 };

/* Some clusters' file systems have no locks, and those count as free. */
static bool set_lock(const cf_sweep_folder *self, short type, size_t start, size_t length)
{
    struct flock range = {.l_type = type, .l_start = (off_t)start, .l_len = (off_t)length};
    return fcntl(self->lock, start == OPENING ? F_SETLKW : F_SETLK, &range) == 0 ||
           (errno != EACCES && errno != EAGAIN);
}

static const char *path_of(cf_sweep_folder *self, const char *name)
{
    return cf_arena_printf(&self->arena, "%s/%s", self->path, name);
}

const char *cf_sweep_run_path(const char *folder, size_t number, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s/runs/%zu", folder, number);
}

const char *cf_sweep_shard_path(const char *folder, cf_shard shard, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s/shard-%zu-of-%zu.json", folder, shard.index, shard.count);
}

static int is_shard_file(const struct dirent *item)
{
    int end = 0;
    sscanf(item->d_name, "shard-%*[0-9]-of-%*[0-9].json%n", &end);
    return end && !item->d_name[end];
}

void cf_sweep_list_shards(const char *folder, cf_argv *paths, cf_arena *arena)
{
    struct dirent **items = NULL;
    const int count = scandir(folder, &items, is_shard_file, versionsort);
    for (int i = 0; i < count; i++) {
        cf_argv_add(paths, cf_arena_printf(arena, "%s/%s", folder, items[i]->d_name), NULL);
        free(items[i]);
    }
    free(items);
}

/* Whatever was made from the runs would be out of date without them. */
static cf_status remove_conclusions(cf_sweep_folder *self, cf_diag *diag)
{
    if (access(path_of(self, "sweep.json"), F_OK) != 0)
        return CF_OK;
    cf_folder empty;
    cf_status status = cf_folder_open(&empty, self->path, CF_FOLDER_SWEEP, diag);
    if (status == CF_OK)
        status = cf_folder_commit(&empty, diag);
    cf_folder_close(&empty);
    return status;
}

static cf_status discard_all(cf_sweep_folder *self, cf_diag *diag)
{
    cf_argv shards = {0};
    cf_sweep_list_shards(self->path, &shards, &self->arena);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < shards.count; i++)
        status = cf_input_spare(shards.items[i], diag);
    if (status == CF_OK)
        status = remove_conclusions(self, diag);
    for (size_t i = 0; status == CF_OK && i < shards.count; i++)
        unlink(shards.items[i]);
    free(shards.items);
    if (status == CF_OK)
        cf_directory_remove(path_of(self, "runs"));
    return status;
}

static cf_status discard_shard(cf_sweep_folder *self, cf_shard shard, cf_diag *diag)
{
    const cf_status status = remove_conclusions(self, diag);
    if (status != CF_OK)
        return status;
    unlink(cf_sweep_shard_path(self->path, shard, &self->arena));
    for (size_t number = shard.index; number <= cf_grid_runs(self->plan); number += shard.count)
        cf_directory_remove(cf_sweep_run_path(self->path, number, &self->arena));
    return CF_OK;
}

static cf_status report_busy(const cf_sweep_folder *self, cf_diag *diag)
{
    return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(self->path),
                        "another sweep is writing here; wait for it, or give another --out");
}

static cf_status replace_plan(cf_sweep_folder *self, const char *difference, bool restarts,
                              cf_diag *diag)
{
    if (!restarts)
        return cf_diag_error(diag, CF_IN_FILE(self->path),
                             "it holds results of another sweep, as %s; add --restart to discard "
                             "them, or give another --out",
                             difference);
    if (!set_lock(self, F_WRLCK, FIRST_SHARD, TO_THE_END))
        return report_busy(self, diag);
    const cf_status status = discard_all(self, diag);
    set_lock(self, F_UNLCK, FIRST_SHARD, TO_THE_END);
    return status;
}

static cf_status adopt_plan(cf_sweep_folder *self, json_t *plan, bool restarts, cf_diag *diag)
{
    const char *path = path_of(self, "plan.json");
    if (access(path, F_OK) == 0) {
        cf_diag ignored = {0};
        json_t *old = cf_stored_load(path, &ignored);
        const char *difference =
            old ? cf_plan_difference(old, plan, &self->arena) : "plan.json cannot be read";
        json_decref(old);
        cf_diag_free(&ignored);
        if (!difference)
            return CF_OK;
        const cf_status status = replace_plan(self, difference, restarts, diag);
        if (status != CF_OK)
            return status;
    }
    if (access(path_of(self, "runs"), F_OK) == 0)
        return cf_diag_error(diag, CF_IN_FILE(path_of(self, "runs")),
                             "this is in the sweep's way; move it, or give another --out");
    return cf_stored_write(path, json_incref(plan), diag);
}

cf_status cf_sweep_folder_open(cf_sweep_folder *self, const char *path, json_t *plan,
                               cf_shard shard, bool restarts, cf_diag *diag)
{
    *self = (cf_sweep_folder){.path = path, .plan = plan, .lock = -1};
    cf_status status = cf_input_spare(path_of(self, "runs"), diag);
    if (status == CF_OK)
        status = cf_input_spare(path_of(self, "plan.json"), diag);
    if (status == CF_OK)
        status = cf_directory_make(path, diag);
    if (status != CF_OK)
        return status;
    /* If this fails, so does the first write, which says why. */
    self->lock = open(path_of(self, ".lock"), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    set_lock(self, F_WRLCK, OPENING, 1);
    status = adopt_plan(self, plan, restarts, diag);
    if (status == CF_OK && !set_lock(self, F_WRLCK, shard.index, shard.count > 1 ? 1 : TO_THE_END))
        status = report_busy(self, diag);
    if (status == CF_OK && restarts)
        status = discard_shard(self, shard, diag);
    set_lock(self, F_UNLCK, OPENING, 1);
    if (status != CF_OK)
        return status;

    self->drafts =
        cf_arena_printf(&self->arena, "%s/runs/.drafts-%zu-of-%zu", path, shard.index, shard.count);
    cf_directory_remove(self->drafts);
    return cf_directory_make(self->drafts, diag);
}

void cf_sweep_folder_close(cf_sweep_folder *self)
{
    if (self->drafts)
        cf_directory_remove(self->drafts);
    if (self->path && self->lock >= 0)
        close(self->lock);
    cf_arena_free(&self->arena);
}

json_t *cf_sweep_read_record(const char *folder, size_t number)
{
    cf_arena arena = {0};
    cf_diag ignored = {0};
    json_t *record = cf_stored_load(
        cf_arena_printf(&arena, "%s/" CF_RECORD_FILE, cf_sweep_run_path(folder, number, &arena)),
        &ignored);
    cf_diag_free(&ignored);
    cf_arena_free(&arena);
    json_object_del(record, "canflow");
    if (cf_record_is_sound(record, number))
        return record;
    json_decref(record);
    return NULL;
}

const char *cf_sweep_folder_draft(const cf_sweep_folder *self, size_t number, cf_arena *arena)
{
    return cf_arena_printf(arena, "%s/%zu", self->drafts, number);
}

cf_status cf_sweep_folder_keep(const cf_sweep_folder *self, size_t number, cf_diag *diag)
{
    cf_arena arena = {0};
    const char *path = cf_sweep_run_path(self->path, number, &arena);
    cf_directory_remove(path);
    cf_status status = CF_OK;
    if (rename(cf_sweep_folder_draft(self, number, &arena), path) != 0)
        status = cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(path),
                              "cannot write it: %s; check the free space and the permissions",
                              strerror(errno));
    cf_arena_free(&arena);
    return status;
}
