#include "base/path.h"

#include "tests/harness/test.h"

TEST(Path, OnlyTheLastDotOfTheFileNameStartsAnEnding)
{
    static const char *const cases[][3] = {
        {"a/b.tar.gz", "b.tar", "gz"}, {"v1.2/log", "log", ""},     {".hidden", ".hidden", ""},
        {"...yaml", "...yaml", ""},    {"./.x.yaml", ".x", "yaml"}, {"folder/", "", ""},
    };
    cf_arena arena = {0};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        EXPECT_STREQ(cf_path_stem(cases[i][0], &arena), cases[i][1]);
        EXPECT_STREQ(cf_path_ending(cases[i][0]), cases[i][2]);
    }
    cf_arena_free(&arena);
}

TEST(Path, ARelativeNameIsTakenFromTheOtherFilesFolder)
{
    cf_arena arena = {0};
    EXPECT_STREQ(cf_path_beside("a/b/s.yaml", "../car.dbc", &arena), "a/b/../car.dbc");
    EXPECT_STREQ(cf_path_beside("s.yaml", "car.dbc", &arena), "car.dbc");
    EXPECT_STREQ(cf_path_beside("a/s.yaml", "/car.dbc", &arena), "/car.dbc");
    cf_arena_free(&arena);
}
