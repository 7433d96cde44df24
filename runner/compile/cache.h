/* The cache of built and proved code: $CANFLOW_CACHE, or else canflow in the user's cache folder.
 * An entry is a folder, named by a key. It is fresh while the files that it was made from keep
 * their content. Entries that go unused for a month are removed. */
#ifndef CF_RUNNER_COMPILE_CACHE_H
#define CF_RUNNER_COMPILE_CACHE_H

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
/* What a compiler takes from its surroundings: the working directory, and these variables. */
void cf_cache_key_add_environment(cf_text *key, bool with_directory);
extern const char *const cf_header_variables[]; /* up to a NULL; each is a list of folders */

/* Makes the entry's folder, which may then be read until it is closed. */
cf_status cf_cache_open(cf_cache_entry *self, const char *kind, const cf_text *key, cf_arena *arena,
                        cf_diag *diag);
void cf_cache_close(cf_cache_entry *self);

const char *cf_cache_path(const cf_cache_entry *self, const char *name);

/* If it is not fresh, it is the caller's alone to write, and stays stale until it is sealed. */
bool cf_cache_is_fresh(cf_cache_entry *self);

/* What an entry was made from. Start it as {0}. */
typedef struct {
    cf_argv files;    /* its inputs and outputs, by their content */
    cf_argv programs; /* by their size and time */
    cf_argv folders;  /* in which a compiler sought the inputs, if one did */
} cf_cache_basis;

/* Makes the entry fresh for as long as its basis stays as it is, and no new header hides one of
 * the inputs. It is left stale if an input has changed since it was opened. */
cf_status cf_cache_seal(const cf_cache_entry *self, const cf_cache_basis *basis, cf_diag *diag);
void cf_cache_basis_free(cf_cache_basis *self);

#endif
