/* The store: appends items to a medium. It never rewrites a byte that it has committed, so a power
 * cut can tear only the newest block. All its memory is in the struct, which the caller owns. */
#ifndef CF_EDR_STORE_H
#define CF_EDR_STORE_H

#include "edr/block.h"

typedef enum {
    CF_EDR_STORE_OK,
    CF_EDR_STORE_IO_FAILED,
    CF_EDR_STORE_FOREIGN,      /* not a recorder file of this format, or its header is damaged */
    CF_EDR_STORE_OTHER_HEADER, /* a copy, or made by another recorder or with another lattice */
    CF_EDR_STORE_OTHER_KEY,
} cf_edr_store_status;

typedef struct {
    cf_edr_io io;
    cf_edr_key key;
    cf_edr_chain chain;
    uint64_t size;
    uint32_t cycle; /* the latest on the medium; 0 if there is none */
    bool damaged;   /* damage was found at opening, and left in place as evidence */
    bool failed;    /* a call to the medium failed; nothing is written after that */
    uint8_t buffer[CF_EDR_MAX_BLOCK];
} cf_edr_store;

/* Opens a medium of `size` bytes: starts it with `header` if it is empty, or else checks that it
 * has that header and key, and drops a torn last block. A medium that is refused is not changed. */
cf_edr_store_status cf_edr_store_open(cf_edr_store *self, const cf_edr_io *io, uint64_t size,
                                      const cf_edr_header *header, const cf_edr_key *key);

/* Each appends one block. A later block about the same item takes the earlier one's place. */
void cf_edr_store_add_cycle(cf_edr_store *self, const cf_edr_cycle *cycle);
void cf_edr_store_add_event(cf_edr_store *self, const cf_edr_event *event);
void cf_edr_store_add_element(cf_edr_store *self, const cf_edr_element *element);
void cf_edr_store_add_entry(cf_edr_store *self, const cf_edr_entry *entry);

/* An id that no event on the medium has. It is for the event that is added next. */
uint32_t cf_edr_store_new_id(const cf_edr_store *self);

/* True if all that was added will survive a power cut. */
bool cf_edr_store_commit(cf_edr_store *self);

/* Start and end an ignition cycle, and commit. A store without one starts at `first_number`. */
bool cf_edr_store_begin_cycle(cf_edr_store *self, uint32_t first_number);
bool cf_edr_store_end_cycle(cf_edr_store *self);

#endif
