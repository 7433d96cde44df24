/* What the engine's other files need of engine.c. */
#ifndef CF_RUNNER_ENGINE_NODE_H
#define CF_RUNNER_ENGINE_NODE_H

#include "runner/engine/engine.h"

/* Where the node's code writes to. */
cf_ecu_port cf_node_port(cf_node *node);

/* For a write by code with `assume_every`. Warns, once for each message, if it breaks that. */
void cf_node_check_assumption(cf_node *node, const cf_topic *topic);

void cf_node_end_dead_code(cf_node *node);

/* Counts the replay's next frame as written too late to be sent, and moves on. */
void cf_node_abandon_replayed(cf_node *node);

#endif
