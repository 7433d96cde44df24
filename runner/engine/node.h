/* What the engine's files share, and its drivers do not see. */
#ifndef CF_RUNNER_ENGINE_NODE_H
#define CF_RUNNER_ENGINE_NODE_H

#include "runner/engine/engine.h"

/* A run with no duration ends with the last of its replays. */
static inline void cf_engine_finish_replay_work(cf_engine *self)
{
    if (--self->replay_work == 0 && self->end_ns == CF_NEVER)
        self->end_ns = self->now.time_ns;
}

/* node.c */

void cf_node_end_replay(cf_node *node);
void cf_node_end(cf_node *node, cf_fate fate, const char *ending);
void cf_node_end_dead_code(cf_node *node);
/* What the node remembers of an authenticated message. */
cf_secoc_receiver *cf_node_freshness(cf_node *node, const cf_topic *topic);

/* write.c */

static inline void cf_engine_count(cf_engine *self, const cf_envelope *envelope, cf_outcome outcome)
{
    cf_flow_tally(self->results->flows[envelope->topic->index], envelope->phase)
        ->outcomes[outcome]++;
}

/* Marks a frame as written by the node, now. */
static inline void cf_node_stamp(const cf_node *node, cf_envelope *envelope)
{
    envelope->written_ns = node->engine->now.time_ns;
    envelope->phase = (uint8_t)node->engine->now.phase;
    envelope->replayed = false;
    envelope->maker = CF_MADE_WHOLE;
    envelope->sealed = !node->spec->principal.raw;
}

/* Every write passes here, and is counted. `envelope` has its topic, time and phase, and its frame
 * unless there is a `bulk`. It gets its sender and label, and the topic that the bulk turns out to
 * be. The caller reports a refusal. */
cf_write_verdict cf_node_judge(cf_node *node, cf_envelope *envelope, const cf_bulk *bulk,
                               ifc_label_t current);
/* The same in two steps, for a frame on a carrier: which transfer it is of, and the verdict. */
cf_piece cf_node_name_piece(cf_node *node, const cf_envelope *envelope);
cf_write_verdict cf_node_judge_piece(cf_node *node, cf_envelope *envelope, const cf_piece *piece,
                                     ifc_label_t current);
void cf_node_report_refusal(cf_node *node, const cf_refusal *refusal, uint64_t time_ns);
/* Limits a frame to its released signals, then signs it. A frame that is longer than its payload
 * comes from a log or a rogue, with an authenticator of its own. */
void cf_node_rework(cf_node *node, cf_envelope *envelope);
/* For what the guard has allowed. Takes `bulk`, which may be NULL. An echo goes as it is. */
void cf_node_enqueue(cf_node *node, cf_envelope *envelope, cf_bulk *bulk, bool is_echo);
/* Stamps, judges and enqueues a value of a segmented topic. Takes `bulk`. */
cf_write_verdict cf_node_write_bulk(cf_node *node, const cf_topic *topic, cf_bulk *bulk,
                                    ifc_label_t current);
/* Stamps, judges and enqueues a frame that has its topic. */
cf_write_verdict cf_node_write_envelope(cf_node *node, cf_envelope *envelope, ifc_label_t current);

/* Where the node's code writes to, and two of that port's functions. */
cf_ecu_port cf_node_port(cf_node *node);
cf_write_verdict cf_node_write(void *node, const cf_payload *payload);
cf_write_verdict cf_node_send(void *context, size_t bus, const cf_frame *frame,
                              ifc_label_t current);

/* delivery.c */

/* The port's `record`. */
void cf_node_record(void *node);

/* engine.c */

/* Counts the replay's next frame as written too late to be sent, and moves on. */
void cf_node_abandon_replayed(cf_node *node);

/* waiting.c */

/* The port's functions of these names. */
void cf_node_wake_at(void *context, uint64_t time_ns);
bool cf_node_await_room(void *context, size_t bus);
/* For the node's wake timer, which has left the agenda. */
void cf_node_wake(cf_node *node);
/* A frame has left a queue that the node waits for. */
void cf_node_give_room(cf_node *node);

/* send_lines.c */

/* For a node whose back end has `sent`. */
void cf_send_lines_open(cf_node *node, cf_ecu_port *port);
void cf_send_lines_close(cf_engine *engine);

/* assumptions.c */

/* For a write by code with `assume_every`. Warns, once for each message, if it breaks that. */
void cf_node_check_assumption(cf_node *node, const cf_topic *topic);

#endif
