#include "edr/store.h"

#include <string.h>

#include "edr/payload.h"

static uint8_t *payload_of(cf_edr_store *self)
{
    return self->buffer + CF_EDR_FRONT_SIZE;
}

static void append(cf_edr_store *self, const uint8_t *bytes, size_t size)
{
    self->failed = self->failed || !self->io.write(self->io.context, self->size, bytes, size);
    if (!self->failed)
        self->size += size;
}

static void add(cf_edr_store *self, cf_edr_block block)
{
    cf_edr_chain chain = self->chain;
    const size_t size = cf_edr_chain_seal(&chain, &self->key, &block, self->buffer);
    self->failed |= size == 0;
    append(self, self->buffer, size);
    if (!self->failed)
        self->chain = chain;
}

static void cut(cf_edr_store *self, uint64_t size)
{
    self->failed = self->failed || !self->io.truncate(self->io.context, size);
    self->size = size;
    cf_edr_store_commit(self);
}

static cf_edr_store_status outcome(const cf_edr_store *self)
{
    return self->failed ? CF_EDR_STORE_IO_FAILED : CF_EDR_STORE_OK;
}

static cf_edr_store_status start_anew(cf_edr_store *self, const cf_edr_header *header)
{
    if (self->size)
        cut(self, 0);
    append(self, cf_edr_preamble, CF_EDR_PREAMBLE_SIZE);
    add(self, cf_edr_encode_header(header, payload_of(self)));
    cf_edr_store_commit(self);
    return outcome(self);
}

/* Whether the medium begins with the block that this store would write for `header`. */
static bool is_own_header(cf_edr_store *self, const cf_edr_header *header, cf_edr_hash found)
{
    cf_edr_chain chain = cf_edr_chain_start();
    const cf_edr_block block = cf_edr_encode_header(header, payload_of(self));
    cf_edr_chain_seal(&chain, &self->key, &block, self->buffer);
    return memcmp(chain.head.bytes, found.bytes, CF_EDR_HASH_SIZE) == 0;
}

static cf_edr_store_status resume(cf_edr_store *self, cf_edr_walk *walk)
{
    uint32_t next_sequence = walk->chain.sequence;
    cf_edr_block block;
    cf_edr_finding finding;
    while ((finding = cf_edr_walk_next(walk, &block)) != CF_EDR_END && finding != CF_EDR_TORN) {
        if (finding == CF_EDR_UNREADABLE)
            return CF_EDR_STORE_IO_FAILED;
        self->damaged |= finding != CF_EDR_SOUND;
        cf_edr_cycle cycle;
        if (block.payload && block.type == CF_EDR_CYCLE && cf_edr_decode_cycle(&block, &cycle) &&
            cycle.number > self->cycle)
            self->cycle = cycle.number;
        /* Event ids are sequence numbers, so none may come twice even after a reordering. */
        if (walk->chain.sequence > next_sequence)
            next_sequence = walk->chain.sequence;
    }
    self->chain = (cf_edr_chain){next_sequence, walk->chain.head};
    if (finding == CF_EDR_TORN)
        cut(self, walk->start);
    return outcome(self);
}

cf_edr_store_status cf_edr_store_open(cf_edr_store *self, const cf_edr_io *io, uint64_t size,
                                      const cf_edr_header *header, const cf_edr_key *key)
{
    memset(self, 0, offsetof(cf_edr_store, buffer));
    self->io = *io;
    self->key = *key;
    self->chain = cf_edr_chain_start();
    self->size = size;

    const size_t known = size < CF_EDR_PREAMBLE_SIZE ? (size_t)size : CF_EDR_PREAMBLE_SIZE;
    if (known && !io->read(io->context, 0, self->buffer, known))
        return CF_EDR_STORE_IO_FAILED;
    if (memcmp(self->buffer, cf_edr_preamble, known) != 0)
        return CF_EDR_STORE_FOREIGN;
    if (size <= CF_EDR_PREAMBLE_SIZE)
        return start_anew(self, header);

    cf_edr_walk walk = cf_edr_walk_start(&self->io, size, &self->key, self->buffer);
    cf_edr_block block;
    const cf_edr_finding finding = cf_edr_walk_next(&walk, &block);
    if (finding == CF_EDR_TORN)
        return start_anew(self, header);
    if (finding == CF_EDR_UNREADABLE)
        return CF_EDR_STORE_IO_FAILED;
    if (finding != CF_EDR_SOUND)
        return finding == CF_EDR_FORGED ? CF_EDR_STORE_OTHER_KEY : CF_EDR_STORE_FOREIGN;
    if (block.has_mac && !key->size)
        return CF_EDR_STORE_OTHER_KEY;
    if (!is_own_header(self, header, walk.chain.head))
        return CF_EDR_STORE_OTHER_HEADER;
    return resume(self, &walk);
}

void cf_edr_store_add_cycle(cf_edr_store *self, const cf_edr_cycle *cycle)
{
    self->cycle = cycle->number;
    add(self, cf_edr_encode_cycle(cycle, payload_of(self)));
}

void cf_edr_store_add_event(cf_edr_store *self, const cf_edr_event *event)
{
    add(self, cf_edr_encode_event(event, payload_of(self)));
}

void cf_edr_store_add_element(cf_edr_store *self, const cf_edr_element *element)
{
    add(self, cf_edr_encode_element(element, payload_of(self)));
}

void cf_edr_store_add_entry(cf_edr_store *self, const cf_edr_entry *entry)
{
    add(self, cf_edr_encode_entry(entry, payload_of(self)));
}

uint32_t cf_edr_store_new_id(const cf_edr_store *self)
{
    return self->chain.sequence;
}

bool cf_edr_store_commit(cf_edr_store *self)
{
    self->failed = self->failed || !self->io.sync(self->io.context);
    return !self->failed;
}

bool cf_edr_store_begin_cycle(cf_edr_store *self, uint32_t first_number)
{
    cf_edr_store_add_cycle(self,
                           &(cf_edr_cycle){.number = self->cycle ? self->cycle + 1 : first_number});
    return cf_edr_store_commit(self);
}

bool cf_edr_store_end_cycle(cf_edr_store *self)
{
    /* What the mark vouches for must be on the medium before the mark is. */
    cf_edr_store_commit(self);
    cf_edr_store_add_cycle(self, &(cf_edr_cycle){.number = self->cycle, .closed = true});
    return cf_edr_store_commit(self);
}
