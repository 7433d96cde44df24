/* The start and the end of a run: loading the ECUs, setting their timers, and unloading them. */
#include "ecus/process/view/view.h"
#include "runner/engine/crowding.h"
#include "runner/engine/engine.h"

#include <stdlib.h>

#include "base/random.h"
#include "runner/engine/node.h"
#include "runner/engine/transfers.h"
#include "runner/scenario/record.h"

static void add_timer(cf_engine *self, cf_timer timer, cf_place place, uint64_t due_ns)
{
    timer.site = cf_arena_printf(&self->arena, "%s:%zu", place.file, place.line);
    if (due_ns != CF_NEVER)
        cf_agenda_add(&self->due, (cf_appointment){due_ns, self->timer_count});
    self->timers[self->timer_count++] = timer;
}

static cf_status open_replay(cf_engine *self, cf_node *node)
{
    node->replay = CF_ARENA_NEW(&self->arena, cf_replay, 1);
    const cf_status status = cf_replay_open(node->replay, self->network, node->spec, self->diag);
    if (status != CF_OK)
        return status;
    if (!cf_replay_next(node->replay))
        return cf_replay_close(node->replay);
    node->replay_is_open = true;
    node->replay_timer = (uint32_t)self->timer_count;
    self->replay_work++;
    add_timer(self, (cf_timer){.kind = CF_TIMER_REPLAY, .node = node}, node->spec->replay.place, 0);
    return CF_OK;
}

static const cf_ecu_image *add_views(cf_engine *self, const cf_ecu_image *image, size_t ecu)
{
    cf_views_options *options = CF_ARENA_NEW(&self->arena, cf_views_options, 1);
    *options =
        (cf_views_options){image, self->results->ecus[ecu].watch, self->options.build->escapes[ecu],
                           self->options.has_serial_views};
    cf_ecu_image *watched = CF_ARENA_NEW(&self->arena, cf_ecu_image, 1);
    *watched = (cf_ecu_image){.backend = &cf_view_backend, .context = options};
    return watched;
}

static cf_status open_code(cf_engine *self, cf_node *node)
{
    const cf_ecu_spec *spec = node->spec;
    cf_ecu_setting setting = {
        .network = self->network,
        .spec = spec,
        .guard =
            spec->principal.raw ? cf_guard_make(CF_MODE_OFF, self->guard.lattice) : self->guard,
        .port = cf_node_port(node),
        .seed = self->results->seed,
        .programs = &self->programs,
    };
    if (spec->code.tick_ns)
        add_timer(self, (cf_timer){.kind = CF_TIMER_TICK, .node = node}, spec->place, 0);
    /* The last of the node's timers, so that none that is firing loses its first place to it. */
    node->wake_timer = (uint32_t)self->timer_count;
    node->wake_ns = node->wake_timer_ns = CF_NEVER;
    add_timer(self, (cf_timer){.kind = CF_TIMER_WAKE, .node = node}, spec->place, CF_NEVER);
    const cf_ecu_image *image = &self->options.build->images[spec->principal.index];
    if (image->backend->sent)
        cf_send_lines_open(node, &setting.port);
    self->replay_work += spec->program.is_command;
    if (self->results->ecus[spec->principal.index].has_views)
        image = add_views(self, image, spec->principal.index);
    return image->backend->load(&node->code, image, &setting, self->diag);
}

/* `number` counts the ECU's sends, and then its replies. */
static cf_sender make_sender(const cf_node *node, const cf_send_spec *send, size_t number)
{
    const uint64_t stream = (uint64_t)(number + 1) * CF_MAX_ECUS + node->spec->principal.index;
    return (cf_sender){send, 0, cf_random_stream(node->engine->results->seed, stream)};
}

/* The server takes the replier's place, and its random numbers. */
static void open_server(const cf_node *node, cf_gateway *gateway)
{
    cf_engine *self = node->engine;
    const cf_uds_spec *spec = gateway->spec->server;
    const char *directory = self->results->recorder_directory;
    gateway->server = CF_ARENA_NEW(&self->arena, cf_uds_server, 1);
    *gateway->server = (cf_uds_server){.spec = spec, .random = gateway->replier.random};
    gateway->server_label =
        cf_topic_bound_within(gateway->spec->from, node->spec->principal.clearance);
    gateway->replier.spec = NULL;
    if (spec->recorder && directory) {
        gateway->server->records_path =
            cf_arena_printf(&self->arena, "%s/%s.edr", directory, spec->recorder->name);
        gateway->server->records_key = &spec->recorder->record->key;
    } else if (spec->recorder) {
        cf_diag_warn(self->diag, gateway->spec->place,
                     "'%s' keeps no file in this run, so its crash records are empty; add --out",
                     spec->recorder->name);
    }
}

