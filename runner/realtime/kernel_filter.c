#include "runner/realtime/kernel_filter.h"

#include "runner/results/measurement.h"

bool cf_kernel_filter_passes(const cf_results *results, const cf_ecu_spec *ecu, size_t bus,
                             const cf_topic *topic)
{
    const cf_topic undeclared = {
        .index = SIZE_MAX, .bus = bus, .label = results->scenario->network.default_label};
    topic = topic ? topic : &undeclared;
    /* The bus interface follows these whatever the ECU is given, and tells groups apart itself. */
    if ((topic->is_carrier || topic->is_watched) || (results->classifier.j1939_buses & CF_BIT(bus)))
        return true;
    /* A filter sees only the identifier, and a trailer can say less than the bound. */
    const ifc_label_t least =
        topic->carries_label && results->guard.tracks ? IFC_BOTTOM : topic->label;
    return cf_ecu_subscribes(ecu, topic) &&
           cf_guard_admits(&results->guard, &ecu->principal, least);
}

cf_socketcan_options cf_kernel_filter_make(const cf_results *results, const cf_ecu_spec *ecu,
                                           size_t bus, cf_arena *arena)
{
    const cf_network *network = &results->scenario->network;
    cf_socketcan_filter *filters = CF_ARENA_NEW(arena, cf_socketcan_filter, network->topic_count);
    cf_socketcan_options options = {.interface = results->measurement->wiring.interfaces[bus],
                                    .filtered = true,
                                    .inverted = cf_kernel_filter_passes(results, ecu, bus, NULL),
                                    .filters = filters};
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_topic *topic = network->topics[i];
        if (topic->bus == bus && !topic->outer &&
            cf_kernel_filter_passes(results, ecu, bus, topic) != options.inverted)
            filters[options.filter_count++] =
                (cf_socketcan_filter){topic->message.id, topic->message.flags & CF_FRAME_EXTENDED};
    }
    return options;
}
