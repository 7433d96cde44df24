/* How much of an ECU's code a hunt has run. */
#ifndef CF_RUNNER_HUNT_REACH_H
#define CF_RUNNER_HUNT_REACH_H

#include "ecus/backend.h"
#include "runner/hunt/hunt.h"

/* `reached` is the probes'. It asks readelf and addr2line, and finds no lines without them. */
cf_reach cf_reach_measure(const cf_ecu_image *image, const uint8_t *reached, cf_arena *arena);

#endif
