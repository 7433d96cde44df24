/* A Guest test calls canflow-vcan as a user does, and pays for a boot where the host has no vcan.
 * A Vcan test is on a kernel with vcan already, so it can try the host route. */
#include <linux/can.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/harness/test.h"

#define VCAN(...) RUN(test_built("canflow-vcan"), __VA_ARGS__)

static void require_a_route(void)
{
    if (RUN("sh", "-c", "command -v linux.uml || command -v qemu-system-x86_64").status != 0 &&
        VCAN("true").status != 0)
        test_skip("this machine has no route to vcan");
}

static void expect_the_caller_is_passed_on(void)
{
    const char *directory = test_path("a directory");
    test_write("a directory/main.c", "int main(void) { return 42; }\n");
    ASSERT_EQ(chdir(directory), 0);
    setenv("ODD", "two\nlines 'and' \"quotes\"", 1);
    umask(027);
    static const char script[] = "printf '[%s]' \"$@\" \"$ODD\"; echo; id -u; umask\n"
                                 "echo warning >/dev/stderr; cat >copy; cat copy copy | cksum\n"
                                 "cansend can-a 123##1FF && cansend b 123# && ! cansend vcan0 123# "
                                 "2>/dev/null && cc main.c -o made\n"
                                 "sleep 1000 & exit 7";
    const test_output run = RUN("sh", "-c", "head -c 300000 /dev/urandom | tee input | \"$@\"", "-",
                                test_built("canflow-vcan"), "-i", "can-a", "--interface=b", "sh",
                                "-c", script, "-", "a b", "", "it's \"$HOME\"", "--help");
    EXPECT_STATUS(run, 7);
    EXPECT_STREQ(run.out,
                 test_format("[a b][][it's \"$HOME\"][--help][%s]\n%u\n0027\n%s", getenv("ODD"),
                             getuid(), RUN("sh", "-c", "cat input input | cksum").out));
    EXPECT_CONTAINS(run.err, "warning\n");
    EXPECT_STATUS(RUN("cmp", "input", "copy"), 0);
    EXPECT_STATUS(RUN("./made"), 42);
}

