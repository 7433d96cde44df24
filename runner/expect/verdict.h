/* A judged claim, for people and for programs. */
#ifndef CF_RUNNER_EXPECT_VERDICT_H
#define CF_RUNNER_EXPECT_VERDICT_H

#include <stdio.h>

#include "runner/output/json.h"
#include "runner/results/results.h"

/* A line, for a claim that failed or has a caveat, and the frames around a failure. */
void cf_verdict_print(const cf_verdict *verdict, FILE *stream);
/* An answer to a question from the command line has no expectation, and so no file or line. */
json_t *cf_verdict_json(const cf_verdict *verdict, const cf_scenario *scenario);

#endif
