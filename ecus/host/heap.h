/* An ECU's own heap, in its home. Whatever the ECU does to its blocks, this touches nothing else.
 */
#ifndef CF_ECUS_HOST_HEAP_H
#define CF_ECUS_HOST_HEAP_H

#include "ecus/host/region.h"

enum { CF_ECU_HEAP_CLASSES = 32 };

/* Start it as {.home = ...}. */
typedef struct {
    uintptr_t home;
    cf_region region;
    size_t used, opened;
    uint32_t first_free[CF_ECU_HEAP_CLASSES]; /* by the power of two of their room; 0 for none */
    const char *fault;                        /* once the ECU is found to have misused it */
} cf_ecu_heap;

/* Zeroed memory, or NULL. `alignment` is a power of two. */
void *cf_ecu_heap_take(cf_ecu_heap *self, size_t size, size_t alignment);
/* As realloc does, for a block that is not NULL. What it adds is zeros. */
void *cf_ecu_heap_resize(cf_ecu_heap *self, void *memory, size_t size);
void cf_ecu_heap_give_back(cf_ecu_heap *self, void *memory);
void cf_ecu_heap_free(cf_ecu_heap *self);

#endif
