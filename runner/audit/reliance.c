#include "runner/audit/reliance.h"

#include <stdlib.h>

#include "runner/results/standing.h"

/* The nodes of the wiring: the buses, the two ends, then the ECUs. */
enum { SOURCE = CF_MAX_BUSES, TARGET, FIRST_ECU, NODES = FIRST_ECU + CF_MAX_ECUS };

/* With a wire from source to target, the ways between them are that wire's biconnected component,
 * which one depth-first walk finds (Hopcroft and Tarjan). */
typedef struct {
    uint64_t buses[NODES]; /* that each node other than a bus is on */
    size_t count;
    uint16_t order[NODES], low[NODES], parent[NODES], by_order[NODES + 1];
    uint16_t visited;
} wiring;

static bool is_joined(const wiring *self, size_t a, size_t b)
{
    const size_t bus = a < b ? a : b, other = a < b ? b : a;
    return bus < CF_MAX_BUSES && (self->buses[other] & CF_BIT(bus));
}

static void walk(wiring *self, size_t node, size_t parent)
{
    self->order[node] = self->low[node] = ++self->visited;
    self->by_order[self->visited] = (uint16_t)node;
    self->parent[node] = (uint16_t)parent;
    for (size_t next = 0; next < (node < CF_MAX_BUSES ? self->count : CF_MAX_BUSES); next++) {
        if (next == parent || !is_joined(self, node, next))
            continue;
        const bool is_new = !self->order[next];
        if (is_new)
            walk(self, next, node);
        const uint16_t reached = is_new ? self->low[next] : self->order[next];
        self->low[node] = reached < self->low[node] ? reached : self->low[node];
    }
}

static uint64_t source_buses(const cf_graph *graph, const cf_question *question)
{
    uint64_t buses = 0;
    for (size_t i = 0; i < graph->topic_count; i++)
        if (cf_question_starts_in(question, graph, graph->topics[i]))
            buses |= CF_BIT(graph->topics[i]->bus);
    for (size_t i = 0; i < graph->scenario->ecu_count; i++)
        if (cf_question_starts_at(question, &graph->scenario->ecus[i]))
            buses |= graph->scenario->ecus[i].buses;
    return buses;
}

static bool is_end(const cf_question *question, size_t ecu)
{
    return ecu == question->from.ecu || ecu == question->to.ecu;
}

cf_wired_paths cf_wired_paths_find(const cf_graph *graph, const cf_question *question)
{
    const cf_scenario *scenario = graph->scenario;
    wiring *self = cf_alloc(1, sizeof *self);
    self->count = FIRST_ECU + scenario->ecu_count;
    self->buses[SOURCE] = source_buses(graph, question);
    self->buses[TARGET] = question->to.topic ? CF_BIT(question->to.topic->bus)
                                             : scenario->ecus[question->to.ecu].buses;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        self->buses[FIRST_ECU + i] = is_end(question, i) ? 0 : scenario->ecus[i].buses;
    self->order[SOURCE] = ++self->visited;
    walk(self, TARGET, SOURCE);

    cf_wired_paths found = {0};
    bool is_inside[NODES] = {[TARGET] = true};
    for (size_t i = self->order[TARGET] + 1U; i <= self->visited; i++) {
        const size_t node = self->by_order[i], parent = self->parent[node];
        is_inside[node] = is_inside[parent] && self->low[node] < self->order[parent];
        if (is_inside[node] && node < CF_MAX_BUSES)
            found.buses |= CF_BIT(node);
        else if (is_inside[node])
            cf_crowd_add(&found.bridges, node - FIRST_ECU);
    }
    free(self);
    return found;
}

/* The first ECU on the path that is there only because it is a suspect. */
static size_t find_culprit(const cf_hop *hop, const cf_crowd *suspects)
{
    size_t culprit = CF_NO_ECU;
    for (; hop; hop = hop->before) {
        if (hop->is_overheard && hop->to != CF_NO_ECU && cf_crowd_has(suspects, hop->to))
            culprit = hop->to;
        if (hop->way == CF_WAY_FORGERY && cf_crowd_has(suspects, hop->from))
            culprit = hop->from;
    }
    return culprit;
}

/* Distrusts all the others, and trusts one more group for as long as that leaves a path. Raw nodes
 * on the same buses can do the same, so a group is all of those. */
cf_crowd cf_reliance_find(const cf_graph *graph, const cf_question *question,
                          const cf_wired_paths *wired)
{
    const cf_scenario *scenario = graph->scenario;
    cf_crowd relied = {0}, suspects = {0};
    bool untrusted[CF_MAX_ECUS];
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        untrusted[i] = question->untrusted && question->untrusted[i];
        if (!untrusted[i] && cf_ecu_is_assumed(&scenario->ecus[i]))
            cf_crowd_add(cf_crowd_has(&wired->bridges, i) ? &relied : &suspects, i);
        untrusted[i] |= cf_crowd_has(&suspects, i);
    }
    cf_question trial = *question;
    trial.untrusted = untrusted;
    for (bool has_grown = true; has_grown;) {
        cf_arena arena = {0};
        const cf_reach reach = cf_search_any(graph, &trial, &arena);
        const cf_hop *path = cf_reach_path(&reach, scenario, &trial);
        const size_t culprit = find_culprit(path, &suspects);
        has_grown = false;
        for (size_t i = 0; path && i < scenario->ecu_count; i++) {
            const bool is_alike = culprit == CF_NO_ECU || i == culprit ||
                                  (!is_end(question, i) && !is_end(question, culprit) &&
                                   scenario->ecus[i].buses == scenario->ecus[culprit].buses);
            if (!is_alike || !cf_crowd_has(&suspects, i))
                continue;
            cf_crowd_remove(&suspects, i);
            cf_crowd_add(&relied, i);
            untrusted[i] = false;
            has_grown = true;
        }
        cf_arena_free(&arena);
    }
    return relied;
}
