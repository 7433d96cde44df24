#include <dirent.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/path.h"
#include "runner/output/stored.h"
#include "runner/sweep/conclusion.h"
#include "runner/sweep/folder.h"
#include "runner/sweep/plan.h"
#include "runner/sweep/record.h"

enum { MAX_MISSING_NAMED = 20 };

typedef struct {
    const char *path;
    json_t *results;
} part;

typedef struct {
    part *parts; /* by their indices, from 0 */
    size_t count;
    const char *first_path;
    json_t *plan;
    cf_arena arena;
    cf_diag *diag;
} merger;

static cf_status check_fit(merger *self, const char *path, const json_t *results)
{
    const cf_shard shard = cf_sweep_results_shard(results);
    const char *difference =
        cf_plan_difference(self->plan, json_object_get(results, "plan"), &self->arena);
    if (difference)
        return cf_diag_error(self->diag, CF_IN_FILE(path),
                             "it is of another sweep than %s, as %s; run the older one again",
                             self->first_path, difference);
    if (shard.count != self->count)
        return cf_diag_error(self->diag, CF_IN_FILE(path),
                             "it is one of %zu shards, but %s is one of %zu; leave one set out",
                             shard.count, self->first_path, self->count);
    if (self->parts[shard.index - 1].path)
        return cf_diag_error(self->diag, CF_IN_FILE(path),
                             "%s is shard %zu/%zu too; give each once",
                             self->parts[shard.index - 1].path, shard.index, shard.count);
    return CF_OK;
}

static cf_status add_shard(merger *self, const char *path)
{
    json_t *results = cf_sweep_results_load(path, self->diag);
    if (!results)
        return CF_BAD_INPUT;
    const cf_shard shard = cf_sweep_results_shard(results);
    if (!self->plan) {
        self->plan = json_incref(json_object_get(results, "plan"));
        self->first_path = path;
        self->count = shard.count;
        self->parts = CF_ARENA_NEW(&self->arena, part, shard.count);
    }
    const cf_status status = check_fit(self, path, results);
    if (status == CF_OK)
        self->parts[shard.index - 1] = (part){path, results};
    else
        json_decref(results);
    return status;
}

/* A folder without a shard is passed over here, so that the error can name those that lack. */
static cf_status add_operand(merger *self, const char *path, const char **empty)
{
    struct stat found;
    if (stat(path, &found) != 0 || !S_ISDIR(found.st_mode))
        return add_shard(self, path);
    cf_argv paths = {0};
    cf_sweep_list_shards(path, &paths, &self->arena);
    *empty = paths.count ? *empty : path;
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < paths.count; i++)
        status = add_shard(self, paths.items[i]);
    free(paths.items);
    return status;
}

static cf_status check_whole(merger *self)
{
    const char *names = "";
    size_t missing = 0;
    for (size_t i = 0; i < self->count; i++)
        if (!self->parts[i].path && missing++ < MAX_MISSING_NAMED)
            names = cf_arena_printf(&self->arena, "%s%s%zu/%zu", names, *names ? ", " : "", i + 1,
                                    self->count);
    if (missing > MAX_MISSING_NAMED)
        names =
            cf_arena_printf(&self->arena, "%s and %zu more", names, missing - MAX_MISSING_NAMED);
    if (!missing)
        return CF_OK;
    return cf_diag_error(self->diag, CF_NOWHERE,
                         missing > 1
                             ? "shards %s are missing; run them to their end, and give them too"
                             : "shard %s is missing; run it to its end, and give it too",
                         names);
}

static cf_status gather(merger *self, const cf_argv *operands)
{
    const char *empty = NULL;
    for (size_t i = 0; i < operands->count; i++)
        if (add_operand(self, operands->items[i], &empty) != CF_OK)
            return CF_BAD_INPUT;
    const cf_status status = check_whole(self);
    if (empty && (status != CF_OK || !self->plan))
        return cf_diag_error(self->diag, CF_IN_FILE(empty),
                             "it holds no finished shard; run `canflow sweep --shard I/N` into it");
    return status;
}

