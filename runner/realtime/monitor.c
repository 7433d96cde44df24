#include "runner/realtime/monitor.h"

#include <stdlib.h>

#include "runner/realtime/collect_counts.h"
#include "runner/results/transfers.h"

enum { FRAMES_PER_POLL = 256 };

/* ---- Losses ---- */

static void update_bus_loss(cf_monitor *self, const cf_bus_socket *port, uint64_t lost)
{
    if (!self->is_past_end[port->bus])
        self->measurement->buses[port->bus].lost = lost - self->lost_before[port->bus];
}

/* At the end, a frame that has not come may still be in the kernel's queue. */
static void on_missing(void *context, size_t bus, const cf_sent_frame *entry)
{
    cf_monitor *self = context;
    if (self->is_closing && entry->envelope.maker != CF_MADE_WHOLE)
        return;
    cf_flow *flow = cf_results_find_flow(self->results, bus, &entry->envelope.frame);
    if (!self->is_closing || self->sockets.by_bus[bus]->socket.lost_receiving) {
        flow->lost++;
        return;
    }
    cf_tally *tally = cf_flow_tally(flow, entry->envelope.phase);
    tally->outcomes[CF_PENDING]++;
    cf_tally_note_wait(tally, entry->envelope.written_ns, self->shared->end_ns);
}

/* ---- Frames ---- */

static bool has_receiver(const cf_monitor *self, const cf_flow *flow, uint32_t sender,
                         ifc_label_t label)
{
    const cf_results *results = self->results;
    for (size_t i = 0; i < flow->receiver_count; i++) {
        const size_t ecu = flow->receivers[i];
        if (ecu != sender && self->measurement->wiring.runs[ecu] &&
            results->ecus[ecu].fate == CF_FATE_ALIVE &&
            cf_guard_admits(&results->guard, &results->scenario->ecus[ecu].principal, label))
            return true;
    }
    return false;
}

static void count_on_bus(cf_monitor *self, const cf_bus_socket *port, uint64_t time_ns)
{
    const cf_network *network = &self->results->scenario->network;
    const cf_bus *bus = &network->buses[port->bus];
    const uint64_t end_ns = self->shared->end_ns;
    const unsigned phase =
        cf_network_phase_at(network, time_ns < end_ns || !end_ns ? time_ns : end_ns - 1);
    cf_frame_bits bits = cf_frame_count_bus_bits(&port->frame, bus->worst_stuffing);
    bits.nominal += CF_INTERMISSION_BITS;
    self->results->buses[port->bus].frames++;
    self->results->buses[port->bus].busy_ns[phase] +=
        cf_bit_time_ns(cf_bit_time_make(bus->bitrate, bus->data_bitrate), bits);

    self->traced_ns = time_ns > self->traced_ns ? time_ns : self->traced_ns;
    if (self->options->trace)
        self->has_failed |=
            !cf_trace_add(self->options->trace, self->traced_ns, port->bus, &port->frame);
}

/* `latency_ns` is negative if it is not known. */
static void count_payload(cf_monitor *self, const cf_envelope *envelope, const cf_payload *heard,
                          uint64_t time_ns, int64_t latency_ns)
{
    cf_flow *flow = cf_results_flow(self->results, heard->topic);
    cf_results_count_sent(self->results, flow, envelope, heard, time_ns);
    cf_forgery *forgery = cf_results_find_forgery(self->results, flow, envelope->sender);
    if (forgery)
        forgery->sent++;
    if (latency_ns >= 0 && !has_receiver(self, flow, envelope->sender, heard->label))
        cf_histogram_add(&cf_flow_tally(flow, envelope->phase)->latency_ns, (uint64_t)latency_ns,
                         1);
}

static void take_frame(cf_monitor *self, cf_bus_socket *port)
{
    port->has_frame = false;
    if (!self->shared->start_ns || port->time_ns < self->shared->start_ns) {
        self->lost_before[port->bus] = port->socket.lost_receiving;
        return;
    }
    const uint64_t time_ns = cf_shared_state_time_ns(self->shared, port->time_ns);
    update_bus_loss(self, port, port->socket.lost_receiving);
    self->is_past_end[port->bus] |= time_ns >= self->shared->end_ns;

    cf_results *results = self->results;
    cf_sent_frame entry;
    cf_envelope *envelope = &entry.envelope;
    const bool is_ours = cf_sent_frames_claim(&port->reader, &port->frame, port->time_ns, &entry);
    if (!is_ours && time_ns >= self->shared->end_ns)
        return;
    if (!is_ours)
        *envelope = cf_outside_envelope(&results->scenario->network, time_ns);
    cf_flow *flow = cf_results_find_flow(results, port->bus, &port->frame);
    envelope->frame = port->frame;
    envelope->topic = flow->topic;
    const cf_origin origin = cf_envelope_origin(envelope);
    const int64_t latency_ns = is_ours ? port->time_ns - entry.written_ns : -1;
    if (!flow->topic->is_carrier ||
        !cf_tracker_hear(&self->tracker, flow->topic, &port->frame, &origin, time_ns).role) {
        const cf_payload heard =
            cf_guard_unseal(&results->guard, flow->topic, &port->frame, envelope->sealed);
        flow->outside += !is_ours;
        count_payload(self, envelope, &heard, time_ns, latency_ns);
    }
    cf_payload whole;
    for (const cf_transfer *transfer; (transfer = cf_tracker_take_whole(&self->tracker, &whole));) {
        const cf_envelope first = cf_transfer_envelope(transfer);
        cf_results_count_transfer(results, transfer);
        count_payload(self, &first, &whole, time_ns, latency_ns);
    }
    count_on_bus(self, port, time_ns);
}

