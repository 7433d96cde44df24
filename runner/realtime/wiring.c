#include "runner/realtime/wiring.h"

#include <string.h>

#include "base/suggest.h"

/* The items of all the option's uses, each of which may be a list with commas. */
static cf_names split_values(const cf_arguments *arguments, const char *option, cf_arena *arena)
{
    size_t most = 0;
    const char *value;
    for (size_t n = 0; (value = cf_arguments_get_nth(arguments, option, n)); n++)
        most += strlen(value) + 1;
    cf_names names = {.items = CF_ARENA_NEW(arena, const char *, most)};
    for (size_t n = 0; (value = cf_arguments_get_nth(arguments, option, n)); n++)
        for (char *rest = cf_arena_printf(arena, "%s", value); rest;)
            names.items[names.count++] = strsep(&rest, ",");
    return names;
}

static cf_status find_bus(const cf_scenario *scenario, const char *name, size_t *bus, cf_diag *diag)
{
    cf_suggestion suggestion = {.typed = name};
    for (*bus = 0; *bus < scenario->network.bus_count; ++*bus) {
        if (!strcmp(scenario->network.buses[*bus].name, name))
            return CF_OK;
        cf_suggestion_offer(&suggestion, scenario->network.buses[*bus].name);
    }
    return cf_diag_error(diag, CF_IN_FILE(scenario->path), "no bus is named '%s'; %s", name,
                         cf_suggestion_text(&suggestion, "give --socketcan one of its 'buses'"));
}

static cf_status connect_bus(cf_wiring *self, const cf_scenario *scenario, const char *item,
                             cf_arena *arena, cf_diag *diag)
{
    const cf_network *network = &scenario->network;
    const char *sign = strrchr(item, '='), *interface = sign ? sign + 1 : item;
    size_t bus = 0;
    if (!sign && network->bus_count != 1)
        return cf_diag_error(diag, CF_IN_FILE(scenario->path),
                             "'%s' does not say which bus; write --socketcan BUS=%s", item, item);
    if (sign && find_bus(scenario, cf_arena_copy(arena, item, (size_t)(sign - item)), &bus, diag))
        return CF_BAD_INPUT;
    if (self->interfaces[bus])
        return cf_diag_error(diag, CF_NOWHERE, "--socketcan names bus '%s' twice; keep one",
                             network->buses[bus].name);
    /* A frame of one bus would be read under the other's labels. */
    for (size_t i = 0; i < network->bus_count; i++)
        if (self->interfaces[i] && !strcmp(self->interfaces[i], interface))
            return cf_diag_error(diag, CF_NOWHERE,
                                 "buses '%s' and '%s' are both on '%s'; give each an interface "
                                 "of its own",
                                 network->buses[i].name, network->buses[bus].name, interface);
    self->interfaces[bus] = interface;
    return CF_OK;
}

static cf_status choose_ecu(cf_wiring *self, const cf_scenario *scenario, const char *name,
                            cf_diag *diag)
{
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        if (!strcmp(scenario->ecus[i].name, name)) {
            self->runs[i] = true;
            return CF_OK;
        }
        cf_suggestion_offer(&suggestion, scenario->ecus[i].name);
    }
    return cf_diag_error(diag, CF_IN_FILE(scenario->path), "no ECU is named '%s'; %s", name,
                         cf_suggestion_text(&suggestion, "give --only some of its 'ecus'"));
}

static cf_status check_ecu(const cf_wiring *self, const cf_network *network, const cf_ecu_spec *ecu,
                           cf_diag *diag)
{
    for (size_t bus = 0; bus < network->bus_count; bus++)
        if (cf_ecu_is_on_bus(ecu, bus) && !self->interfaces[bus])
            return cf_diag_error(diag, network->buses[bus].place,
                                 "bus '%s' has no interface, and '%s' is on it; add --socketcan "
                                 "%s=INTERFACE, or leave its ECUs out with --only",
                                 network->buses[bus].name, ecu->name, network->buses[bus].name);
    return CF_OK;
}

static cf_status check_parts(cf_wiring *self, const cf_scenario *scenario, cf_diag *diag)
{
    bool has_end = scenario->duration_ns != CF_NEVER;
    for (size_t i = 0; i < scenario->ecu_count; i++) {
        self->is_partial |= !self->runs[i];
        const bool is_command = scenario->ecus[i].program.is_command;
        has_end |= is_command || (self->runs[i] && scenario->ecus[i].replay.path);
        if (self->runs[i] && !is_command &&
            check_ecu(self, &scenario->network, &scenario->ecus[i], diag) != CF_OK)
            return CF_BAD_INPUT;
    }
    if (!has_end)
        return cf_diag_error(diag, CF_IN_FILE(scenario->path),
                             "this run would end with its replay, which --only leaves out; give "
                             "the scenario a 'duration'");
    return CF_OK;
}

cf_status cf_wiring_read(cf_wiring *self, const cf_arguments *arguments,
                         const cf_scenario *scenario, cf_arena *arena, cf_diag *diag)
{
    *self = (cf_wiring){0};
    const cf_names buses = split_values(arguments, "--socketcan", arena);
    const cf_names ecus = split_values(arguments, "--only", arena);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < buses.count; i++)
        status = connect_bus(self, scenario, buses.items[i], arena, diag);
    for (size_t i = 0; status == CF_OK && i < ecus.count; i++)
        status = choose_ecu(self, scenario, ecus.items[i], diag);
    for (size_t i = 0; !ecus.count && i < scenario->ecu_count; i++)
        self->runs[i] = true;
    return status == CF_OK ? check_parts(self, scenario, diag) : status;
}
