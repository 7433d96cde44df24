#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/process.h"
#include "tests/harness/test.h"

static void fake(const char *name, const char *body)
{
    chmod(test_write(test_format("bin/%s", name), test_format("#!/bin/sh\n%s\n", body)), 0755);
}

/* A PATH with no real package tool on it. Only the package `present` is installed. */
static void fake_debian(int user)
{
    fake("id", test_format("echo %d", user));
    fake("dpkg-query", "[ \"$3\" = present ] && echo installed");
    fake("apt-get", "echo \"apt-get $*\"");
    const char *const real[] = {"env", "grep"};
    for (size_t i = 0; i < 2; i++) {
        cf_text path = {0};
        ASSERT_TRUE(cf_process_find(real[i], &path));
        ASSERT_EQ(symlink(path.bytes, test_path(test_format("bin/%s", real[i]))), 0);
        cf_text_free(&path);
    }
    setenv("PATH", test_path("bin"), 1);
    setenv("CANFLOW_PACKAGE_LIST", test_write("list", "# x\na present\na one\nb one\nb two\n"), 1);
    unsetenv("CANFLOW_INSTALL");
}

#define PACKAGES(...) RUN("scripts/packages.sh", __VA_ARGS__)

TEST(Packages, RootInstallsOnlyWhatIsMissing)
{
    fake_debian(0);
    const test_output run = PACKAGES("a", "b");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.err, "missing packages: one two\n");
    EXPECT_CONTAINS(run.out, "install --yes --no-install-recommends one two\n");
}

TEST(Packages, OtherUsersNeedSudo)
{
    fake_debian(1000);
    EXPECT_STATUS(PACKAGES("a"), 4);
    fake("sudo", "printf 'sudo '; exec \"$@\"");
    EXPECT_CONTAINS(PACKAGES("a").out, "sudo apt-get");
}

TEST(Packages, InstallingCanBeTurnedOff)
{
    fake_debian(0);
    EXPECT_STREQ(PACKAGES("--check", "a").out, "");
    setenv("CANFLOW_INSTALL", "0", 1);
    const test_output run = PACKAGES("a");
    EXPECT_STATUS(run, 0);
    EXPECT_STREQ(run.out, "");
    EXPECT_CONTAINS(run.err, "missing packages: one\n");
}

TEST(Packages, AFailedInstallIsStatus4)
{
    fake_debian(0);
    fake("apt-get", "exit 100");
    EXPECT_STATUS(PACKAGES("a"), 4);
}

TEST(Packages, OtherSystemsGetAList)
{
    fake_debian(0);
    unlink(test_path("bin/apt-get"));
    const test_output run = PACKAGES("a");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.err, "Debian packages: present one\n");
}
