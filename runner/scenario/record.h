/* What an ECU records, as its scenario describes it. Immutable once loaded. */
#ifndef CF_RUNNER_SCENARIO_RECORD_H
#define CF_RUNNER_SCENARIO_RECORD_H

#include "bus/policy/network.h"
#include "edr/capture.h"

/* Where one of the plan's inputs comes from. */
typedef struct {
    const cf_topic *topic;
    const cf_signal *signal;
    double factor;           /* from the signal's unit to the element's */
    const double *on_values; /* of a switch; with none, all but 0 */
    size_t on_value_count;
} cf_record_source;

typedef struct cf_record_spec {
    cf_edr_plan plan;
    const cf_record_source *sources;
    cf_edr_key key;
    uint32_t first_cycle;
} cf_record_spec;

#endif
