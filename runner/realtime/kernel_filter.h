/* Which frames an ECU's socket takes from the kernel. */
#ifndef CF_RUNNER_REALTIME_KERNEL_FILTER_H
#define CF_RUNNER_REALTIME_KERNEL_FILTER_H

#include "bus/drivers/socketcan.h"
#include "runner/results/results.h"

/* Whether a frame of the topic can ever be delivered to the ECU. NULL stands for the bus's
 * undeclared identifiers. The guard still decides on each frame that passes. */
bool cf_kernel_filter_passes(const cf_results *results, const cf_ecu_spec *ecu, size_t bus,
                             const cf_topic *topic);

/* Options for a socket that takes just those frames. */
cf_socketcan_options cf_kernel_filter_make(const cf_results *results, const cf_ecu_spec *ecu,
                                           size_t bus, cf_arena *arena);

#endif
