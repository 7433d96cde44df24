#include "runner/scenario/inputs.h"

#include <errno.h>
#include <mbedtls/md.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "base/process.h"

enum { DIGEST_SIZE = 32, MAX_SOURCE_BYTES = 1 << 28 };

const char *cf_inputs_localize(const char *scenario_path, const char *text)
{
    const size_t folder = (size_t)(basename(scenario_path) - scenario_path);
    return strncmp(text, scenario_path, folder) ? text : text + folder;
}

/* In blocks, as a log can be larger than the memory. NULL if it cannot be read. */
static json_t *digest_file(const char *path)
{
    FILE *stream = fopen(path, "rbe");
    if (!stream)
        return NULL;
    mbedtls_md_context_t hash;
    mbedtls_md_init(&hash);
    bool good = !mbedtls_md_setup(&hash, mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), 0) &&
                !mbedtls_md_starts(&hash);
    unsigned char block[1 << 16], digest[DIGEST_SIZE] = {0};
    for (size_t size; good && (size = fread(block, 1, sizeof block, stream));)
        good = !mbedtls_md_update(&hash, block, size);
    good = good && !ferror(stream) && !mbedtls_md_finish(&hash, digest);
    mbedtls_md_free(&hash);
    fclose(stream);

    cf_text hex = {0};
    cf_text_add_hex(&hex, digest, sizeof digest);
    json_t *value = good ? json_string(hex.bytes) : NULL;
    cf_text_free(&hex);
    return value;
}

/* ---- Which files ---- */

typedef struct {
    const cf_ecu_spec *ecu;
    json_t *seen; /* by real path */
    cf_argv found;
    cf_arena *arena;
} scan;

static void add_source(scan *self, const char *path);

static bool is_plain_file(const char *path, struct stat *found)
{
    return stat(path, found) == 0 && S_ISREG(found->st_mode);
}

/* A compiler's list would depend on the mode and the machine. This takes every file that an
 * #include or a #define names, whatever conditions surround it. */
static void scan_line(scan *self, const char *includer, const char *line)
{
    const char *directive = strchr(line, '#');
    if (!directive || !(strstr(directive, "include") || strstr(directive, "define")))
        return;
    const char *open = strpbrk(directive, "\"<"), *close = open ? strpbrk(open + 1, "\">") : NULL;
    if (!close)
        return;
    const char *name = cf_arena_copy(self->arena, open + 1, (size_t)(close - open - 1));
    const cf_names *folders = &self->ecu->code.include_directories;
    for (size_t i = 0; i <= folders->count; i++) {
        const char *path = i ? cf_arena_printf(self->arena, "%s/%s", folders->items[i - 1], name)
                             : cf_path_beside(includer, name, self->arena);
        add_source(self, path);
    }
}

static void add_source(scan *self, const char *path)
{
    char *real = is_plain_file(path, &(struct stat){0}) ? realpath(path, NULL) : NULL;
    const bool is_new = real && !json_object_get(self->seen, real);
    if (is_new)
        json_object_set_new_nocheck(self->seen, real, json_true());
    free(real);
    if (!is_new)
        return;
    cf_argv_add(&self->found, path, NULL);
    cf_text text = {0};
    cf_diag ignored = {0};
    cf_file_read(path, MAX_SOURCE_BYTES, &text, &ignored);
    for (char *rest = text.bytes; rest;)
        scan_line(self, path, strsep(&rest, "\r\n"));
    cf_diag_free(&ignored);
    cf_text_free(&text);
}

static cf_names keep(cf_argv *list, cf_arena *arena)
{
    const cf_names names = {cf_arena_copy(arena, list->items, list->count * sizeof(void *)),
                            list->count};
    free(list->items);
    return names;
}

cf_names cf_inputs_of_code(const cf_ecu_spec *ecu, cf_arena *arena)
{
    scan self = {ecu, json_object(), .arena = arena};
    for (size_t i = 0; i < ecu->code.sources.count; i++)
        add_source(&self, ecu->code.sources.items[i]);
    json_decref(self.seen);
    return keep(&self.found, arena);
}

