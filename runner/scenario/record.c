/* An ECU's `record`. */
#include "runner/scenario/record.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bus/signal.h"
#include "edr/words.h"
#include "runner/scenario/loader.h"

enum {
    MAX_EXTRAS = 64,
    MAX_TRIGGERS = 10000,
    DEFAULT_STEP_MS = 100,
    DEFAULT_SLOTS = 2,
    ACCELERATION_TIMEOUT_MS = 100,
};

#define ELEMENT_KEYS \
    "speed pedal brake driver_belt airbag_lamp acceleration driver_airbag passenger_airbag"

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

static bool check_audible(mapper *self, const cf_yaml *node, const cf_topic *topic)
{
    cf_loader *loader = self->loader;
    const cf_ecu_spec *ecu = self->ecu;
    if (!ifc_can_flow(topic->label, ecu->principal.clearance))
        return cf_load_error(
            loader, node,
            "'%s' has the label '%s', which does not flow to the clearance '%s' of "
            "'%s'; raise the clearance",
            topic->full_name, cf_loader_label_name(loader, topic->label),
            cf_loader_label_name(loader, ecu->principal.clearance), ecu->name);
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
    if (source->signal->is_opaque || cf_signal_extent(source->signal) > CF_FD_MAX_LENGTH)
        return cf_load_error(loader, node,
                             "'%s' is no number that one frame holds; map another signal", text);
    return check_audible(self, node, source->topic);
}

/* A number, or one of the names that the DBC gives to the signal's values. */
static double load_on_value(cf_loader *loader, const cf_yaml *node, const cf_signal *signal)
{
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    for (size_t i = 0; i < signal->value_name_count && !isdigit((unsigned char)*node->text); i++) {
        if (*node->text && !strcmp(signal->value_names[i].text, node->text)) {
            cf_signal_set_raw(signal, data, (uint64_t)signal->value_names[i].raw);
            return cf_signal_decode(signal, data);
        }
    }
    /* Through the signal's bits, so that it equals what a frame decodes to. */
    if (!cf_signal_encode(signal, data, cf_load_real(loader, node, signal->offset)))
        cf_load_error(loader, node, "the signal '%s' can never be %s; check the value",
                      signal->name, node->text);
    return cf_signal_decode(signal, data);
}

