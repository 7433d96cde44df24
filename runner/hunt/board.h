/* The memory that the processes of a hunt share. It outlasts those that a fault has ended. */
#ifndef CF_RUNNER_HUNT_BOARD_H
#define CF_RUNNER_HUNT_BOARD_H

#include <limits.h>
#include <stdatomic.h>

#include "runner/hunt/probes.h"
#include "runner/hunt/trial.h"

enum { CF_BOARD_DESCRIPTOR = 3, CF_MAX_FINDINGS = 16, CF_SHELF_BYTES = 4 << 20 };

typedef struct {
    size_t size;
    uint8_t bytes[CF_MAX_SEQUENCE_BYTES];
} cf_encoded;

/* Encoded sequences, each followed by its size as two bytes. */
typedef struct {
    size_t used;
    uint8_t bytes[CF_SHELF_BYTES];
} cf_shelf;

typedef struct {
    /* The job. */
    char origin[PATH_MAX], ground[PATH_MAX], engine[PATH_MAX];
    uint64_t seed, max_trials;
    size_t max_findings;
    atomic_bool must_stop;

    /* What has come of it. */
    _Atomic uint64_t trials;
    _Atomic size_t edges, finding_count;
    bool is_done;
    uint64_t unwatched_trials;
    char gap[CF_LEAK_TEXT_SIZE]; /* of the first of those */
    struct cf_lead {
        cf_symptom symptom;
        cf_encoded sequence;
    } findings[CF_MAX_FINDINGS];
    uint8_t reached[CF_MAX_CODE_BYTES / 8];

    /* The search. */
    cf_encoded current;
    cf_trial_outcome outcome;
    bool has_outcome;                /* of `current` */
    uint8_t seen[CF_PROBE_COUNTERS]; /* a bit for each order of magnitude of each counter */
    struct cf_guess {
        uint64_t tries, next_trial;
    } guesses[CF_PROBE_COUNTERS]; /* at the equality of each */
    cf_shelf corpus;
    cf_shelf pioneers;  /* short sequences that were the first on an edge */
    cf_shelf queues[2]; /* the second is less urgent; in each, the last goes first */
} cf_board;

#endif
