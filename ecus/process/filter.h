/* The words in which seccomp filters are written. ARCHITECTURE is defined only where they can be.
 */
#ifndef CF_ECUS_PROCESS_FILTER_H
#define CF_ECUS_PROCESS_FILTER_H

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/syscall.h>

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__i386__)
#define ARCHITECTURE AUDIT_ARCH_I386
#elif defined(__AARCH64EL__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#elif defined(__ARMEL__)
#define ARCHITECTURE AUDIT_ARCH_ARM
#elif defined(__riscv) && __riscv_xlen == 64
#define ARCHITECTURE AUDIT_ARCH_RISCV64
#endif

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define FAIL_WITH(error) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (error))
#define IF(test, value) BPF_JUMP(BPF_JMP | (test) | BPF_K, value, 0, 1)
#define UNLESS(test, value) BPF_JUMP(BPF_JMP | (test) | BPF_K, value, 1, 0)
#define DENY(call) IF(BPF_JEQ, SYS_##call), FAIL_WITH(EPERM)

enum { X32_CALLS = 0x40000000 };

/* A filter's start. It leaves the call's number loaded. */
#define ONLY_THIS_ARCHITECTURE                                              \
    LOAD(arch), UNLESS(BPF_JEQ, ARCHITECTURE), FAIL_WITH(ENOSYS), LOAD(nr), \
        IF(BPF_JGE, X32_CALLS), FAIL_WITH(ENOSYS)

#endif
