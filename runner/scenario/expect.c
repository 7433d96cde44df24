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

static void add_receivers(claims *self, cf_expectation claim, const cf_yaml *node)
{
    if (!node)
        return;
    const size_t count = cf_load_map(self->loader, node, CF_MAX_ECUS);
    /* It would check nothing, while it reads as "to no one". */
    if (!count && node->kind == CF_YAML_MAP)
        cf_load_error(self->loader, node, "'%s' names no ECU; write {NAME: 0} for none", node->key);
    for (size_t i = 0; i < count; i++) {
        claim.ecu = cf_load_ecu(self->loader, node->keys[i]);
        add_count(self, claim, node->items[i]);
    }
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
    claim.topic = cf_load_topic(loader, cf_load_required(loader, node, "message", "NAME"),
                                bus == CF_NOT_FOUND ? UINT64_MAX : CF_BIT(bus));
    for (claim.outcome = CF_WRITTEN; claim.outcome <= CF_PENDING; claim.outcome++)
        if (cf_yaml_get(node, cf_outcome_names[claim.outcome]))
            add_count(self, claim, cf_yaml_get(node, cf_outcome_names[claim.outcome]));
    claim.outcome = CF_WRITTEN;
    claim.kind = CF_EXPECT_DELIVERED;
    add_receivers(self, claim, cf_yaml_get(node, "delivered"));
    claim.kind = CF_EXPECT_WITHHELD;
    add_receivers(self, claim, cf_yaml_get(node, "withheld"));
    claim.kind = CF_EXPECT_REJECTED;
    add_receivers(self, claim, cf_yaml_get(node, "rejected"));
    claim.kind = CF_EXPECT_FORGED;
    add_receivers(self, claim, cf_yaml_get(node, "forged"));
    add_signal(self, claim, node);

    const cf_yaml *latency = cf_yaml_get(node, "max_latency");
    claim.kind = CF_EXPECT_LATENCY;
    claim.max = (double)cf_load_time(loader, latency, 0);
    if (latency)
        add(self, claim, latency);
}

static unsigned load_modes(cf_loader *self, const cf_yaml *node)
{
    const cf_items names = cf_load_list(self, node);
    if (node && !names.count)
        cf_load_error(self, node, "'modes' names no mode; name one, or remove the key");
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
    add_receivers(self, claim, cf_yaml_get(node, "bus_offs"));
    if (cf_yaml_get(node, "during") &&
        (cf_yaml_get(node, "error_frames") || cf_yaml_get(node, "bus_offs")))
        cf_load_error(self->loader, node, "errors are counted for the whole run; remove 'during'");
    if (load) {
        claim.kind = CF_EXPECT_LOAD;
        claim.max = cf_load_fraction(self->loader, load);
        add(self, claim, load);
    }
}

static cf_endpoint load_endpoint(cf_loader *self, const cf_yaml *node)
{
    const char *name = cf_load_text(self, node);
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; name && i < self->scenario->ecu_count; i++) {
        if (strcmp(self->ecus[i].name, name) != 0) {
            cf_suggestion_offer(&suggestion, self->ecus[i].name);
            continue;
        }
        if (json_object_get(self->topic_names, name))
            cf_diag_warn(self->diag, node->place,
                         "this is taken for the ECU '%s'; for the message, write BUS.%s", name,
                         name);
        return (cf_endpoint){.ecu = i};
    }
    if (!name)
        return (cf_endpoint){0};
    /* A slip in an ECU's name is better reported as that. */
    if (suggestion.best && !strchr(name, '.') && !json_object_get(self->topic_names, name))
        return (cf_endpoint){.ecu = cf_load_ecu(self, node)};
    return (cf_endpoint){.topic = cf_load_topic(self, node, UINT64_MAX)};
}

static void add_no_flow(claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t errors = loader->diag->errors;
    if (!cf_load_keys(loader, node, "'no_flow'", "from to signal"))
        return;
    claim.kind = CF_EXPECT_NO_FLOW;
    claim.from = load_endpoint(loader, cf_load_required(loader, node, "from", "ECU or MESSAGE"));
    claim.to = load_endpoint(loader, cf_load_required(loader, node, "to", "ECU or MESSAGE"));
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
    claims all = {.loader = self};
    for (size_t i = 0; i < list.count; i++)
        load_entry(&all, list.items[i]);
    self->scenario->expectations =
        cf_arena_copy(self->arena, all.items, all.count * sizeof *all.items);
    self->scenario->expectation_count = all.count;
    free(all.items);
}
