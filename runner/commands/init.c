#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "bus/frame.h"
#include "runner/commands/database_input.h"
#include "runner/output/assets.h"
#include "runner/start/assessment.h"
#include "runner/start/proposals.h"
#include "runner/start/quote.h"

typedef struct {
    const char *name, *bytes;
    size_t size;
    const char *original; /* unless NULL, the file of which it is a copy */
} starter_file;

static starter_file from_template(const char *path)
{
    const cf_asset *asset = cf_asset_find(path);
    return (starter_file){basename(asset->path), asset->text, asset->size, NULL};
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
        cf_text_printf(&text, " %s", cf_quote(database->nodes.items[i], arena));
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

/* The tags that are proposed, to follow another; or the rules that use them. */
static const char *propose(const cf_database *database, bool as_tags, cf_arena *arena)
{
    cf_proposals proposals = {0};
    cf_proposals_add(&proposals, database, NULL);
    cf_text text = {0};
    for (size_t i = 0; as_tags && i < CF_PROPOSED_TAGS; i++)
        if (proposals.counts[i])
            cf_text_printf(&text, ", %s", cf_proposed_tags[i]);
    if (!as_tags)
        cf_proposals_write(&proposals, &text);
    const char *copy = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    cf_proposals_free(&proposals);
    return copy;
}

static const char *fill(const char *name, const cf_database *database, cf_arena *arena)
{
    const char *cluster = database->messages[0].cluster;
    if (!strcmp(name, "TAGS") || !strcmp(name, "PROPOSALS"))
        return propose(database, !strcmp(name, "TAGS"), arena);
    if (!strcmp(name, "CLUSTER"))
        return cluster ? cf_arena_printf(arena, ", cluster: %s", cf_quote(cluster, arena)) : "";
    if (!strcmp(name, "NODES"))
        return list_nodes(database, arena);
    if (!strcmp(name, "ENDING"))
        return database->ending;
    if (!strcmp(name, "ID"))
        return free_identifier(database, arena);
    if (!strcmp(name, "MESSAGE"))
        return cf_quote(database->messages[0].name, arena);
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

static cf_status start_from_database(const cf_arguments *arguments, starter_file files[3],
                                     cf_arena *arena, cf_diag *diag)
{
    const char *path = cf_arguments_get(arguments, "--dbc");
    cf_database database;
    cf_status status = cf_database_input_load(&database, path, arguments, arena, diag);
    if (status != CF_OK)
        return status;
    if (!database.message_count)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "it has no messages; give another database, or none");
    if (database.clusters.count > 1 && !cf_arguments_get(arguments, "--cluster")) {
        const char *first = database.messages[0].cluster;
        cf_diag_note(diag, CF_IN_FILE(path),
                     "the starter has the first of its clusters, %s; --cluster chooses another",
                     cf_database_list_clusters(&database, arena));
        status = cf_database_select(&database, first, CF_IN_FILE(path), arena, diag);
    }
    files[0] = (starter_file){cf_arena_printf(arena, "car.%s", database.ending), .original = path};
    files[1] = from_template("runner/commands/starter/dbc/monitor.c");
    files[2] = from_template("runner/commands/starter/dbc/scenario.yaml");
    fill_template(&files[2], &database, arena);
    return status;
}

/* Running it twice, or on a folder that holds the file already, loses nothing and is no error. */
static bool is_there(const char *path, starter_file file)
{
    cf_text old = {0}, original = {0};
    cf_diag ignored = {0};
    if (file.original && cf_file_read(file.original, SIZE_MAX, &original, &ignored) == CF_OK) {
        file.bytes = original.bytes;
        file.size = original.length;
    }
    const bool is_same = file.bytes && cf_file_read(path, file.size, &old, &ignored) == CF_OK &&
                         old.length == file.size && !memcmp(old.bytes, file.bytes, file.size);
    cf_diag_free(&ignored);
    cf_text_free(&old);
    cf_text_free(&original);
    return is_same;
}

static bool exists(const char *path)
{
    return lstat(path, &(struct stat){0}) == 0;
}

static cf_status write_files(const char *directory, const starter_file *files, cf_arena *arena,
                             cf_diag *diag)
{
    for (const starter_file *file = files; file->name; file++) {
        const char *path = cf_arena_printf(arena, "%s/%s", directory, file->name);
        if (exists(path) && !is_there(path, *file))
            return cf_diag_error(diag, CF_IN_FILE(path),
                                 "it exists, so nothing was written; choose another folder");
    }
    cf_status status = cf_directory_make(directory, diag);
    for (const starter_file *file = files; status == CF_OK && file->name; file++) {
        const char *path = cf_arena_printf(arena, "%s/%s", directory, file->name);
        if (exists(path))
            continue;
        status = file->original ? cf_file_copy(file->original, path, diag)
                                : cf_file_write(path, file->bytes, file->size, diag);
        if (status == CF_OK)
            cf_print_line(stdout, "wrote %s", path);
    }
    return status;
}

static cf_status start_assessment(const cf_arguments *arguments, cf_arena *arena, cf_diag *diag)
{
    cf_assessment made = {0};
    cf_status status = cf_assessment_make(&made, arguments, arena, diag);
    starter_file *files = CF_ARENA_NEW(arena, starter_file, made.copies.count + 2);
    for (size_t i = 0; i < made.copies.count; i++)
        files[i] = (starter_file){basename(made.copies.items[i]), .original = made.copies.items[i]};
    files[made.copies.count] =
        (starter_file){"scenario.yaml", made.scenario.bytes, made.scenario.length, NULL};
    cf_diag_flush(diag, stderr);
    if (status == CF_OK)
        status = write_files(arguments->operands.items[0], files, arena, diag);
    if (status == CF_OK)
        printf(
            "\n%s\nNext, in that folder, confirm the labels in scenario.yaml, then: canflow audit "
            "scenario.yaml\n",
            made.findings.bytes);
    cf_text_free(&made.scenario);
    cf_text_free(&made.findings);
    free(made.copies.items);
    return status;
}

static cf_status start_with_code(const cf_arguments *arguments, cf_arena *arena, cf_diag *diag)
{
    starter_file files[4] = {from_template("runner/commands/starter/plain/dashboard.c"),
                             from_template("runner/commands/starter/plain/scenario.yaml")};
    cf_status status = cf_arguments_get(arguments, "--dbc")
                           ? start_from_database(arguments, files, arena, diag)
                           : CF_OK;
    if (status == CF_OK)
        status = write_files(arguments->operands.items[0], files, arena, diag);
    if (status == CF_OK)
        printf("Next, in that folder: canflow run scenario.yaml\n");
    return status;
}

static cf_status start_with_pytest(const cf_arguments *arguments, cf_arena *arena, cf_diag *diag)
{
    const starter_file files[4] = {from_template("runner/commands/starter/pytest/door.c"),
                                   from_template("runner/commands/starter/pytest/scenario.yaml"),
                                   from_template("runner/commands/starter/pytest/test_door.py")};
    const cf_status status = write_files(arguments->operands.items[0], files, arena, diag);
    if (status == CF_OK)
        printf("Next, in that folder, with pytest and python-can installed: canflow run "
               "scenario.yaml -- pytest\n");
    return status;
}

static cf_status init(const cf_arguments *arguments, cf_diag *diag)
{
    const bool has_log = cf_arguments_get(arguments, "--log");
    if ((has_log || cf_arguments_get(arguments, "--cluster")) &&
        !cf_arguments_get(arguments, "--dbc"))
        return cf_diag_error(diag, CF_NOWHERE,
                             "--log and --cluster go with a database; add --dbc FILE");
    const bool has_suite = cf_arguments_get(arguments, "--pytest");
    if (has_suite && cf_arguments_get(arguments, "--dbc"))
        return cf_diag_error(diag, CF_NOWHERE, "--pytest has messages of its own; leave out --dbc");
    cf_arena arena = {0};
    const cf_status status = has_suite ? start_with_pytest(arguments, &arena, diag)
                             : has_log || cf_arguments_get_nth(arguments, "--dbc", 1)
                                 ? start_assessment(arguments, &arena, diag)
                                 : start_with_code(arguments, &arena, diag);
    cf_arena_free(&arena);
    return status;
}

const cf_command cf_command_init = {
    .name = "init",
    .operands = "DIR",
    .summary = "Write a starter scenario, or start a vehicle's assessment",
    .details =
        "The starter has one ECU in C. With --log, or several databases, the scenario is the\n"
        "vehicle as they describe it, and this shows how well they fit.",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {.name = "--dbc",
             .value = "FILE",
             .help = "start from this database's nodes and messages; repeatable",
             .repeats = true},
            CF_OPTION_CLUSTER,
            {.name = "--log",
             .value = "FILE",
             .help = "replay this log on the buses that it fits; repeatable",
             .repeats = true},
            {.name = "--pytest", .help = "write an ECU with a pytest suite that uses python-can"},
            {0},
        },
    .run = init,
};
