/* The start and the end of threads, in POSIX's words and in C11's. */
#include <pthread.h>
#include <stdlib.h>
#include <threads.h>

#include "ecus/process/preload/preload.h"

typedef struct {
    void *(*posix)(void *);
    thrd_start_t c11;
    void *argument;
} start;

static void announce_end(void *unused)
{
    (void)unused;
    cf_preload_announce();
}

static void *begin(void *context)
{
    cf_preload_enter();
    const start task = *(start *)context;
    free(context);
    void *result;
    pthread_cleanup_push(announce_end, NULL);
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): thrd_join takes the number out again */
    result = task.posix ? task.posix(task.argument) : (void *)(intptr_t)task.c11(task.argument);
    pthread_cleanup_pop(true);
    return result;
}

static int create(pthread_t *thread, const pthread_attr_t *attributes, start task)
{
    cf_preload_enter();
    start *copy = malloc(sizeof *copy);
    if (!copy)
        return EAGAIN;
    *copy = task;
    const int error = REAL(pthread_create)(thread, attributes, begin, copy);
    if (error)
        free(copy);
    else
        cf_preload_tell(CF_CALL_SPAWNED);
    return error;
}

REPLACE(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes,
        void *(*function)(void *), void *argument)
{
    return create(thread, attributes, (start){.posix = function, .argument = argument});
}

REPLACE(int, pthread_clockjoin_np, pthread_t thread, void **result, clockid_t clock,
        const struct timespec *time)
{
    if (pthread_equal(thread, pthread_self()))
        return EDEADLK;
    cf_wait wait = {.deadline_ns = cf_preload_at(clock, time)};
    int error;
    while (cf_preload_enter(), (error = pthread_tryjoin_np(thread, result)) == EBUSY) {
        pthread_testcancel();
        if (cf_preload_wait(&wait, NULL) == CF_WAIT_TIMED_OUT)
            return ETIMEDOUT;
    }
    return error;
}

REPLACE(int, pthread_timedjoin_np, pthread_t thread, void **result, const struct timespec *time)
{
    return own_pthread_clockjoin_np(thread, result, CLOCK_REALTIME, time);
}

REPLACE(int, pthread_join, pthread_t thread, void **result)
{
    return own_pthread_timedjoin_np(thread, result, NULL);
}

REPLACE(int, pthread_cancel, pthread_t thread)
{
    cf_preload_enter();
    const int error = REAL(pthread_cancel)(thread);
    cf_preload_tell(CF_CALL_SIGNALLED);
    return error;
}

/* ---- C11: glibc's own functions would not come through here ---- */

static int in_c11(int error)
{
    return !error               ? thrd_success
           : error == ETIMEDOUT ? thrd_timedout
           : error == EBUSY     ? thrd_busy
                                : thrd_error;
}

REPLACE(int, thrd_create, thrd_t *thread, thrd_start_t function, void *argument)
{
    return in_c11(create(thread, NULL, (start){.c11 = function, .argument = argument}));
}

REPLACE(int, thrd_join, thrd_t thread, int *result)
{
    void *value = NULL;
    const int error = own_pthread_join(thread, &value);
    if (result)
        *result = (int)(intptr_t)value;
    return in_c11(error);
}

REPLACE(int, thrd_sleep, const struct timespec *span, struct timespec *left)
{
    const int error = clock_nanosleep(CLOCK_REALTIME, 0, span, left);
    return !error ? 0 : error == EINTR ? -1 : -2;
}

REPLACE(void, thrd_yield, void)
{
    sched_yield();
}

REPLACE(int, mtx_lock, pthread_mutex_t *mutex)
{
    return in_c11(pthread_mutex_lock(mutex));
}

REPLACE(int, mtx_trylock, pthread_mutex_t *mutex)
{
    return in_c11(pthread_mutex_trylock(mutex));
}

REPLACE(int, mtx_timedlock, pthread_mutex_t *mutex, const struct timespec *time)
{
    return in_c11(pthread_mutex_timedlock(mutex, time));
}

REPLACE(int, mtx_unlock, pthread_mutex_t *mutex)
{
    return in_c11(pthread_mutex_unlock(mutex));
}

REPLACE(int, cnd_wait, pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    return in_c11(pthread_cond_wait(condition, mutex));
}

REPLACE(int, cnd_timedwait, pthread_cond_t *condition, pthread_mutex_t *mutex,
        const struct timespec *time)
{
    return in_c11(pthread_cond_timedwait(condition, mutex, time));
}

REPLACE(int, cnd_signal, pthread_cond_t *condition)
{
    return in_c11(pthread_cond_signal(condition));
}

REPLACE(int, cnd_broadcast, pthread_cond_t *condition)
{
    return in_c11(pthread_cond_broadcast(condition));
}