static void load_on_values(cf_loader *loader, const cf_yaml *node, cf_record_source *source)
{
    const cf_items list = cf_load_list(loader, node);
    if (node && !list.count)
        cf_load_error(loader, node, "'on' has no value; give one, or remove the key");
    double *values = CF_ARENA_NEW(loader->arena, double, list.count);
    for (size_t i = 0; i < list.count; i++)
        values[i] = load_on_value(loader, list.items[i], source->signal);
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
        .label = ifc_join(source.topic->label, self->ecu->principal.label),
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

static void load_inputs(cf_loader *loader, const cf_yaml *node, const cf_ecu_spec *ecu,
                        cf_record_spec *spec)
{
    const cf_yaml *elements = cf_yaml_get(node, "elements"), *extras = cf_yaml_get(node, "extra");
    const size_t extra_count = cf_load_map(loader, extras, MAX_EXTRAS);
    mapper self = {loader, ecu,
                   CF_ARENA_NEW(loader->arena, cf_edr_input, CF_EDR_EXTRA + extra_count),
                   CF_ARENA_NEW(loader->arena, cf_record_source, CF_EDR_EXTRA + extra_count), 0};
    cf_load_keys(loader, elements, "'elements'", ELEMENT_KEYS);
    for (cf_edr_role role = CF_EDR_SPEED; role < CF_EDR_EXTRA; role++) {
        const char *key = role == CF_EDR_DELTA_V ? "acceleration" : cf_edr_table[role].name;
        if (cf_yaml_get(elements, key) && strstr(ELEMENT_KEYS, key))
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

static int64_t load_ms(cf_loader *loader, const cf_yaml *node, int64_t fallback)
{
    const uint64_t time_ns = cf_load_time(loader, node, (uint64_t)fallback * CF_EDR_NS_PER_MS);
    if (time_ns % CF_EDR_NS_PER_MS == 0)
        return (int64_t)(time_ns / CF_EDR_NS_PER_MS);
    cf_load_error(loader, node, "the recorder counts whole milliseconds; round '%s' to one",
                  node->text);
    return fallback;
}

static void load_rates(cf_loader *loader, const cf_yaml *node, cf_edr_plan *plan)
{
    const cf_yaml *length = cf_yaml_get(node, "pre_crash"), *step = cf_yaml_get(node, "every");
    const int64_t length_ms = load_ms(loader, length, CF_EDR_MAX_PRE_CRASH_MS);
    const int64_t step_ms = load_ms(loader, step, DEFAULT_STEP_MS);
    if (length_ms == 0 || length_ms > CF_EDR_MAX_PRE_CRASH_MS)
        cf_load_error(loader, length, "'pre_crash' must be over 0 and at most 20s; change it");
    else if (step_ms == 0 || length_ms % step_ms != 0 || length_ms / step_ms >= CF_EDR_MAX_SAMPLES)
        cf_load_error(loader, step ? step : length,
                      "'pre_crash' must be a whole number of steps of 'every', under %d; try 20s "
                      "and 100ms, or 5s and 500ms",
                      CF_EDR_MAX_SAMPLES);
    plan->pre_crash_ms = (uint16_t)length_ms;
    plan->step_ms = (uint16_t)step_ms;
}

static int by_time(const void *left, const void *right)
{
    const cf_edr_manual_trigger *a = left, *b = right;
    if (a->time_ms != b->time_ms)
        return a->time_ms < b->time_ms ? -1 : 1;
    return (a->label > b->label) - (a->label < b->label);
}

static cf_edr_manual_trigger load_trigger(cf_loader *loader, const cf_yaml *node,
                                          const cf_principal *recorder)
{
    const cf_yaml *at = node, *label = cf_yaml_get(node, "label");
    if (node->kind == CF_YAML_MAP) {
        cf_load_keys(loader, node, "a trigger", "at label");
        at = cf_load_required(loader, node, "at", "30s");
    }
    const cf_edr_manual_trigger trigger = {
        load_ms(loader, at, 0),
        ifc_join(recorder->label, cf_load_label(loader, label, IFC_BOTTOM))};
    if ((uint64_t)trigger.time_ms * CF_EDR_NS_PER_MS > loader->scenario->duration_ns)
        cf_load_error(loader, at,
                      "the run ends before this trigger; move it, or lengthen 'duration'");
    if (label && !ifc_can_flow(trigger.label, recorder->clearance))
        cf_load_error(
            loader, label,
            "this label does not flow to the recorder's clearance '%s'; raise the clearance",
            cf_loader_label_name(loader, recorder->clearance));
    return trigger;
}

static void load_triggers(cf_loader *loader, const cf_yaml *node, const cf_ecu_spec *ecu,
                          cf_edr_plan *plan)
{
    const cf_items list = cf_load_list(loader, node);
    if (list.count > MAX_TRIGGERS) {
        cf_load_error(loader, node, "there are over %d triggers; remove some", MAX_TRIGGERS);
        return;
    }
    cf_edr_manual_trigger *triggers =
        CF_ARENA_NEW(loader->arena, cf_edr_manual_trigger, list.count);
    for (size_t i = 0; i < list.count; i++)
        triggers[i] = load_trigger(loader, list.items[i], &ecu->principal);
    qsort(triggers, list.count, sizeof *triggers, by_time);
    plan->triggers = triggers;
    plan->trigger_count = list.count;
}

static void load_key(cf_loader *loader, const cf_yaml *node, cf_edr_key *key)
{
    const cf_yaml *digits = cf_yaml_get(node, "key"), *file = cf_yaml_get(node, "key_file");
    if (digits && file) {
        cf_load_error(loader, file, "a recorder has either 'key' or 'key_file'; keep one");
    } else if (digits) {
        cf_edr_key_parse(key, digits->text, digits->place, loader->diag);
    } else {
        const char *path = cf_load_path(loader, file);
        if (path)
            cf_edr_key_load(key, path, loader->diag);
    }
}

void cf_load_record(cf_loader *self, const cf_yaml *ecu_node, cf_ecu_spec *ecu)
{
    const cf_yaml *node = cf_yaml_get(ecu_node, "record");
    const bool is_shipped = ecu->code.shipped && !strcmp(ecu->code.shipped, "recorder");
    if (!node && !is_shipped)
        return;
    if (!is_shipped && !ecu->code.sources.count)
        cf_load_error(self, node, "'%s' has no code that records; add use: recorder", ecu->name);
    ecu->receives_all |= is_shipped && !cf_yaml_get(ecu_node, "receive");
    cf_load_keys(self, node, "'record'",
                 "elements extra pre_crash every events triggers key key_file ignition_cycle");

    cf_record_spec *spec = CF_ARENA_NEW(self->arena, cf_record_spec, 1);
    ecu->record = spec;
    load_inputs(self, node, ecu, spec);
    load_rates(self, node, &spec->plan);
    load_triggers(self, cf_yaml_get(node, "triggers"), ecu, &spec->plan);
    load_key(self, node, &spec->key);
    spec->plan.slots =
        (uint8_t)cf_load_whole(self, cf_yaml_get(node, "events"), 1, UINT8_MAX, DEFAULT_SLOTS);
    spec->first_cycle =
        (uint32_t)cf_load_whole(self, cf_yaml_get(node, "ignition_cycle"), 1, INT32_MAX, 1);
}
