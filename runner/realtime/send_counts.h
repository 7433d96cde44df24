/* An ECU's process counts in a private copy of the results. This hands the counts on. */
#ifndef CF_RUNNER_REALTIME_SEND_COUNTS_H
#define CF_RUNNER_REALTIME_SEND_COUNTS_H

#include "runner/realtime/shared_state.h"
#include "runner/recorder/recorders.h"

/* What has been counted of the envelope's topic since the last time. */
void cf_counts_send_flow(cf_outbox *outbox, cf_results *results, const cf_envelope *envelope);
/* The same for every topic, release and refusal. */
void cf_counts_send_all(cf_outbox *outbox, cf_results *results);

/* An event about the envelope's frame. */
cf_event cf_event_about(const cf_envelope *envelope);

cf_recorders_relay cf_counts_relay(cf_outbox *outbox);

#endif
