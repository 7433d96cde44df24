#include "runner/proof/prover.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/path.h"
#include "runner/build/cache.h"
#include "runner/build/unit.h"

enum { JOB_VERSION = 1 };

static const char *const severities[] = {"error", "warning", "note"};

json_t *cf_result_new(const char *verdict)
{
    return json_pack("{ss ss ss sb sb s[] s[] s[]}", "verdict", verdict, "obligations", verdict,
                     "noninterference", verdict, "assumes_memory_safety", false, "varies_by_build",
                     false, "releases", "entries", "diagnostics");
}

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

bool cf_result_is(const json_t *result, const char *verdict)
{
    return text_of(result, "verdict") && !strcmp(text_of(result, "verdict"), verdict);
}

void cf_result_say(json_t *result, cf_severity severity, cf_place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *text = json_vsprintf(format, arguments);
    va_end(arguments);
    json_array_append_new(json_object_get(result, "diagnostics"),
                          json_pack("{ss so? sI sI so?}", "severity", severities[severity], "file",
                                    place.file ? json_string(place.file) : NULL, "line",
                                    (json_int_t)place.line, "column", (json_int_t)place.column,
                                    "text", text));
}

void cf_result_report(const json_t *result, cf_diag *diag)
{
    const json_t *all = json_object_get(result, "diagnostics");
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *one = json_array_get(all, i);
        const cf_place place = {text_of(one, "file"),
                                (size_t)json_integer_value(json_object_get(one, "line")),
                                (size_t)json_integer_value(json_object_get(one, "column"))};
        cf_severity severity = CF_ERROR;
        while (severity < CF_NOTE && strcmp(text_of(one, "severity"), severities[severity]) != 0)
            severity++;
        cf_diag_add(diag, severity, place, "%s", text_of(one, "text") ? text_of(one, "text") : "");
    }
}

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

typedef struct {
    json_t *job;
    cf_proof_options options;
    const char *prover;
    cf_cache_entry entry;
    cf_arena arena;
    cf_diag *diag;
} attempt;

static int is_header(const struct dirent *item)
{
    return !strcmp(cf_path_ending(item->d_name), "h");
}

static void add_header_names(cf_text *key, const char *directory)
{
    struct dirent **names = NULL;
    const int count = scandir(directory, &names, is_header, alphasort);
    for (int i = 0; i < count; i++) {
        cf_cache_key_add(key, names[i]->d_name);
        free(names[i]);
    }
    free(names);
    cf_cache_key_add(key, "");
}

/* A new header can take the place of one that was read, though no file that was read changes. */
static void add_search_path(attempt *self, cf_text *key)
{
    const json_t *sources = json_object_get(self->job, "sources");
    const json_t *flags = json_object_get(self->job, "flags");
    for (size_t i = 0; i < json_array_size(sources); i++) {
        const char *source = json_string_value(json_array_get(sources, i));
        add_header_names(key, cf_path_beside(source, ".", &self->arena));
    }
    for (size_t i = 0; i < json_array_size(flags); i++) {
        const char *flag = json_string_value(json_array_get(flags, i));
        add_header_names(key, strncmp(flag, "-I", 2) ? flag : flag + 2);
    }
}

static cf_status open_entry(attempt *self)
{
    static const char *const variables[] = {"CPATH", "C_INCLUDE_PATH", "CCC_OVERRIDE_OPTIONS"};
    char *job = json_dumps(self->job, 0), *here = getcwd(NULL, 0);
    cf_text key = {0};
    cf_cache_key_add_program(&key, self->prover);
    cf_cache_key_add(&key, here ? here : "");
    cf_cache_key_add(&key, job ? job : "");
    cf_cache_key_add(&key, self->options.wants_object ? "object" : "");
    add_search_path(self, &key);
    for (size_t i = 0; i < CF_COUNT(variables); i++)
        cf_cache_key_add(&key, getenv(variables[i]) ? getenv(variables[i]) : "");
    cf_status status = CF_BAD_INPUT;
    if (job)
        status = cf_cache_open(&self->entry, "proof", &key, &self->arena, self->diag);
    else
        cf_diag_add(self->diag, CF_ERROR, CF_NOWHERE,
                    "a file name or flag is not UTF-8; rename it");
    cf_text_free(&key);
    free(here);
    free(job);
    return status;
}

