/* A database of messages and signals, whatever the format of its file. */
#ifndef CF_BUS_DATABASE_DATABASE_H
#define CF_BUS_DATABASE_DATABASE_H

#include "base/memory.h"
#include "bus/message.h"

typedef struct {
    const char *ending; /* that files of its format have, such as "dbc" */
    /* In file order. Two may share a name, but in one cluster not an identifier. */
    const cf_message *messages;
    size_t message_count;
    cf_names nodes;
} cf_database;

/* The content tells the format. All that `self` points to belongs to `arena`. A harmless oddity is
 * a warning; anything that could attach a label to the wrong frame is an error. */
cf_status cf_database_load(cf_database *self, const char *path, cf_arena *arena, cf_diag *diag);

/* The same for a file's bytes. `path` only names them. */
cf_status cf_database_parse(cf_database *self, const char *path, const void *bytes, size_t size,
                            cf_arena *arena, cf_diag *diag);

#endif
