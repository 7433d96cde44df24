/* All that an ECU writes: through the guard, the limit, SecOC and the transport, to the driver. */
#include <stdlib.h>

#include "runner/engine/crowding.h"
#include "runner/engine/node.h"
#include "runner/engine/transfers.h"

static size_t index_of(const cf_node *node)
{
    return node->spec->principal.index;
}

/* ---- The record ---- */

static void report_release(cf_node *node, const cf_envelope *envelope, const cf_release *release,
                           ifc_label_t current)
{
    cf_engine *self = node->engine;
    cf_engine_count(self, envelope, CF_RELEASED);
    cf_results_count_release(self->results, release->index,
                             (cf_mark){envelope->written_ns, envelope->written_ns, 1});
    const ifc_label_t label =
        cf_guard_label_use(&self->guard, &node->spec->principal, current, release);
    const cf_edr_cause cause = {.kind = CF_EDR_RELEASE,
                                .from = label,
                                .to = envelope->label,
                                .ecu = node->spec->name,
                                .operation = "write",
                                .message = envelope->topic->full_name,
                                .site = ""};
    self->has_failed |=
        !cf_recorders_note(self->options.recorders, envelope->written_ns, label, &cause);
}

void cf_node_report_refusal(cf_node *node, const cf_refusal *refusal, uint64_t time_ns)
{
    cf_engine *self = node->engine;
    cf_results_count_refusal(self->results, index_of(node), refusal,
                             (cf_mark){time_ns, time_ns, 1});
    const cf_edr_cause cause = {.kind = CF_EDR_REFUSAL,
                                .from = refusal->from,
                                .to = refusal->to,
                                .ecu = node->spec->name,
                                .operation = refusal->operation,
                                .message = refusal->topic ? refusal->topic->full_name : "",
                                .site = refusal->site ? refusal->site : ""};
    const ifc_label_t label =
        refusal->topic
            ? cf_guard_label_refusal(&node->spec->principal, refusal->current, refusal->topic)
            : refusal->current;
    self->has_failed |= !cf_recorders_note(self->options.recorders, time_ns, label, &cause);
}

/* ---- The path ---- */

/* `write` has the name that is judged, and the bytes. */
static cf_write_verdict ask_guard(cf_node *node, const cf_envelope *envelope,
                                  const cf_payload *write, ifc_label_t current)
{
    cf_engine *self = node->engine;
    return cf_guard_judge(
        &self->guard, &node->spec->principal, current, (cf_name){write->topic, write->label},
        cf_gates_open(&self->gates, write, envelope->phase, envelope->written_ns));
}

static cf_write_verdict judge_payload(cf_node *node, cf_envelope *envelope, const cf_bulk *bulk,
                                      ifc_label_t current)
{
    const cf_topic *topic = envelope->topic;
    const cf_name name = cf_name_write(topic, bulk, envelope->frame.id);
    const cf_payload write =
        bulk ? (cf_payload){name.topic, name.label, bulk->data, .length = (uint16_t)bulk->length,
                            .form = CF_FORM_WHOLE}
             : cf_payload_of_frame(topic, &envelope->frame, name.label);
    const cf_write_verdict verdict = ask_guard(node, envelope, &write, current);
    envelope->topic = name.topic;
    envelope->label = verdict.label;
    cf_engine_count(node->engine, envelope, CF_WRITTEN);
    if (verdict.refused)
        cf_engine_count(node->engine, envelope, CF_REFUSED);
    else if (verdict.release)
        report_release(node, envelope, verdict.release, current);
    return verdict;
}

static cf_write_verdict refuse_outright(cf_node *node, const cf_envelope *envelope,
                                        cf_write_verdict verdict)
{
    cf_flow *flow = cf_results_flow(node->engine->results, verdict.topic);
    cf_flow_tally(flow, envelope->phase)->outcomes[CF_WRITTEN]++;
    cf_flow_tally(flow, envelope->phase)->outcomes[CF_REFUSED]++;
    verdict.refused = true;
    return verdict;
}

cf_piece cf_node_name_piece(cf_node *node, const cf_envelope *envelope)
{
    cf_engine *self = node->engine;
    node->written.classifier = &self->results->classifier;
    return cf_tracker_hear_write(&node->written, &self->transports.wire, envelope->topic,
                                 &envelope->frame, envelope->written_ns);
}

