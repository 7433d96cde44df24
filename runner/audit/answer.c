#include "runner/audit/answer.h"

#include "runner/audit/hops.h"
#include "runner/audit/reliance.h"
#include "runner/expect/judge.h"
#include "runner/output/names.h"

/* ---- Words ---- */

static const char *name_end(const cf_scenario *scenario, cf_endpoint end, cf_arena *arena)
{
    if (end.signal)
        return cf_arena_printf(arena, "%s of %s", end.signal->name, end.topic->full_name);
    return end.topic ? end.topic->full_name : scenario->ecus[end.ecu].name;
}

static const char *name_label(const cf_question *self, const cf_scenario *scenario)
{
    const cf_lattice *lattice = &scenario->network.lattice;
    return lattice->names[cf_lattice_find(lattice, self->label)];
}

static const char *word_source(const cf_question *self, const cf_scenario *scenario,
                               cf_arena *arena)
{
    if (cf_endpoint_is(self->from, CF_ANYWHERE))
        return cf_arena_printf(arena, "'%s' data", name_label(self, scenario));
    const char *name = name_end(scenario, self->from, arena);
    return self->label
               ? cf_arena_printf(arena, "the '%s' data of %s", name_label(self, scenario), name)
               : name;
}

static const char *word_target(const cf_question *self, const cf_scenario *scenario,
                               cf_arena *arena)
{
    json_t *names = json_array();
    for (size_t i = 0; self->untrusted && i < scenario->ecu_count; i++)
        if (self->untrusted[i])
            json_array_append_new(names, json_string(scenario->ecus[i].name));
    const char *text =
        cf_arena_printf(arena, "%s%s%s", name_end(scenario, self->to, arena),
                        cf_judge_describe_phases(&(cf_expectation){.phases = self->phases},
                                                 &scenario->network, arena),
                        self->untrusted ? cf_arena_printf(arena, " with %s untrusted",
                                                          cf_names_word(names, 4, arena))
                                        : "");
    json_decref(names);
    return text;
}

const char *cf_question_word(const cf_question *self, const cf_scenario *scenario, cf_arena *arena)
{
    return cf_arena_printf(arena, "no flow from %s to %s", word_source(self, scenario, arena),
                           word_target(self, scenario, arena));
}

/* ---- Claims that nothing puts to the test ---- */

static bool is_rogue(const cf_graph *graph, const cf_question *question, size_t ecu)
{
    return graph->scenario->ecus[ecu].principal.raw ||
           (question->untrusted && question->untrusted[ecu]);
}

static bool has_rogue(const cf_graph *graph, const cf_question *question, size_t bus)
{
    for (size_t i = 0; i < graph->scenario->ecu_count; i++)
        if (cf_crowd_has(&graph->buses[bus].members, i) && is_rogue(graph, question, i))
            return true;
    return false;
}

/* The phases from which a path can lead into those of the question. */
static uint64_t phases_up_to(const cf_question *question)
{
    return UINT64_MAX >> __builtin_clzll(question->phases);
}

static bool has_audience(const cf_graph *graph, const cf_topic *topic)
{
    for (size_t i = 0; i < CF_CROWD_WORDS; i++)
        if (graph->links[topic->index].audience.words[i])
            return true;
    return false;
}

static bool is_written(const cf_graph *graph, const cf_topic *topic, uint64_t phases)
{
    for (const cf_write *write = graph->links[topic->index].writers; write;
         write = write->next_writer)
        if (write->phases & phases)
            return true;
    return false;
}

/* A forward whose source the policy withholds counts: that puts the policy to the test. */
static bool speaks(const cf_graph *graph, const cf_question *question, size_t ecu)
{
    const cf_ecu_spec *spec = &graph->scenario->ecus[ecu];
    uint64_t phases = 0;
    for (size_t i = 0; i < spec->forward_count; i++)
        phases |= spec->forwards[i].phases;
    CF_EACH_WRITE (write, graph, ecu)
        phases |= write->phases;
    return (phases & phases_up_to(question)) || is_rogue(graph, question, ecu) ||
           graph->build->escapes[ecu];
}

