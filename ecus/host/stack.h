/* Switching between canflow's stack and an ECU's. ECU code finds nothing of canflow's or of another
 * ECU's on its stack or in the registers, and the way back does not depend on what it left there.
 */
#ifndef CF_ECUS_HOST_STACK_H
#define CF_ECUS_HOST_STACK_H

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

/* Start it with its memory, and free it. */
typedef struct {
    char *top; /* these two are first, for the assembly */
    void *suspended;
    char *bottom;
} cf_stack;

void cf_stack_free(cf_stack *self);

/* Whether ECU code is running, and not canflow's. */
extern volatile sig_atomic_t cf_stack_is_entered;

typedef void cf_stack_function(void *first, const void *second);

/* These two return when the function does, or suspends itself, or is abandoned. */
void cf_stack_call(void *first, const void *second, cf_stack_function *function, cf_stack *self);
void cf_stack_resume(cf_stack *self);

/* The rest are for the function that is running. */
void cf_stack_suspend(cf_stack *self);
/* It may be used in a signal handler that blocks no signal. */
void cf_stack_abandon(void);
/* Calls one of canflow's functions, which the ECU's lack of stack must not leave half done. */
void cf_stack_call_host(void *first, const void *second, cf_stack_function *function);

#endif
