/* From a frame's identifier to its topic, and so to its label. */
#ifndef CF_BUS_POLICY_CLASSIFIER_H
#define CF_BUS_POLICY_CLASSIFIER_H

#include "base/index.h"
#include "bus/policy/network.h"

typedef struct {
    const cf_network *network;
    cf_index by_key;
    cf_index by_group; /* one of each J1939 group's messages */
    uint64_t j1939_buses;
    const cf_topic **topics; /* by index: the network's, then those made for other identifiers */
    size_t topic_count, topic_capacity;
    size_t extended_count; /* of those made */
    const cf_topic *remainders[CF_MAX_BUSES];
    cf_arena arena;
} cf_classifier;

void cf_classifier_init(cf_classifier *self, const cf_network *network);
void cf_classifier_free(cf_classifier *self);

/* A J1939 message is its parameter group, whatever the priority, source or destination.
 *
 * The identifier's topic, or NULL if nothing declares it and it has not been classified. */
const cf_topic *cf_classifier_find(const cf_classifier *self, size_t bus, uint32_t id,
                                   unsigned flags);

/* The part of cf_classify for an identifier that is not in the table. */
const cf_topic *cf_classifier_learn(cf_classifier *self, size_t bus, uint32_t id, unsigned flags);

/* The identifier's topic. One that nothing declares gets a new one, under default_label. */
static inline const cf_topic *cf_classify(cf_classifier *self, size_t bus, uint32_t id,
                                          unsigned flags)
{
    const cf_topic *topic = cf_index_get(&self->by_key, cf_topic_key(bus, id, flags));
    return topic ? topic : cf_classifier_learn(self, bus, id, flags);
}

#endif
