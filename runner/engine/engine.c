/* All that an ECU writes: the path through the guard, and the timers that drive it. */
#include "runner/engine/engine.h"

#include "runner/engine/node.h"

static size_t index_of(const cf_node *node)
{
    return node->spec->principal.index;
}

/* ---- Writing ---- */

static void report_release(cf_node *node, const cf_envelope *envelope, const cf_release *release,
                           ifc_label_t current)
{
    cf_engine *self = node->engine;
    cf_results_count_release(self->results, release->index,
                             (cf_mark){envelope->written_ns, envelope->written_ns, 1});
    const cf_principal *writer = &node->spec->principal;
    /* Where labels are erased, all that is known is that the code is within its clearance. */
    const ifc_label_t label =
        self->guard.tracks ? ifc_join(current, writer->label) : writer->clearance;
    const cf_edr_cause cause = {.kind = CF_EDR_RELEASE,
                                .from = label,
                                .to = envelope->topic->label,
                                .ecu = node->spec->name,
                                .operation = "write",
                                .message = envelope->topic->full_name,
                                .site = ""};
    self->has_failed |=
        !cf_recorders_note(self->options.recorders, envelope->written_ns, label, &cause);
}

/* Every write passes here. `envelope` has its frame, topic, time and phase. */
static inline cf_write_verdict judge_write(cf_node *node, cf_envelope *envelope,
                                           ifc_label_t current)
{
    cf_engine *self = node->engine;
    const cf_topic *topic = envelope->topic;
    const cf_write_verdict verdict =
        cf_guard_write(&self->guard, &node->spec->principal, current, topic, envelope->phase);
    uint64_t *outcomes =
        cf_flow_tally(self->results->flows[topic->index], envelope->phase)->outcomes;
    outcomes[CF_WRITTEN]++;
    outcomes[CF_REFUSED] += verdict.refused;
    if (verdict.release) {
        outcomes[CF_RELEASED]++;
        report_release(node, envelope, verdict.release, current);
    }
    envelope->sender = (uint32_t)index_of(node);
    return verdict;
}

static void count(cf_engine *self, const cf_envelope *envelope, cf_outcome outcome)
{
    cf_flow_tally(self->results->flows[envelope->topic->index], envelope->phase)
        ->outcomes[outcome]++;
}

/* Limits a frame to its released signals, then signs it. A frame that is longer than its payload
 * comes from a log or a rogue, with an authenticator of its own. */
static void rework(cf_node *node, cf_envelope *envelope)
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

/* For a frame that the guard has allowed, with the label that it gave. An echo goes as it is. */
static inline void enqueue(cf_node *node, cf_envelope *envelope, ifc_label_t label, bool is_echo)
{
    cf_engine *self = node->engine;
    const cf_topic *topic = envelope->topic;
    if (node->queued[topic->bus] == node->spec->queue) {
        count(self, envelope, CF_DROPPED);
        return;
    }
    if (topic->is_reworked && !is_echo)
        rework(node, envelope);
    if (topic->carries_label && !is_echo)
        cf_guard_seal(&self->guard, topic, label, &envelope->frame);
    node->queued[topic->bus]++;
    self->driver.offer(self->driver.context, envelope);
}

static inline cf_write_verdict write_now(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    cf_engine *self = node->engine;
    envelope->written_ns = self->now.time_ns;
    envelope->phase = (uint8_t)self->now.phase;
    envelope->replayed = false;
    envelope->sealed = !node->spec->principal.raw;
    const cf_write_verdict verdict = judge_write(node, envelope, current);
    if (!verdict.refused)
        enqueue(node, envelope, verdict.label, false);
    return verdict;
}

/* For a write that no proof covers: whatever `dynamic` would refuse, the other modes do too. */
static cf_write_verdict write_checked(cf_node *node, cf_envelope *envelope, ifc_label_t current)
{
    cf_engine *self = node->engine;
    const cf_guard usual = self->guard, strict = cf_guard_make(CF_MODE_DYNAMIC, usual.lattice);
    if (usual.needs_proof &&
        cf_guard_write(&strict, &node->spec->principal, current, envelope->topic, self->now.phase)
            .refused)
        self->guard = strict;
    const cf_write_verdict verdict = write_now(node, envelope, current);
    self->guard = usual;
    return verdict;
}

static void report_refusal(cf_node *node, const cf_refusal *refusal, uint64_t time_ns)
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

/* `label` is the verdict's. */
static void refuse_without_code(const cf_timer *timer, const cf_envelope *envelope,
                                ifc_label_t label)
{
    cf_node *node = timer->node;
    const bool is_raised = !ifc_can_flow(label, node->spec->principal.label) &&
                           ifc_can_flow(node->spec->principal.label, envelope->topic->label);
    report_refusal(node,
                   &(cf_refusal){.operation = "write",
                                 .topic = envelope->topic,
                                 .from = label,
                                 .to = envelope->topic->label,
                                 .current = label,
                                 .site = timer->site,
                                 .raised_by = is_raised ? timer->gateway->spec->from : NULL},
                   envelope->written_ns);
    if (node->spec->halts)
        cf_node_end(node, CF_FATE_HALTED, "halted on a violation");
}

