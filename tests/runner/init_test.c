#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "tests/runner/rig.h"

TEST(Init, TheStarterPassesInEveryMode)
{
    static const char *const modes[] = {"off", "dynamic", "static", "ghost"};
    EXPECT_STATUS(CANFLOW("init", test_path("a/new folder")), 0);
    for (size_t i = 0; i < 4; i++) {
        const test_output run =
            CANFLOW("run", test_path("a/new folder/scenario.yaml"), "--mode", modes[i]);
        EXPECT_STATUS(run, 0);
        EXPECT_STREQ(run.err, "");
    }
}

TEST(Init, OverwritesNothing)
{
    test_write("p/scenario.yaml", "mine\n");
    EXPECT_STATUS(CANFLOW("init", test_path("p")), 2);
    EXPECT_STREQ(RUN("ls", test_path("p")).out, "scenario.yaml\n");
    EXPECT_STREQ(test_read(test_path("p/scenario.yaml")), "mine\n");
}

TEST(Init, StartsFromADbcsNodes)
{
    const char *dbc =
        test_write("p/car.dbc", "BU_: Engine Dash\n\nBO_ 2047 Revs: 12 Engine\n"
                                " SG_ rpm : 0|16@1+ (1,0) [0|0] \"\" Dash\n\nBO_ 2 Lamp: 1 Dash\n");
    EXPECT_STATUS(CANFLOW("init", test_path("p"), "--dbc", dbc), 0);
    const scenario_run run = run_scenario_file(test_path("p/scenario.yaml"), "ghost");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/Revs/delivered/Dash"), 20);
    EXPECT_EQ(number_at(run, "messages/Revs/withheld/monitor"), 20);
    EXPECT_EQ(number_at(run, "messages/Lamp/delivered/monitor"), 20);
    EXPECT_EQ(number_at(run, "messages/MonitorFrameCount/id"), 0x7FE);
}

TEST(Init, ABadDbcLeavesNoFolder)
{
    EXPECT_STATUS(CANFLOW("init", test_path("p"), "--dbc", test_write("x.dbc", "BO_ oops\n")), 2);
    EXPECT_TRUE(access(test_path("p"), F_OK) != 0);
}

/* This also compiles the header that is generated from each. */
TEST(Init, WorksWithEveryReferenceDatabase)
{
    glob_t found;
    ASSERT_EQ(glob(test_format("%s/*.dbc", test_shared("corpus/dbc")), 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *name = basename(found.gl_pathv[i]), *folder = test_path(name);
        const bool is_empty = !strcmp(name, "cp1252.dbc");
        EXPECT_STATUS(CANFLOW("init", folder, "--dbc", found.gl_pathv[i]), is_empty ? 2 : 0);
        if (!is_empty)
            EXPECT_STATUS(CANFLOW("run", test_format("%s/scenario.yaml", folder)), 0);
    }
    globfree(&found);
}
