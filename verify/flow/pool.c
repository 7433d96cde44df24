#include "verify/flow/pool.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    uint64_t hash;
    uint32_t number, size;
} header;

static size_t bytes_kept;

static const header *header_of(const void *kept)
{
    return (const header *)kept - 1;
}

uint32_t pool_number(const void *kept)
{
    return header_of(kept)->number;
}

size_t pool_size(const void *kept)
{
    return header_of(kept)->size;
}

size_t pool_bytes(void)
{
    return bytes_kept;
}

static uint64_t hash_of(const char *bytes, size_t size)
{
    uint64_t hash = size;
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word;
        memcpy(&word, bytes + at, sizeof word);
        hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
        hash ^= hash >> 32;
    }
    return hash;
}

/* A slot holds a number plus 1. */
static uint32_t *find_slot(const pool *self, uint64_t hash, const void *bytes, size_t size)
{
    for (size_t at = hash;; at++) {
        uint32_t *slot = &self->table[at & (self->slots - 1)];
        const header *found = *slot ? header_of(self->kept.items[*slot - 1]) : NULL;
        if (!found ||
            (found->hash == hash && found->size == size && !memcmp(found + 1, bytes, size)))
            return slot;
    }
}

static void grow(pool *self)
{
    free(self->table);
    self->slots = self->slots ? self->slots * 4 : 1024;
    self->table = cf_alloc(self->slots, sizeof *self->table);
    for (size_t i = 0; i < self->kept.count; i++) {
        const header *at = header_of(self->kept.items[i]);
        *find_slot(self, at->hash, at + 1, at->size) = at->number + 1;
    }
}

const void *pool_add(pool *self, const void *bytes, size_t size)
{
    if (self->kept.count * 2 >= self->slots)
        grow(self);
    const uint64_t hash = hash_of(bytes, size);
    uint32_t *slot = find_slot(self, hash, bytes, size);
    if (!*slot) {
        header *added = cf_arena_alloc(&self->arena, sizeof *added + size, 1);
        *added = (header){hash, (uint32_t)self->kept.count, (uint32_t)size};
        memcpy(added + 1, bytes, size);
        LIST_ADD(self->kept, added + 1);
        *slot = added->number + 1;
        bytes_kept += 3 * sizeof *added + size;
    }
    return self->kept.items[*slot - 1];
}

/* Each is its bits, without words of zeros at the end. Its number is the pool's plus 1. */
static pool sets;

static inputs keep_set(uint64_t *words, size_t count)
{
    const inputs kept = pool_number(pool_add(&sets, words, count * 8)) + 1;
    free(words);
    return kept;
}

inputs inputs_of(size_t input)
{
    uint64_t *words = cf_alloc(input / 64 + 1, 8);
    words[input / 64] = (uint64_t)1 << input % 64;
    return keep_set(words, input / 64 + 1);
}

inputs inputs_join(inputs a, inputs b)
{
    static memo joins;
    if (a == b || !a || !b)
        return a ? a : b;
    struct memo_entry *known = memo_find(&joins, a, b);
    if (known->a == a && known->b == b)
        return known->result;
    const uint64_t *x = sets.kept.items[a - 1], *y = sets.kept.items[b - 1];
    const size_t x_count = pool_size(x) / 8, y_count = pool_size(y) / 8;
    const size_t count = x_count > y_count ? x_count : y_count;
    uint64_t *words = cf_alloc(count, 8);
    for (size_t i = 0; i < count; i++)
        words[i] = (i < x_count ? x[i] : 0) | (i < y_count ? y[i] : 0);
    *known = (struct memo_entry){a, b, keep_set(words, count)};
    return known->result;
}

size_t inputs_next(inputs self, size_t from)
{
    const uint64_t *words = self ? sets.kept.items[self - 1] : NULL;
    for (; words && from / 64 < pool_size(words) / 8; from += 64 - from % 64)
        if (words[from / 64] >> from % 64)
            return from + (size_t)__builtin_ctzll(words[from / 64] >> from % 64);
    return SIZE_MAX;
}
