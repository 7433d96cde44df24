#include "runner/audit/search.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "bus/signal.h"

/* The bits of a frame that depend on the source. If `is_whole`, its very arrival may. */
typedef struct {
    bool is_whole;
    uint8_t bits[CF_FD_MAX_LENGTH];
} taint;

static const taint whole = {.is_whole = true};

/* Something of the source's that an ECU, or one of its forwards, holds at some label. */
typedef struct fact {
    size_t ecu;
    const cf_write *forward; /* or NULL */
    ifc_label_t label;
    taint taint;
    const cf_hop *hop;
    struct fact *next, *next_of_holder;
} fact;

/* What is known of how a message's payload was made, there or before a forward. */
typedef struct {
    taint checksums;
    const cf_ecu_spec *supplier;
} origin;

typedef struct {
    const cf_graph *graph;
    const cf_scenario *scenario;
    const cf_topic *target;
    taint checksums; /* in the source's message, if the source is a signal */
    bool uses_releases;
    unsigned phase;
    cf_reach *reach;
    cf_arena *arena; /* for hops */

    fact *facts, **end;
    fact **holders;        /* by ECU, then by write */
    size_t *first_writers; /* by topic, plus 1: who was followed to all its receivers this phase */
    cf_arena scratch;
} search;

/* ---- Bits ---- */

static bool touches(const taint *self, const cf_signal *signal)
{
    return self->is_whole || cf_signal_get_raw(signal, self->bits) != 0;
}

static bool is_clean(const taint *self)
{
    return !self->is_whole && !memcmp(self->bits, whole.bits, sizeof self->bits);
}

static bool covers(const taint *self, const taint *other)
{
    if (self->is_whole || other->is_whole)
        return self->is_whole;
    for (size_t i = 0; i < sizeof self->bits; i++)
        if (other->bits[i] & ~self->bits[i])
            return false;
    return true;
}

/* A multiplexer decides which of the other bits are passed on, and whether any are. */
static taint widen(taint self, const cf_topic *topic)
{
    for (size_t i = 0; !self.is_whole && i < topic->message.signal_count; i++) {
        const cf_signal *multiplexer = topic->message.signals[i].multiplexer;
        self.is_whole = multiplexer && touches(&self, multiplexer);
    }
    return self;
}

static void add_bits(taint *self, const taint *other)
{
    for (size_t i = 0; i < sizeof self->bits; i++)
        self->bits[i] |= other->bits[i];
}

static taint route(const taint *self, const cf_forward_spec *forward)
{
    if (self->is_whole || !forward->route_count)
        return *self;
    taint routed = {0};
    for (size_t i = 0; i < forward->route_count; i++)
        if (touches(self, forward->routes[i].from))
            cf_signal_set_raw(forward->routes[i].to, routed.bits, UINT64_MAX);
    return routed;
}

static taint limit(const taint *self, const cf_release *release)
{
    if (self->is_whole || !release)
        return *self;
    taint limited = {0};
    for (size_t i = 0; i < release->signal_count; i++)
        cf_signal_set_raw(release->signals[i], limited.bits,
                          cf_signal_get_raw(release->signals[i], self->bits));
    return limited;
}

/* ---- Origins: a checksum tells of all the other bits ---- */

static origin origin_of(const cf_write *write, const origin *origins)
{
    if (write->forward) {
        const origin *before = &origins[write->forward->from->index];
        return (origin){route(&before->checksums, write->forward), before->supplier};
    }
    const bool is_unseen = write->means == CF_BY_CODE || write->means == CF_BY_REPLAY;
    origin self = {.supplier = is_unseen ? write->ecu : NULL};
    for (size_t i = 0; write->send && i < write->send->varying_count; i++)
        if (write->send->varying[i].kind == CF_VARY_CHECKSUM)
            cf_signal_set_raw(write->send->varying[i].signal, self.checksums.bits, UINT64_MAX);
    return self;
}

static origin find_origin(const cf_graph *graph, const cf_topic *topic)
{
    origin *origins = cf_alloc(graph->topic_count, sizeof *origins);
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (size_t i = 0; i < graph->write_count; i++) {
            const cf_write *write = &graph->writes[i];
            const origin found = origin_of(write, origins);
            origin *known = &origins[write->topic->index];
            const bool is_news = !covers(&known->checksums, &found.checksums) ||
                                 (found.supplier && !known->supplier);
            if (!is_news || !cf_graph_live_phases(graph, write))
                continue;
            add_bits(&known->checksums, &found.checksums);
            known->supplier = known->supplier ? known->supplier : found.supplier;
            has_grown = true;
        }
    }
    const origin result = origins[topic->index];
    free(origins);
    return result;
}

/* ---- Facts ---- */

static const cf_hop *keep(search *self, const cf_hop *hop)
{
    return hop ? cf_arena_copy(self->arena, hop, sizeof *hop) : NULL;
}

