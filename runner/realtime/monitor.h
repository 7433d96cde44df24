/* Keeps a real-time run's results. It has an unfiltered socket on each bus, so it also counts what
 * the ECUs' kernel filters hide from them, and it adds what their processes report. */
#ifndef CF_RUNNER_REALTIME_MONITOR_H
#define CF_RUNNER_REALTIME_MONITOR_H

#include "bus/policy/tracker.h"
#include "ecus/process/intern.h"
#include "runner/engine/engine.h"
#include "runner/realtime/shared_state.h"
#include "runner/realtime/sockets.h"
#include "runner/results/measurement.h"

typedef struct {
    cf_results *results;
    cf_measurement *measurement;
    cf_shared_state *shared;
    const cf_engine_options *options;
    cf_diag *diag;
    bool has_failed;

    cf_sockets sockets;
    uint64_t lost_before[CF_MAX_BUSES]; /* by the sockets, before the start */
    bool is_past_end[CF_MAX_BUSES];
    uint64_t traced_ns;
    bool is_closing;
    bool has_gaps; /* a process ended without handing on its counts */
    cf_tracker tracker;
    cf_index deliveries; /* counts, by flow, phase and ECU */
    cf_intern strings;
    cf_arena arena;
} cf_monitor;

/* Opens the sockets. Set the fields up to `diag` first; free the monitor whatever this returns. */
cf_status cf_monitor_open(cf_monitor *self);
void cf_monitor_free(cf_monitor *self);

/* Counts what is waiting, up to a limit. Returns how many frames that was. */
size_t cf_monitor_poll(cf_monitor *self, int64_t now_ns);
/* Whether every frame that the ECUs sent has been seen, or given up. */
bool cf_monitor_is_settled(cf_monitor *self);

/* For an ECU whose process cannot say so itself. */
void cf_monitor_end_ecu(cf_monitor *self, size_t ecu, cf_fate fate, const char *ending);

/* Completes the results, once the ECUs' processes have ended. */
void cf_monitor_finish(cf_monitor *self);

#endif
