/* An ECU's shared object. Loading and unloading it run none of its code. */
#ifndef CF_ECUS_HOST_LIBRARY_H
#define CF_ECUS_HOST_LIBRARY_H

#include <stdint.h>

#include "base/memory.h"
#include "ecus/host/stack.h"

/* For the linker. It hides all but the handlers, and takes the constructors from the loader. */
extern const char cf_library_script[];

typedef struct {
    void *handle;
    cf_stack_function *const *constructors, *const *destructors,
                                                *const *end; /* one after another */
} cf_library;

/* If it fails, dlerror says why. */
bool cf_library_open(cf_library *self, const char *path);
void cf_library_close(cf_library *self);

/* NULL if it does not define that. */
cf_stack_function *cf_library_find(const cf_library *self, const char *name);

/* Where a fault was. It can be passed to another process. */
typedef struct {
    char site[256];         /* "file:line" if the code has said so itself, else "" */
    uint64_t addresses[16]; /* in the library's file, innermost first, up to a 0 */
} cf_fault_place;

/* Keeps those of the instructions, up to a NULL, that are the library's. */
void cf_library_trace(const cf_library *self, void *const *trace, cf_fault_place *place);

/* False for the system's headers and canflow's. A line may follow the path. */
bool cf_source_is_users(const char *path);

/* A "file:line" as the scenario names it, where that is a path from here; NULL unless it is a line
 * of the user's own. */
const char *cf_source_line_name(const char *line, cf_arena *arena);

/* The innermost "file:line" of the user's own, or NULL. It asks addr2line. */
const char *cf_fault_place_name(const cf_fault_place *self, const char *library, cf_arena *arena);

#endif
