/* Without this, ECU code could open a CAN socket of its own. */
#include "ecus/process/channel.h"

#include <linux/capability.h>
#include <sched.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "ecus/process/filter.h"

#ifdef ARCHITECTURE

/* With CAP_SYS_PTRACE, as root has, /proc would open the other processes' memory. The code may
 * still be in a folder that only root's privilege can read. */
static bool drop_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {{0}};
    if (syscall(SYS_capget, &header, sets) != 0)
        return false;
    const uint32_t kept = sets[0].effective & CAP_TO_MASK(CAP_DAC_READ_SEARCH);
    const struct __user_cap_data_struct fewer[CF_COUNT(sets)] = {
        {.effective = kept, .permitted = kept}};
    return syscall(SYS_capset, &header, fewer) == 0;
}

bool cf_sandbox_confine(void)
{
    struct sock_filter rules[] = {
        ONLY_THIS_ARCHITECTURE,
        DENY(socket),
        DENY(socketpair),
        DENY(io_uring_setup),
        DENY(ptrace),
        DENY(process_vm_readv),
        DENY(process_vm_writev),
        DENY(pidfd_open),
        DENY(pidfd_getfd),
        DENY(execve),
        DENY(execveat),
        DENY(setsid),
        DENY(setpgid),
#ifdef SYS_fork
        DENY(fork),
        DENY(vfork),
#endif
#ifdef SYS_socketcall
        /* The operations below 9 make and connect sockets; the channel needs the rest. */
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socketcall, 0, 4),
        LOAD(args),
        IF(BPF_JGE, 9),
        ALLOW,
        FAIL_WITH(EPERM),
#endif
        /* Threads may start. The C library falls back to clone, whose flags a filter can see. */
        IF(BPF_JEQ, SYS_clone3),
        FAIL_WITH(ENOSYS),
        UNLESS(BPF_JEQ, SYS_clone),
        ALLOW,
        LOAD(args),
        IF(BPF_JSET, CLONE_THREAD),
        ALLOW,
        FAIL_WITH(EPERM),
    };
    const struct sock_fprog program = {CF_COUNT(rules), rules};
    return drop_capabilities() && prctl(PR_SET_DUMPABLE, 0) == 0 &&
           prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}

#else

bool cf_sandbox_confine(void)
{
    return false;
}

#endif
