/* A frame that has been sent: who gets it, and what they do with it. */
#include "runner/engine/node.h"

static void hold_for_forwards(cf_node *node, const cf_envelope *heard, const cf_payload *given)
{
    cf_engine *self = node->engine;
    for (size_t i = 0; i < node->spec->forward_count; i++) {
        if (node->spec->forwards[i].from != heard->topic)
            continue;
        cf_gateway *gateway = self->timers[node->forward_timer + i].gateway;
        const cf_hold hold = cf_gateway_hold(gateway, heard, given, self->now.time_ns);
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

void cf_node_record(void *context)
{
    const cf_node *node = context;
    cf_engine *self = node->engine;
    /* The log has frames as the wire had them, unless that would show what was masked. */
    const cf_frame frame =
        cf_payload_to_frame(self->given->data == self->room ? self->given : self->heard);
    self->has_failed |=
        !cf_recorders_add_frame(self->options.recorders, node->spec->principal.index,
                                self->now.time_ns, self->given->topic, &frame);
}

static inline void give_to_code(cf_node *node, const cf_payload *given)
{
    node->engine->given = given;
    if (!node->code->backend->deliver(node->code, node->engine->now, given))
        cf_node_end_dead_code(node);
}

static cf_delivery decide(cf_node *node, const cf_payload *heard)
{
    cf_engine *self = node->engine;
    return cf_delivery_decide(&self->guard, &node->spec->principal, heard,
                              heard->topic->secoc ? cf_node_freshness(node, heard->topic) : NULL,
                              self->room);
}

static void hand_over(cf_node *node, cf_flow *flow, const cf_envelope *envelope,
                      cf_receipts *receipts)
{
    cf_engine *self = node->engine;
    const cf_delivery delivery = decide(node, self->heard);
    node->receipt = delivery.receipt;
    cf_receipts_add(receipts, delivery.receipt, 1);
    if (delivery.receipt == CF_WITHHELD)
        return;
    cf_results_count_origin(self->results, flow, envelope->phase, envelope->sender,
                            node->spec->principal.index, delivery.receipt == CF_REJECTED);
    if (delivery.receipt == CF_REJECTED)
        return;
    hold_for_forwards(node, envelope, &delivery.payload);
    if (node->code)
        give_to_code(node, &delivery.payload);
}

/* Not inlined, so that the runs without it keep a short path. */
__attribute__((noinline)) static void deliver_singly(cf_engine *self, cf_flow *flow,
                                                     const cf_envelope *envelope)
{
    cf_flow_uncount_deliveries(flow);
    cf_forgery *forgery = cf_results_find_forgery(self->results, flow, envelope->sender);
    if (forgery)
        forgery->sent++;
    cf_receipts *receipts = cf_flow_tally(flow, envelope->phase)->receipts;
    for (size_t i = 0; i < flow->receiver_count; i++) {
        cf_node *node = &self->nodes[flow->receivers[i]];
        if (flow->receivers[i] != envelope->sender && node->is_alive && !node->misses_frame)
            hand_over(node, flow, envelope, &receipts[i]);
    }
    cf_send_lines_advance(self, envelope, true);
}

__attribute__((noinline)) static void decide_for_code(cf_node *node)
{
    const cf_delivery delivery = decide(node, node->engine->heard);
    if (cf_receipt_is_given(delivery.receipt))
        give_to_code(node, &delivery.payload);
}

/* The results have counted the deliveries, so only code is left to be given the payload. */
static inline void deliver_to_code(cf_engine *self, const cf_flow *flow, uint32_t sender,
                                   const cf_payload *heard)
{
    for (size_t i = 0; i < flow->listener_count; i++) {
        cf_node *node = &self->nodes[flow->receivers[i]];
        if (flow->receivers[i] == sender || !node->is_alive)
            continue;
        if (!flow->is_verbatim)
            decide_for_code(node);
        else if (cf_guard_admits(&self->guard, &node->spec->principal, heard->label))
            give_to_code(node, heard);
    }
}

void cf_engine_deliver(cf_engine *self, const cf_envelope *envelope)
{
    const cf_topic *topic = envelope->topic;
    cf_flow *flow = self->results->flows[topic->index];
    const cf_payload heard =
        cf_guard_unseal(&self->guard, topic, &envelope->frame, envelope->sealed);
    self->results->buses[topic->bus].frames++;
    cf_results_count_sent(self->results, flow, envelope, &heard, self->now.time_ns);
    if (self->options.trace)
        self->has_failed |=
            !cf_trace_add(self->options.trace, self->now.time_ns, topic->bus, &envelope->frame);

    self->heard = &heard;
    if (self->delivers_singly)
        deliver_singly(self, flow, envelope);
    else
        deliver_to_code(self, flow, envelope->sender, &heard);
    self->heard = self->given = NULL;
    if (envelope->replayed)
        cf_engine_finish_replay_work(self);
}
