#include "edr/capture.h"

#include <math.h>
#include <string.h>

#include "edr/events.h"

/* ---- Triggers ---- */

static void begin_crash(cf_edr_capture *self, cf_edr_trigger trigger, int64_t time_zero_ms)
{
    self->crash = cf_edr_capture_begin_event(self, trigger, self->sensor_label, time_zero_ms);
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
    if (self->deployed[bag])
        return;
    self->deployed[bag] = true;
    const double delay_ms =
        (double)(int64_t)(time_ns - cf_edr_ms_to_ns(self->crash.time_zero_ms)) / CF_EDR_NS_PER_MS;
    cf_edr_capture_store_deployment(self, bag, fmax(delay_ms, 0));
}

/* An impact after an event's end is not part of its maximum, so it must not wait for a record. */
static void make_way_for_next_impact(cf_edr_capture *self)
{
    const cf_edr_pulse *pulse = &self->pulse;
    const int64_t end_ms =
        cf_edr_pulse_end(pulse, self->crash.time_zero_ms, self->crash.trigger_ms);
    if (pulse->now_ms < end_ms + CF_EDR_AFTER_END_MS)
        return;
    const int64_t armed_ms = end_ms - CF_EDR_ONSET_WINDOW_MS;
    const bool deploys =
        (self->deploying[0] || self->deploying[1]) && cf_edr_pulse_is_active(pulse);
    if (!deploys && !cf_edr_pulse_triggers(pulse, armed_ms, &(int64_t){0}))
        return;
    cf_edr_capture_end_event(self, &self->crash, true);
    self->state = CF_EDR_ARMED;
    self->armed_ms = armed_ms;
}

static void watch_sensors(cf_edr_capture *self)
{
    const int64_t now_ms = self->pulse.now_ms;
    int64_t start_ms;
    if (self->state == CF_EDR_RECORDING)
        make_way_for_next_impact(self);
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
    if (self->state == CF_EDR_RECORDING && now_ms >= self->crash.time_zero_ms + CF_EDR_RECORD_MS) {
        cf_edr_capture_end_event(self, &self->crash, true);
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
           now_ms >= self->manual_events[self->manual_ended].time_zero_ms + CF_EDR_RECORD_MS)
        cf_edr_capture_end_event(self, &self->manual_events[self->manual_ended++], true);
    for (; self->manual_begun < self->plan->trigger_count; self->manual_begun++) {
        const cf_edr_manual_trigger *trigger = &self->plan->triggers[self->manual_begun];
        if (trigger->time_ms > now_ms)
            break;
        self->manual_events[self->manual_begun] =
            cf_edr_capture_begin_event(self, CF_EDR_BY_HAND, trigger->label, now_ms);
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
        cf_edr_capture_has(self, self->acceleration) ? &self->channels[self->acceleration] : NULL;
    if (channel && self->summed_to_ns < channel->expires_ns && !isnan(channel->value)) {
        /* The sensor has fallen silent, so to have held its last value was a guess. */
        if (to_ns >= channel->expires_ns)
            cf_edr_pulse_doubt(&self->pulse, cf_edr_ms_rounded_up(channel->heard_ns));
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
    if (cf_edr_capture_has(self, self->acceleration) || self->state != CF_EDR_ARMED ||
        self->deploying[0] || self->deploying[1] || cf_edr_capture_is_busy(self))
        return;
    int64_t due_ms = cf_edr_ms_rounded_up(time_ns) - 1;
    if (self->manual_begun < self->plan->trigger_count &&
        self->plan->triggers[self->manual_begun].time_ms < due_ms)
        due_ms = self->plan->triggers[self->manual_begun].time_ms;
    if (cf_edr_ms_to_ns(due_ms) > self->next_tick_ns) {
        self->next_tick_ns = cf_edr_ms_to_ns(due_ms);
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
            cf_edr_history_set(&channel->history, cf_edr_ms_rounded_up(channel->expires_ns), NAN);
        cf_edr_history_set(&channel->history, cf_edr_ms_rounded_up(self->next_tick_ns), value);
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
    self->airbags[0] = find_input(plan, CF_EDR_DRIVER_AIRBAG, &self->sensor_label);
    self->airbags[1] = find_input(plan, CF_EDR_PASSENGER_AIRBAG, &self->sensor_label);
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
        cf_edr_capture_end_event(self, &self->crash, false);
    for (size_t i = self->manual_ended; i < self->manual_begun; i++)
        cf_edr_capture_end_event(self, &self->manual_events[i], false);
}
