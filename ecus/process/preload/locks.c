/* Mutexes, condition variables and semaphores. The C library keeps their state, and is only asked
 * what it can answer at once; a thread that has to wait does so at the lock's address. */
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

/* What glibc keeps of a condition variable's attributes, which no function reads back. */
enum { CONDITION_IS_SHARED = 1, CONDITION_IS_MONOTONIC = 2 };

void cf_preload_wake(const void *address, uint32_t count)
{
    if (cf_preload_enter()->waiters[cf_address_class((uintptr_t)address)])
        cf_preload_post(
            &(cf_post){.kind = CF_POST_WAKE, .size = count, .address = (uintptr_t)address});
}

static cf_wait wait_at(const void *address, uint64_t deadline_ns)
{
    cf_preload_enter();
    return (cf_wait){.deadline_ns = deadline_ns, .address = (uintptr_t)address, .is_shared = true};
}

static int acquire(int (*attempt)(void *), void *lock, uint64_t deadline_ns)
{
    cf_preload_enter();
    int error = attempt(lock);
    if (error != EBUSY)
        return error;
    for (cf_wait wait = wait_at(lock, deadline_ns); error == EBUSY; error = attempt(lock))
        if (cf_preload_wait(&wait, NULL) == CF_WAIT_TIMED_OUT)
            return ETIMEDOUT;
    return error;
}

/* ---- Mutexes ---- */

static int attempt_mutex(void *lock)
{
    pthread_mutex_t *mutex = lock;
    const int error = REAL(pthread_mutex_trylock)(mutex);
    const bool checks = error == EBUSY && (mutex->__data.__kind & 3) == PTHREAD_MUTEX_ERRORCHECK;
    return checks && mutex->__data.__owner == gettid() ? EDEADLK : error;
}

REPLACE(int, pthread_mutex_lock, pthread_mutex_t *mutex)
{
    return acquire(attempt_mutex, mutex, CF_NEVER);
}

REPLACE(int, pthread_mutex_trylock, pthread_mutex_t *mutex)
{
    cf_preload_enter();
    const int error = REAL(pthread_mutex_trylock)(mutex);
    if (error == EBUSY)
        cf_preload_idle(NULL);
    return error;
}

REPLACE(int, pthread_mutex_clocklock, pthread_mutex_t *mutex, clockid_t clock,
        const struct timespec *time)
{
    return acquire(attempt_mutex, mutex, cf_preload_at(clock, time));
}

REPLACE(int, pthread_mutex_timedlock, pthread_mutex_t *mutex, const struct timespec *time)
{
    return own_pthread_mutex_clocklock(mutex, CLOCK_REALTIME, time);
}

REPLACE(int, pthread_mutex_unlock, pthread_mutex_t *mutex)
{
    cf_preload_wake(mutex, 1);
    return REAL(pthread_mutex_unlock)(mutex);
}

/* ---- Readers' and writers' locks, spin locks and barriers ---- */

static int attempt_reading(void *lock)
{
    return pthread_rwlock_tryrdlock(lock);
}

static int attempt_writing(void *lock)
{
    return pthread_rwlock_trywrlock(lock);
}

REPLACE(int, pthread_rwlock_clockrdlock, pthread_rwlock_t *lock, clockid_t clock,
        const struct timespec *time)
{
    return acquire(attempt_reading, lock, cf_preload_at(clock, time));
}

REPLACE(int, pthread_rwlock_timedrdlock, pthread_rwlock_t *lock, const struct timespec *time)
{
    return own_pthread_rwlock_clockrdlock(lock, CLOCK_REALTIME, time);
}

REPLACE(int, pthread_rwlock_rdlock, pthread_rwlock_t *lock)
{
    return acquire(attempt_reading, lock, CF_NEVER);
}

REPLACE(int, pthread_rwlock_clockwrlock, pthread_rwlock_t *lock, clockid_t clock,
        const struct timespec *time)
{
    return acquire(attempt_writing, lock, cf_preload_at(clock, time));
}

REPLACE(int, pthread_rwlock_timedwrlock, pthread_rwlock_t *lock, const struct timespec *time)
{
    return own_pthread_rwlock_clockwrlock(lock, CLOCK_REALTIME, time);
}

REPLACE(int, pthread_rwlock_wrlock, pthread_rwlock_t *lock)
{
    return acquire(attempt_writing, lock, CF_NEVER);
}

