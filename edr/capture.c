#include "edr/capture.h"

#include <math.h>
#include <string.h>

enum {
    DELTA_V_STEP_MS = 10,
    DELTA_V_MS = 250,
    RECORD_MS = 300,
    STATUS_MS = -1000,     /* when the belt and the lamp are read */
    MULTI_EVENT_MS = 5000, /* events further apart are not one crash */
};

static const cf_edr_role airbag_roles[] = {CF_EDR_DRIVER_AIRBAG, CF_EDR_PASSENGER_AIRBAG};
static const cf_edr_role airbag_time_roles[] = {CF_EDR_DRIVER_AIRBAG_TIME,
                                                CF_EDR_PASSENGER_AIRBAG_TIME};

static bool has(const cf_edr_capture *self, size_t input)
{
    return input < self->plan->input_count;
}

static int64_t tick_at_or_after(uint64_t time_ns)
{
    return (int64_t)(time_ns / CF_EDR_NS_PER_MS + (time_ns % CF_EDR_NS_PER_MS != 0));
}

static uint64_t in_ns(int64_t time_ms)
{
    return (uint64_t)time_ms * CF_EDR_NS_PER_MS;
}

/* ---- Writing records ---- */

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
        if (first_ms + (int64_t)i * element.step_ms >= tick_at_or_after(channel->expires_ns))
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
    double maximum = 0, latest = NAN;
    int64_t maximum_ms = 0, ms = 0;
    for (; ms <= RECORD_MS; ms++) {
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
        if (!has(self, input) || (event == &self->crash && self->deployed[bag]))
            continue;
        const cf_edr_channel *channel = &self->channels[input];
        const bool is_known = in_ns(self->pulse.now_ms) < channel->expires_ns;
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

/* What is known is committed at once, as a crash may well cut the power. */
static cf_edr_event begin_event(cf_edr_capture *self, cf_edr_trigger trigger, ifc_label_t label,
                                int64_t time_zero_ms)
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

static void end_event(cf_edr_capture *self, cf_edr_event *event, bool is_whole)
{
    if (has(self, self->acceleration))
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

/* ---- Triggers ---- */

static void begin_crash(cf_edr_capture *self, cf_edr_trigger trigger, int64_t time_zero_ms)
{
    self->crash = begin_event(self, trigger, self->sensor_label, time_zero_ms);
    self->state = CF_EDR_RECORDING;
    memset(self->deployed, 0, sizeof self->deployed);
}

static void deploy(cf_edr_capture *self, size_t bag)
{
    const uint64_t time_ns = self->deployment_ns[bag];
    if (self->state != CF_EDR_RECORDING) {
        const int64_t command_ms = (int64_t)(time_ns / CF_EDR_NS_PER_MS);
        const int64_t onset_ms = cf_edr_pulse_onset(&self->pulse, self->armed_ms,
                                                    self->pulse.now_ms - CF_EDR_TRIGGER_WINDOW_MS);
        begin_crash(self, CF_EDR_BY_DEPLOYMENT, onset_ms < command_ms ? onset_ms : command_ms);
    }
    cf_edr_event *crash = &self->crash;
    if (self->deployed[bag])
        return;
    self->deployed[bag] = true;
    if (!crash->locked) {
        crash->locked = true;
        cf_edr_store_add_event(self->store, crash);
    }
    const double delay_ms =
        (double)(int64_t)(time_ns - in_ns(crash->time_zero_ms)) / CF_EDR_NS_PER_MS;
    store_value(self, crash, self->airbags[bag], airbag_roles[bag], 1);
    store_value(self, crash, self->airbags[bag], airbag_time_roles[bag], fmax(delay_ms, 0));
    cf_edr_store_commit(self->store);
}

static void watch_sensors(cf_edr_capture *self)
{
    const int64_t now_ms = self->pulse.now_ms;
    int64_t start_ms;
    if (self->state == CF_EDR_ARMED &&
        cf_edr_pulse_triggers(&self->pulse, self->armed_ms, &start_ms))
        begin_crash(self, CF_EDR_BY_DELTA_V,
                    cf_edr_pulse_onset(&self->pulse, self->armed_ms, start_ms));
    for (size_t bag = 0; bag < CF_EDR_AIRBAGS; bag++) {
        if (self->deploying[bag])
            deploy(self, bag);
        self->deploying[bag] = false;
    }
    if (self->state == CF_EDR_ARMED)
        return;

    if (!cf_edr_pulse_is_active(&self->pulse))
        self->quiet_ms = now_ms;
    if (self->state == CF_EDR_RECORDING && now_ms >= self->crash.time_zero_ms + RECORD_MS) {
        end_event(self, &self->crash, true);
        self->state = CF_EDR_SETTLING;
    }
    /* One long impact is one event. The next may have begun since the last quiet 20 ms. */
    if (self->state == CF_EDR_SETTLING && self->quiet_ms > self->crash.trigger_ms) {
        self->state = CF_EDR_ARMED;
        self->armed_ms = self->quiet_ms - CF_EDR_ONSET_WINDOW_MS;
        if (self->armed_ms < self->crash.trigger_ms)
            self->armed_ms = self->crash.trigger_ms;
    }
}

static void watch_manual_triggers(cf_edr_capture *self)
{
    const int64_t now_ms = self->pulse.now_ms;
    while (self->manual_ended < self->manual_begun &&
           now_ms >= self->manual_events[self->manual_ended].time_zero_ms + RECORD_MS)
        end_event(self, &self->manual_events[self->manual_ended++], true);
    for (; self->manual_begun < self->plan->trigger_count; self->manual_begun++) {
        const cf_edr_manual_trigger *trigger = &self->plan->triggers[self->manual_begun];
        if (trigger->time_ms > now_ms)
            break;
        self->manual_events[self->manual_begun] =
            begin_event(self, CF_EDR_BY_HAND, trigger->label, now_ms);
    }
}

/* ---- Time ---- */

/* The acceleration holds from one value to the next. */
static void integrate(cf_edr_capture *self, uint64_t to_ns)
{
    const double kmh_per_ns = 3.6e-9; /* at 1 m/s^2 */
    if (to_ns <= self->summed_to_ns)
        return;
    const cf_edr_channel *channel =
        has(self, self->acceleration) ? &self->channels[self->acceleration] : NULL;
    if (channel && self->summed_to_ns < channel->expires_ns && !isnan(channel->value)) {
        /* The sensor has fallen silent, so to have held its last value was a guess. */
        if (to_ns >= channel->expires_ns)
            cf_edr_pulse_doubt(&self->pulse, tick_at_or_after(channel->heard_ns));
        self->change_kmh += channel->value * kmh_per_ns * (double)(to_ns - self->summed_to_ns);
        self->change_is_known = true;
    }
    self->summed_to_ns = to_ns;
}

static void tick(cf_edr_capture *self)
{
    if (self->next_tick_ns) {
        integrate(self, self->next_tick_ns);
        cf_edr_pulse_add(&self->pulse, self->change_kmh, self->change_is_known);
    }
    self->change_kmh = 0;
    self->change_is_known = false;
    self->next_tick_ns += CF_EDR_NS_PER_MS;
    watch_sensors(self);
    watch_manual_triggers(self);
}

/* With no acceleration to integrate, nothing happens between one trigger and the next. */
static void skip_idle_ticks(cf_edr_capture *self, uint64_t time_ns)
{
    if (has(self, self->acceleration) || self->state != CF_EDR_ARMED || self->deploying[0] ||
        self->deploying[1] || cf_edr_capture_is_busy(self))
        return;
    int64_t due_ms = tick_at_or_after(time_ns) - 1;
    if (self->manual_begun < self->plan->trigger_count &&
        self->plan->triggers[self->manual_begun].time_ms < due_ms)
        due_ms = self->plan->triggers[self->manual_begun].time_ms;
    if (in_ns(due_ms) > self->next_tick_ns) {
        self->next_tick_ns = in_ns(due_ms);
        self->pulse.now_ms = due_ms - 1;
    }
}

void cf_edr_capture_advance(cf_edr_capture *self, uint64_t time_ns)
{
    while (self->next_tick_ns < time_ns) {
        skip_idle_ticks(self, time_ns);
        tick(self);
    }
}

void cf_edr_capture_set(cf_edr_capture *self, size_t input, uint64_t time_ns, double value)
{
    const cf_edr_input *source = &self->plan->inputs[input];
    cf_edr_channel *channel = &self->channels[input];
    cf_edr_capture_advance(self, time_ns);
    if (!isfinite(value))
        value = NAN;
    else if (source->role != CF_EDR_EXTRA && cf_edr_table[source->role].on)
        value = value != 0;

    if (input == self->acceleration) {
        integrate(self, time_ns);
    } else if (input == self->airbags[0] || input == self->airbags[1]) {
        const size_t bag = input == self->airbags[1];
        if (value == 1 && !channel->is_on && !self->deploying[bag]) {
            self->deploying[bag] = true;
            self->deployment_ns[bag] = time_ns;
        }
        channel->is_on = isnan(value) ? channel->is_on : value == 1;
    } else {
        if (channel->expires_ns && channel->expires_ns < time_ns)
            cf_edr_history_set(&channel->history, tick_at_or_after(channel->expires_ns), NAN);
        cf_edr_history_set(&channel->history, tick_at_or_after(self->next_tick_ns), value);
    }
    channel->value = value;
    channel->heard_ns = time_ns;
    channel->expires_ns = source->timeout_ns ? time_ns + source->timeout_ns + 1 : UINT64_MAX;
}

static size_t find_input(const cf_edr_plan *plan, cf_edr_role role, ifc_label_t *label)
{
    size_t input = 0;
    while (input < plan->input_count && plan->inputs[input].role != role)
        input++;
    if (input < plan->input_count)
        *label = ifc_join(*label, plan->inputs[input].label);
    return input;
}

void cf_edr_capture_start(cf_edr_capture *self, const cf_edr_plan *plan, cf_edr_store *store,
                          cf_edr_channel *channels, cf_edr_event *manual_events)
{
    memset(self, 0, sizeof *self);
    self->plan = plan;
    self->store = store;
    self->channels = channels;
    self->manual_events = manual_events;
    self->acceleration = find_input(plan, CF_EDR_DELTA_V, &self->sensor_label);
    for (size_t bag = 0; bag < CF_EDR_AIRBAGS; bag++)
        self->airbags[bag] = find_input(plan, airbag_roles[bag], &self->sensor_label);
}

bool cf_edr_capture_is_busy(const cf_edr_capture *self)
{
    return self->state == CF_EDR_RECORDING || self->manual_ended < self->manual_begun;
}

void cf_edr_capture_finish(cf_edr_capture *self, uint64_t time_ns)
{
    cf_edr_capture_advance(self, time_ns + 1);
    /* A deployment in the last part of a millisecond has had no tick. */
    for (size_t bag = 0; bag < CF_EDR_AIRBAGS; bag++)
        if (self->deploying[bag])
            deploy(self, bag);
    if (self->state == CF_EDR_RECORDING)
        end_event(self, &self->crash, false);
    for (size_t i = self->manual_ended; i < self->manual_begun; i++)
        end_event(self, &self->manual_events[i], false);
}