/* ---- The run ---- */

/* Returns how many it took, which is less than the limit only if no more are due. */
static size_t take_frames(cf_monitor *self, int64_t now_ns)
{
    size_t count = 0;
    for (cf_bus_socket *port;
         count < FRAMES_PER_POLL && (port = cf_sockets_peek(&self->sockets, now_ns, 0, self->diag));
         count++) {
        if (cf_shared_state_time_ns(self->shared, port->time_ns) > self->shared->stop_ns)
            return count;
        take_frame(self, port);
    }
    for (size_t i = 0; count < FRAMES_PER_POLL && i < self->sockets.listening_count; i++)
        cf_sent_frames_expire(&self->sockets.listening[i]->reader, now_ns);
    self->has_failed |= self->sockets.has_failed;
    return count;
}

size_t cf_monitor_poll(cf_monitor *self, int64_t now_ns)
{
    cf_counts_collect(self);
    return take_frames(self, now_ns);
}

bool cf_monitor_is_settled(cf_monitor *self)
{
    bool is_settled = true;
    for (size_t i = 0; i < self->sockets.listening_count; i++)
        is_settled &= cf_sent_frames_expire(&self->sockets.listening[i]->reader, 0);
    return is_settled;
}

/* The ECUs that run here share the interface's one controller, and so its fate. */
static void note_errors(cf_monitor *self, const cf_bus_socket *port)
{
    const cf_scenario *scenario = self->results->scenario;
    cf_bus_result *bus = &self->results->buses[port->bus];
    cf_controller_status status = port->socket.controller;
    bus->error_frames = port->socket.error_frames;
    if (!bus->error_frames && !status.bus_offs && status.state == CF_ERROR_ACTIVE)
        return;
    status.first_bus_off_ns =
        cf_shared_state_time_ns(self->shared, (int64_t)status.first_bus_off_ns);
    bus->controllers =
        CF_ARENA_NEW(&self->results->arena, cf_controller_status, scenario->ecu_count);
    for (status.ecu = 0; status.ecu < scenario->ecu_count; status.ecu++)
        if (self->measurement->wiring.runs[status.ecu] &&
            cf_ecu_is_on_bus(&scenario->ecus[status.ecu], port->bus))
            bus->controllers[bus->controller_count++] = status;
}

void cf_monitor_finish(cf_monitor *self)
{
    cf_counts_collect_last(self);
    while (!self->has_failed && take_frames(self, 0) == FRAMES_PER_POLL)
        continue;
    self->is_closing = true;
    for (size_t i = 0; i < self->sockets.listening_count; i++) {
        cf_bus_socket *port = self->sockets.listening[i];
        update_bus_loss(self, port,
                        port->has_frame ? port->socket.lost_receiving
                                        : cf_socketcan_lost_receiving(&port->socket));
        cf_sent_frames_close(&port->reader);
        note_errors(self, port);
    }
    const uint64_t end_ns = self->shared->end_ns;
    cf_recorders_finish(self->options->recorders, end_ns);
    self->results->interrupted = self->shared->interrupt || self->measurement->is_cut_short;
    cf_results_count_unfinished(self->results, &self->tracker, end_ns);
    cf_results_finish(self->results, end_ns);
    cf_counts_settle(self);
}

cf_status cf_monitor_open(cf_monitor *self)
{
    const cf_network *network = &self->results->scenario->network;
    self->tracker = cf_results_make_tracker(self->results);
    for (size_t bus = 0; bus < network->bus_count; bus++) {
        cf_socketcan_options options = cf_measurement_socket(self->results, bus);
        options.counts_errors = true;
        if (!options.interface)
            continue;
        const cf_status status = cf_sockets_open(&self->sockets, bus, &options, self->diag);
        if (status != CF_OK)
            return status;
        cf_bus_socket *port = self->sockets.by_bus[bus];
        port->reader.sent = &self->shared->sent_by_bus[bus];
        port->reader.bus = bus;
        port->reader.context = self;
        port->reader.on_missing = on_missing;
        self->measurement->buses[bus].is_virtual = port->socket.is_virtual;
    }
    return CF_OK;
}

void cf_monitor_free(cf_monitor *self)
{
    cf_sockets_close(&self->sockets);
    cf_tracker_free(&self->tracker);
    free(self->deliveries.slots);
    cf_intern_free(&self->strings);
    cf_arena_free(&self->arena);
}
