/* A plan is all that decides a sweep's results: a grid, with "canflow", "version", "scenario" and
 * "inputs". Results are only ever put together if their plans are equal. */
#ifndef CF_RUNNER_SWEEP_PLAN_H
#define CF_RUNNER_SWEEP_PLAN_H

#include "runner/scenario/inputs.h"
#include "runner/sweep/grid.h"

/* Loads the scenario in every setting, so that a bad value is found before anything runs. Free
 * the plan and the inputs whatever this returns. */
cf_status cf_plan_make(json_t **plan, cf_inputs *inputs, const cf_arguments *arguments,
                       cf_diag *diag);

/* "'motor.c' differs", or NULL if the plans are equal. */
const char *cf_plan_difference(const json_t *a, const json_t *b, cf_arena *arena);

#endif
