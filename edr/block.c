#include "edr/block.h"

#include <mbedtls/md.h>
#include <string.h>

/* Offsets in a block's front. */
enum { TYPE = 4, HAS_MAC = 5, LENGTH = 8, SEQUENCE = 12, LABEL = 16, PREVIOUS = 24, CHECK = 56 };
enum { VERSION = 12, MAX_CAREFUL_SEARCHES = 64 };

static const uint8_t mark[TYPE] = {0xED, 'b', 'l', 'k'};

const uint8_t cf_edr_preamble[] = {'c', 'a', 'n', 'f', 'l', 'o',          'w',
                                   '-', 'e', 'd', 'r', 0,   CF_EDR_FORMAT};

void cf_edr_put_number(uint8_t *bytes, size_t size, uint64_t value)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
}

uint64_t cf_edr_get_number(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

int64_t cf_edr_preamble_format(const uint8_t *bytes)
{
    if (memcmp(bytes, cf_edr_preamble, VERSION) != 0)
        return -1;
    return (int64_t)cf_edr_get_number(bytes + VERSION, 4);
}

static cf_edr_hash hash(const uint8_t *bytes, size_t size)
{
    cf_edr_hash result = {{0}};
    mbedtls_md(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), bytes, size, result.bytes);
    return result;
}

static bool make_mac(const cf_edr_key *key, const uint8_t *bytes, size_t size, uint8_t *mac)
{
    return mbedtls_md_hmac(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), key->bytes, key->size,
                           bytes, size, mac) == 0;
}

/* Whether the MAC after `size` bytes is theirs. The time does not tell where it differs. */
static bool mac_is_right(const cf_edr_key *key, const uint8_t *bytes, size_t size)
{
    uint8_t mac[CF_EDR_HASH_SIZE];
    if (!make_mac(key, bytes, size, mac))
        return false;
    unsigned difference = 0;
    for (size_t i = 0; i < sizeof mac; i++)
        difference |= mac[i] ^ bytes[size + i];
    return difference == 0;
}

cf_edr_chain cf_edr_chain_start(void)
{
    return (cf_edr_chain){.head = hash(cf_edr_preamble, CF_EDR_PREAMBLE_SIZE)};
}

size_t cf_edr_chain_seal(cf_edr_chain *self, const cf_edr_key *key, const cf_edr_block *block,
                         uint8_t *buffer)
{
    memset(buffer, 0, CF_EDR_FRONT_SIZE);
    memcpy(buffer, mark, sizeof mark);
    buffer[TYPE] = block->type;
    buffer[HAS_MAC] = key->size != 0;
    cf_edr_put_number(buffer + LENGTH, 4, block->payload_size);
    cf_edr_put_number(buffer + SEQUENCE, 4, self->sequence);
    cf_edr_put_number(buffer + LABEL, 8, block->label);
    memcpy(buffer + PREVIOUS, self->head.bytes, CF_EDR_HASH_SIZE);
    const cf_edr_hash check = hash(buffer, CHECK);
    memcpy(buffer + CHECK, check.bytes, CF_EDR_FRONT_SIZE - CHECK);

    /* The hash covers the MAC, so that a reader without the key checks every byte too. */
    size_t size = CF_EDR_FRONT_SIZE + block->payload_size;
    if (key->size) {
        if (!make_mac(key, buffer, size, buffer + size))
            return 0;
        size += CF_EDR_HASH_SIZE;
    }
    *self = (cf_edr_chain){self->sequence + 1, hash(buffer, size)};
    memcpy(buffer + size, self->head.bytes, CF_EDR_HASH_SIZE);
    return size + CF_EDR_HASH_SIZE;
}

cf_edr_walk cf_edr_walk_start(const cf_edr_io *io, uint64_t size, const cf_edr_key *key,
                              uint8_t *buffer)
{
    return (cf_edr_walk){.io = io,
                         .key = key,
                         .buffer = buffer,
                         .size = size,
                         .end = CF_EDR_PREAMBLE_SIZE,
                         .chain = cf_edr_chain_start()};
}

/* A front has a check of its own, or a changed length could pass for a torn write. */
static bool is_front(const uint8_t *bytes)
{
    if (memcmp(bytes, mark, sizeof mark) != 0 ||
        cf_edr_get_number(bytes + LENGTH, 4) > CF_EDR_MAX_PAYLOAD)
        return false;
    const cf_edr_hash check = hash(bytes, CHECK);
    return memcmp(check.bytes, bytes + CHECK, CF_EDR_FRONT_SIZE - CHECK) == 0;
}

