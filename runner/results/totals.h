/* A run's figures over all its messages. */
#ifndef CF_RUNNER_RESULTS_TOTALS_H
#define CF_RUNNER_RESULTS_TOTALS_H

#include "runner/results/results.h"

typedef struct {
    uint64_t outcomes[CF_OUTCOME_COUNT];
    uint64_t delivered, withheld;
    uint64_t lost;   /* on SocketCAN */
    double max_load; /* of the busiest bus */
    cf_histogram latency_ns;
} cf_totals;

cf_totals cf_totals_of(const cf_results *results);
void cf_totals_free(cf_totals *self);

#endif
