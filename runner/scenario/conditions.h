/* A release's `after`, `for`, `until`, `when` and `limits`. */
#ifndef CF_RUNNER_SCENARIO_CONDITIONS_H
#define CF_RUNNER_SCENARIO_CONDITIONS_H

#include "runner/scenario/loader.h"

/* For a release that has its ECU, topic and `from`. */
void cf_load_conditions(cf_loader *self, const cf_yaml *node, cf_release *release);

#endif
