/* What a shared object defines and needs, read without running any of it. */
#ifndef CF_RUNNER_COMPILE_SYMBOLS_H
#define CF_RUNNER_COMPILE_SYMBOLS_H

#include <stdbool.h>

#include "base/memory.h"

typedef struct {
    const char *name;
    bool is_defined, is_function, is_weak;
} cf_symbol;

typedef struct {
    const cf_symbol *items;
    size_t count;
} cf_symbols;

cf_status cf_symbols_read(cf_symbols *self, const char *path, cf_arena *arena, cf_diag *diag);

#endif
