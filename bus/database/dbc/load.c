#include <stdlib.h>

#include "bus/database/dbc/reader.h"

static void read_dbc(cf_builder *builder, char *text)
{
    cf_dbc_reader self = {.builder = builder};
    cf_dbc_split(&self, text);
    if (!builder->errors)
        cf_dbc_read_definitions(&self);
    if (!builder->errors)
        cf_dbc_read_references(&self);
    if (!builder->errors)
        cf_dbc_resolve(&self);
    free(self.statements);
    free(self.messages);
    free(self.signals);
    free(self.tables);
    free(self.message_index.keys);
    free(self.signal_index.keys);
    free(self.node_index.keys);
    free(self.table_index.keys);
}

const cf_database_format cf_database_dbc = {"dbc", CF_DATABASE_MAX_TEXT, cf_dbc_recognises,
                                            read_dbc};
