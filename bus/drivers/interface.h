/* For socketcan.c: whether a socket's interface is fit for use, and the command that mends it. */
#ifndef CF_BUS_DRIVERS_INTERFACE_H
#define CF_BUS_DRIVERS_INTERFACE_H

#include "bus/drivers/socketcan.h"

/* Fills in `carries_fd` and `is_virtual`, and gives the kernel's number for the interface. */
cf_status cf_interface_inspect(cf_socketcan *self, bool needs_fd, int *index, cf_diag *diag);

/* Each adds an error and returns CF_ENVIRONMENT. `error` is an errno value. */
cf_status cf_interface_explain(const cf_socketcan *self, int error, cf_diag *diag);
cf_status cf_interface_explain_no_fd(const cf_socketcan *self, cf_diag *diag);

#endif
