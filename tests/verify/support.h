/* What the prover's tests share. */
#ifndef CF_TESTS_VERIFY_SUPPORT_H
#define CF_TESTS_VERIFY_SUPPORT_H

#include <stdlib.h>
#include <unistd.h>

#include "tests/harness/test.h"

#define FIXTURES "tests/verify/fixtures"

static inline void need_prover(void)
{
    if (access(test_built("canflow-prove"), X_OK) != 0)
        test_skip("canflow-prove is not built, as LLVM or Z3 is missing");
}

static inline const char *fixture_path(const char *name)
{
    char *whole = realpath(FIXTURES, NULL);
    ASSERT_TRUE(whole);
    const char *path = test_format("%s/%s", whole, name);
    free(whole);
    return path;
}

/* A scenario in which the ECU of fixtures/policy.yaml is built from that file. */
static inline const char *scenario_for(const char *source)
{
    return test_write("policy.yaml", test_format("%s    source: \"%s\"\n",
                                                 test_read(FIXTURES "/policy.yaml"), source));
}

#endif
