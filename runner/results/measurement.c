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

static bool is_written_elsewhere(const cf_results *results, const cf_topic *topic)
{
    return results->measurement->wiring.is_partial &&
           !cf_results_outcome(results, results->flows[topic->index], CF_WRITTEN, CF_ALL_PHASES);
}

static bool has_too_many_errors(const cf_results *results, const cf_expectation *expectation)
{
    const cf_bus_result *bus = &results->buses[expectation->bus];
    if (expectation->kind == CF_EXPECT_ERROR_FRAMES)
        return (double)bus->error_frames > expectation->max;
    return bus->controller_count && results->measurement->wiring.runs[expectation->ecu] &&
           (double)bus->controllers[0].bus_offs > expectation->max;
}

const char *cf_measurement_excuse(const cf_results *results, const cf_expectation *expectation)
{
    const cf_measurement *self = results->measurement;
    if (!self)
        return NULL;
    const size_t bus = expectation->topic ? expectation->topic->bus : expectation->bus;
    if (!self->wiring.interfaces[bus])
        return "its bus has no interface in this run";
    if (expectation->kind == CF_EXPECT_ERROR_FRAMES || expectation->kind == CF_EXPECT_BUS_OFFS)
        return has_too_many_errors(results, expectation)
                   ? NULL
                   : "an interface need not report every error, and reported no more than that";
    if (expectation->kind == CF_EXPECT_FORGED && self->wiring.is_partial)
        return "with --only, the sender of a frame may not be known";
    if (expectation->kind == CF_EXPECT_DELIVERED || expectation->kind == CF_EXPECT_WITHHELD ||
        expectation->kind == CF_EXPECT_REJECTED || expectation->kind == CF_EXPECT_FORGED)
        return self->wiring.runs[expectation->ecu] ? NULL : "--only leaves that ECU out";
    if (expectation->kind == CF_EXPECT_LATENCY && self->buses[bus].is_virtual)
        return "a virtual interface has no bit timing";
    const bool is_of_writer =
        expectation->kind == CF_EXPECT_LATENCY ||
        (expectation->kind == CF_EXPECT_OUTCOME && expectation->outcome != CF_SENT);
    return is_of_writer && expectation->topic && is_written_elsewhere(results, expectation->topic)
               ? "no ECU of --only wrote that message"
               : NULL;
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
