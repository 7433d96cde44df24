/* Counting in whole payloads what travels in pieces. A payload that canflow's transport sends is
 * counted from its write. Any other is known only from the wire, so it is counted when it ends. */
#ifndef CF_RUNNER_RESULTS_TRANSFERS_H
#define CF_RUNNER_RESULTS_TRANSFERS_H

#include "bus/policy/tracker.h"
#include "runner/results/results.h"

/* One that counts broken transfers in these results. */
cf_tracker cf_results_make_tracker(cf_results *self);

cf_origin cf_envelope_origin(const cf_envelope *self);
/* All that an envelope would say of the transfer's payload, but for a frame. */
cf_envelope cf_transfer_envelope(const cf_transfer *self);

/* For a transfer that has ended: counts its write, unless that has been done. */
void cf_results_count_transfer(cf_results *self, const cf_transfer *transfer);

void cf_results_count_pending(cf_results *self, const cf_envelope *envelope, uint64_t end_ns);
void cf_results_count_unfinished(cf_results *self, cf_tracker *tracker, uint64_t end_ns);

uint64_t cf_flow_broken(const cf_flow *self);

#endif
