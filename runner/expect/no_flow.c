/* `no_flow`: that the policy leaves no path. It needs no run, so the audit words and judges it. */
#include "runner/expect/no_flow.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"
#include "bus/policy/pattern.h"
#include "runner/expect/kind.h"
#include "runner/scenario/sets.h"

enum { MAX_CLAIMS = 20000 };

static bool matches(const char *pattern, const char *name)
{
    return !strcmp(pattern, name) || !fnmatch(pattern, name, 0);
}

static cf_endpoints match(const cf_scenario *scenario, const cf_topic *const *topics,
                          const char *pattern, cf_arena *arena)
{
    const cf_network *network = &scenario->network;
    cf_endpoint *found = cf_alloc(scenario->ecu_count + network->topic_count, sizeof *found);
    size_t count = 0;
    for (size_t i = 0; i < scenario->ecu_count; i++)
        if (matches(pattern, scenario->ecus[i].name))
            found[count++] = (cf_endpoint){.ecu = i};
    for (size_t i = 0, end = count ? 0 : network->topic_count; i < end; i++)
        if (!strcmp(pattern, topics[i]->full_name) || cf_topic_matches(topics[i], network, pattern))
            found[count++] = (cf_endpoint){CF_NO_ECU, topics[i], NULL};
    const cf_endpoints result = {cf_arena_copy(arena, found, count * sizeof *found), count};
    free(found);
    return result;
}

cf_endpoints cf_endpoints_match(const cf_scenario *scenario, const char *pattern, cf_arena *arena)
{
    return match(scenario, scenario->network.topics, pattern, arena);
}

cf_endpoints cf_endpoints_of_ecus(const cf_scenario *scenario, cf_arena *arena)
{
    const cf_endpoints all = {CF_ARENA_NEW(arena, cf_endpoint, scenario->ecu_count),
                              scenario->ecu_count};
    for (size_t i = 0; i < all.count; i++)
        all.items[i].ecu = i;
    return all;
}

bool cf_label_matches(const cf_lattice *lattice, size_t index, const char *pattern)
{
    return lattice->labels[index] != IFC_BOTTOM && matches(pattern, lattice->names[index]);
}

static bool resembles_an_ecu(const cf_loader *self, const char *name)
{
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < self->scenario->ecu_count; i++)
        cf_suggestion_offer(&suggestion, self->ecus[i].name);
    return suggestion.best != NULL;
}

static cf_endpoint load_named(cf_claims *self, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const char *name = node->text;
    const size_t ecu = cf_loader_find_ecu(loader, name);
    const bool is_message = cf_loader_has_topic_named(loader, name);
    if (ecu != CF_NOT_FOUND && is_message)
        cf_diag_warn(loader->diag, node->place,
                     "this is taken for the ECU '%s'; for the message, write BUS.%s", name, name);
    /* A slip in an ECU's name is better reported as that. */
    if (ecu != CF_NOT_FOUND ||
        (!is_message && !strchr(name, '.') && resembles_an_ecu(loader, name)))
        return (cf_endpoint){.ecu = cf_load_ecu(loader, node)};
    return (cf_endpoint){CF_NO_ECU, cf_claims_load_message(self, node, UINT64_MAX), NULL};
}

typedef struct {
    cf_endpoint *items;
    size_t count, capacity;
} ends;

static void add_end(ends *self, cf_endpoint end)
{
    for (size_t i = 0; i < self->count; i++)
        if (cf_endpoint_is(self->items[i], end))
            return;
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = end;
}

static ends load_ends(cf_claims *self, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const cf_items names = cf_load_nonempty_list(loader, node, "ECU or message");
    ends all = {0};
    for (size_t i = 0; i < names.count; i++) {
        const char *name = cf_load_text(loader, names.items[i]);
        if (!name)
            continue;
        if (!cf_is_pattern(name) || cf_loader_find_ecu(loader, name) != CF_NOT_FOUND ||
            cf_loader_has_topic_named(loader, name)) {
            add_end(&all, load_named(self, names.items[i]));
            continue;
        }
        const cf_endpoints found =
            match(loader->scenario, (const cf_topic *const *)loader->topics, name, loader->arena);
        if (!found.count && !loader->lacks_topics)
            cf_load_error(loader, names.items[i],
                          "'%s' matches no ECU and no message, so it would check nothing; check "
                          "its spelling and case",
                          name);
        for (size_t k = 0; k < found.count && all.count <= MAX_CLAIMS; k++)
            add_end(&all, found.items[k]);
    }
    return all;
}

static const bool *load_untrusted(cf_claims *self, const cf_yaml *node)
{
    if (!node)
        return NULL;
    bool *flags = CF_ARENA_NEW(self->loader->arena, bool, self->loader->scenario->ecu_count);
    const cf_index_set ecus = cf_load_ecu_set(self->loader, node);
    for (size_t i = 0; i < ecus.count; i++)
        flags[ecus.items[i]] = true;
    return flags;
}

