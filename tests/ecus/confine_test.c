/* A filter and capabilities belong to a thread, so each test confines one, and the rest go on. */
#include "ecus/process/channel.h"

#include <linux/capability.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "ecus/process/filter.h"
#include "tests/harness/test.h"

static void in_a_thread(void *(*body)(void *), const void *argument)
{
    pthread_t thread;
    ASSERT_EQ(pthread_create(&thread, NULL, body, (void *)argument), 0);
    pthread_join(thread, NULL);
    prctl(PR_SET_DUMPABLE, 1);
}

/* With these arguments the kernel itself does nothing, and gives another error. */
static int error_of(long call, long first)
{
    const pid_t own = getpid();
    errno = 0;
    if (syscall(call, first, -1L, -1L, -1L, -1L, -1L) == 0 && getpid() != own)
        _exit(0);
    return errno;
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void *try_calls(void *unused)
{
    static const long denied[] = {
        SYS_socket,
        SYS_socketpair,
        SYS_io_uring_setup,
        SYS_ptrace,
        SYS_process_vm_readv,
        SYS_process_vm_writev,
        SYS_pidfd_open,
        SYS_pidfd_getfd,
        SYS_execve,
        SYS_execveat,
        SYS_setpgid,
#ifdef SYS_fork
        SYS_fork,
        SYS_vfork,
#endif
    };
    EXPECT_TRUE(cf_sandbox_confine());
    for (size_t i = 0; i < CF_COUNT(denied); i++)
        EXPECT_EQ(error_of(denied[i], -1), EPERM);
    /* Only a process that leads no group may start a session. */
    EXPECT_EQ(error_of(SYS_setsid, 0), EPERM);
    EXPECT_EQ(error_of(SYS_clone, CLONE_SIGHAND), EPERM);
    EXPECT_EQ(error_of(SYS_clone3, 0), ENOSYS);
    EXPECT_EQ(error_of(SYS_close, -1), EBADF);
    EXPECT_EQ(prctl(PR_GET_DUMPABLE), 0);
    EXPECT_EQ(prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0), 1);

    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
    syscall(SYS_capget, &header, sets);
    EXPECT_EQ((sets[0].permitted & ~(uint32_t)CAP_TO_MASK(CAP_DAC_READ_SEARCH)) | sets[1].permitted,
              0);
    in_a_thread(do_nothing, NULL);
    return unused;
}

TEST(Confinement, LeavesThreadsButNoSocketOrProcess)
{
    setpgid(0, getpgid(getppid()));
    in_a_thread(try_calls, NULL);
}

typedef struct {
    unsigned call, option;
} step;

static void *fail_at(void *argument)
{
    const step *failing = argument;
    struct sock_filter rules[] = {
        LOAD(nr),
        UNLESS(BPF_JEQ, failing->call),
        ALLOW,
        LOAD(args),
        UNLESS(BPF_JEQ, failing->option),
        failing->option ? (struct sock_filter)ALLOW : (struct sock_filter)FAIL_WITH(EINVAL),
        FAIL_WITH(EINVAL),
    };
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    EXPECT_EQ(
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){CF_COUNT(rules), rules}),
        0);
    EXPECT_FALSE(cf_sandbox_confine());
    return NULL;
}

TEST(Confinement, FailsIfTheKernelRefusesAnyStep)
{
    static const step steps[] = {{SYS_capget, 0},
                                 {SYS_capset, 0},
                                 {SYS_prctl, PR_SET_DUMPABLE},
                                 {SYS_prctl, PR_SET_NO_NEW_PRIVS},
                                 {SYS_prctl, PR_SET_SECCOMP}};
    for (size_t i = 0; i < CF_COUNT(steps); i++)
        in_a_thread(fail_at, &steps[i]);
}