/* Sends the signal once the command runs, and returns the wait status. */
static int signal_a_run(int number)
{
    /* Whatever outlives canflow-vcan then becomes our child. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    test_write("tmp/keep", "");
    setenv("TMPDIR", test_path("tmp"), 1);
    int output[2];
    ASSERT_EQ(pipe(output), 0);
    const pid_t child = fork();
    if (child == 0) {
        dup2(output[1], STDOUT_FILENO);
        execl(test_built("canflow-vcan"), "canflow-vcan", "sh", "-c",
              "trap 'echo saved >\"$0\"; exit 130' INT; setsid sleep 1000 & echo; wait",
              test_path("state"), NULL);
        _exit(1);
    }
    close(output[1]);
    char ready;
    ASSERT_EQ(read(output[0], &ready, 1), 1);
    kill(child, number);
    int status = 0;
    waitpid(child, &status, 0);
    while (number == SIGKILL && wait(NULL) > 0)
        continue;
    EXPECT_EQ(waitpid(-1, NULL, WNOHANG), -1);
    EXPECT_STREQ(RUN("ls", test_path("tmp")).out, "keep\n");
    return status;
}

static void expect_a_clean_interrupt(void)
{
    const int status = signal_a_run(SIGINT);
    EXPECT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == SIGINT);
    EXPECT_STREQ(test_read(test_path("state")), "saved\n");
}

TEST(Guest, PassesOnArgumentsStreamsFilesAndStatus)
{
    require_a_route();
    expect_the_caller_is_passed_on();
}

TEST(Guest, AnInterruptReachesTheCommandAndLeavesNothing)
{
    require_a_route();
    expect_a_clean_interrupt();
}

TEST(Guest, BeingKilledLeavesNothing)
{
    require_a_route();
    EXPECT_EQ(WTERMSIG(signal_a_run(SIGKILL)), SIGKILL);
}

TEST(Guest, JoinedStreamsKeepTheirOrderAndAClosedPipeEndsTheCommand)
{
    require_a_route();
    static const char script[] = "\"$0\" sh -c 'echo 1 >&2; echo 2; echo 3 >&2; yes' 2>&1 | "
                                 "grep -v -m 4 downloading";
    const test_output run = RUN("sh", "-c", script, test_built("canflow-vcan"));
    EXPECT_STREQ(run.out, "1\n2\n3\ny\n");
}

TEST(VcanHostRoute, PassesOnArgumentsStreamsFilesAndStatus)
{
    setenv("CANFLOW_VCAN_ROUTE", "host", 1);
    expect_the_caller_is_passed_on();
}

TEST(VcanHostRoute, AnInterruptReachesTheCommandAndLeavesNothing)
{
    setenv("CANFLOW_VCAN_ROUTE", "host", 1);
    expect_a_clean_interrupt();
}

TEST(VcanHostRoute, IsPreferredAndLeavesTheHostsInterfacesAlone)
{
    const test_output run =
        VCAN("--route=auto", "sh", "-ec", "ip link del vcan0; echo $CANFLOW_VCAN");
    EXPECT_STREQ(run.out, "host\n");
    EXPECT_STATUS(RUN("cansend", "vcan0", "123#"), 0);
}

TEST(VcanHostRoute, GivesAShellsStatusForWhatCannotRun)
{
    EXPECT_STATUS(VCAN("--route=host", test_path("absent")), 127);
    EXPECT_STATUS(VCAN("--route=host", test_write("text", "")), 126);
    EXPECT_STATUS(VCAN("--route=host", "sh", "-c", "kill -TERM $$"), 143);
}

TEST(CanflowVcan, RefusesBadUsageBeforeAnyBoot)
{
    EXPECT_STATUS(RUN(test_built("canflow-vcan")), 2);
    EXPECT_CONTAINS(VCAN("--route", "xen", "true").err, "use auto, host, uml or qemu");
    EXPECT_CONTAINS(VCAN("-i", "vcan0123456789ab", "true").err, "up to 15");
    EXPECT_CONTAINS(VCAN("-i", "a", "-i", "a", "true").err, "given twice");
    EXPECT_CONTAINS(VCAN("--memory", "1G", "true").err, "give MiB");
    EXPECT_CONTAINS(VCAN("--route").err, "--route needs a value");
    EXPECT_STATUS(VCAN("--frobnicate", "true"), 2);
    EXPECT_CONTAINS(VCAN("--help").out, "Usage: canflow-vcan");
}

TEST(CanflowVcan, NamesThePackageThatARouteLacks)
{
    setenv("PATH", test_path(""), 1);
    const test_output run = VCAN("--route=qemu", "/bin/true");
    EXPECT_STATUS(run, 4);
    EXPECT_CONTAINS(run.err, "sudo apt-get install qemu-system-x86");
}

TEST(Guest, SaysWhyAKernelDidNotStart)
{
    chmod(test_write("linux.uml", "#!/bin/sh\necho 'ptrace is forbidden'\n"), 0755);
    setenv("PATH", test_path(""), 1);
    const test_output run = VCAN("--route=uml", "/bin/true");
    EXPECT_STATUS(run, 4);
    EXPECT_CONTAINS(run.err, "uml: the guest did not start: ptrace is forbidden");
}

TEST(Guest, QemuIsTriedWithoutKvmIfThatHangs)
{
    if (RUN("sh", "-c", "[ $(uname -m) = x86_64 ] && command -v busybox && command -v cpio").status)
        test_skip("QEMU's image needs x86-64, busybox and cpio");
    chmod(test_write("qemu-system-x86_64", "#!/bin/sh\n"
                                           "case \"$*\" in *kvm*) exec sleep 1000; esac\n"
                                           "echo 'it was emulated'\n"),
          0755);
    test_write("qemu-kernel-2/vmlinuz", "");
    setenv("CANFLOW_CACHE", test_path(""), 1);
    setenv("PATH", test_format("%s:%s", test_path(""), getenv("PATH")), 1);
    const test_output run = VCAN("--route=qemu", "/bin/true");
    EXPECT_STATUS(run, 4);
    EXPECT_CONTAINS(run.err, "qemu: the guest did not start: it was emulated");
}

TEST(VcanGuest, HasTheTransportProtocols)
{
    const char *route = getenv("CANFLOW_VCAN");
    if (!route || !strcmp(route, "host"))
        test_skip("the host's modules are its own");
    EXPECT_TRUE(socket(AF_CAN, SOCK_DGRAM, CAN_J1939) >= 0);
    /* Debian builds User-Mode Linux without ISO-TP. */
    EXPECT_TRUE(socket(AF_CAN, SOCK_DGRAM, CAN_ISOTP) >= 0 || !strcmp(route, "uml"));
}
