#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/harness/test.h"

#define SAMPLE(...) RUN(test_built("sample-tests"), __VA_ARGS__)

static size_t occurrences(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

TEST(Harness, ListsTestsBySuite)
{
    EXPECT_STREQ(SAMPLE("--gtest_list_tests", "--gtest_filter=Good.*:*Hangs").out,
                 "Good.\n  IsSlow\n  IsQuick\n  Skips\nStuck.\n  Hangs\n");
}

TEST(Harness, LeavesOutNegativePatterns)
{
    EXPECT_STREQ(SAMPLE("--gtest_list_tests", "--gtest_filter=Good.*-*Slow:*.S?ips").out,
                 "Good.\n  IsQuick\n");
    EXPECT_STREQ(SAMPLE("--gtest_list_tests", "--gtest_filter=-Good.*:Bad.*:Leaky.*:Vcan*").out,
                 "Stuck.\n  Hangs\n");
}

TEST(Harness, KeepsOutputInOrderWhenTestsOverlap)
{
    const test_output run = SAMPLE("--gtest_filter=Good.Is*", "--jobs=2");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out,
                    "suite.\n[ RUN      ] Good.IsSlow\nslow output\n[       OK ] Good.IsS");
    EXPECT_CONTAINS(run.out, "\n2 passed, 0 failed\n");
}

TEST(Harness, RemovesATestsDirectory)
{
    char *path = strchr(test_format("%s", SAMPLE("--gtest_filter=Good.IsQuick").out), '/');
    ASSERT_TRUE(path != NULL);
    path[strcspn(path, "\n")] = '\0';
    EXPECT_CONTAINS(path, "Good.IsQuick");
    EXPECT_EQ(access(path, F_OK), -1);
}

TEST(Harness, AFilterThatMatchesNothingDoesNotPass)
{
    EXPECT_STATUS(SAMPLE("--gtest_filter=Misspelt.*"), 2);
}

TEST(Harness, FailsASkipThatIsNotExpected)
{
    setenv("EXPECTED_SKIPS", test_write("skips", "# no\n\nno sun\n"), 1);
    const test_output run = SAMPLE("--gtest_filter=Good.Skips");
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.out, "Good.Skips was not expected to be skipped");
    test_write("skips", "no sun\nno <moon>\n");
    EXPECT_STATUS(SAMPLE("--gtest_filter=Good.Skips"), 0);
}

TEST(Harness, GivesTheReasonForASkip)
{
    const test_output run = SAMPLE("--gtest_filter=Good.Skips");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "Skipped: no <moon> tonight\n[  SKIPPED ] Good.Skips");
    EXPECT_CONTAINS(run.out, "\n0 passed, 0 failed, 1 skipped\n");
}

TEST(Harness, EveryCheckCanFail)
{
    const test_output run = SAMPLE("--gtest_filter=Bad.FailsEachCheck");
    EXPECT_EQ(occurrences(run.out, ": Failure\n"), 10);
    EXPECT_CONTAINS(run.out, "Value of: 1 + 1\n  Actual: 2 (0x2)\nExpected: 3 (0x3)\n");
}

TEST(Harness, CountsEveryBadEndAsAFailure)
{
    const test_output run = SAMPLE("--gtest_filter=Bad.*");
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.out, "The test crashed: Aborted.\n[  FAILED  ] Bad.Crashes");
    EXPECT_LACKS(run.out, "went on");
    EXPECT_CONTAINS(run.out, "\n0 passed, 5 failed\n");
}

TEST(Harness, StopsATestThatHangs)
{
    const test_output run = SAMPLE("--gtest_filter=Stuck.*", "--timeout=1");
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.out, "ran out of time");
}

#ifdef __SANITIZE_ADDRESS__
TEST(Harness, CountsALeakAsAFailure)
{
    const test_output run = SAMPLE("--gtest_filter=Leaky.*");
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.out, "detected memory leaks");
}
#endif

TEST(GuestHarness, ReportsVcanTestsLikeAnyOthers)
{
    const test_output run = SAMPLE("--gtest_filter=VcanSample.*:Good.IsQuick");
    if (strstr(run.out, "3 skipped"))
        test_skip("this machine has no route to vcan");
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.out, "No such device\n\n[  FAILED  ] VcanSample.Fails (");
    EXPECT_CONTAINS(run.out, "\n3 passed, 1 failed\n");
}

TEST(Harness, WritesXml)
{
    const char *path = test_path("new/results.xml");
    SAMPLE("--gtest_filter=Good.*:Bad.Asserts", test_format("--gtest_output=xml:%s", path));
    const char *xml = test_read(path);
    EXPECT_CONTAINS(xml, "<testsuites name=\"AllTests\" tests=\"4\" failures=\"1\"");
    EXPECT_CONTAINS(xml, "<testsuite name=\"Good\" tests=\"3\" failures=\"0\"");
    EXPECT_CONTAINS(xml, "<skipped message=\"Skipped: no &lt;moon&gt; tonight");
    EXPECT_EQ(occurrences(xml, "<testcase "), 4);
    EXPECT_EQ(occurrences(xml, "<failure "), 1);
}

TEST(Harness, RefusesAnUnknownOption)
{
    EXPECT_STATUS(SAMPLE("--gtest_fitler=x"), 2);
    EXPECT_STATUS(SAMPLE("--jobs=0"), 2);
}

TEST(Harness, ReadsTablesWithEmptyCells)
{
    const test_table table = test_read_table(test_write("t.tsv", "a\tb\tc\n1\t\t3\n4\t5\t\n"));
    ASSERT_EQ(table.rows, 2);
    EXPECT_STREQ(table.cells[0][1], "");
    EXPECT_STREQ(table.cells[0][2], "3");
    EXPECT_STREQ(table.cells[1][2], "");
}
