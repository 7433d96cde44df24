#include "base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

struct cf_arena_block {
    struct cf_arena_block *older;
    size_t used, capacity; /* in units of max_align_t */
    max_align_t units[];
};

/* Under ASan each allocation is its own block, so that overruns are seen. */
#ifdef __SANITIZE_ADDRESS__
enum { BLOCK_UNITS = 1 };
#else
enum { BLOCK_UNITS = 1024 };
#endif

/* Output files get their names only once whole, so ending here leaves none half-written. */
static _Noreturn void out_of_memory(void)
{
    fputs("canflow: error: out of memory; free some, or raise the limit\n", stderr);
    _Exit(CF_ENVIRONMENT);
}

static size_t product(size_t count, size_t size)
{
    if (size && count > SIZE_MAX / 4 / size)
        out_of_memory();
    return count * size;
}

void *cf_alloc(size_t count, size_t size)
{
    const size_t bytes = product(count, size);
    void *memory = calloc(1, bytes ? bytes : 1);
    if (!memory)
        out_of_memory();
    return memory;
}

void *cf_reserve(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (items && needed <= *capacity)
        return items;
    const size_t grown = needed > 2 * *capacity + 4 ? needed : 2 * *capacity + 4;
    char *moved = realloc(items, product(grown, size) + 1);
    if (!moved)
        out_of_memory();
    memset(moved + *capacity * size, 0, (grown - *capacity) * size);
    *capacity = grown;
    return moved;
}

void *cf_arena_alloc(cf_arena *self, size_t count, size_t size)
{
    const size_t units = (product(count, size) + sizeof(max_align_t) - 1) / sizeof(max_align_t);
    struct cf_arena_block *block = self->newest;
    if (!block || block->capacity - block->used < units) {
        const size_t capacity = units > BLOCK_UNITS ? units : BLOCK_UNITS;
        block = cf_alloc(1, sizeof *block + capacity * sizeof(max_align_t));
        block->older = self->newest;
        block->capacity = capacity;
        self->newest = block;
    }
    block->used += units;
    return block->units + block->used - units;
}

void *cf_arena_copy(cf_arena *self, const void *bytes, size_t size)
{
    void *copy = cf_arena_alloc(self, size + 1, 1);
    if (size)
        memcpy(copy, bytes, size);
    return copy;
}

char *cf_arena_printf(cf_arena *self, const char *format, ...)
{
    cf_text text = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(&text, format, arguments);
    va_end(arguments);
    char *copy = cf_arena_copy(self, text.bytes, text.length);
    cf_text_free(&text);
    return copy;
}

char *cf_arena_printable(cf_arena *self, const char *text)
{
    cf_text printable = {0};
    cf_text_add_printable(&printable, text);
    char *copy = cf_arena_copy(self, printable.bytes, printable.length);
    cf_text_free(&printable);
    return copy;
}

void cf_arena_free(cf_arena *self)
{
    while (self->newest) {
        struct cf_arena_block *older = self->newest->older;
        free(self->newest);
        self->newest = older;
    }
}
