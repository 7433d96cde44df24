/* What a build for coverage has counted, as gcov or llvm-cov reads it. */
#ifndef CF_RUNNER_COMPILE_GCOV_H
#define CF_RUNNER_COMPILE_GCOV_H

#include "runner/compile/build.h"
#include "runner/output/coverage.h"

/* Adds the users' own sources and headers. The code must have been unloaded. */
cf_status cf_gcov_collect(const cf_build *build, const cf_scenario *scenario, cf_coverage *coverage,
                          cf_diag *diag);

#endif
