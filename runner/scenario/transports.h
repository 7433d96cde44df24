/* Messages that travel by ISO-TP or J1939, and the entries `within` them. */
#ifndef CF_RUNNER_SCENARIO_TRANSPORTS_H
#define CF_RUNNER_SCENARIO_TRANSPORTS_H

#include "runner/scenario/loader.h"

#define CF_TRANSPORT_KEYS "transport peer functional address peer_address padding block_size st_min"

/* The message's `transport`, and the keys that go with it. */
void cf_load_transport(cf_loader *self, const cf_yaml *node, cf_topic *topic);
/* Whether `node` declares a message that shares its identifier with `twin` by extended addressing.
 */
bool cf_loader_has_own_address(cf_loader *self, const cf_yaml *node, const cf_topic *twin);
/* For a message with `within`. NULL after an error. The caller adds it to the topics. */
cf_topic *cf_load_entry(cf_loader *self, const cf_yaml *key, const char *name, const cf_yaml *node);

/* Once all messages are in: finds the identifiers that carry transfers, and the J1939 groups. */
void cf_loader_join_transports(cf_loader *self);

/* A J1939 `source`: CF_NO_BYTE if `node` is NULL, or after an error. */
int cf_load_source(cf_loader *self, const cf_yaml *node, const cf_topic *topic);

/* Pairs of hex digits. Fills `data`, and returns how many bytes the text gave. */
size_t cf_load_bytes(cf_loader *self, const cf_yaml *node, uint8_t *data, size_t room);

#endif
