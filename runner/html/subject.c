#include "runner/html/subject.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runner/sweep/folder.h"
#include "runner/sweep/record.h"
#include "runner/sweep/results.h"

static const char *path_in(cf_subject *self, const char *folder, const char *name)
{
    return cf_arena_printf(&self->arena, "%s/%s", folder, name);
}

static json_t *load_with(const char *path, const char *list, cf_diag *diag)
{
    json_t *root = cf_stored_load(path, diag);
    if (!root || (json_is_boolean(json_object_get(root, "passed")) &&
                  (cf_stored_length(root, list) || *cf_stored_text(root, list))))
        return root;
    cf_diag_add(diag, CF_ERROR, CF_IN_FILE(path),
                "it lacks 'passed' or '%s', so canflow did not write it; make the results again",
                list);
    json_decref(root);
    return NULL;
}

/* A later run into the same folder, or half of a later comparison, must not pass for this one. */
static cf_status add_view(cf_subject *self, const json_t *row, const char *result,
                          const char *folder, cf_diag *diag)
{
    cf_view *view = &self->views[self->view_count++];
    *view = (cf_view){cf_stored_text(row, "mode"), result, folder, .row = row};
    const char *path = path_in(self, folder, "summary.json");
    const bool passed = !strcmp(result, "passed");
    if ((!passed && strcmp(result, "failed") != 0) || access(path, F_OK) != 0)
        return CF_OK;
    view->summary = load_with(path, "buses", diag);
    if (!view->summary)
        return CF_BAD_INPUT;
    if (cf_stored_is(view->summary, "mode", view->mode) &&
        cf_stored_flag(view->summary, "passed") == passed &&
        json_equal(json_object_get(view->summary, "latency_us"),
                   json_object_get(row, "latency_us")))
        return CF_OK;
    return cf_diag_error(diag, CF_IN_FILE(path),
                         "it is not of the run that the folder lists; make the results again");
}

static cf_status load_run(cf_subject *self, const char *path, cf_diag *diag)
{
    self->root = load_with(path, self->kind == CF_SUBJECT_AUDIT ? "mode" : "buses", diag);
    self->views[self->view_count++] =
        (cf_view){cf_stored_text(self->root, "mode"),
                  cf_stored_flag(self->root, "passed") ? "passed" : "failed", self->folder,
                  .summary = json_incref(self->root)};
    return self->root ? CF_OK : CF_BAD_INPUT;
}

static cf_status load_comparison(cf_subject *self, const char *path, cf_diag *diag)
{
    self->root = load_with(path, "modes", diag);
    cf_status status = self->root ? CF_OK : CF_BAD_INPUT;
    for (size_t mode = 0; status == CF_OK && mode < CF_MODE_COUNT; mode++) {
        const json_t *row = cf_stored_item(self->root, "modes", mode);
        status = add_view(self, row, cf_stored_text(row, "result"),
                          path_in(self, self->folder, cf_mode_names[mode]), diag);
    }
    return status;
}

static size_t most_telling_run(const json_t *results)
{
    static const int weights[] = {[CF_FAILED] = 3, [CF_NOT_PROVED] = 2, [CF_OK] = 1};
    size_t best = 0;
    int best_weight = 0;
    CF_EACH (record, results, "runs") {
        const int weight = weights[cf_record_result(record)];
        best = weight > best_weight ? record_at : best;
        best_weight = weight > best_weight ? weight : best_weight;
    }
    return best + 1;
}

static cf_status load_sweep(cf_subject *self, const char *path, cf_diag *diag)
{
    if (!(self->root = cf_sweep_results_load(path, diag)))
        return CF_BAD_INPUT;
    const json_t *plan = json_object_get(self->root, "plan");
    const size_t seeds = cf_stored_length(plan, "seeds"), modes = cf_stored_length(plan, "modes");
    const size_t chosen = most_telling_run(self->root);
    cf_grid_point point = cf_grid_run(plan, chosen);
    point.mode = NULL;
    self->caption =
        cf_arena_printf(&self->arena, "%s%sseed %" PRIu64, cf_grid_describe(&point, &self->arena),
                        point.override_count ? ", " : "", point.seed);
    cf_status status = CF_OK;
    for (size_t mode = 0; status == CF_OK && mode < modes && mode < CF_MODE_COUNT; mode++) {
        const size_t index = (point.setting * modes + mode) * seeds + (chosen - 1) % seeds;
        const json_t *record = cf_stored_item(self->root, "runs", index);
        status = add_view(self, record, cf_stored_text(record, "result"),
                          cf_sweep_run_path(self->folder, index + 1, &self->arena), diag);
    }
    return status;
}

