/* `ecus` */
#include "runner/scenario/loader.h"

#include "runner/scenario/uds.h"
#include <string.h>

enum { MAX_QUEUE = 65536, MAX_PARAMS = 1024 };
#define DEFAULT_WATCHDOG_NS UINT64_C(3000000000)

static void load_labels(cf_loader *self, const cf_yaml *node, cf_principal *principal)
{
    const cf_yaml *clearance = cf_yaml_get(node, "clearance");
    principal->label = cf_load_label(self, cf_yaml_get(node, "label"), IFC_BOTTOM);
    principal->clearance = cf_load_label(self, clearance, principal->label);
    if (clearance && !ifc_can_flow(principal->label, principal->clearance))
        cf_load_error(self, clearance,
                      "the label '%s' does not flow to the clearance '%s'; raise "
                      "the clearance, or leave it out",
                      cf_loader_label_name(self, principal->label),
                      cf_loader_label_name(self, principal->clearance));
    principal->raw = cf_load_flag(self, cf_yaml_get(node, "raw"), false);
}

static uint64_t load_buses(cf_loader *self, const cf_yaml *node)
{
    const cf_network *network = self->network;
    if (network->bus_count == 1 && !cf_yaml_get(node, "buses"))
        return CF_BIT(0);
    const cf_yaml *list = cf_load_required(
        self, node, "buses", cf_arena_printf(self->arena, "[%s]", network->buses[0].name));
    const cf_items names = cf_load_list(self, list);
    if (list && !names.count)
        cf_load_error(self, list, "this ECU is on no bus; name at least one");
    uint64_t buses = 0;
    for (size_t i = 0; i < names.count; i++) {
        const size_t bus = cf_load_bus(self, names.items[i]);
        buses |= bus == CF_NOT_FOUND ? 0 : CF_BIT(bus);
    }
    return buses ? buses : UINT64_MAX;
}

void cf_loader_subscribe(cf_loader *self, cf_ecu_spec *ecu, const cf_topic *topic)
{
    if (topic->index >= ecu->receives_count) {
        /* With room to spare, as an identifier that is named later adds a topic. */
        const size_t size = self->network->topic_count / 4 + 1;
        uint8_t *bits = CF_ARENA_NEW(self->arena, uint8_t, size);
        if (ecu->receives)
            memcpy(bits, ecu->receives, ecu->receives_count / 8);
        ecu->receives = bits;
        ecu->receives_count = 8 * size;
    }
    ((uint8_t *)ecu->receives)[topic->index / 8] |= (uint8_t)(1 << topic->index % 8);
    for (const cf_topic *entry = topic->entries; entry; entry = entry->next_entry)
        cf_loader_subscribe(self, ecu, entry);
}

static void load_receive(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    const cf_items names = cf_load_list(self, node);
    /* A node outside the library hears its whole bus. */
    ecu->receives_all = ecu->principal.raw;
    /* A message that is named "all" can be given in brackets. */
    const bool may_mean_all =
        node && (node->kind != CF_YAML_LIST || !cf_loader_has_topic_named(self, "all"));
    for (size_t i = 0; i < names.count; i++) {
        if (may_mean_all && !strcmp(names.items[i]->text, "all")) {
            ecu->receives_all = true;
            continue;
        }
        const cf_topic *topic = cf_load_topic(self, names.items[i], ecu->buses);
        if (topic)
            cf_loader_subscribe(self, ecu, topic);
    }
}

static void load_channels(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    const size_t count = cf_load_map(self, node, UINT8_MAX);
    cf_channel *channels = CF_ARENA_NEW(self->arena, cf_channel, count);
    for (size_t i = 0; i < count; i++) {
        channels[i] = (cf_channel){node->keys[i]->text, cf_load_bus(self, node->items[i])};
        if (channels[i].bus != CF_NOT_FOUND && !cf_ecu_is_on_bus(ecu, channels[i].bus))
            cf_load_error(self, node->items[i],
                          "'%s' is not on bus '%s'; add it to the ECU's buses", ecu->name,
                          node->items[i]->text);
    }
    ecu->replay.channels = channels;
    ecu->replay.channel_count = count;
}

static void load_replay(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    if (node && node->kind == CF_YAML_MAP) {
        cf_load_keys(self, node, "a replay", "file channels only except");
        cf_load_replay_filter(self, node, ecu);
        load_channels(self, cf_yaml_get(node, "channels"), ecu);
        node = cf_load_required(self, node, "file", "drive.log");
    }
    if (!node)
        return;
    const char *path = strcmp(node->text, "-") ? cf_load_path(self, node) : "-";
    ecu->replay.path = path ? path : node->text;
    ecu->replay.place = node->place;
}

