/* Names of things that are declared elsewhere in the scenario. */
#include "runner/scenario/loader.h"

#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"
#include "bus/signal.h"

/* Past this many errors nothing more is shown, so a search for a suggestion would be wasted. */
enum { MAX_SUGGESTIONS = 20 };

/* An array whose items each begin with their name. */
typedef struct {
    const void *items;
    size_t count, stride;
} named_array;
#define NAMED(items, count) ((named_array){(items), (count), sizeof *(items)})

static const char *name_at(named_array array, size_t index)
{
    const char *name;
    memcpy(&name, (const char *)array.items + index * array.stride, sizeof name);
    return name ? name : "";
}

static size_t find_named(cf_loader *self, const cf_yaml *node, named_array array, const char *noun,
                         const char *remedy)
{
    const char *name = cf_load_text(self, node);
    if (!name)
        return CF_NOT_FOUND;
    for (size_t i = 0; *name && i < array.count; i++)
        if (!strcmp(name_at(array, i), name))
            return i;
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < array.count && self->diag->errors < MAX_SUGGESTIONS; i++)
        cf_suggestion_offer(&suggestion, name_at(array, i));
    cf_load_error(self, node, "no %s is named '%s'; %s", noun, name,
                  cf_suggestion_text(&suggestion, remedy));
    return CF_NOT_FOUND;
}

size_t cf_load_bus(cf_loader *self, const cf_yaml *node)
{
    return find_named(self, node, NAMED(self->network->buses, self->network->bus_count), "bus",
                      "declare it under 'buses'");
}

size_t cf_load_bus_key(cf_loader *self, const cf_yaml *map)
{
    if (self->network->bus_count == 1 && !cf_yaml_get(map, "bus"))
        return 0;
    return cf_load_bus(self, cf_load_required(self, map, "bus", self->network->buses[0].name));
}

size_t cf_load_ecu(cf_loader *self, const cf_yaml *node)
{
    return find_named(self, node, NAMED(self->ecus, self->scenario->ecu_count), "ECU",
                      "declare it under 'ecus'");
}

const cf_signal *cf_load_signal(cf_loader *self, const cf_yaml *node, const cf_topic *topic)
{
    const cf_message *message = &topic->message;
    const size_t index = find_named(self, node, NAMED(message->signals, message->signal_count),
                                    cf_arena_printf(self->arena, "signal of %s", message->name),
                                    "check the message's declaration");
    if (index == CF_NOT_FOUND)
        return NULL;
    if (!message->signals[index].is_opaque)
        return &message->signals[index];
    cf_load_error(self, node, "'%s' has %u bits, so it is no number; use a signal of 1 to 64",
                  node->text, message->signals[index].declared_bits);
    return NULL;
}

const cf_signal *cf_load_whole_signal(cf_loader *self, const cf_yaml *node, const cf_topic *topic)
{
    const cf_signal *signal = cf_load_signal(self, node, topic);
    if (!signal || (!signal->is_opaque && cf_signal_extent(signal) <= topic->message.length))
        return signal;
    cf_load_error(self, node, "'%s' is no number that fits in %s; mend the DBC", signal->name,
                  topic->full_name);
    return NULL;
}

uint64_t cf_load_phases(cf_loader *self, const cf_yaml *node)
{
    const cf_items names = cf_load_list(self, node);
    if (node && !names.count)
        cf_load_error(self, node, "'during' names no phase; name one, or remove the key");
    uint64_t phases = 0;
    for (size_t i = 0; i < names.count; i++) {
        const size_t index = find_named(self, names.items[i],
                                        NAMED(self->network->phases, self->network->phase_count),
                                        "phase", "declare it under 'phases'");
        phases |= index == CF_NOT_FOUND ? 0 : CF_BIT(index);
    }
    return phases ? phases : CF_ALL_PHASES;
}

ifc_label_t cf_load_label(cf_loader *self, const cf_yaml *node, ifc_label_t fallback)
{
    const cf_lattice *lattice = &self->network->lattice;
    if (!node || !self->has_lattice)
        return fallback;
    /* A forgotten value must not pass for the bottom. */
    if ((node->is_null || !lattice->of_tags) && !cf_load_text(self, node))
        return fallback;
    const cf_items names = cf_load_list(self, node);
    ifc_label_t label = IFC_BOTTOM;
    for (size_t i = 0; i < names.count; i++) {
        const size_t index = find_named(self, names.items[i], NAMED(lattice->names, lattice->count),
                                        lattice->of_tags ? "tag" : "label", "add it to 'lattice'");
        if (index == CF_NOT_FOUND)
            return fallback;
        label = ifc_join(label, lattice->labels[index]);
    }
    return label;
}

const char *cf_loader_label_name(cf_loader *self, ifc_label_t label)
{
    return cf_lattice_name(&self->network->lattice, label, self->arena);
}

static const char *qualify(cf_loader *self, const cf_topic *topic)
{
    return cf_arena_printf(self->arena, "%s.%s", self->network->buses[topic->bus].name,
                           topic->message.name);
}

