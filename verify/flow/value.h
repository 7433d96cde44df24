/* What a register or some bytes may hold, and the inputs that it depends on. Equal values are one
 * pointer. */
#ifndef CF_VERIFY_FLOW_VALUE_H
#define CF_VERIFY_FLOW_VALUE_H

#include "verify/flow/pool.h"
#include "verify/flow/range.h"

/* The addresses of an object, plus some offsets. The last three are only a guess at what the code
 * means to reach from there, and so at what a guard should let through. */
typedef struct {
    range offsets;
    uint32_t object;
    uint32_t start, end; /* the array in a struct, or else the whole object */
    uint32_t length;     /* of that array, where several lie between those two */
} target;

/* One of its numbers, or one of its targets' addresses. So beside any number at all, targets too
 * are only a guess. */
typedef const struct value_node {
    range numbers;
    inputs inputs;
    uint32_t bits;
    uint32_t count; /* of its targets, which are in order and whose arrays do not overlap */
    uint16_t has_numbers;
    uint16_t is_bytes; /* it is no scalar: cells take the targets' place, as memory.h says */
    target targets[];
} * value;

/* How an ascent is cut short. */
typedef struct {
    const uint64_t *limits; /* at which a number may stop growing */
    size_t count;
} widening;

value value_keep(const struct value_node *node, size_t size);
value value_by_number(uint32_t number);
uint32_t value_number(value self);

value value_of(range numbers, unsigned bits, inputs from);
value value_constant(uint64_t number, unsigned bits);
value value_any(unsigned bits, inputs from);
/* `numbers` may be NULL. Puts the targets in order. */
value value_make(const range *numbers, target *targets, size_t count, unsigned bits, inputs from);

/* All below are for scalars. */
bool value_is_wild(value self);
bool value_is_number(value self, uint64_t *number);
/* All that it may be as a number. */
range value_range(value self);
value value_with(value self, inputs from);
/* The same in every run that comes here, and so a function of no input. */
value value_settle(value self);
/* Objects from this number on stand for many blocks each. */
enum { FIRST_POOL = 0xF000, MAX_OBJECTS = 0x10000 };

/* `wider` may be NULL. */
value value_join(value a, value b, const widening *wider);
value value_apply(range_op op, value a, value b);
value value_resize(value self, unsigned bits, bool is_signed);
/* `size` of its bytes. */
value value_slice(value self, size_t offset, size_t size);
/* The number whose lower bytes are `low`. */
value value_concatenate(value low, value high);

#endif
