#ifndef CF_RUNNER_SCENARIO_CURVES_H
#define CF_RUNNER_SCENARIO_CURVES_H

#include "runner/scenario/loader.h"

/* A signal's values over time, from a map or a list of points, or from {csv, column}. */
cf_varying cf_load_curve(cf_loader *self, const cf_yaml *node, const cf_signal *signal);

#endif
