/* Follows what one source knows through the graph, phase by phase. ECUs remember, so a path may
 * begin in an earlier phase than it ends in. */
#ifndef CF_RUNNER_AUDIT_SEARCH_H
#define CF_RUNNER_AUDIT_SEARCH_H

#include "runner/audit/graph.h"

#define CF_NO_ECU SIZE_MAX

/* The last step of a path. */
typedef struct cf_hop {
    const struct cf_hop *before;
    size_t from, to;       /* ECUs; CF_NO_ECU where the path begins or ends with a message */
    const cf_topic *topic; /* NULL if the step goes round the bus */
    const cf_release *release;
    bool is_unproved; /* it needs `from` to leak what it should not */
    unsigned phase;
} cf_hop;

/* Each is NULL where nothing arrives. */
typedef struct {
    const cf_hop **ecus;                /* at phase * ecu_count + ecu */
    const cf_hop *topic[CF_MAX_PHASES]; /* to the one that was asked for */
    /* For a signal: an ECU whose code or log fills its message, in ways that cannot be seen. */
    const cf_ecu_spec *supplier;
} cf_reach;

/* Where there is a path that needs no release, that is the one given. `topic` may be NULL. */
cf_reach cf_search(const cf_graph *graph, cf_endpoint from, const cf_topic *topic, cf_arena *arena);

/* "gnss > Fix > gateway > Speed (release on line 40) > tester" */
const char *cf_hop_describe(const cf_hop *self, const cf_scenario *scenario, cf_arena *arena);

#endif
