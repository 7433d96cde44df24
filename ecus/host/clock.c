/* The C library's clocks and sleeps, as ECU code sees them. The time of day is the trace's, and
 * every other clock shows the run's time. */
#include "ecus/host/instance.h"

#include <errno.h>
#include <poll.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

#include "ecus/host/libc.h"

enum { NS_PER_US = 1000, NS_PER_MS = 1000000, NS_PER_S = 1000000000 };

int ecu_clock_gettime(clockid_t clock, struct timespec *time) CF_WRAPS(clock_gettime);
int ecu_timespec_get(struct timespec *time, int base) CF_WRAPS(timespec_get);
int ecu_gettimeofday(struct timeval *time, void *zone) CF_WRAPS(gettimeofday);
time_t ecu_time(time_t *copy) CF_WRAPS(time);
clock_t ecu_clock(void) CF_WRAPS(clock);
int ecu_clock_nanosleep(clockid_t clock, int flags, const struct timespec *time,
                        struct timespec *left) CF_WRAPS(clock_nanosleep);
int ecu_nanosleep(const struct timespec *time, struct timespec *left) CF_WRAPS(nanosleep);
int ecu_thrd_sleep(const struct timespec *time, struct timespec *left) CF_WRAPS(thrd_sleep);
int ecu_usleep(useconds_t duration_us) CF_WRAPS(usleep);
unsigned ecu_sleep(unsigned duration_s) CF_WRAPS(sleep);
int ecu_pause(void) CF_WRAPS(pause);
int ecu_sched_yield(void) CF_WRAPS(sched_yield);
int ecu_poll(struct pollfd *files, nfds_t count, int timeout_ms) CF_WRAPS(poll);
int ecu_select(int count, fd_set *read, fd_set *write, fd_set *except, struct timeval *timeout)
    CF_WRAPS(select);

static int sleep_for(uint64_t duration_ns)
{
    cf_main_loop_sleep(cf_host_current(), duration_ns);
    return 0;
}

static uint64_t ns_of(time_t seconds, uint64_t rest_ns)
{
    return (uint64_t)seconds < UINT64_MAX / 2 / NS_PER_S ? (uint64_t)seconds * NS_PER_S + rest_ns
                                                         : UINT64_MAX;
}

static uint64_t origin_of(clockid_t clock)
{
    const bool is_time_of_day =
        clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI;
    return is_time_of_day ? cf_host_current()->image->epoch_ns : 0;
}

static uint64_t read_clock(clockid_t clock)
{
    return origin_of(clock) + cf_ecu_time_ns(NULL);
}

int ecu_clock_gettime(clockid_t clock, struct timespec *time)
{
    const uint64_t now_ns = read_clock(clock);
    *time = (struct timespec){(time_t)(now_ns / NS_PER_S), (long)(now_ns % NS_PER_S)};
    return 0;
}

int ecu_timespec_get(struct timespec *time, int base)
{
    ecu_clock_gettime(CLOCK_REALTIME, time);
    return base;
}

int ecu_gettimeofday(struct timeval *time, void *zone)
{
    const uint64_t now_ns = read_clock(CLOCK_REALTIME);
    if (time)
        *time =
            (struct timeval){(time_t)(now_ns / NS_PER_S), (long)(now_ns % NS_PER_S / NS_PER_US)};
    if (zone)
        memset(zone, 0, 2 * sizeof(int));
    return 0;
}

time_t ecu_time(time_t *copy)
{
    const time_t now_s = (time_t)(read_clock(CLOCK_REALTIME) / NS_PER_S);
    return copy ? *copy = now_s : now_s;
}

clock_t ecu_clock(void)
{
    return (clock_t)(cf_ecu_time_ns(NULL) / (NS_PER_S / CLOCKS_PER_SEC));
}

int ecu_clock_nanosleep(clockid_t clock, int flags, const struct timespec *time,
                        struct timespec *left)
{
    (void)left;
    if (time->tv_sec < 0 || time->tv_nsec < 0 || time->tv_nsec >= NS_PER_S)
        return EINVAL;
    const uint64_t time_ns = ns_of(time->tv_sec, (uint64_t)time->tv_nsec);
    const uint64_t past_ns =
        flags & TIMER_ABSTIME ? origin_of(clock) + cf_host_current()->now.time_ns : 0;
    return sleep_for(time_ns > past_ns ? time_ns - past_ns : 0);
}

int ecu_nanosleep(const struct timespec *time, struct timespec *left)
{
    const int error = ecu_clock_nanosleep(CLOCK_MONOTONIC, 0, time, left);
    if (error)
        errno = error;
    return error ? -1 : 0;
}

int ecu_thrd_sleep(const struct timespec *time, struct timespec *left)
{
    return 2 * ecu_nanosleep(time, left); /* -1 would mean a signal */
}

int ecu_usleep(useconds_t duration_us)
{
    return sleep_for((uint64_t)duration_us * NS_PER_US);
}

unsigned ecu_sleep(unsigned duration_s)
{
    return (unsigned)sleep_for((uint64_t)duration_s * NS_PER_S);
}

int ecu_pause(void)
{
    return sleep_for(CF_NEVER);
}

int ecu_sched_yield(void)
{
    return sleep_for(0);
}

/* With no files to watch, these two are sleeps. */
int ecu_poll(struct pollfd *files, nfds_t count, int timeout_ms)
{
    if (count)
        return poll(files, count, timeout_ms);
    return sleep_for(timeout_ms < 0 ? CF_NEVER : (uint64_t)timeout_ms * NS_PER_MS);
}

int ecu_select(int count, fd_set *read, fd_set *write, fd_set *except, struct timeval *timeout)
{
    if (count && (read || write || except))
        return select(count, read, write, except, timeout);
    return sleep_for(timeout ? ns_of(timeout->tv_sec, (uint64_t)timeout->tv_usec * NS_PER_US)
                             : CF_NEVER);
}
