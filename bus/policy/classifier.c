#include "bus/policy/classifier.h"

#include <stdlib.h>

/* A log can hold any number of extended identifiers. */
enum { MAX_EXTENDED_TOPICS = 2048 };

static void append(cf_classifier *self, const cf_topic *topic)
{
    CF_RESERVE(self->topics, self->topic_capacity, self->topic_count + 1);
    self->topics[self->topic_count++] = topic;
}

static void enter(cf_classifier *self, const cf_topic *topic)
{
    cf_index_put(&self->by_key, cf_topic_key(topic->bus, topic->message.id, topic->message.flags),
                 (void *)topic);
}

void cf_classifier_init(cf_classifier *self, const cf_network *network)
{
    *self = (cf_classifier){.network = network};
    for (size_t i = 0; i < network->topic_count; i++) {
        append(self, network->topics[i]);
        enter(self, network->topics[i]);
    }
}

void cf_classifier_free(cf_classifier *self)
{
    free(self->by_key.slots);
    free(self->topics);
    cf_arena_free(&self->arena);
}

const cf_topic *cf_classifier_find(const cf_classifier *self, size_t bus, uint32_t id,
                                   unsigned flags)
{
    return cf_index_get(&self->by_key, cf_topic_key(bus, id, flags));
}

const cf_topic *cf_classifier_learn(cf_classifier *self, size_t bus, uint32_t id, unsigned flags)
{
    const bool is_extended = flags & CF_FRAME_EXTENDED;
    const bool is_past_limit = is_extended && self->extended_count == MAX_EXTENDED_TOPICS;
    if (is_past_limit && self->remainders[bus])
        return self->remainders[bus];

    cf_topic *topic = cf_topic_make_undeclared(self->network, bus, id, flags, &self->arena);
    topic->index = self->topic_count;
    append(self, topic);
    if (is_past_limit) {
        topic->full_name = topic->message.name = "(others)";
        topic->is_remainder = true;
        self->remainders[bus] = topic;
    } else {
        self->extended_count += is_extended;
        enter(self, topic);
    }
    return topic;
}
