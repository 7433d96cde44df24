/* Running scenarios on SocketCAN from tests. */
#ifndef CF_TESTS_REALTIME_RIG_H
#define CF_TESTS_REALTIME_RIG_H

#include "tests/runner/rig.h"

/* For a run with --json, and --out in the folder `out`. */
scenario_run gather_run(test_output output);

/* `wire` is the value of --socketcan, or NULL to simulate. */
scenario_run run_on(const char *path, const char *mode, const char *wire);

/* Starts `canflow run ARGUMENTS`, runs the shell `script` once the run says that it has begun, and
 * then interrupts it. No test depends on how long anything takes.
 * The script has $run, the run's process; $dir, the test's folder; `await COMMAND...`, which
 * repeats a command until it succeeds; and `listen`, which starts candump into $dir/dump.
 * The status is the script's; the rest is the run's. */
scenario_run run_beside(const char *arguments, const char *script);

/* written + outside = sent + refused + dropped + pending + lost, for each message. */
void expect_balance(scenario_run run);

#endif
