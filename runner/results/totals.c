#include "runner/results/totals.h"

#include <math.h>

#include "runner/results/measurement.h"

static void add_flow(cf_totals *self, const cf_results *results, const cf_flow *flow)
{
    for (cf_outcome outcome = CF_WRITTEN; outcome <= CF_PENDING; outcome++)
        self->outcomes[outcome] += cf_results_outcome(results, flow, outcome, CF_ALL_PHASES);
    for (size_t place = 0; place < flow->receiver_count; place++) {
        const cf_receipts receipts = cf_results_receipts(results, flow, place, CF_ALL_PHASES);
        self->delivered += receipts.delivered;
        self->withheld += receipts.withheld;
    }
    self->lost += flow->lost;
    cf_results_latency(results, flow, CF_ALL_PHASES, &self->latency_ns);
}

cf_totals cf_totals_of(const cf_results *results)
{
    cf_totals self = {0};
    for (size_t i = 0; i < results->flow_count; i++)
        add_flow(&self, results, results->flows[i]);
    for (size_t i = 0; i < results->scenario->network.bus_count; i++)
        self.max_load = fmax(self.max_load, cf_results_load(results, i, CF_ALL_PHASES));
    for (size_t i = 0; results->measurement && i < results->scenario->ecu_count; i++)
        self.lost += results->measurement->ecus[i].lost;
    return self;
}

void cf_totals_free(cf_totals *self)
{
    cf_histogram_free(&self->latency_ns);
}
