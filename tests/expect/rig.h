/* A small vehicle whose frames end at times that are easy to work out. */
#ifndef CF_TESTS_EXPECT_RIG_H
#define CF_TESTS_EXPECT_RIG_H

#include "tests/runner/rig.h"

/* For a second at 1 Mbit/s with the most stuffing, so a frame of n bytes takes 52 + 10 n us.
 * Switch, Lamp and Gear have one byte and Torque three; `phases` are one until 500 ms, and two. */
scenario_run run_vehicle(const char *ecus, const char *expect);

#endif
