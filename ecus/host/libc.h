/* The C library as ECU code sees it. All ECUs of a simulation share one, so its hidden state
 * would be a way round the policy. */
#ifndef CF_ECUS_HOST_LIBC_H
#define CF_ECUS_HOST_LIBC_H

#include <stdbool.h>

/* The linker flag that gives ECU code the host's own malloc, rand, exit, clocks and so on. */
extern const char cf_libc_wrap_flag[];
/* Follows the declaration of each of those. */
#define CF_WRAPS(name) __asm__("__wrap_" #name)

/* Whether the function is known to carry nothing from one ECU to another. */
bool cf_libc_is_private(const char *symbol);

/* Whether it changes what a whole process shares, or mixes the C library's heap with the caller's.
 * Code that uses it gets a process to itself, and that heap. */
bool cf_libc_needs_process(const char *symbol);

#endif
