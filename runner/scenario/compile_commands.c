#include "runner/scenario/compile_commands.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "runner/scenario/cflags.h"

enum { MAX_BYTES = 1 << 30 };

#define REMEDY "have the build write it again, as with cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON"

static const char *text_of(const json_t *entry, const char *key)
{
    return json_string_value(json_object_get(entry, key));
}

static const char *folder_of(const cf_compile_commands *self, const json_t *entry)
{
    const char *folder = text_of(entry, "directory");
    return cf_path_beside(self->path, cf_arena_printf(self->arena, "%s/", *folder ? folder : "."),
                          self->arena);
}

static bool is_entry(const json_t *entry)
{
    const json_t *arguments = json_object_get(entry, "arguments");
    for (size_t i = 0; i < json_array_size(arguments); i++)
        if (!json_is_string(json_array_get(arguments, i)))
            return false;
    return text_of(entry, "directory") && text_of(entry, "file") &&
           (json_is_array(arguments) || text_of(entry, "command"));
}

static cf_status add_entries(cf_compile_commands *self, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *entry = json_array_get(list, i);
        if (!is_entry(entry))
            return cf_diag_error(self->diag, CF_IN_FILE(self->path),
                                 "entry %zu lacks its 'directory', 'file' or 'command'; " REMEDY,
                                 i + 1);
        char *real = realpath(
            cf_path_beside(folder_of(self, entry), text_of(entry, "file"), self->arena), NULL);
        if (real && !json_object_get(self->by_file, real))
            json_object_set_nocheck(self->by_file, real, entry);
        free(real);
    }
    return CF_OK;
}

cf_status cf_compile_commands_load(cf_compile_commands *self, const char *path, cf_arena *arena,
                                   cf_diag *diag)
{
    *self = (cf_compile_commands){path, json_object(), arena, diag};
    cf_text text = {0};
    cf_status status = cf_file_read(path, MAX_BYTES, &text, diag);
    const size_t mark = status == CF_OK && !strncmp(text.bytes, "\xEF\xBB\xBF", 3) ? 3 : 0;
    json_error_t error = {0};
    json_t *list =
        status == CF_OK ? json_loadb(text.bytes + mark, text.length - mark, 0, &error) : NULL;
    if (json_is_array(list))
        status = add_entries(self, list);
    else if (status == CF_OK)
        status = cf_diag_error(diag, (cf_place){path, list ? 1 : (size_t)abs(error.line), 0},
                               "this is no list of compile commands (%s); " REMEDY,
                               list ? "it begins with {" : error.text);
    json_decref(list);
    cf_text_free(&text);
    return status;
}

void cf_compile_commands_free(cf_compile_commands *self)
{
    json_decref(self->by_file);
}

/* Builds keep long lists of folders in a file, which the command names after an @. */
static void add_word(const cf_compile_commands *self, const char *folder, const char *word,
                     cf_argv *words)
{
    cf_text text = {0};
    if (*word != '@')
        cf_argv_add(words, cf_arena_printf(self->arena, "%s", word), NULL);
    else if (cf_file_read(cf_path_beside(folder, word + 1, self->arena), MAX_BYTES, &text,
                          self->diag) == CF_OK)
        cf_cflags_split(text.bytes, words, self->arena);
    cf_text_free(&text);
}

const char *cf_compile_commands_find(const cf_compile_commands *self, const char *source,
                                     cf_argv *words)
{
    char *real = realpath(source, NULL);
    const json_t *entry = real ? json_object_get(self->by_file, real) : NULL;
    free(real);
    if (!entry)
        return NULL;
    const char *folder = folder_of(self, entry);
    const json_t *arguments = json_object_get(entry, "arguments");
    cf_argv given = {0};
    for (size_t i = 0; i < json_array_size(arguments); i++)
        cf_argv_add(&given, json_string_value(json_array_get(arguments, i)), NULL);
    if (!json_is_array(arguments))
        cf_cflags_split(text_of(entry, "command"), &given, self->arena);
    for (size_t i = 0; i < given.count; i++)
        add_word(self, folder, given.items[i], words);
    free(given.items);
    return folder;
}
