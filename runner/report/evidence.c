/* What the JSON of a run and of an audit both hold, so that either can be handed in as it is: what
 * it was made from, the policy, and what it assumes. */
#include "bus/policy/conditions.h"
#include "runner/report/report.h"

#include "runner/audit/assumptions.h"
#include "runner/output/stored.h"
#include "runner/results/fit.h"
#include "runner/results/standing.h"
#include "runner/scenario/inputs.h"

/* Adds fields to a row of root[key]. An audit has neither the list nor the row yet. */
static void extend(json_t *root, const char *key, size_t index, json_t *fields)
{
    if (index < cf_stored_length(root, key))
        json_object_update_new(cf_stored_item(root, key, index), fields);
    else
        json_array_append_new(json_object_get(root, key), fields);
}

static json_t *ecu(const cf_results *results, size_t index, cf_arena *arena)
{
    const cf_ecu_spec *spec = &results->scenario->ecus[index];
    const cf_network *network = &results->scenario->network;
    json_t *buses = json_array();
    for (size_t i = 0; i < network->bus_count; i++)
        if (cf_ecu_is_on_bus(spec, i))
            json_array_append_new(buses, json_string(network->buses[i].name));
    const cf_ecu_result *result = &results->ecus[index];
    return json_pack("{ss so so so ss so* so*}", "name", spec->name, "label",
                     cf_json_label(&network->lattice, spec->principal.label, arena), "clearance",
                     cf_json_label(&network->lattice, spec->principal.clearance, arena), "buses",
                     buses, "standing", cf_standing_names[cf_standing_of(results, index)],
                     "unproved", result->unproved ? cf_json_text(result->unproved) : NULL,
                     "assumes_memory_safety",
                     result->is_proved ? json_boolean(result->assumes_memory_safety) : NULL);
}

static json_t *bus(const cf_results *results, size_t index)
{
    const cf_misfits undeclared = cf_fit_undeclared(results, index);
    const cf_misfits wrong = cf_fit_wrong_length(results, index);
    return json_pack("{ss so so so so}", "name", results->scenario->network.buses[index].name,
                     "undeclared", cf_json_count(undeclared.frames), "undeclared_identifiers",
                     undeclared.names, "wrong_length", cf_json_count(wrong.frames),
                     "wrong_length_messages", wrong.names);
}

static const char *list_names(cf_topic_list list, cf_arena *arena)
{
    const char *names = list.items[0]->full_name;
    for (size_t i = 1; i < list.count; i++)
        names = cf_arena_printf(arena, "%s or %s", names, list.items[i]->full_name);
    return names;
}

static void add_ranges(json_t *list, const char *word, const cf_signal_range *ranges, size_t count)
{
    for (const cf_signal_range *at = ranges; at < ranges + count; at++)
        json_array_append_new(list, at->min == at->max
                                        ? json_sprintf("%s %s.%s is %g", word, at->topic->full_name,
                                                       at->signal->name, at->min)
                                        : json_sprintf("%s %s.%s is from %g to %g", word,
                                                       at->topic->full_name, at->signal->name,
                                                       at->min, at->max));
}

static json_t *conditions(const cf_conditions *of, cf_arena *arena)
{
    json_t *list = json_array();
    if (!of)
        return list;
    if (of->after.count)
        json_array_append_new(list, json_sprintf("after %s", list_names(of->after, arena)));
    if (of->for_ns != CF_NEVER)
        json_array_append_new(list, json_sprintf("for %g s", (double)of->for_ns / 1e9));
    if (of->until.count)
        json_array_append_new(list, json_sprintf("until %s", list_names(of->until, arena)));
    add_ranges(list, "while", of->when, of->when_count);
    add_ranges(list, "if", of->limits, of->limit_count);
    return list;
}

static json_t *release(const cf_scenario *scenario, const cf_release *one, cf_arena *arena)
{
    const cf_network *network = &scenario->network;
    json_t *during = json_array(), *signals = json_array();
    for (size_t i = 0; one->phases != CF_ALL_PHASES && i < network->phase_count; i++)
        if (one->phases & CF_BIT(i))
            json_array_append_new(during, json_string(network->phases[i].name));
    for (size_t i = 0; i < one->signal_count; i++)
        json_array_append_new(signals, json_string(one->signals[i]->name));
    return json_pack(
        "{ss ss ss ss so so so so ss so so so}", "ecu", scenario->ecus[one->ecu].name, "bus",
        network->buses[one->topic->bus].name, "message", one->topic->message.name, "full_name",
        one->topic->full_name, "from", cf_json_label(&network->lattice, one->from, arena), "to",
        cf_json_label(&network->lattice, (one->lowers ? one->topic->outer : one->topic)->label,
                      arena),
        "during", during, "signals", signals, "reason", one->reason, "file",
        cf_json_text(cf_inputs_localize(scenario->path, one->place.file)), "line",
        cf_json_count(one->place.line), "conditions", conditions(one->conditions, arena));
}

void cf_report_evidence_json(const cf_results *results, bool has_run, json_t *root)
{
    const cf_scenario *scenario = results->scenario;
    const cf_network *network = &scenario->network;
    cf_arena arena = {0};
    json_t *set = json_object();
    for (size_t i = 0; i < scenario->override_count; i++)
        json_object_set_new(set, scenario->overrides[i].path,
                            cf_json_text(scenario->overrides[i].value));
    json_object_update_missing_new(
        root,
        json_pack("{ss sO? so so so s[] s[] s[]}", "version", CF_VERSION, "inputs", results->inputs,
                  "set", set, "assumptions", cf_assumptions_make(results, has_run), "default_label",
                  cf_json_label(&network->lattice, network->default_label, &arena), "ecus", "buses",
                  "releases"));
    for (size_t i = 0; i < scenario->ecu_count; i++)
        extend(root, "ecus", i, ecu(results, i, &arena));
    for (size_t i = 0; i < network->bus_count; i++)
        extend(root, "buses", i, bus(results, i));
    for (size_t i = 0; i < network->release_count; i++)
        extend(root, "releases", i, release(scenario, &network->releases[i], &arena));
    cf_report_lattice_json(scenario, root);
    cf_arena_free(&arena);
}