/* Each tag of a list is a claim of its own: who names two means that neither may get there. */
static size_t load_labels(cf_loader *self, const cf_yaml *node, ifc_label_t labels[CF_MAX_ELEMENTS])
{
    const cf_lattice *lattice = &self->network->lattice;
    const cf_items names = cf_load_nonempty_list(self, node, "label");
    bool is_chosen[CF_MAX_ELEMENTS] = {false};
    for (size_t i = 0; i < names.count && cf_load_text(self, names.items[i]); i++) {
        const cf_yaml *name = names.items[i];
        const size_t errors = self->diag->errors;
        bool has_matched = false;
        for (size_t k = 0; k < lattice->count; k++)
            if (cf_label_matches(lattice, k, name->text))
                has_matched = is_chosen[k] = true;
        if (!has_matched && !cf_load_label(self, name, IFC_BOTTOM) && self->diag->errors == errors)
            cf_load_error(self, name, "all data has at least the label '%s'; name a higher one",
                          name->text);
    }
    size_t count = 0;
    for (size_t i = 0; i < lattice->count; i++)
        if (is_chosen[i])
            labels[count++] = lattice->labels[i];
    return count;
}

static void load_signals(cf_loader *self, const cf_yaml *node, ends *from)
{
    const cf_items names = cf_load_nonempty_list(self, node, "signal");
    if (!names.count)
        return;
    if (from->count != 1 || !from->items[0].topic) {
        cf_load_error(self, node, "'signal' narrows a message; name its message in 'from'");
        return;
    }
    const cf_topic *topic = from->items[0].topic;
    from->count = 0;
    for (size_t i = 0; i < names.count; i++) {
        const char *name = names.items[i]->text;
        bool has_matched = false;
        for (size_t k = 0; cf_is_pattern(name) && k < topic->message.signal_count; k++) {
            if (matches(name, topic->message.signals[k].name)) {
                add_end(from, (cf_endpoint){CF_NO_ECU, topic, &topic->message.signals[k]});
                has_matched = true;
            }
        }
        if (!has_matched)
            add_end(from,
                    (cf_endpoint){CF_NO_ECU, topic, cf_load_signal(self, names.items[i], topic)});
    }
}

static void add_claims(cf_claims *self, cf_expectation claim, cf_question question,
                       const ends *from, const ends *to, const cf_yaml *node)
{
    const size_t before = self->count;
    for (size_t i = 0; i < from->count * to->count; i++) {
        question.from = from->items[i / to->count];
        question.to = to->items[i % to->count];
        if (question.from.topic == question.to.topic && question.from.ecu == question.to.ecu)
            continue;
        claim.detail = cf_arena_copy(self->loader->arena, &question, sizeof question);
        cf_claims_add(self, claim, node);
    }
    if (self->count == before && !self->loader->lacks_topics)
        cf_load_error(self->loader, node, "'from' and 'to' are the same; change one");
}

static void load(cf_claims *self, cf_expectation claim, const cf_yaml *node)
{
    cf_loader *loader = self->loader;
    const size_t errors = loader->diag->errors;
    if (!cf_load_keys(loader, node, "'no_flow'", "from to signal label untrusted"))
        return;
    const cf_yaml *label = cf_yaml_get(node, "label");
    ifc_label_t labels[CF_MAX_ELEMENTS] = {IFC_BOTTOM};
    const size_t label_count = label ? load_labels(loader, label, labels) : 1;
    ends from = load_ends(
        self, label ? cf_yaml_get(node, "from")
                    : cf_load_required(loader, node, "from", "ECU or MESSAGE, or else a 'label'"));
    const ends to = load_ends(self, cf_load_required(loader, node, "to", "ECU or MESSAGE"));
    if (label && !cf_yaml_get(node, "from"))
        add_end(&from, CF_ANYWHERE);
    cf_question question = {.untrusted = load_untrusted(self, cf_yaml_get(node, "untrusted")),
                            .phases = claim.phases};
    if (loader->diag->errors == errors)
        load_signals(loader, cf_yaml_get(node, "signal"), &from);
    if (label_count * from.count * to.count > MAX_CLAIMS)
        cf_load_error(loader, node, "this makes over %d claims; use narrower patterns", MAX_CLAIMS);
    for (size_t i = 0; i < label_count && loader->diag->errors == errors; i++) {
        question.label = labels[i];
        add_claims(self, claim, question, &from, &to, node);
    }
    free(from.items);
    free(to.items);
}

const cf_expectation_kind cf_expect_no_flow = {
    .key = "no_flow", .subject = CF_OF_NETWORK, .load = load};
