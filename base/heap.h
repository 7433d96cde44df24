/* A binary min-heap, inline because the simulator spends its time here. */
#ifndef CF_BASE_HEAP_H
#define CF_BASE_HEAP_H

#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

/* Ordered by `key`, then by `tie`, which also says what the entry stands for. */
typedef struct {
    uint64_t key, tie;
} cf_heap_entry;

/* Start it as {0}; free `entries`. entries[0] is the least. */
typedef struct {
    cf_heap_entry *entries;
    size_t count, capacity;
} cf_heap;

static inline bool cf_heap_precedes(cf_heap_entry a, cf_heap_entry b)
{
    /* The borrow from comparing the ties decides between equal keys, without a branch.
     * No key is UINT64_MAX. */
    return a.key < b.key + (a.tie < b.tie);
}

/* Replaces entries[at] with one that does not come after it. */
static inline void cf_heap_lower(cf_heap *self, size_t at, cf_heap_entry entry)
{
    for (; at && cf_heap_precedes(entry, self->entries[(at - 1) / 2]); at = (at - 1) / 2)
        self->entries[at] = self->entries[(at - 1) / 2];
    self->entries[at] = entry;
}

static inline void cf_heap_push(cf_heap *self, cf_heap_entry entry)
{
    if (self->count == self->capacity)
        CF_RESERVE(self->entries, self->capacity, self->count + 1);
    cf_heap_lower(self, self->count++, entry);
}

static inline void cf_heap_replace_least(cf_heap *self, cf_heap_entry entry)
{
    cf_heap_entry *entries = self->entries;
    const size_t count = self->count;
    size_t at = 0;
    for (size_t child = 1; child < count; child = 2 * at + 1) {
        child += child + 1 < count && cf_heap_precedes(entries[child + 1], entries[child]);
        if (!cf_heap_precedes(entries[child], entry))
            break;
        entries[at] = entries[child];
        at = child;
    }
    entries[at] = entry;
}

static inline cf_heap_entry cf_heap_pop(cf_heap *self)
{
    const cf_heap_entry least = self->entries[0];
    if (--self->count)
        cf_heap_replace_least(self, self->entries[self->count]);
    return least;
}

#endif
