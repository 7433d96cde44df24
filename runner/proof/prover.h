/* Starts canflow-prove, and keeps its answers in the cache. verify/job.c reads the jobs. */
#ifndef CF_RUNNER_PROOF_PROVER_H
#define CF_RUNNER_PROOF_PROVER_H

#include <jansson.h>

#include "base/process.h"
#include "bus/guard.h"

enum { CF_PROOF_LIMIT_S = 60 };

typedef struct {
    cf_mode mode; /* static or ghost */
    unsigned limit_s;
    bool wants_object;
    bool keeps_unknown; /* caches that verdict too, though more time might change it */
    bool quiet;         /* keeps the compiler's messages to itself */
} cf_proof_options;

/* A result is {verdict, obligations, noninterference, assumes_memory_safety, varies_by_build,
 * releases, entries, diagnostics}, with "object" where one was made. Its verdict is "proved",
 * "refuted", "unknown", or "inapplicable" for code that the mode cannot run. */
json_t *cf_result_new(const char *verdict);
bool cf_result_is(const json_t *result, const char *verdict);
void cf_result_say(json_t *result, cf_severity severity, cf_place place, const char *format, ...)
    CF_PRINTF(4, 5);
void cf_result_report(const json_t *result, cf_diag *diag);

json_t *cf_job_new(const char *const *sources, size_t source_count, const cf_argv *flags);
/* Takes the job's reference. Any verdict is CF_OK; code that does not compile is not. */
cf_status cf_prover_run(json_t *job, cf_proof_options options, json_t **result, cf_diag *diag);

#endif
