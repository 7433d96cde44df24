/* The files that this process reads, so that no output takes the place of one. cf_file_read and
 * the log reader note theirs, and standard input always counts. */
#ifndef CF_BASE_INPUTS_H
#define CF_BASE_INPUTS_H

#include <stdbool.h>

#include "base/diag.h"

/* For a file that will be read later, or by another program. */
void cf_input_note(const char *path);

/* Whether `path` is an input under any name, or a folder with one somewhere in it. */
bool cf_input_is_at(const char *path);
/* An error if so. For a path that is about to be replaced or removed. */
cf_status cf_input_spare(const char *path, cf_diag *diag);

#endif
