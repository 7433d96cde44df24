/* Names of things that are declared elsewhere in the scenario. */
#include "runner/scenario/loader.h"

#include <string.h>

#include "base/suggest.h"
#include "bus/signal.h"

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

static size_t index_of(named_array array, const char *name)
{
    for (size_t i = 0; *name && i < array.count; i++)
        if (!strcmp(name_at(array, i), name))
            return i;
    return CF_NOT_FOUND;
}

static size_t find_named(cf_loader *self, const cf_yaml *node, named_array array, const char *noun,
                         const char *remedy)
{
    const char *name = cf_load_text(self, node);
    if (!name)
        return CF_NOT_FOUND;
    const size_t index = index_of(array, name);
    if (index != CF_NOT_FOUND)
        return index;
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < array.count && self->diag->errors < CF_MAX_SUGGESTIONS; i++)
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

size_t cf_loader_find_ecu(const cf_loader *self, const char *name)
{
    return index_of(NAMED(self->ecus, self->scenario->ecu_count), name);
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
    const cf_signal *signal = &message->signals[index];
    for (size_t i = index + 1; i < message->signal_count; i++) {
        if (!strcmp(message->signals[i].name, signal->name)) {
            cf_load_error(self, node, "%s has two signals named '%s'; rename one in the DBC",
                          topic->full_name, signal->name);
            return NULL;
        }
    }
    if (message->is_segmented && !signal->is_opaque &&
        cf_signal_extent(signal) > CF_FD_MAX_LENGTH) {
        cf_load_error(self, node, "'%s' lies past byte %d, where signals have no value; use 'data'",
                      signal->name, CF_FD_MAX_LENGTH);
        return NULL;
    }
    if (!signal->is_opaque)
        return signal;
    cf_load_error(self, node, "'%s' has %u bits, so it is no number; use a signal of 1 to 64",
                  signal->name, signal->declared_bits);
    return NULL;
}

const cf_signal *cf_load_whole_signal(cf_loader *self, const cf_yaml *node, const cf_topic *topic)
{
    const cf_signal *signal = cf_load_signal(self, node, topic);
    if (!signal || cf_signal_extent(signal) <= topic->message.length)
        return signal;
    cf_load_error(self, node, "'%s' lies past the end of %s; mend the DBC", signal->name,
                  topic->full_name);
    return NULL;
}

uint64_t cf_load_phases(cf_loader *self, const cf_yaml *node)
{
    const cf_items names = cf_load_nonempty_list(self, node, "phase");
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
