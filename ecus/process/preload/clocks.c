/* Clocks and sleeps. Every clock but the time of day counts from the start of the run. */
#include <pthread.h>
#include <sys/time.h>

#include "ecus/process/preload/preload.h"

bool cf_preload_is_valid(const struct timespec *time)
{
    return !time || (time->tv_sec >= 0 && time->tv_nsec >= 0 && time->tv_nsec < NS_PER_S);
}

uint64_t cf_preload_to_ns(const struct timespec *time)
{
    if (!time || time->tv_sec >= (time_t)(CF_NEVER / NS_PER_S))
        return CF_NEVER;
    return time->tv_sec < 0 ? 0 : (uint64_t)time->tv_sec * NS_PER_S + (uint64_t)time->tv_nsec;
}

struct timespec cf_preload_to_timespec(uint64_t time_ns)
{
    return (struct timespec){(time_t)(time_ns / NS_PER_S), (long)(time_ns % NS_PER_S)};
}

static uint64_t start_of(clockid_t clock)
{
    const bool is_of_day = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
                           clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
    return is_of_day ? cf_preload_enter()->epoch_ns : 0;
}

uint64_t cf_preload_after(const struct timespec *span)
{
    const uint64_t now_ns = cf_preload_enter()->now_ns, span_ns = cf_preload_to_ns(span);
    return span_ns < CF_NEVER - now_ns ? now_ns + span_ns : CF_NEVER;
}

uint64_t cf_preload_at(clockid_t clock, const struct timespec *time)
{
    const uint64_t time_ns = cf_preload_to_ns(time), start_ns = start_of(clock);
    return time_ns == CF_NEVER ? CF_NEVER : time_ns > start_ns ? time_ns - start_ns : 0;
}

uint64_t cf_preload_left_ns(uint64_t deadline_ns)
{
    const uint64_t now_ns = cf_preload_enter()->now_ns;
    return deadline_ns > now_ns ? deadline_ns - now_ns : 0;
}

/* ---- Reading ---- */

static uint64_t read_clock(clockid_t clock)
{
    const cf_program_memory *memory = cf_preload_enter();
    cf_preload_idle(NULL);
    return start_of(clock) + memory->now_ns;
}

REPLACE(int, clock_gettime, clockid_t clock, struct timespec *time)
{
    if (clock > CLOCK_TAI)
        return cf_preload_fail(EINVAL);
    *time = cf_preload_to_timespec(read_clock(clock));
    return 0;
}

REPLACE(int, gettimeofday, struct timeval *time, struct timezone *zone)
{
    const struct timespec now = cf_preload_to_timespec(read_clock(CLOCK_REALTIME));
    if (time)
        TIMESPEC_TO_TIMEVAL(time, &now);
    if (zone)
        *zone = (struct timezone){0};
    return 0;
}

REPLACE(time_t, time, time_t *copy)
{
    const time_t now = (time_t)(read_clock(CLOCK_REALTIME) / NS_PER_S);
    if (copy)
        *copy = now;
    return now;
}

REPLACE(int, timespec_get, struct timespec *time, int base)
{
    return base == TIME_UTC && own_clock_gettime(CLOCK_REALTIME, time) == 0 ? base : 0;
}

REPLACE(clock_t, clock, void)
{
    return (clock_t)(read_clock(CLOCK_MONOTONIC) / (NS_PER_S / CLOCKS_PER_SEC));
}

/* ---- Sleeping ---- */

REPLACE(int, sched_yield, void)
{
    cf_preload_enter();
    cf_preload_idle(NULL);
    cf_preload_wait(&(cf_wait){.is_retry = true}, NULL);
    return 0;
}

REPLACE(int, clock_nanosleep, clockid_t clock, int flags, const struct timespec *time,
        struct timespec *left)
{
    if (!time || !cf_preload_is_valid(time))
        return time ? EINVAL : EFAULT;
    const bool is_absolute = flags & TIMER_ABSTIME;
    cf_wait wait = {.deadline_ns =
                        is_absolute ? cf_preload_at(clock, time) : cf_preload_after(time)};
    if (!cf_preload_left_ns(wait.deadline_ns))
        return own_sched_yield();
    cf_wait_result result = CF_WAIT_CHANGED;
    while (pthread_testcancel(), result == CF_WAIT_CHANGED)
        result = cf_preload_wait(&wait, NULL);
    if (result == CF_WAIT_TIMED_OUT)
        return 0;
    if (left && !is_absolute)
        *left = cf_preload_to_timespec(cf_preload_left_ns(wait.deadline_ns));
    return EINTR;
}

REPLACE(int, nanosleep, const struct timespec *span, struct timespec *left)
{
    const int error = own_clock_nanosleep(CLOCK_MONOTONIC, 0, span, left);
    return error ? cf_preload_fail(error) : 0;
}

REPLACE(int, usleep, useconds_t span_us)
{
    const struct timespec span = cf_preload_to_timespec((uint64_t)span_us * NS_PER_US);
    return own_nanosleep(&span, NULL);
}

REPLACE(unsigned, sleep, unsigned span_s)
{
    struct timespec left = {0};
    own_nanosleep(&(struct timespec){span_s, 0}, &left);
    return (unsigned)left.tv_sec;
}
