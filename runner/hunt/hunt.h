/* Looks for a run in which one ECU leaks, is refused, crashes or hangs. */
#ifndef CF_RUNNER_HUNT_HUNT_H
#define CF_RUNNER_HUNT_HUNT_H

#include "runner/scenario/scenario.h"

typedef enum {
    CF_FINDING_LEAK,
    CF_FINDING_REFUSAL,
    CF_FINDING_CRASH,
    CF_FINDING_HANG
} cf_finding_kind;
extern const char *const cf_finding_kind_names[CF_FINDING_HANG + 1];

typedef struct {
    uint64_t seed;
    /* The search ends at either limit; 0 is none. The same seed and trials give the same findings.
     */
    uint64_t trials;
    double seconds;
    const char *directory; /* a finding is saved as NAME-N/scenario.yaml in it, beside any older */
    bool stops_at_first;
    bool is_quiet; /* no progress line, and no coverage */
} cf_hunt_options;

/* It has been repeated by `canflow run --sanitize`, which gave status 1. */
typedef struct {
    cf_finding_kind kind;
    const char *scenario; /* the path of the file */
    const char *what;     /* a sentence */
    const char *site;     /* "file:line", or NULL */
    const char *cause;    /* two findings with the same are one */
    size_t frames;        /* that the ECU is sent */
} cf_finding;

/* Of the lines at which a block of the ECU's own code begins. A program has none. */
typedef struct {
    size_t lines, reached;
    cf_names unreached; /* "file:line" */
} cf_reach;

typedef struct {
    cf_finding *findings;
    size_t count;
    size_t unrepeated; /* findings that did not happen again, and were dropped */
    size_t messages;   /* that the ECU can be sent */
    uint64_t trials;
    double seconds;
    uint64_t unwatched_trials; /* in which a leak could have gone unseen */
    const char *gap;           /* why, in the first of them; or NULL */
    cf_reach reach;
    cf_arena arena;
} cf_hunt_report;

/* The ECU has code. It runs alone, in other processes, and the prover is never asked. CF_OK whether
 * or not anything was found. Free the report whatever this returns. */
cf_status cf_hunt(const cf_scenario *scenario, size_t ecu, const cf_hunt_options *options,
                  cf_hunt_report *report, cf_diag *diag);
void cf_hunt_report_free(cf_hunt_report *self);

/* The argv[0] and the main function of the process that searches. */
#define CF_HUNTER_PROGRAM "canflow-hunter"
_Noreturn void cf_hunter_main(void);

#endif