static cf_status write_json(const char *path, const json_t *json, cf_diag *diag)
{
    char *text = json_dumps(json, 0);
    const cf_status status = cf_file_write(path, text ? text : "", text ? strlen(text) : 0, diag);
    free(text);
    return status;
}

static cf_status remember(attempt *self, json_t *result)
{
    const char *path = cf_cache_path(&self->entry, "result.json"), *file;
    cf_argv files = {0};
    json_t *unused;
    json_object_foreach(json_object_get(result, "dependencies"), file, unused)
    {
        cf_argv_add(&files, cf_arena_printf(&self->arena, "%s", file), NULL);
    }
    json_object_del(result, "dependencies");
    if (self->options.wants_object && cf_result_is(result, "proved")) {
        json_object_set(result, "object", json_object_get(self->job, "object"));
        cf_argv_add(&files, text_of(self->job, "object"), NULL);
    }
    cf_argv_add(&files, path, NULL);
    cf_status status = write_json(path, result, self->diag);
    if (status == CF_OK && (self->options.keeps_unknown || !cf_result_is(result, "unknown")))
        status = cf_cache_seal(&self->entry, &files, self->diag);
    free(files.items);
    return status;
}

static json_t *inapplicable(const attempt *self)
{
    json_t *result = cf_result_new("inapplicable");
    const json_t *sources = json_object_get(self->job, "sources");
    cf_result_say(result, CF_ERROR, CF_IN_FILE(json_string_value(json_array_get(sources, 0))),
                  "this asks for a label that ghost erases (ifc_current, ifc_clearance or "
                  "ifc_label_of); keep it in an IFC_BOX and use ifc_tag_of, or use static");
    return result;
}

static cf_status start_prover(attempt *self, json_t **result)
{
    const char *path = cf_cache_path(&self->entry, "job.json");
    json_object_set_new(self->job, "directory", json_string(self->entry.directory));
    if (self->options.wants_object)
        json_object_set_new(self->job, "object",
                            json_string(cf_cache_path(&self->entry, "proved.o")));
    cf_status status = write_json(path, self->job, self->diag);
    if (status != CF_OK)
        return status;

    cf_text out = {0}, err = {0};
    const int exit = cf_process_run((const char *[]){self->prover, path, NULL}, NULL, &out, &err);
    *result = exit == 0 ? json_loadb(out.bytes, out.length, 0, NULL) : NULL;
    if (exit == CF_BAD_INPUT && strstr(err.bytes, "this mode has erased the label")) {
        *result = inapplicable(self);
    } else {
        fputs(self->options.quiet ? "" : err.bytes, stderr);
        if (*result)
            status = remember(self, *result);
        else if (exit == CF_BAD_INPUT)
            status = cf_diag_error(self->diag, CF_NOWHERE,
                                   "there is no code to prove; mend the errors above");
        else
            status = cf_diag_fail(
                self->diag, CF_ENVIRONMENT, CF_IN_FILE(self->prover),
                "the prover failed (status %d); check LLVM, Z3 and the free memory", exit);
    }
    cf_text_free(&out);
    cf_text_free(&err);
    return status;
}

cf_status cf_prover_run(json_t *job, cf_proof_options options, json_t **result, cf_diag *diag)
{
    attempt self = {.job = job, .options = options, .entry.lock = -1, .diag = diag};
    const char *library = NULL;
    *result = NULL;
    self.prover = find_prover(&self.arena);
    cf_status status =
        self.prover ? cf_unit_unpack_library(&library, &self.arena, diag) : CF_ENVIRONMENT;
    if (!self.prover)
        cf_diag_add(diag, CF_ERROR, CF_NOWHERE,
                    "this canflow was built without its prover; install clang, llvm-dev and "
                    "libz3-dev, and run make again");
    if (status == CF_OK) {
        json_object_set_new(job, "library", json_string_nocheck(library));
        json_object_set_new(job, "ghost", json_boolean(options.mode == CF_MODE_GHOST));
        json_object_set_new(job, "limit_s", json_integer(options.limit_s));
        status = open_entry(&self);
    }
    if (status == CF_OK && cf_cache_is_fresh(&self.entry))
        *result = json_load_file(cf_cache_path(&self.entry, "result.json"), 0, NULL);
    if (status == CF_OK && !*result)
        status = start_prover(&self, result);
    cf_cache_close(&self.entry);
    cf_arena_free(&self.arena);
    json_decref(job);
    return status;
}