static cf_status report_nothing(cf_subject *self, cf_diag *diag)
{
    if (access(path_in(self, self->folder, "plan.json"), F_OK) == 0)
        return cf_diag_error(diag, CF_IN_FILE(self->folder),
                             "its sweep is not whole; resume it, or `canflow merge` its shards");
    return cf_diag_error(
        diag, CF_IN_FILE(self->folder),
        "there is no summary.json, compare.json, sweep.json, suite.json or audit.json in it; give "
        "the --out folder of a run, a comparison, a sweep or an audit");
}

static const char *find_newest(cf_subject *self, cf_diag *diag)
{
    static const char *const names[] = {"summary.json", "compare.json", "sweep.json", "suite.json",
                                        "audit.json"};
    const char *newest = NULL;
    double newest_s = 0;
    size_t found = 0;
    for (unsigned kind = 0; kind < CF_COUNT(names); kind++) {
        const char *path = path_in(self, self->folder, names[kind]);
        struct stat file;
        /* A run's page has its audit too. */
        if ((found && kind == CF_SUBJECT_AUDIT) || stat(path, &file) != 0)
            continue;
        const double time_s = (double)file.st_mtim.tv_sec + (double)file.st_mtim.tv_nsec / 1e9;
        if (found++ && time_s < newest_s)
            continue;
        newest = path;
        newest_s = time_s;
        self->kind = kind;
    }
    if (found > 1)
        cf_diag_note(diag, CF_IN_FILE(newest), "the page is of this, the newest of the results");
    return newest;
}

static void choose_chief(cf_subject *self)
{
    static const char *const preferred[] = {"dynamic", "static", "ghost"};
    for (size_t rank = 0; rank <= CF_COUNT(preferred); rank++)
        for (const cf_view *view = self->views; view < self->views + self->view_count; view++)
            if (!self->chief && view->summary &&
                (rank == CF_COUNT(preferred) || !strcmp(view->mode, preferred[rank])))
                self->chief = view;
}

static cf_status load_part(cf_subject *self, const json_t *row, cf_diag *diag)
{
    const char *path = path_in(self, self->folder, "summary.json");
    const cf_status status = load_run(self, path, diag);
    choose_chief(self);
    if (status != CF_OK ||
        (cf_stored_is(row, "result", self->views[0].result) &&
         json_equal(json_object_get(row, "inputs"), json_object_get(self->root, "inputs"))))
        return status;
    return cf_diag_error(diag, CF_IN_FILE(path),
                         "it is not of the run that the folder lists; make the results again");
}

static cf_status load_suite(cf_subject *self, const char *path, cf_diag *diag)
{
    self->root = load_with(path, "scenarios", diag);
    self->parts = CF_ARENA_NEW(&self->arena, cf_subject, cf_stored_length(self->root, "scenarios"));
    cf_status status = self->root ? CF_OK : CF_BAD_INPUT;
    CF_EACH (row, self->root, "scenarios") {
        cf_subject *part = &self->parts[self->part_count++];
        part->folder = path_in(self, self->folder, basename(cf_stored_text(row, "folder")));
        if (status == CF_OK &&
            (cf_stored_is(row, "result", "passed") || cf_stored_is(row, "result", "failed")))
            status = load_part(part, row, diag);
    }
    return status;
}

cf_status cf_subject_load(cf_subject *self, const char *folder, cf_diag *diag)
{
    static cf_status (*const loaders[])(cf_subject *, const char *, cf_diag *) = {
        load_run, load_comparison, load_sweep, load_suite, load_run};
    *self = (cf_subject){.folder = folder};
    const char *path = find_newest(self, diag);
    const cf_status status =
        path ? loaders[self->kind](self, path, diag) : report_nothing(self, diag);
    choose_chief(self);
    return status;
}

void cf_subject_free(cf_subject *self)
{
    for (size_t i = 0; i < self->part_count; i++)
        cf_subject_free(&self->parts[i]);
    for (size_t i = 0; i < self->view_count; i++)
        json_decref(self->views[i].summary);
    json_decref(self->root);
    cf_arena_free(&self->arena);
}

const char *cf_subject_result(const cf_subject *self)
{
    bool has_claim = self->kind != CF_SUBJECT_AUDIT;
    CF_EACH (claim, self->root, "expectations")
        has_claim |= !cf_stored_is(claim, "state", "skipped");
    return !cf_stored_flag(self->root, "passed") ? "failed"
           : has_claim                           ? "passed"
                                                 : "checked no claim";
}
