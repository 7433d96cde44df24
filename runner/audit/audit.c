#include "runner/audit/audit.h"

#include <stdlib.h>

#include "runner/audit/answer.h"
#include "runner/audit/labels.h"
#include "runner/expect/judge.h"
#include "runner/expect/kinds.h"
#include "runner/expect/verdict.h"
#include "runner/output/stored.h"

/* ---- Claims ---- */

static bool judge(cf_results *results, cf_graph *graph, const cf_build *build, cf_diag *diag)
{
    const cf_scenario *scenario = results->scenario;
    cf_answerer answerer = {.graph = graph};
    bool passed = true;
    const char *warned = "";
    for (size_t i = 0; i < scenario->expectation_count; i++) {
        const cf_expectation *claim = &scenario->expectations[i];
        if (claim->kind != &cf_expect_no_flow)
            continue;
        const cf_question *question = claim->detail;
        cf_verdict *verdict = &results->verdicts[i];
        *verdict = (cf_verdict){
            .expectation = claim,
            .state = CF_CLAIM_SKIPPED,
            .claim = cf_judge_add_name(claim, cf_question_word(question, scenario, &results->arena),
                                       &results->arena),
            .finding = "it is for other modes"};
        if (!cf_judge_applies(claim, results->mode))
            continue;
        if (!graph->scenario)
            cf_graph_init(graph, results, build, results->mode);
        const char *idle = cf_answer(&answerer, question, verdict, &results->arena);
        if (idle && strcmp(idle, warned) != 0)
            cf_diag_warn(diag, claim->place, "this claim tests nothing, as %s", warned = idle);
        passed &= verdict->state == CF_CLAIM_MET;
    }
    cf_arena_free(&answerer.arena);
    return passed;
}

bool cf_audit_judge(cf_results *results, const cf_build *build, cf_diag *diag)
{
    cf_graph graph = {0};
    const bool passed = judge(results, &graph, build, diag);
    cf_graph_free(&graph);
    return passed;
}

/* ---- Flows ---- */

/* Each of the two ends in its own phase; steps in earlier ones must agree. */
static bool is_same_path(const cf_hop *a, const cf_hop *b)
{
    const unsigned a_phase = a->phase, b_phase = b->phase;
    for (; a && b; a = a->before, b = b->before)
        if (a->from != b->from || a->topic != b->topic || a->release != b->release ||
            a->way != b->way || (a->phase == a_phase ? b->phase != b_phase : a->phase != b->phase))
            return false;
    return a == b;
}

static void add_influences(cf_audit *self, cf_question question, const cf_reach *reach)
{
    const size_t first = self->influence_count;
    for (size_t phase = 0; phase < self->scenario->network.phase_count; phase++) {
        const cf_hop *path = question.to.topic
                                 ? reach->topic[phase]
                                 : reach->ecus[phase * self->scenario->ecu_count + question.to.ecu];
        if (!path || path->way == CF_WAY_OWN)
            continue;
        size_t at = first;
        while (at < self->influence_count && !is_same_path(self->influences[at].path, path))
            at++;
        if (at == self->influence_count) {
            CF_RESERVE(self->influences, self->influence_capacity, at + 1);
            self->influences[self->influence_count++] = (cf_influence){0, path};
        }
        self->influences[at].phases |= CF_BIT(phase);
    }
}

static void follow(cf_audit *self, cf_question question, cf_endpoints targets)
{
    cf_reach reach = {0};
    for (size_t i = 0; i < targets.count; i++) {
        const bool is_searched = reach.ecus && targets.items[i].topic == question.to.topic;
        question.to = targets.items[i];
        if (!is_searched)
            reach = cf_search(&self->graph, &question, &self->arena);
        if (!cf_endpoint_is(question.from, question.to))
            add_influences(self, question, &reach);
    }
}

static void answer(cf_audit *self, cf_question question, cf_endpoints targets)
{
    cf_answerer answerer = {.graph = &self->graph};
    question.phases = CF_ALL_PHASES;
    for (size_t i = 0; i < targets.count; i++) {
        question.to = targets.items[i];
        if (cf_endpoint_is(question.from, question.to))
            continue;
        cf_verdict verdict = {.claim = cf_question_word(&question, self->scenario, &self->arena)};
        cf_answer(&answerer, &question, &verdict, &self->arena);
        json_array_append_new(self->answers, cf_verdict_json(&verdict, self->scenario));
        json_decref(verdict.more);
    }
    cf_arena_free(&answerer.arena);
}

