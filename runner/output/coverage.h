/* How often each line, function and branch of some sources ran, in lcov's format. */
#ifndef CF_RUNNER_OUTPUT_COVERAGE_H
#define CF_RUNNER_OUTPUT_COVERAGE_H

#include <stdint.h>

#include "base/memory.h"

#define CF_COVERAGE_FILE "coverage.info"

typedef struct {
    const char *file;
    enum { CF_COVERS_FUNCTION, CF_COVERS_BRANCH, CF_COVERS_LINE } kind;
    unsigned long line, branch;
    const char *function; /* "" for the other kinds */
    uint64_t count;
} cf_coverage_item;

/* Start it as {0}. Counts of the same item add up. */
typedef struct {
    cf_coverage_item *items;
    size_t count, capacity;
    cf_arena arena;
} cf_coverage;

typedef struct cf_coverage_total {
    uint64_t lines, covered;
} cf_coverage_total;

/* The item's strings must be in the arena, or last as long. */
void cf_coverage_add(cf_coverage *self, cf_coverage_item item);
/* Adds a file that cf_coverage_write wrote. */
cf_status cf_coverage_read(cf_coverage *self, const char *path, cf_diag *diag);
cf_status cf_coverage_write(cf_coverage *self, const char *path, cf_diag *diag);
cf_coverage_total cf_coverage_sum(cf_coverage *self);
void cf_coverage_free(cf_coverage *self);

/* Such as "Coverage: 41 of 50 lines (82.0%)". */
const char *cf_coverage_describe(cf_coverage_total total, cf_arena *arena);

#endif
