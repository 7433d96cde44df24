#include "runner/engine/attempts.h"

#include <stdlib.h>

static void start_attempt(cf_engine *engine, cf_faulty_bus *bus)
{
    const uint64_t now_ns = engine->now.time_ns;
    cf_envelope lost;
    if (cf_faulty_bus_lose(bus, now_ns, &lost)) {
        cf_engine_dequeue(engine, &lost);
        cf_engine_settle(engine, &lost, CF_DROPPED);
        return;
    }
    if (!cf_faulty_bus_start(bus, now_ns))
        return;
    cf_results_count_busy(engine->results, bus->index, now_ns,
                          bus->free_ns < engine->end_ns ? bus->free_ns : engine->end_ns);
    for (size_t i = 0; i < bus->controller_count; i++)
        if (bus->controllers[i].queue.on_wire)
            cf_engine_dequeue(engine, bus->controllers[i].queue.on_wire);
}

/* Equal frames from several nodes are one on the wire, so it is delivered once. */
static void end_attempt(cf_engine *engine, cf_faulty_bus *bus)
{
    for (size_t i = 0; i < bus->controller_count; i++)
        engine->nodes[bus->controllers[i].status.ecu].misses_frame =
            bus->controllers[i].role != CF_RECEIVING;
    size_t senders = 0;
    for (size_t i = 0; i < bus->controller_count; i++) {
        const cf_envelope *envelope = bus->controllers[i].queue.on_wire;
        if (envelope && senders++)
            cf_engine_settle(engine, envelope, CF_SENT);
        else if (envelope)
            cf_engine_deliver(engine, envelope);
    }
    cf_faulty_bus_finish(bus);
}

void cf_attempts_step(cf_engine *engine, cf_faulty_bus *bus)
{
    if (bus->is_busy)
        end_attempt(engine, bus);
    else
        start_attempt(engine, bus);
}

cf_faulty_bus *cf_attempts_open(const cf_results *results, size_t index)
{
    const cf_scenario *scenario = results->scenario;
    size_t ecus[CF_MAX_ECUS], count = 0;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (cf_ecu_is_on_bus(&scenario->ecus[i], index))
            ecus[count++] = i;
    cf_faulty_bus *bus = cf_alloc(1, sizeof *bus);
    cf_faulty_bus_init(bus, &scenario->network, index, ecus, count, results->seed);
    return bus;
}

void cf_attempts_close(cf_engine *engine, cf_faulty_bus *bus)
{
    cf_bus_result *result = &engine->results->buses[bus->index];
    cf_faulty_bus_recover(bus, engine->end_ns);
    result->error_frames = bus->error_frames;
    result->controller_count = bus->controller_count;
    result->controllers =
        CF_ARENA_NEW(&engine->results->arena, cf_controller_status, bus->controller_count);
    for (size_t i = 0; i < bus->controller_count; i++)
        result->controllers[i] = bus->controllers[i].status;
    cf_faulty_bus_free(bus);
    free(bus);
}
