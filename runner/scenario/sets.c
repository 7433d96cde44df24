#include "runner/scenario/sets.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "bus/policy/pattern.h"

static void report_no_match(cf_loader *self, const cf_yaml *pattern, const char *noun)
{
    cf_load_error(self, pattern, "'%s' matches no %s; check its spelling and case", pattern->text,
                  noun);
}

/* ---- Messages ---- */

bool cf_loader_is_topic_pattern(const cf_loader *self, const cf_yaml *node)
{
    const char *name = node->text;
    if (!cf_is_pattern(name) || cf_loader_has_topic_named(self, name))
        return false;
    cf_loader_take_bus_prefix(self, &name);
    return !cf_loader_has_topic_named(self, name);
}

typedef struct {
    const cf_topic **items;
    size_t count, capacity;
    cf_index seen;
} topic_list;

static void add_topic(topic_list *self, const cf_topic *topic)
{
    if (!topic || cf_index_get(&self->seen, topic->index))
        return;
    cf_index_put(&self->seen, topic->index, self);
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = topic;
}

static void add_matches(cf_loader *self, const cf_yaml *pattern, uint64_t buses, topic_list *list)
{
    bool has_matched = false;
    for (size_t i = 0; i < self->network->topic_count; i++) {
        const cf_topic *topic = self->topics[i];
        if ((buses & CF_BIT(topic->bus)) && cf_topic_matches(topic, self->network, pattern->text)) {
            add_topic(list, topic);
            has_matched = true;
        }
    }
    if (!has_matched && !self->lacks_topics)
        report_no_match(self, pattern, "message that the scenario declares or names");
}

cf_topic_set cf_load_topics(cf_loader *self, const cf_yaml *node, uint64_t buses)
{
    const cf_items names = cf_load_nonempty_list(self, node, "message");
    topic_list list = {0};
    for (size_t i = 0; i < names.count; i++) {
        if (cf_loader_is_topic_pattern(self, names.items[i]))
            add_matches(self, names.items[i], buses, &list);
        else
            add_topic(&list, cf_load_topic(self, names.items[i], buses));
    }
    const cf_topic_set set = {cf_arena_copy(self->arena, list.items, list.count * sizeof(void *)),
                              list.count};
    free(list.items);
    free(list.seen.slots);
    return set;
}

/* ---- ECUs, buses and phases ---- */

typedef struct {
    const char *noun;
    size_t count;
    const char *(*name_at)(const cf_loader *self, size_t index);
    size_t (*load_one)(cf_loader *self, const cf_yaml *node);
} family;

/* A name that has a glob's characters in it still means itself. */
static bool is_glob(const cf_loader *self, const cf_yaml *node, family of)
{
    for (size_t i = 0; i < of.count && cf_is_pattern(node->text); i++)
        if (of.name_at(self, i) && !strcmp(of.name_at(self, i), node->text))
            return false;
    return cf_is_pattern(node->text);
}

static void choose(cf_loader *self, const cf_yaml *node, family of, bool *is_chosen)
{
    if (!is_glob(self, node, of)) {
        const size_t index = of.load_one(self, node);
        if (index != CF_NOT_FOUND)
            is_chosen[index] = true;
        return;
    }
    bool has_matched = false;
    for (size_t i = 0; i < of.count; i++)
        if (of.name_at(self, i) && !fnmatch(node->text, of.name_at(self, i), 0))
            has_matched = is_chosen[i] = true;
    if (!has_matched)
        report_no_match(self, node, of.noun);
}

static cf_index_set load_set(cf_loader *self, const cf_yaml *node, family of)
{
    const cf_items names = cf_load_nonempty_list(self, node, of.noun);
    bool is_chosen[CF_MAX_ECUS] = {0};
    for (size_t i = 0; i < names.count; i++)
        choose(self, names.items[i], of, is_chosen);
    size_t items[CF_MAX_ECUS], count = 0;
    for (size_t i = 0; i < of.count; i++)
        if (is_chosen[i])
            items[count++] = i;
    return (cf_index_set){cf_arena_copy(self->arena, items, count * sizeof *items), count};
}

static uint64_t as_bits(cf_index_set set)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < set.count; i++)
        bits |= CF_BIT(set.items[i]);
    return bits ? bits : UINT64_MAX;
}

static const char *ecu_name(const cf_loader *self, size_t index)
{
    return self->ecus[index].name;
}

static const char *bus_name(const cf_loader *self, size_t index)
{
    return self->network->buses[index].name;
}

static const char *phase_name(const cf_loader *self, size_t index)
{
    return self->network->phases[index].name;
}

static size_t load_phase(cf_loader *self, const cf_yaml *node)
{
    const uint64_t phases = cf_load_text(self, node) ? cf_load_phases(self, node) : CF_ALL_PHASES;
    return phases == CF_ALL_PHASES ? CF_NOT_FOUND : (size_t)__builtin_ctzll(phases);
}

cf_index_set cf_load_ecu_set(cf_loader *self, const cf_yaml *node)
{
    return load_set(self, node, (family){"ECU", self->scenario->ecu_count, ecu_name, cf_load_ecu});
}

uint64_t cf_load_bus_set(cf_loader *self, const cf_yaml *node)
{
    return as_bits(
        load_set(self, node, (family){"bus", self->network->bus_count, bus_name, cf_load_bus}));
}

uint64_t cf_load_phase_set(cf_loader *self, const cf_yaml *node)
{
    return as_bits(load_set(self, node,
                            (family){"phase", self->network->phase_count, phase_name, load_phase}));
}
