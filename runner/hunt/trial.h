/* One run of the ECU on one sequence, in this process, with its views. */
#ifndef CF_RUNNER_HUNT_TRIAL_H
#define CF_RUNNER_HUNT_TRIAL_H

#include "ecus/process/view/leak.h"
#include "runner/compile/build.h"
#include "runner/hunt/hunt.h"
#include "runner/hunt/sequence.h"

enum { CF_MAX_SYMPTOMS = 8 };

/* Two with the same `cause` are one finding. */
typedef struct {
    cf_finding_kind kind;
    uint64_t cause;
} cf_symptom;

typedef struct {
    cf_symptom symptoms[CF_MAX_SYMPTOMS];
    size_t count;
    bool has_died;               /* which leaves this process unfit for another trial */
    bool has_failed;             /* the ECU could not be run */
    char gap[CF_LEAK_TEXT_SIZE]; /* what its views missed, or empty */
} cf_trial_outcome;

/* Builds the ground's ECU with the sanitizers and the probes. */
cf_status cf_trial_build(cf_build *build, const cf_scenario *ground, cf_diag *diag);
/* In a process that has the sanitizers: makes that build run here, and load quickly. */
void cf_trial_prepare(cf_build *build);

/* The probes then have what the ECU did. */
cf_trial_outcome cf_trial_run(const cf_ground *ground, const cf_build *build,
                              const cf_sequence *sequence);

#endif
