/* Starting a program so that none of its processes outlives the run. A keeper is the parent of the
 * first and adopts the orphans, and ends them all when canflow says so or is gone. */
#ifndef CF_ECUS_PROCESS_PROGRAM_LAUNCH_H
#define CF_ECUS_PROCESS_PROGRAM_LAUNCH_H

#include <sys/types.h>

#include "base/memory.h"
#include "ecus/backend.h"

typedef struct {
    const char *name; /* the ECU's */
    const cf_program_spec *spec;
    bool is_simulated;
    const char *library; /* to preload */
    const char *setting; /* NAME=VALUE, for the library; or NULL to preload none */
} cf_launch_options;

typedef struct {
    pid_t keeper, first; /* 0 unless it was started */
    int line, error;
    bool has_status;
    int status; /* the first process's, as waitpid gives it */
} cf_launch;

/* Reports a program that cannot be run at all, or not in simulated time. */
cf_status cf_launch_check(const cf_program_spec *spec, bool is_simulated, cf_diag *diag);

/* One that cannot be started has ended. */
void cf_launch_start(cf_launch *self, const cf_launch_options *options);
/* Whether the first process has ended. Waits for that for up to `wait_ms`. */
bool cf_launch_has_ended(cf_launch *self, int wait_ms);

typedef struct {
    cf_fate fate;
    const char *words, *remedy;
} cf_program_ending;
cf_program_ending cf_launch_ending(const cf_launch *self, cf_arena *arena);

/* Ends all its processes; if it asks first, they have a second after SIGTERM. */
void cf_launch_stop(cf_launch *self, bool asks_first);

/* Whether there is input within about that time. */
bool cf_launch_await(int descriptor, int wait_ms);
/* The path at which other processes can open a descriptor of this one. */
const char *cf_launch_share(int descriptor, cf_arena *arena);

#endif
