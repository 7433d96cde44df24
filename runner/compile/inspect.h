/* What an ECU's library says of its code: what it needs, and which handlers it has. */
#ifndef CF_RUNNER_COMPILE_INSPECT_H
#define CF_RUNNER_COMPILE_INSPECT_H

#include "ecus/backend.h"

typedef struct {
    const char *escape; /* the first function that it uses which can pass data round the bus */
    bool has_main, has_handlers;
    bool uses_api, awaits_frames;      /* it calls a function of ecus/ecu.h; it calls cf_ecu_wait */
    bool needs_process;                /* as cf_libc_needs_process says */
    const char *needs_program;         /* the first function for which cf_program_needs holds */
    bool needs_host;                   /* it uses more of ecus/ecu.h than a program can */
    bool sends_frames, takes_payloads; /* as in cf_ecu_image */
} cf_inspection;

/* Reports a function that nothing defines, and a handler that is never called. `handlers` are the
 * image's. */
cf_status cf_inspect(cf_inspection *self, const cf_network *network, const cf_ecu_spec *ecu,
                     const char *library, const char *const *handlers, cf_arena *arena,
                     cf_diag *diag);

#endif
