/* The `elements` and `extra` of an ECU's `record`: which signal feeds what. */
#include "runner/scenario/loader.h"

#include <ctype.h>
#include <string.h>

#include "bus/signal.h"
#include "runner/scenario/record.h"

enum { MAX_EXTRAS = 64, ACCELERATION_TIMEOUT_MS = 100 };

typedef struct {
    cf_loader *loader;
    const cf_ecu_spec *ecu;
    cf_edr_input *inputs;
    cf_record_source *sources;
    size_t count;
} mapper;

/* Units as DBC files spell them; case and spaces do not count. */
static const struct {
    cf_edr_role role;
    double factor;
    const char *spellings[8];
} units[] = {
    {CF_EDR_SPEED, 1, {"km/h", "kph", "kmh", "kmph", "km/hr", "Unit_KiloMeterPerHour"}},
    {CF_EDR_SPEED, 1.609344, {"mph", "mi/h"}},
    {CF_EDR_SPEED, 3.6, {"m/s", "mps", "m/sec"}},
    {CF_EDR_DELTA_V,
     1,
     {"m/s^2", "m/s2", "m/s\u00B2", "m/s/s", "mps2", "m/sec^2", "Unit_MeterPerSeconSquar"}},
    {CF_EDR_DELTA_V, 9.80665, {"g"}},
};

static bool spells(const char *text, const char *unit)
{
    for (;; text++, unit++) {
        text += strspn(text, " ");
        if (tolower((unsigned char)*text) != tolower((unsigned char)*unit))
            return false;
        if (!*text)
            return true;
    }
}

/* A guessed unit would make a record that looks right and is not. */
static double unit_factor(cf_loader *loader, const cf_yaml *node, cf_edr_role role,
                          const char *unit)
{
    if (role != CF_EDR_SPEED && role != CF_EDR_DELTA_V)
        return 1;
    for (size_t i = 0; i < CF_COUNT(units); i++)
        for (const char *const *name = units[i].spellings; units[i].role == role && *name; name++)
            if (spells(unit, *name))
                return units[i].factor;
    cf_load_error(loader, node, "%s; write {signal: ..., unit: UNIT} with %s",
                  *unit ? cf_arena_printf(loader->arena, "the unit '%s' is not known here", unit)
                        : "the signal has no unit",
                  role == CF_EDR_SPEED ? "km/h, mph or m/s" : "m/s^2 or g");
    return 1;
}

static ifc_label_t label_of(const cf_record_source *source)
{
    return cf_topic_value_label(source->topic, source->signal);
}

static bool check_audible(mapper *self, const cf_yaml *node, const cf_record_source *source)
{
    const cf_topic *topic = source->topic;
    cf_loader *loader = self->loader;
    const cf_ecu_spec *ecu = self->ecu;
    if (!ifc_can_flow(label_of(source), ecu->principal.clearance))
        return cf_load_error(
            loader, node,
            "'%s' has the label '%s', which does not flow to the clearance '%s' of "
            "'%s'; raise the clearance",
            topic->full_name, cf_loader_label_name(loader, label_of(source)),
            cf_loader_label_name(loader, ecu->principal.clearance), ecu->name);
    if (ecu->code.shipped && (topic->link || topic->outer))
        return cf_load_error(loader, node,
                             "'%s' travels by ISO-TP, and the shipped recorder hears only frames; "
                             "map another message, or record it with code of your own",
                             topic->full_name);
    if (!cf_ecu_subscribes(ecu, topic))
        return cf_load_error(loader, node, "'%s' does not receive '%s'; write receive: all",
                             ecu->name, topic->full_name);
    return true;
}

/* MESSAGE.signal */
static bool load_reference(mapper *self, const cf_yaml *node, cf_record_source *source)
{
    cf_loader *loader = self->loader;
    const char *text = cf_load_text(loader, node), *dot = text ? strrchr(text, '.') : NULL;
    if (text && !dot)
        cf_load_error(loader, node, "'%s' names no message; write MESSAGE.%s", text, text);
    if (!dot)
        return false;
    cf_yaml part = *node;
    part.text = cf_arena_copy(loader->arena, text, (size_t)(dot - text));
    source->topic = cf_load_topic(loader, &part, self->ecu->buses);
    part.text = dot + 1;
    source->signal = source->topic ? cf_load_signal(loader, &part, source->topic) : NULL;
    if (!source->signal)
        return false;
    if (cf_signal_extent(source->signal) > CF_FD_MAX_LENGTH)
        return cf_load_error(loader, node,
                             "'%s' is no number that one frame holds; map another signal", text);
    return check_audible(self, node, source);
}

