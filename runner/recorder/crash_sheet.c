#include "runner/recorder/crash_sheet.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "edr/export.h"
#include "runner/output/plot.h"

static double value_of(const cf_edr_record *record, cf_edr_role role)
{
    const cf_edr_element *element = cf_edr_record_find(record, role);
    return element ? element->values[0] : NAN;
}

/* Sets the block $NAME, and NAME_count to the number of its values that are available. */
static void add_series(cf_plot *plot, const cf_edr_record *record, cf_edr_role role)
{
    const cf_edr_element *element = cf_edr_record_find(record, role);
    const char *name = cf_edr_table[role].name;
    size_t count = 0;
    cf_text_printf(&plot->variables, "$%s << END\n", name);
    for (size_t i = 0; element && i < element->count; i++) {
        if (!isnan(element->values[i])) {
            cf_text_printf(&plot->variables, "%.3f %.10g", cf_edr_element_time_s(element, i),
                           element->values[i]);
            count++;
        }
        /* An empty line is a gap in the curve. */
        if (count)
            cf_text_printf(&plot->variables, "\n");
    }
    cf_text_printf(&plot->variables, "END\n%s_count = %zu\n", name, count);
}

static void add_number(cf_plot *plot, const cf_edr_record *record, cf_edr_role role)
{
    const double value = value_of(record, role);
    cf_text_printf(&plot->variables, "has_%s = %d\n", cf_edr_table[role].name, !isnan(value));
    cf_plot_set_number(plot, cf_edr_table[role].name, isnan(value) ? 0 : value);
}

static const char *switch_text(const cf_edr_record *record, cf_edr_role role)
{
    const double value = value_of(record, role);
    if (isnan(value))
        return CF_EDR_NOT_AVAILABLE;
    return value != 0 ? cf_edr_table[role].on : cf_edr_table[role].off;
}

static void add_captions(cf_plot *plot, const cf_edr_readout *readout, size_t index,
                         cf_arena *arena)
{
    const cf_edr_header *header = &readout->header;
    const cf_edr_record *record = &readout->records[index];
    const cf_edr_event *event = &record->event;
    const char *view =
        header->is_filtered
            ? cf_arena_printf(arena, ", as %s may see it",
                              cf_lattice_name(&header->lattice, header->bound, arena))
            : "";
    cf_plot_set_text(plot, "heading",
                     cf_arena_printf(arena, "%s: event %zu of %zu%s", header->recorder, index + 1,
                                     readout->record_count, view));
    cf_plot_set_text(
        plot, "facts",
        cf_arena_printf(
            arena,
            "Time zero %.3f s into ignition cycle %" PRIu32
            "  \u00B7  trigger: %s  \u00B7  %s  \u00B7  %s%s",
            (double)event->time_zero_ms / 1000, event->cycle, cf_edr_trigger_name(event->trigger),
            event->locked ? "locked" : "not locked", event->complete ? "complete" : "INCOMPLETE",
            cf_edr_readout_is_damaged(readout) ? ", from a DAMAGED file" : ""));
    cf_plot_set_text(plot, "restraints",
                     cf_arena_printf(arena,
                                     "Driver's belt: %s  \u00B7  air bag lamp: %s  \u00B7  "
                                     "driver's air bag: %s  \u00B7  passenger's air bag: %s",
                                     switch_text(record, CF_EDR_DRIVER_BELT),
                                     switch_text(record, CF_EDR_AIRBAG_LAMP),
                                     switch_text(record, CF_EDR_DRIVER_AIRBAG),
                                     switch_text(record, CF_EDR_PASSENGER_AIRBAG)));
}

static void add_data(cf_plot *plot, const cf_edr_record *record)
{
    double first_s = -1;
    for (cf_edr_role role = CF_EDR_SPEED; role < CF_EDR_EXTRA; role++) {
        const cf_edr_element *element = cf_edr_record_find(record, role);
        if (cf_edr_table[role].is_series) {
            add_series(plot, record, role);
            first_s = element ? fmin(first_s, cf_edr_element_time_s(element, 0)) : first_s;
        } else if (!cf_edr_table[role].on) {
            add_number(plot, record, role);
        }
    }
    cf_plot_set_number(plot, "first_s", first_s);
}

cf_status cf_crash_sheet_draw(const cf_edr_readout *readout, size_t index, const char *format,
                              cf_text *out, cf_diag *diag)
{
    cf_arena arena = {0};
    cf_plot plot = {.script = "plots/crash.gp", .stem = "crash", .width = 1100, .height = 680};
    add_captions(&plot, readout, index, &arena);
    add_data(&plot, &readout->records[index]);
    const cf_status status = cf_plot_export(&plot, format, out, diag);
    cf_arena_free(&arena);
    return status;
}