static cf_status open_node(cf_engine *self, cf_node *node, const cf_ecu_spec *spec)
{
    *node = (cf_node){.engine = self,
                      .spec = spec,
                      .is_alive = !self->options.only || self->options.only == spec};
    if (!node->is_alive)
        return CF_OK;
    cf_watch *watch = self->results->ecus[spec->principal.index].watch;
    if (watch)
        node->crowding =
            cf_arena_copy(&self->arena, &(cf_crowding){.watch = watch}, sizeof(cf_crowding));
    for (size_t i = 0; i < spec->send_count; i++) {
        const cf_send_spec *send = &spec->sends[i];
        add_timer(
            self,
            (cf_timer){.kind = CF_TIMER_SEND, .node = node, .sender = make_sender(node, send, i)},
            send->place, cf_send_due(send, self->network, 0));
    }
    node->forward_timer = (uint32_t)self->timer_count;
    for (size_t i = 0; i < spec->forward_count; i++) {
        cf_gateway *gateway = CF_ARENA_NEW(&self->arena, cf_gateway, 1);
        gateway->spec = &spec->forwards[i];
        gateway->replier = make_sender(node, gateway->spec->reply, spec->send_count + i);
        if (gateway->spec->server)
            open_server(node, gateway);
        add_timer(self, (cf_timer){.kind = CF_TIMER_FORWARD, .node = node, .gateway = gateway},
                  gateway->spec->place, CF_NEVER);
    }
    const cf_status status = spec->replay.path ? open_replay(self, node) : CF_OK;
    return status == CF_OK && cf_ecu_has_code(spec) ? open_code(self, node) : status;
}

/* Two receivers of a frame can fare differently with gateways, authentication, raw nodes or
 * faults. */
static bool needs_single_delivery(const cf_scenario *scenario)
{
    bool is_needed = scenario->network.fault_count;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        is_needed |= scenario->ecus[i].forward_count || scenario->ecus[i].principal.raw;
    for (size_t i = 0; i < scenario->network.topic_count; i++)
        is_needed |= scenario->network.topics[i]->secoc != NULL;
    return is_needed;
}

cf_status cf_engine_open(cf_engine *self, cf_results *results, const cf_engine_options *options,
                         cf_driver driver, cf_diag *diag)
{
    const cf_scenario *scenario = results->scenario;
    *self = (cf_engine){.results = results,
                        .network = &scenario->network,
                        .guard = results->guard,
                        .options = *options,
                        .driver = driver,
                        .diag = diag,
                        .end_ns = scenario->duration_ns,
                        .programs = {.epoch_ns = (uint64_t)scenario->start_time_us * 1000,
                                     .is_paced = options->pace > 0,
                                     .interrupt = options->interrupt},
                        .delivers_singly = options->only || needs_single_delivery(scenario)};
    self->room = cf_arena_alloc(&self->arena, CF_MAX_PAYLOAD, 1);
    self->freshness = CF_ARENA_NEW(&self->arena, uint64_t, scenario->network.topic_count);
    cf_gates_init(&self->gates, self->network, &self->arena);
    size_t timers = 1;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        timers += scenario->ecus[i].send_count + scenario->ecus[i].forward_count + 3;
    self->timers = CF_ARENA_NEW(&self->arena, cf_timer, timers);
    self->due.followers = CF_ARENA_NEW(&self->arena, cf_appointment, timers);
    self->nodes = CF_ARENA_NEW(&self->arena, cf_node, scenario->ecu_count);

    /* The last number, so that no timer that is firing loses its first place to it. */
    cf_transfers_open(self, (uint32_t)timers - 1);
    self->timers[timers - 1] =
        (cf_timer){.kind = CF_TIMER_TRANSPORTS, .node = &self->transports.owner};

    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < scenario->ecu_count; i++)
        status = open_node(self, &self->nodes[i], &scenario->ecus[i]);
    if (self->end_ns == CF_NEVER && !self->replay_work)
        self->end_ns = 0;
    self->has_failed = status != CF_OK;
    return status;
}

void cf_engine_start(cf_engine *self)
{
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++) {
        cf_node *node = &self->nodes[i];
        if (node->code && (node->code->backend->fate(node->code) != CF_FATE_ALIVE ||
                           !node->code->backend->start(node->code, self->now)))
            cf_node_end_dead_code(node);
    }
}

cf_status cf_engine_close(cf_engine *self)
{
    cf_status status = CF_OK;
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++) {
        cf_node *node = &self->nodes[i];
        while (node->replay_is_open && node->replay->due_ns < self->end_ns && !self->has_failed &&
               !*self->options.interrupt)
            cf_node_abandon_replayed(node);
        const cf_status closed = node->replay ? cf_replay_close(node->replay) : CF_OK;
        status = status == CF_OK ? closed : status;
        if (node->code && !self->has_failed)
            cf_views_finish(node->code,
                            self->end_ns == CF_NEVER ? self->now.time_ns : self->end_ns);
        if (node->crowding)
            free(node->crowding->kinds);
    }
    cf_send_lines_close(self);
    cf_transfers_close(self);
    /* The journals hold strings of the ECUs' code. */
    cf_recorders_finish(self->options.recorders, self->end_ns == CF_NEVER || self->has_failed
                                                     ? self->now.time_ns
                                                     : self->end_ns);
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++)
        if (self->nodes[i].code)
            self->nodes[i].code->backend->unload(self->nodes[i].code);
    self->results->interrupted = *self->options.interrupt;
    cf_results_finish(self->results, self->end_ns);
    for (size_t i = 0; i < self->timer_count; i++)
        if (self->timers[i].kind == CF_TIMER_FORWARD)
            cf_gateway_free(self->timers[i].gateway);
    free(self->due.heap.entries);
    cf_arena_free(&self->arena);
    return status;
}
