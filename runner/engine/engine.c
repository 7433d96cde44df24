/* The timers that drive the ECUs, and what the driver tells of their frames. */
#include "runner/engine/engine.h"
#include "runner/engine/crowding.h"

#include <stdlib.h>

#include "runner/engine/node.h"
#include "runner/engine/transfers.h"
#include "runner/results/transfers.h"

static void refuse_without_code(const cf_timer *timer, const cf_write_verdict *verdict,
                                uint64_t time_ns)
{
    cf_node *node = timer->node;
    const ifc_label_t own = node->spec->principal.label;
    cf_refusal refusal = cf_refusal_of_write(verdict, timer->site);
    if (timer->kind == CF_TIMER_FORWARD && !ifc_can_flow(refusal.from, own) &&
        ifc_can_flow(own, refusal.to))
        refusal.raised_by = timer->gateway->spec->from;
    cf_node_report_refusal(node, &refusal, time_ns);
    if (node->spec->halts)
        cf_node_end(node, CF_FATE_HALTED, "halted on a violation");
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
    cf_write_verdict verdict;
    if (spec->bulk) {
        verdict = cf_node_write_bulk(node, spec->topic, cf_sender_make_bulk(&timer->sender, due_ns),
                                     IFC_BOTTOM);
    } else {
        cf_envelope envelope;
        envelope.topic = spec->topic;
        cf_sender_make_frame(&timer->sender, due_ns, &envelope.frame);
        verdict = cf_node_write_envelope(node, &envelope, IFC_BOTTOM);
    }
    if (verdict.refused)
        refuse_without_code(timer, &verdict, node->engine->now.time_ns);

    const uint64_t next_ns = due_ns + spec->every_ns;
    if (spec->phases == CF_ALL_PHASES)
        return next_ns < spec->until_ns ? next_ns : CF_NEVER;
    return cf_send_due(spec, node->engine->network, due_ns + 1);
}

__attribute__((noinline)) static uint64_t fire_forward(const cf_timer *timer)
{
    cf_node *node = timer->node;
    cf_engine *self = node->engine;
    cf_held_frame held = cf_gateway_take(timer->gateway);
    cf_envelope *envelope = &held.envelope;
    if (!(timer->gateway->spec->phases & CF_BIT(self->now.phase))) {
        free(held.bulk);
        return cf_gateway_due_ns(timer->gateway);
    }

    cf_node_stamp(node, envelope);
    cf_sender replier = timer->gateway->replier;
    if (replier.spec && replier.spec->bulk)
        held.bulk = cf_sender_make_bulk(&replier, held.due_ns);
    else if (replier.spec)
        cf_sender_make_frame(&replier, held.due_ns, &envelope->frame);
    const cf_write_verdict verdict = cf_node_judge(node, envelope, held.bulk, held.label);
    if (verdict.refused) {
        refuse_without_code(timer, &verdict, envelope->written_ns);
    } else if (!cf_gateway_passes(timer->gateway, self->now.time_ns)) {
        cf_engine_count(self, envelope, CF_DROPPED);
    } else {
        /* Only now, or its counter would tell of the secret frames that it could not answer. */
        timer->gateway->replier = replier;
        envelope->written_ns = held.origin_ns; /* so that its latency is end to end */
        cf_node_enqueue(node, envelope, held.bulk, cf_forward_is_echo(timer->gateway->spec));
        held.bulk = NULL;
    }
    free(held.bulk);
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
    envelope.maker = CF_MADE_WHOLE;

    const bool is_piece = envelope.topic->is_carrier;
    cf_piece piece;
    if (is_piece)
        piece = cf_node_name_piece(node, &envelope);
    cf_write_verdict verdict;
    if (cf_replay_is_choosy(replay) &&
        !cf_replay_keeps(replay, is_piece ? piece.name.topic : envelope.topic)) {
        /* It still takes its time, so that the run lasts as long as the log. */
    } else if (envelope.topic->undeclared && !is_piece &&
               !cf_replay_check_topic(replay, envelope.topic)) {
        cf_node_end_replay(node);
    } else if ((verdict = is_piece ? cf_node_judge_piece(node, &envelope, &piece, IFC_BOTTOM)
                                   : cf_node_judge(node, &envelope, NULL, IFC_BOTTOM))
                   .refused) {
        refuse_without_code(timer, &verdict, envelope.written_ns);
    } else if (is_too_late) {
        cf_engine_abandon(self, &envelope);
    } else {
        if (envelope.topic->is_reworked)
            cf_node_rework(node, &envelope);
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
        if (timer->kind == CF_TIMER_WAKE)
            cf_node_wake(timer->node);
        else
            cf_transfers_fire(self);
        return;
    }

    if (entry.key >= CF_NEVER)
        cf_agenda_drop_first(&self->due);
    else
        cf_agenda_move_first(&self->due, entry.key);
}

/* ---- From the driver ---- */

/* Not inlined, so that other frames keep a short path. */
__attribute__((noinline)) static void dequeue_replayed(cf_node *node, size_t bus)
{
    cf_engine *self = node->engine;
    node->replay_waiting &= ~CF_BIT(bus);
    if (node->replay_is_blocked && node->replay->bus == bus) {
        node->replay_is_blocked = false;
        cf_agenda_add(&self->due, (cf_appointment){self->now.time_ns, node->replay_timer});
    }
}

void cf_engine_dequeue(cf_engine *self, const cf_envelope *envelope)
{
    cf_node *node = &self->nodes[envelope->sender];
    const size_t bus = envelope->topic->bus;
    if (!envelope->replayed) {
        if (envelope->maker >= CF_MADE_BY_SENDER)
            return;
        node->queued[bus]--;
        if (node->crowding)
            cf_crowding_remove(node->crowding, envelope->topic, envelope->label);
        if (node->awaits_room && node->awaits_room & CF_BIT(bus))
            cf_node_give_room(node);
        return;
    }
    dequeue_replayed(node, bus);
}

void cf_engine_abandon(cf_engine *self, const cf_envelope *envelope)
{
    if (envelope->maker == CF_MADE_WHOLE)
        cf_results_count_pending(self->results, envelope, self->end_ns);
}

void cf_engine_settle(cf_engine *self, const cf_envelope *envelope, cf_outcome outcome)
{
    if (envelope->maker == CF_MADE_WHOLE)
        cf_engine_count(self, envelope, outcome);
    else if (envelope->maker == CF_MADE_BY_SENDER)
        cf_transfers_move_on(self, envelope);
    cf_send_lines_advance(self, envelope, outcome == CF_SENT);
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
