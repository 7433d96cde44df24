/* Keeps one copy of each string of bytes, so that equal things are one pointer and one number.
 * They last until the program ends. */
#ifndef CF_VERIFY_FLOW_POOL_H
#define CF_VERIFY_FLOW_POOL_H

#include <stdbool.h>
#include <stdint.h>

#include "verify/job/list.h"

/* Start it as {0}. */
typedef struct {
    LIST(const void *) kept; /* by their numbers */
    uint32_t *table;
    size_t slots;
    cf_arena arena;
} pool;

/* `size` is a multiple of 8. */
const void *pool_add(pool *self, const void *bytes, size_t size);
uint32_t pool_number(const void *kept);
size_t pool_size(const void *kept);
/* Of all pools together. */
size_t pool_bytes(void);

/* Remembers recent results for two numbers that differ. Start it as {0}. */
typedef struct {
    struct memo_entry {
        uint32_t a, b, result;
    } entries[1 << 15];
} memo;

/* It is theirs if it has their numbers. Otherwise the caller may fill it. */
static inline struct memo_entry *memo_find(memo *self, uint32_t a, uint32_t b)
{
    return &self->entries[(a * 0x9E3779B1U + b * 0x85EBCA77U) >> 17];
}

/* A set of the inputs that something depends on. 0 is the empty one. */
typedef uint32_t inputs;

inputs inputs_of(size_t input);
inputs inputs_join(inputs a, inputs b);
/* The least member that is at least `from`, or SIZE_MAX. */
size_t inputs_next(inputs self, size_t from);

#define EACH_INPUT(input, set)          \
    size_t input = inputs_next(set, 0); \
    (input) != SIZE_MAX;                \
    (input) = inputs_next(set, (input) + 1)

#endif
