#include "runner/audit/findings.h"

#include "ecus/behaviours/forward.h"

typedef struct {
    cf_graph graph;
    const cf_network *network;
    const cf_finding *first, **end;
    cf_arena *arena;
} review;

static void add(review *self, const char *kind, cf_place place, const char *text)
{
    cf_finding *finding = CF_ARENA_NEW(self->arena, cf_finding, 1);
    *finding = (cf_finding){.kind = kind, .text = text, .place = place};
    *self->end = finding;
    self->end = &finding->next;
}

static const char *name_of(review *self, ifc_label_t label)
{
    return cf_lattice_name(&self->network->lattice, label, self->arena);
}

/* The least label that covers the ECU's own and all that it is given. */
static ifc_label_t highest_held(const review *self, const cf_ecu_spec *ecu)
{
    const ifc_label_t clearance = ecu->principal.clearance;
    ifc_label_t label = ecu->principal.label;
    for (size_t i = 0; i < self->graph.topic_count; i++) {
        const cf_topic *topic = self->graph.topics[i];
        if (cf_ecu_subscribes(ecu, topic) &&
            (topic->carries_label || ifc_can_flow(topic->label, clearance)))
            label = ifc_join(label, topic->label & clearance);
    }
    return cf_lattice_round_up(&self->network->lattice, label);
}

/* The phases in which the ECU tries to write the message from too high, and from how high. */
static uint64_t find_need(const review *self, const cf_release *release, ifc_label_t *needed)
{
    const cf_graph *graph = &self->graph;
    const cf_ecu_spec *ecu = &graph->scenario->ecus[release->ecu];
    uint64_t phases = 0;
    *needed = IFC_BOTTOM;
    CF_EACH_WRITE (write, graph, release->ecu) {
        if (write->topic != release->topic || write->is_condition ||
            !(write->phases & release->phases))
            continue;
        ifc_label_t label =
            write->means == CF_BY_CODE ? highest_held(self, ecu) : ecu->principal.label;
        if (write->forward)
            cf_forward_highest_label((cf_name){write->forward->from, write->heard_label},
                                     &ecu->principal, &label);
        if (!ecu->principal.raw && (release->lowers || !ifc_can_flow(label, write->label))) {
            phases |= write->phases & release->phases;
            *needed = cf_lattice_round_up(&self->network->lattice, ifc_join(*needed, label));
        }
    }
    return phases;
}

static void review_release(review *self, const cf_release *release)
{
    const char *subject =
        cf_arena_printf(self->arena, "the release of %s by '%s'", release->topic->full_name,
                        self->graph.scenario->ecus[release->ecu].name);
    ifc_label_t needed;
    const uint64_t phases = find_need(self, release, &needed);
    if (!phases) {
        add(self, "release_unneeded", release->place,
            cf_arena_printf(self->arena, "no write needs %s; remove it", subject));
        return;
    }
    if (needed != release->from && !release->lowers && !release->conditions &&
        ifc_can_flow(needed, release->from))
        add(self, "release_from", release->place,
            cf_arena_printf(self->arena, "%s is from '%s'; '%s' is enough", subject,
                            name_of(self, release->from), name_of(self, needed)));
    for (size_t i = 0; i < self->network->phase_count; i++)
        if (release->phases & ~phases & CF_BIT(i))
            add(self, "release_phase", release->place,
                cf_arena_printf(self->arena, "no write needs %s in phase '%s'; narrow its 'during'",
                                subject, self->network->phases[i].name));
}

static void review_ecu(review *self, const cf_ecu_spec *ecu)
{
    const ifc_label_t clearance = ecu->principal.clearance, needed = highest_held(self, ecu);
    if (!ecu->principal.raw && needed != clearance)
        add(self, "ecu_clearance", ecu->place,
            cf_arena_printf(self->arena,
                            "'%s' is cleared for '%s'; '%s' is enough for all that it receives",
                            ecu->name, name_of(self, clearance), name_of(self, needed)));
}

static void review_bus(review *self, size_t index)
{
    const cf_network *network = self->network;
    const cf_bus *bus = &network->buses[index];
    ifc_label_t needed = IFC_BOTTOM;
    for (size_t i = 0; i < network->topic_count; i++)
        if (network->topics[i]->bus == index)
            needed = ifc_join(needed, network->topics[i]->label);
    for (size_t i = 0; i < self->graph.write_count; i++)
        if (self->graph.writes[i].means == CF_BY_REPLAY &&
            self->graph.writes[i].topic->bus == index)
            needed = ifc_join(needed, network->default_label);
    if (bus->clearance != cf_lattice_top(&network->lattice) && needed != bus->clearance &&
        ifc_can_flow(needed, bus->clearance))
        add(self, "bus_clearance", bus->place,
            cf_arena_printf(self->arena,
                            "bus '%s' is cleared for '%s'; '%s' is enough for its messages",
                            bus->name, name_of(self, bus->clearance), name_of(self, needed)));
}

const cf_finding *cf_findings_make(const cf_results *traffic, const cf_build *build,
                                   cf_arena *arena)
{
    const cf_scenario *scenario = traffic->scenario;
    review self = {.network = &scenario->network, .arena = arena};
    self.end = &self.first;
    /* These are about the policy, so they hold whether or not the mode enforces it. */
    cf_graph_init(&self.graph, traffic, build, CF_MODE_DYNAMIC);
    for (size_t i = 0; i < self.network->release_count; i++)
        review_release(&self, &self.network->releases[i]);
    for (size_t i = 0; i < scenario->ecu_count; i++)
        review_ecu(&self, &scenario->ecus[i]);
    for (size_t i = 0; i < self.network->bus_count; i++)
        review_bus(&self, i);
    cf_graph_free(&self.graph);
    return self.first;
}
