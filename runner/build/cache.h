/* The cache of built and proved code: $CANFLOW_CACHE, or else canflow in the user's cache folder.
 * An entry is a folder, named by a key. It is fresh while the files that it was made from keep
 * their content. Entries that go unused for a month are removed. */
#ifndef CF_RUNNER_BUILD_CACHE_H
#define CF_RUNNER_BUILD_CACHE_H

#include <time.h>

#include "base/memory.h"
#include "base/process.h"

typedef struct {
    const char *directory; /* absolute */
    int lock;
    struct timespec opened;
    cf_arena *arena;
} cf_cache_entry;

/* These add to a key. A program is known by its path, size and time. */
void cf_cache_key_add(cf_text *key, const char *part);
void cf_cache_key_add_program(cf_text *key, const char *path);

/* Makes the entry's folder, and holds its lock until it is closed. */
cf_status cf_cache_open(cf_cache_entry *self, const char *kind, const cf_text *key, cf_arena *arena,
                        cf_diag *diag);
void cf_cache_close(cf_cache_entry *self);

const char *cf_cache_path(const cf_cache_entry *self, const char *name);

/* If it is not fresh, it stays so until it is sealed again. */
bool cf_cache_is_fresh(const cf_cache_entry *self);

/* Makes the entry fresh for as long as `files`, its inputs and outputs, stay as they are. It is
 * left stale if an input has changed since it was opened. */
cf_status cf_cache_seal(const cf_cache_entry *self, const cf_argv *files, cf_diag *diag);

/* Adds the files that a compiler's -MD -MT target lists. */
cf_status cf_cache_read_dependencies(const cf_cache_entry *self, const char *path, cf_argv *files,
                                     cf_diag *diag);

#endif
