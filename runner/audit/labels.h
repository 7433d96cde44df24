/* The audit by label: where each starts, who can get it, and where it can leave. */
#ifndef CF_RUNNER_AUDIT_LABELS_H
#define CF_RUNNER_AUDIT_LABELS_H

#include <jansson.h>

#include "runner/audit/graph.h"

/* An item of audit.json's `labels`, for the lattice's name at `index`. */
json_t *cf_audit_label(const cf_graph *graph, size_t index);

#endif
