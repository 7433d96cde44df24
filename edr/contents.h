/* From the blocks of a file, in which later ones replace earlier ones, to what it holds now.
 * For edr/readout.c alone. */
#ifndef CF_EDR_CONTENTS_H
#define CF_EDR_CONTENTS_H

#include "edr/readout.h"

/* The item in one sound block. */
typedef struct {
    cf_edr_block_type type;
    uint32_t sequence;
    size_t problems_before;
    union {
        cf_edr_cycle cycle;
        cf_edr_event event;
        cf_edr_element element;
        cf_edr_entry entry;
    };
} cf_edr_version;

/* Fills the cycles, records and entries of *self. It reorders `versions`. */
void cf_edr_contents_settle(cf_edr_readout *self, cf_edr_version *versions, size_t count);

#endif
