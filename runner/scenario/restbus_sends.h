/* What a rest-bus sends for a DBC's message: its times, start values, counters and checksums. */
#ifndef CF_RUNNER_SCENARIO_RESTBUS_SENDS_H
#define CF_RUNNER_SCENARIO_RESTBUS_SENDS_H

#include "runner/scenario/loader.h"

typedef struct {
    cf_loader *loader;
    cf_place place;
    uint64_t default_every_ns;
    struct cf_restbus_rule *rules; /* counters first, as checksums cover them */
    size_t rule_count;
} cf_restbus_sends;

/* `node` is one entry of `restbus`. */
void cf_restbus_sends_load(cf_restbus_sends *self, cf_loader *loader, const cf_yaml *node);
cf_send_spec cf_restbus_sends_make(cf_restbus_sends *self, const cf_topic *topic);
/* Reports a pattern that has matched no signal of the sends that were made. */
void cf_restbus_sends_check_patterns(const cf_restbus_sends *self);

#endif
