/* The parts of the reports that are about raw nodes, authentication and bus faults. */
#ifndef CF_RUNNER_REPORT_VEHICLE_H
#define CF_RUNNER_REPORT_VEHICLE_H

#include "runner/report/report.h"

/* Prints nothing for a run that has none of them. */
void cf_report_vehicle_summary(const cf_results *results, FILE *stream);

/* Adds `raw_nodes`, `controllers`, and each bus's `error_frames`. */
void cf_report_vehicle_json(const cf_results *results, json_t *root);

#endif
