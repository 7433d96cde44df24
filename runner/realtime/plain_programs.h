/* On SocketCAN a program is a plain process on the real interfaces, like any other on the machine.
 * The run only starts it, watches for its end, and stops it. */
#ifndef CF_RUNNER_REALTIME_PLAIN_PROGRAMS_H
#define CF_RUNNER_REALTIME_PLAIN_PROGRAMS_H

#include "ecus/process/program/launch.h"
#include "runner/compile/build.h"
#include "runner/results/measurement.h"

typedef struct {
    cf_results *results;
    const cf_build *build;
    const char *library; /* which gives interfaces the programs' names */
    cf_launch *launches; /* by ECU */
    bool has_command, has_command_ended;
} cf_plain_programs;

/* Takes the programs out of the ECUs that the wiring runs. */
cf_status cf_plain_programs_open(cf_plain_programs *self, cf_results *results,
                                 const cf_build *build, cf_diag *diag);
void cf_plain_programs_start(cf_plain_programs *self);
/* Notes in the results those that have ended. */
void cf_plain_programs_check(cf_plain_programs *self, uint64_t now_ns);
void cf_plain_programs_stop(cf_plain_programs *self);

#endif
