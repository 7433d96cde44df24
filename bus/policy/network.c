#include "bus/policy/network.h"

cf_topic *cf_topic_make_undeclared(const cf_network *network, size_t bus, uint32_t id,
                                   unsigned flags, cf_arena *arena)
{
    const char *name = cf_arena_printf(arena, "%0*X", flags & CF_FRAME_EXTENDED ? 8 : 3, id);
    cf_topic *topic = CF_ARENA_NEW(arena, cf_topic, 1);
    *topic = (cf_topic){
        .message = {.name = name, .id = id, .flags = flags & CF_FRAME_EXTENDED},
        .bus = bus,
        .full_name = network->bus_count > 1
                         ? cf_arena_printf(arena, "%s.%s", network->buses[bus].name, name)
                         : name,
        .label = network->default_label,
        .has_default_label = true,
        .undeclared = true,
    };
    return topic;
}
