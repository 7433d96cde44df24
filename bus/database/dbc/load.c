#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/file.h"
#include "bus/database/dbc/reader.h"

static void free_reader(cf_dbc_reader *self)
{
    free(self->statements);
    free(self->messages);
    free(self->signals);
    free(self->tables);
    free(self->warnings);
    free(self->message_index.keys);
    free(self->signal_index.keys);
    free(self->node_index.keys);
    free(self->table_index.keys);
    cf_arena_free(&self->scratch);
}

static cf_status parse(cf_dbc *self, const char *path, cf_text *text, cf_arena *arena,
                       cf_diag *diag)
{
    cf_dbc_reader reader = {
        .path = cf_arena_copy(arena, path, strlen(path)), .arena = arena, .diag = diag};
    cf_encoding_to_utf8(text);
    cf_dbc_split(&reader, text);
    if (!reader.errors)
        cf_dbc_read_definitions(&reader);
    if (!reader.errors)
        cf_dbc_read_references(&reader);
    if (!reader.errors)
        cf_dbc_resolve(&reader, self);
    cf_dbc_sum_up_warnings(&reader);
    free_reader(&reader);
    return reader.errors ? CF_BAD_INPUT : CF_OK;
}

cf_status cf_dbc_parse(cf_dbc *self, const char *path, const void *bytes, size_t size,
                       cf_arena *arena, cf_diag *diag)
{
    *self = (cf_dbc){0};
    cf_text text = {0};
    cf_text_add(&text, bytes, size);
    const cf_status status = parse(self, path, &text, arena, diag);
    cf_text_free(&text);
    return status;
}

cf_status cf_dbc_load(cf_dbc *self, const char *path, cf_arena *arena, cf_diag *diag)
{
    *self = (cf_dbc){0};
    cf_text text = {0};
    cf_status status = cf_file_read(path, CF_DBC_MAX_BYTES, &text, diag);
    if (status == CF_OK)
        status = parse(self, path, &text, arena, diag);
    cf_text_free(&text);
    return status;
}
