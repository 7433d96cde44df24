/* Which leaks fail a run by themselves. */
#ifndef CF_RUNNER_EXPECT_LEAKS_H
#define CF_RUNNER_EXPECT_LEAKS_H

#include "runner/results/leaks.h"

/* Those of content do, unless an expectation for this mode speaks of them: then that decides. */
bool cf_leak_fails_run(const cf_results *results, size_t ecu, const cf_leak *leak);
/* The first such leak of the ECU, or NULL. */
const cf_leak *cf_leaks_find_unexpected(const cf_results *results, size_t ecu);

#endif
