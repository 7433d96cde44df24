#include <stdlib.h>
#include <string.h>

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

static cf_status parse(cf_database *self, const char *path, cf_text *text, cf_arena *arena,
                       cf_diag *diag)
{
    cf_dbc_reader reader = {
        .path = cf_arena_copy(arena, path, strlen(path)), .arena = arena, .diag = diag};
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

const cf_database_format cf_database_dbc = {"dbc", cf_dbc_recognises, parse};
