/* Counters and checksums, as a `send`, a rest-bus and an expectation all write them. */
#ifndef CF_RUNNER_SCENARIO_PROTECTION_H
#define CF_RUNNER_SCENARIO_PROTECTION_H

#include "runner/scenario/loader.h"

/* A counter is SIGNAL, or {signal: SIGNAL, min, max}. This checks its keys, and gives SIGNAL. */
const cf_yaml *cf_load_counter_name(cf_loader *self, const cf_yaml *node);
/* That counter in one of the signals that it names. `node` is NULL for one that has no range. */
cf_counter *cf_load_counter(cf_loader *self, const cf_yaml *node, const cf_signal *signal);

/* Whether the node is meant for a checksum: one's name, or a map with `e2e`. */
bool cf_yaml_is_checksum(const cf_yaml *node);
/* How many entries a `checksum` key has, which maps signals to checksums. */
size_t cf_load_checksum_map(cf_loader *self, const cf_yaml *node);
/* That checksum in `signal`, beside the message's `counters`; NULL after an error. */
const cf_checksum *cf_load_checksum(cf_loader *self, const cf_yaml *node, const cf_topic *topic,
                                    const cf_signal *signal, cf_counter *const *counters,
                                    size_t counter_count);

#endif
