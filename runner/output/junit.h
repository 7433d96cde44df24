/* A JUnit file with one suite. */
#ifndef CF_RUNNER_OUTPUT_JUNIT_H
#define CF_RUNNER_OUTPUT_JUNIT_H

#include "base/text.h"

typedef enum {
    CF_JUNIT_PASSED,
    CF_JUNIT_FAILURE,
    CF_JUNIT_SKIPPED,
    CF_JUNIT_ERROR,
} cf_junit_result;

typedef struct {
    const char *group, *name;
    cf_place place; /* may be CF_NOWHERE */
    cf_junit_result result;
    const char *message; /* why; if it passed, a caveat or NULL */
    const char *details; /* lines to follow the message, or NULL */
} cf_junit_case;

/* Start it as {.name = ...}. */
typedef struct {
    const char *name;
    cf_text cases;
    struct json_t *uses; /* of each name, by group */
    size_t total, counts[CF_JUNIT_ERROR + 1];
} cf_junit;

/* A name that its group has already gets a number, as GitLab keeps only the first case of a name.
 */
void cf_junit_add(cf_junit *self, cf_junit_case one);
/* Writes the file, and frees the cases. */
cf_status cf_junit_write(cf_junit *self, const char *path, cf_diag *diag);

#endif
