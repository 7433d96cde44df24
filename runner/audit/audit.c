#include "runner/audit/audit.h"

#include <stdlib.h>

#include "runner/expect/judge.h"
#include "runner/expect/kinds.h"

/* Each of the two ends in its own phase; steps in earlier ones must agree. */
static bool is_same_path(const cf_hop *a, const cf_hop *b)
{
    const unsigned a_phase = a->phase, b_phase = b->phase;
    for (; a && b; a = a->before, b = b->before)
        if (a->from != b->from || a->topic != b->topic || a->release != b->release ||
            (a->phase == a_phase ? b->phase != b_phase : a->phase != b->phase))
            return false;
    return a == b;
}

static void add_influences(cf_audit *self, size_t from, size_t to, const cf_reach *reach)
{
    const size_t first = self->influence_count;
    for (size_t phase = 0; phase < self->scenario->network.phase_count; phase++) {
        const cf_hop *path = reach->ecus[phase * self->scenario->ecu_count + to];
        if (!path)
            continue;
        size_t at = first;
        while (at < self->influence_count && !is_same_path(self->influences[at].path, path))
            at++;
        if (at == self->influence_count) {
            CF_RESERVE(self->influences, self->influence_capacity, at + 1);
            self->influences[self->influence_count++] = (cf_influence){from, to, 0, path};
        }
        self->influences[at].phases |= CF_BIT(phase);
    }
}

static void find_influences(cf_audit *self)
{
    const cf_scenario *scenario = self->scenario;
    for (size_t from = 0; from < scenario->ecu_count; from++) {
        const cf_reach reach =
            cf_search(&self->graph, (cf_endpoint){.ecu = from}, NULL, &self->arena);
        for (size_t to = 0; to < scenario->ecu_count; to++)
            if (to != from)
                add_influences(self, from, to, &reach);
    }
}

bool cf_audit_make_brief(cf_audit *self, const cf_scenario *scenario, const cf_build *build,
                         cf_mode mode)
{
    enum { MAX_ECUS = 128, MAX_STEPS = 20000000 };
    *self = (cf_audit){.scenario = scenario, .mode = mode};
    if (scenario->ecu_count > MAX_ECUS)
        return false;
    cf_graph_init(&self->graph, scenario, build, mode);
    if (scenario->ecu_count * self->graph.write_count * scenario->network.phase_count > MAX_STEPS)
        return false;
    find_influences(self);
    self->findings = cf_findings_make(scenario, build, &self->arena);
    return true;
}

void cf_audit_make(cf_audit *self, const cf_scenario *scenario, const cf_build *build, cf_mode mode)
{
    *self = (cf_audit){.scenario = scenario, .mode = mode};
    cf_graph_init(&self->graph, scenario, build, mode);
    find_influences(self);
    self->bounds = cf_timing_analyse(&self->graph, mode, &self->arena);
    self->findings = cf_findings_make(scenario, build, &self->arena);
    self->verdicts = CF_ARENA_NEW(&self->arena, cf_verdict, scenario->expectation_count);
    self->passed = cf_audit_judge(scenario, build, mode, self->verdicts, &self->arena);
}

void cf_audit_free(cf_audit *self)
{
    cf_graph_free(&self->graph);
    free(self->influences);
    cf_arena_free(&self->arena);
}

cf_exposure cf_audit_expose(const cf_audit *self, const cf_ecu_spec *raw, const cf_topic *topic)
{
    cf_exposure exposure = {!ifc_can_flow(topic->label, raw->principal.clearance), !topic->secoc};
    const cf_graph *graph = &self->graph;
    const cf_audience audience = graph->audiences[topic->index];
    const size_t *first = &graph->first_writes[raw->principal.index];
    for (size_t i = first[0]; i < first[1] && !exposure.forges; i++)
        for (size_t r = 0; graph->writes[i].topic == topic && r < audience.count; r++)
            exposure.forges |=
                !self->scenario->ecus[audience.ecus[r]].principal.raw &&
                cf_graph_delivers(graph, &graph->writes[i], topic->label, audience.ecus[r]);
    return exposure;
}

/* ---- Expectations ---- */

static const char *name_of(const cf_scenario *scenario, cf_endpoint end)
{
    return end.topic ? end.topic->full_name : scenario->ecus[end.ecu].name;
}

static const char *state_claim(const cf_scenario *scenario, const cf_expectation *claim,
                               cf_arena *arena)
{
    const cf_signal *signal = claim->from.signal;
    return cf_arena_printf(arena, "no flow from %s%s%s to %s%s", signal ? signal->name : "",
                           signal ? " of " : "", name_of(scenario, claim->from),
                           name_of(scenario, claim->to),
                           cf_judge_describe_phases(claim, &scenario->network, arena));
}

/* The path in the first of the claim's phases that has one, or NULL. */
static const cf_hop *find_path(const cf_scenario *scenario, const cf_expectation *claim,
                               const cf_reach *reach)
{
    for (size_t i = 0; i < scenario->network.phase_count; i++) {
        const cf_hop *path = claim->to.topic ? reach->topic[i]
                                             : reach->ecus[i * scenario->ecu_count + claim->to.ecu];
        if (path && (claim->phases & CF_BIT(i)))
            return path;
    }
    return NULL;
}

static void judge(const cf_graph *graph, cf_verdict *verdict, cf_arena *arena)
{
    const cf_scenario *scenario = graph->scenario;
    const cf_expectation *claim = verdict->expectation;
    const cf_reach reach = cf_search(graph, claim->from, claim->to.topic, arena);
    const cf_hop *path = find_path(scenario, claim, &reach);
    if (path) {
        const char *phase = scenario->network.phases[path->phase].name;
        verdict->state = CF_CLAIM_FAILED;
        verdict->finding =
            cf_arena_printf(arena, "there is one%s%s: %s", phase ? " in " : "", phase ? phase : "",
                            cf_hop_describe(path, scenario, arena));
        return;
    }
    verdict->state = CF_CLAIM_MET;
    verdict->finding = "there is none";
    if (!reach.supplier)
        return;
    const cf_reach rest =
        cf_search(graph, (cf_endpoint){.topic = claim->from.topic}, claim->to.topic, arena);
    verdict->has_caveat = find_path(scenario, claim, &rest);
    if (verdict->has_caveat)
        verdict->finding = cf_arena_printf(
            arena,
            "there is none, unless '%s' puts a checksum or a copy in the bits that get there",
            reach.supplier->name);
}

bool cf_audit_judge(const cf_scenario *scenario, const cf_build *build, cf_mode mode,
                    cf_verdict *verdicts, cf_arena *arena)
{
    cf_graph graph = {0};
    bool passed = true;
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        if (claim->kind != &cf_expect_no_flow)
            continue;
        verdicts[i] = (cf_verdict){.expectation = claim,
                                   .state = CF_CLAIM_SKIPPED,
                                   .claim = state_claim(scenario, claim, arena),
                                   .finding = "it is for other modes"};
        if (!cf_judge_applies(claim, mode))
            continue;
        if (!graph.scenario)
            cf_graph_init(&graph, scenario, build, mode);
        judge(&graph, &verdicts[i], arena);
        passed &= verdicts[i].state == CF_CLAIM_MET;
    }
    cf_graph_free(&graph);
    return passed;
}
