#include "bus/policy/classifier.h"

#include <stdlib.h>

#include "bus/transport/j1939.h"

/* A log can hold any number of extended identifiers. */
enum { MAX_EXTENDED_TOPICS = 2048 };

static void append(cf_classifier *self, const cf_topic *topic)
{
    CF_RESERVE(self->topics, self->topic_capacity, self->topic_count + 1);
    self->topics[self->topic_count++] = topic;
}

static uint64_t key_of(const cf_topic *topic)
{
    return cf_topic_key(topic->bus, topic->message.id, topic->message.flags);
}

static void enter(cf_classifier *self, const cf_topic *topic)
{
    cf_index_put(&self->by_key, key_of(topic), (void *)topic);
}

static uint64_t group_key(size_t bus, uint32_t id)
{
    return cf_topic_key(bus, cf_j1939_group(id), 0);
}

/* Of several messages of one group, the one with these addresses, or else with this source. */
static const cf_topic *find_in_group(const cf_classifier *self, size_t bus, uint32_t id)
{
    const cf_topic *last = cf_index_get(&self->by_group, group_key(bus, id));
    if (!last || !last->next_in_group)
        return last;
    const cf_topic *best = last->next_in_group;
    for (const cf_topic *topic = best; topic; topic = topic == last ? NULL : topic->next_in_group) {
        if (cf_j1939_same_but_for_priority(topic->message.id, id))
            return topic;
        if (cf_j1939_source(topic->message.id) == cf_j1939_source(id))
            best = topic;
    }
    return best;
}

void cf_classifier_init(cf_classifier *self, const cf_network *network)
{
    *self = (cf_classifier){.network = network};
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_topic *topic = network->topics[i];
        append(self, topic);
        if (!cf_index_get(&self->by_key, key_of(topic)))
            enter(self, topic);
        self->j1939_buses |= topic->message.is_j1939 ? CF_BIT(topic->bus) : 0;
        if (topic->message.is_j1939)
            cf_index_put(&self->by_group, group_key(topic->bus, topic->message.id), (void *)topic);
    }
}

void cf_classifier_free(cf_classifier *self)
{
    free(self->by_key.slots);
    free(self->by_group.slots);
    free(self->topics);
    cf_arena_free(&self->arena);
}

const cf_topic *cf_classifier_find(const cf_classifier *self, size_t bus, uint32_t id,
                                   unsigned flags)
{
    const cf_topic *topic = cf_index_get(&self->by_key, cf_topic_key(bus, id, flags));
    return topic || !(flags & CF_FRAME_EXTENDED) ? topic : find_in_group(self, bus, id);
}

const cf_topic *cf_classifier_learn(cf_classifier *self, size_t bus, uint32_t id, unsigned flags)
{
    const bool is_extended = flags & CF_FRAME_EXTENDED;
    const cf_topic *group = is_extended ? find_in_group(self, bus, id) : NULL;
    if (group)
        return group;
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
