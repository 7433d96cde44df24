#include "runner/audit/search.h"

#include <stdlib.h>

#include "ecus/behaviours/uds.h"
#include "runner/audit/taint.h"
#include "runner/compile/proof.h"

/* Something of the source's that an ECU, or one of its forwards, holds at some label. */
typedef struct fact {
    size_t ecu;
    const cf_write *forward; /* or NULL */
    ifc_label_t label;
    cf_taint taint;
    const cf_hop *hop;
    const cf_topic *via; /* that brought it, to code that keeps messages apart; or NULL */
    struct fact *next, *next_of_holder;
} fact;

/* The ECUs to which a further frame of one label would bring nothing new in this phase. */
typedef struct {
    cf_crowd at_all, within_phase;
} served;

/* The ECUs that have forged all of a bus's messages in this phase. Each reaches all but itself. */
typedef struct {
    size_t count, first;
} forgers;

typedef struct {
    const cf_graph *graph;
    const cf_scenario *scenario;
    const cf_question *question;
    cf_crowd rogues; /* raw or untrusted */
    bool has_rogues;
    cf_taint signal_bits; /* if the source is a signal */
    bool uses_releases, uses_unlikely;
    cf_reach *reach;
    bool *exits_seen; /* by ECU, then by release; NULL unless a label is followed */
    cf_exit **last_exit;
    cf_arena *arena; /* for hops */

    unsigned phase;
    fact *facts, **end;
    fact **holders;  /* by ECU, then by forward */
    cf_index served; /* by label */
    forgers *forgers;
    cf_arena scratch;
} search;

/* A frame on its way to the receivers. */
typedef struct {
    cf_hop hop;
    cf_taint taint;
    bool is_authentic;
} frame;

static cf_hop step(const search *self, const cf_hop *before, size_t from, cf_way way)
{
    return (cf_hop){.before = before,
                    .from = from,
                    .to = CF_NO_ECU,
                    .way = way,
                    .phase = (uint8_t)self->phase,
                    .spans_phases =
                        before && (before->spans_phases || before->phase != self->phase)};
}

static const cf_hop *keep(search *self, const cf_hop *hop)
{
    return hop ? cf_arena_copy(self->arena, hop, sizeof *hop) : NULL;
}

/* ---- Facts ---- */

static bool is_all_in(const cf_hop *hop, unsigned phase)
{
    return !hop || (hop->phase == phase && !hop->spans_phases);
}

static bool implies(const fact *self, const fact *other)
{
    return (!self->via || self->via == other->via) && ifc_can_flow(self->label, other->label) &&
           cf_taint_covers(&self->taint, &other->taint);
}

