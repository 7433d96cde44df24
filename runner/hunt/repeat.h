/* A finding counts only once it has happened in an ordinary run, as the user will make one. */
#ifndef CF_RUNNER_HUNT_REPEAT_H
#define CF_RUNNER_HUNT_REPEAT_H

#include "runner/hunt/hunt.h"

/* Runs the scenario, whose first ECU is the one under test. If the run fails with a finding of this
 * kind, fills in its words and returns true. */
bool cf_finding_repeat(cf_finding *self, const char *scenario, cf_arena *arena);

#endif
