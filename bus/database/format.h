/* What a database format gives to the table in database.c. */
#ifndef CF_BUS_DATABASE_FORMAT_H
#define CF_BUS_DATABASE_FORMAT_H

#include "base/text.h"
#include "bus/database/builder.h"

typedef struct {
    const char *ending;
    size_t max_bytes;
    bool (*recognises)(const char *text);
    /* The text is UTF-8 with no NUL, and LF ends its lines. It may be changed. */
    void (*read)(cf_builder *builder, char *text);
} cf_database_format;

enum { CF_DATABASE_MAX_TEXT = 32 << 20, CF_DATABASE_MAX_XML = 512 << 20 };

#endif