static bool listens(const cf_graph *graph, const cf_question *question, size_t ecu)
{
    for (size_t i = 0; i < graph->topic_count; i++)
        if (cf_crowd_has(&graph->links[i].audience, ecu))
            return true;
    return is_rogue(graph, question, ecu) || graph->build->escapes[ecu] ||
           graph->scenario->ecus[ecu].record;
}

/* Whether it matters that the target does not listen. */
static bool could_overhear(const cf_graph *graph, const cf_question *question)
{
    bool untrusted[CF_MAX_ECUS];
    for (size_t i = 0; i < graph->scenario->ecu_count; i++)
        untrusted[i] = i == question->to.ecu || (question->untrusted && question->untrusted[i]);
    cf_question trial = *question;
    trial.untrusted = untrusted;
    return cf_search_finds(graph, &trial);
}

static const char *find_idle_source(const cf_graph *graph, const cf_question *question,
                                    cf_arena *arena)
{
    const cf_scenario *scenario = graph->scenario;
    const cf_endpoint from = question->from;
    if (from.ecu != CF_NO_ECU)
        return speaks(graph, question, from.ecu)
                   ? NULL
                   : cf_arena_printf(arena,
                                     "'%s' sends nothing%s; give it a 'send', or list it "
                                     "under 'untrusted'",
                                     scenario->ecus[from.ecu].name,
                                     question->phases == CF_ALL_PHASES ? "" : " by then");
    bool has_label = false;
    for (size_t i = 0; i < graph->topic_count; i++) {
        const cf_topic *topic = graph->topics[i];
        if (!cf_question_starts_in(question, graph, topic))
            continue;
        if (is_written(graph, topic, phases_up_to(question)) ||
            (!graph->links[i].writers && has_audience(graph, topic)) ||
            has_rogue(graph, question, topic->bus))
            return NULL;
        has_label = true;
    }
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        if (cf_question_starts_at(question, &scenario->ecus[i]) && speaks(graph, question, i))
            return NULL;
        has_label |= cf_question_starts_at(question, &scenario->ecus[i]);
    }
    if (has_label)
        return cf_arena_printf(arena, "nothing sends %s%s; add its sender",
                               word_source(question, scenario, arena),
                               question->phases == CF_ALL_PHASES ? "" : " by then");
    return cf_arena_printf(arena, "%s the label '%s'; check 'labels'",
                           from.topic ? cf_arena_printf(arena, "%s lacks", from.topic->full_name)
                                      : "no message and no ECU has",
                           name_label(question, scenario));
}

static const char *find_idle_end(const cf_graph *graph, const cf_question *question,
                                 cf_arena *arena)
{
    const cf_endpoint to = question->to;
    const char *source = find_idle_source(graph, question, arena);
    if (source)
        return source;
    if (!to.topic && !listens(graph, question, to.ecu) && could_overhear(graph, question))
        return cf_arena_printf(arena,
                               "'%s' receives nothing; give it a 'receive', or list it under "
                               "'untrusted'",
                               graph->scenario->ecus[to.ecu].name);
    if (!to.topic || is_written(graph, to.topic, question->phases) ||
        has_rogue(graph, question, to.topic->bus))
        return NULL;
    for (const cf_ecu_spec *ecu = graph->scenario->ecus;
         ecu < graph->scenario->ecus + graph->scenario->ecu_count; ecu++)
        for (size_t i = 0; i < ecu->forward_count; i++)
            if (ecu->forwards[i].to == to.topic && (ecu->forwards[i].phases & question->phases))
                return NULL;
    return cf_arena_printf(arena, "nothing sends %s%s; add its sender", to.topic->full_name,
                           question->phases == CF_ALL_PHASES ? "" : " then");
}

/* ---- Other caveats ---- */

static const char *find_hidden_checksum(const cf_answerer *self, const cf_question *question,
                                        cf_arena *arena)
{
    if (!self->reach.supplier)
        return NULL;
    cf_question whole = *question;
    whole.from.signal = NULL;
    return cf_search_finds(self->graph, &whole)
               ? cf_arena_printf(arena,
                                 "unless '%s' puts a checksum or a copy in the bits that "
                                 "get there",
                                 self->reach.supplier->name)
               : NULL;
}

