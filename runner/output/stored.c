#include "runner/output/stored.h"

#include "base/encoding.h"
#include "base/file.h"
#include "base/version.h"
#include "runner/output/json.h"

enum { MAX_BYTES = 1 << 30 };

json_t *cf_stored_load(const char *path, cf_diag *diag)
{
    cf_text text = {0};
    if (cf_file_read(path, MAX_BYTES, &text, diag) != CF_OK) {
        cf_text_free(&text);
        return NULL;
    }
    cf_encoding_to_utf8(&text);
    json_error_t error;
    json_t *root = json_loadb(text.bytes, text.length, JSON_REJECT_DUPLICATES, &error);
    cf_text_free(&text);
    if (cf_stored_count(root, "canflow") == CF_FORMAT_VERSION)
        return root;
    if (root)
        cf_diag_add(diag, CF_ERROR, CF_IN_FILE(path),
                    "it is not in canflow's format %d; use the canflow that wrote it",
                    CF_FORMAT_VERSION);
    else
        cf_diag_add(diag, CF_ERROR, (cf_place){path, error.line > 0 ? (size_t)error.line : 0, 0},
                    "it is damaged: %s; copy it or make it again", error.text);
    json_decref(root);
    return NULL;
}

cf_status cf_stored_write(const char *path, json_t *value, cf_diag *diag)
{
    cf_file file;
    cf_status status = cf_file_create(&file, path, diag);
    if (status == CF_OK) {
        cf_json_write(value, file.stream);
        status = cf_file_commit(&file, diag);
    }
    json_decref(value);
    return status;
}

const char *cf_stored_join(const json_t *list, const char *between, cf_arena *arena)
{
    cf_text text = {0};
    cf_text_add(&text, "", 0);
    for (size_t i = 0; i < json_array_size(list); i++)
        cf_text_printf(&text, "%s%s", i ? between : "", cf_stored_string(json_array_get(list, i)));
    const char *joined = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return joined;
}
