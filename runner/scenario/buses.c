/* `buses`. */
#include "runner/scenario/loader.h"

#include "bus/log/log.h"
#include "runner/scenario/databases.h"

static void load_bus(cf_loader *self, const cf_yaml *node, cf_bus *bus)
{
    enum { FALLBACK_RATE = 1000, FASTEST_NOMINAL_RATE = 1000000 };
    bus->clearance = cf_lattice_top(&self->network->lattice);
    if (!cf_load_keys(self, node, "a bus", "bitrate data_bitrate dbc cluster clearance stuffing"))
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
    if (name && !cf_log_is_interface_name(name))
        cf_load_error(self, key,
                      "a bus's name is its interface in the trace, so it can have no "
                      "space or '#', and at most %d bytes; rename it",
                      CF_LOG_MAX_CHANNEL_NAME);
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
        cf_load_databases(self, node->items[i], i);
    }
}
