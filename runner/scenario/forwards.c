/* An ECU's `forward`. */
#include "runner/scenario/loader.h"

enum { MAX_FORWARDS = 4096 };

static bool is_routed(const cf_forward_spec *forward, const cf_signal *signal)
{
    for (size_t i = 0; i < forward->route_count; i++)
        if (forward->routes[i].to == signal)
            return true;
    return false;
}

/* A list of names that both messages have, or {TARGET: SOURCE}. */
static void load_routes(cf_loader *self, const cf_yaml *node, cf_forward_spec *forward)
{
    const bool is_map = node->kind == CF_YAML_MAP;
    const cf_items sources =
        is_map ? (cf_items){node->items, node->count} : cf_load_list(self, node);
    if (!sources.count)
        cf_load_error(self, node, "'signals' names no signal; name one, or remove the key");
    cf_route *routes = CF_ARENA_NEW(self->arena, cf_route, sources.count);
    forward->routes = routes;
    for (size_t i = 0; i < sources.count; i++) {
        const cf_yaml *source = sources.items[i], *target = is_map ? node->keys[i] : source;
        const cf_route route = {cf_load_whole_signal(self, source, forward->from),
                                cf_load_whole_signal(self, target, forward->to)};
        if (route.from && route.to)
            routes[forward->route_count++] = route;
    }
    for (size_t i = 0; i < forward->route_count; i++) {
        const cf_signal *to = routes[i].to;
        if (to->multiplexer && !is_routed(forward, to->multiplexer))
            cf_load_error(self, node, "'%s' means nothing without its multiplexer; add '%s'",
                          to->name, to->multiplexer->name);
    }
}

static void check_target(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu,
                         const cf_forward_spec *forward)
{
    const cf_topic *from = forward->from, *to = forward->to;
    const unsigned room = to->undeclared ? CF_CLASSIC_MAX_LENGTH : to->message.length;
    if (from == to && !ecu->principal.raw)
        cf_load_error(self, node,
                      "this would repeat %s on its own bus; name the other bus's message, or make "
                      "the node raw to play a replay attack",
                      from->full_name);
    else if (!forward->routes && from->message.length > room)
        cf_load_error(self, node, "%s has %u bytes, and %s holds %u; forward it by 'signals'",
                      from->full_name, from->message.length, to->full_name, room);
    cf_loader_check_written(self, to, ecu, node);
}

static void load_forward(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu,
                         cf_forward_spec *forward)
{
    if (!cf_load_keys(self, node, "a forward", "from to signals delay min_interval during"))
        return;
    const cf_yaml *from = cf_load_required(self, node, "from", "MESSAGE");
    const cf_yaml *to = cf_load_required(self, node, "to", "MESSAGE");
    forward->place = node->place;
    forward->from = cf_load_topic(self, from, ecu->buses);
    forward->to = cf_load_topic(self, to, ecu->buses);
    forward->delay_ns = cf_load_time(self, cf_yaml_get(node, "delay"), 0);
    forward->min_interval_ns = cf_load_period(self, cf_yaml_get(node, "min_interval"), 0);
    forward->phases = cf_load_phases(self, cf_yaml_get(node, "during"));
    if (!forward->from || !forward->to)
        return;
    if (cf_yaml_get(node, "signals"))
        load_routes(self, cf_yaml_get(node, "signals"), forward);
    if (forward->min_interval_ns && cf_topic_can_be_renamed(forward->to))
        cf_load_error(self, cf_yaml_get(node, "min_interval"),
                      "secret transfers would show in the gaps between public ones; limit the "
                      "entries within '%s' one by one",
                      forward->to->full_name);
    if (forward->min_interval_ns)
        cf_loader_stop_carrying(self, self->topics[forward->to->index], node, "a rate limit");
    check_target(self, to, ecu, forward);
    cf_loader_subscribe(self, ecu, forward->from);
}

void cf_load_forwards(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    const cf_items list = cf_load_list_up_to(self, node, MAX_FORWARDS, "split the ECU");
    const size_t reply_count = ecu->forward_count;
    cf_forward_spec *forwards =
        CF_ARENA_NEW(self->arena, cf_forward_spec, reply_count + list.count);
    for (size_t i = 0; i < reply_count; i++)
        forwards[i] = ecu->forwards[i];
    for (size_t i = 0; i < list.count; i++)
        load_forward(self, list.items[i], ecu, &forwards[reply_count + i]);
    ecu->forwards = forwards;
    ecu->forward_count += list.count;
}
