#include "runner/realtime/monitor.h"

#include <stdlib.h>

enum { FRAMES_PER_POLL = 256, EVENTS_PER_POLL = 4096 };

static uint64_t run_time(const cf_monitor *self, int64_t clock_ns)
{
    const int64_t start_ns = self->board->start_ns;
    return start_ns && clock_ns > start_ns ? (uint64_t)(clock_ns - start_ns) : 0;
}

/* ---- Losses ---- */

static void update_bus_loss(cf_monitor *self, const cf_port *port, uint64_t lost)
{
    if (!self->is_past_end[port->bus])
        self->measurement->buses[port->bus].lost = lost - self->lost_before[port->bus];
}

/* Nothing is known of a frame that the monitor missed, so it counts against every listener. */
static uint64_t frames_missed(const cf_monitor *self, const cf_ecu_spec *ecu)
{
    const cf_network *network = &self->results->scenario->network;
    uint64_t buses = ecu->receives_all ? ecu->buses : 0, lost = 0;
    for (size_t i = 0; i < network->topic_count; i++)
        if (cf_ecu_subscribes(ecu, network->topics[i]))
            buses |= CF_BIT(network->topics[i]->bus);
    for (size_t bus = 0; bus < network->bus_count; bus++)
        lost += buses & CF_BIT(bus) ? self->measurement->buses[bus].lost : 0;
    return lost;
}

