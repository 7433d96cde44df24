/* `expect` */
#include "runner/scenario/loader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"

const char *const cf_outcome_names[CF_OUTCOME_COUNT] = {"written",  "sent",    "refused",
                                                        "released", "dropped", "pending"};

typedef struct {
    cf_loader *loader;
    cf_expectation *items;
    size_t count, capacity;
    size_t first_new_topic; /* those from here on are identifiers that only expectations name */
} claims;

static void add(claims *self, cf_expectation claim, const cf_yaml *node)
{
    claim.place = node->place;
    if (claim.min > claim.max)
        cf_load_error(self->loader, node, "'min' is above 'max'; swap them");
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = claim;
}

static double load_count(cf_loader *self, const cf_yaml *node, double fallback)
{
    return node ? (double)cf_load_whole(self, node, 0, (uint64_t)1 << 53, 0) : fallback;
}

static void add_count(claims *self, cf_expectation claim, const cf_yaml *node)
{
    if (node->kind != CF_YAML_MAP) {
        claim.min = claim.max = load_count(self->loader, node, 0);
    } else if (!node->count) {
        cf_load_error(self->loader, node, "this range has no bound; add 'min' or 'max'");
    } else {
        cf_load_keys(self->loader, node, "a range", "min max");
        claim.min = load_count(self->loader, cf_yaml_get(node, "min"), -INFINITY);
        claim.max = load_count(self->loader, cf_yaml_get(node, "max"), INFINITY);
    }
    add(self, claim, node);
}

/* Such a count is 0 whatever the policy does, so a claim about it would give false comfort. */
static void warn_if_out_of_reach(cf_loader *self, const cf_expectation *claim, const cf_yaml *key)
{
    const cf_ecu_spec *ecu = &self->ecus[claim->ecu];
    if (claim->topic && !cf_ecu_subscribes(ecu, claim->topic))
        cf_diag_warn(self->diag, key->place,
                     "'%s' does not receive %s, so this count is always 0; check its 'receive' "
                     "and its buses",
                     ecu->name, claim->topic->full_name);
    else if (!claim->topic && !cf_ecu_is_on_bus(ecu, claim->bus))
        cf_diag_warn(self->diag, key->place,
                     "'%s' is not on bus '%s', so this count is always 0; check the buses",
                     ecu->name, self->network->buses[claim->bus].name);
}

static void add_ecu_counts(claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    if (!node)
        return;
    const size_t count = cf_load_map(loader, node, CF_MAX_ECUS);
    /* It would check nothing, while it reads as "to no one". */
    if (node->is_null || (node->kind == CF_YAML_MAP && !node->count))
        cf_load_error(loader, node, "'%s' names no ECU; write {NAME: 0} for none", node->key);
    for (size_t i = 0; i < count; i++) {
        claim.ecu = cf_load_ecu(loader, node->keys[i]);
        add_count(self, claim, node->items[i]);
        if (!loader->diag->errors)
            warn_if_out_of_reach(loader, &claim, node->keys[i]);
    }
}

static bool may_carry_any_identifier(const cf_loader *self, size_t bus)
{
    for (const cf_ecu_spec *ecu = self->ecus; ecu < self->ecus + self->scenario->ecu_count; ecu++)
        if (cf_ecu_is_on_bus(ecu, bus) && (ecu->replay.path || cf_ecu_has_code(ecu)))
            return true;
    return false;
}

/* Any three digits name a message, so a slip in them, or a decimal 256 for 0x100, would pass. */
static const cf_topic *load_message(claims *self, const cf_yaml *node, uint64_t buses)
{
    cf_loader *loader = self->loader;
    const cf_topic *topic = cf_load_topic(loader, node, buses);
    if (topic && topic->index >= self->first_new_topic && !loader->diag->errors &&
        !may_carry_any_identifier(loader, topic->bus))
        cf_diag_warn(loader->diag, node->place,
                     "nothing here declares or sends the identifier 0x%s; check its digits, which "
                     "are hex",
                     topic->message.name);
    return topic;
}

