#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "bus/database/database.h"
#include "bus/frame.h"
#include "runner/output/assets.h"
#include "runner/output/command.h"

typedef struct {
    const char *name, *bytes;
    size_t size;
} starter_file;

static starter_file from_template(const char *path)
{
    const cf_asset *asset = cf_asset_find(path);
    return (starter_file){basename(asset->path), asset->text, asset->size};
}

/* A JSON string is also a YAML one, whatever it holds. */
static const char *quote(const char *text, cf_arena *arena)
{
    json_t *string = json_string(text);
    char *json = json_dumps(string, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    const char *quoted = cf_arena_printf(arena, "%s", json);
    free(json);
    json_decref(string);
    return quoted;
}

static const char *list_nodes(const cf_database *database, cf_arena *arena)
{
    enum { WIDTH = 80 };
    cf_text text = {0};
    cf_text_add(&text, "", 0);
    for (size_t i = 0, line_start = 0; i < database->nodes.count; i++) {
        if (!i || text.length - line_start > WIDTH) {
            cf_text_printf(&text, i ? "\n  #" : "  # They are:");
            line_start = text.length;
        }
        cf_text_printf(&text, " %s", quote(database->nodes.items[i], arena));
    }
    const char *list = cf_arena_printf(arena, "%s%s", text.bytes, text.length ? "\n" : "");
    cf_text_free(&text);
    return list;
}

/* The lowest priority that is free, so that the monitor disturbs nothing. */
static const char *free_identifier(const cf_database *database, cf_arena *arena)
{
    bool is_taken[CF_STANDARD_MAX_ID + 1] = {false};
    for (size_t i = 0; i < database->message_count; i++)
        if (!(database->messages[i].flags & CF_FRAME_EXTENDED))
            is_taken[database->messages[i].id] = true;
    unsigned id = CF_STANDARD_MAX_ID;
    while (id && is_taken[id])
        id--;
    return cf_arena_printf(arena, "0x%03X", id);
}

static const char *fill(const char *name, const cf_database *database, cf_arena *arena)
{
    if (!strcmp(name, "NODES"))
        return list_nodes(database, arena);
    if (!strcmp(name, "ENDING"))
        return database->ending;
    if (!strcmp(name, "ID"))
        return free_identifier(database, arena);
    if (!strcmp(name, "MESSAGE"))
        return quote(database->messages[0].name, arena);
    for (size_t i = 0; i < database->message_count; i++)
        if (database->messages[i].flags & CF_FRAME_FD)
            return ", data_bitrate: 2M";
    return "";
}

/* Replaces each @NAME@. */
static void fill_template(starter_file *file, const cf_database *database, cf_arena *arena)
{
    cf_text text = {0};
    char *rest = cf_arena_copy(arena, file->bytes, file->size);
    bool is_name = false;
    for (const char *part; (part = strsep(&rest, "@")); is_name = !is_name)
        cf_text_printf(&text, "%s", is_name ? fill(part, database, arena) : part);
    file->bytes = cf_arena_copy(arena, text.bytes, text.length);
    file->size = text.length;
    cf_text_free(&text);
}

static cf_status start_from_database(const char *path, starter_file files[3], cf_arena *arena,
                                     cf_diag *diag)
{
    cf_database database;
    cf_status status = cf_database_load(&database, path, arena, diag);
    if (status != CF_OK)
        return status;
    if (!database.message_count)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "it has no messages; give another database, or none");
    cf_text copy = {0};
    status = cf_file_read(path, SIZE_MAX, &copy, diag);
    files[0] = (starter_file){cf_arena_printf(arena, "car.%s", database.ending),
                              cf_arena_copy(arena, copy.bytes, copy.length), copy.length};
    files[1] = from_template("runner/commands/starter/dbc/monitor.c");
    files[2] = from_template("runner/commands/starter/dbc/scenario.yaml");
    fill_template(&files[2], &database, arena);
    cf_text_free(&copy);
    return status;
}

/* Running it twice, or on a folder that holds the file already, loses nothing and is no error. */
static bool would_overwrite(const char *path, starter_file file)
{
    cf_text old = {0};
    cf_diag ignored = {0};
    const bool differs = lstat(path, &(struct stat){0}) == 0 &&
                         (cf_file_read(path, file.size, &old, &ignored) != CF_OK ||
                          old.length != file.size || memcmp(old.bytes, file.bytes, file.size) != 0);
    cf_diag_free(&ignored);
    cf_text_free(&old);
    return differs;
}

static cf_status write_files(const char *directory, const starter_file *files, cf_arena *arena,
                             cf_diag *diag)
{
    for (const starter_file *file = files; file->name; file++) {
        const char *path = cf_arena_printf(arena, "%s/%s", directory, file->name);
        if (would_overwrite(path, *file))
            return cf_diag_error(diag, CF_IN_FILE(path),
                                 "it exists, so nothing was written; choose another folder");
    }
    cf_status status = cf_directory_make(directory, diag);
    for (const starter_file *file = files; status == CF_OK && file->name; file++) {
        const char *path = cf_arena_printf(arena, "%s/%s", directory, file->name);
        if ((status = cf_file_write(path, file->bytes, file->size, diag)) == CF_OK)
            cf_print_line(stdout, "wrote %s", path);
    }
    return status;
}

static cf_status init(const cf_arguments *arguments, cf_diag *diag)
{
    const char *directory = arguments->operands.items[0],
               *database = cf_arguments_get(arguments, "--dbc");
    starter_file files[4] = {from_template("runner/commands/starter/plain/dashboard.c"),
                             from_template("runner/commands/starter/plain/scenario.yaml")};
    cf_arena arena = {0};
    cf_status status = database ? start_from_database(database, files, &arena, diag) : CF_OK;
    if (status == CF_OK)
        status = write_files(directory, files, &arena, diag);
    if (status == CF_OK)
        printf("Next, in that folder: canflow run scenario.yaml\n");
    cf_arena_free(&arena);
    return status;
}

const cf_command cf_command_init = {
    .name = "init",
    .operands = "DIR",
    .summary = "Write a starter scenario, with one ECU in C",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {.name = "--dbc", .value = "FILE", .help = "start from this file's nodes and messages"},
            {0},
        },
    .run = init,
};