/* A transfer that is allowed is counted when the wire shows what came of it. */
cf_write_verdict cf_node_judge_piece(cf_node *node, cf_envelope *envelope, const cf_piece *piece,
                                     ifc_label_t current)
{
    cf_engine *self = node->engine;
    const cf_principal *writer = &node->spec->principal;
    envelope->sender = (uint32_t)index_of(node);
    const cf_bus *bus = &self->network->buses[envelope->topic->bus];
    if (piece->role == CF_PIECE_NONE && !cf_guard_bus_admits(writer, bus, envelope->topic))
        return refuse_outright(
            node, envelope,
            (cf_write_verdict){.topic = envelope->topic, .label = envelope->topic->label});
    if (piece->role == CF_PIECE_NONE)
        return judge_payload(node, envelope, NULL, current);

    const cf_topic *topic = cf_results_flow(self->results, piece->name.topic)->topic;
    cf_payload write = cf_payload_of_frame(topic, &envelope->frame, piece->name.label);
    write.form = CF_FORM_PIECE;
    cf_write_verdict verdict = ask_guard(node, envelope, &write, current);
    verdict.is_piece = true;
    envelope->label = cf_guard_label_piece(
        writer, cf_ecu_is_multi_level(node->spec) || piece->role == CF_PIECE_NEXT, current,
        &verdict);
    if (verdict.refused || !ifc_can_flow(envelope->label, bus->clearance) ||
        (piece->role == CF_PIECE_FIRST && !cf_guard_bus_admits(writer, bus, topic))) {
        cf_piece_forget(piece);
        return refuse_outright(node, envelope, verdict);
    }
    envelope->maker =
        verdict.release && verdict.label != write.label ? CF_MADE_LOWERED : CF_MADE_ELSEWHERE;
    if (verdict.release && piece->role == CF_PIECE_FIRST) {
        cf_envelope named = *envelope;
        named.topic = topic;
        report_release(node, &named, verdict.release, current);
    }
    return verdict;
}

__attribute__((noinline)) static cf_write_verdict judge_frame(cf_node *node, cf_envelope *envelope,
                                                              ifc_label_t current)
{
    if (!envelope->topic->is_carrier)
        return judge_payload(node, envelope, NULL, current);
    const cf_piece piece = cf_node_name_piece(node, envelope);
    return cf_node_judge_piece(node, envelope, &piece, current);
}

/* Returns false, having done nothing but name the sender, unless the write is a plain one. */
static inline bool pass_plainly(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    envelope->sender = (uint32_t)index_of(node);
    if (!cf_guard_is_plain_write(&node->spec->principal, current, envelope->topic))
        return false;
    envelope->label = envelope->topic->label;
    cf_engine_count(node->engine, envelope, CF_WRITTEN);
    return true;
}

cf_write_verdict cf_node_judge(cf_node *node, cf_envelope *envelope, const cf_bulk *bulk,
                               ifc_label_t current)
{
    envelope->sender = (uint32_t)index_of(node);
    if (bulk)
        return judge_payload(node, envelope, bulk, current);
    if (pass_plainly(node, envelope, current))
        return (cf_write_verdict){.topic = envelope->topic, .label = envelope->label};
    return judge_frame(node, envelope, current);
}

void cf_node_rework(cf_node *node, cf_envelope *envelope)
{
    cf_engine *self = node->engine;
    const cf_topic *topic = envelope->topic;
    cf_frame *frame = &envelope->frame;
    const cf_release *limit =
        cf_guard_find_limit(&self->guard, &node->spec->principal, topic, envelope->phase);
    if (limit)
        cf_guard_apply_limit(limit, frame);
    if (!topic->secoc || frame->length != topic->message.length || (frame->flags & CF_FRAME_REMOTE))
        return;
    frame->flags |= topic->message.flags;
    if (node->spec->principal.raw) {
        cf_secoc_pad(frame);
        return;
    }
    cf_secoc_sign(topic->secoc, ++self->freshness[topic->index], frame);
    /* It does not hear its own frames, so it would take a copy of one for new. */
    cf_node_freshness(node, topic)->freshness = self->freshness[topic->index];
}

__attribute__((noinline)) static void drop(cf_node *node, const cf_envelope *envelope)
{
    cf_engine *self = node->engine;
    const cf_payload payload =
        cf_payload_of_frame(envelope->topic, &envelope->frame, envelope->label);
    /* The wire, which counts a stack's transfers, will never show this frame. */
    if (envelope->maker != CF_MADE_WHOLE)
        cf_engine_count(self, envelope, CF_WRITTEN);
    cf_engine_count(self, envelope, CF_DROPPED);
    if (node->crowding)
        cf_crowding_note_drop(node->crowding, self->network, &payload,
                              node->code ? node->code->site : NULL, self->now.time_ns);
}

static inline void enqueue(cf_node *node, cf_envelope *envelope, bool is_echo)
{
    cf_engine *self = node->engine;
    const cf_topic *topic = envelope->topic;
    if (node->queued[topic->bus] == node->spec->queue) {
        drop(node, envelope);
        return;
    }
    if (topic->is_reworked && !is_echo)
        cf_node_rework(node, envelope);
    if (topic->carries_label && !is_echo)
        cf_guard_seal(&self->guard, topic, envelope->label, &envelope->frame);
    node->queued[topic->bus]++;
    if (node->crowding)
        cf_crowding_add(node->crowding, topic, envelope->label);
    self->driver.offer(self->driver.context, envelope);
}

