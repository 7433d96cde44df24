/* A run of several scenarios: one suite.json and one junit.xml above their own folders. */
#ifndef CF_RUNNER_REPORT_SUITE_H
#define CF_RUNNER_REPORT_SUITE_H

#include <jansson.h>

#include "runner/output/folder.h"
#include "runner/output/junit.h"
#include "runner/results/results.h"

typedef struct {
    cf_folder folder;
    cf_junit junit;
    json_t *rows;
} cf_suite;

/* Retires an older suite's verdict, as its folders are about to change. Close the suite whatever
 * this returns. */
cf_status cf_suite_open(cf_suite *self, const char *directory, cf_diag *diag);
/* `name` is its folder's. `results` is NULL if it did not run, and then `diag` says why. */
void cf_suite_add(cf_suite *self, const char *name, const cf_results *results, cf_status status,
                  const cf_diag *diag);
cf_status cf_suite_commit(cf_suite *self, cf_diag *diag);
/* Harmless on a zeroed suite. */
void cf_suite_close(cf_suite *self);

#endif
