#include "base/index.h"

#include <stdlib.h>

#include "base/memory.h"

void cf_index_put(cf_index *self, uint64_t key, void *value)
{
    if (4 * self->count >= self->capacity) {
        cf_index grown = {.count = self->count,
                          .capacity = self->capacity ? 2 * self->capacity : 64};
        grown.slots = cf_alloc(grown.capacity, sizeof *grown.slots);
        for (size_t i = 0; i < self->capacity; i++)
            if (self->slots[i].value)
                *cf_index_probe(&grown, self->slots[i].key) = self->slots[i];
        free(self->slots);
        *self = grown;
    }
    cf_index_slot *slot = cf_index_probe(self, key);
    self->count += !slot->value;
    *slot = (cf_index_slot){key, value};
}
