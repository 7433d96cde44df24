#include "runner/compile/prover.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/path.h"
#include "runner/compile/cache.h"
#include "runner/compile/unit.h"

enum { JOB_VERSION = 2 };

static json_t *string_array(const char *const *items, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, json_string_nocheck(items[i]));
    return array;
}

json_t *cf_job_new(const char *const *sources, size_t source_count, const cf_argv *flags)
{
    return json_pack("{si so so}", "version", JOB_VERSION, "sources",
                     string_array(sources, source_count), "flags",
                     string_array(flags->items, flags->count));
}

static const char *find_prover(cf_arena *arena)
{
    static const char *const places[] = {"canflow-prove", "../libexec/canflow/canflow-prove"};
    char *own = realpath("/proc/self/exe", NULL);
    const char *found = NULL;
    for (size_t i = 0; own && !found && i < CF_COUNT(places); i++) {
        const char *path = cf_path_beside(own, places[i], arena);
        found = access(path, X_OK) == 0 ? path : NULL;
    }
    free(own);
    return found;
}

bool cf_prover_is_installed(void)
{
    cf_arena arena = {0};
    const bool is_found = find_prover(&arena);
    cf_arena_free(&arena);
    return is_found;
}

typedef struct {
    json_t *job;
    cf_proof_options options;
    const char *prover;
    cf_cache_entry entry;
    cf_arena arena;
    cf_diag *diag;
} attempt;

static cf_status open_entry(attempt *self)
{
    char *job = json_dumps(self->job, 0);
    cf_text key = {0};
    cf_cache_key_add_program(&key, self->prover);
    cf_cache_key_add_environment(&key, true);
    cf_cache_key_add(&key, job ? job : "");
    cf_cache_key_add(&key, self->options.wants_object ? "object" : "");
    cf_status status = CF_BAD_INPUT;
    if (job)
        status = cf_cache_open(&self->entry, "proof", &key, &self->arena, self->diag);
    else
        cf_diag_add(self->diag, CF_ERROR, CF_NOWHERE,
                    "a file name or flag is not UTF-8; rename it");
    cf_text_free(&key);
    free(job);
    return status;
}

static cf_argv list_of(const json_t *basis, const char *key)
{
    cf_argv list = {0};
    CF_EACH (item, basis, key)
        cf_argv_add(&list, cf_stored_string(item), NULL);
    return list;
}

/* The prover gives no basis where it cannot tell all that clang read. */
static cf_status remember(attempt *self, json_t *result)
{
    json_t *given = json_incref(json_object_get(result, "basis"));
    cf_cache_basis basis = {list_of(given, "files"), list_of(given, "programs"),
                            list_of(given, "folders")};
    json_object_del(result, "basis");
    if (self->options.wants_object && cf_stored_is(result, "verdict", "proved")) {
        json_object_set(result, "object", json_object_get(self->job, "object"));
        cf_argv_add(&basis.files, cf_stored_text(self->job, "object"), NULL);
    }
    cf_status status = CF_OK;
    if (given && (self->options.keeps_unknown || !cf_stored_is(result, "verdict", "unknown"))) {
        const char *path = cf_cache_path(&self->entry, "result.json");
        cf_argv_add(&basis.files, path, NULL);
        status = cf_stored_write(path, json_incref(result), self->diag);
        status = status == CF_OK ? cf_cache_seal(&self->entry, &basis, self->diag) : status;
    }
    cf_cache_basis_free(&basis);
    json_decref(given);
    return status;
}

static cf_ruling inapplicable(const attempt *self)
{
    cf_ruling verdict = cf_ruling_of(CF_ANSWER_INAPPLICABLE);
    const char *source = cf_stored_string(cf_stored_item(self->job, "sources", 0));
    cf_ruling_say(&verdict, CF_ERROR, CF_IN_FILE(source),
                  "this asks for a label that ghost erases (ifc_current, ifc_clearance or "
                  "ifc_label_of); keep it in an IFC_BOX and use ifc_tag_of, or use static");
    return verdict;
}

static cf_status start_prover(attempt *self, cf_ruling *verdict)
{
    const char *path = cf_cache_path(&self->entry, "job.json");
    json_object_set_new(self->job, "directory", json_string(self->entry.directory));
    if (self->options.wants_object)
        json_object_set_new(self->job, "object",
                            json_string(cf_cache_path(&self->entry, "proved.o")));
    /* Not in CF_JSON_STYLE, which would round the signals' ranges. */
    char *text = json_dumps(self->job, 0);
    cf_status status = cf_file_write(path, text ? text : "", text ? strlen(text) : 0, self->diag);
    free(text);
    if (status != CF_OK)
        return status;

    cf_text out = {0}, err = {0};
    const int exit = cf_process_run((const char *[]){self->prover, path, NULL}, NULL, &out, &err);
    json_t *result = exit == 0 ? json_loadb(out.bytes, out.length, 0, NULL) : NULL;
    if (exit == CF_BAD_INPUT && self->options.mode == CF_MODE_GHOST &&
        strstr(err.bytes, "this mode has erased the label")) {
        *verdict = inapplicable(self);
    } else {
        fputs(self->options.quiet ? "" : err.bytes, stderr);
        if (result)
            status = remember(self, result);
        else if (exit == CF_BAD_INPUT)
            status = cf_diag_error(self->diag, CF_NOWHERE,
                                   "there is no code to prove; mend the errors above");
        else
            status = cf_diag_fail(
                self->diag, CF_ENVIRONMENT, CF_IN_FILE(self->prover),
                "the prover failed (status %d); check LLVM, Z3 and the free memory", exit);
        *verdict = cf_ruling_from_json(result);
    }
    json_decref(result);
    cf_text_free(&out);
    cf_text_free(&err);
    return status;
}

cf_status cf_prover_run(json_t *job, cf_proof_options options, cf_ruling *verdict, cf_diag *diag)
{
    attempt self = {.job = job, .options = options, .entry.lock = -1, .diag = diag};
    const char *library = NULL;
    *verdict = (cf_ruling){0};
    if (json_object_get(job, "unprovable")) {
        cf_ruling_say(verdict, CF_ERROR,
                      CF_IN_FILE(cf_stored_string(cf_stored_item(job, "sources", 0))),
                      "%s, so this ECU cannot be proved", cf_stored_text(job, "unprovable"));
        json_decref(job);
        return CF_OK;
    }
    self.prover = find_prover(&self.arena);
    cf_status status =
        self.prover ? cf_unit_unpack_library(&library, &self.arena, diag) : CF_ENVIRONMENT;
    if (!self.prover)
        cf_diag_add(diag, CF_ERROR, CF_NOWHERE,
                    "this canflow was built without its prover; install clang, llvm-dev and "
                    "libz3-dev, and run make again");
    if (status == CF_OK) {
        json_object_set_new(job, "library", json_string_nocheck(library));
        json_object_set_new(job, "mode", json_string(cf_mode_names[options.mode]));
        json_object_set_new(job, "limit_s", json_integer(options.limit_s));
        status = open_entry(&self);
    }
    json_t *kept = status == CF_OK && cf_cache_is_fresh(&self.entry)
                       ? json_load_file(cf_cache_path(&self.entry, "result.json"), 0, NULL)
                       : NULL;
    if (kept)
        *verdict = cf_ruling_from_json(kept);
    else if (status == CF_OK)
        status = start_prover(&self, verdict);
    json_decref(kept);
    cf_cache_close(&self.entry);
    cf_arena_free(&self.arena);
    json_decref(job);
    return status;
}
