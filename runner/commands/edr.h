/* What the actions of `canflow edr` share. */
#ifndef CF_RUNNER_COMMANDS_EDR_H
#define CF_RUNNER_COMMANDS_EDR_H

#include "edr/readout.h"
#include "runner/output/command.h"

typedef struct {
    const cf_arguments *arguments;
    const char *path;
    cf_edr_key key;
    cf_edr_readout readout; /* with --as, already restricted */
    cf_diag *diag;
} cf_edr_request;

cf_status cf_edr_request_verify(cf_edr_request *self);
cf_status cf_edr_request_export(cf_edr_request *self);

/* CF_FAILED if the file is damaged, with errors that say as much as this reader may know. */
cf_status cf_edr_request_report_damage(cf_edr_request *self);

#endif
