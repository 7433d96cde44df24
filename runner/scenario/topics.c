/* The table of messages, and references to them. A name that could mean two is never resolved. */
#include "runner/scenario/loader.h"

#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"
#include "bus/transport/j1939.h"

/* The first two topics of one name, or NULL. */
typedef struct {
    cf_topic *first, *second;
} namesakes;

static namesakes find_named(const cf_loader *self, const char *name, uint64_t buses)
{
    const json_t *indices = json_object_get(self->topic_names, name);
    namesakes found = {0};
    for (size_t i = 0; i < json_array_size(indices) && !found.second; i++) {
        cf_topic *topic = self->topics[json_integer_value(json_array_get(indices, i))];
        if (buses & CF_BIT(topic->bus))
            *(found.first ? &found.second : &found.first) = topic;
    }
    return found;
}

static const char *with_bus(cf_loader *self, const cf_topic *topic, const char *name)
{
    if (self->network->bus_count == 1)
        return name;
    return cf_arena_printf(self->arena, "%s.%s", self->network->buses[topic->bus].name, name);
}

static const char *digits_of(cf_loader *self, const cf_topic *topic)
{
    const cf_message *message = &topic->message;
    return cf_arena_printf(self->arena, "%0*X", message->flags & CF_FRAME_EXTENDED ? 8 : 3,
                           message->id);
}

/* For a message that shares its name with another of its bus. */
static void name_with_identifier(cf_loader *self, cf_topic *topic)
{
    topic->full_name = with_bus(
        self, topic,
        cf_arena_printf(self->arena, "%s@%s", topic->message.name, digits_of(self, topic)));
}

/* Gives the topic and its namesakes full names that tell them apart. */
static void enter_name(cf_loader *self, cf_topic *topic)
{
    const char *name = topic->message.name;
    const namesakes anywhere = find_named(self, name, UINT64_MAX);
    const namesakes on_bus = find_named(self, name, CF_BIT(topic->bus));
    if (!anywhere.first) {
        topic->full_name = name;
        json_object_set_new(self->topic_names, name, json_array());
    } else if (on_bus.first) {
        name_with_identifier(self, topic);
        name_with_identifier(self, on_bus.first);
    } else {
        topic->full_name = with_bus(self, topic, name);
        if (!anywhere.second)
            anywhere.first->full_name = with_bus(self, anywhere.first, name);
    }
    if (!on_bus.second)
        json_array_append_new(json_object_get(self->topic_names, name),
                              json_integer((json_int_t)topic->index));
}

void cf_loader_add_topic(cf_loader *self, cf_topic *topic)
{
    cf_network *network = self->network;
    topic->index = network->topic_count;
    CF_RESERVE(self->topics, self->topic_capacity, network->topic_count + 1);
    self->topics[network->topic_count++] = topic;
    const uint64_t key = cf_topic_key(topic->bus, topic->message.id, topic->message.flags);
    if (!cf_index_get(&self->topic_keys, key))
        cf_index_put(&self->topic_keys, key, topic);
    if (!topic->undeclared)
        enter_name(self, topic);
}

bool cf_loader_has_topic_named(const cf_loader *self, const char *name)
{
    return json_object_get(self->topic_names, name) != NULL;
}

size_t cf_loader_only_bus_of(const cf_loader *self, const char *name)
{
    const cf_topic *first = find_named(self, name, UINT64_MAX).first;
    return first && !find_named(self, name, ~CF_BIT(first->bus)).first ? first->bus : CF_NOT_FOUND;
}

cf_topic *cf_loader_find_topic(const cf_loader *self, const char *name, size_t bus)
{
    return find_named(self, name, CF_BIT(bus)).first;
}

size_t cf_loader_take_bus_prefix(const cf_loader *self, const char **name)
{
    for (size_t i = 0; i < self->network->bus_count; i++) {
        const char *bus = self->network->buses[i].name;
        const size_t size = strlen(bus);
        if (!strncmp(*name, bus, size) && (*name)[size] == '.' && (*name)[size + 1]) {
            *name += size + 1;
            return i;
        }
    }
    return CF_NOT_FOUND;
}

static bool parse_identifier(const char *name, uint32_t *id, unsigned *flags)
{
    const size_t digits = strspn(name, "0123456789ABCDEFabcdef");
    if (name[digits] || (digits != 3 && digits != 8))
        return false;
    *id = (uint32_t)strtoul(name, NULL, 16);
    *flags = digits == 8 ? CF_FRAME_EXTENDED : 0;
    return *id <= (digits == 8 ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID);
}

cf_topic *cf_loader_find_topic_by_digits(const cf_loader *self, const char *digits, size_t bus)
{
    uint32_t id;
    unsigned flags;
    if (!parse_identifier(digits, &id, &flags))
        return NULL;
    return cf_index_get(&self->topic_keys, cf_topic_key(bus, id, flags));
}

