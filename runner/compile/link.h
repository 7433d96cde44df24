/* From an ECU's object, compiled or proved, to something in the cache that can run. */
#ifndef CF_RUNNER_COMPILE_LINK_H
#define CF_RUNNER_COMPILE_LINK_H

#include "ecus/backend.h"
#include "runner/compile/toolchain.h"

/* A shared object for ecus/host, which asks to be loaded at `home` unless that is 0.
 * `flags` end in a NULL. */
cf_status cf_link_library(cf_toolchain *tools, const char *object, uintptr_t home,
                          const char *const *flags, const char **library);

/* An executable. Given the `network`, it has the part of ecus/ecu.h that a program can use. */
cf_status cf_link_program(cf_toolchain *tools, const char *object, cf_code_options options,
                          const cf_network *network, const char **program);

#endif
