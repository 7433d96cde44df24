/* An ECU's `uds`. */
#ifndef CF_RUNNER_SCENARIO_UDS_H
#define CF_RUNNER_SCENARIO_UDS_H

#include "runner/scenario/loader.h"

/* For an ECU that has its forwards, once all ECUs have their recorders. `node` is the ECU's. */
void cf_load_uds(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu);

#endif
