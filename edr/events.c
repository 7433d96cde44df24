#include "edr/events.h"

#include <math.h>

enum {
    DELTA_V_STEP_MS = 10,
    DELTA_V_MS = 250,
    STATUS_MS = -1000,     /* when the belt and the lamp are read */
    MULTI_EVENT_MS = 5000, /* events further apart are not one crash */
};

static const cf_edr_role airbag_roles[] = {CF_EDR_DRIVER_AIRBAG, CF_EDR_PASSENGER_AIRBAG};
static const cf_edr_role airbag_time_roles[] = {CF_EDR_DRIVER_AIRBAG_TIME,
                                                CF_EDR_PASSENGER_AIRBAG_TIME};

/* An element of one value, which is self->samples[0]. */
static cf_edr_element element_of(const cf_edr_capture *self, const cf_edr_event *event,
                                 size_t input, cf_edr_role role)
{
    const cf_edr_input *source = &self->plan->inputs[input];
    const bool is_extra = role == CF_EDR_EXTRA;
    return (cf_edr_element){.label = ifc_join(event->label, source->label),
                            .event_id = event->id,
                            .name = is_extra ? source->name : cf_edr_table[role].name,
                            .unit = is_extra ? source->unit : cf_edr_table[role].unit,
                            .is_switch = !is_extra && cf_edr_table[role].on,
                            .count = 1,
                            .values = self->samples};
}

static void store_value(cf_edr_capture *self, const cf_edr_event *event, size_t input,
                        cf_edr_role role, double value)
{
    const cf_edr_element element = element_of(self, event, input, role);
    self->samples[0] = value;
    cf_edr_store_add_element(self->store, &element);
}

static void store_history(cf_edr_capture *self, const cf_edr_event *event, size_t input,
                          cf_edr_element element)
{
    const cf_edr_channel *channel = &self->channels[input];
    const int64_t first_ms = event->time_zero_ms + element.first_ms;
    cf_edr_history_sample(&channel->history, first_ms, element.step_ms, self->samples,
                          element.count);
    /* The history learns of a silence only when it ends. */
    for (size_t i = 0; i < element.count; i++)
        if (first_ms + (int64_t)i * element.step_ms >= cf_edr_ms_rounded_up(channel->expires_ns))
            self->samples[i] = NAN;
    cf_edr_store_add_element(self->store, &element);
}

static void store_pre_crash(cf_edr_capture *self, const cf_edr_event *event)
{
    const cf_edr_plan *plan = self->plan;
    for (size_t i = 0; i < plan->input_count; i++) {
        const cf_edr_role role = plan->inputs[i].role;
        cf_edr_element element = element_of(self, event, i, role);
        if (role == CF_EDR_DRIVER_BELT || role == CF_EDR_AIRBAG_LAMP) {
            element.first_ms = STATUS_MS;
            store_history(self, event, i, element);
        } else if (role <= CF_EDR_BRAKE || role == CF_EDR_EXTRA) {
            element.first_ms = -plan->pre_crash_ms;
            element.step_ms = plan->step_ms;
            element.count = (uint16_t)(plan->pre_crash_ms / plan->step_ms + 1);
            store_history(self, event, i, element);
        }
    }
}

static void store_delta_v(cf_edr_capture *self, const cf_edr_event *event, bool is_whole)
{
    const int64_t zero_ms = event->time_zero_ms;
    cf_edr_element series = element_of(self, event, self->acceleration, CF_EDR_DELTA_V);
    series.step_ms = DELTA_V_STEP_MS;
    series.count = DELTA_V_MS / DELTA_V_STEP_MS + 1;
    for (int64_t i = 0; i < series.count; i++)
        self->samples[i] =
            cf_edr_pulse_delta_v(&self->pulse, zero_ms, zero_ms + i * DELTA_V_STEP_MS);
    cf_edr_store_add_element(self->store, &series);
    if (!is_whole)
        return;

    /* A sensor that fell silent after the impact's end still gave the maximum; one that fell
     * silent while the velocity was changing did not. */
    const int64_t end_ms = cf_edr_pulse_end(&self->pulse, zero_ms, event->trigger_ms) - zero_ms;
    double maximum = 0, latest = NAN;
    int64_t maximum_ms = 0, ms = 0;
    for (; ms <= CF_EDR_RECORD_MS && ms <= end_ms + CF_EDR_AFTER_END_MS; ms++) {
        latest = cf_edr_pulse_delta_v(&self->pulse, zero_ms, zero_ms + ms);
        if (isnan(latest))
            break;
        if (fabs(latest) > fabs(maximum)) {
            maximum = latest;
            maximum_ms = ms;
        }
    }
    const bool is_known = !isnan(latest) || ms > maximum_ms + CF_EDR_ONSET_WINDOW_MS;
    store_value(self, event, self->acceleration, CF_EDR_MAX_DELTA_V, is_known ? maximum : NAN);
    store_value(self, event, self->acceleration, CF_EDR_MAX_DELTA_V_TIME,
                is_known ? (double)maximum_ms : NAN);
}

