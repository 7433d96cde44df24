#include "bus/policy/naming.h"

#include <string.h>

#include "bus/transport/j1939.h"

cf_link cf_topic_link(const cf_topic *self)
{
    const uint32_t id = self->message.id;
    return self->message.is_j1939 ? cf_j1939_link(id, cf_j1939_destination(id))
                                  : *cf_topic_outer(self)->link;
}

uint64_t cf_topic_lane(const cf_topic *self)
{
    const uint32_t id = self->message.id;
    if (!self->message.is_j1939)
        return cf_topic_outer(self)->index + 1;
    return (self->bus + 1) << 32 | (uint64_t)cf_j1939_destination(id) << 8 | cf_j1939_source(id);
}

bool cf_topic_is_answered_on(const cf_topic *self, const cf_topic *carrier)
{
    const cf_link *link = cf_topic_outer(self)->link;
    return link && self->bus == carrier->bus &&
           cf_topic_has_identifier(carrier, link->flow_id, link->flow_flags);
}

bool cf_topic_travels_on(const cf_topic *self, const cf_topic *carrier)
{
    if (self->bus != carrier->bus)
        return false;
    if (carrier->message.is_j1939)
        return self->message.is_j1939;
    const cf_link *functional = cf_topic_outer(self)->functional_link;
    return cf_topic_has_identifier(carrier, self->message.id, self->message.flags) ||
           (functional && cf_topic_has_identifier(carrier, functional->id, functional->flags));
}

cf_name cf_name_transfer(const cf_topic *topic, const uint8_t *head, size_t size, size_t length)
{
    cf_name other = {cf_topic_outer(topic), cf_topic_outer(topic)->label};
    const cf_topic *longest = NULL;
    for (const cf_topic *entry = other.topic->entries; entry; entry = entry->next_entry) {
        if (entry->prefix[0] == head[0])
            other.label = ifc_join(other.label, ifc_join(entry->label, entry->signal_bound));
        const size_t known = size < entry->prefix_size ? size : entry->prefix_size;
        if (entry->prefix_size <= length && !memcmp(entry->prefix, head, known) &&
            (!longest || entry->prefix_size > longest->prefix_size))
            longest = entry;
    }
    if (longest && longest->prefix_size <= size && length <= longest->message.length)
        return (cf_name){longest, longest->label};
    return other;
}

cf_bulk *cf_bulk_fit(const cf_topic *topic, const uint8_t *data, size_t size)
{
    const size_t least = topic->outer ? topic->prefix_size : 1, most = topic->message.length;
    cf_bulk *bulk = cf_bulk_make(size < least ? least : size > most ? most : size, data, size);
    if (topic->outer)
        memcpy(bulk->data, topic->prefix, topic->prefix_size);
    return bulk;
}

cf_name cf_name_write(const cf_topic *topic, const cf_bulk *bulk, uint32_t id)
{
    if (bulk && !topic->message.is_j1939)
        return cf_name_transfer(topic, bulk->data, bulk->length, bulk->length);
    return (cf_name){topic, cf_topic_label_by(topic, bulk ? topic->message.id : id)};
}

ifc_label_t cf_topic_label_by(const cf_topic *self, uint32_t id)
{
    ifc_label_t label = self->label;
    for (const cf_source_label *source = self->sources; source; source = source->next)
        if (source->address == cf_j1939_source(id))
            label = ifc_join(label, source->label);
    return cf_j1939_same_but_for_priority(id, self->message.id) ? label
                                                                : ifc_join(label, self->elsewhere);
}

static ifc_label_t add_if_cleared(ifc_label_t bound, ifc_label_t label, ifc_label_t clearance)
{
    return ifc_can_flow(label, clearance) ? ifc_join(bound, label) : bound;
}

ifc_label_t cf_topic_bound_within(const cf_topic *self, ifc_label_t clearance)
{
    ifc_label_t bound = add_if_cleared(IFC_BOTTOM, self->label, clearance);
    bound = add_if_cleared(bound, self->elsewhere, clearance);
    for (size_t i = 0; i < (self->signal_labels ? self->message.signal_count : 0); i++)
        bound = add_if_cleared(bound, self->signal_labels[i], clearance);
    for (const cf_source_label *source = self->sources; source; source = source->next)
        bound = add_if_cleared(bound, source->label, clearance);
    for (const cf_topic *entry = self->entries; entry; entry = entry->next_entry)
        bound = ifc_join(bound, cf_topic_bound_within(entry, clearance));
    return bound;
}

ifc_label_t cf_topic_arrival_label(const cf_topic *self)
{
    cf_topic bare = *self;
    bare.signal_labels = NULL;
    return cf_topic_bound(&bare);
}

static bool extends(const cf_topic *entry, const cf_topic *topic)
{
    return !topic->outer || (entry->prefix_size > topic->prefix_size &&
                             !memcmp(entry->prefix, topic->prefix, topic->prefix_size));
}

bool cf_topic_can_be_renamed(const cf_topic *self)
{
    for (const cf_topic *entry = cf_topic_outer(self)->entries; entry; entry = entry->next_entry)
        if (extends(entry, self))
            return true;
    return false;
}

ifc_label_t cf_topic_floor(const cf_topic *self)
{
    /* What is too long for such an entry has at least the entry's label. */
    ifc_label_t floor = self->label;
    for (const cf_topic *entry = cf_topic_outer(self)->entries; entry; entry = entry->next_entry)
        floor &= extends(entry, self) ? entry->label : floor;
    return floor;
}
