#include "runner/sweep/inputs.h"

#include <errno.h>
#include <mbedtls/md.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/path.h"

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

static cf_status add_file(cf_inputs *self, const cf_scenario *scenario, const char *path,
                          cf_diag *diag)
{
    const char *name = cf_arena_printable(&self->arena, cf_inputs_localize(scenario->path, path));
    struct stat seen = {0};
    if (json_object_get(self->digests, name) || (!stat(path, &seen) && S_ISDIR(seen.st_mode)))
        return CF_OK;
    if (!S_ISREG(seen.st_mode))
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "each run of a sweep reads this again; save it as a plain file");
    if (json_object_set_new(self->digests, name, digest_file(path)) != 0)
        return cf_diag_error(diag, CF_IN_FILE(path), "cannot read it: %s; check its permissions",
                             strerror(errno));
    CF_RESERVE(self->files, self->capacity, self->count + 1);
    self->files[self->count++] = (cf_input){cf_arena_printf(&self->arena, "%s", path), seen};
    return CF_OK;
}

typedef struct {
    cf_inputs *inputs;
    const cf_scenario *scenario;
    const cf_ecu_spec *ecu;
    const char *search_key; /* the ECU's include folders, which decide what a name finds */
    cf_diag *diag;
} scan;

static cf_status add_source(const scan *self, const char *path);

static cf_status add_header(const scan *self, const char *includer, const char *name)
{
    const cf_names *folders = &self->ecu->code.include_directories;
    cf_arena *arena = &self->inputs->arena;
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i <= folders->count; i++) {
        const char *path = i ? cf_arena_printf(arena, "%s/%s", folders->items[i - 1], name)
                             : cf_path_beside(includer, name, arena);
        struct stat found;
        if (stat(path, &found) == 0 && S_ISREG(found.st_mode))
            status = add_source(self, path);
    }
    return status;
}

/* A compiler's list would depend on the mode and the machine. This takes every file that an
 * #include or a #define names, whatever conditions surround it. */
static cf_status scan_line(const scan *self, const char *path, const char *line)
{
    const char *directive = strchr(line, '#');
    if (!directive || !(strstr(directive, "include") || strstr(directive, "define")))
        return CF_OK;
    const char *open = strpbrk(directive, "\"<"), *close = open ? strpbrk(open + 1, "\">") : NULL;
    if (!close)
        return CF_OK;
    return add_header(self, path,
                      cf_arena_copy(&self->inputs->arena, open + 1, (size_t)(close - open - 1)));
}

static cf_status add_source(const scan *self, const char *path)
{
    char *real = realpath(path, NULL);
    const char *key =
        cf_arena_printf(&self->inputs->arena, "%s%s", self->search_key, real ? real : path);
    free(real);
    if (json_object_get(self->inputs->scanned, key))
        return CF_OK;
    json_object_set_new_nocheck(self->inputs->scanned, key, json_true());

    cf_text text = {0};
    cf_status status = add_file(self->inputs, self->scenario, path, self->diag);
    if (status == CF_OK)
        status = cf_file_read(path, MAX_SOURCE_BYTES, &text, self->diag);
    for (char *rest = text.bytes; status == CF_OK && rest;)
        status = scan_line(self, path, strsep(&rest, "\r\n"));
    cf_text_free(&text);
    return status;
}

static cf_status add_ecu(cf_inputs *self, const cf_scenario *scenario, const cf_ecu_spec *ecu,
                         cf_diag *diag)
{
    if (ecu->replay.path && !strcmp(ecu->replay.path, "-"))
        return cf_diag_error(diag, ecu->replay.place,
                             "a sweep cannot replay standard input; save the log as a file");
    scan search = {self, scenario, ecu, "", diag};
    for (size_t i = 0; i < ecu->code.include_directories.count; i++)
        search.search_key = cf_arena_printf(&self->arena, "%s%s\n", search.search_key,
                                            ecu->code.include_directories.items[i]);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < ecu->code.sources.count; i++)
        status = add_source(&search, ecu->code.sources.items[i]);
    return status;
}

cf_status cf_inputs_add(cf_inputs *self, const cf_scenario *scenario, cf_diag *diag)
{
    if (!self->digests) {
        self->digests = json_object();
        self->scanned = json_object();
    }
    cf_status status = add_file(self, scenario, scenario->path, diag);
    for (const cf_named_file *file = scenario->files; status == CF_OK && file; file = file->next)
        status = add_file(self, scenario, file->path, diag);
    for (size_t i = 0; status == CF_OK && i < scenario->ecu_count; i++)
        status = add_ecu(self, scenario, &scenario->ecus[i], diag);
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
    json_decref(self->scanned);
    free(self->files);
    cf_arena_free(&self->arena);
}
