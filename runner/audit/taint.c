#include "runner/audit/taint.h"

#include <stdlib.h>
#include <string.h>

#include "bus/signal.h"

/* One that runs past the bits that are kept counts as all of them. */
static cf_taint bits_of(const cf_signal *signal)
{
    cf_taint self = {.is_whole = cf_signal_extent(signal) > sizeof self.bits};
    memset(self.bits, 0xFF, sizeof self.bits);
    cf_signal_clear(signal, self.bits, sizeof self.bits);
    for (size_t i = 0; i < sizeof self.bits; i++)
        self.bits[i] = (uint8_t)~self.bits[i];
    return self;
}

static cf_taint part_in(const cf_taint *self, const cf_signal *signal)
{
    cf_taint part = bits_of(signal);
    part.is_whole &= self->is_whole;
    for (size_t i = 0; i < sizeof part.bits && !self->is_whole; i++)
        part.bits[i] &= self->bits[i];
    return part;
}

static bool touches(const cf_taint *self, const cf_signal *signal)
{
    const cf_taint part = part_in(self, signal);
    return !cf_taint_is_clean(&part);
}

static void join(cf_taint *self, const cf_taint *other)
{
    self->is_whole |= other->is_whole;
    for (size_t i = 0; i < sizeof self->bits; i++)
        self->bits[i] |= other->bits[i];
}

static void add_signal(cf_taint *self, const cf_signal *signal)
{
    const cf_taint bits = bits_of(signal);
    join(self, &bits);
}

cf_taint cf_taint_of_label(const cf_topic *topic, ifc_label_t label)
{
    /* Entries are sources of their own. */
    cf_taint self = {.is_whole = ifc_can_flow(
                         label, topic->entries ? topic->label : cf_topic_arrival_label(topic))};
    for (size_t i = 0; !self.is_whole && topic->signal_labels && i < topic->message.signal_count;
         i++)
        if (ifc_can_flow(label, cf_topic_signal_label(topic, &topic->message.signals[i])))
            add_signal(&self, &topic->message.signals[i]);
    return self;
}

ifc_label_t cf_taint_label(const cf_taint *self, const cf_topic *topic, const cf_signal *source)
{
    if (!topic->signal_labels)
        return IFC_BOTTOM;
    const ifc_label_t label = topic->signal_labels[source - topic->message.signals];
    const cf_taint own = bits_of(source);
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        const cf_taint part = part_in(self, &topic->message.signals[i]);
        if (!cf_taint_covers(&own, &part) && !ifc_can_flow(label, topic->signal_labels[i]))
            return IFC_BOTTOM;
    }
    return label;
}

bool cf_taint_is_clean(const cf_taint *self)
{
    return !self->is_whole && cf_taint_covers(&(cf_taint){0}, self);
}

bool cf_taint_covers(const cf_taint *self, const cf_taint *other)
{
    if (self->is_whole || other->is_whole)
        return self->is_whole;
    for (size_t i = 0; i < sizeof self->bits; i++)
        if (other->bits[i] & ~self->bits[i])
            return false;
    return true;
}

cf_taint cf_taint_route(const cf_taint *self, const cf_forward_spec *forward)
{
    if (forward->reply)
        return CF_TAINT_WHOLE;
    if (self->is_whole || !forward->route_count)
        return *self;
    cf_taint routed = {0};
    for (size_t i = 0; i < forward->route_count; i++)
        if (touches(self, forward->routes[i].from))
            add_signal(&routed, forward->routes[i].to);
    return routed;
}

cf_taint cf_taint_send(const cf_taint *self, const cf_topic *topic, const cf_release *limit)
{
    if (self->is_whole)
        return *self;
    /* A multiplexer decides which of the other bits are passed on, and whether any are. */
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        const cf_signal *multiplexer = topic->message.signals[i].multiplexer;
        if (multiplexer && touches(self, multiplexer))
            return CF_TAINT_WHOLE;
    }
    if (!limit)
        return *self;
    cf_taint limited = {0};
    for (size_t i = 0; i < limit->signal_count; i++) {
        const cf_taint part = part_in(self, limit->signals[i]);
        join(&limited, &part);
    }
    return limited;
}

/* What is known of how a message's payload was made, there or before a forward. */
typedef struct {
    cf_taint checksums;
    const cf_ecu_spec *supplier;
} origin;

static origin origin_of(const cf_write *write, const origin *origins)
{
    if (write->forward && !write->send) {
        const origin *before = &origins[write->forward->from->index];
        return (origin){cf_taint_route(&before->checksums, write->forward), before->supplier};
    }
    origin self = {.supplier = write->send ? NULL : write->ecu};
    for (size_t i = 0; write->send && i < write->send->varying_count; i++)
        if (write->send->varying[i].kind == CF_VARY_CHECKSUM)
            add_signal(&self.checksums, write->send->varying[i].signal);
    return self;
}

cf_taint cf_taint_of_signal(const cf_graph *graph, const cf_topic *topic, const cf_signal *signal,
                            const cf_ecu_spec **supplier)
{
    origin *origins = cf_alloc(graph->topic_count, sizeof *origins);
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (size_t i = 0; i < graph->write_count; i++) {
            const cf_write *write = &graph->writes[i];
            const origin found = origin_of(write, origins);
            origin *known = &origins[write->topic->index];
            const bool is_news = !cf_taint_covers(&known->checksums, &found.checksums) ||
                                 (found.supplier && !known->supplier);
            if (!is_news || !cf_graph_live_phases(graph, write))
                continue;
            join(&known->checksums, &found.checksums);
            known->supplier = known->supplier ? known->supplier : found.supplier;
            has_grown = true;
        }
    }
    cf_taint bits = origins[topic->index].checksums;
    *supplier = origins[topic->index].supplier;
    free(origins);
    add_signal(&bits, signal);
    return bits;
}
