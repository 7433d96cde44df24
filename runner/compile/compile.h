/* From an ECU's sources to one object in the cache. */
#ifndef CF_RUNNER_COMPILE_COMPILE_H
#define CF_RUNNER_COMPILE_COMPILE_H

#include "ecus/backend.h"
#include "runner/compile/toolchain.h"

/* `flags` are added to each compilation, up to a NULL; it may be NULL. With coverage, the notes of
 * source N are N.gcno, beside the object. */
cf_status cf_compile_ecu(cf_toolchain *tools, cf_code_options options, const char *const *flags,
                         const char **object);

#endif
