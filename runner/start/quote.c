#include "runner/start/quote.h"

#include <stdlib.h>
#include <string.h>

#include "runner/output/json.h"

enum { WIDTH = 96 };

const char *cf_quote(const char *name, cf_arena *arena)
{
    static const char plain[] = "0123456789.abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_";
    if (strchr(plain + strlen("0123456789."), *name) && *name && !name[strspn(name, plain)] &&
        strcasecmp(name, "null") != 0)
        return name;
    /* A JSON string is also a YAML one, whatever it holds. */
    json_t *string = cf_json_text(name);
    char *json =
        json_dumps(string, JSON_ENCODE_ANY | (cf_is_printable(name) ? 0 : JSON_ENSURE_ASCII));
    const char *quoted = cf_arena_printf(arena, "%s", json);
    free(json);
    json_decref(string);
    return quoted;
}

void cf_quote_keys(cf_text *out, json_t *set, const char *next_line)
{
    cf_arena arena = {0};
    const char *comma = "";
    cf_text_add(out, "", 0);
    for (void *at = json_object_iter(set); at; at = json_object_iter_next(set, at), comma = ",") {
        const char *name = cf_quote(json_object_iter_key(at), &arena);
        const char *line = memrchr(out->bytes, '\n', out->length);
        const bool is_full = strlen(line ? line : out->bytes) + strlen(name) > WIDTH;
        cf_text_printf(out, "%s%s%s", comma, !*comma ? "" : is_full ? next_line : " ", name);
    }
    cf_arena_free(&arena);
}
