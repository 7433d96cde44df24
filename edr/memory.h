/* A medium in memory. */
#ifndef CF_EDR_MEMORY_H
#define CF_EDR_MEMORY_H

#include "base/text.h"
#include "edr/block.h"

/* Callbacks that keep the medium's bytes in `bytes`. */
cf_edr_io cf_edr_memory_io(cf_text *bytes);

#endif
