/* Runs one ECU's code so that a crash, an endless loop or a call to exit ends only that ECU.
 * Signals and the C library belong to the process, so this file has state that does too. */
#ifndef CF_ECUS_HOST_TASK_H
#define CF_ECUS_HOST_TASK_H

#include <signal.h>
#include <stdint.h>

#include "ecus/backend.h"
#include "ecus/host/stack.h"

typedef struct {
    cf_stack *stack;
    volatile sig_atomic_t fate;
    volatile sig_atomic_t detail; /* the signal, or the exit status */
    int watchdog_ticks;
    volatile sig_atomic_t ticks, in_host;
    uint64_t random; /* the state of rand */
    char *token;     /* and of strtok */
} cf_task;

/* False if there is no memory for its stack. While any task exists, standard output leads to
 * standard error, so that what ECUs print cannot pass for results. */
bool cf_task_init(cf_task *self, uint64_t watchdog_ns);
void cf_task_free(cf_task *self);

/* Calls the function, and returns whether the task is still alive. */
bool cf_task_call(cf_task *self, cf_stack_function *function, void *first, const void *second);

/* The task whose call is under way, or NULL. */
cf_task *cf_task_running(void);

/* Ends the call under way. */
void cf_task_end(cf_task *self, cf_fate fate, int detail);

/* Between these two the watchdog waits, so that it leaves nothing of the host's half-done. */
static inline void cf_task_enter_host(cf_task *self)
{
    self->in_host = 1;
}

static inline void cf_task_leave_host(cf_task *self)
{
    self->in_host = 0;
    if (self->ticks > self->watchdog_ticks)
        cf_task_end(self, CF_FATE_HUNG, 0);
}

#endif
