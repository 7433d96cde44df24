/* What the capture stores of an event. For edr/capture.c alone, which decides when. */
#ifndef CF_EDR_EVENTS_H
#define CF_EDR_EVENTS_H

#include "edr/capture.h"

enum { CF_EDR_RECORD_MS = 300 }; /* from time zero to an event's end */

/* Commits the trigger and the pre-crash data at once, as a crash may well cut the power. */
cf_edr_event cf_edr_capture_begin_event(cf_edr_capture *self, cf_edr_trigger trigger,
                                        ifc_label_t label, int64_t time_zero_ms);

/* Locks `self->crash`, and commits that the air bag deployed so long after its time zero. */
void cf_edr_capture_store_deployment(cf_edr_capture *self, size_t bag, double delay_ms);

/* Commits what followed time zero. Unless `is_whole`, the event stays incomplete. */
void cf_edr_capture_end_event(cf_edr_capture *self, cf_edr_event *event, bool is_whole);

static inline bool cf_edr_capture_has(const cf_edr_capture *self, size_t input)
{
    return input < self->plan->input_count;
}

static inline int64_t cf_edr_ms_rounded_up(uint64_t time_ns)
{
    return (int64_t)(time_ns / CF_EDR_NS_PER_MS + (time_ns % CF_EDR_NS_PER_MS != 0));
}

static inline uint64_t cf_edr_ms_to_ns(int64_t time_ms)
{
    return (uint64_t)time_ms * CF_EDR_NS_PER_MS;
}

#endif
