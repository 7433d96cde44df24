/* summary.json */
#include "runner/report/leaks.h"
#include "runner/report/report.h"

#include "runner/output/coverage.h"
#include "runner/report/transfers.h"
#include "runner/report/vehicle.h"

static json_t *label(const cf_results *results, ifc_label_t value, cf_arena *arena)
{
    return cf_json_label(&results->scenario->network.lattice, value, arena);
}

static json_t *buses(const cf_results *results)
{
    const cf_network *network = &results->scenario->network;
    json_t *list = json_array();
    for (size_t i = 0; i < network->bus_count; i++)
        json_array_append_new(list, json_pack("{s:s,s:o,s:o,s:f}", "name", network->buses[i].name,
                                              "bitrate", cf_json_count(network->buses[i].bitrate),
                                              "frames", cf_json_count(results->buses[i].frames),
                                              "load", cf_results_load(results, i, CF_ALL_PHASES)));
    return list;
}

static json_t *message(const cf_results *results, const cf_flow *flow, cf_arena *arena)
{
    const cf_topic *topic = flow->topic;
    json_t *row = json_pack(
        "{s:s,s:s,s:s,s:o,s:b,s:o}", "bus", results->scenario->network.buses[topic->bus].name,
        "name", topic->message.name, "full_name", topic->full_name, "id",
        flow->topic->is_remainder ? json_null() : cf_json_count(topic->message.id), "extended",
        topic->message.flags & CF_FRAME_EXTENDED, "label", label(results, topic->label, arena));
    for (cf_outcome outcome = CF_WRITTEN; outcome <= CF_PENDING; outcome++)
        json_object_set_new(
            row, cf_outcome_names[outcome],
            cf_json_count(cf_results_outcome(results, flow, outcome, CF_ALL_PHASES)));

    json_t *delivered = json_object(), *withheld = json_object();
    json_t *rejected = json_object(), *forged = json_object();
    for (size_t i = 0; i < flow->receiver_count; i++) {
        const cf_receipts receipts = cf_results_receipts(results, flow, i, CF_ALL_PHASES);
        const char *name = results->scenario->ecus[flow->receivers[i]].name;
        if (receipts.delivered)
            json_object_set_new(delivered, name, cf_json_count(receipts.delivered));
        if (receipts.withheld)
            json_object_set_new(withheld, name, cf_json_count(receipts.withheld));
        if (receipts.rejected)
            json_object_set_new(rejected, name, cf_json_count(receipts.rejected));
        if (receipts.forged)
            json_object_set_new(forged, name, cf_json_count(receipts.forged));
    }
    json_object_set_new(row, "delivered", delivered);
    json_object_set_new(row, "withheld", withheld);
    json_object_set_new(row, "rejected", rejected);
    json_object_set_new(row, "forged", forged);
    cf_report_transfers_json(results, flow, row);

    cf_histogram latency = {0};
    cf_results_latency(results, flow, CF_ALL_PHASES, &latency);
    json_object_set_new(row, "latency_us", cf_json_latency(&latency));
    cf_histogram_free(&latency);
    return row;
}

static json_t *messages(const cf_results *results, cf_arena *arena)
{
    const cf_flow **flows = cf_report_sort_flows(results, arena);
    json_t *list = json_array();
    for (size_t i = 0; i < results->flow_count; i++)
        json_array_append_new(list, message(results, flows[i], arena));
    return list;
}

static json_t *ecus(const cf_results *results, cf_arena *arena)
{
    static const char *const states[] = {
        [CF_FATE_ALIVE] = "running",     [CF_FATE_HALTED] = "halted",
        [CF_FATE_CRASHED] = "crashed",   [CF_FATE_OVERFLOWED] = "crashed",
        [CF_FATE_HUNG] = "hung",         [CF_FATE_EXITED] = "exited",
        [CF_FATE_FINISHED] = "finished",
    };
    json_t *list = json_array();
    for (size_t i = 0; i < results->scenario->ecu_count; i++) {
        const cf_ecu_spec *spec = &results->scenario->ecus[i];
        const cf_ecu_result *ecu = &results->ecus[i];
        json_array_append_new(
            list, json_pack("{s:s,s:o,s:o,s:b,s:s,s:o*,s:s*,s:s*,s:o*,s:o}", "name", spec->name,
                            "label", label(results, spec->principal.label, arena), "clearance",
                            label(results, spec->principal.clearance, arena), "raw",
                            spec->principal.raw, "state", states[ecu->fate], "ended_s",
                            ecu->ending ? cf_json_seconds(ecu->ended_ns) : NULL, "ending",
                            ecu->ending, "ended_at", ecu->ended_at, "unproved",
                            ecu->unproved ? cf_json_text(ecu->unproved) : NULL, "recorded",
                            cf_json_count(ecu->recorded)));
    }
    return list;
}

