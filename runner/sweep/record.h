/* What a sweep keeps of each run, as JSON. It holds nothing that depends on the machine. */
#ifndef CF_RUNNER_SWEEP_RECORD_H
#define CF_RUNNER_SWEEP_RECORD_H

#include <jansson.h>

#include "runner/results/results.h"

#define CF_RECORD_FILE "run.json"

/* The "result" of a record is one of these, by the status that `canflow run` would have had. */
extern const char *const cf_record_results[CF_NOT_PROVED + 1];

/* A run that has no figures. `reason` may be NULL. */
json_t *cf_record_new(const json_t *plan, size_t number, cf_status result, const char *reason);
void cf_record_add_figures(json_t *record, const cf_results *results);
/* Adds the errors of `diag` that are about the scenario's own files to the reasons. Its notes are
 * left out, as the solver's examples need not be the same on every machine. */
void cf_record_add_reasons(json_t *record, const char *scenario_path, const cf_diag *diag);

bool cf_record_is_sound(const json_t *record, size_t number);
cf_status cf_record_result(const json_t *record);

#endif
