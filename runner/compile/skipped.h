/* A `goto` or `case` that jumps past a declaration also skips its zeroing, so the variable would
 * hold what the C library left on the stack, which differs from run to run. gcc can tell of most
 * such jumps, and on x86-64 it can then have each function of that file clear its frame on entry.
 */
#ifndef CF_RUNNER_COMPILE_SKIPPED_H
#define CF_RUNNER_COMPILE_SKIPPED_H

#include "runner/compile/toolchain.h"

/* Adds the flags with which a compilation of C tells of such jumps, where it can. */
void cf_skipped_add_probe(const cf_toolchain *tools, cf_argv *flags);

/* Whether it has, by what it printed. */
bool cf_skipped_is_found(const char *output);

/* Adds the flags for compiling it again. `stem` is the object's path without its ending. */
cf_status cf_skipped_add_remedy(const cf_toolchain *tools, const char *stem, cf_argv *flags);

#endif
