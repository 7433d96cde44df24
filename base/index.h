/* A hash table from numbers to pointers. */
#ifndef CF_BASE_INDEX_H
#define CF_BASE_INDEX_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t key;
    void *value;
} cf_index_slot;

/* Start it as {0}; free `slots`. */
typedef struct {
    cf_index_slot *slots;
    size_t count, capacity;
} cf_index;

static inline cf_index_slot *cf_index_probe(const cf_index *self, uint64_t key)
{
    size_t at = (size_t)(key * 0x9E3779B97F4A7C15U >> 32);
    for (;; at++) {
        cf_index_slot *slot = &self->slots[at & (self->capacity - 1)];
        if (!slot->value || slot->key == key)
            return slot;
    }
}

static inline void *cf_index_get(const cf_index *self, uint64_t key)
{
    return self->capacity ? cf_index_probe(self, key)->value : NULL;
}

/* `value` is not NULL. */
void cf_index_put(cf_index *self, uint64_t key, void *value);

#endif
