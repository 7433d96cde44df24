#include "runner/audit/graph.h"

#include <stdlib.h>

#include "bus/drivers/faults.h"
#include "bus/policy/conditions.h"
#include "ecus/behaviours/forward.h"
#include "ecus/behaviours/replay.h"
#include "ecus/behaviours/send.h"
#include "runner/audit/habits.h"

static void list_topics(cf_graph *self)
{
    const cf_network *network = &self->scenario->network;
    self->topics = CF_ARENA_NEW(&self->arena, const cf_topic *, self->topic_count);
    for (size_t i = 0; i < network->topic_count; i++)
        self->topics[i] = network->topics[i];
    for (size_t bus = 0; bus < network->bus_count; bus++) {
        cf_topic *others = cf_topic_make_undeclared(network, bus, 0, 0, &self->arena);
        others->index = network->topic_count + bus;
        others->message.name = "(undeclared)";
        others->full_name =
            cf_arena_printf(&self->arena, "%s.%s", network->buses[bus].name, others->message.name);
        self->topics[others->index] = others;
    }
}

static bool forwards_pieces_of(const cf_ecu_spec *ecu, const cf_topic *carrier)
{
    for (size_t i = 0; i < ecu->forward_count; i++)
        if (ecu->forwards[i].from == carrier)
            return cf_topic_is_bare_carrier(carrier);
    return false;
}

/* Code or a forward that receives a carrier is given the frames of all that travels or is answered
 * on it. */
static void add_hearers_of_pieces(cf_graph *self, const cf_topic *carrier)
{
    for (size_t ecu = 0; ecu < self->scenario->ecu_count; ecu++) {
        const cf_ecu_spec *spec = &self->scenario->ecus[ecu];
        const bool forwards = forwards_pieces_of(spec, carrier);
        if (!(forwards || cf_ecu_has_code(spec)) || !cf_ecu_subscribes(spec, carrier))
            continue;
        const bool hears_flow = forwards || cf_ecu_image_has_own_stack(&self->build->images[ecu]);
        for (size_t i = 0; i < self->topic_count; i++)
            if (cf_topic_travels_on(self->topics[i], carrier) ||
                (hears_flow && cf_topic_is_answered_on(self->topics[i], carrier)))
                cf_crowd_add(&self->links[i].audience, ecu);
    }
}

static void list_audiences(cf_graph *self)
{
    const cf_scenario *scenario = self->scenario;
    self->links = CF_ARENA_NEW(&self->arena, cf_topic_links, self->topic_count);
    for (size_t i = 0; i < self->topic_count; i++)
        for (size_t ecu = 0; ecu < scenario->ecu_count; ecu++)
            if (cf_ecu_subscribes(&scenario->ecus[ecu], self->topics[i]))
                cf_crowd_add(&self->links[i].audience, ecu);
    for (size_t i = 0; i < self->topic_count; i++)
        if (self->topics[i]->is_carrier)
            add_hearers_of_pieces(self, self->topics[i]);
    self->recorders = CF_ARENA_NEW(&self->arena, const cf_ecu_spec *, scenario->ecu_count);
    for (size_t ecu = 0; ecu < scenario->ecu_count; ecu++)
        if (scenario->ecus[ecu].record)
            self->recorders[self->recorder_count++] = &scenario->ecus[ecu];
}

static bool strikes(const cf_scenario *scenario, const cf_fault *fault, size_t bus)
{
    return (fault->buses & CF_BIT(bus)) &&
           (fault->ecu == CF_EVERY_ECU || cf_ecu_is_on_bus(&scenario->ecus[fault->ecu], bus));
}

/* A receiver also rejects a frame whose counter has run far ahead, as in a log, or while its sender
 * was silent. */
static bool may_miss_frames(const cf_scenario *scenario, size_t bus)
{
    const cf_network *network = &scenario->network;
    for (size_t i = 0; i < network->fault_count; i++) {
        const cf_fault *fault = &network->faults[i];
        if (strikes(scenario, fault, bus) &&
            ((fault->silent && !scenario->ecus[fault->ecu].principal.raw) ||
             fault->bit_error_rate > 0 || fault->collisions))
            return true;
    }
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (scenario->ecus[i].replay.path && cf_ecu_is_on_bus(&scenario->ecus[i], bus))
            return true;
    return false;
}

