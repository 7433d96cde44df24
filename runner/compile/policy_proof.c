/* What the scenario alone decides: `send` (and so the rest-bus), `forward`, `replay`, and whether
 * ghost can deliver as the others. */
#include "runner/compile/ecu_proof.h"

#include <stdlib.h>

#include "ecus/behaviours/forward.h"
#include "ecus/behaviours/replay.h"
#include "ecus/behaviours/send.h"
#include "ecus/behaviours/uds.h"

typedef struct {
    const cf_scenario *scenario;
    const cf_ecu_spec *ecu;
    cf_ruling *verdict;
    cf_arena arena;
} check;

static const char *label_name(check *self, ifc_label_t label)
{
    return cf_lattice_name(&self->scenario->network.lattice, label, &self->arena);
}

static bool may_write(const check *self, ifc_label_t current, cf_name name, unsigned phase)
{
    const cf_principal *writer = &self->ecu->principal;
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &self->scenario->network.lattice);
    const cf_write_verdict verdict =
        cf_guard_judge(&guard, writer, current, name, cf_releases_of_phase(phase));
    if (verdict.release)
        cf_ruling_rely_on(self->verdict, verdict.release->index);
    return !verdict.refused;
}

static bool writes_in_phase(const check *self, const cf_send_spec *send, unsigned phase)
{
    const cf_network *network = &self->scenario->network;
    const uint64_t first =
        cf_send_due(send, network, phase ? network->phases[phase - 1].until_ns : 0);
    return first < network->phases[phase].until_ns && first < self->scenario->duration_ns;
}

static void check_send_as(check *self, const cf_send_spec *send, cf_name to)
{
    const cf_network *network = &self->scenario->network;
    for (unsigned phase = 0; phase < network->phase_count; phase++) {
        if (!writes_in_phase(self, send, phase) || may_write(self, IFC_BOTTOM, to, phase))
            continue;
        const char *name = network->phases[phase].name;
        cf_ruling_fail(self->verdict, CF_ANSWER_REFUTED);
        cf_ruling_say(
            self->verdict, CF_ERROR, send->place,
            "'%s' writes %s, which needs '%s' to flow to '%s', and no release covers that%s; "
            "stop the write, or add a release",
            self->ecu->name, to.topic->full_name, label_name(self, self->ecu->principal.label),
            label_name(self, to.label),
            name ? cf_arena_printf(&self->arena, " in phase '%s'", name) : "");
        return;
    }
}

static void check_send(check *self, const cf_send_spec *send)
{
    cf_passages names = {0};
    cf_send_add_names(send, &names);
    for (size_t i = 0; i < names.count; i++)
        check_send_as(self, send, names.items[i].to);
    free(names.items);
}

/* Its source may arrive at any time, and with any label that the ECU is cleared for. */
static void check_passage(check *self, const cf_forward_spec *forward, cf_passage passage)
{
    const cf_network *network = &self->scenario->network;
    ifc_label_t label;
    if (!cf_forward_highest_label(passage.from, &self->ecu->principal, &label))
        return;
    for (unsigned phase = 0; phase < network->phase_count; phase++) {
        if (!(forward->phases & CF_BIT(phase)) || may_write(self, label, passage.to, phase))
            continue;
        const char *name = network->phases[phase].name;
        cf_ruling_fail(self->verdict,
                       forward->from->carries_label ? CF_ANSWER_UNKNOWN : CF_ANSWER_REFUTED);
        cf_ruling_say(self->verdict, CF_ERROR, forward->place,
                      "'%s' %s %s %s %s, which needs '%s' to flow to '%s', and no release "
                      "covers that%s; stop the %s, or add a release",
                      self->ecu->name, forward->reply ? "answers" : "forwards",
                      passage.from.topic->full_name, forward->reply ? "with" : "as",
                      passage.to.topic->full_name,
                      label_name(self, cf_lattice_round_up(&network->lattice, label)),
                      label_name(self, passage.to.label),
                      name ? cf_arena_printf(&self->arena, " in phase '%s'", name) : "",
                      forward->reply ? "reply" : "forward");
        return;
    }
}

static void check_forward(check *self, const cf_forward_spec *forward)
{
    cf_passages passages = {0};
    cf_forward_add_passages(forward, &passages);
    if (forward->server && forward->server->recorder)
        cf_passages_add(&passages, (cf_name){forward->from, forward->server->reader},
                        cf_uds_name_record(forward->to));
    for (size_t i = 0; i < passages.count; i++)
        check_passage(self, forward, passages.items[i]);
    free(passages.items);
}

