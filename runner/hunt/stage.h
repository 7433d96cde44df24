/* Writes the scenario in which one ECU of another runs alone, and is sent its messages. */
#ifndef CF_RUNNER_HUNT_STAGE_H
#define CF_RUNNER_HUNT_STAGE_H

#include "base/text.h"
#include "runner/hunt/hunt.h"
#include "runner/hunt/sequence.h"

/* It sends each message once, which makes it a cf_ground. */
cf_status cf_stage_write_ground(const cf_scenario *origin, size_t ecu, const char *path,
                                cf_diag *diag);
/* It sends the sequence, and expects that there is no such finding. */
void cf_stage_add_finding(cf_text *out, const cf_scenario *origin, size_t ecu,
                          const cf_ground *ground, const cf_sequence *sequence,
                          cf_finding_kind kind);

#endif
