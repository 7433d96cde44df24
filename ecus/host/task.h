/* Runs one ECU's code so that a crash, an endless loop or a call to exit ends only that ECU.
 * Signals and the C library belong to the process, so this file has state that does too. */
#ifndef CF_ECUS_HOST_TASK_H
#define CF_ECUS_HOST_TASK_H

#include "ecus/backend.h"
#include "ecus/host/region.h"
#include "ecus/host/stack.h"

enum { CF_TASK_TRACE_SIZE = 48 };

typedef struct {
    cf_stack stack, main_stack; /* a handler can run while `main` waits */
    cf_region stacks;
    int *error_number;
    int watchdog_ticks;
    volatile sig_atomic_t ticks, fate;

    /* How it ended. */
    volatile sig_atomic_t detail;    /* the signal, or the exit status */
    const char *cause;               /* unless NULL, it says more than the signal does */
    void *trace[CF_TASK_TRACE_SIZE]; /* instructions, innermost first, up to a NULL */
    bool is_ending;
} cf_task;

/* The task that is running, or ran last. */
extern cf_task *cf_task_current;

/* False if there is no memory for its stacks. A watchdog of 0 is none. While any task exists,
 * standard output leads to standard error, so that what ECUs print cannot pass for results. */
bool cf_task_init(cf_task *self, uintptr_t home, uint64_t watchdog_ns);
void cf_task_free(cf_task *self);

/* Comes before each cf_stack_call or cf_stack_resume. */
static inline void cf_task_prepare(cf_task *self)
{
    cf_task_current = self;
    self->ticks = 0;
    *self->error_number = 0; /* it could carry a few bits from the ECU that ran last */
}

/* Calls the function, and returns whether the task is still alive. */
static inline bool cf_task_call(cf_task *self, cf_stack_function *function, void *first,
                                const void *second)
{
    cf_task_prepare(self);
    cf_stack_call(first, second, function, &self->stack);
    return self->fate == CF_FATE_ALIVE;
}

/* Whether a call is under way, and this is its thread. Only an ECU with a process to itself has
 * others. */
bool cf_task_is_caller(void);

/* These end the call under way. The second is a crash. */
void cf_task_end(cf_fate fate, int detail);
void cf_task_fail(const char *cause);

/* The watchdog waits for this, so that it leaves nothing of the host's half-done. */
static inline void cf_task_call_host(cf_task *self, cf_stack_function *function, void *first,
                                     const void *second)
{
    cf_stack_call_host(first, second, function);
    if (self->ticks > self->watchdog_ticks)
        cf_task_end(CF_FATE_HUNG, 0);
}

#endif
