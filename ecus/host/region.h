/* Where an ECU's memory lies. Each has a home, a stretch of addresses that nothing else uses, and
 * homes are so far apart that no 32-bit index leads from one to another, or to canflow's own data.
 * The addresses are the same in every run. Where the system will not give them, as on a 32-bit
 * machine or under valgrind, the memory lies anywhere, between pages that fault. */
#ifndef CF_ECUS_HOST_REGION_H
#define CF_ECUS_HOST_REGION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The home of the ECU at `place` among `count` that have code. Its library begins there. */
uintptr_t cf_region_home(size_t place, size_t count);

typedef enum {
    CF_REGION_STACKS,
    CF_REGION_HANDLE,
    CF_REGION_FRAME,
    CF_REGION_FIELDS,
    CF_REGION_HEAP
} cf_region_kind;

typedef struct {
    char *start; /* NULL if it is not reserved */
    size_t size;
} cf_region;

/* Reserves whole pages, all of which fault until they are opened. */
bool cf_region_reserve(cf_region *self, uintptr_t home, cf_region_kind kind, size_t size);
/* Opens the pages that hold these bytes. They start as zeros. */
bool cf_region_open(const cf_region *self, size_t offset, size_t size);
void cf_region_free(cf_region *self);

size_t cf_region_round_up(size_t size);

#endif
