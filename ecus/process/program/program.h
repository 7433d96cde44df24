/* An ECU that is a program of its own. Its processes run unchanged, one thread at a time, on
 * simulated clocks and CAN sockets. */
#ifndef CF_ECUS_PROCESS_PROGRAM_PROGRAM_H
#define CF_ECUS_PROCESS_PROGRAM_PROGRAM_H

#include <signal.h>

#include "ecus/backend.h"

/* What the programs of a run have in common. The setting of each points to it. */
typedef struct cf_programs {
    uint64_t epoch_ns; /* the time of day at the start */
    bool is_paced;     /* the wall clock leads, so a thread that is out of step may run on */
    const volatile sig_atomic_t *interrupt;
    struct cf_program *first; /* the back end's own; start it as NULL */
} cf_programs;

/* The image's context is a cf_program_spec. */
extern const cf_backend cf_program_backend;

/* Whether code that imports this function can run only as a program. */
bool cf_program_needs(const char *symbol);

#endif