static void load_on_values(cf_loader *loader, const cf_yaml *node, cf_record_source *source)
{
    const cf_items list = cf_load_nonempty_list(loader, node, "value");
    double *values = CF_ARENA_NEW(loader->arena, double, list.count);
    for (size_t i = 0; i < list.count; i++) {
        /* Through the signal's bits, so that it equals what a frame decodes to. */
        uint8_t data[CF_FD_MAX_LENGTH] = {0};
        cf_load_signal_value(loader, list.items[i], source->signal, data);
        values[i] = cf_signal_decode(source->signal, data);
    }
    source->on_values = values;
    source->on_value_count = list.count;
}

static void load_mapping(mapper *self, const cf_yaml *node, cf_edr_role role, const char *name)
{
    cf_loader *loader = self->loader;
    const bool is_switch = role != CF_EDR_EXTRA && cf_edr_table[role].on;
    const cf_yaml *reference = node;
    if (node->kind == CF_YAML_MAP) {
        cf_load_keys(loader, node, is_switch ? "a switch's mapping" : "a number's mapping",
                     is_switch ? "signal on timeout" : "signal unit scale timeout");
        reference = cf_load_required(loader, node, "signal", "MESSAGE.signal");
    }
    cf_record_source source = {0};
    if (!load_reference(self, reference, &source))
        return;
    const cf_yaml *unit_node = cf_yaml_get(node, "unit"), *scale = cf_yaml_get(node, "scale");
    const char *unit = cf_load_name(loader, unit_node);
    unit = unit ? unit : source.signal->unit;
    if (role == CF_EDR_PEDAL && unit_node && strcmp(unit, "%") != 0)
        cf_load_error(loader, unit_node, "the pedal is recorded in %%; convert it with 'scale'");
    source.factor = unit_factor(loader, unit_node ? unit_node : node, role, unit) *
                    cf_load_real(loader, scale, 1);
    if (source.factor == 0)
        cf_load_error(loader, scale, "a scale of 0 records nothing; remove it");
    load_on_values(loader, cf_yaml_get(node, "on"), &source);

    const uint64_t timeout_ns =
        role == CF_EDR_DELTA_V ? (uint64_t)ACCELERATION_TIMEOUT_MS * CF_EDR_NS_PER_MS : 0;
    self->sources[self->count] = source;
    self->inputs[self->count++] = (cf_edr_input){
        .role = role,
        .name = name,
        .unit = unit,
        .label = ifc_join(label_of(&source), self->ecu->principal.label),
        .timeout_ns = cf_load_period(loader, cf_yaml_get(node, "timeout"), timeout_ns),
    };
}

/* Exports put an event's own facts beside its elements, so those names are taken too. */
static bool is_taken(const char *name)
{
    static const char *const facts[] = {"trigger",
                                        "locked",
                                        "complete",
                                        "ignition_cycle",
                                        "ignition_cycle_at_download",
                                        "time_zero",
                                        "trigger_time",
                                        "multi_event_number",
                                        "since_previous"};
    for (size_t i = 0; i < CF_COUNT(facts); i++)
        if (!strcmp(facts[i], name))
            return true;
    return cf_edr_role_of(name) != CF_EDR_EXTRA;
}

void cf_load_record_inputs(cf_loader *loader, const cf_yaml *node, const cf_ecu_spec *ecu,
                           cf_record_spec *spec)
{
    const cf_yaml *elements = cf_yaml_get(node, "elements"), *extras = cf_yaml_get(node, "extra");
    const size_t extra_count = cf_load_map(loader, extras, MAX_EXTRAS);
    mapper self = {loader, ecu,
                   CF_ARENA_NEW(loader->arena, cf_edr_input, CF_EDR_EXTRA + extra_count),
                   CF_ARENA_NEW(loader->arena, cf_record_source, CF_EDR_EXTRA + extra_count), 0};
    cf_load_keys(loader, elements, "'elements'",
                 "speed pedal brake driver_belt airbag_lamp acceleration driver_airbag "
                 "passenger_airbag");
    for (cf_edr_role role = CF_EDR_SPEED; role < CF_EDR_EXTRA; role++) {
        const char *key = role == CF_EDR_DELTA_V ? "acceleration" : cf_edr_table[role].name;
        if (cf_yaml_get(elements, key))
            load_mapping(&self, cf_yaml_get(elements, key), role, key);
    }
    for (size_t i = 0; i < extra_count; i++) {
        const char *name = cf_load_name(loader, extras->keys[i]);
        if (name && is_taken(name))
            cf_load_error(
                loader, extras->keys[i],
                "every record has its own '%s'; rename this one, or map it under 'elements'", name);
        else if (name)
            load_mapping(&self, extras->items[i], CF_EDR_EXTRA, name);
    }
    spec->plan.inputs = self.inputs;
    spec->plan.input_count = self.count;
    spec->sources = self.sources;
}
