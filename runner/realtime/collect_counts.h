/* The half of the monitor that counts what the ECUs' processes report. */
#ifndef CF_RUNNER_REALTIME_COLLECT_COUNTS_H
#define CF_RUNNER_REALTIME_COLLECT_COUNTS_H

#include "runner/realtime/monitor.h"

/* Counts what is in the outboxes, up to a limit. */
void cf_counts_collect(cf_monitor *self);
/* Empties them, once the processes have ended. */
void cf_counts_collect_last(cf_monitor *self);

/* Holds the finished results against the reports: what an ECU was owed and did not get is lost. */
void cf_counts_settle(cf_monitor *self);

#endif
