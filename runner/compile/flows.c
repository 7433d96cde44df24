#include "runner/compile/flows.h"

#include "runner/output/stored.h"

static cf_flow_end end_from_json(const json_t *pair)
{
    return (cf_flow_end){(size_t)json_integer_value(json_array_get(pair, 0)),
                         (size_t)json_integer_value(json_array_get(pair, 1))};
}

const cf_flows *cf_flows_from_json(const json_t *answer, cf_arena *arena)
{
    if (!json_is_array(json_object_get(answer, "flows")))
        return NULL;
    const size_t count = cf_stored_length(answer, "flows");
    cf_code_flow *items = CF_ARENA_NEW(arena, cf_code_flow, count);
    CF_EACH (flow, answer, "flows") {
        cf_flow_end *from = CF_ARENA_NEW(arena, cf_flow_end, cf_stored_length(flow, "from"));
        CF_EACH (source, flow, "from")
            from[source_at] = end_from_json(source);
        items[flow_at] = (cf_code_flow){end_from_json(json_object_get(flow, "to")), from,
                                        cf_stored_length(flow, "from")};
    }
    return cf_arena_copy(arena, &(cf_flows){items, count}, sizeof(cf_flows));
}

const cf_flows *cf_flows_copy(const cf_flows *self, cf_arena *arena)
{
    if (!self)
        return NULL;
    cf_code_flow *items = cf_arena_copy(arena, self->items, self->count * sizeof *items);
    for (cf_code_flow *at = items; at < items + self->count; at++)
        at->from = cf_arena_copy(arena, at->from, at->from_count * sizeof *at->from);
    return cf_arena_copy(arena, &(cf_flows){items, self->count}, sizeof(cf_flows));
}

bool cf_flows_write(const cf_flows *self, size_t to)
{
    for (size_t i = 0; self && i < self->count; i++)
        if (self->items[i].to.topic == to)
            return true;
    return !self;
}

bool cf_flows_carry(const cf_flows *self, size_t from, size_t to)
{
    for (size_t i = 0; self && i < self->count; i++)
        for (size_t n = 0; self->items[i].to.topic == to && n < self->items[i].from_count; n++)
            if (self->items[i].from[n].topic == from)
                return true;
    return !self;
}