static bool holds_plan(merger *self, const char *folder)
{
    json_t *plan = json_load_file(cf_arena_printf(&self->arena, "%s/plan.json", folder), 0, NULL);
    const bool is_same = json_equal(plan, self->plan);
    json_decref(plan);
    return is_same;
}

static bool holds_run(const char *folder, const json_t *record)
{
    json_t *found = cf_sweep_read_record(folder, cf_stored_count(record, "run"));
    const bool is_same = json_equal(found, record);
    json_decref(found);
    return is_same;
}

static cf_status copy_run(const char *from, const cf_sweep_folder *to, size_t number, cf_diag *diag)
{
    cf_arena arena = {0};
    const char *source = cf_sweep_run_path(from, number, &arena);
    const char *draft = cf_sweep_folder_draft(to, number, &arena);
    cf_status status = cf_directory_make(draft, diag);
    DIR *files = opendir(source);
    for (const struct dirent *file; status == CF_OK && files && (file = readdir(files));) {
        const char *path = cf_arena_printf(&arena, "%s/%s", source, file->d_name);
        struct stat found;
        if (lstat(path, &found) == 0 && S_ISREG(found.st_mode))
            status =
                cf_file_copy(path, cf_arena_printf(&arena, "%s/%s", draft, file->d_name), diag);
    }
    if (files)
        closedir(files);
    cf_arena_free(&arena);
    return status == CF_OK ? cf_sweep_folder_keep(to, number, diag) : status;
}

/* The runs' own files come along where they lie beside their shard's, under the same plan. */
static cf_status copy_runs(merger *self, const part *shard, const cf_sweep_folder *to)
{
    const char *from = cf_path_beside(shard->path, ".", &self->arena);
    cf_status status = CF_OK;
    if (holds_plan(self, from)) {
        CF_EACH (record, shard->results, "runs")
            if (status == CF_OK && !holds_run(to->path, record) && holds_run(from, record))
                status = copy_run(from, to, cf_stored_count(record, "run"), self->diag);
    }
    return status;
}

static json_t *join_records(const merger *self)
{
    json_t *records = json_array();
    for (size_t i = 0; self->count && i < cf_grid_runs(self->plan); i++)
        json_array_append(
            records, cf_stored_item(self->parts[i % self->count].results, "runs", i / self->count));
    json_t *results = cf_sweep_results_new(self->plan, records, NULL);
    json_decref(records);
    return results;
}

static cf_status merge(const cf_arguments *arguments, cf_diag *diag)
{
    const char *out = cf_arguments_get(arguments, "--out");
    if (!out)
        return cf_diag_error(diag, CF_NOWHERE,
                             "'merge' needs a folder for its results; add --out DIR");
    merger self = {.diag = diag};
    cf_sweep_folder folder = {0};
    cf_status status = gather(&self, &arguments->operands);
    /* --restart must not cost shards that lie in `out` their runs. */
    if (status == CF_OK)
        status = cf_sweep_folder_open(
            &folder, out, self.plan, (cf_shard){1, 1},
            cf_arguments_get(arguments, "--restart") && !holds_plan(&self, out), diag);
    for (size_t i = 0; status == CF_OK && i < self.count; i++)
        status = copy_runs(&self, &self.parts[i], &folder);
    if (status == CF_OK)
        status = cf_sweep_conclude(join_records(&self), out, cf_arguments_get(arguments, "--json"),
                                   diag);
    cf_sweep_folder_close(&folder);
    for (size_t i = 0; i < self.count; i++)
        json_decref(self.parts[i].results);
    json_decref(self.plan);
    cf_arena_free(&self.arena);
    return status;
}

const cf_command cf_command_merge = {
    .name = "merge",
    .operands = "SHARD... --out DIR",
    .summary = "Join the shards of a sweep",
    .details =
        "A SHARD is the folder of one or more `canflow sweep --shard`, or a shard-I-of-N.json\n"
        "from one. The results and the status are those of the sweep on one machine.",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .options =
        (const cf_option[]){
            {.name = "--out",
             .value = "DIR",
             .help = "write the whole sweep's results; it may be the shards' folder"},
            {.name = "--restart", .help = "discard another sweep's results in DIR"},
            CF_OPTION_JSON,
            {0},
        },
    .run = merge,
};
