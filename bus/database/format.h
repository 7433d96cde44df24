/* What a database format gives to the table in database.c. */
#ifndef CF_BUS_DATABASE_FORMAT_H
#define CF_BUS_DATABASE_FORMAT_H

#include "base/text.h"
#include "bus/database/database.h"

typedef struct {
    const char *ending;
    bool (*recognises)(const char *text);
    /* The text is UTF-8, and may be changed. */
    cf_status (*read)(cf_database *database, const char *path, cf_text *text, cf_arena *arena,
                      cf_diag *diag);
} cf_database_format;

extern const cf_database_format cf_database_dbc;

#endif
