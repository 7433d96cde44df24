/* Alarms, POSIX timers and timerfd. canflow keeps them, and sends their signals. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

/* A timer_t points to this. */
typedef struct {
    clockid_t clock;
    int name;
    /* With SIGEV_THREAD, one thread reads a timerfd and makes the calls. */
    int descriptor;
    struct sigevent event;
    atomic_bool is_deleted;
} posix_timer;

/* With no `setting`, it only reads. */
static int exchange(cf_call call, clockid_t clock, bool is_absolute,
                    const struct itimerspec *setting, struct itimerspec *old)
{
    call.kind = setting ? CF_CALL_SET_TIMER : CF_CALL_GET_TIMER;
    if (setting) {
        const struct timespec *first = &setting->it_value;
        if (!cf_preload_is_valid(first) || !cf_preload_is_valid(&setting->it_interval))
            return cf_preload_fail(EINVAL);
        call.timer.interval_ns = cf_preload_to_ns(&setting->it_interval);
        call.timer.due_ns = is_absolute ? cf_preload_at(clock, first) : cf_preload_after(first);
        /* 0 disarms, unless it is a reading of the clock at the very start. */
        const bool is_start = is_absolute && call.timer.interval_ns && !cf_preload_enter()->now_ns;
        if (!cf_preload_to_ns(first) && !is_start)
            call.timer.due_ns = CF_NEVER;
    }
    if (cf_preload_call(&call, NULL, NULL, 0) < 0)
        return -1;
    if (old) {
        const uint64_t due_ns = call.timer.due_ns;
        old->it_value = cf_preload_to_timespec(due_ns == CF_NEVER ? 0 : cf_preload_left_ns(due_ns));
        old->it_interval = cf_preload_to_timespec(call.timer.interval_ns);
    }
    if (!setting)
        cf_preload_idle(NULL);
    return 0;
}

/* ---- Alarms ---- */

REPLACE(int, setitimer, __itimer_which_t which, const struct itimerval *setting,
        struct itimerval *old)
{
    if (which != ITIMER_REAL)
        return REAL(setitimer)(which, setting, old);
    struct itimerspec precise = {0}, before;
    if (setting) {
        TIMEVAL_TO_TIMESPEC(&setting->it_value, &precise.it_value);
        TIMEVAL_TO_TIMESPEC(&setting->it_interval, &precise.it_interval);
    }
    const cf_call alarm = {.descriptor = -1, .name = CF_ALARM_TIMER};
    if (exchange(alarm, CLOCK_MONOTONIC, false, setting ? &precise : NULL, &before) < 0)
        return -1;
    if (old) {
        TIMESPEC_TO_TIMEVAL(&old->it_value, &before.it_value);
        TIMESPEC_TO_TIMEVAL(&old->it_interval, &before.it_interval);
    }
    return 0;
}

REPLACE(int, getitimer, __itimer_which_t which, struct itimerval *setting)
{
    return which == ITIMER_REAL ? own_setitimer(which, NULL, setting)
                                : REAL(getitimer)(which, setting);
}

REPLACE(unsigned, alarm, unsigned span_s)
{
    struct itimerval old = {0};
    own_setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_sec = span_s}, &old);
    return (unsigned)old.it_value.tv_sec + (old.it_value.tv_usec > 0);
}

REPLACE(useconds_t, ualarm, useconds_t first_us, useconds_t interval_us)
{
    struct itimerval old;
    if (own_setitimer(ITIMER_REAL, &(struct itimerval){{0, interval_us}, {0, first_us}}, &old) < 0)
        return (useconds_t)-1;
    return (useconds_t)(old.it_value.tv_sec * (NS_PER_S / NS_PER_US) + old.it_value.tv_usec);
}

/* ---- timerfd ---- */

REPLACE(int, timerfd_create, clockid_t clock, int flags)
{
    return cf_preload_open(0, clock, flags);
}