static bool is_all_in(const cf_hop *hop, unsigned phase)
{
    return !hop || (hop->phase == phase && is_all_in(hop->before, phase));
}

static bool implies(const fact *self, const fact *other)
{
    return ifc_can_flow(self->label, other->label) && covers(&self->taint, &other->taint);
}

static void learn(search *self, fact news)
{
    fact **holder = &self->holders[news.forward ? self->scenario->ecu_count +
                                                      (size_t)(news.forward - self->graph->writes)
                                                : news.ecu];
    for (fact *known = *holder; known; known = known->next_of_holder) {
        if (!implies(known, &news))
            continue;
        /* A path within one phase is easier to read than one that rests on memory. */
        if (!is_all_in(known->hop, self->phase) && implies(&news, known) &&
            is_all_in(news.hop, self->phase))
            known->hop = keep(self, news.hop);
        return;
    }
    news.hop = keep(self, news.hop);
    news.next_of_holder = *holder;
    *holder = *self->end = cf_arena_copy(&self->scratch, &news, sizeof news);
    self->end = &(*holder)->next;
}

static void arrive(search *self, const cf_hop *hop, ifc_label_t label, const taint *bits)
{
    const cf_graph *graph = self->graph;
    const cf_hop **found = &self->reach->ecus[self->phase * self->scenario->ecu_count + hop->to];
    if (!*found)
        *found = keep(self, hop);
    learn(self, (fact){.ecu = hop->to, .label = label, .taint = whole, .hop = hop});
    for (size_t i = graph->first_writes[hop->to];
         i < graph->first_writes[hop->to + 1] && graph->writes[i].forward; i++)
        if (graph->writes[i].forward->from == hop->topic)
            learn(self, (fact){hop->to, &graph->writes[i], label, *bits, .hop = hop});
}

/* Most frames of a topic are alike, so later writers can add only the first as a receiver. */
static void broadcast(search *self, const cf_write *write, cf_hop hop, ifc_label_t label,
                      const taint *bits)
{
    const cf_topic *topic = write->topic;
    cf_audience audience = self->graph->audiences[topic->index];
    size_t *first = &self->first_writers[topic->index];
    const uint16_t first_writer = (uint16_t)(*first - 1);
    if (*first && label == topic->label)
        audience = (cf_audience){&first_writer,
                                 cf_ecu_subscribes(&self->scenario->ecus[first_writer], topic)};
    else if (label == topic->label && bits->is_whole && !write->ecu->principal.raw)
        *first = hop.from + 1;
    for (size_t i = 0; i < audience.count; i++) {
        hop.to = audience.ecus[i];
        if (cf_graph_delivers(self->graph, write, label, hop.to))
            arrive(self, &hop, label, bits);
    }
}

static void emit(search *self, const cf_write *write, ifc_label_t label, taint bits,
                 const cf_hop *before)
{
    const cf_graph *graph = self->graph;
    const cf_principal *writer = &write->ecu->principal;
    const cf_write_verdict verdict = cf_graph_try(graph, write, label, self->phase);
    if (verdict.refused || (verdict.release && !self->uses_releases))
        return;
    bits = widen(bits, write->topic);
    bits = limit(&bits, cf_guard_find_limit(&graph->guard, writer, write->topic, self->phase));
    if (is_clean(&bits))
        return;
    const cf_hop hop = {
        .before = before,
        .from = writer->index,
        .to = CF_NO_ECU,
        .topic = write->topic,
        .release = verdict.release,
        .is_unproved =
            cf_graph_is_unproved(graph, write) &&
            cf_guard_write(&graph->guard, writer, label, write->topic, self->phase).refused,
        .phase = self->phase,
    };
    if (write->topic == self->target && !self->reach->topic[self->phase])
        self->reach->topic[self->phase] = keep(self, &hop);
    broadcast(self, write, hop, verdict.label, &bits);
}

/* ECUs whose code can open a file, or the like, can all reach each other. */
static void escape(search *self, const fact *known)
{
    const bool *escapes = self->graph->build->escapes;
    for (size_t ecu = 0; escapes[known->ecu] && ecu < self->scenario->ecu_count; ecu++)
        if (escapes[ecu] && ecu != known->ecu)
            arrive(self, &(cf_hop){known->hop, known->ecu, ecu, .phase = self->phase}, IFC_BOTTOM,
                   &whole);
}

/* A send or a replay stands in for a real ECU, so it may pass on all that the policy lets it. */
static void spread(search *self, const fact *known)
{
    const cf_graph *graph = self->graph;
    if (known->forward) {
        emit(self, known->forward, known->label, route(&known->taint, known->forward->forward),
             known->hop);
        return;
    }
    for (size_t i = graph->first_writes[known->ecu]; i < graph->first_writes[known->ecu + 1]; i++)
        if (!graph->writes[i].forward)
            emit(self, &graph->writes[i], known->label, whole, known->hop);
    escape(self, known);
}