static cf_bus_links link_bus(cf_graph *self, size_t bus)
{
    cf_bus_links links = {.may_miss_frames = may_miss_frames(self->scenario, bus)};
    for (size_t ecu = 0; ecu < self->scenario->ecu_count; ecu++)
        if (cf_ecu_is_on_bus(&self->scenario->ecus[ecu], bus))
            cf_crowd_add(&links.members, ecu);
    size_t count = 0;
    for (size_t i = 0; i < self->topic_count; i++)
        count += self->topics[i]->bus == bus;
    links.topics = CF_ARENA_NEW(&self->arena, const cf_topic *, count);
    for (size_t i = 0; i < self->topic_count; i++)
        if (self->topics[i]->bus == bus)
            links.topics[links.topic_count++] = self->topics[i];
    return links;
}

static void add_write(cf_graph *self, cf_write write)
{
    CF_RESERVE(self->writes, self->write_capacity, self->write_count + 1);
    write.number = write.forward ? self->forward_count++ : 0;
    self->has_unseen_writes |= write.is_unseen;
    self->writes[self->write_count++] = write;
}

static uint64_t phases_of(const cf_network *network, const cf_send_spec *send)
{
    uint64_t phases = cf_send_is_silent(send) ? CF_ALL_PHASES : 0;
    for (size_t i = 0; i < network->phase_count; i++)
        if (cf_send_due(send, network, i ? network->phases[i - 1].until_ns : 0) <
            network->phases[i].until_ns)
            phases |= CF_BIT(i);
    return phases;
}

static const cf_forward_spec *narrow(cf_graph *self, cf_forward_spec forward, const cf_topic *from,
                                     const cf_topic *to)
{
    forward.from = from;
    forward.to = to;
    return cf_arena_copy(&self->arena, &forward, sizeof forward);
}

/* Adds the write once for each passage, and frees those. */
static void add_passages(cf_graph *self, cf_write write, cf_passages *passages)
{
    const cf_forward_spec *forward = write.forward;
    for (const cf_passage *at = passages->items; at < passages->items + passages->count; at++) {
        write.topic = at->to.topic;
        write.label = at->to.label;
        write.heard_label = at->from.label;
        if (forward)
            write.forward = forward->from == at->from.topic && forward->to == write.topic
                                ? forward
                                : narrow(self, *forward, at->from.topic, write.topic);
        if (!forward ||
            cf_guard_admits(&self->guard, &write.ecu->principal, cf_write_least_label(&write)))
            add_write(self, write);
    }
    free(passages->items);
    *passages = (cf_passages){0};
}

/* Code and logs can make any frame, so also those that belong to no transfer. */
static void add_any_payload(cf_graph *self, cf_write write)
{
    const cf_topic *topic = write.topic;
    write.label = topic->label;
    if (!topic->is_special) {
        add_write(self, write);
        return;
    }
    cf_passages names = {0}, own = {0};
    cf_passages_add_names(&names, topic);
    for (size_t i = 0; i < names.count; i++)
        if (names.items[i].to.topic == topic)
            cf_passages_add(&own, (cf_name){0}, names.items[i].to);
    if (topic->is_carrier) {
        cf_passages_add(&own, (cf_name){0}, (cf_name){topic, topic->stray_label});
        cf_passages_add(&own, (cf_name){0}, (cf_name){topic, topic->piece_bound});
    }
    free(names.items);
    add_passages(self, write, &own);
}

static void add_condition_of(cf_graph *self, const cf_release *release, const cf_topic *topic,
                             bool closes)
{
    const cf_forward_spec forward = {.phases = release->phases, .place = release->place};
    add_write(self,
              (cf_write){CF_BY_FORWARD, &self->scenario->ecus[release->ecu], release->topic,
                         narrow(self, forward, topic, release->topic), .phases = release->phases,
                         .label = release->topic->label, .is_condition = true, .closes = closes});
}

static void add_condition(cf_graph *self, const cf_release *release, const cf_topic *topic,
                          bool closes)
{
    add_condition_of(self, release, topic, closes);
    for (const cf_topic *entry = topic->entries; entry; entry = entry->next_entry)
        add_condition(self, release, entry, closes);
}

