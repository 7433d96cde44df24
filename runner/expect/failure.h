/* When a claim failed, and the frames around then. */
#ifndef CF_RUNNER_EXPECT_FAILURE_H
#define CF_RUNNER_EXPECT_FAILURE_H

#include "runner/output/json.h"
#include "runner/results/results.h"

/* A payload that outlasts its sight. Of a long one, `data` has the start. */
typedef struct {
    uint8_t data[CF_FD_MAX_LENGTH];
    uint64_t time_ns;
    unsigned length;
    bool is_remote;
    const cf_topic *topic;
} cf_kept_frame;

enum { CF_MAX_FAILURE_FRAMES = 16 };

typedef struct cf_failure {
    uint64_t time_ns;
    cf_kept_frame *frames; /* in order of time, once judged; NULL if only the end told */
    size_t frame_count;
    cf_timeline timeline; /* of this failure and the later ones; its marks are the arena's */
} cf_failure;

/* Indented lines: the time, and each frame with its signals. "" if there is nothing to show. */
const char *cf_failure_describe(const cf_failure *self, const cf_expectation *claim,
                                cf_arena *arena);
/* Adds `failed_s` and `frames` to the verdict's object. */
void cf_failure_add_json(const cf_failure *self, json_t *verdict);

#endif
