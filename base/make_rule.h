/* The rule for make that a compiler's -MD writes. */
#ifndef CF_BASE_MAKE_RULE_H
#define CF_BASE_MAKE_RULE_H

#include "base/memory.h"
#include "base/process.h"

/* Adds the files that its first target depends on. Their names last as long as `arena`. */
cf_status cf_make_rule_read(const char *path, cf_argv *files, cf_arena *arena, cf_diag *diag);

#endif
