/* What is made of a sweep's results, for people and for programs. */
#ifndef CF_RUNNER_SWEEP_CONCLUSION_H
#define CF_RUNNER_SWEEP_CONCLUSION_H

#include "runner/sweep/results.h"

/* Writes their files, prints them, and returns the worst run's status. Takes their reference. */
cf_status cf_sweep_conclude(json_t *results, const char *folder, bool as_json, cf_diag *diag);

/* ---- The parts of that ---- */

cf_status cf_sweep_csv(const json_t *results, const char *path, cf_diag *diag);
cf_status cf_sweep_junit(const json_t *results, const char *path, cf_diag *diag);
cf_status cf_sweep_plot(const json_t *results, const char *folder, cf_diag *diag);

#endif
