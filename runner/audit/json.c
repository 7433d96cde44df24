/* audit.json */
#include "runner/audit/audit.h"

#include "runner/audit/hops.h"
#include "runner/expect/verdict.h"
#include "runner/scenario/inputs.h"

static const char *bus_of(const cf_audit *self, const cf_topic *topic)
{
    return self->scenario->network.buses[topic->bus].name;
}

static json_t *flow(const cf_audit *self, const cf_influence *influence)
{
    const cf_scenario *scenario = self->scenario;
    const cf_hop *path = influence->path;
    const size_t from = cf_hops_source(path);
    json_t *phases = json_array();
    for (size_t i = 0; i < scenario->network.phase_count; i++)
        if ((influence->phases & CF_BIT(i)) && scenario->network.phases[i].name)
            json_array_append_new(phases, json_string(scenario->network.phases[i].name));
    return json_pack(
        "{ss? ss? so sb so}", "from", from == CF_NO_ECU ? NULL : scenario->ecus[from].name, "to",
        path->to == CF_NO_ECU ? NULL : scenario->ecus[path->to].name, "phases", phases,
        "needs_release", cf_hops_need_release(path), "path", cf_hops_json(path, scenario));
}

static json_t *raw_node(const cf_audit *self, const cf_ecu_spec *ecu)
{
    json_t *hears = json_array(), *above = json_array(), *forges = json_array();
    for (size_t i = 0; i < self->scenario->network.topic_count; i++) {
        const cf_topic *topic = self->scenario->network.topics[i];
        if (!cf_ecu_is_on_bus(ecu, topic->bus))
            continue;
        const cf_exposure exposure = cf_audit_expose(self, ecu, topic);
        json_array_append_new(hears, json_string(topic->full_name));
        if (exposure.hears_above_clearance)
            json_array_append_new(above, json_string(topic->full_name));
        if (exposure.forges)
            json_array_append_new(forges, json_string(topic->full_name));
    }
    return json_pack("{ss so so so}", "name", ecu->name, "hears", hears, "hears_above_clearance",
                     above, "forges", forges);
}

static json_t *time_or_null(uint64_t time_ns)
{
    return time_ns == CF_NEVER ? json_null() : cf_json_microseconds(time_ns);
}

static json_t *message(const cf_audit *self, const cf_topic *topic, cf_arena *arena)
{
    const cf_bound *bound = &self->bounds[topic->index];
    const bool has_deadline = bound->is_sent && bound->deadline_ns != CF_NEVER;
    return json_pack(
        "{ss ss ss sI sb so sb so ss? so so}", "bus", bus_of(self, topic), "name",
        topic->message.name, "full_name", topic->full_name, "id", (json_int_t)topic->message.id,
        "extended", topic->message.flags & CF_FRAME_EXTENDED, "label",
        cf_json_label(&self->scenario->network.lattice, topic->label, arena), "authenticated",
        topic->secoc != NULL, "worst_case_us", time_or_null(bound->worst_ns), "no_bound",
        bound->why_none, "deadline_us", time_or_null(bound->deadline_ns), "meets_deadline",
        has_deadline ? json_boolean(bound->worst_ns <= bound->deadline_ns) : json_null());
}

static json_t *add_list(json_t *root, const char *key)
{
    json_t *list = json_array();
    json_object_set_new(root, key, list);
    return list;
}

void cf_audit_add_flows(const cf_audit *self, json_t *root)
{
    json_t *flows = add_list(root, "flows"), *findings = add_list(root, "findings");
    for (size_t i = 0; i < self->influence_count; i++)
        json_array_append_new(flows, flow(self, &self->influences[i]));
    for (const cf_finding *finding = self->findings; finding; finding = finding->next)
        json_array_append_new(
            findings,
            json_pack("{ss so sI ss}", "kind", finding->kind, "file",
                      cf_json_text(cf_inputs_localize(self->scenario->path, finding->place.file)),
                      "line", (json_int_t)finding->place.line, "text", finding->text));
}

json_t *cf_audit_json(const cf_audit *self)
{
    const cf_scenario *scenario = self->scenario;
    cf_arena arena = {0};
    json_t *root =
        json_pack("{si ss ss sb}", "canflow", CF_FORMAT_VERSION, "scenario", scenario->name, "mode",
                  cf_mode_names[self->results->mode], "passed", self->results->passed);
    json_object_set_new(root, "narrowed", json_boolean(self->is_narrowed));
    json_object_set(root, "answers", self->answers);
    json_t *expectations = add_list(root, "expectations"), *unproved = add_list(root, "unproved");
    json_object_set(root, "labels", self->labels);
    cf_audit_add_flows(self, root);
    json_t *raw_nodes = add_list(root, "raw_nodes"), *unlabeled = add_list(root, "unlabeled");
    json_t *messages = add_list(root, "messages");

    for (size_t i = 0; i < scenario->ecu_count; i++) {
        if (self->graph.build->unproved[i])
            json_array_append_new(unproved, json_string(scenario->ecus[i].name));
        if (scenario->ecus[i].principal.raw)
            json_array_append_new(raw_nodes, raw_node(self, &scenario->ecus[i]));
    }
    for (size_t i = 0; i < scenario->network.topic_count; i++) {
        const cf_topic *topic = scenario->network.topics[i];
        json_array_append_new(messages, message(self, topic, &arena));
        if (topic->has_default_label)
            json_array_append_new(unlabeled, json_string(topic->full_name));
    }
    for (size_t i = 0; i < scenario->expectation_count; i++)
        if (self->results->verdicts[i].expectation)
            json_array_append_new(expectations,
                                  cf_verdict_json(&self->results->verdicts[i], scenario));
    cf_arena_free(&arena);
    return root;
}
