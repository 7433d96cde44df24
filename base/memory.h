/* Allocation. None of it returns NULL: without memory the program ends with status 4. */
#ifndef CF_BASE_MEMORY_H
#define CF_BASE_MEMORY_H

#include <stddef.h>

#include "base/diag.h"

#define CF_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Zeroed memory, for free(). */
void *cf_alloc(size_t count, size_t size) __attribute__((returns_nonnull));

/* Grows a heap array to hold at least `needed` items. New items are zeroed. */
void *cf_reserve(void *items, size_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));
#define CF_RESERVE(items, capacity, needed) \
    ((items) = cf_reserve((items), &(capacity), (needed), sizeof(__typeof__(*(items)))))

/* Owns many allocations that end together. Start it as {0}. */
typedef struct {
    struct cf_arena_block *newest;
} cf_arena;

void *cf_arena_alloc(cf_arena *self, size_t count, size_t size) __attribute__((returns_nonnull));
#define CF_ARENA_NEW(arena, type, count) ((type *)cf_arena_alloc((arena), (count), sizeof(type)))

/* A copy of `size` bytes with a NUL after them, so that it also serves for strings. */
void *cf_arena_copy(cf_arena *self, const void *bytes, size_t size)
    __attribute__((returns_nonnull));
char *cf_arena_printf(cf_arena *self, const char *format, ...) CF_PRINTF(2, 3)
    __attribute__((returns_nonnull));
/* A copy as cf_text_add_printable makes it. */
char *cf_arena_printable(cf_arena *self, const char *text) __attribute__((returns_nonnull));
void cf_arena_free(cf_arena *self);

#endif
