#include <inttypes.h>
#include <math.h>

#include "edr/export.h"

typedef struct {
    const cf_edr_readout *readout;
    cf_text *out;
    cf_arena arena;
    size_t event_number;
} sheet;

static void add_label(sheet *self, ifc_label_t label)
{
    cf_text_add_csv(self->out,
                    cf_lattice_name(&self->readout->header.lattice, label, &self->arena));
}

static const char *number(sheet *self, double value)
{
    return isnan(value) ? CF_EDR_NOT_AVAILABLE : cf_arena_printf(&self->arena, "%.15g", value);
}

static void add_row(sheet *self, const char *element, const char *time_s, const char *value,
                    const char *unit, ifc_label_t label)
{
    cf_text_printf(self->out, "%zu,", self->event_number);
    cf_text_add_csv(self->out, element);
    cf_text_printf(self->out, ",%s,%s,", time_s, value);
    cf_text_add_csv(self->out, unit);
    cf_text_printf(self->out, ",");
    add_label(self, label);
    cf_text_printf(self->out, "\n");
}

static void add_facts(sheet *self, const cf_edr_event *event)
{
    const uint32_t download = cf_edr_readout_latest_cycle(self->readout).number;
    const struct {
        const char *name, *unit;
        double value;
    } facts[] = {
        {"locked", "", event->locked},
        {"complete", "", event->complete},
        {"ignition_cycle", "", event->cycle},
        {"ignition_cycle_at_download", "", download ? (double)download : NAN},
        {"time_zero", "s", (double)event->time_zero_ms / 1000},
        {"trigger_time", "s", (double)event->trigger_ms / 1000},
        {"multi_event_number", "", event->multi_event_number},
        {"since_previous", "s",
         event->since_previous_ms < 0 ? NAN : (double)event->since_previous_ms / 1000},
    };
    add_row(self, "trigger", "", cf_edr_trigger_name(event->trigger), "", event->label);
    for (size_t i = 0; i < CF_COUNT(facts); i++)
        add_row(self, facts[i].name, "", number(self, facts[i].value), facts[i].unit, event->label);
}

static void add_record(sheet *self, const cf_edr_record *record)
{
    add_facts(self, &record->event);
    for (cf_edr_role role = CF_EDR_SPEED; role < CF_EDR_EXTRA; role++)
        if (!cf_edr_record_find(record, role))
            add_row(self, cf_edr_table[role].name, "", CF_EDR_NOT_AVAILABLE,
                    cf_edr_table[role].unit, record->event.label);
    for (size_t i = 0; i < record->element_count; i++) {
        const cf_edr_element *element = &record->elements[i];
        const bool has_time = element->step_ms || element->first_ms;
        for (size_t sample = 0; sample < element->count; sample++)
            add_row(self, element->name,
                    has_time ? number(self, cf_edr_element_time_s(element, sample)) : "",
                    number(self, element->values[sample]), element->unit, element->label);
        cf_arena_free(&self->arena);
    }
}

void cf_edr_export_events_csv(const cf_edr_readout *readout, cf_text *out)
{
    sheet self = {.readout = readout, .out = out};
    cf_text_printf(out, "event,element,time_s,value,unit,label\n");
    while (self.event_number < readout->record_count)
        add_record(&self, &readout->records[self.event_number++]);
    cf_arena_free(&self.arena);
}

void cf_edr_export_journal_csv(const cf_edr_readout *readout, cf_text *out)
{
    sheet self = {.readout = readout, .out = out};
    cf_text_printf(out, "ignition_cycle,kind,count,exact,first_s,last_s,overflow,label,ecu,"
                        "operation,message,site,from,to\n");
    for (size_t i = 0; i < readout->entry_count; i++) {
        const cf_edr_entry *entry = &readout->entries[i];
        const cf_edr_cause *cause = &entry->cause;
        cf_text_printf(out, "%" PRIu32 ",%s,%" PRIu64 ",%d,%.9f,%.9f,%d,", entry->cycle,
                       cf_edr_entry_kind_name(cause->kind), entry->count,
                       cf_edr_readout_is_closed(readout, entry->cycle),
                       (double)entry->first_ns / 1e9, (double)entry->last_ns / 1e9,
                       entry->is_overflow);
        add_label(&self, entry->label);
        const cf_lattice *lattice = &readout->header.lattice;
        const char *const texts[] = {cause->ecu,
                                     cause->operation,
                                     cause->message,
                                     cause->site,
                                     cf_lattice_name(lattice, cause->from, &self.arena),
                                     cf_lattice_name(lattice, cause->to, &self.arena)};
        for (size_t j = 0; j < CF_COUNT(texts); j++) {
            cf_text_printf(out, ",");
            if (!entry->is_overflow)
                cf_text_add_csv(out, texts[j]);
        }
        cf_text_printf(out, "\n");
    }
    cf_arena_free(&self.arena);
}