static json_t *recorders(const cf_results *results)
{
    json_t *list = json_array();
    for (size_t i = 0; i < results->scenario->ecu_count; i++) {
        const cf_recording *recording = &results->ecus[i].recording;
        const char *name = results->scenario->ecus[i].name;
        if (recording->head)
            json_array_append_new(list, json_pack("{s:s,s:s+,s:s,s:o,s:o}", "ecu", name, "file",
                                                  name, ".edr", "head", recording->head,
                                                  "ignition_cycle", cf_json_count(recording->cycle),
                                                  "events", cf_json_count(recording->events)));
    }
    return list;
}

static json_t *unproved(const cf_results *results)
{
    json_t *names = json_array();
    for (size_t i = 0; i < results->scenario->ecu_count; i++)
        if (results->ecus[i].unproved)
            json_array_append_new(names, json_string(results->scenario->ecus[i].name));
    return names;
}

static json_t *refusals(const cf_results *results, cf_arena *arena)
{
    const cf_scenario *scenario = results->scenario;
    json_t *list = json_array();
    for (size_t i = 0; i < results->refusal_count; i++) {
        const cf_refusal_group *group = results->refusals[i];
        const cf_refusal *refusal = &group->refusal;
        const cf_topic *topic = refusal->topic;
        json_array_append_new(
            list,
            json_pack(
                "{s:s,s:s,s:s?,s:s?,s:s?,s:o,s:o,s:o,s:o,s:o,s:o,s:o,s:s?,s:s?}", "ecu",
                scenario->ecus[group->ecu].name, "operation", refusal->operation, "bus",
                topic ? scenario->network.buses[topic->bus].name : NULL, "message",
                topic ? topic->message.name : NULL, "full_name", topic ? topic->full_name : NULL,
                "count", cf_json_count(group->count), "first_s", cf_json_seconds(group->first_ns),
                "last_s", cf_json_seconds(group->last_ns), "from",
                label(results, refusal->from, arena), "to", label(results, refusal->to, arena),
                "at", cf_json_text(refusal->site), "raised_at", cf_json_text(refusal->raised_at),
                "raised_by", refusal->raised_by ? refusal->raised_by->message.name : NULL,
                "raised_by_full_name", refusal->raised_by ? refusal->raised_by->full_name : NULL));
    }
    return list;
}

static json_t *releases(const cf_results *results, cf_arena *arena)
{
    const cf_network *network = &results->scenario->network;
    json_t *list = json_array();
    for (size_t i = 0; i < network->release_count; i++) {
        const cf_release *release = &network->releases[i];
        json_array_append_new(
            list, json_pack("{s:s,s:s,s:s,s:s,s:o,s:s,s:o}", "ecu",
                            results->scenario->ecus[release->ecu].name, "bus",
                            network->buses[release->topic->bus].name, "message",
                            release->topic->message.name, "full_name", release->topic->full_name,
                            "from", label(results, release->from, arena), "reason", release->reason,
                            "uses", cf_json_count(results->release_uses[i])));
    }
    return list;
}

static json_t *expectations(const cf_results *results)
{
    json_t *list = json_array();
    for (size_t i = 0; i < results->scenario->expectation_count; i++)
        json_array_append_new(list, cf_verdict_json(&results->verdicts[i], results->scenario));
    return list;
}

json_t *cf_report_json(const cf_results *results)
{
    cf_arena arena = {0};
    json_t *root =
        json_pack("{s:i,s:s,s:s,s:b,s:b,s:o,s:o}", "canflow", CF_FORMAT_VERSION, "scenario",
                  results->scenario->name, "mode", cf_mode_names[results->mode], "passed",
                  results->passed, "interrupted", results->interrupted, "seed",
                  cf_json_count(results->seed), "simulated_s", cf_json_seconds(results->end_ns));
    cf_report_json_timing(results, root);
    json_object_set_new(root, "default_label_frames",
                        cf_json_count(cf_results_default_label_frames(results)));
    json_object_set_new(root, "unproved", unproved(results));
    json_object_set_new(root, "buses", buses(results));
    json_object_set_new(root, "messages", messages(results, &arena));
    json_object_set_new(root, "ecus", ecus(results, &arena));
    json_object_set_new(root, "recorders", recorders(results));
    json_object_set_new(root, "refusals", refusals(results, &arena));
    json_object_set_new(root, "unlisted_refusals", cf_json_count(results->unlisted_refusals));
    cf_report_leaks_json(results, root);
    json_object_set_new(root, "releases", releases(results, &arena));
    json_object_set_new(root, "expectations", expectations(results));
    if (results->coverage)
        json_object_set_new(root, "coverage",
                            json_pack("{s:o,s:o}", "lines", cf_json_count(results->coverage->lines),
                                      "covered", cf_json_count(results->coverage->covered)));
    cf_report_vehicle_json(results, root);
    cf_report_measured_json(results, root);
    cf_report_context_json(results, root);
    cf_report_evidence_json(results, true, root);
    cf_arena_free(&arena);
    return root;
}