void cf_loader_add_topic(cf_loader *self, cf_topic *topic)
{
    cf_network *network = self->network;
    topic->index = network->topic_count;
    CF_RESERVE(self->topics, self->topic_capacity, network->topic_count + 1);
    self->topics[network->topic_count++] = topic;
    cf_index_put(&self->topic_keys,
                 cf_topic_key(topic->bus, topic->message.id, topic->message.flags), topic);
    if (topic->undeclared)
        return;

    json_t *namesakes = json_object_get(self->topic_names, topic->message.name);
    topic->full_name = namesakes ? qualify(self, topic) : topic->message.name;
    if (namesakes) {
        cf_topic *first = self->topics[json_integer_value(json_array_get(namesakes, 0))];
        first->full_name = qualify(self, first);
    } else {
        json_object_set_new(self->topic_names, topic->message.name, namesakes = json_array());
    }
    json_array_append_new(namesakes, json_integer((json_int_t)topic->index));
}

/* The first topic of that name on one of the buses, and how many there are. */
static cf_topic *find_topics(const cf_loader *self, const char *name, uint64_t buses, size_t *count)
{
    const json_t *namesakes = json_object_get(self->topic_names, name);
    cf_topic *first = NULL;
    *count = 0;
    for (size_t i = 0; i < json_array_size(namesakes); i++) {
        cf_topic *topic = self->topics[json_integer_value(json_array_get(namesakes, i))];
        if ((buses & CF_BIT(topic->bus)) && ++*count == 1)
            first = topic;
    }
    return first;
}

cf_topic *cf_loader_find_topic(const cf_loader *self, const char *name, size_t bus)
{
    return find_topics(self, name, CF_BIT(bus), &(size_t){0});
}

/* Takes "BUS." off the front of *name, and returns the buses that the name can then be on. */
static uint64_t take_bus_prefix(const cf_loader *self, const char **name)
{
    const cf_network *network = self->network;
    for (size_t i = 0; i < network->bus_count && !json_object_get(self->topic_names, *name); i++) {
        const size_t size = strlen(network->buses[i].name);
        if (!strncmp(*name, network->buses[i].name, size) && (*name)[size] == '.') {
            *name += size + 1;
            return CF_BIT(i);
        }
    }
    return network->bus_count < CF_MAX_BUSES ? CF_BIT(network->bus_count) - 1 : UINT64_MAX;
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

static cf_topic *identifier_topic(cf_loader *self, const cf_yaml *node, size_t bus, uint32_t id,
                                  unsigned flags)
{
    cf_topic *topic = cf_index_get(&self->topic_keys, cf_topic_key(bus, id, flags));
    if (!topic && self->network->topic_count >= CF_MAX_TOPICS) {
        cf_load_error(self, node, "this makes over %d messages; split the scenario", CF_MAX_TOPICS);
    } else if (!topic) {
        topic = cf_topic_make_undeclared(self->network, bus, id, flags, self->arena);
        cf_loader_add_topic(self, topic);
    }
    return topic;
}

static void report_unknown_topic(cf_loader *self, const cf_yaml *node, const char *name)
{
    size_t count;
    const cf_topic *elsewhere = find_topics(self, name, UINT64_MAX, &count);
    if (elsewhere) {
        cf_load_error(self, node,
                      "'%s' is on bus '%s', which is out of reach here; check the buses", name,
                      self->network->buses[elsewhere->bus].name);
    } else if (!self->lacks_topics) {
        cf_suggestion suggestion = {.typed = name};
        if (node->key && !strcmp(node->key, "receive"))
            cf_suggestion_offer(&suggestion, "all");
        for (size_t i = 0; i < self->network->topic_count && self->diag->errors < MAX_SUGGESTIONS;
             i++)
            cf_suggestion_offer(&suggestion, self->topics[i]->message.name);
        cf_load_error(self, node, "no message is named '%s'; %s", node->text,
                      cf_suggestion_text(&suggestion, "declare it, or give an identifier as 3 or 8 "
                                                      "hex digits without 0x"));
    }
}

cf_topic *cf_load_topic(cf_loader *self, const cf_yaml *node, uint64_t buses)
{
    const char *name = cf_load_text(self, node);
    if (!name)
        return NULL;
    buses &= take_bus_prefix(self, &name);
    size_t count;
    cf_topic *topic = find_topics(self, name, buses, &count);
    if (count == 1)
        return topic;

    uint32_t id;
    unsigned flags;
    const bool is_identifier = !count && buses && !json_object_get(self->topic_names, name) &&
                               parse_identifier(name, &id, &flags);
    const size_t first_bus = topic ? topic->bus : buses ? (size_t)__builtin_ctzll(buses) : 0;
    if (is_identifier && buses == CF_BIT(first_bus))
        return identifier_topic(self, node, first_bus, id, flags);
    if (count && buses == CF_BIT(first_bus))
        cf_load_error(self, node,
                      "two messages on one bus are named '%s'; give the identifier's "
                      "hex digits instead",
                      name);
    else if (count || is_identifier)
        cf_load_error(self, node, "'%s' could be on several buses; write it like %s.%s", name,
                      self->network->buses[first_bus].name, name);
    else
        report_unknown_topic(self, node, name);
    return NULL;
}
