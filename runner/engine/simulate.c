#include "runner/engine/simulate.h"

#include <stdlib.h>
#include <time.h>

#include "bus/drivers/socketcan.h"
#include "runner/engine/attempts.h"

/* At one instant, frames end first, then timers fire, and then the buses arbitrate. So all the
 * writes of that instant compete. */
enum { FRAME_ENDS = 0, ARBITRATES = 1 << 8, BUS_MASK = ARBITRATES - 1 };

enum { EVENTS_PER_CHECK = 1 << 12, PACED_NAP_NS = 50000000 };
#define STARVATION_NS UINT64_C(60000000000)

typedef struct {
    cf_sim_bus sim;
    bool has_event;
    uint64_t started_ns;   /* the latest frame */
    cf_faulty_bus *faulty; /* stands in for the above, if the scenario has faults */
} simulated_bus;

typedef struct {
    cf_engine engine;
    simulated_bus *buses;
    cf_heap events;       /* one for each bus that is faulty or not idle */
    uint64_t replayed_ns; /* when a replay last got a frame onto a bus, or had none waiting */
    int64_t start_ns, report_ns; /* on the wall clock, under a pace */
} simulation;

static void offer(void *context, const cf_envelope *envelope)
{
    simulation *self = context;
    const size_t index = envelope->topic->bus;
    simulated_bus *bus = &self->buses[index];
    cf_sim_offer(&bus->sim, envelope);
    if (bus->has_event)
        return;
    const uint64_t now_ns = self->engine.now.time_ns, free_ns = bus->sim.free_ns;
    bus->has_event = true;
    cf_heap_push(&self->events,
                 (cf_heap_entry){now_ns > free_ns ? now_ns : free_ns, ARBITRATES | index});
}

static cf_heap_entry next_attempt(const simulation *self, const cf_faulty_bus *bus)
{
    if (bus->is_busy)
        return (cf_heap_entry){bus->end_ns, FRAME_ENDS | bus->index};
    return (cf_heap_entry){cf_faulty_bus_due_ns(bus, self->engine.now.time_ns),
                           ARBITRATES | bus->index};
}

/* A new frame can be ready before those that wait for their controller to recover. */
static void offer_to_faulty(void *context, const cf_envelope *envelope)
{
    simulation *self = context;
    cf_faulty_bus *bus = self->buses[envelope->topic->bus].faulty;
    cf_faulty_bus_offer(bus, envelope);
    size_t at = 0;
    while ((self->events.entries[at].tie & BUS_MASK) != bus->index)
        at++;
    cf_heap_lower(&self->events, at, next_attempt(self, bus));
}

static void attempt(simulation *self, cf_faulty_bus *bus)
{
    cf_attempts_step(&self->engine, bus);
    cf_heap_replace_least(&self->events, next_attempt(self, bus));
}

/* Adds the bus's latest frame and intermission to its load, as far as they come before `end_ns`. */
static inline void count_busy_time(simulation *self, size_t index, uint64_t end_ns)
{
    const simulated_bus *bus = &self->buses[index];
    cf_results_count_busy(self->engine.results, index, bus->started_ns,
                          bus->sim.free_ns < end_ns ? bus->sim.free_ns : end_ns);
}

/* Thousands of histograms do not fit the caches, and the other buses' events hide the wait. */
static void expect_latency(const simulation *self, const cf_envelope *envelope, uint64_t end_ns)
{
    const cf_flow *flow = self->engine.results->flows[envelope->topic->index];
    cf_histogram_expect(&cf_flow_tally(flow, envelope->phase)->latency_ns,
                        end_ns - envelope->written_ns);
}

static void arbitrate(simulation *self, size_t index)
{
    simulated_bus *bus = &self->buses[index];
    count_busy_time(self, index, CF_NEVER);
    bus->started_ns = self->engine.now.time_ns;
    const uint64_t end_ns = cf_sim_start(&bus->sim, bus->started_ns);
    cf_heap_replace_least(&self->events, (cf_heap_entry){end_ns, FRAME_ENDS | index});
    if (self->events.count > 1)
        expect_latency(self, bus->sim.on_wire, end_ns);
    if (bus->sim.on_wire->replayed)
        self->replayed_ns = bus->started_ns;
    cf_engine_dequeue(&self->engine, bus->sim.on_wire);
}

/* What receivers write comes after this event, so it is still the heap's least afterwards. */
static void end_frame(simulation *self, size_t index)
{
    simulated_bus *bus = &self->buses[index];
    cf_engine_deliver(&self->engine, bus->sim.on_wire);
    cf_sim_finish(&bus->sim);
    bus->has_event = bus->sim.waiting.count;
    if (bus->has_event)
        cf_heap_replace_least(&self->events, (cf_heap_entry){bus->sim.free_ns, ARBITRATES | index});
    else
        cf_heap_pop(&self->events);
}

