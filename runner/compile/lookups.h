/* Where a compiler may have looked for headers. A new file in such a place changes the code,
 * though no file that was read changes. */
#ifndef CF_RUNNER_COMPILE_LOOKUPS_H
#define CF_RUNNER_COMPILE_LOOKUPS_H

#include <jansson.h>

#include "base/memory.h"
#include "base/process.h"

/* Two sets, as the keys of objects. */
typedef struct {
    json_t *folders, *names;
} cf_lookups;

/* `folders` is the compiler's search path. */
cf_lookups cf_lookups_new(const cf_argv *folders);
void cf_lookups_free(cf_lookups *self);

/* Takes note of a file that was read. False if it asks after a header that it does not name. */
bool cf_lookups_add_file(cf_lookups *self, const char *path, const cf_text *content);

/* Adds each name in each folder, as far as its path exists and one step more. */
void cf_lookups_list(const cf_lookups *self, cf_argv *places, cf_arena *arena);

#endif
