/* The DBC reader. */
#ifndef CF_BUS_DATABASE_DBC_H
#define CF_BUS_DATABASE_DBC_H

#include "base/memory.h"
#include "bus/message.h"

typedef struct {
    const cf_message *messages; /* in file order; two may share a name, not an identifier */
    size_t message_count;
    cf_names nodes;
} cf_dbc;

/* All that `self` points to belongs to `arena`. A harmless oddity is a warning; anything that
 * could attach a label to the wrong frame is an error. */
cf_status cf_dbc_load(cf_dbc *self, const char *path, cf_arena *arena, cf_diag *diag);

/* The same for a file's bytes. `path` only names them. */
cf_status cf_dbc_parse(cf_dbc *self, const char *path, const void *bytes, size_t size,
                       cf_arena *arena, cf_diag *diag);

#endif
