/* A copy of an ECU's code follows the ECU's script, less some of its inputs, and its writes are
 * compared with the ECU's. */
#ifndef CF_ECUS_PROCESS_VIEW_COPY_H
#define CF_ECUS_PROCESS_VIEW_COPY_H

#include <stdatomic.h>

#include "ecus/backend.h"
#include "ecus/process/view/observers.h"
#include "ecus/process/view/script.h"

typedef struct {
    enum {
        CF_COPY_VIEW,    /* misses all that the observer of `view` may not see */
        CF_COPY_SUSPECT, /* misses only `secret` of that, to show whether that is what leaks */
        CF_COPY_CONTROL, /* misses nothing, so it differs only if the code is not repeatable */
    } kind;
    int view;
    uint32_t secret;
} cf_copy_role;

/* Start it zeroed. */
typedef struct {
    _Atomic uint64_t steps; /* so far, as a sign of life */
    bool is_done;
    cf_watch watch;
} cf_copy_report;

typedef struct cf_copy cf_copy;

/* Of `setting`, the port is not used. */
cf_copy *cf_copy_new(const cf_ecu_setting *setting, cf_observers *observers, cf_copy_role role,
                     cf_copy_report *report);
/* The port that the copy's code must write to. */
cf_ecu_port cf_copy_port(cf_copy *self);
/* Takes code that has not started through the script, and completes the report. */
void cf_copy_follow(cf_copy *self, cf_code *code, cf_script_reader *script);
void cf_copy_free(cf_copy *self);

#endif
