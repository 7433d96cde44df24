/* A frame that has been sent: who gets it, and what they do with it. */
#include "runner/engine/node.h"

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
            cf_agenda_add(&self->due,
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
    if (node->code &&
        !node->code->backend->deliver(node->code, self->now, envelope->topic, &frame, label))
        cf_node_end_dead_code(node);
}

/* Not inlined, so that the runs without it keep a short path. */
__attribute__((noinline)) static void deliver_singly(cf_engine *self, cf_flow *flow,
                                                     const cf_envelope *envelope, ifc_label_t label)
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

static inline void deliver_to_code(cf_engine *self, const cf_flow *flow,
                                   const cf_envelope *envelope, ifc_label_t label)
{
    for (size_t i = 0; i < flow->listener_count; i++) {
        cf_node *node = &self->nodes[flow->receivers[i]];
        if (flow->receivers[i] != envelope->sender && node->is_alive &&
            cf_guard_admits(&self->guard, &node->spec->principal, label) &&
            !node->code->backend->deliver(node->code, self->now, flow->topic, &envelope->frame,
                                          label))
            cf_node_end_dead_code(node);
    }
}

void cf_engine_deliver(cf_engine *self, const cf_envelope *envelope)
{
    const cf_topic *topic = envelope->topic;
    cf_flow *flow = self->results->flows[topic->index];
    const ifc_label_t label =
        cf_guard_label(&self->guard, topic, &envelope->frame, envelope->sealed);
    self->results->buses[topic->bus].frames++;
    cf_results_count_sent(self->results, flow, envelope, label, self->now.time_ns);
    if (self->options.trace)
        self->has_failed |=
            !cf_trace_add(self->options.trace, self->now.time_ns, topic->bus, &envelope->frame);

    self->delivery = envelope;
    if (self->delivers_singly)
        deliver_singly(self, flow, envelope, label);
    else
        deliver_to_code(self, flow, envelope, label);
    if (envelope->replayed)
        cf_engine_finish_replay_work(self);
}
