#include "bus/policy/passages.h"

#include <stdlib.h>

static bool is_same(cf_name a, cf_name b)
{
    return a.topic == b.topic && a.label == b.label;
}

void cf_passages_add(cf_passages *self, cf_name from, cf_name to)
{
    for (size_t i = 0; i < self->count; i++)
        if (is_same(self->items[i].from, from) && is_same(self->items[i].to, to))
            return;
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = (cf_passage){from, to};
}

/* Transfers differ in name only by their prefix and length, so a few samples meet every pair. */
typedef struct {
    cf_passages *found;
    const cf_topic *ends[2];
    uint8_t head[2 * CF_FD_MAX_LENGTH];
} sampling;

/* Returns the two names' topics. */
static cf_passage try_length(sampling *self, size_t length)
{
    const cf_topic *from = self->ends[0], *to = self->ends[1];
    const size_t size = length < CF_FD_MAX_LENGTH ? length : CF_FD_MAX_LENGTH;
    const size_t most = to->message.length, least = to->prefix_size;
    cf_bulk *head = cf_bulk_fit(to, self->head, size);
    const cf_passage names = {cf_name_transfer(from, self->head, size, length),
                              cf_name_transfer(to, head->data, head->length,
                                               length > most    ? most
                                               : length < least ? least
                                                                : length)};
    free(head);
    if (length <= cf_topic_outer(from)->message.length &&
        cf_topic_is_within(names.from.topic, from))
        cf_passages_add(self->found, names.from, names.to);
    return names;
}

static bool begins_a_prefix(const sampling *self, size_t size)
{
    for (size_t i = 0; i < CF_COUNT(self->ends); i++)
        for (const cf_topic *entry = cf_topic_outer(self->ends[i])->entries; entry;
             entry = entry->next_entry)
            if (entry->prefix_size >= size && !memcmp(entry->prefix, self->head, size))
                return true;
    return false;
}

/* Transfers that begin with these bytes, and then leave every longer prefix. */
static void try_head(sampling *self, const uint8_t *bytes, size_t size)
{
    memcpy(self->head, bytes, size);
    for (self->head[size] = 0; begins_a_prefix(self, size + 1) && ++self->head[size];)
        continue;
    const cf_passage shortest = try_length(self, size ? size : 1);
    try_length(self, shortest.from.topic->message.length + 1U);
    try_length(self, shortest.to.topic->message.length + 1U);
}

void cf_passages_add_copies(cf_passages *self, const cf_topic *from, const cf_topic *to)
{
    sampling samples = {self, {from, to}, {0}};
    try_head(&samples, (const uint8_t[]){0}, 0);
    for (size_t i = 0; i < CF_COUNT(samples.ends); i++) {
        for (const cf_topic *entry = cf_topic_outer(samples.ends[i])->entries; entry;
             entry = entry->next_entry) {
            try_head(&samples, entry->prefix, 1);
            try_head(&samples, entry->prefix, entry->prefix_size);
        }
    }
}

static void add_label(cf_passages *self, const cf_topic *topic, ifc_label_t label)
{
    const cf_name name = {topic, ifc_join(topic->label, label)};
    cf_passages_add(self, name, name);
}

void cf_passages_add_names(cf_passages *self, const cf_topic *topic)
{
    if (topic->entries) {
        cf_passages_add_copies(self, topic, topic);
        return;
    }
    add_label(self, topic, IFC_BOTTOM);
    add_label(self, topic, topic->elsewhere);
    for (const cf_source_label *source = topic->sources; source; source = source->next) {
        const ifc_label_t label =
            cf_topic_label_by(topic, (topic->message.id & ~0xFFU) | source->address);
        add_label(self, topic, label);
        add_label(self, topic, ifc_join(label, topic->elsewhere));
    }
}
