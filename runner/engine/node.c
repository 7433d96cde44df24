#include "runner/engine/node.h"

void cf_node_end_replay(cf_node *node)
{
    if (!node->replay_is_open)
        return;
    node->replay_is_open = node->replay_is_blocked = false;
    node->engine->has_failed |= cf_replay_close(node->replay) != CF_OK;
    cf_engine_finish_replay_work(node->engine);
}

void cf_node_end(cf_node *node, cf_fate fate, const char *ending)
{
    node->is_alive = false;
    cf_results_end_ecu(node->engine->results, node->spec->principal.index, fate, ending,
                       node->engine->now.time_ns);
    cf_node_end_replay(node);
    if (node->spec->program.is_command)
        node->engine->end_ns = node->engine->now.time_ns;
}

void cf_node_end_dead_code(cf_node *node)
{
    const cf_backend *backend = node->code->backend;
    cf_results *results = node->engine->results;
    cf_node_end(node, backend->fate(node->code),
                backend->describe_fate(node->code, &results->arena));
    if (node->code->remedy)
        results->ecus[node->spec->principal.index].remedy =
            cf_arena_printf(&results->arena, "%s", node->code->remedy);
    if (backend->locate_fault)
        results->ecus[node->spec->principal.index].ended_at =
            backend->locate_fault(node->code, &results->arena);
}

cf_secoc_receiver *cf_node_freshness(cf_node *node, const cf_topic *topic)
{
    cf_engine *self = node->engine;
    if (!node->freshness)
        node->freshness = CF_ARENA_NEW(&self->arena, cf_secoc_receiver, self->network->topic_count);
    return &node->freshness[topic->index];
}
