/* Running one ECU, `x`, beside others. */
#ifndef CF_TESTS_ECUS_RIG_H
#define CF_TESTS_ECUS_RIG_H

#include "tests/runner/rig.h"

/* The scenario has In (0x10), Out (0x20), Calm (0x30) and, at `high`, Secret (0x40) and Kept
 * (0x50). `ecus` are its lines under that key. The flags end in a NULL. */
scenario_run run_ecus(const char *ecus, const char *const *flags);
#define RUN_ECUS(...) RUN_ECUS_UP_TO_NULL(__VA_ARGS__, NULL)
#define RUN_ECUS_UP_TO_NULL(ecus, ...) run_ecus(ecus, (const char *const[]){__VA_ARGS__})

/* Writes a source that begins with the generated header, so that `code` starts on line 2. */
void write_ecu(const char *name, const char *code);

#endif