/* Some come twice. Standard input is "-". */
static cf_names list_files(const cf_scenario *scenario, cf_arena *arena)
{
    cf_argv all = {0};
    cf_argv_add(&all, scenario->path, NULL);
    for (const cf_named_file *file = scenario->files; file; file = file->next) {
        struct stat found;
        if (stat(file->path, &found) != 0 || !S_ISDIR(found.st_mode))
            cf_argv_add(&all, file->path, NULL);
    }
    for (const cf_ecu_spec *ecu = scenario->ecus; ecu < scenario->ecus + scenario->ecu_count;
         ecu++) {
        const cf_names code = cf_inputs_of_code(ecu, arena);
        for (size_t i = 0; i < code.count; i++)
            cf_argv_add(&all, code.items[i], NULL);
        if (ecu->replay.path && !strcmp(ecu->replay.path, "-"))
            cf_argv_add(&all, "-", NULL);
    }
    return keep(&all, arena);
}

static const char *name_of(const cf_scenario *scenario, const char *path, cf_arena *arena)
{
    return cf_arena_printable(arena, cf_inputs_localize(scenario->path, path));
}

/* ---- For a result ---- */

static int compare_texts(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

json_t *cf_inputs_json(const cf_scenario *scenario, const json_t *digests)
{
    cf_arena arena = {0};
    const cf_names files = list_files(scenario, &arena);
    json_t *paths = json_object(), *list = json_array();
    const char **names = CF_ARENA_NEW(&arena, const char *, files.count);
    size_t count = 0;
    for (size_t i = 0; i < files.count; i++) {
        const char *name = name_of(scenario, files.items[i], &arena);
        if (!json_object_get(paths, name))
            json_object_set_new(paths, names[count++] = name, json_integer((json_int_t)i));
    }
    qsort(names + 1, count - 1, sizeof *names, compare_texts);
    for (size_t i = 0; i < count; i++) {
        const char *path = files.items[json_integer_value(json_object_get(paths, names[i]))];
        json_t *digest = json_incref(json_object_get(digests, names[i]));
        if (!digest && strcmp(path, "-") != 0 && is_plain_file(path, &(struct stat){0}))
            digest = digest_file(path);
        json_array_append_new(list, json_pack("{ss so?}", "path", names[i], "sha256", digest));
    }
    json_decref(paths);
    cf_arena_free(&arena);
    return list;
}

/* ---- For a sweep ---- */

static cf_status add_file(cf_inputs *self, const char *path, const char *name, cf_diag *diag)
{
    struct stat seen = {0};
    if (json_object_get(self->digests, name))
        return CF_OK;
    if (!is_plain_file(path, &seen))
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "each run of a sweep reads this again; save it as a plain file");
    if (json_object_set_new(self->digests, name, digest_file(path)) != 0)
        return cf_diag_error(diag, CF_IN_FILE(path), "cannot read it: %s; check its permissions",
                             strerror(errno));
    CF_RESERVE(self->files, self->capacity, self->count + 1);
    self->files[self->count++] = (cf_input){cf_arena_printf(&self->arena, "%s", path), seen};
    return CF_OK;
}

cf_status cf_inputs_add(cf_inputs *self, const cf_scenario *scenario, cf_diag *diag)
{
    self->digests = self->digests ? self->digests : json_object();
    for (const cf_ecu_spec *ecu = scenario->ecus; ecu < scenario->ecus + scenario->ecu_count; ecu++)
        if (ecu->replay.path && !strcmp(ecu->replay.path, "-"))
            return cf_diag_error(diag, ecu->replay.place,
                                 "a sweep cannot replay standard input; save the log as a file");
    cf_arena arena = {0};
    const cf_names files = list_files(scenario, &arena);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < files.count; i++)
        status = add_file(self, files.items[i], name_of(scenario, files.items[i], &arena), diag);
    cf_arena_free(&arena);
    return status;
}

static bool is_as_seen(const cf_input *input)
{
    struct stat now;
    return stat(input->path, &now) == 0 && now.st_ino == input->seen.st_ino &&
           now.st_size == input->seen.st_size && now.st_mtim.tv_sec == input->seen.st_mtim.tv_sec &&
           now.st_mtim.tv_nsec == input->seen.st_mtim.tv_nsec;
}

cf_status cf_inputs_check(const cf_inputs *self, cf_diag *diag)
{
    for (size_t i = 0; i < self->count; i++)
        if (!is_as_seen(&self->files[i]))
            return cf_diag_error(diag, CF_IN_FILE(self->files[i].path),
                                 "it was written while the sweep ran, so the sweep has stopped; "
                                 "start it again");
    return CF_OK;
}

void cf_inputs_free(cf_inputs *self)
{
    json_decref(self->digests);
    free(self->files);
    cf_arena_free(&self->arena);
}