static void load_params(cf_loader *self, const cf_yaml *node, cf_code_spec *code)
{
    code->param_count = cf_load_map(self, node, MAX_PARAMS);
    cf_param *params = CF_ARENA_NEW(self->arena, cf_param, code->param_count);
    code->params = params;
    for (size_t i = 0; i < code->param_count; i++)
        params[i] =
            (cf_param){cf_load_name(self, node->keys[i]), cf_load_real(self, node->items[i], 0)};
}

static void load_code(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    static const char *const keys_of_code[] = {"tick",     "params",      "include",
                                               "defines",  "cflags",      "compile_commands",
                                               "watchdog", "assume_every"};
    cf_code_spec *code = &ecu->code;
    const cf_yaml *use = cf_yaml_get(node, "use"), *source = cf_yaml_get(node, "source");
    if (use && source)
        cf_load_error(self, source, "an ECU has either 'use' or 'source'; keep one");
    if (use && !strcmp(use->text, "uds"))
        use = NULL; /* it is a behaviour, with no C */
    /* The last two are for a program too. */
    const size_t count = CF_COUNT(keys_of_code) - (cf_yaml_get(node, "program") ? 2 : 0);
    for (size_t i = 0; !use && !source && i < count; i++)
        if (cf_yaml_get(node, keys_of_code[i]))
            cf_load_error(self, cf_yaml_get(node, keys_of_code[i]),
                          "'%s' is for C code, and '%s' has none; add 'source' or 'use'",
                          keys_of_code[i], ecu->name);
    cf_load_choice(self, use, "computer motor recorder uds", 0);
    code->shipped = use ? use->text : NULL;
    cf_load_sources(self, node, code);
    code->tick_ns = cf_load_period(self, cf_yaml_get(node, "tick"), 0);
    code->watchdog_ns = cf_load_period(self, cf_yaml_get(node, "watchdog"), DEFAULT_WATCHDOG_NS);
    load_params(self, cf_yaml_get(node, "params"), code);
}

static void load_assumptions(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    const size_t count = cf_load_map(self, node, CF_MAX_TOPICS);
    cf_assumption *assumptions = CF_ARENA_NEW(self->arena, cf_assumption, count);
    for (size_t i = 0; i < count; i++)
        assumptions[i] = (cf_assumption){cf_load_topic(self, node->keys[i], ecu->buses),
                                         cf_load_period(self, node->items[i], CF_NEVER)};
    ecu->assumptions = node ? assumptions : NULL;
    ecu->assumption_count = count;
}

static void load_ecu(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    if (!cf_load_keys(self, node, "an ECU",
                      "label clearance buses receive send replay use source include params tick "
                      "watchdog queue on_violation raw record forward assume_every defines cflags "
                      "compile_commands program interfaces uds"))
        return;
    load_labels(self, node, &ecu->principal);
    ecu->buses = load_buses(self, node);
    ecu->queue =
        (uint32_t)cf_load_whole(self, cf_yaml_get(node, "queue"), 1, MAX_QUEUE, CF_DEFAULT_QUEUE);
    ecu->halts = cf_load_choice(self, cf_yaml_get(node, "on_violation"), "refuse halt", 0);
    load_receive(self, cf_yaml_get(node, "receive"), ecu);
    cf_load_sends(self, cf_yaml_get(node, "send"), ecu);
    cf_load_forwards(self, cf_yaml_get(node, "forward"), ecu);
    load_replay(self, cf_yaml_get(node, "replay"), ecu);
    load_code(self, node, ecu);
    cf_load_program(self, node, ecu);
    load_assumptions(self, cf_yaml_get(node, "assume_every"), ecu);
    cf_load_record(self, node, ecu);
}

void cf_load_ecus(cf_loader *self, const cf_yaml *node)
{
    const size_t count = cf_load_map(self, node, CF_MAX_ECUS);
    self->scenario->ecus = self->ecus = CF_ARENA_NEW(self->arena, cf_ecu_spec, count);
    self->scenario->ecu_count = count;
    for (size_t i = 0; i < count; i++) {
        const cf_yaml *key = node->keys[i];
        self->ecus[i] = (cf_ecu_spec){
            .name = key->text, .principal.index = i, .buses = UINT64_MAX, .place = key->place};
        if (cf_load_name(self, key) && (strchr(key->text, '/') || *key->text == '.'))
            cf_load_error(self, key,
                          "an ECU's name also names its files, so it cannot hold / or "
                          "begin with a dot; rename it");
    }
    for (size_t i = 0; i < count; i++)
        load_ecu(self, node->items[i], &self->ecus[i]);
    for (size_t i = 0; i < count; i++)
        cf_load_uds(self, node->items[i], &self->ecus[i]);
}
