/* The proofs that a mode asks of a scenario's ECUs. */
#ifndef CF_RUNNER_COMPILE_PROOF_H
#define CF_RUNNER_COMPILE_PROOF_H

#include "runner/compile/unit.h"

typedef struct cf_proof {
    const char *object;   /* the code that was proved, ready to link; or NULL */
    const char *unproved; /* in dynamic: why a multi-level ECU has no proof */
    bool is_proved, assumes_memory_safety;
} cf_proof;

/* `units` and `proofs` have an item for each ECU. In a mode that needs a proof, anything but
 * proofs of all is CF_NOT_PROVED. */
cf_status cf_proof_attempt(const cf_scenario *scenario, cf_mode mode, const cf_unit *units,
                           cf_proof *proofs, cf_arena *arena, cf_diag *diag);

#endif
