/* `expect` */
#include "runner/scenario/loader.h"

#include <math.h>
#include <stdlib.h>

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
    const size_t count = cf_load_map(self->loader, node, CF_MAX_ECUS);
    /* It would check nothing, while it reads as "to no one". */
    if (node && !count && node->kind == CF_YAML_MAP)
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

static void load_entry(claims *self, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t claims_before = self->count, errors_before = loader->diag->errors;
    const cf_yaml *load = cf_yaml_get(node, "max_load");
    if (load ? !cf_load_keys(loader, node, "an expectation of a bus", "bus max_load during modes")
             : !cf_load_keys(loader, node, "an expectation",
                             "message bus written sent refused released dropped pending delivered "
                             "withheld max_latency signal at min max max_load during modes"))
        return;
    cf_expectation claim = {
        .min = -INFINITY,
        .max = INFINITY,
        .phases = cf_load_phases(loader, cf_yaml_get(node, "during")),
        .modes = load_modes(loader, cf_yaml_get(node, "modes")),
    };
    if (load) {
        claim.kind = CF_EXPECT_LOAD;
        claim.bus = cf_load_bus_key(loader, node);
        claim.max = cf_load_fraction(loader, load);
        add(self, claim, load);
    } else {
        add_message_claims(self, claim, node);
    }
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
