#include "base/file.h"

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/harness/test.h"

TEST(File, TakesItsNameOnlyWhenCommitted)
{
    const char *path = test_write("result", "old");
    cf_diag diag = {0};
    cf_file file;
    ASSERT_EQ(cf_file_create(&file, path, &diag), CF_OK);
    fputs("new", file.stream);
    fflush(file.stream);
    EXPECT_STREQ(test_read(path), "old");
    EXPECT_EQ(cf_file_commit(&file, &diag), CF_OK);
    EXPECT_STREQ(test_read(path), "new");
    EXPECT_STREQ(RUN("ls", test_path("")).out, "result\n");
}

TEST(File, ADiscardedDraftLeavesNothing)
{
    cf_diag diag = {0};
    cf_file file;
    ASSERT_EQ(cf_file_create(&file, test_path("result"), &diag), CF_OK);
    cf_file_discard(&file);
    EXPECT_STREQ(RUN("ls", test_path("")).out, "");
}

TEST(File, AFailedWriteKeepsTheOlderFile)
{
    static const char large[1 << 17];
    const char *path = test_write("result", "old");
    signal(SIGXFSZ, SIG_IGN);
    ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 16, 1 << 16}), 0);
    cf_diag diag = {0};
    EXPECT_EQ(cf_file_write(path, large, sizeof large, &diag), CF_ENVIRONMENT);
    EXPECT_CONTAINS(test_diag_text(&diag), "free some space");
    EXPECT_STREQ(test_read(path), "old");
    EXPECT_STREQ(RUN("ls", test_path("")).out, "result\n");
}

TEST(File, WhatCannotBeReadIsBadInput)
{
    cf_diag diag = {0};
    cf_text content = {0};
    EXPECT_EQ(cf_file_read(test_path("absent"), 100, &content, &diag), CF_BAD_INPUT);
    EXPECT_CONTAINS(test_diag_text(&diag), "absent: error: cannot read it: No such file");
    EXPECT_EQ(cf_file_read(test_path(""), 100, &content, &diag), CF_BAD_INPUT);
    EXPECT_CONTAINS(test_diag_text(&diag), "Is a directory");
    EXPECT_EQ(cf_file_read("/dev/zero", 1 << 20, &content, &diag), CF_BAD_INPUT);
    EXPECT_CONTAINS(test_diag_text(&diag), "over the limit of 1 MiB");
    cf_text_free(&content);
}

TEST(Directory, IsMadeWithItsParentsButNotOverAFile)
{
    cf_diag diag = {0};
    EXPECT_EQ(cf_directory_make(test_path("a/b//c"), &diag), CF_OK);
    EXPECT_EQ(cf_directory_make(test_path("a/b/c/"), &diag), CF_OK);
    EXPECT_EQ(access(test_path("a/b/c/."), F_OK), 0);
    EXPECT_EQ(cf_directory_make(test_write("file", ""), &diag), CF_ENVIRONMENT);
    EXPECT_CONTAINS(test_diag_text(&diag), "Not a directory");
}

TEST(Directory, RemovalDoesNotFollowLinks)
{
    const char *kept = test_write("kept/file", "still here");
    test_write("doomed/deep/file", "");
    ASSERT_EQ(symlink(test_path("kept"), test_path("doomed/link")), 0);
    cf_directory_remove(test_path("doomed"));
    EXPECT_EQ(access(test_path("doomed"), F_OK), -1);
    EXPECT_STREQ(test_read(kept), "still here");
}

TEST(File, ACopyOfWhatCannotBeReadLeavesTheOlderFile)
{
    cf_diag diag = {0};
    const char *copy = test_path("copy");
    EXPECT_EQ(cf_file_copy(test_write("folder/file", "first"), copy, &diag), CF_OK);
    EXPECT_EQ(cf_file_copy(test_path("folder"), copy, &diag), CF_BAD_INPUT);
    EXPECT_CONTAINS(test_diag_text(&diag), "Is a directory");
    EXPECT_STREQ(test_read(copy), "first");
}