REPLACE(int, pthread_rwlock_unlock, pthread_rwlock_t *lock)
{
    cf_preload_wake(lock, UINT32_MAX);
    return REAL(pthread_rwlock_unlock)(lock);
}

static int attempt_spinning(void *lock)
{
    return pthread_spin_trylock(lock);
}

REPLACE(int, pthread_spin_lock, pthread_spinlock_t *lock)
{
    return acquire(attempt_spinning, (void *)lock, CF_NEVER);
}

REPLACE(int, pthread_spin_unlock, pthread_spinlock_t *lock)
{
    cf_preload_wake((void *)lock, 1);
    return REAL(pthread_spin_unlock)(lock);
}

/* A barrier has no time-out, so it may block in the kernel. */
REPLACE(int, pthread_barrier_wait, pthread_barrier_t *barrier)
{
    cf_preload_enter();
    cf_preload_announce();
    const int result = REAL(pthread_barrier_wait)(barrier);
    cf_preload_enter();
    return result;
}

/* ---- Condition variables ---- */

static void relock(void *mutex)
{
    own_pthread_mutex_lock(mutex);
}

REPLACE(int, pthread_cond_clockwait, pthread_cond_t *condition, pthread_mutex_t *mutex,
        clockid_t clock, const struct timespec *time)
{
    if (time && (time->tv_nsec < 0 || time->tv_nsec >= NS_PER_S))
        return EINVAL;
    cf_wait wait = wait_at(condition, cf_preload_at(clock, time));
    wait.is_shared = condition->__data.__wrefs & CONDITION_IS_SHARED;
    pthread_testcancel();
    int error = own_pthread_mutex_unlock(mutex);
    if (error)
        return error;
    cf_wait_result result;
    pthread_cleanup_push(relock, mutex);
    while ((result = cf_preload_wait(&wait, NULL)) == CF_WAIT_CHANGED)
        pthread_testcancel();
    pthread_cleanup_pop(false);
    error = own_pthread_mutex_lock(mutex);
    return error ? error : result == CF_WAIT_TIMED_OUT ? ETIMEDOUT : 0;
}

REPLACE(int, pthread_cond_timedwait, pthread_cond_t *condition, pthread_mutex_t *mutex,
        const struct timespec *time)
{
    const bool is_monotonic = condition->__data.__wrefs & CONDITION_IS_MONOTONIC;
    return own_pthread_cond_clockwait(condition, mutex,
                                      is_monotonic ? CLOCK_MONOTONIC : CLOCK_REALTIME, time);
}

REPLACE(int, pthread_cond_wait, pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    return own_pthread_cond_timedwait(condition, mutex, NULL);
}

REPLACE(int, pthread_cond_signal, pthread_cond_t *condition)
{
    cf_preload_wake(condition, 1);
    return 0;
}

REPLACE(int, pthread_cond_broadcast, pthread_cond_t *condition)
{
    cf_preload_wake(condition, UINT32_MAX);
    return 0;
}

/* ---- Semaphores ---- */

REPLACE(int, sem_clockwait, sem_t *semaphore, clockid_t clock, const struct timespec *time)
{
    cf_wait wait = wait_at(semaphore, cf_preload_at(clock, time));
    for (cf_wait_result result = CF_WAIT_CHANGED;; result = cf_preload_wait(&wait, NULL)) {
        pthread_testcancel();
        if (REAL(sem_trywait)(semaphore) == 0)
            return 0;
        if (result == CF_WAIT_TIMED_OUT)
            return cf_preload_fail(ETIMEDOUT);
        if (result == CF_WAIT_INTERRUPTED || (result == CF_WAIT_RESTARTS && time))
            return cf_preload_fail(EINTR);
    }
}

REPLACE(int, sem_timedwait, sem_t *semaphore, const struct timespec *time)
{
    return own_sem_clockwait(semaphore, CLOCK_REALTIME, time);
}

REPLACE(int, sem_wait, sem_t *semaphore)
{
    return own_sem_clockwait(semaphore, CLOCK_REALTIME, NULL);
}

REPLACE(int, sem_trywait, sem_t *semaphore)
{
    cf_preload_enter();
    if (REAL(sem_trywait)(semaphore) == 0)
        return 0;
    cf_preload_idle(NULL);
    return -1;
}

REPLACE(int, sem_post, sem_t *semaphore)
{
    cf_preload_wake(semaphore, 1);
    return REAL(sem_post)(semaphore);
}
