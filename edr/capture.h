/* Capture: turns the values of signals into crash records in a store, in fixed memory.
 *
 * An event's existence, times and lock depend on its trigger alone, and have its trigger's label.
 * Each element has that label joined with its own input's. Labels are fixed at the start, as the
 * lack of a value tells as much as a value. */
#ifndef CF_EDR_CAPTURE_H
#define CF_EDR_CAPTURE_H

#include "edr/history.h"
#include "edr/pulse.h"
#include "edr/store.h"
#include "edr/table.h"

enum { CF_EDR_AIRBAGS = 2 };

typedef struct {
    /* The element that it feeds, in that element's unit; a switch is on unless 0. CF_EDR_DELTA_V
     * takes the acceleration in m/s^2. Only CF_EDR_EXTRA may come twice, and no input has the
     * role of a maximum or a time. */
    cf_edr_role role;
    const char *name, *unit; /* of an extra */
    ifc_label_t label;
    uint64_t timeout_ns; /* an older value is not available; 0: a value holds for good */
} cf_edr_input;

typedef struct {
    int64_t time_ms;
    ifc_label_t label;
} cf_edr_manual_trigger;

typedef struct {
    const cf_edr_input *inputs;
    size_t input_count;
    const cf_edr_manual_trigger *triggers; /* in order of time */
    size_t trigger_count;
    /* A whole number of steps: at most CF_EDR_MAX_PRE_CRASH_MS, and under CF_EDR_MAX_SAMPLES. */
    uint16_t pre_crash_ms, step_ms;
    uint8_t slots; /* for the unlocked events of each label; at least 1 */
} cf_edr_plan;

typedef struct {
    double value;
    uint64_t heard_ns, expires_ns; /* 0 until it has a value */
    bool is_on;                    /* as last heard, however long ago */
    cf_edr_history history;
} cf_edr_channel;

/* Others may read its fields, but not change them. */
typedef struct {
    const cf_edr_plan *plan;
    cf_edr_store *store;
    cf_edr_channel *channels;
    cf_edr_event *manual_events;
    size_t manual_begun, manual_ended;
    size_t acceleration, airbags[CF_EDR_AIRBAGS]; /* inputs; input_count if there is none */
    uint64_t next_tick_ns;
    uint64_t event_count; /* begun so far */

    cf_edr_pulse pulse;
    uint64_t summed_to_ns;
    double change_kmh; /* so far in this millisecond */
    bool change_is_known;

    ifc_label_t sensor_label; /* of the acceleration and the air bags, which share their events */
    cf_edr_event crash;       /* their latest event */
    enum { CF_EDR_ARMED, CF_EDR_RECORDING, CF_EDR_SETTLING } state;
    int64_t armed_ms, quiet_ms;
    bool deploying[CF_EDR_AIRBAGS], deployed[CF_EDR_AIRBAGS];
    uint64_t deployment_ns[CF_EDR_AIRBAGS];

    double samples[CF_EDR_MAX_SAMPLES];
} cf_edr_capture;

/* Starts at time 0 of the store's cycle. Borrows a zeroed channel for each input, and a zeroed
 * event for each manual trigger. */
void cf_edr_capture_start(cf_edr_capture *self, const cf_edr_plan *plan, cf_edr_store *store,
                          cf_edr_channel *channels, cf_edr_event *manual_events);

/* Lets time pass, and commits what is due before `time_ns`. Time never goes back. */
void cf_edr_capture_advance(cf_edr_capture *self, uint64_t time_ns);

/* The input has this value from `time_ns` on. It does no I/O of its own. */
void cf_edr_capture_set(cf_edr_capture *self, size_t input, uint64_t time_ns, double value);

/* Whether an event has been begun in the store, and is not complete. */
bool cf_edr_capture_is_busy(const cf_edr_capture *self);

/* Ends the capture. An event that is still under way keeps what it has, and stays incomplete. */
void cf_edr_capture_finish(cf_edr_capture *self, uint64_t time_ns);

#endif
