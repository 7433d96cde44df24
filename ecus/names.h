/* C identifiers for users' names, which may be anything. */
#ifndef CF_ECUS_NAMES_H
#define CF_ECUS_NAMES_H

#include <jansson.h>

#include "ecus/spec.h"

typedef struct {
    const char *stem; /* after on_, read_, write_ and MESSAGE_; NULL if the ECU cannot see it */
    const char *type;
} cf_topic_names;

/* The names in one ECU's header. */
typedef struct {
    cf_arena arena;
    json_t *taken, *macros;
    cf_topic_names *topics;
    const char **labels, **phases, **params; /* whole, with their prefixes */
} cf_c_names;

void cf_c_names_init(cf_c_names *self, const cf_network *network, const cf_ecu_spec *ecu);
void cf_c_names_free(cf_c_names *self);

/* A name for each signal's field. They last as long as `self`. */
const char **cf_c_names_fields(cf_c_names *self, const cf_message *message);

#endif
