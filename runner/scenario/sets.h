/* Where a list and shell globs may stand for a name. A glob that matches nothing is an error. */
#ifndef CF_RUNNER_SCENARIO_SETS_H
#define CF_RUNNER_SCENARIO_SETS_H

#include "runner/scenario/loader.h"

typedef struct {
    const cf_topic **items;
    size_t count;
} cf_topic_set;

typedef struct {
    size_t *items; /* in the scenario's order, each once */
    size_t count;
} cf_index_set;

/* Whether the node is a glob, and not just a message's odd name. */
bool cf_loader_is_topic_pattern(const cf_loader *self, const cf_yaml *node);
/* The messages on `buses`, each once. */
cf_topic_set cf_load_topics(cf_loader *self, const cf_yaml *node, uint64_t buses);
cf_index_set cf_load_ecu_set(cf_loader *self, const cf_yaml *node);
/* These give a bit for each, or all bits if `node` is NULL. */
uint64_t cf_load_bus_set(cf_loader *self, const cf_yaml *node);
uint64_t cf_load_phase_set(cf_loader *self, const cf_yaml *node);

#endif
