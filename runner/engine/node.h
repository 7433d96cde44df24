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

/* engine.c */

/* Where the node's code writes to. */
cf_ecu_port cf_node_port(cf_node *node);
/* Counts the replay's next frame as written too late to be sent, and moves on. */
void cf_node_abandon_replayed(cf_node *node);

/* waiting.c */

/* The port's functions of these names. */
void cf_node_wake_at(void *node, uint64_t time_ns);
bool cf_node_await_room(void *node, size_t bus);
/* For the node's wake timer, which has left the agenda. */
void cf_node_wake(cf_node *node);
/* A frame has left a queue that the node waits for. */
void cf_node_give_room(cf_node *node);

/* assumptions.c */

/* For a write by code with `assume_every`. Warns, once for each message, if it breaks that. */
void cf_node_check_assumption(cf_node *node, const cf_topic *topic);

#endif