/* Says how each air bag stands, unless the event has its deployment already. */
static void store_airbags(cf_edr_capture *self, const cf_edr_event *event)
{
    for (size_t bag = 0; bag < CF_EDR_AIRBAGS; bag++) {
        const size_t input = self->airbags[bag];
        if (!cf_edr_capture_has(self, input) || (event == &self->crash && self->deployed[bag]))
            continue;
        const cf_edr_channel *channel = &self->channels[input];
        const bool is_known = cf_edr_ms_to_ns(self->pulse.now_ms) < channel->expires_ns;
        store_value(self, event, input, airbag_roles[bag], is_known ? channel->value : NAN);
    }
}

/* Events of other labels are left out, or the numbers would tell of them. */
static void number_event(const cf_edr_capture *self, cf_edr_event *event)
{
    const cf_edr_event *previous = NULL;
    for (size_t i = 0; i <= self->manual_begun; i++) {
        const cf_edr_event *other = i < self->manual_begun ? &self->manual_events[i] : &self->crash;
        if (other->multi_event_number && other->label == event->label &&
            other->time_zero_ms <= event->time_zero_ms &&
            (!previous || other->time_zero_ms >= previous->time_zero_ms))
            previous = other;
    }
    event->since_previous_ms = previous ? event->time_zero_ms - previous->time_zero_ms : -1;
    event->multi_event_number = previous && event->since_previous_ms <= MULTI_EVENT_MS
                                    ? previous->multi_event_number + 1
                                    : 1;
}

cf_edr_event cf_edr_capture_begin_event(cf_edr_capture *self, cf_edr_trigger trigger,
                                        ifc_label_t label, int64_t time_zero_ms)
{
    cf_edr_event event = {.label = label,
                          .id = cf_edr_store_new_id(self->store),
                          .cycle = self->store->cycle,
                          .time_zero_ms = time_zero_ms,
                          .trigger_ms = self->pulse.now_ms,
                          .trigger = trigger,
                          .locked = trigger == CF_EDR_BY_DEPLOYMENT,
                          .slots = self->plan->slots};
    number_event(self, &event);
    self->event_count++;
    cf_edr_store_add_event(self->store, &event);
    store_pre_crash(self, &event);
    cf_edr_store_commit(self->store);
    return event;
}

void cf_edr_capture_store_deployment(cf_edr_capture *self, size_t bag, double delay_ms)
{
    cf_edr_event *crash = &self->crash;
    if (!crash->locked) {
        crash->locked = true;
        cf_edr_store_add_event(self->store, crash);
    }
    store_value(self, crash, self->airbags[bag], airbag_roles[bag], 1);
    store_value(self, crash, self->airbags[bag], airbag_time_roles[bag], delay_ms);
    cf_edr_store_commit(self->store);
}

void cf_edr_capture_end_event(cf_edr_capture *self, cf_edr_event *event, bool is_whole)
{
    if (cf_edr_capture_has(self, self->acceleration))
        store_delta_v(self, event, is_whole);
    if (is_whole) {
        store_airbags(self, event);
        /* The elements must be on the medium before the block that calls them complete. */
        cf_edr_store_commit(self->store);
        event->complete = true;
        cf_edr_store_add_event(self->store, event);
    }
    cf_edr_store_commit(self->store);
}
