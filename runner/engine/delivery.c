#include "runner/engine/delivery.h"

#include "runner/engine/node.h"

bool cf_delivery_is_needed(const cf_scenario *scenario)
{
    bool is_needed = scenario->network.fault_count;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        is_needed |= scenario->ecus[i].forward_count || scenario->ecus[i].principal.raw;
    for (size_t i = 0; i < scenario->network.topic_count; i++)
        is_needed |= scenario->network.topics[i]->secoc != NULL;
    return is_needed;
}

cf_secoc_receiver *cf_node_freshness(cf_node *node, const cf_topic *topic)
{
    cf_engine *self = node->engine;
    if (!node->freshness)
        node->freshness = CF_ARENA_NEW(&self->arena, cf_secoc_receiver, self->network->topic_count);
    return &node->freshness[topic->index];
}

/* Takes the authenticator off a frame that passes. A raw node has no key, and sees all of it. */
static bool authenticate(cf_node *node, const cf_topic *topic, cf_frame *frame)
{
    if (!topic->secoc || node->spec->principal.raw)
        return true;
    if (!cf_secoc_verify(topic->secoc, cf_node_freshness(node, topic), topic->message.length,
                         frame))
        return false;
    frame->length = (uint8_t)topic->message.length;
    return true;
}

static void hold_for_forwards(cf_node *node, const cf_envelope *heard, ifc_label_t label)
{
    cf_engine *self = node->engine;
    for (size_t i = 0; i < node->spec->forward_count; i++) {
        if (node->spec->forwards[i].from != heard->topic)
            continue;
        cf_gateway *gateway = self->timers[node->forward_timer + i].gateway;
        const cf_hold hold = cf_gateway_hold(gateway, heard, label, self->now.time_ns);
        if (hold == CF_HOLD_FIRST) {
            cf_heap_push(&self->due,
                         (cf_heap_entry){cf_gateway_due_ns(gateway), node->forward_timer + i});
        } else if (hold == CF_HOLD_FULL) {
            cf_flow *flow = self->results->flows[gateway->spec->to->index];
            cf_flow_tally(flow, self->now.phase)->outcomes[CF_WRITTEN]++;
            cf_flow_tally(flow, self->now.phase)->outcomes[CF_DROPPED]++;
        }
    }
}

static void hand_over(cf_node *node, cf_flow *flow, const cf_envelope *envelope, ifc_label_t label,
                      cf_receipts *receipts)
{
    cf_engine *self = node->engine;
    const cf_principal *receiver = &node->spec->principal;
    if (!cf_guard_admits(&self->guard, receiver, label)) {
        receipts->withheld++;
        return;
    }
    cf_frame frame = envelope->frame;
    node->has_rejected = !authenticate(node, envelope->topic, &frame);
    cf_results_count_origin(self->results, flow, envelope->phase, envelope->sender, receiver->index,
                            node->has_rejected);
    if (node->has_rejected)
        return;
    receipts->delivered++;
    hold_for_forwards(node, envelope, label);
    if (node->code && !cf_ecu_deliver(node->code, self->now, envelope->topic, &frame, label))
        cf_node_end_dead_code(node);
}

void cf_delivery_make(cf_engine *self, cf_flow *flow, const cf_envelope *envelope,
                      ifc_label_t label)
{
    cf_flow_uncount_deliveries(flow);
    cf_forgery *forgery = cf_results_find_forgery(self->results, flow, envelope->sender);
    if (forgery)
        forgery->sent++;
    cf_receipts *receipts = cf_flow_tally(flow, envelope->phase)->receipts;
    for (size_t i = 0; i < flow->receiver_count; i++) {
        cf_node *node = &self->nodes[flow->receivers[i]];
        if (flow->receivers[i] != envelope->sender && node->is_alive && !node->misses_frame)
            hand_over(node, flow, envelope, label, &receipts[i]);
    }
}
