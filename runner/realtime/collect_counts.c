#include "runner/realtime/collect_counts.h"

enum { EVENTS_PER_POLL = 4096 };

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

static cf_flow *flow_of(cf_monitor *self, uint64_t topic)
{
    if (topic & CF_EVENT_BY_INDEX)
        return self->results->flows[topic & ~CF_EVENT_BY_INDEX];
    const uint64_t key = topic - 1;
    const cf_frame frame = {.id = key & CF_EXTENDED_MAX_ID, .flags = key >> 29 & CF_FRAME_EXTENDED};
    return cf_results_find_flow(self->results, (size_t)(key >> 30), &frame);
}

static void count_outcomes(cf_monitor *self, const cf_event *event)
{
    cf_tally *tally = cf_flow_tally(flow_of(self, event->topic), event->phase);
    tally->outcomes[event->detail] += event->count;
    cf_tally_note_wait(tally, 0, event->time_ns);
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
    return cf_intern_keep(&self->strings, event->texts[place], SIZE_MAX);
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
        count_outcomes(self, event);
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
        if (event->texts[1])
            self->results->ecus[ecu].ended_at =
                cf_arena_printf(&self->results->arena, "%s", text_of(self, event, 1));
        break;
    }
}

/* Returns whether the outbox is empty. */
static bool take_events(cf_monitor *self, size_t ecu)
{
    char room[CF_EVENT_TEXTS][CF_EVENT_TEXT_SIZE];
    cf_event event;
    for (size_t i = 0; i < EVENTS_PER_POLL; i++) {
        if (!cf_outbox_take(&self->shared->outboxes[ecu], &event, room))
            return true;
        take_event(self, ecu, &event);
    }
    return false;
}

/* A recorder's clock goes only as far as its ECU has come, or it would miss late frames. */
void cf_counts_collect(cf_monitor *self)
{
    const cf_scenario *scenario = self->results->scenario;
    uint64_t recorded_ns = CF_NEVER;
    for (size_t ecu = 0; ecu < scenario->ecu_count; ecu++) {
        if (!self->measurement->wiring.runs[ecu])
            continue;
        const uint64_t time_ns = self->shared->outboxes[ecu].time_ns;
        const uint64_t reached_ns = take_events(self, ecu) ? time_ns : 0;
        if (scenario->ecus[ecu].record && self->results->ecus[ecu].fate == CF_FATE_ALIVE &&
            reached_ns < recorded_ns)
            recorded_ns = reached_ns;
    }
    if (recorded_ns != CF_NEVER)
        self->has_failed |= !cf_recorders_advance(self->options->recorders, recorded_ns);
}

void cf_monitor_end_ecu(cf_monitor *self, size_t ecu, cf_fate fate, const char *ending)
{
    while (!take_events(self, ecu))
        continue;
    const uint64_t now_ns = cf_shared_state_time_ns(self->shared, cf_socketcan_now_ns()),
                   end_ns = self->shared->end_ns;
    end_ecu(self, ecu, fate, ending, now_ns < end_ns ? now_ns : end_ns);
    self->has_gaps = true;
}

void cf_counts_collect_last(cf_monitor *self)
{
    for (size_t ecu = 0; ecu < self->results->scenario->ecu_count; ecu++)
        while (self->measurement->wiring.runs[ecu] && !take_events(self, ecu))
            continue;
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
            receipts->masked = receipts->masked ? receipts->delivered : 0;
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

void cf_counts_settle(cf_monitor *self)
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
        self->measurement->ecus[ecu].late_ns = self->shared->outboxes[ecu].late_ns;
    }
}