static cf_write_verdict port_write(void *node, const cf_topic *topic, cf_frame *frame,
                                   ifc_label_t current)
{
    cf_envelope envelope;
    envelope.frame = *frame;
    envelope.topic = topic;
    return write_now(node, &envelope, current);
}

/* Code in another process is not believed, and its phase can end while it runs. */
static cf_write_verdict port_write_checked(void *node, const cf_topic *topic, cf_frame *frame,
                                           ifc_label_t current)
{
    return write_checked(node, &(cf_envelope){.frame = *frame, .topic = topic}, current);
}

static cf_write_verdict port_write_assumed(void *node, const cf_topic *topic, cf_frame *frame,
                                           ifc_label_t current)
{
    const cf_write_verdict verdict = port_write(node, topic, frame, current);
    if (!verdict.refused)
        cf_node_check_assumption(node, topic);
    return verdict;
}

static void port_refusal(void *context, const cf_refusal *refusal)
{
    cf_node *node = context;
    report_refusal(node, refusal, node->engine->now.time_ns);
}

static void port_record(void *context)
{
    const cf_node *node = context;
    cf_engine *self = node->engine;
    self->has_failed |=
        !cf_recorders_add_frame(self->options.recorders, index_of(node), self->now.time_ns,
                                self->delivery->topic, &self->delivery->frame);
}

cf_ecu_port cf_node_port(cf_node *node)
{
    const cf_engine *self = node->engine;
    cf_ecu_port port = {node,        port_write,      port_refusal,
                        port_record, cf_node_wake_at, cf_node_await_room};
    if (!self->options.build->images[index_of(node)].backend->is_believed)
        port.write = port_write_checked;
    else if (node->spec->assumptions && !self->results->measurement)
        port.write = port_write_assumed;
    return port;
}

/* ---- Timers: each function returns when it is due again ---- */

static uint64_t fire_tick(const cf_timer *timer, uint64_t due_ns)
{
    cf_node *node = timer->node;
    if (!node->code->backend->tick(node->code, node->engine->now))
        cf_node_end_dead_code(node);
    return due_ns + node->spec->code.tick_ns;
}

static uint64_t fire_send(cf_timer *timer, uint64_t due_ns)
{
    cf_node *node = timer->node;
    const cf_send_spec *spec = timer->sender.spec;
    cf_envelope envelope;
    envelope.topic = spec->topic;
    cf_sender_make_frame(&timer->sender, due_ns, &envelope.frame);
    /* In real time it can be so late that its phase is over, and with that its proof. */
    const cf_write_verdict verdict = due_ns < node->engine->now.time_ns
                                         ? write_checked(node, &envelope, IFC_BOTTOM)
                                         : write_now(node, &envelope, IFC_BOTTOM);
    if (verdict.refused)
        refuse_without_code(timer, &envelope, node->spec->principal.label);

    const uint64_t next_ns = due_ns + spec->every_ns;
    if (spec->phases == CF_ALL_PHASES)
        return next_ns < spec->until_ns ? next_ns : CF_NEVER;
    return cf_send_due(spec, node->engine->network, due_ns + 1);
}

static uint64_t fire_forward(const cf_timer *timer)
{
    cf_node *node = timer->node;
    cf_engine *self = node->engine;
    cf_held_frame held = cf_gateway_take(timer->gateway);
    cf_envelope *envelope = &held.envelope;
    if (!(timer->gateway->spec->phases & CF_BIT(self->now.phase)))
        return cf_gateway_due_ns(timer->gateway);

    envelope->written_ns = self->now.time_ns;
    envelope->phase = (uint8_t)self->now.phase;
    envelope->sealed = !node->spec->principal.raw;
    const cf_write_verdict verdict = judge_write(node, envelope, held.label);
    if (verdict.refused) {
        refuse_without_code(timer, envelope, verdict.label);
    } else if (!cf_gateway_passes(timer->gateway, self->now.time_ns)) {
        count(self, envelope, CF_DROPPED);
    } else {
        envelope->written_ns = held.origin_ns; /* so that its latency is end to end */
        enqueue(node, envelope, verdict.label, cf_forward_is_echo(timer->gateway->spec));
    }
    return cf_gateway_due_ns(timer->gateway);
}

