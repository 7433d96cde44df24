/* The simulation of a scenario with `faults`. It is apart so that the others pay nothing for it. */
#include "runner/engine/simulate.h"

#include <stdlib.h>

typedef struct {
    cf_engine engine;
    cf_faulty_bus *buses;
} simulation;

static void offer(void *context, const cf_envelope *envelope)
{
    simulation *self = context;
    cf_faulty_bus_offer(&self->buses[envelope->topic->bus], envelope);
}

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

/* Returns false if nothing is left to happen. At one instant, the order is that of simulate.c. */
static bool step(simulation *self)
{
    enum { ENDS, FIRES, STARTS };
    cf_engine *engine = &self->engine;
    cf_heap_entry first = {cf_engine_due_ns(engine), FIRES};
    cf_faulty_bus *bus = NULL;
    for (size_t i = 0; i < engine->network->bus_count; i++) {
        cf_faulty_bus *other = &self->buses[i];
        const cf_heap_entry event =
            other->is_busy
                ? (cf_heap_entry){other->end_ns, ENDS}
                : (cf_heap_entry){cf_faulty_bus_due_ns(other, engine->now.time_ns), STARTS};
        if (cf_heap_precedes(event, first)) {
            first = event;
            bus = other;
        }
    }
    if (first.key >= engine->end_ns + (first.tie == ENDS))
        return false;

    cf_engine_set_time(engine, first.key);
    if (!bus)
        cf_engine_fire(engine);
    else if (bus->is_busy)
        end_attempt(engine, bus);
    else
        start_attempt(engine, bus);
    return true;
}

static void run_events(simulation *self)
{
    cf_engine *engine = &self->engine;
    cf_engine_start(engine);
    for (unsigned events = 1; !engine->has_failed && !*engine->options.interrupt; events++) {
        if (!step(self))
            return;
        if (events % CF_EVENTS_PER_CHECK == 0)
            cf_engine_report_progress(engine);
    }
    engine->end_ns = engine->now.time_ns;
}

static void open_bus(cf_faulty_bus *bus, const cf_results *results, size_t index)
{
    const cf_scenario *scenario = results->scenario;
    size_t ecus[CF_MAX_ECUS], count = 0;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (cf_ecu_is_on_bus(&scenario->ecus[i], index))
            ecus[count++] = i;
    cf_faulty_bus_init(bus, &scenario->network, index, ecus, count, results->seed);
}

static void close_bus(cf_engine *engine, cf_faulty_bus *bus)
{
    cf_bus_result *result = &engine->results->buses[bus->index];
    cf_faulty_bus_recover(bus, engine->end_ns);
    result->error_frames = bus->error_frames;
    result->controller_count = bus->controller_count;
    result->controllers =
        CF_ARENA_NEW(&engine->results->arena, cf_controller_status, bus->controller_count);
    for (size_t i = 0; i < bus->controller_count; i++) {
        result->controllers[i] = bus->controllers[i].status;
        cf_simulation_abandon(engine, &bus->controllers[i].queue);
    }
    cf_faulty_bus_free(bus);
}

cf_status cf_simulate_faults(cf_results *results, const cf_engine_options *options, cf_diag *diag)
{
    const size_t count = results->scenario->network.bus_count;
    simulation self = {.buses = cf_alloc(count, sizeof *self.buses)};
    for (size_t i = 0; i < count; i++)
        open_bus(&self.buses[i], results, i);

    const cf_status status =
        cf_engine_open(&self.engine, results, options, (cf_driver){&self, offer}, diag);
    if (status == CF_OK)
        run_events(&self);
    for (size_t i = 0; i < count; i++)
        close_bus(&self.engine, &self.buses[i]);
    const cf_status closed = cf_engine_close(&self.engine);
    free(self.buses);
    return status == CF_OK ? closed : status;
}
