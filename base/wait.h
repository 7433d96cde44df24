/* Waiting for a quiet pipe, in a way that a request to stop can end. */
#ifndef CF_BASE_WAIT_H
#define CF_BASE_WAIT_H

#include <signal.h>
#include <stdbool.h>

/* From now on this process waits only while *flag is 0. A signal handler or another process may
 * set it. */
void cf_wait_until_set(const volatile sig_atomic_t *flag);
/* False if the flag was set before there was anything to read. */
bool cf_wait_for_input(int descriptor);

#endif
