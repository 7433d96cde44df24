/* The C library as ECU code sees it. All ECUs of a simulation share one, so its hidden state
 * would be a way round the policy. */
#ifndef CF_ECUS_HOST_LIBC_H
#define CF_ECUS_HOST_LIBC_H

#include <stdbool.h>

/* The linker flag that gives ECU code this file's own malloc, rand, exit and so on. */
extern const char cf_libc_wrap_flag[];

/* Whether the function is known to carry nothing from one ECU to another. */
bool cf_libc_is_private(const char *symbol);

#endif
