/* The start of an assessment: a vehicle's scenario from its databases and logs. */
#ifndef CF_RUNNER_START_ASSESSMENT_H
#define CF_RUNNER_START_ASSESSMENT_H

#include "base/text.h"
#include "runner/output/command.h"

/* Start it as {0}, and free the texts and `copies.items`. */
typedef struct {
    cf_text scenario;
    cf_text findings; /* how well the logs fit, and what is proposed: lines for the terminal */
    cf_argv copies;   /* the files that belong beside the scenario, under their own names */
} cf_assessment;

/* From --dbc, --cluster and --log. */
cf_status cf_assessment_make(cf_assessment *self, const cf_arguments *arguments, cf_arena *arena,
                             cf_diag *diag);

#endif
