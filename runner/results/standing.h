/* How far a result says anything about an ECU. */
#ifndef CF_RUNNER_RESULTS_STANDING_H
#define CF_RUNNER_RESULTS_STANDING_H

#include "runner/compile/build.h"
#include "runner/results/results.h"

typedef enum {
    CF_STANDING_PROVED,
    CF_STANDING_WATCHED,  /* by views, in this run */
    CF_STANDING_ENFORCED, /* code at one label, behind the guard */
    CF_STANDING_UNPROVED, /* code that nothing holds to the policy */
    CF_STANDING_ASSUMED,
    CF_STANDING_RAW,
} cf_standing;
extern const char *const cf_standing_names[CF_STANDING_RAW + 1];

/* It has no code: the scenario's description stands in for it. */
static inline bool cf_ecu_is_assumed(const cf_ecu_spec *self)
{
    return !self->principal.raw && !cf_ecu_has_code(self);
}

void cf_standing_note_proofs(cf_results *results, const cf_build *build);
cf_standing cf_standing_of(const cf_results *results, size_t ecu);

#endif