/* A log may hold any frame at any time, of those that `only` and `except` keep. */
static void check_replay(check *self)
{
    const cf_network *network = &self->scenario->network;
    const ifc_label_t label = self->ecu->principal.label;
    const char *barred =
        self->ecu->replay.sends_only_topics || ifc_can_flow(label, network->default_label)
            ? NULL
            : "an undeclared identifier";
    for (size_t i = 0; i < network->topic_count && !barred; i++) {
        if (!cf_replay_may_send(self->ecu, network, network->topics[i]))
            continue;
        for (unsigned phase = 0; phase < network->phase_count; phase++)
            if (!may_write(self, IFC_BOTTOM,
                           (cf_name){network->topics[i], network->topics[i]->label}, phase))
                barred = network->topics[i]->full_name;
    }
    if (!barred)
        return;
    cf_ruling_fail(self->verdict, CF_ANSWER_UNKNOWN);
    cf_ruling_say(
        self->verdict, CF_ERROR, self->ecu->replay.place,
        "the log may hold %s, which '%s' may not always write at '%s'; narrow the replay with "
        "'only', give the ECU the bottom label, or make it raw",
        barred, self->ecu->name, label_name(self, label));
}

static bool may_send(const cf_ecu_spec *writer, const cf_topic *topic)
{
    for (size_t i = 0; i < writer->send_count; i++)
        if (writer->sends[i].topic == topic)
            return true;
    for (size_t i = 0; i < writer->forward_count; i++)
        if (writer->forwards[i].to == topic)
            return true;
    return cf_ecu_has_code(writer) && cf_ecu_is_on_bus(writer, topic->bus);
}

static bool depends_on_trailer(const check *self, const cf_topic *topic)
{
    const ifc_label_t clearance = self->ecu->principal.clearance;
    if (!topic->carries_label || !cf_ecu_subscribes(self->ecu, topic) ||
        ifc_can_flow(topic->label, clearance))
        return false;
    for (size_t i = 0; i < self->scenario->ecu_count; i++) {
        const cf_ecu_spec *writer = &self->scenario->ecus[i];
        if (writer != self->ecu && !writer->principal.raw && may_send(writer, topic) &&
            ifc_can_flow(writer->principal.label, topic->label) &&
            ifc_can_flow(writer->principal.label, clearance))
            return true;
    }
    return false;
}

static void check_trailers(check *self)
{
    const cf_network *network = &self->scenario->network;
    for (size_t i = 0; i < network->topic_count; i++) {
        if (!depends_on_trailer(self, network->topics[i]))
            continue;
        cf_ruling_fail(self->verdict, CF_ANSWER_INAPPLICABLE);
        cf_ruling_say(
            self->verdict, CF_ERROR, self->ecu->place,
            "whether '%s' gets %s depends on its trailer, and ghost sends none; use static, "
            "or raise the clearance to '%s'",
            self->ecu->name, network->topics[i]->full_name,
            label_name(self, network->topics[i]->label));
    }
}

/* These act on a write that needs no release too, so the proof of the code does not name them. */
static void rely_on_standing_releases(const check *self)
{
    const cf_network *network = &self->scenario->network;
    for (const cf_release *at = network->releases; at < network->releases + network->release_count;
         at++)
        if (at->ecu == self->ecu->principal.index &&
            (at->lowers || (at->conditions && at->is_by_multi_level)))
            cf_ruling_rely_on(self->verdict, at->index);
}

void cf_ecu_check_policy(const cf_scenario *scenario, const cf_ecu_spec *ecu, cf_mode mode,
                         cf_ruling *verdict)
{
    check self = {.scenario = scenario, .ecu = ecu, .verdict = verdict};
    if (mode == CF_MODE_GHOST && verdict->answer == CF_ANSWER_PROVED)
        check_trailers(&self);
    if (cf_ecu_has_code(ecu) && verdict->answer == CF_ANSWER_PROVED)
        rely_on_standing_releases(&self);
    if (ecu->replay.path)
        check_replay(&self);
    for (size_t i = 0; i < ecu->send_count; i++)
        check_send(&self, &ecu->sends[i]);
    for (size_t i = 0; i < ecu->forward_count; i++)
        check_forward(&self, &ecu->forwards[i]);
    cf_arena_free(&self.arena);
}
