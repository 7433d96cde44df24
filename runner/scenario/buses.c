/* `buses`, with their databases. */
#include "runner/scenario/loader.h"

#include <string.h>

#include "bus/database/database.h"

static void add_database_message(cf_loader *self, const cf_message *message, size_t bus)
{
    const cf_topic *twin =
        cf_index_get(&self->topic_keys, cf_topic_key(bus, message->id, message->flags));
    if (twin) {
        cf_diag_add(self->diag, CF_ERROR, message->place,
                    "'%s' has the identifier of '%s' (%s:%zu), on the same bus; keep one",
                    message->name, twin->message.name, twin->message.place.file,
                    twin->message.place.line);
        return;
    }
    cf_topic *topic = CF_ARENA_NEW(self->arena, cf_topic, 1);
    *topic = (cf_topic){
        .message = *message, .bus = bus, .is_from_database = true, .has_default_label = true};
    cf_loader_add_topic(self, topic);
}

static bool load_database(cf_loader *self, const cf_yaml *node, size_t bus)
{
    const char *path = cf_load_path(self, node);
    cf_database database;
    if (!path || cf_database_load(&database, path, self->arena, self->diag) != CF_OK)
        return false;
    if (self->network->topic_count + database.message_count > CF_MAX_TOPICS)
        return cf_load_error(self, node, "this makes over %d messages; split the scenario",
                             CF_MAX_TOPICS);
    for (size_t i = 0; i < database.message_count; i++)
        add_database_message(self, &database.messages[i], bus);
    return true;
}

static void load_bus(cf_loader *self, const cf_yaml *node, cf_bus *bus)
{
    enum { FALLBACK_RATE = 1000, FASTEST_NOMINAL_RATE = 1000000 };
    bus->clearance = cf_lattice_top(&self->network->lattice);
    if (!cf_load_keys(self, node, "a bus", "bitrate data_bitrate dbc clearance stuffing"))
        return;
    const cf_yaml *rate = cf_load_required(self, node, "bitrate", "500k");
    const cf_yaml *data_rate = cf_yaml_get(node, "data_bitrate");
    bus->bitrate = cf_load_bitrate(self, rate, FALLBACK_RATE);
    if (rate && bus->bitrate > FASTEST_NOMINAL_RATE)
        cf_diag_warn(self->diag, rate->place,
                     "no real CAN bus arbitrates faster than 1M; for CAN "
                     "FD, give this rate as data_bitrate");
    bus->data_bitrate = cf_load_bitrate(self, data_rate, data_rate ? bus->bitrate : 0);
    if (data_rate && bus->data_bitrate < bus->bitrate)
        cf_load_error(self, data_rate, "data_bitrate is below bitrate; raise it, or swap the two");
    bus->clearance = cf_load_label(self, cf_yaml_get(node, "clearance"), bus->clearance);
    bus->worst_stuffing = cf_load_choice(self, cf_yaml_get(node, "stuffing"), "exact worst", 0);
}

static const char *load_bus_name(cf_loader *self, const cf_yaml *key)
{
    const char *name = cf_load_name(self, key);
    if (name && strchr(name, ' '))
        cf_load_error(self, key,
                      "a bus's name is its interface in the trace, so it can have no "
                      "space; use _ instead");
    return key->text;
}

void cf_load_buses(cf_loader *self, const cf_yaml *node)
{
    if (!node)
        return;
    const size_t errors = self->diag->errors, count = cf_load_map(self, node, CF_MAX_BUSES);
    if (!count && self->diag->errors == errors)
        cf_load_error(self, node, "there is no bus; add one, such as body: {bitrate: 500k}");
    cf_bus *buses = CF_ARENA_NEW(self->arena, cf_bus, count);
    self->network->buses = buses;
    self->network->bus_count = count;
    for (size_t i = 0; i < count; i++) {
        buses[i].name = load_bus_name(self, node->keys[i]);
        buses[i].place = node->keys[i]->place;
        load_bus(self, node->items[i], &buses[i]);
        const cf_items files = cf_load_list(self, cf_yaml_get(node->items[i], "dbc"));
        for (size_t file = 0; file < files.count; file++)
            self->lacks_topics |= !load_database(self, files.items[file], i);
    }
}
