#include "runner/output/interrupt.h"

#include <time.h>

#include "base/memory.h"
#include "base/wait.h"

volatile sig_atomic_t cf_interrupt;

static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
static struct sigaction old_actions[CF_COUNT(signals)];

/* `timeout` and the like signal both the program and its group, which is one request. */
static void on_signal(int number)
{
    static struct timespec first;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!cf_interrupt) {
        first = now;
        cf_interrupt = number;
    } else if ((now.tv_sec - first.tv_sec) * 1000 + (now.tv_nsec - first.tv_nsec) / 1000000 > 500) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

void cf_interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_ONSTACK};
    sigfillset(&action.sa_mask);
    cf_wait_until_set(&cf_interrupt);
    for (size_t i = 0; i < CF_COUNT(signals); i++) {
        sigaction(signals[i], &action, &old_actions[i]);
        if (signals[i] == SIGHUP && old_actions[i].sa_handler == SIG_IGN) /* under nohup */
            sigaction(SIGHUP, &old_actions[i], NULL);
    }
}

void cf_interrupt_release(void)
{
    for (size_t i = 0; i < CF_COUNT(signals); i++)
        sigaction(signals[i], &old_actions[i], NULL);
}
