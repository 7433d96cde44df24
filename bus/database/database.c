/* Finds a database's format. */
#include "bus/database/database.h"

#include "base/encoding.h"
#include "base/file.h"
#include "bus/database/format.h"

enum { MAX_BYTES = 32 << 20 };

static const cf_database_format *const formats[] = {&cf_database_dbc};

static cf_status parse(cf_database *self, const char *path, cf_text *text, cf_arena *arena,
                       cf_diag *diag)
{
    cf_encoding_to_utf8(text);
    for (size_t i = 0; i < CF_COUNT(formats); i++) {
        if (formats[i]->recognises(text->bytes)) {
            self->ending = formats[i]->ending;
            return formats[i]->read(self, path, text, arena, diag);
        }
    }
    return cf_diag_error(diag, CF_IN_FILE(path),
                         "this is not a DBC file; check the path, or export the database as DBC");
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
    cf_text text = {0};
    cf_status status = cf_file_read(path, MAX_BYTES, &text, diag);
    if (status == CF_OK)
        status = parse(self, path, &text, arena, diag);
    cf_text_free(&text);
    return status;
}
