#include "runner/audit/hops.h"

#include <string.h>

#include "base/text.h"
#include "runner/output/json.h"
#include "runner/scenario/inputs.h"

static void add_means(cf_text *text, const cf_hop *hop, const cf_scenario *scenario)
{
    cf_text_printf(text, "%s",
                   hop->topic                   ? hop->topic->full_name
                   : hop->way == CF_WAY_JOURNAL ? "(a refusal)"
                                                : "(round the bus)");
    if (hop->way == CF_WAY_FORGERY)
        cf_text_printf(text, " (forged)");
    if (hop->is_unseen)
        cf_text_printf(text, " (if it wrote that)");
    if (hop->release && !strcmp(hop->release->place.file, scenario->path))
        cf_text_printf(text, " (release on line %zu)", hop->release->place.line);
    else if (hop->release)
        cf_text_printf(text, " (release at %s:%zu)",
                       cf_inputs_localize(scenario->path, hop->release->place.file),
                       hop->release->place.line);
    else if (hop->way == CF_WAY_JOURNAL && hop->topic)
        cf_text_printf(text, " (refused)");
}

static void add_hop(cf_text *text, const cf_hop *hop, const cf_scenario *scenario, unsigned phase)
{
    if (hop->way == CF_WAY_OWN) {
        cf_text_printf(text, "%s has that label itself", scenario->ecus[hop->to].name);
        return;
    }
    if (hop->before)
        add_hop(text, hop->before, scenario, phase);
    else if (hop->from != CF_NO_ECU)
        cf_text_printf(text, "%s", scenario->ecus[hop->from].name);
    cf_text_printf(text, "%s%s", hop->is_unproved ? " (unproved)" : "", text->length ? " > " : "");
    add_means(text, hop, scenario);
    if (hop->phase != phase)
        cf_text_printf(text, " (in %s)", scenario->network.phases[hop->phase].name);
    if (hop->to != CF_NO_ECU)
        cf_text_printf(text, " > %s%s%s", hop->way == CF_WAY_JOURNAL ? "the journal of " : "",
                       scenario->ecus[hop->to].name,
                       hop->is_overheard && !scenario->ecus[hop->to].principal.raw ? " (untrusted)"
                                                                                   : "");
}

const char *cf_hops_describe(const cf_hop *last, const cf_scenario *scenario, cf_arena *arena)
{
    cf_text text = {0};
    add_hop(&text, last, scenario, last->phase);
    const char *copy = cf_arena_copy(arena, text.bytes, text.length);
    cf_text_free(&text);
    return copy;
}

static json_t *release_json(const cf_release *release, const cf_scenario *scenario)
{
    if (!release)
        return json_null();
    json_t *signals = release->signal_count ? json_array() : json_null();
    for (size_t i = 0; i < release->signal_count; i++)
        json_array_append_new(signals, json_string(release->signals[i]->name));
    return json_pack("{so sI ss so}", "file",
                     cf_json_text(cf_inputs_localize(scenario->path, release->place.file)), "line",
                     (json_int_t)release->place.line, "reason", release->reason, "signals",
                     signals);
}

static const char *name_of(const cf_scenario *scenario, size_t ecu)
{
    return ecu == CF_NO_ECU ? NULL : scenario->ecus[ecu].name;
}

static json_t *hop_json(const cf_hop *self, const cf_scenario *scenario, unsigned last_phase)
{
    static const char *const ways[] = {"write", "forgery", "outside", "journal", "own"};
    const cf_network *network = &scenario->network;
    const cf_topic *topic = self->topic;
    cf_arena arena = {0};
    json_t *step = json_pack(
        "{ss? ss? ss? ss? ss? so ss so sb sb ss?}", "from", name_of(scenario, self->from), "bus",
        topic ? network->buses[topic->bus].name : NULL, "message",
        topic ? topic->message.name : NULL, "full_name", topic ? topic->full_name : NULL, "to",
        name_of(scenario, self->to), "label", cf_json_label(&network->lattice, self->label, &arena),
        "by", ways[self->way], "release", release_json(self->release, scenario), "unproved",
        self->is_unproved, "unseen", self->is_unseen, "earlier_phase",
        self->phase != last_phase ? network->phases[self->phase].name : NULL);
    cf_arena_free(&arena);
    return step;
}

json_t *cf_hops_json(const cf_hop *last, const cf_scenario *scenario)
{
    json_t *path = json_array();
    for (const cf_hop *hop = last; hop; hop = hop->before)
        json_array_insert_new(path, 0, hop_json(hop, scenario, last->phase));
    return path;
}

bool cf_hops_need_release(const cf_hop *last)
{
    return last && (last->release || cf_hops_need_release(last->before));
}

size_t cf_hops_source(const cf_hop *last)
{
    while (last->before)
        last = last->before;
    return last->way == CF_WAY_OWN ? last->to : last->from;
}
