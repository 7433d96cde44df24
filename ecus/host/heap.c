#include "ecus/host/heap.h"

#include <string.h>

/* It lies before its block, where the ECU can overwrite it, so it is believed only if it checks. */
typedef struct {
    uint32_t size; /* in a free block, the offset of the next */
    uint16_t class, is_free;
    uint64_t check;
} header;

enum { LEAST_CLASS = 4, LEAST_HEAP = 1 << 20 };
#define MOST_HEAP ((size_t)(SIZE_MAX > UINT32_MAX ? UINT32_MAX : 1 << 26) & ~(size_t)0xFFFF)

static uint64_t check_of(const header *block, size_t offset)
{
    return ((uint64_t)block->size << 32 | (uint64_t)block->class << 16 | block->is_free) ^
           (offset + 1) * UINT64_C(0x9E3779B97F4A7C15);
}

static void *write_header(const cf_ecu_heap *self, size_t offset, header block)
{
    block.check = check_of(&block, offset);
    memcpy(self->region.start + offset - sizeof block, &block, sizeof block);
    return self->region.start + offset;
}

static bool read_header(const cf_ecu_heap *self, size_t offset, header *block)
{
    memcpy(block, self->region.start + offset - sizeof *block, sizeof *block);
    return block->check == check_of(block, offset);
}

static void *fail(cf_ecu_heap *self, const char *fault)
{
    self->fault = fault;
    return NULL;
}

/* Pages are opened only as they are needed, so that an overrun soon meets one that faults. */
static void *take_new(cf_ecu_heap *self, header block, size_t alignment)
{
    for (size_t most = MOST_HEAP; !self->region.start && most >= LEAST_HEAP; most /= 2)
        cf_region_reserve(&self->region, self->home, CF_REGION_HEAP, most);
    const uint64_t least = (uintptr_t)self->region.start + (uint64_t)self->used + sizeof block;
    const uint64_t offset = self->used + sizeof block + (-least & (alignment - 1));
    const uint64_t end = offset + (UINT64_C(1) << block.class);
    if (end > self->region.size)
        return NULL;
    const size_t dirty = self->opened > offset ? self->opened - (size_t)offset : 0;
    if (end > self->opened) {
        if (!cf_region_open(&self->region, self->opened, (size_t)end - self->opened))
            return NULL;
        self->opened = cf_region_round_up((size_t)end);
    }
    self->used = (size_t)end;
    return memset(write_header(self, (size_t)offset, block), 0,
                  block.size < dirty ? block.size : dirty);
}

void *cf_ecu_heap_take(cf_ecu_heap *self, size_t size, size_t alignment)
{
    if (size > MOST_HEAP / 2 || alignment > MOST_HEAP / 2)
        return NULL;
    header block = {.size = (uint32_t)size, .class = LEAST_CLASS}, spare;
    while ((size_t)1 << block.class < size)
        block.class ++;
    const size_t offset = self->first_free[block.class];
    if (!offset || (uintptr_t)(self->region.start + offset) & (alignment - 1))
        return take_new(self, block, alignment);
    if (!read_header(self, offset, &spare))
        return fail(self, "its heap was overwritten");
    self->first_free[block.class] = spare.size;
    return memset(write_header(self, offset, block), 0, size);
}

/* The offset of a block that is in use, or 0. */
static size_t find(cf_ecu_heap *self, const void *memory, header *block)
{
    const size_t offset = (uintptr_t)memory - (uintptr_t)self->region.start;
    if (offset < sizeof *block || offset >= self->used)
        fail(self, "it freed what it had not allocated");
    else if (!read_header(self, offset, block))
        fail(self, "it freed what is no block, or its heap was overwritten");
    else if (block->is_free)
        fail(self, "double free");
    else
        return offset;
    return 0;
}

void cf_ecu_heap_give_back(cf_ecu_heap *self, void *memory)
{
    header block;
    const size_t offset = find(self, memory, &block);
    if (!offset)
        return;
    write_header(self, offset, (header){self->first_free[block.class], block.class, true, 0});
    self->first_free[block.class] = (uint32_t)offset;
}

void *cf_ecu_heap_resize(cf_ecu_heap *self, void *memory, size_t size)
{
    header block;
    const size_t offset = find(self, memory, &block);
    if (!offset)
        return NULL;
    if (size <= (size_t)1 << block.class) {
        if (size > block.size)
            memset((char *)memory + block.size, 0, size - block.size);
        return write_header(self, offset, (header){.size = (uint32_t)size, .class = block.class});
    }
    void *moved = cf_ecu_heap_take(self, size, 1);
    if (moved) {
        memcpy(moved, memory, block.size);
        cf_ecu_heap_give_back(self, memory);
    }
    return moved;
}

void cf_ecu_heap_free(cf_ecu_heap *self)
{
    cf_region_free(&self->region);
}
