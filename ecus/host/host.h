/* The other side of ecus/ecu.h: loads an ECU's compiled code into this process, and activates it.
 */
#ifndef CF_ECUS_HOST_HOST_H
#define CF_ECUS_HOST_HOST_H

#include "ecus/backend.h"
#include "ecus/host/library.h"

extern const cf_backend cf_host_backend;

/* For dead code of that back end. */
cf_fault_place cf_host_trace_fault(const cf_code *code);

#endif
