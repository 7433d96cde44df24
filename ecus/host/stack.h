/* A stack of its own for each ECU, so that none finds what another left behind, and so that one
 * that overflows its stack harms nothing else. */
#ifndef CF_ECUS_HOST_STACK_H
#define CF_ECUS_HOST_STACK_H

#include <stdbool.h>

typedef struct cf_stack cf_stack;

/* NULL if the memory cannot be mapped. */
cf_stack *cf_stack_new(void);
void cf_stack_free(cf_stack *self);

typedef void cf_stack_function(void *first, const void *second);
void cf_stack_call(cf_stack *self, cf_stack_function *function, void *first, const void *second);

/* Makes the cf_stack_call under way return at once. It may be used in a signal handler that
 * blocks no signal. */
void cf_stack_abandon(cf_stack *self);

bool cf_stack_is_overflow(const cf_stack *self, const void *fault_address);

#endif
