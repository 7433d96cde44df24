/* Finds a database's format, and chooses among its clusters. */
#include "bus/database/database.h"

#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "bus/database/format.h"
#include "bus/database/plain_text.h"

/* DBC comes last, as one line of it is enough to tell it. */
#define FORMATS(X) X(arxml) X(kcd) X(sym) X(dbc)

#define DECLARE(name) extern const cf_database_format cf_database_##name;
#define ROW(name) &cf_database_##name,
FORMATS(DECLARE)
static const cf_database_format *const formats[] = {FORMATS(ROW)};

/* CF_COUNT(formats) if it is none of them. */
static size_t find_format(const char *text)
{
    size_t i = 0;
    while (i < CF_COUNT(formats) && !formats[i]->recognises(text))
        i++;
    return i;
}

static cf_status refuse(const char *path, size_t size, cf_arena *arena, cf_diag *diag)
{
    const char *endings = "";
    for (size_t i = 0; i < CF_COUNT(formats); i++)
        endings = cf_arena_printf(arena, "%s%s.%s", endings, i ? ", " : "", formats[i]->ending);
    return cf_diag_error(diag, CF_IN_FILE(path),
                         "this is not a DBC file or another database that canflow knows (%s); "
                         "%s",
                         endings,
                         size ? "check the path, and unpack it if it is packed"
                              : "it is empty, so export it again");
}

static cf_status parse(cf_database *self, const char *path, cf_text *text, cf_arena *arena,
                       cf_diag *diag)
{
    const size_t size = text->length;
    size_t foreign_line;
    const bool is_text = cf_plain_text_make(text, &foreign_line);
    const size_t row = find_format(text->bytes);
    if (row == CF_COUNT(formats))
        return refuse(path, size, arena, diag);
    const cf_database_format *format = formats[row];
    if (!is_text)
        return cf_diag_error(
            diag, CF_IN_FILE(path),
            "its text has a NUL after %zu bytes; remove that, or get the file again",
            strlen(text->bytes));
    if (size > format->max_bytes)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "it is over the limit of %zu MiB; check that this is the right file",
                             format->max_bytes >> 20);
    if (foreign_line)
        cf_diag_warn(diag, ((cf_place){path, foreign_line, 0}),
                     "this text is not UTF-8, and is read as CP1252, which may not be its "
                     "encoding; if it is GBK or Shift-JIS, say, convert it: iconv -f GBK -t UTF-8");
    cf_builder builder = {
        .path = cf_arena_copy(arena, path, strlen(path)), .arena = arena, .diag = diag};
    format->read(&builder, text->bytes);
    self->ending = format->ending;
    return cf_builder_close(&builder, self);
}

cf_status cf_database_parse(cf_database *self, const char *path, const void *bytes, size_t size,
                            cf_arena *arena, cf_diag *diag)
{
    *self = (cf_database){0};
    cf_text text = {0};
    cf_text_add(&text, bytes, size);
    const cf_status status = parse(self, path, &text, arena, diag);
    cf_text_free(&text);
    return status;
}

cf_status cf_database_load(cf_database *self, const char *path, cf_arena *arena, cf_diag *diag)
{
    *self = (cf_database){0};
    /* A pipe or a device may have no end. */
    struct stat file;
    const bool is_file = stat(path, &file) == 0 && S_ISREG(file.st_mode);
    cf_text text = {0};
    cf_status status =
        cf_file_read(path, is_file ? CF_DATABASE_MAX_XML : CF_DATABASE_MAX_TEXT, &text, diag);
    if (status == CF_OK)
        status = parse(self, path, &text, arena, diag);
    cf_text_free(&text);
    return status;
}

const char *cf_database_find_cluster(const cf_database *self, const char *name)
{
    const char *found = NULL;
    for (size_t i = 0; i < self->clusters.count; i++) {
        const char *cluster = self->clusters.items[i];
        if (!strcmp(cluster, name) || (!found && !strcasecmp(cluster, name)))
            found = cluster;
    }
    return found;
}

const char *cf_database_list_clusters(const cf_database *self, cf_arena *arena)
{
    cf_text text = {0};
    for (size_t i = 0; i < self->clusters.count; i++)
        cf_text_printf(&text, "%s'%s'", i ? ", " : "", self->clusters.items[i]);
    const char *list = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return list;
}

static const cf_message *filter(const cf_message *messages, size_t *count, const char *cluster,
                                cf_arena *arena)
{
    cf_message *kept = CF_ARENA_NEW(arena, cf_message, *count + 1);
    const size_t all = *count;
    *count = 0;
    for (size_t i = 0; i < all; i++)
        if (messages[i].cluster == cluster)
            kept[(*count)++] = messages[i];
    return kept;
}

static void add_nodes(cf_names *nodes, cf_names names, cf_arena *arena)
{
    for (size_t i = 0; i < names.count; i++)
        cf_names_add(nodes, names.items[i], arena);
}

cf_status cf_database_select(cf_database *self, const char *cluster, cf_place place,
                             cf_arena *arena, cf_diag *diag)
{
    if (!cluster)
        return CF_OK;
    const char *found = cf_database_find_cluster(self, cluster);
    if (!found && !self->clusters.count)
        return cf_diag_error(diag, place, "the database has no clusters; do not choose one");
    if (!found)
        return cf_diag_error(diag, place, "the database has no cluster named '%s'; choose from %s",
                             cluster, cf_database_list_clusters(self, arena));
    self->messages = filter(self->messages, &self->message_count, found, arena);
    self->dropped = filter(self->dropped, &self->dropped_count, found, arena);
    self->clusters = self->nodes = (cf_names){0};
    cf_names_add(&self->clusters, found, arena);
    for (const cf_message *at = self->messages; at < self->messages + self->message_count; at++) {
        add_nodes(&self->nodes, at->senders, arena);
        for (size_t i = 0; i < at->signal_count; i++)
            add_nodes(&self->nodes, at->signals[i].receivers, arena);
    }
    return CF_OK;
}

bool cf_database_is_placeholder(const char *node)
{
    static const char *const words[] = {"XXX", "Dummy", "None", "Unknown", "TBD"};
    for (size_t i = 0; i < CF_COUNT(words); i++)
        if (!strcasecmp(node, words[i]))
            return true;
    return false;
}