static void add_signal(claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const cf_yaml *signal = cf_yaml_get(node, "signal"), *at = cf_yaml_get(node, "at");
    const cf_yaml *min = cf_yaml_get(node, "min"), *max = cf_yaml_get(node, "max");
    if (!signal) {
        if (at || min || max)
            cf_load_required(loader, node, "signal",
                             "NAME, as 'at', 'min' and 'max' are a signal's");
        return;
    }
    if (!min && !max)
        cf_load_error(loader, signal, "this signal has no range; add 'min' or 'max'");
    claim.kind = CF_EXPECT_SIGNAL;
    claim.signal = claim.topic ? cf_load_signal(loader, signal, claim.topic) : NULL;
    claim.min = cf_load_real(loader, min, -INFINITY);
    claim.max = cf_load_real(loader, max, INFINITY);
    claim.at_ns = cf_load_time(loader, at, CF_NEVER);
    if (claim.at_ns != CF_NEVER && claim.at_ns > loader->scenario->duration_ns)
        cf_load_error(loader, at,
                      "this is after the end of the run; lower it, or raise 'duration'");
    add(self, claim, signal);
}

static void add_message_claims(claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t bus = cf_load_bus(loader, cf_yaml_get(node, "bus"));
    claim.topic = load_message(self, cf_load_required(loader, node, "message", "NAME"),
                               bus == CF_NOT_FOUND ? UINT64_MAX : CF_BIT(bus));
    for (claim.outcome = CF_WRITTEN; claim.outcome <= CF_PENDING; claim.outcome++)
        if (cf_yaml_get(node, cf_outcome_names[claim.outcome]))
            add_count(self, claim, cf_yaml_get(node, cf_outcome_names[claim.outcome]));
    claim.outcome = CF_WRITTEN;
    claim.kind = CF_EXPECT_DELIVERED;
    add_ecu_counts(self, claim, cf_yaml_get(node, "delivered"));
    claim.kind = CF_EXPECT_WITHHELD;
    add_ecu_counts(self, claim, cf_yaml_get(node, "withheld"));
    claim.kind = CF_EXPECT_REJECTED;
    add_ecu_counts(self, claim, cf_yaml_get(node, "rejected"));
    claim.kind = CF_EXPECT_FORGED;
    add_ecu_counts(self, claim, cf_yaml_get(node, "forged"));
    add_signal(self, claim, node);

    const cf_yaml *latency = cf_yaml_get(node, "max_latency");
    claim.kind = CF_EXPECT_LATENCY;
    claim.max = (double)cf_load_time(loader, latency, 0);
    if (latency)
        add(self, claim, latency);
}

static unsigned load_modes(cf_loader *self, const cf_yaml *node)
{
    const cf_items names = cf_load_nonempty_list(self, node, "mode");
    unsigned modes = 0;
    for (size_t i = 0; i < names.count; i++)
        modes |= 1U << cf_load_choice(self, names.items[i], "off dynamic static ghost", 0);
    return modes;
}

static void add_bus_claims(claims *self, cf_expectation claim, const cf_yaml *node)
{
    const cf_yaml *load = cf_yaml_get(node, "max_load");
    claim.bus = cf_load_bus_key(self->loader, node);
    claim.kind = CF_EXPECT_ERROR_FRAMES;
    if (cf_yaml_get(node, "error_frames"))
        add_count(self, claim, cf_yaml_get(node, "error_frames"));
    claim.kind = CF_EXPECT_BUS_OFFS;
    add_ecu_counts(self, claim, cf_yaml_get(node, "bus_offs"));
    if (cf_yaml_get(node, "during") &&
        (cf_yaml_get(node, "error_frames") || cf_yaml_get(node, "bus_offs")))
        cf_load_error(self->loader, node, "errors are counted for the whole run; remove 'during'");
    if (load) {
        claim.kind = CF_EXPECT_LOAD;
        claim.max = cf_load_fraction(self->loader, load);
        add(self, claim, load);
    }
}

static bool resembles_an_ecu(const cf_loader *self, const char *name)
{
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < self->scenario->ecu_count; i++)
        cf_suggestion_offer(&suggestion, self->ecus[i].name);
    return suggestion.best != NULL;
}

