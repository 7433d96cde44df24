#include "ecus/host/task.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/memory.h"

enum { TICK_US = 100000 };

static const int caught[] = {SIGALRM, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};

static struct {
    size_t tasks;
    cf_task *volatile running;
    struct sigaction old_actions[CF_COUNT(caught)];
    stack_t old_signal_stack;
    int real_stdout;
    char signal_stack[1 << 17];
} process;

cf_task *cf_task_running(void)
{
    return process.running;
}

void cf_task_end(cf_task *self, cf_fate fate, int detail)
{
    process.running = NULL;
    self->fate = (sig_atomic_t)fate;
    self->detail = detail;
    cf_stack_abandon(self->stack);
}

/* It counts ticks, not time, so that a stopped process or a debugger does not set it off. */
static void on_watchdog(cf_task *task)
{
    if (task && ++task->ticks > task->watchdog_ticks && !task->in_host)
        cf_task_end(task, CF_FATE_HUNG, 0);
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    cf_task *task = process.running;
    if (number == SIGALRM) {
        on_watchdog(task);
    } else if (task) {
        const bool overflowed =
            number == SIGSEGV && cf_stack_is_overflow(task->stack, info->si_addr);
        cf_task_end(task, overflowed ? CF_FATE_OVERFLOWED : CF_FATE_CRASHED, number);
    } else {
        /* Not an ECU's fault: let it take its usual course. */
        for (size_t i = 0; i < CF_COUNT(caught); i++)
            if (caught[i] == number)
                sigaction(number, &process.old_actions[i], NULL);
        raise(number);
    }
}

static void take_over_process(void)
{
    sigaltstack(&(stack_t){.ss_sp = process.signal_stack, .ss_size = sizeof process.signal_stack},
                &process.old_signal_stack);
    const struct sigaction action = {
        .sa_sigaction = on_signal,
        .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART,
    };
    for (size_t i = 0; i < CF_COUNT(caught); i++)
        sigaction(caught[i], &action, &process.old_actions[i]);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, TICK_US}, {0, TICK_US}}, NULL);

    fflush(stdout);
    process.real_stdout = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    dup2(STDERR_FILENO, STDOUT_FILENO);
}

static void restore_process(void)
{
    fflush(stdout);
    clearerr(stdout);
    dup2(process.real_stdout, STDOUT_FILENO);
    close(process.real_stdout);

    setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
    for (size_t i = 0; i < CF_COUNT(caught); i++)
        sigaction(caught[i], &process.old_actions[i], NULL);
    sigaltstack(&process.old_signal_stack, NULL);
}

bool cf_task_init(cf_task *self, uint64_t watchdog_ns)
{
    const uint64_t tick_ns = TICK_US * UINT64_C(1000);
    *self = (cf_task){
        .stack = cf_stack_new(),
        .watchdog_ticks = (int)((watchdog_ns + tick_ns - 1) / tick_ns),
    };
    if (self->stack && process.tasks++ == 0)
        take_over_process();
    return self->stack;
}

void cf_task_free(cf_task *self)
{
    if (self->stack && --process.tasks == 0)
        restore_process();
    cf_stack_free(self->stack);
    self->stack = NULL;
}

/* Runs on the task's stack, so that the watchdog never abandons a call that has not begun. */
typedef struct {
    cf_stack_function *function;
    void *first;
    const void *second;
} call;

static void run_call(void *task, const void *argument)
{
    const call *self = argument;
    process.running = task;
    self->function(self->first, self->second);
    process.running = NULL;
}

bool cf_task_call(cf_task *self, cf_stack_function *function, void *first, const void *second)
{
    self->ticks = self->in_host = 0;
    errno = 0; /* it could carry a few bits from the ECU that ran last */
    cf_stack_call(self->stack, run_call, self, &(call){function, first, second});
    return self->fate == CF_FATE_ALIVE;
}