REPLACE(int, timerfd_settime, int descriptor, int flags, const struct itimerspec *setting,
        struct itimerspec *old)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (!file.shared || !file.shared->is_timer)
        return cf_preload_fail(file.status.st_mode ? EINVAL : EBADF);
    if (setting) {
        file.shared->expirations = 0;
        cf_preload_settle_epoll(descriptor, file.shared);
    }
    return exchange((cf_call){.descriptor = file.number}, file.shared->clock,
                    flags & TFD_TIMER_ABSTIME, setting, old);
}

REPLACE(int, timerfd_gettime, int descriptor, struct itimerspec *setting)
{
    return own_timerfd_settime(descriptor, 0, NULL, setting);
}

/* ---- POSIX timers ---- */

static void *notify(void *context)
{
    posix_timer *self = context;
    for (uint64_t count; !self->is_deleted;)
        if (read(self->descriptor, &count, sizeof count) > 0 && !self->is_deleted)
            self->event.sigev_notify_function(self->event.sigev_value);
    close(self->descriptor);
    free(self);
    return NULL;
}

static int start_notifier(posix_timer *self)
{
    self->descriptor = own_timerfd_create(self->clock, TFD_CLOEXEC);
    if (self->descriptor < 0)
        return -1;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    const int error = pthread_create(&thread, NULL, notify, self);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        close(self->descriptor);
    return error ? cf_preload_fail(error) : pthread_detach(thread);
}

REPLACE(int, timer_create, clockid_t clock, struct sigevent *event, timer_t *timer)
{
    posix_timer *self = calloc(1, sizeof *self);
    if (!self)
        return cf_preload_fail(ENOMEM);
    self->clock = clock;
    self->event = event ? *event
                        : (struct sigevent){.sigev_notify = SIGEV_SIGNAL,
                                            .sigev_signo = SIGALRM,
                                            .sigev_value.sival_ptr = self};
    const int how = self->event.sigev_notify;
    cf_call call = {.kind = CF_CALL_CREATE_TIMER,
                    .descriptor = -1,
                    .timer = {.signal = how == SIGEV_NONE ? 0 : self->event.sigev_signo,
                              .thread = how == SIGEV_THREAD_ID ? self->event._sigev_un._tid : 0,
                              .value = (uintptr_t)self->event.sigev_value.sival_ptr}};
    self->name = how == SIGEV_THREAD ? start_notifier(self) : cf_preload_call(&call, NULL, NULL, 0);
    if (self->name < 0) {
        free(self);
        return -1;
    }
    *timer = self;
    return 0;
}

REPLACE(int, timer_settime, timer_t timer, int flags, const struct itimerspec *setting,
        struct itimerspec *old)
{
    const posix_timer *self = timer;
    if (!self)
        return cf_preload_fail(EINVAL);
    if (self->event.sigev_notify == SIGEV_THREAD)
        return own_timerfd_settime(self->descriptor, flags, setting, old);
    return exchange((cf_call){.descriptor = -1, .name = self->name}, self->clock,
                    flags & TIMER_ABSTIME, setting, old);
}

REPLACE(int, timer_gettime, timer_t timer, struct itimerspec *setting)
{
    return own_timer_settime(timer, 0, NULL, setting);
}

/* Code takes no time, so it is never too slow for a timer. */
REPLACE(int, timer_getoverrun, timer_t timer)
{
    return timer ? 0 : cf_preload_fail(EINVAL);
}

REPLACE(int, timer_delete, timer_t timer)
{
    posix_timer *self = timer;
    if (!self)
        return cf_preload_fail(EINVAL);
    if (self->event.sigev_notify == SIGEV_THREAD) {
        /* Its thread wakes once more, and clears up. */
        self->is_deleted = true;
        return own_timerfd_settime(self->descriptor, 0, &(struct itimerspec){{0}, {0, 1}}, NULL);
    }
    cf_call call = {.kind = CF_CALL_DELETE_TIMER, .descriptor = -1, .name = self->name};
    free(self);
    return cf_preload_call(&call, NULL, NULL, 0);
}
