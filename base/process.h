/* Starting other programs, never through a shell. */
#ifndef CF_BASE_PROCESS_H
#define CF_BASE_PROCESS_H

#include <stdbool.h>

#include "base/text.h"

/* An argument list that ends in NULL. It borrows the strings. Start it as {0}; free `items`. */
typedef struct {
    const char **items;
    size_t count, capacity;
} cf_argv;

/* Adds the arguments up to the NULL. */
void cf_argv_add(cf_argv *self, ...) __attribute__((sentinel));

enum { CF_PROCESS_NOT_STARTED = -1 };

/* Runs argv[0], found on PATH, in `directory` (NULL: here), with no standard input. Appends its
 * output to `out` and `err`, which may be one text; NULL passes that stream through.
 * Returns the exit status, 128 + the signal that ended it, or CF_PROCESS_NOT_STARTED. */
int cf_process_run(const char *const *argv, const char *directory, cf_text *out, cf_text *err);

/* Finds a program as cf_process_run would, and appends its path. */
bool cf_process_find(const char *program, cf_text *path);

/* Ends every descendant of this process, which must be init or a subreaper. If it asks first, they
 * have a second between SIGTERM and SIGKILL. */
void cf_process_end_descendants(bool asks_first);

#endif
