/* Starts canflow-prove, and keeps its answers in the cache. verify/job/job.c reads the jobs. */
#ifndef CF_RUNNER_COMPILE_PROVER_H
#define CF_RUNNER_COMPILE_PROVER_H

#include "base/process.h"
#include "bus/policy/guard.h"
#include "runner/compile/ruling.h"

enum { CF_PROOF_LIMIT_S = 60 };

typedef struct {
    cf_mode mode; /* in dynamic, the object still checks */
    unsigned limit_s;
    bool wants_object;
    bool keeps_unknown; /* caches that verdict too, though more time might change it */
    bool quiet;         /* keeps the compiler's messages to itself */
} cf_proof_options;

/* A canflow may be built without it. */
bool cf_prover_is_installed(void);

json_t *cf_job_new(const char *const *sources, size_t source_count, const cf_argv *flags);
/* Takes the job's reference. Any verdict is CF_OK; code that does not compile is not.
 * Free the verdict whatever this returns. */
cf_status cf_prover_run(json_t *job, cf_proof_options options, cf_ruling *verdict, cf_diag *diag);

#endif
