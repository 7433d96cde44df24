/* The other side of ecus/ecu.h: loads an ECU's compiled code into this process, and activates it.
 */
#ifndef CF_ECUS_HOST_HOST_H
#define CF_ECUS_HOST_HOST_H

#include "ecus/backend.h"

extern const cf_backend cf_host_backend;

#endif
