/* Tests that end in every way, for the runner's own tests to run. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "tests/harness/test.h"

TEST(VcanSample, Fails)
{
    EXPECT_STATUS(RUN("cansend", "vcan7", "123#"), 0);
}

TEST(VcanSample, BreaksItsInterface)
{
    EXPECT_STATUS(RUN("ip", "link", "delete", "vcan0"), 0);
}

TEST(VcanSample, GetsANewInterface)
{
    EXPECT_STATUS(RUN("cansend", "vcan0", "123#"), 0);
}

TEST(Good, IsSlow)
{
    EXPECT_EQ(usleep(100000), 0);
    puts("slow output");
}

TEST(Good, IsQuick)
{
    EXPECT_STREQ(test_read(test_write("a/b", "text")), "text");
    puts(test_path(""));
}

TEST(Good, Skips)
{
    test_skip("no <moon> tonight");
}

TEST(Bad, FailsEachCheck)
{
    EXPECT_TRUE(1 > 2);
    EXPECT_FALSE(2 > 1);
    EXPECT_EQ(1 + 1, 3);
    EXPECT_NEAR(1.0, 1.5, 0.25);
    EXPECT_NEAR(NAN, 1.5, 0.25);
    EXPECT_STREQ("left", "right");
    EXPECT_STREQ(NULL, "");
    EXPECT_CONTAINS("haystack", "needle");
    EXPECT_LACKS("haystack", "hay");
    EXPECT_STATUS(RUN("false"), 0);
}

TEST(Bad, Asserts)
{
    ASSERT_EQ(1, 2);
    puts("went on");
}

TEST(Bad, FailsThenSkips)
{
    ADD_FAILURE("first this");
    test_skip("then that");
}

TEST(Bad, Crashes)
{
    raise(SIGABRT);
}

TEST(Bad, ExitsEarly)
{
    exit(EXIT_SUCCESS);
}

TEST(Stuck, Hangs)
{
    pause();
}

TEST(Leaky, LosesMemory)
{
    for (int i = 0; i < 10; i++)
        EXPECT_TRUE(cf_alloc(1, 100) != NULL);
}
