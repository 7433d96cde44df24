/* One scenario in one mode, from its build to its files. */
#ifndef CF_RUNNER_RUN_RUN_H
#define CF_RUNNER_RUN_RUN_H

#include "runner/output/command.h"
#include "runner/output/folder.h"
#include "runner/results/results.h"

typedef struct {
    cf_mode mode;
    bool has_seed; /* else the scenario's */
    uint64_t seed;
    const char *directory; /* NULL: no files */
    const char *drafts;    /* for a caller that commits the files itself; else NULL */
    bool trace;
    double pace; /* as in cf_engine_options */
    cf_code_options code;
    bool skips_proof; /* in dynamic */
    bool audits;      /* only the JSON shows the audit and the inputs, so other runs do without */
    const json_t *digests;         /* of the inputs, by path, if they are known; else NULL */
    const cf_arguments *socketcan; /* those with --socketcan and --only; NULL to simulate */
} cf_run_options;

#define CF_OPTION_MODE                                                                           \
    {                                                                                            \
        .name = "--mode", .value = "MODE", .help = "off, dynamic (the default), static or ghost" \
    }
#define CF_OPTION_SEED                                                              \
    {                                                                               \
        .name = "--seed", .value = "N", .help = "use this seed, not the scenario's" \
    }
#define CF_OPTION_NO_TRACE                                 \
    {                                                      \
        .name = "--no-trace", .help = "write no trace.log" \
    }
#define CF_OPTION_NO_PROOF                                                                     \
    {                                                                                          \
        .name = "--no-proof", .help = "in dynamic, try no proof, and leave leaks to the views" \
    }
#define CF_OPTION_SOCKETCAN                                                           \
    {                                                                                 \
        .name = "--socketcan", .value = "BUS=IF",                                     \
        .help = "run in real time, with BUS on this CAN interface; one for each bus", \
        .repeats = true                                                               \
    }
#define CF_OPTION_ONLY                                                                            \
    {                                                                                             \
        .name = "--only", .value = "ECU,...",                                                     \
        .help = "with --socketcan: run these ECUs, and leave the rest to others", .repeats = true \
    }
#define CF_OPTIONS_OF_CODE                                                                      \
    {.name = "--sanitize",                                                                      \
     .help = "stop an ECU at its first memory error or undefined behaviour"},                   \
        {.name = "--coverage",                                                                  \
         .help = "count the lines of ECU code that ran, and write coverage.info"},              \
        {.name = "--debug", .help = "build ECU code unoptimised, and run it with no watchdog"}, \
    {                                                                                           \
        .name = "--isolate", .help = "give the code of each ECU a process of its own"           \
    }

cf_status cf_run_read_mode(const char *name, cf_mode *mode, cf_diag *diag);
/* Reads --out and the options above, as far as the command has them. */
cf_status cf_run_options_read(cf_run_options *self, const cf_arguments *arguments, cf_diag *diag);

/* Refuses, before the wait, a folder that could not take a run's files with `part` before their
 * names. */
cf_status cf_run_check_folder(cf_folder *folder, const char *part, const cf_run_options *options,
                              cf_diag *diag);

/* CF_OK means that `results` is judged, whether or not it passed. Free it whatever this returns. */
cf_status cf_run(const cf_scenario *scenario, const cf_run_options *options, cf_results *results,
                 cf_diag *diag);

#endif