/* ---- Sources ---- */

static void start_at_ecu(search *self, size_t ecu)
{
    const cf_graph *graph = self->graph;
    learn(self, (fact){.ecu = ecu, .taint = whole});
    for (size_t i = graph->first_writes[ecu]; i < graph->first_writes[ecu + 1]; i++)
        if (graph->writes[i].forward)
            learn(self, (fact){ecu, &graph->writes[i], cf_write_least_label(&graph->writes[i]),
                               .taint = whole});
}

static void start_at_topic(search *self, cf_endpoint from)
{
    const cf_graph *graph = self->graph;
    taint bits = {.is_whole = !from.signal || from.signal->is_opaque};
    if (from.signal) {
        cf_signal_set_raw(from.signal, bits.bits, UINT64_MAX);
        add_bits(&bits, &self->checksums);
    }
    size_t first_writer = CF_NO_ECU, last_writer = CF_NO_ECU;
    for (size_t i = 0; i < graph->write_count; i++) {
        const cf_write *write = &graph->writes[i];
        if (write->topic != from.topic)
            continue;
        if (!write->ecu->principal.raw && cf_graph_live_phases(graph, write)) {
            last_writer = write->ecu->principal.index;
            first_writer = first_writer == CF_NO_ECU ? last_writer : first_writer;
        }
        emit(self, write, cf_write_least_label(write), bits, NULL);
    }
    /* A claim about a message must not hold just because its sender is left out of the scenario.
     * Code may write any message, but is no sender for itself. */
    const cf_audience audience = graph->audiences[from.topic->index];
    bits = widen(bits, from.topic);
    for (size_t i = 0; first_writer == last_writer && i < audience.count; i++)
        if ((first_writer == CF_NO_ECU || first_writer == audience.ecus[i]) &&
            cf_guard_admits(&graph->guard, &self->scenario->ecus[audience.ecus[i]].principal,
                            from.topic->label))
            arrive(self,
                   &(cf_hop){NULL, CF_NO_ECU, audience.ecus[i], from.topic, .phase = self->phase},
                   from.topic->label, &bits);
}

static void run(search self, cf_endpoint from)
{
    const cf_graph *graph = self.graph;
    self.end = &self.facts;
    self.holders =
        CF_ARENA_NEW(&self.scratch, fact *, self.scenario->ecu_count + graph->write_count);
    if (!from.topic)
        start_at_ecu(&self, from.ecu);
    for (self.phase = 0; self.phase < self.scenario->network.phase_count; self.phase++) {
        self.first_writers = CF_ARENA_NEW(&self.scratch, size_t, graph->topic_count);
        if (from.topic)
            start_at_topic(&self, from);
        for (const fact *known = self.facts; known; known = known->next)
            spread(&self, known);
    }
    cf_arena_free(&self.scratch);
}

cf_reach cf_search(const cf_graph *graph, cf_endpoint from, const cf_topic *topic, cf_arena *arena)
{
    const cf_scenario *scenario = graph->scenario;
    cf_reach reach = {.ecus = CF_ARENA_NEW(arena, const cf_hop *,
                                           scenario->network.phase_count * scenario->ecu_count)};
    search self = {
        .graph = graph, .scenario = scenario, .target = topic, .reach = &reach, .arena = arena};
    if (from.signal) {
        const origin found = find_origin(graph, from.topic);
        self.checksums = found.checksums;
        reach.supplier = found.supplier;
    }
    run(self, from);
    self.uses_releases = true;
    if (scenario->network.release_count)
        run(self, from);
    return reach;
}

static void add_hop(cf_text *text, const cf_hop *hop, const cf_scenario *scenario, unsigned phase)
{
    if (hop->before)
        add_hop(text, hop->before, scenario, phase);
    else if (hop->from != CF_NO_ECU)
        cf_text_printf(text, "%s", scenario->ecus[hop->from].name);
    cf_text_printf(text, "%s%s%s", hop->is_unproved ? " (unproved)" : "", text->length ? " > " : "",
                   hop->topic ? hop->topic->full_name : "(round the bus)");
    if (hop->release)
        cf_text_printf(text, " (release on line %zu)", hop->release->place.line);
    if (hop->phase != phase)
        cf_text_printf(text, " (in %s)", scenario->network.phases[hop->phase].name);
    if (hop->to != CF_NO_ECU)
        cf_text_printf(text, " > %s", scenario->ecus[hop->to].name);
}

const char *cf_hop_describe(const cf_hop *self, const cf_scenario *scenario, cf_arena *arena)
{
    cf_text text = {0};
    add_hop(&text, self, scenario, self->phase);
    const char *copy = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return copy;
}
