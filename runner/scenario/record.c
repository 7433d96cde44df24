/* An ECU's `record`. */
#include "runner/scenario/record.h"

#include <stdlib.h>
#include <string.h>

#include "bus/hex.h"
#include "edr/words.h"
#include "runner/scenario/loader.h"

enum { MAX_TRIGGERS = 10000, DEFAULT_STEP_MS = 100, DEFAULT_SLOTS = 2 };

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
    const cf_items list = cf_load_list_up_to(loader, node, MAX_TRIGGERS, "remove some");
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
    } else if (file && cf_hex_parse(file->text, key->bytes, CF_EDR_MAX_KEY) >= CF_EDR_MIN_KEY) {
        /* The error about a missing file would repeat it. */
        cf_load_error(loader, file, "this is a key, not a path; give it as 'key'");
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
    cf_load_record_inputs(self, node, ecu, spec);
    load_rates(self, node, &spec->plan);
    load_triggers(self, cf_yaml_get(node, "triggers"), ecu, &spec->plan);
    load_key(self, node, &spec->key);
    spec->plan.slots =
        (uint8_t)cf_load_whole(self, cf_yaml_get(node, "events"), 1, UINT8_MAX, DEFAULT_SLOTS);
    spec->first_cycle =
        (uint32_t)cf_load_whole(self, cf_yaml_get(node, "ignition_cycle"), 1, INT32_MAX, 1);
}