/* A transfer that is too long for an entry comes as its outer message, and can close a release. */
static void add_closer(cf_graph *self, const cf_release *release, const cf_topic *topic,
                       bool closes)
{
    const bool can_overflow = topic->outer && topic->message.length < topic->outer->message.length;
    add_condition(self, release, topic, closes);
    if (can_overflow)
        add_condition_of(self, release, topic->outer, closes);
}

/* Whoever gets a released message learns that the conditions held. */
static void list_conditions(cf_graph *self, const cf_ecu_spec *ecu)
{
    const cf_network *network = &self->scenario->network;
    for (size_t i = 0; i < network->release_count && self->guard.filters; i++) {
        const cf_release *release = &network->releases[i];
        const cf_conditions *conditions = release->conditions;
        if (!conditions || release->ecu != ecu->principal.index)
            continue;
        for (size_t k = 0; k < conditions->after.count; k++)
            add_condition(self, release, conditions->after.items[k], false);
        for (size_t k = 0; k < conditions->until.count; k++)
            add_closer(self, release, conditions->until.items[k], true);
        for (size_t k = 0; k < conditions->when_count; k++)
            add_closer(self, release, conditions->when[k].topic, false);
    }
}

/* Whether a send or forward can make pieces of the topic, or make it of pieces. */
static bool deals_in_pieces(const cf_topic *from, const cf_topic *to, const cf_topic *topic)
{
    return cf_topic_is_bare_carrier(to)
               ? topic == to || cf_topic_travels_on(topic, to)
               : from && cf_topic_is_bare_carrier(from) && cf_topic_is_within(topic, to);
}

/* Which transfer a frame is of depends on those before it, so these pass on all that the ECU has.
 */
static void list_pieces(cf_graph *self, const cf_ecu_spec *ecu)
{
    for (size_t i = 0; i < self->topic_count; i++) {
        const cf_topic *topic = self->topics[i];
        uint64_t phases = 0;
        for (size_t k = 0; k < ecu->forward_count; k++)
            if (deals_in_pieces(ecu->forwards[k].from, ecu->forwards[k].to, topic))
                phases |= ecu->forwards[k].phases;
        for (size_t k = 0; k < ecu->send_count; k++)
            if (deals_in_pieces(NULL, ecu->sends[k].topic, topic))
                phases |= phases_of(&self->scenario->network, &ecu->sends[k]);
        if (phases)
            add_any_payload(
                self, (cf_write){CF_BY_PIECES, ecu, topic, .phases = phases, .is_unseen = true});
    }
}

static void list_writes(cf_graph *self, const cf_ecu_spec *ecu, const bool *logged)
{
    cf_passages passages = {0};
    for (size_t i = 0; i < ecu->forward_count; i++) {
        const cf_forward_spec *forward = &ecu->forwards[i];
        cf_forward_add_passages(forward, &passages);
        add_passages(self,
                     (cf_write){CF_BY_FORWARD, ecu, .forward = forward, .send = forward->reply,
                                .phases = forward->phases},
                     &passages);
    }
    list_conditions(self, ecu);
    list_pieces(self, ecu);
    for (size_t i = 0; i < ecu->send_count; i++) {
        cf_send_add_names(&ecu->sends[i], &passages);
        add_passages(self,
                     (cf_write){CF_BY_SEND, ecu, .send = &ecu->sends[i],
                                .phases = phases_of(&self->scenario->network, &ecu->sends[i])},
                     &passages);
    }
    const bool *named =
        cf_ecu_has_code(ecu) ? cf_habits_of_code(self->scenario, ecu, &self->arena) : NULL;
    for (size_t i = 0; (named || ecu->replay.path) && i < self->topic_count; i++) {
        const cf_topic *topic = self->topics[i];
        if (!cf_ecu_is_on_bus(ecu, topic->bus))
            continue;
        if (named && (topic->undeclared ? self->build->images[ecu->principal.index].sends_frames
                                        : topic->message.length <= CF_FD_MAX_LENGTH ||
                                              topic->message.is_segmented))
            add_any_payload(self, (cf_write){CF_BY_CODE, ecu, topic, .phases = CF_ALL_PHASES,
                                             .is_unseen = !named[i]});
        if (cf_replay_may_send(ecu, &self->scenario->network, topic))
            add_any_payload(self, (cf_write){CF_BY_REPLAY, ecu, topic, .phases = CF_ALL_PHASES,
                                             .is_unseen = !logged[i]});
    }
}