static bool load(cf_edr_walk *self, uint64_t offset, size_t size)
{
    return self->io->read(self->io->context, offset, self->buffer, size);
}

/* Ends the finding at the first front at or after `from`, or else with the medium. */
static cf_edr_finding skip_damage(cf_edr_walk *self, uint64_t from)
{
    enum { WINDOW = 512 };
    self->follows_damage = true;
    for (uint64_t at = from; at + CF_EDR_FRONT_SIZE <= self->size;) {
        const size_t size = self->size - at < WINDOW ? (size_t)(self->size - at) : WINDOW;
        if (!load(self, at, size))
            return CF_EDR_UNREADABLE;
        for (size_t i = 0; i + CF_EDR_FRONT_SIZE <= size; i++, at++) {
            if (is_front(self->buffer + i)) {
                self->end = at;
                return CF_EDR_DAMAGED;
            }
        }
    }
    self->end = self->size;
    return CF_EDR_DAMAGED;
}

/* Fewer bytes are left than a front takes. */
static cf_edr_finding judge_stub(cf_edr_walk *self, size_t size)
{
    self->end = self->size;
    if (!load(self, self->start, size))
        return CF_EDR_UNREADABLE;
    const size_t known = size < sizeof mark ? size : sizeof mark;
    return memcmp(self->buffer, mark, known) == 0 ? CF_EDR_TORN : CF_EDR_DAMAGED;
}

static cf_edr_finding judge_whole(cf_edr_walk *self, cf_edr_block *block, size_t size)
{
    if (!load(self, self->start, size))
        return CF_EDR_UNREADABLE;
    const uint8_t *bytes = self->buffer;
    const cf_edr_hash head = hash(bytes, size - CF_EDR_HASH_SIZE);
    if (memcmp(head.bytes, bytes + size - CF_EDR_HASH_SIZE, CF_EDR_HASH_SIZE) != 0) {
        /* If bytes were cut out, the next block starts inside this one. To look there every
         * time would let a file of nothing but fronts take quadratic time. */
        const bool looks_inside = self->bad_hashes++ < MAX_CAREFUL_SEARCHES;
        return skip_damage(self, self->start + (looks_inside ? CF_EDR_FRONT_SIZE : size));
    }
    self->end = self->start + size;
    if (self->key->size &&
        !(block->has_mac &&
          mac_is_right(self->key, bytes, CF_EDR_FRONT_SIZE + block->payload_size))) {
        self->follows_damage = true;
        return CF_EDR_FORGED;
    }
    const uint32_t sequence = (uint32_t)cf_edr_get_number(bytes + SEQUENCE, 4);
    const bool in_place = self->follows_damage ||
                          (sequence == self->chain.sequence &&
                           !memcmp(bytes + PREVIOUS, self->chain.head.bytes, CF_EDR_HASH_SIZE));
    self->chain = (cf_edr_chain){sequence + 1, head};
    self->follows_damage = false;
    block->payload = bytes + CF_EDR_FRONT_SIZE;
    return in_place ? CF_EDR_SOUND : CF_EDR_MISPLACED;
}

cf_edr_finding cf_edr_walk_next(cf_edr_walk *self, cf_edr_block *block)
{
    *block = (cf_edr_block){0};
    self->start = self->end;
    const uint64_t left = self->size - self->start;
    if (left < CF_EDR_FRONT_SIZE)
        return left ? judge_stub(self, (size_t)left) : CF_EDR_END;
    if (!load(self, self->start, CF_EDR_FRONT_SIZE))
        return CF_EDR_UNREADABLE;
    if (!is_front(self->buffer))
        return skip_damage(self, self->start + 1);

    block->type = self->buffer[TYPE];
    block->has_mac = self->buffer[HAS_MAC] != 0;
    block->label = cf_edr_get_number(self->buffer + LABEL, 8);
    block->payload_size = (size_t)cf_edr_get_number(self->buffer + LENGTH, 4);
    const size_t size = CF_EDR_FRONT_SIZE + block->payload_size + CF_EDR_HASH_SIZE +
                        (block->has_mac ? CF_EDR_HASH_SIZE : 0);
    if (size <= left)
        return judge_whole(self, block, size);

    /* A power cut leaves nothing after the torn block. */
    const cf_edr_finding finding = skip_damage(self, self->start + CF_EDR_FRONT_SIZE);
    return finding == CF_EDR_DAMAGED && self->end == self->size ? CF_EDR_TORN : finding;
}