/* A replayed frame counts as written when it is due, however long it then waits its turn. */
static void write_replayed(const cf_timer *timer, bool is_too_late)
{
    cf_node *node = timer->node;
    cf_engine *self = node->engine;
    cf_replay *replay = node->replay;
    cf_envelope envelope;
    envelope.frame = replay->entry.frame;
    envelope.topic = cf_results_find_flow(self->results, replay->bus, &envelope.frame)->topic;
    envelope.written_ns = replay->due_ns;
    envelope.phase = (uint8_t)cf_network_phase_at(self->network, replay->due_ns);
    envelope.replayed = true;
    envelope.sealed = false;

    if (envelope.topic->undeclared && !cf_replay_check_topic(replay, envelope.topic)) {
        cf_node_end_replay(node);
    } else if (judge_write(node, &envelope, IFC_BOTTOM).refused) {
        refuse_without_code(timer, &envelope, node->spec->principal.label);
    } else if (is_too_late) {
        cf_engine_abandon(self, &envelope);
    } else {
        if (envelope.topic->is_reworked)
            rework(node, &envelope);
        node->replay_waiting |= CF_BIT(replay->bus);
        self->replay_work++;
        self->driver.offer(self->driver.context, &envelope);
    }
    if (node->replay_is_open && !cf_replay_next(replay))
        cf_node_end_replay(node);
}

void cf_node_abandon_replayed(cf_node *node)
{
    write_replayed(&node->engine->timers[node->replay_timer], true);
}

static uint64_t fire_replay(const cf_timer *timer)
{
    cf_node *node = timer->node;
    if (!(node->replay_waiting & CF_BIT(node->replay->bus)))
        write_replayed(timer, false);
    if (!node->replay_is_open)
        return CF_NEVER;
    const uint64_t now_ns = node->engine->now.time_ns;
    if (node->replay->due_ns > now_ns)
        return node->replay->due_ns;
    node->replay_is_blocked = node->replay_waiting & CF_BIT(node->replay->bus);
    return node->replay_is_blocked ? CF_NEVER : now_ns;
}

void cf_engine_fire(cf_engine *self)
{
    cf_appointment entry = self->due.heap.entries[0];
    cf_timer *timer = &self->timers[entry.tie];
    if (!timer->node->is_alive)
        entry.key = CF_NEVER;
    else if (timer->kind == CF_TIMER_SEND)
        entry.key = fire_send(timer, entry.key);
    else if (timer->kind == CF_TIMER_TICK)
        entry.key = fire_tick(timer, entry.key);
    else if (timer->kind == CF_TIMER_REPLAY)
        entry.key = fire_replay(timer);
    else if (timer->kind == CF_TIMER_FORWARD)
        entry.key = fire_forward(timer);
    else {
        cf_agenda_drop_first(&self->due);
        cf_node_wake(timer->node);
        return;
    }

    if (entry.key >= CF_NEVER)
        cf_agenda_drop_first(&self->due);
    else
        cf_agenda_move_first(&self->due, entry.key);
}

/* ---- From the driver ---- */

void cf_engine_dequeue(cf_engine *self, const cf_envelope *envelope)
{
    cf_node *node = &self->nodes[envelope->sender];
    const size_t bus = envelope->topic->bus;
    if (!envelope->replayed) {
        node->queued[bus]--;
        if (node->awaits_room && node->awaits_room & CF_BIT(bus))
            cf_node_give_room(node);
        return;
    }
    node->replay_waiting &= ~CF_BIT(bus);
    if (node->replay_is_blocked && node->replay->bus == bus) {
        node->replay_is_blocked = false;
        cf_agenda_add(&self->due, (cf_appointment){self->now.time_ns, node->replay_timer});
    }
}

void cf_engine_abandon(cf_engine *self, const cf_envelope *envelope)
{
    cf_tally *tally = cf_flow_tally(self->results->flows[envelope->topic->index], envelope->phase);
    tally->outcomes[CF_PENDING]++;
    cf_tally_note_wait(tally, envelope->written_ns, self->end_ns);
}

void cf_engine_settle(cf_engine *self, const cf_envelope *envelope, cf_outcome outcome)
{
    count(self, envelope, outcome);
    if (envelope->replayed)
        cf_engine_finish_replay_work(self);
}

void cf_engine_report_progress(cf_engine *self)
{
    self->has_failed |= !cf_recorders_advance(self->options.recorders, self->now.time_ns);
    if (!self->options.progress)
        return;
    double fraction =
        self->end_ns == CF_NEVER ? 1 : (double)self->now.time_ns / (double)self->end_ns;
    for (size_t i = 0; self->end_ns == CF_NEVER && i < self->results->scenario->ecu_count; i++)
        if (self->nodes[i].replay_is_open && cf_log_progress(self->nodes[i].replay->log) < fraction)
            fraction = cf_log_progress(self->nodes[i].replay->log);
    self->options.progress(self->options.progress_context, fraction, self->now.time_ns);
}