static cf_endpoint load_endpoint(claims *self, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const char *name = cf_load_text(loader, node);
    if (!name)
        return (cf_endpoint){0};
    const size_t ecu = cf_loader_find_ecu(loader, name);
    const bool is_message = cf_loader_has_topic_named(loader, name);
    if (ecu != CF_NOT_FOUND && is_message)
        cf_diag_warn(loader->diag, node->place,
                     "this is taken for the ECU '%s'; for the message, write BUS.%s", name, name);
    /* A slip in an ECU's name is better reported as that. */
    if (ecu != CF_NOT_FOUND ||
        (!is_message && !strchr(name, '.') && resembles_an_ecu(loader, name)))
        return (cf_endpoint){.ecu = cf_load_ecu(loader, node)};
    return (cf_endpoint){.topic = load_message(self, node, UINT64_MAX)};
}

static void add_no_flow(claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t errors = loader->diag->errors;
    if (!cf_load_keys(loader, node, "'no_flow'", "from to signal"))
        return;
    claim.kind = CF_EXPECT_NO_FLOW;
    claim.from = load_endpoint(self, cf_load_required(loader, node, "from", "ECU or MESSAGE"));
    claim.to = load_endpoint(self, cf_load_required(loader, node, "to", "ECU or MESSAGE"));
    if (loader->diag->errors != errors)
        return;
    const cf_yaml *signal = cf_yaml_get(node, "signal");
    if (claim.from.topic == claim.to.topic && claim.from.ecu == claim.to.ecu)
        cf_load_error(loader, node, "'from' and 'to' are the same; change one");
    else if (signal && !claim.from.topic)
        cf_load_error(loader, signal, "'signal' narrows a message; name its message in 'from'");
    else if (signal)
        claim.from.signal = cf_load_signal(loader, signal, claim.from.topic);
    add(self, claim, node);
}

static bool is_of_bus(const cf_yaml *node)
{
    return cf_yaml_get(node, "max_load") || cf_yaml_get(node, "error_frames") ||
           cf_yaml_get(node, "bus_offs");
}

static bool load_keys(cf_loader *self, const cf_yaml *node)
{
    if (cf_yaml_get(node, "no_flow"))
        return cf_load_keys(self, node, "an expectation of no flow", "no_flow during modes");
    if (is_of_bus(node))
        return cf_load_keys(self, node, "an expectation of a bus",
                            "bus max_load error_frames bus_offs during modes");
    return cf_load_keys(self, node, "an expectation",
                        "message bus written sent refused released dropped pending delivered "
                        "withheld rejected forged max_latency signal at min max max_load "
                        "error_frames bus_offs no_flow during modes");
}

static void warn_of_late_phases(cf_loader *self, const cf_yaml *node, uint64_t phases)
{
    const cf_network *network = self->network;
    for (size_t i = 1; node && !self->diag->errors && i < network->phase_count; i++)
        if (phases & CF_BIT(i) && network->phases[i - 1].until_ns >= self->scenario->duration_ns)
            cf_diag_warn(self->diag, node->place,
                         "the run ends before the phase '%s', so nothing is checked in it; raise "
                         "'duration'",
                         network->phases[i].name);
}

static void load_entry(claims *self, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t claims_before = self->count, errors_before = loader->diag->errors;
    if (!load_keys(loader, node))
        return;
    cf_expectation claim = {
        .min = -INFINITY,
        .max = INFINITY,
        .phases = cf_load_phases(loader, cf_yaml_get(node, "during")),
        .modes = load_modes(loader, cf_yaml_get(node, "modes")),
    };
    /* The audit judges flows without a run. */
    if (!cf_yaml_get(node, "no_flow"))
        warn_of_late_phases(loader, cf_yaml_get(node, "during"), claim.phases);
    if (cf_yaml_get(node, "no_flow"))
        add_no_flow(self, claim, cf_yaml_get(node, "no_flow"));
    else if (is_of_bus(node))
        add_bus_claims(self, claim, node);
    else
        add_message_claims(self, claim, node);
    if (self->count == claims_before && loader->diag->errors == errors_before)
        cf_load_error(loader, node, "this expects nothing; add a count, such as sent: 10");
}

void cf_load_expectations(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list(self, node);
    claims all = {.loader = self, .first_new_topic = self->network->topic_count};
    for (size_t i = 0; i < list.count; i++)
        load_entry(&all, list.items[i]);
    self->scenario->expectations =
        cf_arena_copy(self->arena, all.items, all.count * sizeof *all.items);
    self->scenario->expectation_count = all.count;
    free(all.items);
}
