#include "runner/audit/labels.h"

#include "runner/audit/search.h"
#include "runner/output/json.h"
#include "runner/results/standing.h"

static void append(json_t *entry, const char *key, const char *name)
{
    json_array_append_new(json_object_get(entry, key), json_string(name));
}

static json_t *exit_json(const cf_hop *hop, const cf_scenario *scenario, cf_arena *arena)
{
    const bool is_raw = !hop->release && !hop->is_unproved && hop->way != CF_WAY_OUTSIDE;
    const char *ecu = scenario->ecus[is_raw ? hop->to : hop->from].name;
    const char *message = hop->topic ? hop->topic->full_name : NULL;
    const char *text =
        hop->release ? cf_arena_printf(arena, "the release of %s by '%s': %s", message, ecu,
                                       hop->release->reason)
        : is_raw     ? cf_arena_printf(arena, "'%s', which is raw and hears %s", ecu, message)
        : message
            ? cf_arena_printf(arena, "'%s', which is unproved and could put it in %s", ecu, message)
            : cf_arena_printf(arena, "'%s', which can pass it round the bus", ecu);
    return json_pack("{ss ss ss? so}", "kind",
                     hop->release ? "release"
                     : is_raw     ? "raw"
                                  : "unproved",
                     "ecu", ecu, "message", message, "text", cf_json_text(text));
}

static bool is_reached(const cf_reach *reach, const cf_scenario *scenario, size_t ecu)
{
    const cf_question question = {.to.ecu = ecu, .phases = CF_ALL_PHASES};
    return cf_reach_path(reach, scenario, &question);
}

json_t *cf_audit_label(const cf_graph *graph, size_t index)
{
    const cf_scenario *scenario = graph->scenario;
    const cf_lattice *lattice = &scenario->network.lattice;
    const cf_question question = {CF_ANYWHERE, CF_ANYWHERE, .label = lattice->labels[index]};
    json_t *entry = json_pack("{ss s[] s[] s[] s[] s[] s[]}", "name", lattice->names[index],
                              "messages", "sources", "reaches", "exits", "also_reaches", "wired");
    uint64_t buses = 0;
    for (size_t i = 0; i < graph->topic_count; i++) {
        if (cf_question_starts_in(&question, graph, graph->topics[i])) {
            append(entry, "messages", graph->topics[i]->full_name);
            buses |= CF_BIT(graph->topics[i]->bus);
        }
    }
    cf_arena arena = {0};
    const cf_reach reach = cf_search(graph, &question, &arena);
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        const cf_ecu_spec *ecu = &scenario->ecus[i];
        const bool is_cleared = ifc_can_flow(question.label, ecu->principal.clearance);
        const bool is_source = cf_question_is_sent_by(&question, graph, i);
        if (is_source)
            append(entry, "sources", ecu->name);
        if (is_reached(&reach, scenario, i) && !cf_question_starts_at(&question, ecu))
            append(entry, is_cleared ? "reaches" : "also_reaches", ecu->name);
        else if (!is_cleared && !is_source && cf_ecu_is_assumed(ecu) && (ecu->buses & buses))
            append(entry, "wired", ecu->name);
    }
    for (const cf_exit *found = reach.exits; found; found = found->next)
        json_array_append_new(json_object_get(entry, "exits"),
                              exit_json(found->hop, scenario, &arena));
    cf_arena_free(&arena);
    return entry;
}
