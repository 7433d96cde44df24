/* Code that waits: for a time, or for room in its queue. */
#include "runner/engine/node.h"

/* Most waits end early with a frame, and are then made again for a later time. So the timer moves
 * only to an earlier time, and one that fires too soon is set again. */
void cf_node_wake_at(void *context, uint64_t time_ns)
{
    cf_node *node = context;
    cf_engine *engine = node->engine;
    node->wake_ns = time_ns > engine->now.time_ns ? time_ns : engine->now.time_ns;
    if (node->wake_ns >= node->wake_timer_ns)
        return;
    const cf_appointment appointment = {node->wake_ns, node->wake_timer};
    if (node->wake_timer_ns == CF_NEVER)
        cf_agenda_add(&engine->due, appointment);
    else
        cf_agenda_advance(&engine->due, appointment);
    node->wake_timer_ns = node->wake_ns;
}

bool cf_node_await_room(void *context, size_t bus)
{
    cf_node *node = context;
    if (node->queued[bus] < node->spec->queue)
        return true;
    node->awaits_room |= CF_BIT(bus);
    return false;
}

void cf_node_wake(cf_node *node)
{
    node->wake_timer_ns = CF_NEVER;
    if (!node->has_room && node->wake_ns > node->engine->now.time_ns) {
        cf_node_wake_at(node, node->wake_ns);
        return;
    }
    node->wake_ns = CF_NEVER;
    node->awaits_room = 0;
    node->has_room = false;
    if (!node->code->backend->wake(node->code, node->engine->now))
        cf_node_end_dead_code(node);
}

void cf_node_give_room(cf_node *node)
{
    node->has_room = true;
    cf_node_wake_at(node, 0);
}
