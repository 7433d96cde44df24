/* Running programs in scenarios. */
#ifndef CF_TESTS_PROGRAMS_RIG_H
#define CF_TESTS_PROGRAMS_RIG_H

#include "tests/realtime/rig.h"

/* The program of fixtures/probe.h. */
#define PROBE test_built("sample-program")

/* Skips the test without that program. */
void need_program(const char *name);

/* SCENARIO_HEAD, and then `rest`, with the command. */
scenario_run run_command(const char *rest, const char *const *command);
#define RUN_COMMAND(rest, ...) run_command(rest, (const char *const[]){__VA_ARGS__, NULL})

/* The frames of a trace without their times and buses, each with a space after it. */
const char *frames_of(const char *trace);

#endif
