#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "edr/export.h"

enum { TITLE_WIDTH = 28, CELL_WIDTH = sizeof CF_EDR_NOT_AVAILABLE - 1, TIME_WIDTH = 10 };

typedef struct {
    const cf_edr_readout *readout;
    cf_text *out;
    cf_arena arena;
} page;

static const char *label_name(page *self, ifc_label_t label)
{
    return cf_lattice_name(&self->readout->header.lattice, label, &self->arena);
}

static const char *value_text(page *self, const cf_edr_element *element, size_t sample)
{
    const double value = element->values[sample];
    const cf_edr_role role = cf_edr_role_of(element->name);
    if (isnan(value))
        return CF_EDR_NOT_AVAILABLE;
    if (role != CF_EDR_EXTRA && cf_edr_table[role].on)
        return value != 0 ? cf_edr_table[role].on : cf_edr_table[role].off;
    return cf_arena_printf(&self->arena, "%.10g", value);
}

static void add_fact(page *self, const char *title, const char *value)
{
    cf_text_printf(self->out, "  %-*s%s\n", TITLE_WIDTH, title, value);
}

static void add_single(page *self, const char *title, const cf_edr_element *element)
{
    const bool has_unit = *element->unit && !isnan(element->values[0]);
    add_fact(self, title,
             cf_arena_printf(&self->arena, "%s%s%s", value_text(self, element, 0),
                             has_unit ? " " : "", has_unit ? element->unit : ""));
}

static bool same_times(const cf_edr_element *a, const cf_edr_element *b)
{
    return a->first_ms == b->first_ms && a->step_ms == b->step_ms && a->count == b->count;
}

static const char *heading(page *self, const cf_edr_element *element)
{
    return *element->unit ? cf_arena_printf(&self->arena, "%s (%s)", element->name, element->unit)
                          : element->name;
}

/* A table of `first` and of the later elements with its times, which it marks as shown. */
static void add_table(page *self, const cf_edr_record *record, size_t first, bool *shown)
{
    enum { MAX_COLUMNS = 8 };
    const cf_edr_element *columns[MAX_COLUMNS];
    int widths[MAX_COLUMNS];
    size_t count = 0;
    const cf_edr_element *times = &record->elements[first];
    cf_text_printf(self->out, "\n%*s", TIME_WIDTH, "time (s)");
    for (size_t i = first; i < record->element_count && count < MAX_COLUMNS; i++) {
        if (shown[i] || !same_times(times, &record->elements[i]))
            continue;
        shown[i] = true;
        columns[count] = &record->elements[i];
        const char *title = heading(self, columns[count]);
        widths[count] = strlen(title) > CELL_WIDTH ? (int)strlen(title) : CELL_WIDTH;
        cf_text_printf(self->out, "  %*s", widths[count++], title);
    }
    const int decimals = times->step_ms % 10 ? 3 : times->step_ms % 100 ? 2 : 1;
    for (size_t sample = 0; sample < times->count; sample++) {
        cf_text_printf(self->out, "\n%*.*f", TIME_WIDTH, decimals,
                       cf_edr_element_time_s(times, sample));
        for (size_t i = 0; i < count; i++)
            cf_text_printf(self->out, "  %*s", widths[i], value_text(self, columns[i], sample));
    }
    cf_text_printf(self->out, "\n");
}

