#include "runner/results/results.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "bus/transport/j1939.h"

#include "runner/results/fit.h"
#include "runner/results/leaks.h"

void cf_results_add_flows(cf_results *self)
{
    CF_RESERVE(self->flows, self->flow_capacity, self->classifier.topic_count + 1);
    for (; self->flow_count < self->classifier.topic_count; self->flow_count++) {
        cf_flow *flow = self->flows[self->flow_count] = CF_ARENA_NEW(&self->arena, cf_flow, 1);
        flow->topic = self->classifier.topics[self->flow_count];
        flow->by_phase = self->splits_new_flows;
        flow->tallies = CF_ARENA_NEW(&self->arena, cf_tally, cf_results_tally_count(self, flow));
        flow->is_verbatim = cf_delivery_is_verbatim(flow->topic);
    }
}

/* What one J1939 address has sent of a topic. It is counted beside the topic's own flow. */
typedef struct cf_source_flow {
    cf_watcher watcher;
    cf_results *results;
    cf_flow flow;
    uint8_t source;
    struct cf_source_flow *next;
} source_flow;

static void see_source(cf_watcher *watcher, const cf_sight *sight)
{
    source_flow *self = (source_flow *)watcher;
    if (cf_j1939_source(sight->heard->id) == self->source)
        cf_results_count_sent(self->results, &self->flow, sight->envelope, sight->heard,
                              sight->time_ns);
}

cf_flow *cf_results_flow_of_claim(const cf_results *self, const cf_expectation *claim)
{
    for (source_flow *at = self->source_flows; at && claim->has_source; at = at->next)
        if (at->flow.topic == claim->topic && at->source == claim->source)
            return &at->flow;
    return self->flows[claim->topic->index];
}

static void add_source_flow(cf_results *self, cf_flow *whole, uint8_t source)
{
    source_flow *added = CF_ARENA_NEW(&self->arena, source_flow, 1);
    *added = (source_flow){{.see = see_source},
                           self,
                           {.topic = whole->topic, .by_phase = true},
                           source,
                           self->source_flows};
    added->flow.tallies =
        CF_ARENA_NEW(&self->arena, cf_tally, cf_results_tally_count(self, &added->flow));
    cf_watcher_add(&whole->watchers, &added->watcher);
    self->source_flows = added;
}

static void free_tallies(const cf_results *self, cf_flow *flow)
{
    for (size_t t = 0; t < cf_results_tally_count(self, flow); t++)
        cf_histogram_free(&flow->tallies[t].latency_ns);
}

static void prepare_expectation(cf_results *self, const cf_expectation *expectation)
{
    cf_flow *flow = expectation->topic ? self->flows[expectation->topic->index] : NULL;
    if (flow && expectation->has_source && cf_results_flow_of_claim(self, expectation) == flow)
        add_source_flow(self, flow, expectation->source);
    self->splits_new_flows |= expectation->others && expectation->phases != CF_ALL_PHASES;
    if (flow && expectation->phases != CF_ALL_PHASES && !flow->by_phase) {
        flow->by_phase = true;
        flow->tallies = CF_ARENA_NEW(&self->arena, cf_tally, cf_results_tally_count(self, flow));
    }
}

void cf_results_init(cf_results *self, const cf_scenario *scenario, cf_mode mode, uint64_t seed)
{
    const cf_network *network = &scenario->network;
    *self = (cf_results){.scenario = scenario,
                         .mode = mode,
                         .seed = seed,
                         .guard = cf_guard_make(mode, &network->lattice)};
    self->buses = CF_ARENA_NEW(&self->arena, cf_bus_result, network->bus_count);
    self->ecus = CF_ARENA_NEW(&self->arena, cf_ecu_result, scenario->ecu_count);
    self->release_uses = CF_ARENA_NEW(&self->arena, uint64_t, network->release_count);
    self->release_timelines = CF_ARENA_NEW(&self->arena, cf_timeline, network->release_count);
    self->monitors = CF_ARENA_NEW(&self->arena, void *, scenario->expectation_count);
    self->verdicts = CF_ARENA_NEW(&self->arena, cf_verdict, scenario->expectation_count);
    cf_classifier_init(&self->classifier, network);
    cf_results_add_flows(self);
    for (size_t i = 0; i < scenario->expectation_count; i++)
        prepare_expectation(self, &scenario->expectations[i]);
}