/* At the end, a frame that has not come may still be in the kernel's queue. */
static void on_missing(void *context, size_t bus, const cf_ledger_entry *entry)
{
    cf_monitor *self = context;
    cf_flow *flow = cf_results_find_flow(self->results, bus, &entry->envelope.frame);
    if (self->is_closing && !self->ports.by_bus[bus]->socket.lost_receiving)
        cf_flow_tally(flow, entry->envelope.phase)->outcomes[CF_PENDING]++;
    else
        flow->lost++;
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

static void count_on_bus(cf_monitor *self, const cf_port *port, uint64_t time_ns)
{
    const cf_network *network = &self->results->scenario->network;
    const cf_bus *bus = &network->buses[port->bus];
    const uint64_t end_ns = self->board->end_ns;
    const unsigned phase =
        cf_network_phase_at(network, time_ns < end_ns || !end_ns ? time_ns : end_ns - 1);
    cf_frame_bits bits = bus->worst_stuffing ? cf_frame_count_worst_bits(&port->frame)
                                             : cf_frame_count_bits(&port->frame);
    bits.nominal += CF_INTERMISSION_BITS;
    self->results->buses[port->bus].frames++;
    self->results->buses[port->bus].busy_ns[phase] +=
        cf_bit_time_ns(cf_bit_time_make(bus->bitrate, bus->data_bitrate), bits);

    self->traced_ns = time_ns > self->traced_ns ? time_ns : self->traced_ns;
    if (self->options->trace)
        self->has_failed |=
            !cf_trace_add(self->options->trace, self->traced_ns, port->bus, &port->frame);
}

static void take_frame(cf_monitor *self, cf_port *port)
{
    port->has_frame = false;
    if (!self->board->start_ns || port->time_ns < self->board->start_ns) {
        self->lost_before[port->bus] = port->socket.lost_receiving;
        return;
    }
    const uint64_t time_ns = run_time(self, port->time_ns);
    update_bus_loss(self, port, port->socket.lost_receiving);
    self->is_past_end[port->bus] |= time_ns >= self->board->end_ns;

    cf_results *results = self->results;
    cf_ledger_entry entry;
    cf_envelope *envelope = &entry.envelope;
    const bool is_ours = cf_ledger_claim(&port->reader, &port->frame, port->time_ns, &entry);
    if (!is_ours && time_ns >= self->board->end_ns)
        return;
    if (!is_ours)
        *envelope = cf_outside_envelope(&results->scenario->network, time_ns);
    cf_flow *flow = cf_results_find_flow(results, port->bus, &port->frame);
    envelope->frame = port->frame;
    envelope->topic = flow->topic;
    const ifc_label_t label =
        cf_guard_label(&results->guard, flow->topic, &port->frame, envelope->sealed);
    flow->outside += !is_ours;
    cf_results_count_sent(results, flow, envelope, label, time_ns);
    cf_forgery *forgery = cf_results_find_forgery(results, flow, envelope->sender);
    if (forgery)
        forgery->sent++;
    if (is_ours && !has_receiver(self, flow, envelope->sender, label))
        cf_histogram_add(&cf_flow_tally(flow, envelope->phase)->latency_ns,
                         (uint64_t)(port->time_ns - entry.written_ns), 1);
    count_on_bus(self, port, time_ns);
}

/* ---- What the ECUs report ---- */

static cf_flow *flow_of(cf_monitor *self, uint64_t topic)
{
    const uint64_t key = topic - 1;
    const cf_frame frame = {.id = key & CF_EXTENDED_MAX_ID, .flags = key >> 29 & CF_FRAME_EXTENDED};
    return cf_results_find_flow(self->results, (size_t)(key >> 30), &frame);
}

static uint64_t delivery_key(const cf_flow *flow, size_t tally, size_t ecu)
{
    return ((uint64_t)flow->topic->index * CF_MAX_PHASES + tally) * CF_MAX_ECUS + ecu;
}

static void count_delivery(cf_monitor *self, size_t ecu, const cf_event *event)
{
    cf_flow *flow = flow_of(self, event->topic);
    const uint64_t key = delivery_key(flow, flow->by_phase ? event->phase : 0, ecu);
    uint64_t *count = cf_index_get(&self->deliveries, key);
    if (!count)
        cf_index_put(&self->deliveries, key, count = CF_ARENA_NEW(&self->arena, uint64_t, 1));
    ++*count;
    if (event->detail)
        cf_histogram_add(&cf_flow_tally(flow, event->phase)->latency_ns, event->count, 1);
}

static const char *text_of(cf_monitor *self, const cf_event *event, size_t place)
{
    return cf_strings_keep(&self->strings, event->texts[place], SIZE_MAX);
}

static void count_refusals(cf_monitor *self, size_t ecu, const cf_event *event)
{
    if (!event->texts[0]) {
        self->results->unlisted_refusals += event->count;
        return;
    }
    const cf_refusal refusal = {
        .operation = text_of(self, event, 0),
        .topic = event->topic ? flow_of(self, event->topic)->topic : NULL,
        .from = event->from,
        .to = event->to,
        .current = event->current,
        .site = text_of(self, event, 1),
        .raised_at = text_of(self, event, 2),
        .raised_by = event->raised_by ? flow_of(self, event->raised_by)->topic : NULL,
    };
    cf_results_count_refusal(self->results, ecu, &refusal,
                             (cf_mark){event->first_ns, event->time_ns, event->count});
}

static bool note(cf_monitor *self, const cf_event *event)
{
    const cf_edr_cause cause = {.kind = (cf_edr_entry_kind)event->detail,
                                .from = event->from,
                                .to = event->to,
                                .ecu = text_of(self, event, 0),
                                .operation = text_of(self, event, 1),
                                .message = text_of(self, event, 2),
                                .site = text_of(self, event, 3)};
    return cf_recorders_note(self->options->recorders, event->time_ns, event->current, &cause);
}

static void end_ecu(cf_monitor *self, size_t ecu, cf_fate fate, const char *ending,
                    uint64_t time_ns)
{
    cf_results *results = self->results;
    if (results->ecus[ecu].fate != CF_FATE_ALIVE)
        return;
    self->measurement->ecus[ecu].lost = frames_missed(self, &results->scenario->ecus[ecu]);
    cf_results_end_ecu(results, ecu, fate, cf_arena_printf(&results->arena, "%s", ending), time_ns);
}

static void take_event(cf_monitor *self, size_t ecu, const cf_event *event)
{
    switch (event->kind) {
    case CF_EVENT_OUTCOME:
        cf_flow_tally(flow_of(self, event->topic), event->phase)->outcomes[event->detail] +=
            event->count;
        break;
    case CF_EVENT_LOST:
        flow_of(self, event->topic)->lost++;
        break;
    case CF_EVENT_DELIVERY:
    case CF_EVENT_REJECTION:
        cf_results_count_origin(self->results, flow_of(self, event->topic), event->phase,
                                event->sender, ecu, event->kind == CF_EVENT_REJECTION);
        if (event->kind == CF_EVENT_DELIVERY)
            count_delivery(self, ecu, event);
        break;
    case CF_EVENT_RELEASE:
        cf_results_count_release(self->results, event->detail,
                                 (cf_mark){event->first_ns, event->time_ns, event->count});
        break;
    case CF_EVENT_REFUSAL:
        count_refusals(self, ecu, event);
        break;
    case CF_EVENT_RECORD:
        self->has_failed |=
            !cf_recorders_add_frame(self->options->recorders, ecu, event->time_ns,
                                    flow_of(self, event->topic)->topic, &event->frame);
        break;
    case CF_EVENT_NOTE:
        self->has_failed |= !note(self, event);
        break;
    case CF_EVENT_END:
        end_ecu(self, ecu, (cf_fate)event->detail, text_of(self, event, 0), event->time_ns);
        break;
    }
}

/* Returns whether the outbox is empty. */
static bool take_events(cf_monitor *self, size_t ecu)
{
    char room[CF_EVENT_TEXTS][CF_EVENT_TEXT_SIZE];
    cf_event event;
    for (size_t i = 0; i < EVENTS_PER_POLL; i++) {
        if (!cf_outbox_take(&self->board->outboxes[ecu], &event, room))
            return true;
        take_event(self, ecu, &event);
    }
    return false;
}

/* A recorder's clock goes only as far as its ECU has come, or it would miss late frames. */
static void take_all_events(cf_monitor *self)
{
    const cf_scenario *scenario = self->results->scenario;
    uint64_t recorded_ns = CF_NEVER;
    for (size_t ecu = 0; ecu < scenario->ecu_count; ecu++) {
        if (!self->measurement->wiring.runs[ecu])
            continue;
        const uint64_t time_ns = self->board->outboxes[ecu].time_ns;
        const uint64_t reached_ns = take_events(self, ecu) ? time_ns : 0;
        if (scenario->ecus[ecu].record && self->results->ecus[ecu].fate == CF_FATE_ALIVE &&
            reached_ns < recorded_ns)
            recorded_ns = reached_ns;
    }
    if (recorded_ns != CF_NEVER)
        self->has_failed |= !cf_recorders_advance(self->options->recorders, recorded_ns);
}

/* ---- The run ---- */

/* Returns how many it took, which is less than the limit only if no more are due. */
static size_t take_frames(cf_monitor *self, int64_t now_ns)
{
    size_t count = 0;
    for (cf_port *port;
         count < FRAMES_PER_POLL && (port = cf_ports_peek(&self->ports, now_ns, 0, self->diag));
         count++) {
        if (run_time(self, port->time_ns) > self->board->stop_ns)
            return count;
        take_frame(self, port);
    }
    for (size_t i = 0; count < FRAMES_PER_POLL && i < self->ports.listening_count; i++)
        cf_ledger_expire(&self->ports.listening[i]->reader, now_ns);
    self->has_failed |= self->ports.has_failed;
    return count;
}

size_t cf_monitor_poll(cf_monitor *self, int64_t now_ns)
{
    take_all_events(self);
    return take_frames(self, now_ns);
}

bool cf_monitor_is_settled(cf_monitor *self)
{
    bool is_settled = true;
    for (size_t i = 0; i < self->ports.listening_count; i++)
        is_settled &= cf_ledger_expire(&self->ports.listening[i]->reader, 0);
    return is_settled;
}

void cf_monitor_end_ecu(cf_monitor *self, size_t ecu, cf_fate fate, const char *ending)
{
    while (!take_events(self, ecu))
        continue;
    const uint64_t now_ns = run_time(self, cf_socketcan_now_ns()), end_ns = self->board->end_ns;
    end_ecu(self, ecu, fate, ending, now_ns < end_ns ? now_ns : end_ns);
    self->has_gaps = true;
}

/* ---- The end ---- */

/* So far `delivered` is what the policy owed each ECU. It becomes what the ECU said that it got. */
static void settle_receipts(cf_monitor *self, cf_flow *flow, int64_t *owed)
{
    for (size_t t = 0; t < cf_results_tally_count(self->results, flow); t++) {
        for (size_t i = 0; i < flow->receiver_count; i++) {
            const size_t ecu = flow->receivers[i];
            cf_receipts *receipts = &flow->tallies[t].receipts[i];
            const uint64_t *got = cf_index_get(&self->deliveries, delivery_key(flow, t, ecu));
            if (!self->measurement->wiring.runs[ecu])
                *receipts = (cf_receipts){0};
            owed[ecu] +=
                (int64_t)receipts->delivered - (int64_t)(receipts->rejected + (got ? *got : 0));
            receipts->delivered = got ? *got : 0;
        }
    }
}

/* A killed process may have sent a frame that it had not counted yet, or left some in its queue. */
static void close_gap(const cf_results *results, cf_flow *flow)
{
    static const cf_outcome ends[] = {CF_SENT, CF_REFUSED, CF_DROPPED, CF_PENDING};
    const uint64_t begun =
        cf_results_outcome(results, flow, CF_WRITTEN, CF_ALL_PHASES) + flow->outside;
    uint64_t ended = flow->lost;
    for (size_t i = 0; i < CF_COUNT(ends); i++)
        ended += cf_results_outcome(results, flow, ends[i], CF_ALL_PHASES);
    if (begun > ended)
        flow->lost += begun - ended;
    else
        flow->tallies[0].outcomes[CF_WRITTEN] += ended - begun;
}

static void settle_ecus(cf_monitor *self)
{
    cf_results *results = self->results;
    int64_t *owed = CF_ARENA_NEW(&self->arena, int64_t, results->scenario->ecu_count);
    for (size_t i = 0; i < results->flow_count; i++) {
        settle_receipts(self, results->flows[i], owed);
        if (self->has_gaps)
            close_gap(results, results->flows[i]);
    }
    for (size_t ecu = 0; ecu < results->scenario->ecu_count; ecu++) {
        if (!self->measurement->wiring.runs[ecu])
            continue;
        const uint64_t missed = results->ecus[ecu].fate == CF_FATE_ALIVE
                                    ? frames_missed(self, &results->scenario->ecus[ecu])
                                    : self->measurement->ecus[ecu].lost;
        const int64_t lost = owed[ecu] + (int64_t)missed;
        self->measurement->ecus[ecu].lost = lost > 0 ? (uint64_t)lost : 0;
        self->measurement->ecus[ecu].late_ns = self->board->outboxes[ecu].late_ns;
    }
}

void cf_monitor_finish(cf_monitor *self)
{
    for (size_t ecu = 0; ecu < self->results->scenario->ecu_count; ecu++)
        while (self->measurement->wiring.runs[ecu] && !take_events(self, ecu))
            continue;
    while (!self->has_failed && take_frames(self, 0) == FRAMES_PER_POLL)
        continue;
    self->is_closing = true;
    for (size_t i = 0; i < self->ports.listening_count; i++) {
        cf_port *port = self->ports.listening[i];
        update_bus_loss(self, port,
                        port->has_frame ? port->socket.lost_receiving
                                        : cf_socketcan_lost_receiving(&port->socket));
        cf_ledger_close(&port->reader);
    }
    const uint64_t end_ns = self->board->end_ns;
    cf_recorders_finish(self->options->recorders, end_ns);
    self->results->interrupted = self->board->interrupt;
    cf_results_finish(self->results, end_ns);
    settle_ecus(self);
}

cf_status cf_monitor_open(cf_monitor *self)
{
    const cf_network *network = &self->results->scenario->network;
    for (size_t bus = 0; bus < network->bus_count; bus++) {
        const cf_socketcan_options options = cf_measurement_socket(self->results, bus);
        if (!options.interface)
            continue;
        const cf_status status = cf_ports_open(&self->ports, bus, &options, self->diag);
        if (status != CF_OK)
            return status;
        cf_port *port = self->ports.by_bus[bus];
        port->reader.ledger = &self->board->ledgers[bus];
        port->reader.bus = bus;
        port->reader.context = self;
        port->reader.on_missing = on_missing;
        self->measurement->buses[bus].is_virtual = port->socket.is_virtual;
    }
    return CF_OK;
}

void cf_monitor_free(cf_monitor *self)
{
    cf_ports_close(&self->ports);
    free(self->deliveries.slots);
    cf_strings_free(&self->strings);
    cf_arena_free(&self->arena);
}