static void add_record(page *self, const cf_edr_record *record, size_t number)
{
    static const char *const triggers[] = {"delta-V", "a deployment", "hand"};
    const cf_edr_event *event = &record->event;
    cf_arena *arena = &self->arena;
    cf_text_printf(self->out, "\nEvent %zu: triggered by %s, %s, %s\n", number,
                   triggers[event->trigger], event->locked ? "locked" : "not locked",
                   event->complete ? "complete" : "incomplete");
    add_fact(self, "Label", label_name(self, event->label));
    add_fact(self, "Ignition cycle", cf_arena_printf(arena, "%" PRIu32, event->cycle));
    add_fact(self, "Time zero",
             cf_arena_printf(arena, "%.3f s into the cycle", (double)event->time_zero_ms / 1000));
    add_fact(self, "Trigger",
             cf_arena_printf(arena, "%" PRId64 " ms after time zero",
                             event->trigger_ms - event->time_zero_ms));
    add_fact(self, "Multi-event number",
             cf_arena_printf(arena, "%" PRIu32, event->multi_event_number));
    add_fact(self, "Time since the event before",
             event->since_previous_ms < 0
                 ? CF_EDR_NOT_AVAILABLE
                 : cf_arena_printf(arena, "%.3f s", (double)event->since_previous_ms / 1000));
    for (cf_edr_role role = CF_EDR_SPEED; role < CF_EDR_EXTRA; role++) {
        const cf_edr_element *element = cf_edr_record_find(record, role);
        if (!element)
            add_fact(self, cf_edr_table[role].title, CF_EDR_NOT_AVAILABLE);
        else if (!element->step_ms)
            add_single(self, cf_edr_table[role].title, element);
    }
    bool *shown = CF_ARENA_NEW(arena, bool, record->element_count);
    for (size_t i = 0; i < record->element_count; i++) {
        const cf_edr_element *element = &record->elements[i];
        if (!shown[i] && (element->step_ms || cf_edr_role_of(element->name) == CF_EDR_EXTRA))
            add_table(self, record, i, shown);
    }
}

static void add_entry(page *self, const cf_edr_entry *entry)
{
    const cf_edr_cause *cause = &entry->cause;
    const bool is_exact = cf_edr_readout_is_closed(self->readout, entry->cycle);
    cf_text_printf(self->out, "  cycle %" PRIu32 ", %.6f s", entry->cycle,
                   (double)entry->first_ns / 1e9);
    if (entry->count > 1)
        cf_text_printf(self->out, " to %.6f s", (double)entry->last_ns / 1e9);
    cf_text_printf(self->out, ": %s%" PRIu64 " %s%s", is_exact ? "" : "at least ", entry->count,
                   cf_edr_entry_kind_name(cause->kind), entry->count == 1 ? "" : "s");
    if (entry->is_overflow) {
        cf_text_printf(self->out, " of other causes, under %s\n", label_name(self, entry->label));
        return;
    }
    if (entry->label != cause->from)
        cf_text_printf(self->out, " under %s", label_name(self, entry->label));
    cf_text_printf(self->out, " of %s's %s%s%s, from %s to %s%s%s\n", cause->ecu, cause->operation,
                   *cause->message ? " of " : "", cause->message, label_name(self, cause->from),
                   label_name(self, cause->to), *cause->site ? ", at " : "", cause->site);
}

void cf_edr_export_text(const cf_edr_readout *readout, cf_text *out)
{
    page self = {.readout = readout, .out = out};
    const cf_edr_header *header = &readout->header;
    const cf_edr_cycle latest = cf_edr_readout_latest_cycle(readout);
    cf_text_printf(out, "Recorder: %s%s\n",
                   readout->has_header ? header->recorder : CF_EDR_NOT_AVAILABLE,
                   header->is_copy ? " (an exported copy)" : "");
    if (header->is_filtered)
        add_fact(&self, "Only what flows to", label_name(&self, header->bound));
    if (cf_edr_readout_is_damaged(readout))
        add_fact(&self, "Damaged", "only what is sound is here");
    add_fact(&self, "Ignition cycle at download",
             latest.number ? cf_arena_printf(&self.arena, "%" PRIu32 "%s", latest.number,
                                             latest.closed ? "" : ", which did not end in order")
                           : CF_EDR_NOT_AVAILABLE);
    add_fact(&self, "Events", cf_arena_printf(&self.arena, "%zu", readout->record_count));
    for (size_t i = 0; i < readout->record_count; i++) {
        add_record(&self, &readout->records[i], i + 1);
        cf_arena_free(&self.arena);
    }
    cf_text_printf(out, "\nSecurity journal%s\n", readout->entry_count ? "" : ": no entries");
    for (size_t i = 0; i < readout->entry_count; i++)
        add_entry(&self, &readout->entries[i]);
    cf_arena_free(&self.arena);
}
