/* All that an ECU writes: through the guard, the limit and SecOC, to the driver. */
#include "runner/engine/crowding.h"
#include "runner/engine/node.h"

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
    self->has_failed |=
        !cf_recorders_note(self->options.recorders, time_ns, refusal->current, &cause);
}

/* ---- The path ---- */

__attribute__((noinline)) static cf_write_verdict judge_fully(cf_node *node, cf_envelope *envelope,
                                                              ifc_label_t current)
{
    cf_engine *self = node->engine;
    const cf_write_verdict verdict =
        cf_guard_judge(&self->guard, &node->spec->principal, current, envelope->topic,
                       cf_releases_of_phase(envelope->phase));
    envelope->label = verdict.label;
    if (verdict.refused)
        cf_engine_count(self, envelope, CF_REFUSED);
    else if (verdict.release)
        report_release(node, envelope, verdict.release, current);
    return verdict;
}

static inline cf_write_verdict judge(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    const cf_topic *topic = envelope->topic;
    envelope->sender = (uint32_t)index_of(node);
    cf_engine_count(node->engine, envelope, CF_WRITTEN);
    if (!cf_guard_is_plain_write(&node->spec->principal, current, topic))
        return judge_fully(node, envelope, current);
    envelope->label = topic->label;
    return (cf_write_verdict){.topic = topic, .label = topic->label};
}

cf_write_verdict cf_node_judge(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    return judge(node, envelope, current);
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

void cf_node_enqueue(cf_node *node, cf_envelope *envelope, bool is_echo)
{
    enqueue(node, envelope, is_echo);
}

static inline cf_write_verdict write_now(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    cf_node_stamp(node, envelope);
    const cf_write_verdict verdict = judge(node, envelope, current);
    if (!verdict.refused)
        enqueue(node, envelope, false);
    return verdict;
}

cf_write_verdict cf_node_write_envelope(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    return write_now(node, envelope, current);
}

/* ---- The port ---- */

cf_write_verdict cf_node_write(void *node, const cf_payload *payload)
{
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
    if (!cf_guard_bus_admits(&node->spec->principal, &self->network->buses[bus], topic)) {
        cf_node_stamp(node, &envelope);
        cf_engine_count(self, &envelope, CF_WRITTEN);
        cf_engine_count(self, &envelope, CF_REFUSED);
        return (cf_write_verdict){.refused = true, .topic = topic, .label = topic->label};
    }
    const cf_write_verdict verdict = cf_node_write_envelope(node, &envelope, current);
    if (!verdict.refused && node->spec->assumptions && !self->results->measurement &&
        topic->index < self->network->topic_count)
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
