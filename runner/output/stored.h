/* The JSON files that canflow writes. Anyone may have edited them, so a field that is
 * missing, or of another type, reads as empty. */
#ifndef CF_RUNNER_OUTPUT_STORED_H
#define CF_RUNNER_OUTPUT_STORED_H

#include <jansson.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

/* An object in this program's format, or NULL after an error. */
json_t *cf_stored_load(const char *path, cf_diag *diag);
/* Writes `value` as a whole file, and takes its reference. */
cf_status cf_stored_write(const char *path, json_t *value, cf_diag *diag);

static inline const char *cf_stored_string(const json_t *value)
{
    return json_is_string(value) ? json_string_value(value) : "";
}

static inline const char *cf_stored_text(const json_t *object, const char *key)
{
    return cf_stored_string(json_object_get(object, key));
}

static inline bool cf_stored_is(const json_t *object, const char *key, const char *text)
{
    return !strcmp(cf_stored_text(object, key), text);
}

static inline double cf_stored_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline size_t cf_stored_count(const json_t *object, const char *key)
{
    const json_int_t value = json_integer_value(json_object_get(object, key));
    return value > 0 ? (size_t)value : 0;
}

static inline bool cf_stored_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static inline size_t cf_stored_length(const json_t *object, const char *key)
{
    return json_array_size(json_object_get(object, key));
}

static inline json_t *cf_stored_item(const json_t *object, const char *key, size_t index)
{
    return json_array_get(json_object_get(object, key), index);
}

/* The texts of a list, with `between` between them. */
const char *cf_stored_join(const json_t *list, const char *between, cf_arena *arena);

/* Loops over the list object[key], with `item` and its position `item_at`. */
#define CF_EACH(item, object, key)                                                        \
    for (size_t item##_at = 0, item##_once = 1;                                           \
         item##_once && item##_at < cf_stored_length(object, key); item##_at++)           \
        for (json_t * (item) = (item##_once = 0, cf_stored_item(object, key, item##_at)); \
             !item##_once; item##_once = 1)

#endif
