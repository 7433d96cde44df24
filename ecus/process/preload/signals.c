/* Signals are the kernel's. canflow only has to hear of them, to give their threads a turn. */
#include <pthread.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

/* ---- Sending ---- */

/* The sender would else be the only thread of its process that can take the signal. */
static sigset_t hold_signals(void)
{
    sigset_t all, before;
    cf_preload_enter();
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    return before;
}

static int hand_over(int result, int number, const sigset_t *mask)
{
    const int error = errno;
    if (result == 0 && number)
        cf_preload_tell(CF_CALL_SIGNALLED);
    else
        cf_preload_idle(NULL);
    pthread_sigmask(SIG_SETMASK, mask, NULL);
    errno = error;
    return result;
}

REPLACE(int, kill, pid_t process, int number)
{
    const sigset_t mask = hold_signals();
    return hand_over(REAL(kill)(process, number), number, &mask);
}

REPLACE(int, killpg, pid_t group, int number)
{
    return group < 0 ? cf_preload_fail(EINVAL) : own_kill(-group, number);
}

REPLACE(int, sigqueue, pid_t process, int number, union sigval value)
{
    const sigset_t mask = hold_signals();
    return hand_over(REAL(sigqueue)(process, number, value), number, &mask);
}

REPLACE(int, pthread_kill, pthread_t thread, int number)
{
    const sigset_t mask = hold_signals();
    return hand_over(REAL(pthread_kill)(thread, number), number, &mask);
}

/* ---- Waiting ---- */

REPLACE(int, sigsuspend, const sigset_t *mask)
{
    for (cf_wait wait = {.deadline_ns = CF_NEVER};
         !cf_wait_was_signalled(cf_preload_wait(&wait, mask));)
        pthread_testcancel();
    return cf_preload_fail(EINTR);
}

REPLACE(int, pause, void)
{
    return own_sigsuspend(NULL);
}

REPLACE(int, sigtimedwait, const sigset_t *wanted, siginfo_t *info, const struct timespec *span)
{
    if (!cf_preload_is_valid(span))
        return cf_preload_fail(EINVAL);
    cf_wait wait = {.deadline_ns = cf_preload_after(span)};
    /* A wanted signal that is not blocked must not reach its handler either. */
    sigset_t before;
    pthread_sigmask(SIG_BLOCK, wanted, &before);
    int number;
    cf_wait_result result = CF_WAIT_CHANGED;
    while ((number = REAL(sigtimedwait)(wanted, info, &(struct timespec){0})) < 0 &&
           result == CF_WAIT_CHANGED)
        result = cf_preload_wait(&wait, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return number >= 0 ? number : cf_preload_fail(result == CF_WAIT_TIMED_OUT ? EAGAIN : EINTR);
}

REPLACE(int, sigwaitinfo, const sigset_t *wanted, siginfo_t *info)
{
    return own_sigtimedwait(wanted, info, NULL);
}

REPLACE(int, sigwait, const sigset_t *wanted, int *number)
{
    int taken;
    while ((taken = own_sigwaitinfo(wanted, NULL)) < 0)
        continue;
    *number = taken;
    return 0;
}