/* To write at a label is not to be given its data, but the reader should know. */
static const char *find_own_write(const cf_graph *graph, const cf_question *question,
                                  cf_arena *arena)
{
    if (!question->label || question->to.topic)
        return NULL;
    CF_EACH_WRITE (write, graph, question->to.ecu)
        if (write->send && cf_question_starts_in(question, graph, write->topic))
            return cf_arena_printf(arena, "but '%s' itself sends %s, which has that label",
                                   write->ecu->name, write->topic->full_name);
    return NULL;
}

/* ---- The answer ---- */

static json_t *describe_wires(const cf_graph *graph, const cf_question *question,
                              const cf_wired_paths *wired)
{
    const cf_scenario *scenario = graph->scenario;
    json_t *sources = json_array(), *buses = json_array(), *bridges = json_array();
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        if (cf_question_is_sent_by(question, graph, i))
            json_array_append_new(sources, json_string(scenario->ecus[i].name));
        if (cf_crowd_has(&wired->bridges, i))
            json_array_append_new(bridges, json_string(scenario->ecus[i].name));
    }
    for (size_t i = 0; i < scenario->network.bus_count; i++)
        if (wired->buses & CF_BIT(i))
            json_array_append_new(buses, json_string(scenario->network.buses[i].name));
    return json_pack("{so ss? so so}", "from", sources, "to",
                     question->to.topic ? NULL : scenario->ecus[question->to.ecu].name, "buses",
                     buses, "bridges", bridges);
}

/* The target and the bridges come first, as a short list shows only those. */
static json_t *name_reliance(const cf_graph *graph, const cf_question *question,
                             const cf_wired_paths *wired)
{
    const cf_crowd relied = cf_reliance_find(graph, question, wired);
    json_t *names = json_array();
    for (int rank = 0; rank < 3; rank++)
        for (size_t i = 0; i < graph->scenario->ecu_count; i++)
            if (cf_crowd_has(&relied, i) &&
                rank == (i == question->to.ecu ? 0 : 2 - cf_crowd_has(&wired->bridges, i)))
                json_array_append_new(names, json_string(graph->scenario->ecus[i].name));
    return names;
}

static const cf_hop *find_path(cf_answerer *self, const cf_question *question)
{
    const cf_question *last = &self->searched;
    if (!self->reach.ecus || !cf_endpoint_is(last->from, question->from) ||
        last->label != question->label || last->untrusted != question->untrusted ||
        last->to.topic != question->to.topic) {
        cf_arena_free(&self->arena);
        self->searched = *question;
        self->reach = cf_search(self->graph, question, &self->arena);
    }
    return cf_reach_path(&self->reach, self->graph->scenario, question);
}

const char *cf_answer(cf_answerer *self, const cf_question *question, cf_verdict *verdict,
                      cf_arena *arena)
{
    const cf_graph *graph = self->graph;
    const cf_scenario *scenario = graph->scenario;
    const cf_hop *path = find_path(self, question);
    const cf_wired_paths wired = cf_wired_paths_find(graph, question);
    verdict->state = path ? CF_CLAIM_FAILED : CF_CLAIM_MET;
    verdict->more =
        json_pack("{ss so so so}", "question",
                  cf_arena_printf(arena, "Can %s reach %s?", word_source(question, scenario, arena),
                                  word_target(question, scenario, arena)),
                  "path", cf_hops_json(path, scenario), "relies_on",
                  path ? json_array() : name_reliance(graph, question, &wired), "wired",
                  describe_wires(graph, question, &wired));
    if (path) {
        const char *phase = scenario->network.phases[path->phase].name;
        verdict->finding =
            cf_arena_printf(arena, "there is one%s%s: %s", phase ? " in " : "", phase ? phase : "",
                            cf_hops_describe(path, scenario, arena));
        return NULL;
    }
    const char *idle = find_idle_end(graph, question, arena);
    const char *caveat = idle ? cf_arena_printf(arena, "but nothing tests that, as %s", idle)
                              : find_hidden_checksum(self, question, arena);
    caveat = caveat ? caveat : find_own_write(graph, question, arena);
    verdict->has_caveat = caveat;
    verdict->is_untested = idle;
    verdict->finding =
        caveat ? cf_arena_printf(arena, "there is none, %s", caveat) : "there is none";
    return idle;
}
