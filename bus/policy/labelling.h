/* Which message has which label: how a scenario's rules add up. The loader only reads them. */
#ifndef CF_BUS_POLICY_LABELLING_H
#define CF_BUS_POLICY_LABELLING_H

#include "bus/policy/network.h"

/* Each adds to what the topic has. Only the first takes default_label off it. */
void cf_label_message(cf_topic *topic, ifc_label_t label);
void cf_label_signal(cf_topic *topic, const cf_signal *signal, ifc_label_t label, cf_arena *arena);
void cf_label_source(cf_topic *topic, uint8_t address, ifc_label_t label, cf_arena *arena);

/* Once all rules are in, for outer messages before their entries: gives default_label, or an entry
 * its outer message's label, to a topic that has none. A signal's label spreads to the signals that
 * share bits with it or that it selects, and to checksums by their usual names. */
void cf_label_finish(cf_topic *topic, ifc_label_t default_label);

/* For a checksum by any name: it is hidden with all that it covers. */
void cf_label_checksum(cf_topic *topic, const cf_signal *checksum);

/* Once all topics are finished: what the frames of transports can hold, and which labels a
 * parameter group has from a sender that the database does not give it. */
void cf_label_carriers(cf_topic *const *topics, size_t count, ifc_label_t default_label);

#endif
