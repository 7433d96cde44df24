/* System calls by number, through the C library. C++ and Rust wait on futexes in this way. */
#include <linux/futex.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

enum { ARGUMENTS = 6 };

typedef union {
    long number;
    void *pointer;
} argument;

static long wait_on_futex(const argument *arguments, uint64_t deadline_ns)
{
    const _Atomic uint32_t *word = arguments[0].pointer;
    cf_wait wait = {.deadline_ns = deadline_ns,
                    .address = (uintptr_t)word,
                    .is_shared = !(arguments[1].number & FUTEX_PRIVATE_FLAG)};
    for (cf_preload_enter(); *word == (uint32_t)arguments[2].number;) {
        const cf_wait_result result = cf_preload_wait(&wait, NULL);
        if (result == CF_WAIT_WOKEN)
            return 0;
        if (result != CF_WAIT_CHANGED)
            return cf_preload_fail(result == CF_WAIT_TIMED_OUT ? ETIMEDOUT : EINTR);
    }
    return cf_preload_fail(EAGAIN);
}

static long pass_on(long number, const argument *a)
{
    return REAL(syscall)(number, a[0].number, a[1].number, a[2].number, a[3].number, a[4].number,
                         a[5].number);
}

static long use_futex(const argument *arguments)
{
    const int operation = (int)arguments[1].number;
    const clockid_t clock = operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    switch (operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
        return wait_on_futex(arguments, cf_preload_after(arguments[3].pointer));
    case FUTEX_WAIT_BITSET:
        return wait_on_futex(arguments, cf_preload_at(clock, arguments[3].pointer));
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET:
        /* It may say that it woke none when it did, which callers allow for; not the reverse. */
        cf_preload_wake(arguments[0].pointer, (uint32_t)arguments[2].number);
        return pass_on(SYS_futex, arguments);
    default:
        return pass_on(SYS_futex, arguments);
    }
}

REPLACE(long, syscall, long number, ...)
{
    argument a[ARGUMENTS];
    va_list list;
    va_start(list, number);
    for (size_t i = 0; i < ARGUMENTS; i++)
        a[i].number = va_arg(list, long);
    va_end(list);

    switch (number) {
    case SYS_futex:
        return use_futex(a);
    case SYS_getrandom:
        return getrandom(a[0].pointer, (size_t)a[1].number, 0);
    case SYS_clock_gettime:
        return clock_gettime((clockid_t)a[0].number, a[1].pointer);
    case SYS_gettimeofday:
        return gettimeofday(a[0].pointer, a[1].pointer);
    case SYS_sched_yield:
        return sched_yield();
    case SYS_nanosleep:
        return nanosleep(a[0].pointer, a[1].pointer);
    case SYS_clock_nanosleep: {
        const int error =
            clock_nanosleep((clockid_t)a[0].number, (int)a[1].number, a[2].pointer, a[3].pointer);
        return error ? cf_preload_fail(error) : 0;
    }
#ifdef SYS_dup2
    case SYS_dup2:
#endif
    case SYS_dup3:
    case SYS_close:
    case SYS_close_range:
        cf_preload_forget_descriptors();
        return pass_on(number, a);
    default:
        return pass_on(number, a);
    }
}
