#include "ecus/host/task.h"

#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "base/memory.h"

enum { TICK_US = 100000, GUARD_SIZE = 1 << 20, STACK_SIZE = 8 << 20 };

static const int caught[] = {SIGALRM, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};

static struct {
    size_t tasks;
    struct sigaction old_actions[CF_COUNT(caught)];
    stack_t old_signal_stack;
    int real_stdout;
    _Alignas(64) char signal_stack[1 << 17];
} process;

cf_task *cf_task_current;

bool cf_task_is_caller(void)
{
    return cf_stack_is_entered && gettid() == getpid();
}

/* Leaves the frames up to `last_own` out of the trace. A return address becomes one within its
 * call, but the first after a signal's frame is exact. */
static void take_trace(cf_task *self, const void *last_own, bool is_signal)
{
    void **trace = self->trace;
    const size_t count = (size_t)backtrace(trace, CF_TASK_TRACE_SIZE - 1);
    size_t first = 0;
    while (first < count && trace[first++] != last_own)
        continue;
    for (size_t i = first; i < count; i++)
        trace[i - first] = (char *)trace[i] - (i > first || !is_signal);
    trace[count - first] = NULL;
}

/* The unwinder can fault on a smashed stack, and then this is entered again. */
static void end(cf_fate fate, int detail, const void *last_own, bool is_signal)
{
    cf_task *self = cf_task_current;
    if (!self->is_ending) {
        self->is_ending = true;
        self->fate = (sig_atomic_t)fate;
        self->detail = detail;
        if (last_own)
            take_trace(self, last_own, is_signal);
    }
    cf_stack_abandon();
}

__attribute__((noinline)) static void end_here(cf_fate fate, int detail)
{
    end(fate, detail, __builtin_return_address(0), false);
}

void cf_task_end(cf_fate fate, int detail)
{
    end_here(fate, detail);
    __asm__ volatile(""); /* no jump, which would leave the caller's frame out */
}

void cf_task_fail(const char *cause)
{
    cf_task_current->cause = cause;
    cf_task_end(CF_FATE_CRASHED, SIGABRT);
}

static bool is_overflow(const cf_stack *stack, const void *address)
{
    return (uintptr_t)stack->bottom - 1 - (uintptr_t)address < GUARD_SIZE / 2;
}

/* No unwinder gets past a call through a bad pointer, but its return address is on the stack. */
static bool trace_bad_call(cf_task *self, const siginfo_t *info, const ucontext_t *context)
{
#ifdef __x86_64__
    const greg_t *registers = context->uc_mcontext.gregs;
    const size_t offset = (size_t)registers[REG_RSP] - (uintptr_t)self->stacks.start;
    const char *at = offset < self->stacks.size ? self->stacks.start + offset : NULL;
    if ((greg_t)info->si_addr != registers[REG_RIP] || !at || at == self->stack.top ||
        at == self->main_stack.top)
        return false;
    char *caller;
    memcpy(&caller, at, sizeof caller);
    self->trace[0] = caller ? caller - 1 : NULL;
    return true;
#else
    (void)self, (void)info, (void)context;
    return false;
#endif
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    cf_task *task = cf_task_current;
    const void *trampoline = __builtin_return_address(0);
    const bool is_in_ecu = cf_task_is_caller();
    if (number == SIGALRM) {
        /* It counts ticks, not time, so that a stopped process or a debugger does not set it off.
         */
        if (task && task->ticks < INT_MAX && ++task->ticks > task->watchdog_ticks && is_in_ecu)
            end(CF_FATE_HUNG, 0, trampoline, true);
    } else if (is_in_ecu) {
        const bool is_access = number == SIGSEGV && !task->is_ending;
        const bool overflowed = is_access && (is_overflow(&task->stack, info->si_addr) ||
                                              is_overflow(&task->main_stack, info->si_addr));
        const bool is_traced = is_access && trace_bad_call(task, info, context);
        end(overflowed ? CF_FATE_OVERFLOWED : CF_FATE_CRASHED, number,
            is_traced ? NULL : trampoline, true);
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

static bool open_stack(cf_task *self, cf_stack *stack, size_t offset)
{
    char *bottom = self->stacks.start + offset;
    *stack = (cf_stack){.top = bottom + STACK_SIZE, .bottom = bottom};
    return cf_region_open(&self->stacks, offset, STACK_SIZE);
}

bool cf_task_init(cf_task *self, uintptr_t home, uint64_t watchdog_ns)
{
    const uint64_t tick_ns = TICK_US * UINT64_C(1000);
    const size_t each = GUARD_SIZE + STACK_SIZE;
    *self = (cf_task){
        .error_number = &errno,
        .watchdog_ticks = watchdog_ns ? (int)((watchdog_ns + tick_ns - 1) / tick_ns) : INT_MAX,
    };
    if (!cf_region_reserve(&self->stacks, home, CF_REGION_STACKS, 2 * each))
        return false;
    if (process.tasks++ == 0)
        take_over_process();
    return open_stack(self, &self->main_stack, GUARD_SIZE) &&
           open_stack(self, &self->stack, each + GUARD_SIZE);
}

void cf_task_free(cf_task *self)
{
    cf_task_current = NULL;
    if (self->stacks.start && --process.tasks == 0)
        restore_process();
    cf_stack_free(&self->stack);
    cf_stack_free(&self->main_stack);
    cf_region_free(&self->stacks);
}
