/* Worst-case latencies, by the response-time analysis of Davis, Burns, Bril and Lukkien (2007),
 * carried across gateways: a source's response time is its forward's jitter. */
#ifndef CF_RUNNER_AUDIT_TIMING_H
#define CF_RUNNER_AUDIT_TIMING_H

#include "runner/audit/graph.h"

typedef struct {
    bool is_sent;
    uint64_t worst_ns;    /* CF_NEVER if there is no bound */
    const char *why_none; /* then */
    uint64_t deadline_ns; /* its `max_latency`, else its period, else CF_NEVER */
} cf_bound;

/* One for each of the scenario's topics. */
cf_bound *cf_timing_analyse(const cf_graph *graph, cf_mode mode, cf_arena *arena);

#endif