void cf_results_free(cf_results *self)
{
    for (size_t i = 0; i < self->flow_count; i++)
        free_tallies(self, self->flows[i]);
    for (source_flow *at = self->source_flows; at; at = at->next)
        free_tallies(self, &at->flow);
    for (size_t i = 0; i < self->refusal_count; i++)
        free(self->refusals[i]->timeline.marks);
    for (size_t i = 0; self->scenario && i < self->scenario->network.release_count; i++)
        free(self->release_timelines[i].marks);
    for (size_t i = 0; self->scenario && i < self->scenario->expectation_count; i++)
        json_decref(self->verdicts[i].more);
    cf_leaks_free(self);
    json_decref(self->audit);
    json_decref(self->inputs);
    free(self->flows);
    cf_classifier_free(&self->classifier);
    free(self->refusals);
    free(self->refusals_by_hash.slots);
    cf_arena_free(&self->arena);
    *self = (cf_results){0};
}

static void find_receivers(cf_results *self, cf_flow *flow)
{
    const cf_scenario *scenario = self->scenario;
    uint16_t receivers[CF_MAX_ECUS];
    for (int with_code = 1; with_code >= 0; with_code--) {
        flow->listener_count = flow->receiver_count;
        for (size_t i = 0; i < scenario->ecu_count; i++)
            if (cf_ecu_has_code(&scenario->ecus[i]) == with_code &&
                cf_ecu_subscribes(&scenario->ecus[i], flow->topic))
                receivers[flow->receiver_count++] = (uint16_t)i;
    }
    flow->receivers =
        cf_arena_copy(&self->arena, receivers, flow->receiver_count * sizeof *receivers);
    for (size_t t = 0; t < cf_results_tally_count(self, flow); t++)
        flow->tallies[t].receipts = CF_ARENA_NEW(&self->arena, cf_receipts, flow->receiver_count);
}

static void settle_batch(cf_results *self, cf_flow *flow)
{
    for (size_t i = 0; flow->batch.frames && i < flow->receiver_count; i++) {
        const size_t ecu = flow->receivers[i];
        if (ecu == flow->batch.sender || self->ecus[ecu].fate != CF_FATE_ALIVE)
            continue;
        cf_receipts_add(&flow->batch.tally->receipts[i],
                        cf_delivery_foresee(&self->guard, &self->scenario->ecus[ecu].principal,
                                            flow->topic, flow->batch.label),
                        flow->batch.frames);
    }
    flow->batch.frames = 0;
}

static void show(const cf_flow *flow, const cf_envelope *envelope, const cf_payload *heard,
                 uint64_t now_ns)
{
    const bool is_remote = heard->flags & CF_FRAME_REMOTE;
    cf_watchers_show(flow->watchers, &(cf_sight){.topic = flow->topic,
                                                 .data = heard->data,
                                                 .length = is_remote ? 0 : heard->length,
                                                 .is_remote = is_remote,
                                                 .phase = envelope->phase,
                                                 .time_ns = now_ns,
                                                 .heard = heard,
                                                 .envelope = envelope});
}

static inline bool is_in_batch(const cf_flow *flow, const cf_tally *tally,
                               const cf_envelope *envelope, const cf_payload *heard)
{
    return flow->batch.tally == tally && flow->batch.sender == envelope->sender &&
           flow->batch.label == heard->label;
}

/* All that most frames do not need. */
__attribute__((noinline)) static void count_unusual(cf_results *self, cf_flow *flow,
                                                    const cf_envelope *envelope,
                                                    const cf_payload *heard, uint64_t now_ns)
{
    cf_tally *tally = cf_flow_tally(flow, envelope->phase);
    if (heard->length != flow->topic->message.length && heard->form == CF_FORM_FRAME)
        flow->wrong_length +=
            cf_fit_is_wrong_length(&self->scenario->network, flow->topic, &envelope->frame);
    if (!is_in_batch(flow, tally, envelope, heard)) {
        if (!flow->receivers)
            find_receivers(self, flow);
        settle_batch(self, flow);
        flow->batch.tally = tally;
        flow->batch.sender = envelope->sender;
        flow->batch.label = heard->label;
    }
    flow->batch.frames++;
    if (!self->measurement)
        cf_histogram_add(&tally->latency_ns, now_ns - envelope->written_ns, 1);
    if (flow->watchers)
        show(flow, envelope, heard, now_ns);
}

void cf_results_count_sent(cf_results *self, cf_flow *flow, const cf_envelope *envelope,
                           const cf_payload *heard, uint64_t now_ns)
{
    cf_tally *tally = cf_flow_tally(flow, envelope->phase);
    tally->outcomes[CF_SENT]++;
    if (flow->watchers || self->measurement || heard->length != flow->topic->message.length ||
        !is_in_batch(flow, tally, envelope, heard)) {
        count_unusual(self, flow, envelope, heard, now_ns);
        return;
    }
    flow->batch.frames++;
    cf_histogram_add(&tally->latency_ns, now_ns - envelope->written_ns, 1);
}

