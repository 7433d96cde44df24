/* Releases that open after a message, hold while a signal is so, or keep a write within limits. */
#ifndef CF_BUS_POLICY_CONDITIONS_H
#define CF_BUS_POLICY_CONDITIONS_H

#include "bus/policy/delivery.h"

typedef struct {
    const cf_topic *topic;
    const cf_signal *signal;
    double min, max;
} cf_signal_range;

typedef struct {
    const cf_topic *const *items;
    size_t count;
} cf_topic_list;

/* All of them must hold. */
typedef struct cf_conditions {
    cf_topic_list after, until; /* with no `after`, it is open from the start */
    uint64_t for_ns;            /* or CF_NEVER */
    const cf_signal_range *when, *limits;
    size_t when_count, limit_count;
} cf_conditions;

/* What has passed on the buses, as far as conditions ask. */
typedef struct {
    const cf_network *network;
    struct cf_gate *gates;        /* by release */
    bool *unmet;                  /* likewise */
    cf_secoc_receiver *freshness; /* by topic */
} cf_gates;

void cf_gates_init(cf_gates *self, const cf_network *network, cf_arena *arena);

/* For each payload that is sent of a topic that `is_watched`. A forgery opens nothing, if the topic
 * is authenticated. */
void cf_gates_see(cf_gates *self, const cf_payload *sent, uint64_t now_ns);

/* The releases that are open for this write. The set lasts until the next call, and is right for
 * the write's topic alone. */
cf_open_releases cf_gates_open(cf_gates *self, const cf_payload *write, unsigned phase,
                               uint64_t now_ns);

#endif
