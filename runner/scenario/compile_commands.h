/* compile_commands.json, in which CMake, Meson, Bear and others list how each source is built. */
#ifndef CF_RUNNER_SCENARIO_COMPILE_COMMANDS_H
#define CF_RUNNER_SCENARIO_COMPILE_COMMANDS_H

#include <jansson.h>

#include "base/memory.h"
#include "base/process.h"

typedef struct {
    const char *path;
    json_t *by_file; /* the first entry for each real path */
    cf_arena *arena;
    cf_diag *diag;
} cf_compile_commands;

/* Free it whatever this returns. */
cf_status cf_compile_commands_load(cf_compile_commands *self, const char *path, cf_arena *arena,
                                   cf_diag *diag);
void cf_compile_commands_free(cf_compile_commands *self);

/* Adds the words of the source's command, and gives the folder that it ran in, ending in a slash.
 * NULL if the source is not listed. */
const char *cf_compile_commands_find(const cf_compile_commands *self, const char *source,
                                     cf_argv *words);

#endif