static void link_writes(cf_graph *self)
{
    for (size_t i = self->write_count; i--;) {
        cf_write *write = &self->writes[i];
        write->next_writer = self->links[write->topic->index].writers;
        self->links[write->topic->index].writers = write;
        if (write->forward) {
            write->next_consumer = self->links[write->forward->from->index].consumers;
            self->links[write->forward->from->index].consumers = write;
        }
    }
}

void cf_graph_init(cf_graph *self, const cf_results *traffic, const cf_build *build, cf_mode mode)
{
    const cf_scenario *scenario = traffic->scenario;
    const cf_network *network = &scenario->network;
    /* A mode that needs a proof starts only if it allows what dynamic does. */
    *self = (cf_graph){
        .scenario = scenario,
        .build = build,
        .carriage = cf_carriage_new(scenario, build),
        .guard = cf_guard_make(mode == CF_MODE_OFF ? mode : CF_MODE_DYNAMIC, &network->lattice),
        .topic_count = network->topic_count + network->bus_count,
    };
    list_topics(self);
    list_audiences(self);
    self->buses = CF_ARENA_NEW(&self->arena, cf_bus_links, network->bus_count);
    for (size_t i = 0; i < network->bus_count; i++)
        self->buses[i] = link_bus(self, i);
    const bool *logged = cf_habits_of_logs(traffic, &self->arena);
    self->first_writes = CF_ARENA_NEW(&self->arena, size_t, scenario->ecu_count + 1);
    self->writes = cf_reserve(NULL, &self->write_capacity, 1, sizeof *self->writes);
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        list_writes(self, &scenario->ecus[i], logged);
        self->first_writes[i + 1] = self->write_count;
    }
    link_writes(self);
}

void cf_graph_free(cf_graph *self)
{
    if (self->carriage)
        cf_carriage_free(self->carriage);
    free(self->writes);
    cf_arena_free(&self->arena);
}

bool cf_graph_is_unproved(const cf_graph *self, const cf_write *write)
{
    return write->means == CF_BY_CODE && self->build->unproved[write->ecu->principal.index];
}

cf_write_verdict cf_graph_try(const cf_graph *self, const cf_write *write, ifc_label_t label,
                              unsigned phase)
{
    if (!(write->phases & CF_BIT(phase)))
        return (cf_write_verdict){.refused = true};
    /* Such code can keep a secret in a plain variable, and write it later at its own label. */
    if (cf_graph_is_unproved(self, write))
        label = IFC_BOTTOM;
    cf_write_verdict verdict =
        cf_guard_judge(&self->guard, &write->ecu->principal, label,
                       (cf_name){write->topic, write->label}, cf_releases_of_phase(phase));
    /* What the message may tell, a condition may tell beside what is released. */
    if (write->is_condition && verdict.refused && label && ifc_can_flow(label, write->label))
        return cf_graph_try(self, write, IFC_BOTTOM, phase);
    if (write->means == CF_BY_REPLAY && write->topic->carries_label)
        verdict.label = write->topic->label;
    return verdict;
}

uint64_t cf_graph_live_phases(const cf_graph *self, const cf_write *write)
{
    uint64_t phases = 0;
    for (unsigned i = 0; i < self->scenario->network.phase_count; i++)
        phases |= cf_graph_try(self, write, cf_write_least_label(write), i).refused ? 0 : CF_BIT(i);
    return phases;
}

bool cf_graph_has_errors(const cf_graph *self, size_t bus)
{
    const cf_network *network = &self->scenario->network;
    for (size_t i = 0; i < network->fault_count; i++) {
        const cf_fault *fault = &network->faults[i];
        if (strikes(self->scenario, fault, bus) &&
            (fault->bit_error_rate > 0 || fault->needs_ack || fault->collisions))
            return true;
    }
    return false;
}

/* Whether the scenario hands a raw node an authenticator, which could be a true one. */
static bool brings_authenticator(const cf_write *write)
{
    if (!write->send)
        return write->means == CF_BY_REPLAY;
    const cf_frame *frame = &write->send->frame;
    for (unsigned i = write->topic->message.length; i < frame->length; i++)
        if (frame->data[i])
            return true;
    return false;
}

bool cf_graph_passes_unsigned(const cf_graph *self, const cf_topic *topic, const cf_write *write)
{
    return !topic->secoc || self->buses[topic->bus].may_miss_frames ||
           (write && brings_authenticator(write));
}
