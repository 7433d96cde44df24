/* Latency by mode: the figure, and its data as CSV. */
#ifndef CF_RUNNER_REPORT_LATENCY_H
#define CF_RUNNER_REPORT_LATENCY_H

#include "runner/results/results.h"

/* Writes latency.{svg,png,gp,csv} and latency-distribution.csv. `runs` has NULL for a mode that
 * was not proved. `method` says in a word how the times were got. */
cf_status cf_latency_plot(const cf_scenario *scenario, const cf_results *const runs[CF_MODE_COUNT],
                          const char *method, const char *directory, cf_diag *diag);

#endif
