/* Auditing scenarios from tests. */
#ifndef CF_TESTS_VEHICLE_RIG_H
#define CF_TESTS_VEHICLE_RIG_H

#include "tests/runner/rig.h"

/* A second of two buses, `in` and `out`, with the tags a and b. */
#define TWO_BUSES               \
    "canflow: 1\n"              \
    "duration: 1s\n"            \
    "lattice: {tags: [a, b]}\n" \
    "buses: {in: {bitrate: 500k}, out: {bitrate: 500k, data_bitrate: 2M}}\n"

#define RFC_4493_KEY "2b7e151628aed2a6abf7158809cf4f3c"

/* Like run_scenario, for `canflow audit --json`. */
scenario_run audit_scenario(const char *yaml, const char *mode);

/* The audit's first flow between two ECUs, in `phase` unless that is NULL; or NULL. */
json_t *find_flow(scenario_run audit, const char *from, const char *to, const char *phase);

/* The scenario must not load, and the error must hold `part`. Returns all that was printed. */
const char *expect_bad_scenario(const char *yaml, const char *part);

#endif
