/* A frame that has been sent: who gets it, and what they do with it. */
#include "runner/engine/node.h"

#include "runner/engine/transfers.h"
#include "runner/results/transfers.h"
#include "runner/scenario/record.h"

static void hold_for_forwards(cf_node *node, const cf_envelope *heard, const cf_payload *given)
{
    cf_engine *self = node->engine;
    for (size_t i = 0; i < node->spec->forward_count; i++) {
        if (!cf_topic_is_within(given->topic, node->spec->forwards[i].from))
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

void cf_node_record(void *node)
{
    const cf_node *recorder = node;
    cf_engine *self = recorder->engine;
    /* The log has frames as the wire had them, unless that would show what was masked. Of a longer
     * payload, signals are taken from as much as a frame holds. */
    cf_payload kept = self->given->data == self->room ? *self->given : *self->heard;
    const bool maps_signals = recorder->spec->record && recorder->spec->record->plan.input_count;
    if (kept.form == (maps_signals ? CF_FORM_PIECE : CF_FORM_WHOLE))
        return;
    kept.length = kept.length < CF_FD_MAX_LENGTH ? kept.length : CF_FD_MAX_LENGTH;
    const cf_frame frame = cf_payload_to_frame(&kept);
    self->has_failed |=
        !cf_recorders_add_frame(self->options.recorders, recorder->spec->principal.index,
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
    cf_receipts_add(receipts, delivery.receipt, 1);
    if (delivery.receipt == CF_WITHHELD)
        return;
    cf_results_count_origin(self->results, flow, envelope->phase, envelope->sender,
                            node->spec->principal.index, delivery.receipt == CF_REJECTED);
    if (delivery.receipt != CF_REJECTED) {
        hold_for_forwards(node, envelope, &delivery.payload);
        if (node->code)
            give_to_code(node, &delivery.payload);
    }
    if (self->options.on_receipt)
        self->options.on_receipt(self->options.receipt_context, envelope, delivery.receipt);
}

/* Not inlined, so that the runs without it keep a short path. */
__attribute__((noinline)) static void deliver_singly(cf_engine *self, cf_flow *flow,
                                                     const cf_envelope *envelope, uint64_t began_ns)
{
    cf_flow_uncount_deliveries(flow);
    cf_forgery *forgery = cf_results_find_forgery(self->results, flow, envelope->sender);
    if (forgery)
        forgery->sent++;
    cf_receipts *receipts = cf_flow_tally(flow, envelope->phase)->receipts;
    for (size_t i = 0; i < flow->receiver_count; i++) {
        cf_node *node = &self->nodes[flow->receivers[i]];
        if (flow->receivers[i] != envelope->sender && node->is_alive && !node->misses_frame &&
            node->missed_ns < began_ns)
            hand_over(node, flow, envelope, &receipts[i]);
    }
    if (self->heard->form == CF_FORM_FRAME)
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

/* `began_ns` is when the first frame of a transfer ended. */
static inline void deliver_payload(cf_engine *self, cf_flow *flow, const cf_envelope *envelope,
                                   const cf_payload *heard, uint64_t began_ns)
{
    cf_results_count_sent(self->results, flow, envelope, heard, self->now.time_ns);
    self->heard = heard;
    if (self->delivers_singly)
        deliver_singly(self, flow, envelope, began_ns);
    else
        deliver_to_code(self, flow, envelope->sender, heard);
    self->heard = NULL;
}

static void deliver_special(cf_engine *self, const cf_envelope *envelope, const cf_payload *heard,
                            uint64_t began_ns)
{
    if (heard->topic->is_watched)
        cf_gates_see(&self->gates, heard, self->now.time_ns);
    deliver_payload(self, cf_results_flow(self->results, heard->topic), envelope, heard, began_ns);
}

/* ---- Pieces ---- */

/* Code that hears frames gets the pieces, but flow control only if it does its own. */
static void deliver_piece(cf_engine *self, const cf_envelope *envelope, const cf_piece *piece)
{
    const cf_topic *carrier = envelope->topic;
    cf_payload heard = cf_payload_of_frame(carrier, &envelope->frame, piece->label);
    heard.form = CF_FORM_PIECE;
    self->heard = &heard;
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++) {
        cf_node *node = &self->nodes[i];
        if (i == envelope->sender || !node->is_alive ||
            !(cf_ecu_subscribes(node->spec, carrier) ||
              cf_ecu_subscribes(node->spec, piece->name.topic)))
            continue;
        if (node->misses_frame && piece->role != CF_PIECE_FLOW)
            node->missed_ns = self->now.time_ns;
        const cf_delivery delivery = decide(node, &heard);
        if (node->misses_frame || !cf_receipt_is_given(delivery.receipt))
            continue;
        if (!carrier->message.is_segmented)
            hold_for_forwards(node, envelope, &delivery.payload);
        if (node->code && (piece->role != CF_PIECE_FLOW || node->spec->principal.raw ||
                           cf_node_has_own_stack(node)))
            give_to_code(node, &delivery.payload);
    }
    self->heard = NULL;
}

static void deliver_wholes(cf_engine *self, const cf_envelope *last)
{
    cf_payload whole;
    for (const cf_transfer *transfer;
         (transfer = cf_tracker_take_whole(&self->transports.wire, &whole));) {
        if (transfer->origin.maker == CF_MADE_BY_SENDER)
            cf_transfers_note_arrival(self, last);
        if (!self->options.only)
            cf_results_count_transfer(self->results, transfer);
        const cf_envelope envelope = cf_transfer_envelope(transfer);
        deliver_special(self, &envelope, &whole, transfer->began_ns);
    }
}

__attribute__((noinline)) static void deliver_with_care(cf_engine *self,
                                                        const cf_envelope *envelope)
{
    const cf_topic *topic = envelope->topic;
    const cf_origin origin = cf_envelope_origin(envelope);
    const cf_piece piece = topic->is_carrier
                               ? cf_tracker_hear(&self->transports.wire, topic, &envelope->frame,
                                                 &origin, self->now.time_ns)
                               : (cf_piece){0};
    if (piece.role == CF_PIECE_NONE) {
        const cf_payload heard =
            cf_guard_unseal(&self->guard, topic, &envelope->frame, envelope->sealed);
        deliver_special(self, envelope, &heard, CF_NEVER);
        return;
    }
    cf_transfers_answer(self, &piece);
    deliver_piece(self, envelope, &piece);
    deliver_wholes(self, envelope);
    cf_transfers_move_on(self, envelope);
    cf_send_lines_advance(self, envelope, true);
}

void cf_engine_deliver(cf_engine *self, const cf_envelope *envelope)
{
    const cf_topic *topic = envelope->topic;
    self->results->buses[topic->bus].frames++;
    if (self->options.trace)
        self->has_failed |=
            !cf_trace_add(self->options.trace, self->now.time_ns, topic->bus, &envelope->frame);
    if (topic->carries_label || topic->is_special) {
        deliver_with_care(self, envelope);
    } else {
        const cf_payload heard = cf_payload_of_frame(topic, &envelope->frame, topic->label);
        deliver_payload(self, self->results->flows[topic->index], envelope, &heard, CF_NEVER);
    }
    if (envelope->replayed)
        cf_engine_finish_replay_work(self);
}