void cf_node_enqueue(cf_node *node, cf_envelope *envelope, cf_bulk *bulk, bool is_echo)
{
    const cf_message *message = &envelope->topic->message;
    if (bulk && (!message->is_j1939 || bulk->length > CF_CLASSIC_MAX_LENGTH)) {
        cf_transfers_enqueue(node, envelope, bulk);
        return;
    }
    if (bulk) {
        envelope->frame = cf_payload_to_frame(&(cf_payload){.data = bulk->data,
                                                            .id = message->id,
                                                            .length = (uint16_t)bulk->length,
                                                            .flags = message->flags});
        free(bulk);
    }
    enqueue(node, envelope, is_echo);
}

cf_write_verdict cf_node_write_bulk(cf_node *node, const cf_topic *topic, cf_bulk *bulk,
                                    ifc_label_t current)
{
    cf_envelope envelope = {.topic = topic};
    cf_node_stamp(node, &envelope);
    const cf_write_verdict verdict = cf_node_judge(node, &envelope, bulk, current);
    if (verdict.refused)
        free(bulk);
    else
        cf_node_enqueue(node, &envelope, bulk, false);
    return verdict;
}

__attribute__((noinline)) static cf_write_verdict write_judged(cf_node *node, cf_envelope *envelope,
                                                               ifc_label_t current)
{
    const cf_write_verdict verdict = judge_frame(node, envelope, current);
    if (!verdict.refused)
        enqueue(node, envelope, false);
    return verdict;
}

static inline cf_write_verdict write_now(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    cf_node_stamp(node, envelope);
    if (!pass_plainly(node, envelope, current))
        return write_judged(node, envelope, current);
    enqueue(node, envelope, false);
    return (cf_write_verdict){.topic = envelope->topic, .label = envelope->label};
}

cf_write_verdict cf_node_write_envelope(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    return write_now(node, envelope, current);
}

/* ---- The port ---- */

cf_write_verdict cf_node_write(void *node, const cf_payload *payload)
{
    if (payload->form == CF_FORM_WHOLE)
        return cf_node_write_bulk(node, payload->topic,
                                  cf_bulk_fit(payload->topic, payload->data, payload->length),
                                  payload->label);
    cf_envelope envelope;
    envelope.topic = payload->topic;
    envelope.frame.id = payload->id;
    envelope.frame.flags = payload->flags;
    envelope.frame.length = (uint8_t)payload->length;
    memcpy(envelope.frame.data, payload->data, CF_FD_MAX_LENGTH);
    return write_now(node, &envelope, payload->label);
}

cf_write_verdict cf_node_send(void *context, size_t bus, const cf_frame *frame, ifc_label_t current)
{
    cf_node *node = context;
    cf_engine *self = node->engine;
    cf_envelope envelope = {
        .frame = cf_payload_to_frame(&(cf_payload){
            .data = frame->data, .id = frame->id, .length = frame->length, .flags = frame->flags}),
        .topic = cf_results_find_flow(self->results, bus, frame)->topic};
    const cf_topic *topic = envelope.topic;
    if (topic->carries_label && !(frame->flags & CF_FRAME_REMOTE))
        envelope.frame.flags = topic->message.flags; /* as its trailer has a fixed place */
    if (!topic->is_carrier &&
        !cf_guard_bus_admits(&node->spec->principal, &self->network->buses[bus], topic)) {
        cf_node_stamp(node, &envelope);
        return refuse_outright(node, &envelope,
                               (cf_write_verdict){.topic = topic, .label = topic->label});
    }
    const cf_write_verdict verdict = cf_node_write_envelope(node, &envelope, current);
    if (!verdict.refused && node->spec->assumptions && !self->results->measurement &&
        !topic->is_carrier && topic->index < self->network->topic_count)
        cf_node_check_assumption(node, topic);
    return verdict;
}

static cf_write_verdict write_assumed(void *node, const cf_payload *payload)
{
    const cf_write_verdict verdict = cf_node_write(node, payload);
    if (!verdict.refused)
        cf_node_check_assumption(node, payload->topic);
    return verdict;
}

static void note_refusal(void *context, const cf_refusal *refusal)
{
    cf_node *node = context;
    cf_node_report_refusal(node, refusal, node->engine->now.time_ns);
}

cf_ecu_port cf_node_port(cf_node *node)
{
    const bool is_assumed = node->spec->assumptions && !node->engine->results->measurement;
    return (cf_ecu_port){.context = node,
                         .write = is_assumed ? write_assumed : cf_node_write,
                         .send = cf_node_send,
                         .refusal = note_refusal,
                         .record = cf_node_record,
                         .wake_at = cf_node_wake_at,
                         .await_room = cf_node_await_room};
}
