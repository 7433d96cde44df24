#include "bus/policy/labelling.h"

#include <fnmatch.h>

#include "bus/policy/naming.h"
#include "bus/signal.h"
#include "bus/transport/j1939.h"

void cf_label_message(cf_topic *topic, ifc_label_t label)
{
    topic->label = ifc_join(topic->label, label);
    topic->has_default_label = false;
}

/* Returns whether the signal's label rose. */
static bool raise_signal(cf_topic *topic, const cf_signal *signal, ifc_label_t label)
{
    ifc_label_t *own = (ifc_label_t *)&topic->signal_labels[signal - topic->message.signals];
    const bool rises = !ifc_can_flow(label, *own);
    *own = ifc_join(*own, label);
    topic->signal_bound = ifc_join(topic->signal_bound, label);
    return rises;
}

void cf_label_signal(cf_topic *topic, const cf_signal *signal, ifc_label_t label, cf_arena *arena)
{
    if (!topic->signal_labels)
        topic->signal_labels = CF_ARENA_NEW(arena, ifc_label_t, topic->message.signal_count);
    raise_signal(topic, signal, label);
}

void cf_label_source(cf_topic *topic, uint8_t address, ifc_label_t label, cf_arena *arena)
{
    cf_source_label *source = CF_ARENA_NEW(arena, cf_source_label, 1);
    *source = (cf_source_label){address, label, topic->sources};
    topic->sources = source;
    topic->is_special = true;
}

/* ---- Signals ---- */

static bool have_a_value_in_common(const cf_signal *a, const cf_signal *b)
{
    for (size_t i = 0; i < a->mux_range_count; i++)
        for (size_t k = 0; k < b->mux_range_count; k++)
            if (a->mux_ranges[i].first <= b->mux_ranges[k].last &&
                b->mux_ranges[k].first <= a->mux_ranges[i].last)
                return true;
    return false;
}

static bool can_meet(const cf_signal *a, const cf_signal *b)
{
    for (; a->multiplexer; a = a->multiplexer)
        for (const cf_signal *other = b; other->multiplexer; other = other->multiplexer)
            if (a->multiplexer == other->multiplexer && !have_a_value_in_common(a, other))
                return false;
    return true;
}

static void spread(cf_topic *topic, const cf_signal *from)
{
    const cf_signal *signals = topic->message.signals;
    const ifc_label_t label = topic->signal_labels[from - signals];
    for (const cf_signal *to = signals; to < signals + topic->message.signal_count; to++)
        if ((to->multiplexer == from || (cf_signals_overlap(from, to) && can_meet(from, to))) &&
            raise_signal(topic, to, label))
            spread(topic, to);
}

void cf_label_checksum(cf_topic *topic, const cf_signal *checksum)
{
    if (topic->signal_labels && raise_signal(topic, checksum, topic->signal_bound))
        spread(topic, checksum);
}

static void finish_signals(cf_topic *topic)
{
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        const cf_signal *signal = &topic->message.signals[i];
        spread(topic, signal);
        if (!fnmatch("*@(checksum|chksum|chksm|cksum|cksm|chks|crc|parity)*", signal->name,
                     FNM_EXTMATCH | FNM_CASEFOLD))
            cf_label_checksum(topic, signal);
    }
}

void cf_label_finish(cf_topic *topic, ifc_label_t default_label)
{
    if (topic->has_default_label) {
        topic->label = ifc_join(topic->label, topic->outer ? topic->outer->label : default_label);
        topic->has_default_label = !topic->outer || topic->outer->has_default_label;
    }
    if (topic->signal_labels)
        finish_signals(topic);
}

/* ---- Transports ---- */

static void label_carrier(cf_topic *carrier, cf_topic *const *topics, size_t count,
                          ifc_label_t default_label)
{
    ifc_label_t answered = IFC_BOTTOM;
    carrier->stray_label = carrier->message.is_j1939 ? default_label : IFC_BOTTOM;
    for (size_t i = 0; i < count; i++) {
        const cf_topic *topic = topics[i];
        if (cf_topic_travels_on(topic, carrier))
            carrier->stray_label = ifc_join(carrier->stray_label, cf_topic_bound(topic));
        if (cf_topic_is_answered_on(topic, carrier))
            answered = ifc_join(answered, cf_topic_bound(topic));
    }
    carrier->piece_bound = ifc_join(carrier->stray_label, answered);
}

/* What `other` has from the topic's sender, whose frames come as the topic. */
static void label_by_sender(cf_topic *topic, const cf_topic *other)
{
    for (const cf_source_label *source = other->sources; source; source = source->next)
        if (source->address == cf_j1939_source(topic->message.id))
            topic->label = ifc_join(topic->label, source->label);
}

static void label_group(cf_topic *topic)
{
    for (const cf_topic *other = topic->next_in_group; other != topic;
         other = other->next_in_group) {
        topic->elsewhere = ifc_join(topic->elsewhere, cf_topic_bound(other));
        topic->is_special = true;
        const uint32_t id = topic->message.id, other_id = other->message.id;
        if (cf_j1939_same_but_for_priority(id, other_id))
            topic->label = ifc_join(topic->label, cf_topic_label_by(other, id));
        else if (cf_j1939_source(id) != cf_j1939_source(other_id))
            label_by_sender(topic, other);
    }
}

void cf_label_carriers(cf_topic *const *topics, size_t count, ifc_label_t default_label)
{
    for (size_t i = 0; i < count; i++) {
        if (topics[i]->next_in_group)
            label_group(topics[i]);
        if (topics[i]->is_carrier)
            label_carrier(topics[i], topics, count, default_label);
    }
}