/* The declared message that the digits would name in decimal, or at the other length. */
static const cf_topic *find_lookalike(const cf_loader *self, const cf_topic *topic)
{
    const char *digits = topic->message.name;
    const uint32_t id = topic->message.id;
    const uint32_t ids[] = {
        digits[strspn(digits, "0123456789")] ? id : (uint32_t)strtoul(digits, NULL, 10), id};
    for (unsigned i = 0; i < 2 * CF_COUNT(ids); i++) {
        const cf_topic *other = cf_index_get(
            &self->topic_keys, cf_topic_key(topic->bus, ids[i / 2], i % 2 ? CF_FRAME_EXTENDED : 0));
        if (other && !other->undeclared)
            return other;
    }
    return NULL;
}

static void warn_of_lookalike(cf_loader *self, const cf_yaml *node, const cf_topic *topic)
{
    const cf_topic *other = topic && topic->undeclared ? find_lookalike(self, topic) : NULL;
    if (other)
        cf_diag_warn(self->diag, node->place,
                     "this is the %s identifier 0x%s, which nothing declares, and not %s, which is "
                     "\"%s\" in hex; write that name, or declare this one",
                     topic->message.flags & CF_FRAME_EXTENDED ? "extended" : "standard",
                     topic->message.name, other->full_name, digits_of(self, other));
}

static cf_topic *identifier_topic(cf_loader *self, const cf_yaml *node, size_t bus, uint32_t id,
                                  unsigned flags)
{
    cf_topic *topic = cf_index_get(&self->topic_keys, cf_topic_key(bus, id, flags));
    /* A topic of its own would take the identifier out of its group, and so from its label. */
    for (size_t i = 0; !topic && flags && i < self->network->topic_count; i++)
        if (self->topics[i]->bus == bus && self->topics[i]->message.is_j1939 &&
            cf_j1939_group(self->topics[i]->message.id) == cf_j1939_group(id))
            topic = self->topics[i];
    if (!topic && self->network->topic_count >= CF_MAX_TOPICS) {
        cf_load_error(self, node, "this makes over %d messages; split the scenario", CF_MAX_TOPICS);
    } else if (!topic) {
        topic = cf_topic_make_undeclared(self->network, bus, id, flags, self->arena);
        cf_loader_add_topic(self, topic);
    }
    warn_of_lookalike(self, node, topic);
    return topic;
}

static void report_unknown_topic(cf_loader *self, const cf_yaml *node, const char *name)
{
    const cf_topic *elsewhere = find_named(self, name, UINT64_MAX).first;
    if (elsewhere) {
        cf_load_error(self, node,
                      "'%s' is on bus '%s', which is out of reach here; check the buses", name,
                      self->network->buses[elsewhere->bus].name);
    } else if (!self->lacks_topics) {
        cf_suggestion suggestion = {.typed = name};
        if (!strcmp(node->key, "receive"))
            cf_suggestion_offer(&suggestion, "all");
        for (size_t i = 0;
             i < self->network->topic_count && self->diag->errors < CF_MAX_SUGGESTIONS; i++)
            cf_suggestion_offer(&suggestion, self->topics[i]->message.name);
        cf_load_error(self, node, "no message is named '%s'; %s", node->text,
                      cf_suggestion_text(&suggestion, "declare it, or give an identifier as 3 or 8 "
                                                      "hex digits without 0x"));
    }
}

static void report_several_buses(cf_loader *self, const cf_yaml *node, const char *name, size_t bus)
{
    cf_load_error(self, node, "'%s' could be on several buses; write it like %s.%s", name,
                  self->network->buses[bus].name, name);
}

static void report_namesakes(cf_loader *self, const cf_yaml *node, namesakes found)
{
    const cf_topic *first = found.first, *second = found.second;
    if (first->bus != second->bus)
        report_several_buses(self, node, first->message.name, first->bus);
    else
        cf_load_error(self, node,
                      "several messages on one bus are named '%s'; give one's identifier instead, "
                      "such as \"%s\" or \"%s\"",
                      first->message.name, with_bus(self, first, digits_of(self, first)),
                      with_bus(self, second, digits_of(self, second)));
}

cf_topic *cf_load_topic(cf_loader *self, const cf_yaml *node, uint64_t buses)
{
    const char *name = cf_load_text(self, node);
    if (!name)
        return NULL;
    const size_t named_bus = cf_loader_has_topic_named(self, name)
                                 ? CF_NOT_FOUND
                                 : cf_loader_take_bus_prefix(self, &name);
    if (named_bus != CF_NOT_FOUND)
        buses &= CF_BIT(named_bus);
    else if (self->network->bus_count < CF_MAX_BUSES)
        buses &= CF_BIT(self->network->bus_count) - 1;

    const namesakes found = find_named(self, name, buses);
    if (found.second) {
        report_namesakes(self, node, found);
        return NULL;
    }
    if (found.first)
        return found.first;

    uint32_t id;
    unsigned flags;
    if (!buses || cf_loader_has_topic_named(self, name) || !parse_identifier(name, &id, &flags)) {
        report_unknown_topic(self, node, name);
        return NULL;
    }
    const size_t bus = (size_t)__builtin_ctzll(buses);
    if (buses == CF_BIT(bus))
        return identifier_topic(self, node, bus, id, flags);
    report_several_buses(self, node, name, bus);
    return NULL;
}
