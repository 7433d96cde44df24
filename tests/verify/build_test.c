/* How make chooses the prover's LLVM. */
#include <sys/stat.h>

#include "tests/verify/support.h"

/* Stands in for an LLVM of that version, in a folder of its own. */
static const char *make_with(const char *version, const char *target)
{
    const char *home = test_path(version);
    RUN("mkdir", "-p", test_format("%s/llvm-c", home));
    test_write(test_format("%s/llvm-c/Core.h", version), "");
    test_write(test_format("%s/clang", version), "");
    const char *config =
        test_write(test_format("%s/config", version),
                   test_format("#!/bin/sh\n[ $1 = --version ] && echo %s.1.0 || echo %s %s %s\n",
                               version, home, home, home));
    chmod(config, 0700);
    const test_output run =
        RUN("env", "MAKEFLAGS=", "make", test_format("BUILD=%s", test_path("build")),
            test_format("LLVM_CONFIG=%s", config), test_format("Z3_HEADER=%s", config), "CC=true",
            test_format("%s/%s", test_path("build"), target));
    return test_format("%s%sstatus %d", run.out, run.err, run.status);
}

TEST(LlvmChoice, AnotherLlvmRebuildsTheProver)
{
    EXPECT_CONTAINS(make_with("14", "verify/main.o"), "status 0");
    test_write("build/verify/main.o", "");
    EXPECT_CONTAINS(make_with("14", "verify/main.o"), "is up to date");
    EXPECT_CONTAINS(make_with("19", "verify/main.o"), "CC verify/main.c");
}

TEST(LlvmChoice, AVersionThatIsNotSupportedIsRefusedByName)
{
    const char *said = make_with("21", "verify/main.o");
    EXPECT_CONTAINS(said, "does not support LLVM 21");
    EXPECT_CONTAINS(said, "status 2");
}
