/* Blocks: the sealed, chained units of a recorder file, and a walk over them. */
#ifndef CF_EDR_BLOCK_H
#define CF_EDR_BLOCK_H

#include "edr/item.h"

enum {
    CF_EDR_PREAMBLE_SIZE = 16,
    CF_EDR_HASH_SIZE = 32,
    CF_EDR_FRONT_SIZE = 64,
    CF_EDR_MAX_PAYLOAD = 68 * 1024, /* the header of the largest lattice */
    CF_EDR_MAX_BLOCK = CF_EDR_FRONT_SIZE + CF_EDR_MAX_PAYLOAD + 2 * CF_EDR_HASH_SIZE,
    CF_EDR_MIN_KEY = 16,
    CF_EDR_MAX_KEY = 64,
};

/* The medium. Each call does all of its job or returns false; a failed write may leave any
 * part of its bytes. Only `read` is needed for a walk. */
typedef struct {
    void *context;
    bool (*read)(void *context, uint64_t offset, void *bytes, size_t size);
    bool (*write)(void *context, uint64_t offset, const void *bytes, size_t size);
    bool (*truncate)(void *context, uint64_t size);
    bool (*sync)(void *context); /* returns once all that was written would survive a power cut */
} cf_edr_io;

typedef struct {
    uint8_t bytes[CF_EDR_MAX_KEY];
    size_t size; /* 0: no key */
} cf_edr_key;

typedef struct {
    uint8_t bytes[CF_EDR_HASH_SIZE];
} cf_edr_hash;

/* Where a chain stands: what its next block must say. */
typedef struct {
    uint32_t sequence;
    cf_edr_hash head;
} cf_edr_chain;

typedef enum {
    CF_EDR_HEADER = 1,
    CF_EDR_CYCLE,
    CF_EDR_EVENT,
    CF_EDR_ELEMENT,
    CF_EDR_ENTRY,
} cf_edr_block_type;

typedef struct {
    uint8_t type;
    ifc_label_t label;
    const uint8_t *payload;
    size_t payload_size;
    bool has_mac;
} cf_edr_block;

extern const uint8_t cf_edr_preamble[CF_EDR_PREAMBLE_SIZE];

/* The format version that the preamble names, or -1 if `bytes` are no preamble. */
int64_t cf_edr_preamble_format(const uint8_t *bytes);

cf_edr_chain cf_edr_chain_start(void);

/* Completes the block whose payload is at buffer + CF_EDR_FRONT_SIZE, and moves the chain past
 * it. Returns its size, or 0 if Mbed TLS fails. */
size_t cf_edr_chain_seal(cf_edr_chain *self, const cf_edr_key *key, const cf_edr_block *block,
                         uint8_t *buffer);

typedef enum {
    CF_EDR_SOUND,
    CF_EDR_MISPLACED, /* sound in itself, but it does not follow the block before it */
    CF_EDR_DAMAGED,   /* bytes that are no block, or do not match their hash */
    CF_EDR_FORGED,    /* it matches its hash, but its MAC is wrong or missing */
    CF_EDR_TORN,      /* the medium ends inside it */
    CF_EDR_END,
    CF_EDR_UNREADABLE,
} cf_edr_finding;

typedef struct {
    const cf_edr_io *io;
    const cf_edr_key *key; /* without one, no MAC is checked */
    uint8_t *buffer;       /* CF_EDR_MAX_BLOCK bytes */
    uint64_t size;
    uint64_t start, end; /* the bytes of the latest finding */
    cf_edr_chain chain;  /* after the latest block that was sound in itself */
    bool follows_damage;
    uint64_t bad_hashes;
} cf_edr_walk;

/* `size` is the medium's, which holds at least a preamble. */
cf_edr_walk cf_edr_walk_start(const cf_edr_io *io, uint64_t size, const cf_edr_key *key,
                              uint8_t *buffer);

/* Finds what comes next, and picks up again after damage. *block lasts until the next call; its
 * payload is NULL unless it is sound or misplaced, and its type is 0 if not even that is known. */
cf_edr_finding cf_edr_walk_next(cf_edr_walk *self, cf_edr_block *block);

/* Little-endian numbers of `size` bytes. */
void cf_edr_put_number(uint8_t *bytes, size_t size, uint64_t value);
uint64_t cf_edr_get_number(const uint8_t *bytes, size_t size);

#endif