static void explore(cf_audit *self, const cf_audit_focus *focus)
{
    const cf_lattice *lattice = &self->scenario->network.lattice;
    const cf_endpoints ecus = cf_endpoints_of_ecus(self->scenario, &self->arena);
    cf_endpoint anywhere = CF_ANYWHERE;
    const cf_endpoints sources = focus->from.count   ? focus->from
                                 : focus->has_labels ? (cf_endpoints){&anywhere, 1}
                                                     : ecus;
    for (size_t label = 0; label < (focus->has_labels ? lattice->count : 1); label++) {
        for (size_t i = 0; i < sources.count && focus->labels[label] == focus->has_labels; i++) {
            const cf_question question = {
                sources.items[i], .label = focus->has_labels ? lattice->labels[label] : IFC_BOTTOM};
            follow(self, question, focus->to.count ? focus->to : ecus);
            if (focus->from.count || focus->has_labels)
                answer(self, question, focus->to);
        }
    }
}

/* With only a target, the question is which labels can get there. */
static void follow_labels(cf_audit *self, const cf_audit_focus *focus)
{
    const cf_lattice *lattice = &self->scenario->network.lattice;
    for (size_t i = 0; i < lattice->count; i++) {
        if (!lattice->labels[i] || (focus->has_labels ? !focus->labels[i] : focus->from.count))
            continue;
        json_array_append_new(self->labels, cf_audit_label(&self->graph, i));
        if (!focus->from.count && !focus->has_labels)
            answer(self, (cf_question){CF_ANYWHERE, .label = lattice->labels[i]}, focus->to);
    }
}

static void start(cf_audit *self, cf_results *results, const cf_build *build,
                  const cf_audit_focus *focus)
{
    *self = (cf_audit){.results = results,
                       .scenario = results->scenario,
                       .is_narrowed = focus->from.count || focus->to.count || focus->has_labels,
                       .labels = json_array(),
                       .answers = json_array()};
    cf_graph_init(&self->graph, results, build, results->mode);
    follow_labels(self, focus);
    self->findings = cf_findings_make(results, build, &self->arena);
}

json_t *cf_audit_brief(cf_results *results, const cf_build *build)
{
    enum { MAX_ECUS = 128, MAX_STEPS = 20000000 };
    static const cf_audit_focus all;
    const cf_scenario *scenario = results->scenario;
    cf_audit self;
    start(&self, results, build, &all);
    const bool is_small =
        scenario->ecu_count <= MAX_ECUS &&
        scenario->ecu_count * self.graph.write_count * scenario->network.phase_count <= MAX_STEPS;
    if (is_small)
        explore(&self, &all);
    json_t *brief =
        json_pack("{sO so?}", "labels", self.labels, "audit", is_small ? json_object() : NULL);
    if (is_small)
        cf_audit_add_flows(&self, json_object_get(brief, "audit"));
    cf_audit_free(&self);
    return brief;
}

void cf_audit_make(cf_audit *self, cf_results *results, const cf_build *build,
                   const cf_audit_focus *focus, cf_diag *diag)
{
    start(self, results, build, focus);
    explore(self, focus);
    self->bounds = cf_timing_analyse(&self->graph, results->mode, &self->arena);
    results->passed = judge(results, &self->graph, build, diag);
}

void cf_audit_free(cf_audit *self)
{
    cf_graph_free(&self->graph);
    free(self->influences);
    json_decref(self->labels);
    json_decref(self->answers);
    cf_arena_free(&self->arena);
}

cf_exposure cf_audit_expose(const cf_audit *self, const cf_ecu_spec *raw, const cf_topic *topic)
{
    const cf_graph *graph = &self->graph;
    const cf_topic_links *links = &graph->links[topic->index];
    bool passes = cf_graph_passes_unsigned(graph, topic, NULL), has_victim = !topic->secoc;
    for (const cf_write *write = links->writers; write && !passes; write = write->next_writer)
        passes = write->ecu == raw && cf_graph_passes_unsigned(graph, topic, write);
    for (size_t i = 0; passes && !has_victim && i < self->scenario->ecu_count; i++) {
        const cf_principal *receiver = &self->scenario->ecus[i].principal;
        has_victim = cf_crowd_has(&links->audience, i) && !receiver->raw &&
                     cf_guard_admits(&graph->guard, receiver, topic->label);
    }
    return (cf_exposure){
        !ifc_can_flow(ifc_join(topic->label, topic->signal_bound), raw->principal.clearance),
        has_victim};
}
