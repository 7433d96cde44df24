/* One address for each text, as refusals are grouped by the addresses of their strings. */
#ifndef CF_BASE_INTERN_H
#define CF_BASE_INTERN_H

#include <jansson.h>

/* Start it as {0}. */
typedef struct {
    json_t *known;
} cf_strings;

/* A printable copy that lasts until cf_strings_free; NULL for NULL. Past `limit` different texts,
 * a new one becomes "(unlisted)". */
const char *cf_strings_keep(cf_strings *self, const char *text, size_t limit);
void cf_strings_free(cf_strings *self);

#endif
