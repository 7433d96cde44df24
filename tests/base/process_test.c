#include "base/process.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tests/harness/test.h"

TEST(Process, ArgumentsMeetNoShell)
{
    EXPECT_STREQ(RUN("printf", "[%s]", "a b", "$HOME", "*", "").out, "[a b][$HOME][*][]");
}

TEST(Process, ReportsStatusSignalOrAbsence)
{
    EXPECT_STATUS(RUN("sh", "-c", "exit 7"), 7);
    EXPECT_STATUS(RUN("sh", "-c", "kill -TERM $$"), 143);
    EXPECT_STATUS(RUN(test_path("absent")), CF_PROCESS_NOT_STARTED);
}

TEST(Process, FullPipesDoNotDeadlock)
{
    const test_output run = RUN("sh", "-c", "printf %300000s e >&2; printf %200000s o");
    EXPECT_EQ(strlen(run.err), 300000);
    EXPECT_EQ(strlen(run.out), 200000);
}

TEST(Process, MergesStreamsInOrderInTheGivenDirectory)
{
    test_write("here/file", "two\n");
    cf_text both = {0};
    const char *const argv[] = {"sh", "-c", "echo one; cat file >&2; echo three", NULL};
    EXPECT_EQ(cf_process_run(argv, test_path("here"), &both, &both), 0);
    EXPECT_STREQ(both.bytes, "one\ntwo\nthree\n");
    cf_text_free(&both);
}

TEST(Process, FindsOnlyWhatCanRun)
{
    test_write("first/tool", "");
    chmod(test_write("second/tool", ""), 0755);
    setenv("PATH", test_format("%s:%s", test_path("first"), test_path("second")), 1);
    cf_text path = {0};
    EXPECT_TRUE(cf_process_find("tool", &path));
    EXPECT_STREQ(path.bytes, test_path("second/tool"));
    EXPECT_FALSE(cf_process_find("other", &path));
    cf_text_free(&path);
}
