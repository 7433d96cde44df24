#include <math.h>

#include "edr/export.h"

static json_t *label_json(const cf_edr_readout *readout, ifc_label_t label)
{
    cf_arena arena = {0};
    json_t *name = json_string(cf_lattice_name(&readout->header.lattice, label, &arena));
    cf_arena_free(&arena);
    return name;
}

static json_t *text_or_null(const char *text)
{
    return *text ? json_string(text) : json_null();
}

static json_t *value_json(const cf_edr_element *element, size_t sample)
{
    const double value = element->values[sample];
    if (isnan(value))
        return json_null();
    return element->is_switch ? json_boolean(value != 0) : json_real(value);
}

static json_t *element_json(const cf_edr_readout *readout, const cf_edr_element *element)
{
    json_t *result = json_pack("{s:o, s:s}", "label", label_json(readout, element->label), "unit",
                               element->unit);
    if (!element->step_ms) {
        json_object_set_new(result, "value", value_json(element, 0));
        return result;
    }
    json_t *times = json_array(), *values = json_array();
    for (size_t i = 0; i < element->count; i++) {
        json_array_append_new(times, json_real(cf_edr_element_time_s(element, i)));
        json_array_append_new(values, value_json(element, i));
    }
    json_object_set_new(result, "time_s", times);
    json_object_set_new(result, "values", values);
    return result;
}

static json_t *record_json(const cf_edr_readout *readout, size_t index)
{
    const cf_edr_record *record = &readout->records[index];
    const cf_edr_event *event = &record->event;
    json_t *elements = json_object();
    for (cf_edr_role role = CF_EDR_SPEED; role < CF_EDR_EXTRA; role++)
        json_object_set_new(elements, cf_edr_table[role].name, json_null());
    for (size_t i = 0; i < record->element_count; i++)
        json_object_set_new(elements, record->elements[i].name,
                            element_json(readout, &record->elements[i]));

    json_t *result =
        json_pack("{s:I, s:o, s:s, s:b, s:b}", "number", (json_int_t)index + 1, "label",
                  label_json(readout, event->label), "trigger", cf_edr_trigger_name(event->trigger),
                  "locked", event->locked, "complete", event->complete);
    json_object_set_new(result, "ignition_cycle", json_integer(event->cycle));
    json_object_set_new(result, "time_zero_s", json_real((double)event->time_zero_ms / 1000));
    json_object_set_new(result, "trigger_time_s", json_real((double)event->trigger_ms / 1000));
    json_object_set_new(result, "multi_event_number", json_integer(event->multi_event_number));
    json_object_set_new(result, "since_previous_s",
                        event->since_previous_ms < 0
                            ? json_null()
                            : json_real((double)event->since_previous_ms / 1000));
    json_object_set_new(result, "elements", elements);
    return result;
}

static json_t *entry_json(const cf_edr_readout *readout, const cf_edr_entry *entry)
{
    const cf_edr_cause *cause = &entry->cause;
    json_t *result = json_object();
    json_object_set_new(result, "ignition_cycle", json_integer(entry->cycle));
    json_object_set_new(result, "kind", json_string(cf_edr_entry_kind_name(cause->kind)));
    json_object_set_new(result, "count", json_integer((json_int_t)entry->count));
    json_object_set_new(result, "exact",
                        json_boolean(cf_edr_readout_is_closed(readout, entry->cycle)));
    json_object_set_new(result, "first_s", json_real((double)entry->first_ns / 1e9));
    json_object_set_new(result, "last_s", json_real((double)entry->last_ns / 1e9));
    json_object_set_new(result, "overflow", json_boolean(entry->is_overflow));
    json_object_set_new(result, "label", label_json(readout, entry->label));
    json_object_set_new(result, "ecu", text_or_null(cause->ecu));
    json_object_set_new(result, "operation", text_or_null(cause->operation));
    json_object_set_new(result, "message", text_or_null(cause->message));
    json_object_set_new(result, "site", text_or_null(cause->site));
    json_object_set_new(result, "from",
                        entry->is_overflow ? json_null() : label_json(readout, cause->from));
    json_object_set_new(result, "to",
                        entry->is_overflow ? json_null() : label_json(readout, cause->to));
    return result;
}

json_t *cf_edr_export_json(const cf_edr_readout *readout)
{
    const cf_edr_header *header = &readout->header;
    const cf_edr_cycle latest = cf_edr_readout_latest_cycle(readout);
    json_t *result = json_object(), *events = json_array(), *journal = json_array();
    for (size_t i = 0; i < readout->record_count; i++)
        json_array_append_new(events, record_json(readout, i));
    for (size_t i = 0; i < readout->entry_count; i++)
        json_array_append_new(journal, entry_json(readout, &readout->entries[i]));

    json_object_set_new(result, "canflow", json_integer(1));
    json_object_set_new(result, "recorder", text_or_null(header->recorder));
    json_object_set_new(result, "copy", json_boolean(header->is_copy));
    json_object_set_new(result, "as",
                        header->is_filtered ? label_json(readout, header->bound) : json_null());
    json_object_set_new(result, "damaged", json_boolean(cf_edr_readout_is_damaged(readout)));
    json_object_set_new(result, "ignition_cycle_at_download",
                        latest.number ? json_integer(latest.number) : json_null());
    json_object_set_new(result, "closed", json_boolean(latest.closed));
    json_object_set_new(result, "events", events);
    json_object_set_new(result, "journal", journal);
    return result;
}
