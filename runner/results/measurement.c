#include "runner/results/measurement.h"

#include <string.h>

static bool needs_fd(const cf_network *network, size_t bus)
{
    for (size_t i = 0; i < network->topic_count; i++)
        if (network->topics[i]->bus == bus && (network->topics[i]->message.flags & CF_FRAME_FD))
            return true;
    return network->buses[bus].data_bitrate;
}

cf_socketcan_options cf_measurement_socket(const cf_results *results, size_t bus)
{
    return (cf_socketcan_options){.interface = results->measurement->wiring.interfaces[bus],
                                  .needs_fd = needs_fd(&results->scenario->network, bus)};
}

bool cf_measurement_has_losses(const cf_results *results)
{
    uint64_t lost = 0;
    for (size_t i = 0; i < results->scenario->network.bus_count; i++)
        lost |= results->measurement->buses[i].lost;
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        lost |= results->measurement->ecus[i].lost;
    for (size_t i = 0; i < results->flow_count; i++)
        lost |= results->flows[i]->lost;
    return lost;
}

const char *cf_measurement_method(const cf_measurement *self)
{
    if (!self->guest)
        return "measured";
    return strcmp(self->guest, "uml") ? "measured in a QEMU guest"
                                      : "measured in a User-Mode Linux guest";
}