cf_forgery *cf_results_find_forgery(cf_results *self, cf_flow *flow, uint32_t sender)
{
    if (sender >= self->scenario->ecu_count || !self->scenario->ecus[sender].principal.raw)
        return NULL;
    for (cf_forgery *forgery = flow->forgeries; forgery; forgery = forgery->next)
        if (forgery->ecu == sender)
            return forgery;
    cf_forgery *forgery = CF_ARENA_NEW(&self->arena, cf_forgery, 1);
    *forgery = (cf_forgery){
        .ecu = sender,
        .receipts = CF_ARENA_NEW(&self->arena, cf_receipts, flow->receiver_count),
        .next = flow->forgeries,
    };
    return flow->forgeries = forgery;
}

void cf_results_count_origin(cf_results *self, cf_flow *flow, unsigned phase, uint32_t sender,
                             size_t ecu, bool is_rejected)
{
    if (!flow->receivers)
        find_receivers(self, flow);
    cf_forgery *forgery = cf_results_find_forgery(self, flow, sender);
    for (size_t i = 0; (forgery || is_rejected) && i < flow->receiver_count; i++) {
        if (flow->receivers[i] != ecu)
            continue;
        cf_receipts *all = &cf_flow_tally(flow, phase)->receipts[i];
        ++*(is_rejected ? &all->rejected : &all->forged);
        if (forgery)
            ++*(is_rejected ? &forgery->receipts[i].rejected : &forgery->receipts[i].forged);
    }
}

void cf_results_count_release(cf_results *self, size_t release, cf_mark when)
{
    self->release_uses[release] += when.count;
    cf_timeline_add(&self->release_timelines[release], when);
}

static void settle_all(cf_results *self)
{
    for (size_t i = 0; i < self->flow_count; i++)
        settle_batch(self, self->flows[i]);
    for (source_flow *at = self->source_flows; at; at = at->next)
        settle_batch(self, &at->flow);
}

void cf_results_end_ecu(cf_results *self, size_t ecu, cf_fate fate, const char *ending,
                        uint64_t time_ns)
{
    settle_all(self);
    self->ecus[ecu].fate = fate;
    self->ecus[ecu].ending = ending;
    self->ecus[ecu].ended_ns = time_ns;
}

void cf_results_finish(cf_results *self, uint64_t end_ns)
{
    settle_all(self);
    self->end_ns = end_ns;
}

uint64_t cf_results_outcome(const cf_results *self, const cf_flow *flow, cf_outcome outcome,
                            uint64_t phases)
{
    uint64_t sum = 0;
    for (size_t t = 0; t < cf_results_tally_count(self, flow); t++)
        sum += phases & CF_BIT(t) ? flow->tallies[t].outcomes[outcome] : 0;
    return sum;
}

cf_receipts cf_results_receipts(const cf_results *self, const cf_flow *flow, size_t place,
                                uint64_t phases)
{
    cf_receipts sum = {0};
    for (size_t t = 0; t < cf_results_tally_count(self, flow); t++) {
        if (phases & CF_BIT(t)) {
            sum.delivered += flow->tallies[t].receipts[place].delivered;
            sum.withheld += flow->tallies[t].receipts[place].withheld;
            sum.rejected += flow->tallies[t].receipts[place].rejected;
            sum.masked += flow->tallies[t].receipts[place].masked;
            sum.forged += flow->tallies[t].receipts[place].forged;
        }
    }
    return sum;
}

void cf_results_latency(const cf_results *self, const cf_flow *flow, uint64_t phases,
                        cf_histogram *into)
{
    for (size_t t = 0; t < cf_results_tally_count(self, flow); t++)
        if (phases & CF_BIT(t))
            cf_histogram_merge(into, &flow->tallies[t].latency_ns);
}

double cf_results_load(const cf_results *self, size_t bus, uint64_t phases)
{
    const cf_network *network = &self->scenario->network;
    uint64_t busy_ns = 0, all_ns = 0, from_ns = 0;
    for (size_t i = 0; i < network->phase_count && from_ns < self->end_ns; i++) {
        const uint64_t until_ns = network->phases[i].until_ns;
        if (phases & CF_BIT(i)) {
            busy_ns += self->buses[bus].busy_ns[i];
            all_ns += (until_ns < self->end_ns ? until_ns : self->end_ns) - from_ns;
        }
        from_ns = until_ns;
    }
    return all_ns ? (double)busy_ns / (double)all_ns : 0;
}

uint64_t cf_results_default_label_frames(const cf_results *self)
{
    uint64_t frames = 0;
    for (size_t i = 0; i < self->flow_count; i++)
        if (self->flows[i]->topic->has_default_label)
            frames += cf_results_outcome(self, self->flows[i], CF_SENT, CF_ALL_PHASES);
    return frames;
}
