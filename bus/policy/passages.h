/* The names that payloads can have, for a proof or an audit that has no bytes to go by. */
#ifndef CF_BUS_POLICY_PASSAGES_H
#define CF_BUS_POLICY_PASSAGES_H

#include "bus/policy/naming.h"

/* A payload that is heard under one name, and written under another. */
typedef struct {
    cf_name from, to;
} cf_passage;

/* Start it as {0}; free `items`. Each is there once. */
typedef struct {
    cf_passage *items;
    size_t count, capacity;
} cf_passages;

/* Adds all that a payload of `from` can turn into, if its bytes are written as `to`. */
void cf_passages_add_copies(cf_passages *self, const cf_topic *from, const cf_topic *to);
/* Adds all that a payload of the topic can be, as both ends. */
void cf_passages_add_names(cf_passages *self, const cf_topic *topic);
void cf_passages_add(cf_passages *self, cf_name from, cf_name to);

#endif
