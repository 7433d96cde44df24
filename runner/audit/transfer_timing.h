/* What a payload costs on the wire when it goes by canflow's transport. */
#ifndef CF_RUNNER_AUDIT_TRANSFER_TIMING_H
#define CF_RUNNER_AUDIT_TRANSFER_TIMING_H

#include "runner/audit/graph.h"

/* The frames that go one way. They have arbitration fields from `first` to `last`. */
typedef struct {
    uint64_t count;
    uint32_t first, last;
    cf_frame longest;
} cf_pieces;

typedef struct {
    uint64_t lane; /* transfers with the same go one at a time */
    cf_pieces data, answers;
    uint64_t pause_ns;    /* all that the sender and the receiver wait by themselves */
    const char *why_none; /* that its time has no bound; or NULL */
} cf_transfer_cost;

/* For the longest payload of a write of a segmented topic. */
cf_transfer_cost cf_transfer_cost_of(const cf_graph *graph, const cf_write *write, cf_arena *arena);

#endif
