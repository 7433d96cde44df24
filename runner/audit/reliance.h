/* What keeps a source from a target that wires join it to. */
#ifndef CF_RUNNER_AUDIT_RELIANCE_H
#define CF_RUNNER_AUDIT_RELIANCE_H

#include "runner/audit/search.h"

/* The buses, and the ECUs between them, on the ways from source to target that pass none twice. */
typedef struct {
    uint64_t buses;
    cf_crowd bridges;
} cf_wired_paths;

cf_wired_paths cf_wired_paths_find(const cf_graph *graph, const cf_question *question);

/* For a question that has no path: the ECUs without code on which that rests. These are the
 * bridges, and all that could make a path if they were raw. With any others raw there is none. */
cf_crowd cf_reliance_find(const cf_graph *graph, const cf_question *question,
                          const cf_wired_paths *wired);

#endif
