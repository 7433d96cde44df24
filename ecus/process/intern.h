/* One address for each text, as refusals are grouped by the addresses of their strings. */
#ifndef CF_ECUS_PROCESS_INTERN_H
#define CF_ECUS_PROCESS_INTERN_H

#include <jansson.h>

/* Start it as {0}. */
typedef struct {
    json_t *known;
} cf_intern;

/* A printable copy that lasts until cf_intern_free; NULL for NULL. Past `limit` different texts,
 * a new one becomes "(unlisted)". */
const char *cf_intern_keep(cf_intern *self, const char *text, size_t limit);
void cf_intern_free(cf_intern *self);

#endif
