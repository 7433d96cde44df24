#include "runner/output/command.h"

#include "tests/harness/test.h"

/* Describes what it was given, in a note. */
static cf_status describe(const cf_arguments *arguments, cf_diag *diag)
{
    uint64_t jobs = 1;
    if (cf_arguments_number(arguments, "-j", 1, 64, &jobs, diag) != CF_OK)
        return CF_BAD_INPUT;
    const char *out = cf_arguments_get(arguments, "--out");
    const char *tag = cf_arguments_get_nth(arguments, "--tag", 1);
    cf_diag_note(diag, CF_NOWHERE, "%s out=%s jobs=%d json=%d tag2=%s",
                 arguments->operands.items[0], out ? out : "-", (int)jobs,
                 cf_arguments_get(arguments, "--json") != NULL, tag ? tag : "-");
    return CF_OK;
}

static const cf_command sample = {
    .name = "try",
    .operands = "FILE",
    .summary = "Try a file",
    .min_operands = 1,
    .max_operands = 1,
    .options = (const cf_option[]){{.name = "--out", .value = "DIR"},
                                   {.name = "--tag", .value = "T", .repeats = true},
                                   {.name = "-j", .value = "N"},
                                   CF_OPTION_JSON,
                                   {0}},
    .run = describe,
};

static const char *outcome(char **argv, cf_status expected)
{
    cf_diag diag = {0};
    EXPECT_EQ(cf_command_invoke(&sample, argv, &diag), expected);
    return test_diag_text(&diag);
}
#define ACCEPTED(...) outcome((char *[]){__VA_ARGS__, NULL}, CF_OK)
#define REFUSED(...) outcome((char *[]){__VA_ARGS__, NULL}, CF_BAD_INPUT)

TEST(CommandLine, TakesOptionsInEitherFormAndAnyOrder)
{
    EXPECT_CONTAINS(ACCEPTED("f"), "f out=- jobs=1 json=0 tag2=-");
    EXPECT_CONTAINS(ACCEPTED("--out", "d", "f", "-j", "3", "--json"), "f out=d jobs=3 json=1");
    EXPECT_CONTAINS(ACCEPTED("f", "--out=a=b", "-j64"), "f out=a=b jobs=64");
    EXPECT_CONTAINS(ACCEPTED("f", "--tag", "x", "--tag", "y"), "tag2=y");
}

TEST(CommandLine, TwoDashesEndTheOptions)
{
    EXPECT_CONTAINS(ACCEPTED("--", "--help"), "--help out=-");
    EXPECT_CONTAINS(ACCEPTED("-"), "- out=-");
}

TEST(CommandLine, ExplainsEachMisuse)
{
    EXPECT_CONTAINS(REFUSED("f", "--jsno"), "did you mean '--json'?");
    EXPECT_CONTAINS(REFUSED("f", "--json=1"), "--json takes no value");
    EXPECT_CONTAINS(REFUSED("f", "--out"), "--out needs a value; write --out DIR");
    EXPECT_CONTAINS(REFUSED("f", "--out", "--json"), "--out needs a value");
    EXPECT_CONTAINS(REFUSED("f", "--out=a", "--out=b"), "--out is given twice");
    EXPECT_CONTAINS(REFUSED("--json"), "too few arguments; write canflow try FILE");
    EXPECT_CONTAINS(REFUSED("f", "g"), "too many arguments");
}

TEST(CommandLine, RefusesNumbersOutOfRangeOrForm)
{
    char *const bad[] = {"0", "65", "-1", "+2", "2x", " 2", "1.5", "18446744073709551617"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        EXPECT_CONTAINS(REFUSED("f", "-j", bad[i]), "give a whole number from 1 to 64");
}

TEST(CommandLine, HelpIsAResultButAMissingCommandIsAnError)
{
    EXPECT_CONTAINS(CANFLOW("--help").out, "Usage: canflow COMMAND");
    EXPECT_STREQ(CANFLOW("--version").out, "canflow " CF_VERSION "\n");
    const test_output bare = RUN(test_built("canflow"));
    EXPECT_STATUS(bare, 2);
    EXPECT_STREQ(bare.out, "");
    EXPECT_STATUS(CANFLOW("frobnicate"), 2);
}

TEST(CommandLine, AFullStandardOutputIsStatus4)
{
    EXPECT_STATUS(RUN("sh", "-c", "\"$0\" --help >/dev/full", test_built("canflow")), 4);
}
