#include "runner/compile/ecu_proof.h"
#include "runner/output/command.h"

enum { MAX_LIMIT_S = 86400 };

static const char *name_of(const cf_network *network, cf_flow_end end, cf_arena *arena)
{
    if (end.topic == CF_FLOW_NONE)
        return "(undeclared)";
    const cf_topic *topic = network->topics[end.topic];
    return end.signal == CF_FLOW_NONE ? topic->full_name
                                      : cf_arena_printf(arena, "%s.%s", topic->full_name,
                                                        topic->message.signals[end.signal].name);
}

static json_t *list_found(const cf_network *network, const cf_flows *flows, cf_arena *arena)
{
    json_t *list = json_array();
    for (const cf_code_flow *flow = flows->items; flow < flows->items + flows->count; flow++) {
        json_t *from = json_array();
        for (size_t i = 0; i < flow->from_count; i++)
            json_array_append_new(from, json_string(name_of(network, flow->from[i], arena)));
        json_array_append_new(
            list, json_pack("{ss so}", "to", name_of(network, flow->to, arena), "from", from));
    }
    return list;
}

/* From all that it receives, to all that is on its buses. */
static json_t *list_possible(const cf_network *network, const cf_ecu_spec *ecu, cf_arena *arena)
{
    json_t *list = json_array(), *from = json_array();
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_topic *topic = network->topics[i];
        /* From CF_FLOW_NONE, which wraps round to the first signal. */
        for (size_t n = 0; cf_ecu_is_on_bus(ecu, topic->bus) && n <= topic->message.signal_count;
             n++) {
            const char *name = name_of(network, (cf_flow_end){i, CF_FLOW_NONE + n}, arena);
            if (cf_ecu_subscribes(ecu, topic))
                json_array_append_new(from, json_string(name));
            if (n || !topic->message.signal_count)
                json_array_append_new(list, json_pack("{ss sO}", "to", name, "from", from));
        }
    }
    if (ecu->receives_all)
        json_array_append_new(from,
                              json_string(name_of(network, (cf_flow_end){CF_FLOW_NONE, 0}, arena)));
    json_decref(from);
    return list;
}

static const char *why_unfollowed(const cf_ruling *found, cf_arena *arena)
{
    const cf_remark *last = found->remark_count ? &found->remarks[found->remark_count - 1] : NULL;
    if (!last)
        return "it has no source";
    return last->place.line ? cf_arena_printf(arena, "%s:%zu: %s", last->place.file,
                                              last->place.line, last->text)
                            : last->text;
}

static json_t *describe(const cf_network *network, const cf_ecu_spec *ecu, const cf_ruling *found)
{
    cf_arena arena = {0};
    json_t *json = json_pack("{ss so ss* sb}", "name", ecu->name, "flows",
                             found->flows ? list_found(network, found->flows, &arena)
                                          : list_possible(network, ecu, &arena),
                             "not_followed", found->flows ? NULL : why_unfollowed(found, &arena),
                             "assumes_memory_safety", found->guard_count > 0);
    cf_arena_free(&arena);
    return json;
}

static void print_ecu(const json_t *ecu)
{
    cf_print_line(stdout, "%s%s", cf_stored_text(ecu, "name"),
                  cf_stored_flag(ecu, "assumes_memory_safety") ? ", assuming memory safety" : "");
    if (json_object_get(ecu, "not_followed")) {
        cf_print_line(stdout, "  any output may depend on any input, as its code was not followed");
        cf_print_line(stdout, "  %s", cf_stored_text(ecu, "not_followed"));
        return;
    }
    cf_arena arena = {0};
    int width = 0;
    CF_EACH (flow, ecu, "flows")
        width = (int)strlen(cf_stored_text(flow, "to")) > width
                    ? (int)strlen(cf_stored_text(flow, "to"))
                    : width;
    CF_EACH (flow, ecu, "flows")
        cf_print_line(stdout, "  %-*s  from %s", width, cf_stored_text(flow, "to"),
                      cf_stored_length(flow, "from")
                          ? cf_stored_join(json_object_get(flow, "from"), ", ", &arena)
                          : "no input");
    if (!cf_stored_length(ecu, "flows"))
        puts("  writes nothing");
    cf_arena_free(&arena);
}

static cf_status find_all(const cf_scenario *scenario, unsigned limit_s, json_t *ecus,
                          cf_diag *diag)
{
    cf_units units;
    cf_status status = cf_units_prepare(&units, scenario, CF_MODE_STATIC, diag);
    for (size_t i = 0; i < scenario->ecu_count && status == CF_OK; i++) {
        cf_ruling found = {0};
        if (units.items[i].ecu)
            status = cf_ecu_find_flows(
                scenario, &units.items[i],
                (cf_proof_options){.mode = CF_MODE_STATIC, .limit_s = limit_s}, &found, diag);
        if (cf_ecu_has_code(&scenario->ecus[i]))
            json_array_append_new(ecus, describe(&scenario->network, &scenario->ecus[i], &found));
        cf_ruling_free(&found);
    }
    cf_units_free(&units);
    return status;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    uint64_t limit_s = CF_PROOF_LIMIT_S;
    cf_scenario scenario = {0};
    json_t *all = json_pack("{si s[]}", "canflow", CF_FORMAT_VERSION, "ecus");
    cf_status status =
        cf_arguments_number(arguments, "--time-limit", 1, MAX_LIMIT_S, &limit_s, diag);
    if (status == CF_OK)
        status = cf_scenario_load(&scenario, arguments->operands.items[0], diag);
    if (status == CF_OK)
        status = find_all(&scenario, (unsigned)limit_s, json_object_get(all, "ecus"), diag);
    cf_diag_flush(diag, stderr);
    if (status == CF_OK && cf_arguments_get(arguments, "--json")) {
        cf_command_print_json(json_incref(all));
    } else if (status == CF_OK) {
        CF_EACH (ecu, all, "ecus")
            print_ecu(ecu);
        if (!cf_stored_length(all, "ecus"))
            puts("No ECU has code. `canflow audit` follows forwards and sends.");
    }
    json_decref(all);
    cf_scenario_free(&scenario);
    return status;
}

const cf_command cf_command_flows = {
    .name = "flows",
    .operands = "SCENARIO",
    .summary = "List the inputs that each output of an ECU's code depends on",
    .details =
        "It needs no labels. A bare message stands for its arrival, and for its bytes outside any\n"
        "signal. A flow may be listed that cannot happen, but none is left out.",
    .min_operands = 1,
    .max_operands = 1,
    .options = (const cf_option[]){{.name = "--time-limit",
                                    .value = "SECONDS",
                                    .help = "processor time for each ECU (default: 60)"},
                                   CF_OPTION_JSON,
                                   {0}},
    .run = run,
};
