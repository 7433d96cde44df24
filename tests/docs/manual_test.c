/* The manual's commands work and print what it says, and its links lead somewhere. */
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "tests/harness/test.h"

/* `make` lines are for CI itself to run, and one of them runs this test. */
static void add_command(cf_text *script, const char *line)
{
    const char *status = strstr(line, "# status ");
    if (status)
        cf_text_printf(script, "status=0; %.*s || status=$?; test $status = %s\n",
                       (int)(status - line), line, status + strlen("# status "));
    else if (strncmp(line, "make ", 5) != 0 && strncmp(line, "sudo ", 5) != 0)
        cf_text_printf(script, "%s\n", line);
}

/* Runs the page's `sh` blocks as one script. Each line of a `text` block must be in the output of
 * the block before it. */
static void follow(const char *page)
{
    cf_text script = {0};
    const char *expected[32] = {0};
    size_t blocks = 0;
    const char *fence = "";
    char *rest = test_read(page);
    for (const char *line; (line = strsep(&rest, "\n"));) {
        if (!strncmp(line, "```", 3)) {
            fence = line + 3;
            if (!strcmp(fence, "sh"))
                cf_text_printf(&script, "exec >'%s%zu' 2>&1\n", test_path("output"), ++blocks);
            ASSERT_TRUE(blocks < sizeof expected / sizeof *expected);
        } else if (!strcmp(fence, "sh")) {
            add_command(&script, line);
        } else if (!strcmp(fence, "text")) {
            expected[blocks] =
                test_format("%s%s\n", expected[blocks] ? expected[blocks] : "", line);
        }
    }
    ASSERT_TRUE(blocks > 0);
    char *build = realpath(test_built("."), NULL);
    const char *setup =
        "ln -s \"$PWD/scenarios\" \"$1\"; cd \"$1\"; ln -s \"$2\" build; PATH=$2:$PATH; . \"$3\"";
    EXPECT_STATUS(RUN("bash", "-ec", setup, "bash", test_path("."), build,
                      test_write("script", script.bytes)),
                  0);
    free(build);
    cf_text_free(&script);

    for (size_t i = 1; i <= blocks; i++) {
        const char *output = test_read(test_format("%s%zu", test_path("output"), i));
        char *lines = test_format("%s", expected[i] ? expected[i] : "");
        for (const char *line; (line = strsep(&lines, "\n"));)
            EXPECT_CONTAINS(output, line);
    }
}

TEST(Manual, TheReadmeCanBeFollowed)
{
    follow("README.md");
}

TEST(Manual, AnAssessmentCanBeFollowed)
{
    follow("docs/assessment.md");
    EXPECT_CONTAINS(test_read(test_path("review/results/report.html")),
                    "<b>No</b>, if 6 assumed ECUs");
}

TEST(Manual, ThePageOnViewsCanBeFollowed)
{
    follow("docs/views.md");
}

TEST(Manual, TheTutorialCanBeFollowed)
{
    follow("docs/tutorial.md");
}

/* Writes the page's next block in that language to a file. */
static void save_block(const char **page, const char *language, const char *name)
{
    const char *fence = test_format("```%s\n", language), *start = strstr(*page, fence);
    ASSERT_TRUE(start);
    start += strlen(fence);
    *page = strstr(start, "```");
    ASSERT_TRUE(*page);
    test_write(name, test_format("%.*s", (int)(*page - start), start));
}

TEST(Manual, TheFirmwareExampleBuildsForArmAndDoublesItsReading)
{
    const char *page = test_read("docs/library.md");
    save_block(&page, "c", "client.c");
    save_block(&page, "c", "starter.c");
    save_block(&page, "make", "Makefile");
    test_write("main.c", "int on_reading(int);\nint main(void) { return on_reading(21); }\n");
    const char *script = "cp -R ifc \"$1\"; PATH=$(realpath \"$2\"):$PATH; cd \"$1\";"
                         "MAKEFLAGS= make ARM_CC='clang --target=thumbv7em-none-eabi';"
                         "readelf -h client.o starter.o | grep -c 'Machine: *ARM';"
                         "cc -I. client.c starter.c main.c -o host; ./host";
    const test_output run = RUN("bash", "-ec", script, "bash", test_path("."), test_built("."));
    EXPECT_STATUS(run, 42);
    EXPECT_CONTAINS(run.out, "\n2\n");
}

TEST(Manual, EveryLinkLeadsToAFile)
{
    glob_t pages;
    ASSERT_EQ(glob("{README.md,docs/*.md}", GLOB_BRACE, NULL, &pages), 0);
    for (size_t i = 0; i < pages.gl_pathc; i++) {
        const char *page = pages.gl_pathv[i];
        for (const char *at = test_read(page); (at = strstr(at, "]("));) {
            at += 2;
            const char *target = test_format("%.*s%.*s", (int)(basename(page) - page), page,
                                             (int)strcspn(at, "#)"), at);
            if (*at != '#' && strncmp(at, "http", 4) != 0 && access(target, F_OK) != 0)
                ADD_FAILURE("%s links to %s, which does not exist", page, target);
        }
    }
    globfree(&pages);
}