static void learn(search *self, fact news)
{
    fact **holder =
        &self->holders[news.forward ? self->scenario->ecu_count + news.forward->number : news.ecu];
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

static void note_arrival(search *self, const cf_hop *hop)
{
    const cf_hop **found = &self->reach->ecus[self->phase * self->scenario->ecu_count + hop->to];
    if (!*found)
        *found = keep(self, hop);
}

static bool keeps_apart(const search *self, size_t ecu)
{
    return !cf_crowd_has(&self->rogues, ecu) && cf_carriage_is_known(self->graph->carriage, ecu);
}

static void arrive(search *self, const cf_hop *hop)
{
    note_arrival(self, hop);
    learn(self, (fact){.ecu = hop->to,
                       .label = hop->label,
                       .taint = CF_TAINT_WHOLE,
                       .hop = hop,
                       .via = keeps_apart(self, hop->to) ? hop->topic : NULL});
}

static bool is_followed(const search *self, ifc_label_t label)
{
    return self->exits_seen && ifc_can_flow(self->question->label, label);
}

static void note_exit(search *self, const cf_hop *hop, size_t ecu)
{
    bool *is_seen =
        &self->exits_seen[hop->release ? self->scenario->ecu_count + hop->release->index : ecu];
    if (*is_seen)
        return;
    *is_seen = true;
    cf_exit *found = CF_ARENA_NEW(self->arena, cf_exit, 1);
    found->hop = keep(self, hop);
    *self->last_exit = found;
    self->last_exit = &found->next;
}

/* ---- Deliveries ---- */

static bool is_delivered(const search *self, const frame *sent, size_t ecu)
{
    return sent->is_authentic &&
           cf_crowd_has(&self->graph->links[sent->hop.topic->index].audience, ecu) &&
           cf_guard_admits(&self->graph->guard, &self->scenario->ecus[ecu].principal,
                           sent->hop.label);
}

/* Whether the ECU gets the frame, whose hop then leads to it. */
static bool address(const search *self, frame *sent, size_t ecu)
{
    const bool is_given = is_delivered(self, sent, ecu);
    sent->hop.to = ecu;
    sent->hop.is_overheard = !is_given && cf_crowd_has(&self->rogues, ecu);
    return ecu != sent->hop.from && (is_given || sent->hop.is_overheard);
}

static void deliver(search *self, frame *sent, size_t ecu)
{
    if (!address(self, sent, ecu))
        return;
    arrive(self, &sent->hop);
    if (cf_crowd_has(&self->rogues, ecu) && is_followed(self, sent->hop.label) &&
        !sent->hop.release)
        note_exit(self, &sent->hop, ecu);
}

/* A forward has the labels of all the signals that it is given, whichever it passes on. */
static ifc_label_t signals_given(const cf_write *write)
{
    const cf_topic *from = write->forward->from;
    return from->signal_labels && !from->carries_label
               ? cf_delivery_read_label(from, write->ecu->principal.clearance)
               : IFC_BOTTOM;
}

/* With `only`, to the forwards of that ECU alone. */
static void feed_forwards(search *self, frame *sent, size_t only)
{
    for (const cf_write *write = self->graph->links[sent->hop.topic->index].consumers; write;
         write = write->next_consumer) {
        const size_t ecu = write->ecu->principal.index;
        if (only != CF_NO_ECU && only != ecu)
            continue;
        /* The bus interface sees a condition's message, whatever the ECU is given. */
        if (address(self, sent, ecu) && !write->is_condition)
            learn(self, (fact){ecu, write, ifc_join(sent->hop.label, signals_given(write)),
                               sent->taint, .hop = &sent->hop});
        else if (write->is_condition && (sent->is_authentic || write->closes))
            learn(self, (fact){ecu, write, sent->hop.label, CF_TAINT_WHOLE, .hop = &sent->hop});
    }
}

static served *served_at(search *self, ifc_label_t label)
{
    served *found = cf_index_get(&self->served, label);
    if (!found)
        cf_index_put(&self->served, label, found = CF_ARENA_NEW(&self->scratch, served, 1));
    return found;
}

/* An ECU is looked at once for each label, however many frames come its way, unless it keeps
 * them apart. */
static void broadcast(search *self, frame sent)
{
    const cf_topic *topic = sent.hop.topic;
    if (self->question->to.topic && cf_topic_is_within(topic, self->question->to.topic) &&
        !self->reach->topic[self->phase])
        self->reach->topic[self->phase] = keep(self, &sent.hop);
    const cf_crowd *audience = &self->graph->links[topic->index].audience;
    const cf_crowd *members = &self->graph->buses[topic->bus].members;
    served *done = served_at(self, sent.hop.label);
    const cf_crowd *spared = sent.hop.spans_phases ? &done->at_all : &done->within_phase;
    for (size_t word = 0; word * 64 < self->scenario->ecu_count; word++) {
        const uint64_t hearers = (sent.is_authentic ? audience->words[word] : 0) |
                                 (self->rogues.words[word] & members->words[word]);
        for (uint64_t rest = hearers & ~spared->words[word]; rest; rest &= rest - 1) {
            const size_t ecu = word * 64 + (size_t)__builtin_ctzll(rest);
            if (ecu == sent.hop.from)
                continue;
            deliver(self, &sent, ecu);
            if (keeps_apart(self, ecu))
                continue;
            cf_crowd_add(&done->at_all, ecu);
            if (!sent.hop.spans_phases)
                cf_crowd_add(&done->within_phase, ecu);
        }
    }
    feed_forwards(self, &sent, CF_NO_ECU);
}

/* A journal is read from its file, and not by the recorder's code, so the path ends there. */
static void journal(search *self, cf_hop hop, ifc_label_t label)
{
    hop.way = CF_WAY_JOURNAL;
    hop.label = ifc_join(label, self->scenario->ecus[hop.from].principal.label);
    for (size_t i = 0; self->uses_unlikely && i < self->graph->recorder_count; i++) {
        const cf_principal *recorder = &self->graph->recorders[i]->principal;
        hop.to = recorder->index;
        if (hop.to != hop.from && ifc_can_flow(hop.label, recorder->clearance))
            note_arrival(self, &hop);
    }
}

/* ---- Writes ---- */

/* Data to be written. In bits of a labeled signal it has `inner` too, which the guard does not
 * check, and which keeps it from a receiver as the frame's label does. */
typedef struct {
    ifc_label_t label, inner;
    cf_taint bits;
} cargo;

static const cargo whole = {.bits.is_whole = true};

static void emit(search *self, const cf_write *write, const cargo *load, const cf_hop *before)
{
    const ifc_label_t label = load->label;
    const cf_taint *bits = &load->bits;
    const cf_graph *graph = self->graph;
    const cf_principal *writer = &write->ecu->principal;
    if (!(write->phases & CF_BIT(self->phase)) || (write->is_unseen && !self->uses_unlikely))
        return;
    const cf_write_verdict verdict = cf_graph_try(graph, write, label, self->phase);
    if (verdict.release && !self->uses_releases)
        return;
    frame sent = {.hop = step(self, before, writer->index, CF_WAY_WRITE)};
    sent.hop.topic = write->topic;
    sent.hop.release = verdict.release;
    sent.hop.is_unseen = write->is_unseen;
    if (verdict.refused) {
        /* A stand-in keeps the policy with what it hears, and `misbehave` speaks for code. */
        if (bits->is_whole && write->means != CF_BY_CODE &&
            ((write->forward && !write->send) ||
             ((!before || write->forward) &&
              cf_graph_try(graph, write,
                           write->forward ? ifc_join(write->heard_label, signals_given(write))
                                          : IFC_BOTTOM,
                           self->phase)
                  .refused)))
            journal(self, sent.hop, label);
        return;
    }
    sent.taint = cf_taint_send(
        bits, write->topic, cf_guard_find_limit(&graph->guard, writer, write->topic, self->phase));
    if (cf_taint_is_clean(&sent.taint))
        return;
    sent.hop.label = ifc_join(verdict.label, load->inner);
    sent.hop.is_unproved =
        cf_graph_is_unproved(graph, write) &&
        cf_guard_write(&graph->guard, writer, label, write->topic, self->phase).refused;
    sent.is_authentic = !writer->raw || cf_graph_passes_unsigned(graph, write->topic, write);
    if ((verdict.release || sent.hop.is_unproved) && is_followed(self, label) &&
        !is_followed(self, sent.hop.label))
        note_exit(self, &sent.hop, writer->index);
    broadcast(self, sent);
    if (verdict.release && sent.taint.is_whole)
        journal(self, sent.hop,
                cf_guard_label_use(&graph->guard, writer,
                                   cf_graph_is_unproved(graph, write) ? IFC_BOTTOM : label,
                                   verdict.release));
}

static void forge(search *self, size_t ecu, const cf_topic *topic, bool has_key, const cargo *load,
                  const cf_hop *before)
{
    frame sent = {step(self, before, ecu, CF_WAY_FORGERY), cf_taint_send(&load->bits, topic, NULL),
                  has_key || cf_graph_passes_unsigned(self->graph, topic, NULL)};
    sent.hop.topic = topic;
    sent.hop.label = ifc_join(topic->label, load->inner);
    broadcast(self, sent);
}

/* An untrusted ECU can do all that a raw one can, and still sign the messages that are its own. */
static void forge_all(search *self, const fact *known)
{
    const cf_graph *graph = self->graph;
    const cf_ecu_spec *ecu = &self->scenario->ecus[known->ecu];
    for (size_t bus = 0; bus < self->scenario->network.bus_count; bus++) {
        forgers *earlier = &self->forgers[bus];
        if (!cf_ecu_is_on_bus(ecu, bus) || earlier->count == 2 ||
            (earlier->count && earlier->first == known->ecu))
            continue;
        *earlier = (forgers){earlier->count + 1, known->ecu};
        for (size_t i = 0; i < graph->buses[bus].topic_count; i++)
            forge(self, known->ecu, graph->buses[bus].topics[i], false, &whole, known->hop);
    }
    CF_EACH_WRITE (write, graph, known->ecu)
        if (write->topic->secoc && !ecu->principal.raw)
            forge(self, known->ecu, write->topic, true, &whole, known->hop);
}

/* What code can do besides its writes. */
static void misbehave(search *self, const fact *known)
{
    const cf_build *build = self->graph->build;
    const cf_ecu_spec *ecu = &self->scenario->ecus[known->ecu];
    cf_hop hop = step(self, known->hop, known->ecu, CF_WAY_OUTSIDE);
    for (hop.to = 0; build->escapes[known->ecu] && hop.to < self->scenario->ecu_count; hop.to++) {
        if (!build->escapes[hop.to] || hop.to == known->ecu)
            continue;
        arrive(self, &hop);
        if (is_followed(self, known->label))
            note_exit(self, &hop, known->ecu);
    }
    /* Unless it is proved, it may choose to be refused. */
    if (self->graph->guard.checks && cf_ecu_has_code(ecu) && !ecu->principal.raw &&
        (build->unproved[known->ecu] || !build->proofs[known->ecu].is_proved))
        journal(self, hop, build->unproved[known->ecu] ? IFC_BOTTOM : known->label);
}

/* A diagnostic server reads a recorder's file, as far as that flows to its reader. */
static void serve_records(search *self, const fact *known)
{
    const cf_graph *graph = self->graph;
    const cf_ecu_spec *ecu = &self->scenario->ecus[known->ecu];
    for (size_t i = 0; ecu->record && i < graph->write_count; i++) {
        const cf_write *write = &graph->writes[i];
        const cf_uds_spec *server = write->forward ? write->forward->server : NULL;
        if (!server || server->recorder != ecu || !ifc_can_flow(known->label, server->reader))
            continue;
        cf_hop hop = step(self, known->hop, known->ecu, CF_WAY_OUTSIDE);
        hop.to = write->ecu->principal.index;
        hop.label = server->reader;
        arrive(self, &hop);
    }
}

/* A send, a reply or a replay stands in for a real ECU, so it may pass on all that the policy lets
 * it. */
static void spread(search *self, const fact *known)
{
    if (known->forward) {
        const cargo routed = {known->label,
                              .bits = cf_taint_route(&known->taint, known->forward->forward)};
        emit(self, known->forward, &routed, known->hop);
        return;
    }
    CF_EACH_WRITE (write, self->graph, known->ecu) {
        if (write->forward && !write->send)
            continue;
        if (write->means == CF_BY_CODE && keeps_apart(self, known->ecu) &&
            !cf_carriage_allows(self->graph->carriage, known->ecu, known->via, write->topic))
            continue;
        const ifc_label_t least = cf_write_least_label(write);
        emit(self, write, &(cargo){ifc_join(known->label, least), .bits.is_whole = true},
             known->hop);
        /* It may fill a labeled signal of a message that is itself too low for the data. */
        if (write->topic->signal_labels && !ifc_can_flow(known->label, write->topic->label))
            emit(self, write,
                 &(cargo){least, known->label,
                          .bits = cf_taint_of_label(write->topic, known->label)},
                 known->hop);
    }
    if (self->uses_unlikely && cf_crowd_has(&self->rogues, known->ecu))
        forge_all(self, known);
    misbehave(self, known);
    serve_records(self, known);
}

/* ---- Sources ---- */

static bool has_label(const cf_topic *topic, ifc_label_t label)
{
    const cf_taint bits = cf_taint_of_label(topic, label);
    return !cf_taint_is_clean(&bits);
}

bool cf_question_starts_in(const cf_question *self, const cf_graph *graph, const cf_topic *topic)
{
    const bool exists =
        topic->index < graph->scenario->network.topic_count || graph->links[topic->index].writers;
    return (self->from.topic ? cf_topic_is_within(topic, self->from.topic)
                             : self->from.ecu == CF_NO_ECU) &&
           exists && has_label(topic, self->label);
}

bool cf_question_starts_at(const cf_question *self, const cf_ecu_spec *ecu)
{
    return !self->from.topic &&
           (self->from.ecu == CF_NO_ECU ? ifc_can_flow(self->label, ecu->principal.label)
                                        : self->from.ecu == ecu->principal.index);
}

bool cf_question_is_sent_by(const cf_question *self, const cf_graph *graph, size_t ecu)
{
    CF_EACH_WRITE (write, graph, ecu)
        if (!write->is_unseen && cf_question_starts_in(self, graph, write->topic))
            return true;
    return cf_question_starts_at(self, &graph->scenario->ecus[ecu]);
}

static void start_at_ecu(search *self, size_t ecu)
{
    const ifc_label_t label = self->question->label;
    learn(self, (fact){.ecu = ecu, .label = label, .taint = CF_TAINT_WHOLE});
    CF_EACH_WRITE (write, self->graph, ecu)
        if (write->forward && (has_label(write->forward->from, label) ||
                               ifc_can_flow(label, write->ecu->principal.label)))
            learn(self, (fact){ecu, write, ifc_join(label, cf_write_least_label(write)),
                               .taint = CF_TAINT_WHOLE});
}

/* A claim about a message must not hold just because its sender is left out of the scenario. Code
 * may write any message, but is no sender for itself. */
static void start_without_sender(search *self, const cf_topic *topic, const cargo *load,
                                 size_t only_writer)
{
    frame sent = {step(self, NULL, CF_NO_ECU, CF_WAY_WRITE),
                  cf_taint_send(&load->bits, topic, NULL), true};
    sent.hop.topic = topic;
    sent.hop.label = ifc_join(topic->label, load->inner);
    if (only_writer == CF_NO_ECU) {
        broadcast(self, sent);
    } else if (is_delivered(self, &sent, only_writer)) {
        deliver(self, &sent, only_writer);
        feed_forwards(self, &sent, only_writer);
    }
}

static cargo source_in(const search *self, const cf_topic *topic)
{
    const cf_question *question = self->question;
    const bool is_of_message = ifc_can_flow(question->label, topic->label);
    cargo load = {is_of_message ? question->label : IFC_BOTTOM,
                  is_of_message ? IFC_BOTTOM : question->label,
                  cf_taint_of_label(topic, question->label)};
    if (question->from.signal) {
        load.bits = self->signal_bits;
        load.inner = cf_taint_label(&load.bits, topic, question->from.signal);
    }
    return load;
}

static void start_at_topic(search *self, const cf_topic *topic)
{
    const cf_graph *graph = self->graph;
    const ifc_label_t label = self->question->label;
    const cargo source = source_in(self, topic);
    size_t first_writer = CF_NO_ECU, last_writer = CF_NO_ECU;
    for (const cf_write *write = graph->links[topic->index].writers; write;
         write = write->next_writer) {
        if (write->means == CF_BY_PIECES)
            continue;
        const cf_principal *writer = &write->ecu->principal;
        if (!cf_crowd_has(&self->rogues, writer->index) && cf_graph_live_phases(graph, write)) {
            last_writer = writer->index;
            first_writer = first_writer == CF_NO_ECU ? last_writer : first_writer;
        }
        cargo load = source;
        load.label = ifc_join(load.label, cf_write_least_label(write));
        emit(self, write, &load, NULL);
        /* Whoever makes it has the data, and may have a release for that. */
        if (label && write->send)
            learn(self, (fact){.ecu = writer->index, .label = label, .taint = CF_TAINT_WHOLE});
        if (self->uses_unlikely && cf_crowd_has(&self->rogues, writer->index)) {
            forge(self, writer->index, topic, !writer->raw, &source, NULL);
            learn(self, (fact){.ecu = writer->index, .label = label, .taint = CF_TAINT_WHOLE});
        }
    }
    if (first_writer == last_writer)
        start_without_sender(self, topic, &source, first_writer);
    /* Two forgers reach all that any can. */
    for (size_t ecu = 0, left = 2;
         self->has_rogues && self->uses_unlikely && left && ecu < self->scenario->ecu_count;
         ecu++) {
        if (cf_crowd_has(&self->rogues, ecu) &&
            cf_crowd_has(&graph->buses[topic->bus].members, ecu)) {
            forge(self, ecu, topic, false, &source, NULL);
            left--;
        }
    }
}

static void start_phase(search *self)
{
    const cf_question *question = self->question;
    const bool is_of_label = !question->from.topic && question->from.ecu == CF_NO_ECU;
    if (question->from.topic && cf_question_starts_in(question, self->graph, question->from.topic))
        start_at_topic(self, question->from.topic);
    for (const cf_topic *entry =
             question->from.topic && !question->from.signal ? question->from.topic->entries : NULL;
         entry; entry = entry->next_entry)
        if (cf_question_starts_in(question, self->graph, entry))
            start_at_topic(self, entry);
    const cf_topic *source = question->from.topic;
    for (size_t i = 0; source && !question->from.signal && cf_topic_is_bare_carrier(source) &&
                       i < self->graph->topic_count;
         i++) {
        const cf_topic *topic = self->graph->topics[i];
        if (topic != source && cf_topic_travels_on(topic, source) &&
            has_label(topic, question->label))
            start_at_topic(self, topic);
    }
    if (!question->from.topic && !is_of_label && !self->phase)
        start_at_ecu(self, question->from.ecu);
    for (size_t i = 0; is_of_label && i < self->scenario->ecu_count; i++) {
        if (!cf_question_starts_at(question, &self->scenario->ecus[i]))
            continue;
        cf_hop hop = step(self, NULL, CF_NO_ECU, CF_WAY_OWN);
        hop.to = i;
        note_arrival(self, &hop);
        start_at_ecu(self, i);
    }
    for (size_t i = 0; is_of_label && i < self->graph->topic_count; i++)
        if (cf_question_starts_in(question, self->graph, self->graph->topics[i]))
            start_at_topic(self, self->graph->topics[i]);
}

/* ---- Passes: each adds the arrivals that the earlier ones did not find ---- */

static void run_pass(search *self, bool uses_releases, bool uses_unlikely)
{
    const cf_network *network = &self->scenario->network;
    self->uses_releases = uses_releases;
    self->uses_unlikely = uses_unlikely;
    self->facts = NULL;
    self->end = &self->facts;
    self->holders = CF_ARENA_NEW(&self->scratch, fact *,
                                 self->scenario->ecu_count + self->graph->forward_count);
    for (self->phase = 0; self->phase < network->phase_count; self->phase++) {
        self->forgers = CF_ARENA_NEW(&self->scratch, forgers, network->bus_count);
        start_phase(self);
        for (const fact *known = self->facts; known; known = known->next)
            spread(self, known);
        free(self->served.slots);
        self->served = (cf_index){0};
    }
    cf_arena_free(&self->scratch);
}

static cf_reach run(const cf_graph *graph, const cf_question *question, bool is_choosy,
                    cf_arena *arena)
{
    const cf_scenario *scenario = graph->scenario;
    const cf_network *network = &scenario->network;
    cf_reach reach = {
        .ecus = CF_ARENA_NEW(arena, const cf_hop *, network->phase_count * scenario->ecu_count)};
    cf_exit *exits = NULL;
    search self = {graph, scenario, question, .reach = &reach, .last_exit = &exits, .arena = arena};
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        if (scenario->ecus[i].principal.raw || (question->untrusted && question->untrusted[i])) {
            cf_crowd_add(&self.rogues, i);
            self.has_rogues = true;
        }
    }
    if (question->from.signal)
        self.signal_bits =
            cf_taint_of_signal(graph, question->from.topic, question->from.signal, &reach.supplier);
    if (question->label && graph->guard.filters)
        self.exits_seen = CF_ARENA_NEW(arena, bool, scenario->ecu_count + network->release_count);

    const bool has_unlikely = self.has_rogues || graph->has_unseen_writes || graph->recorder_count;
    for (int releases = !is_choosy; releases <= (network->release_count || !is_choosy); releases++)
        for (int unlikely = !is_choosy || !has_unlikely; unlikely <= 1; unlikely++)
            run_pass(&self, releases, unlikely);
    reach.exits = exits;
    return reach;
}

cf_reach cf_search(const cf_graph *graph, const cf_question *question, cf_arena *arena)
{
    return run(graph, question, true, arena);
}

cf_reach cf_search_any(const cf_graph *graph, const cf_question *question, cf_arena *arena)
{
    return run(graph, question, false, arena);
}

bool cf_search_finds(const cf_graph *graph, const cf_question *question)
{
    cf_arena arena = {0};
    const cf_reach reach = cf_search_any(graph, question, &arena);
    const bool is_found = cf_reach_path(&reach, graph->scenario, question);
    cf_arena_free(&arena);
    return is_found;
}

const cf_hop *cf_reach_path(const cf_reach *self, const cf_scenario *scenario,
                            const cf_question *question)
{
    for (size_t i = 0; i < scenario->network.phase_count; i++) {
        const cf_hop *path = question->to.topic
                                 ? self->topic[i]
                                 : self->ecus[i * scenario->ecu_count + question->to.ecu];
        if (path && (question->phases & CF_BIT(i)))
            return path;
    }
    return NULL;
}