/* Returns false if nothing is left to happen. */
static inline bool step(simulation *self)
{
    cf_engine *engine = &self->engine;
    const cf_heap_entry timer = {cf_engine_due_ns(engine), ARBITRATES - 1};
    const bool is_timer = !self->events.count || cf_heap_precedes(timer, self->events.entries[0]);
    const cf_heap_entry event = is_timer ? timer : self->events.entries[0];
    const bool ends_frame = !is_timer && !(event.tie & ARBITRATES);
    if (event.key >= engine->end_ns + ends_frame)
        return false;

    cf_engine_set_time(engine, event.key);
    if (is_timer)
        cf_engine_fire(engine);
    else if (self->buses[event.tie & BUS_MASK].faulty)
        attempt(self, self->buses[event.tie & BUS_MASK].faulty);
    else if (ends_frame)
        end_frame(self, event.tie & BUS_MASK);
    else
        arbitrate(self, event.tie & BUS_MASK);
    return true;
}

/* A run that lasts until its log is sent would never end on a bus that is always busier. */
static cf_status check_starvation(simulation *self)
{
    const cf_engine *engine = &self->engine;
    for (size_t i = 0; engine->end_ns == CF_NEVER && i < engine->results->scenario->ecu_count;
         i++) {
        const cf_node *node = &engine->nodes[i];
        if (!node->replay_waiting)
            continue;
        if (engine->now.time_ns - self->replayed_ns < STARVATION_NS)
            return CF_OK;
        return cf_diag_error(engine->diag, node->spec->replay.place,
                             "this replay has not won the bus for a minute, so the run would never "
                             "end; lower the load, or give a 'duration'");
    }
    self->replayed_ns = engine->now.time_ns;
    return CF_OK;
}

/* Waits until the wall clock has reached the next event, or the end. False if it has not yet. */
__attribute__((noinline)) static bool keep_pace(simulation *self)
{
    cf_engine *engine = &self->engine;
    uint64_t next_ns = cf_engine_due_ns(engine);
    if (self->events.count && self->events.entries[0].key < next_ns)
        next_ns = self->events.entries[0].key;
    next_ns = next_ns < engine->end_ns ? next_ns : engine->end_ns;
    const int64_t wall_ns = cf_socketcan_now_ns();
    const double ahead_ns =
        (double)next_ns / engine->options.pace - (double)(wall_ns - self->start_ns);
    if (wall_ns >= self->report_ns) {
        self->report_ns = wall_ns + PACED_NAP_NS;
        cf_engine_report_progress(engine);
    }
    if (ahead_ns <= 0 || next_ns == CF_NEVER)
        return true;
    nanosleep(&(struct timespec){0, ahead_ns < PACED_NAP_NS ? (long)ahead_ns : PACED_NAP_NS}, NULL);
    return false;
}

static cf_status run_events(simulation *self)
{
    cf_engine *engine = &self->engine;
    cf_status status = CF_OK;
    cf_engine_start(engine);
    self->start_ns = cf_socketcan_now_ns();
    /* Under a pace there is a check before each event, which costs other runs nothing. */
    const unsigned check_mask = engine->options.pace > 0 ? 0 : EVENTS_PER_CHECK - 1;
    for (unsigned events = 0; status == CF_OK && !engine->has_failed && !*engine->options.interrupt;
         events++) {
        if (!(events & check_mask)) {
            if (check_mask)
                cf_engine_report_progress(engine);
            else if (!keep_pace(self))
                continue;
            if ((status = check_starvation(self)) != CF_OK)
                break;
        }
        if (!step(self))
            return CF_OK;
    }
    engine->end_ns = engine->now.time_ns;
    engine->has_failed |= status != CF_OK;
    return status;
}

static void abandon(cf_engine *engine, const cf_sim_bus *queue)
{
    if (queue->on_wire)
        cf_engine_abandon(engine, queue->on_wire);
    for (size_t i = 0; i < queue->waiting.count; i++)
        cf_engine_abandon(engine, cf_sim_waiting(queue, i));
}

static void open_bus(simulation *self, const cf_results *results, size_t index)
{
    const cf_network *network = &results->scenario->network;
    cf_sim_init(&self->buses[index].sim, &network->buses[index]);
    if (!network->fault_count)
        return;
    self->buses[index].faulty = cf_attempts_open(results, index);
    cf_heap_push(&self->events, next_attempt(self, self->buses[index].faulty));
}

static void close_bus(simulation *self, size_t index)
{
    simulated_bus *bus = &self->buses[index];
    count_busy_time(self, index, self->engine.end_ns);
    abandon(&self->engine, &bus->sim);
    cf_sim_free(&bus->sim);
    if (!bus->faulty)
        return;
    for (size_t i = 0; i < bus->faulty->controller_count; i++)
        abandon(&self->engine, &bus->faulty->controllers[i].queue);
    cf_attempts_close(&self->engine, bus->faulty);
}

cf_status cf_simulate(cf_results *results, const cf_engine_options *options, cf_diag *diag)
{
    const cf_network *network = &results->scenario->network;
    simulation self = {.buses = cf_alloc(network->bus_count, sizeof *self.buses)};
    for (size_t i = 0; i < network->bus_count; i++)
        open_bus(&self, results, i);

    const cf_driver driver = {&self, network->fault_count ? offer_to_faulty : offer};
    cf_status status = cf_engine_open(&self.engine, results, options, driver, diag);
    if (status == CF_OK)
        status = run_events(&self);
    for (size_t i = 0; i < network->bus_count; i++)
        close_bus(&self, i);
    const cf_status closed = cf_engine_close(&self.engine);
    free(self.buses);
    free(self.events.entries);
    return status == CF_OK ? closed : status;
}
