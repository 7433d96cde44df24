/* The contents of a readout as text, CSV and JSON. Of the file as a whole they tell only whether
 * it is damaged, so they are safe to give to the reader that it was restricted to. */
#ifndef CF_EDR_EXPORT_H
#define CF_EDR_EXPORT_H

#include <jansson.h>

#include "edr/readout.h"

#define CF_EDR_NOT_AVAILABLE "not available"

void cf_edr_export_text(const cf_edr_readout *readout, cf_text *out);
/* One row for each value of each event. */
void cf_edr_export_events_csv(const cf_edr_readout *readout, cf_text *out);
void cf_edr_export_journal_csv(const cf_edr_readout *readout, cf_text *out);
json_t *cf_edr_export_json(const cf_edr_readout *readout);

/* ---- What the forms share ---- */

static inline const char *cf_edr_trigger_name(cf_edr_trigger trigger)
{
    return (const char *const[]){"delta_v", "deployment", "manual"}[trigger];
}

static inline const char *cf_edr_entry_kind_name(cf_edr_entry_kind kind)
{
    return (const char *const[]){"refusal", "release", "leak"}[kind];
}

/* From time zero. */
static inline double cf_edr_element_time_s(const cf_edr_element *self, size_t sample)
{
    return ((double)self->first_ms + (double)sample * self->step_ms) / 1000;
}

static inline bool cf_edr_readout_is_damaged(const cf_edr_readout *self)
{
    return self->problem_count || self->header.from_damaged;
}

#endif
