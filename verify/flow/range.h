/* Sets of integers of 1 to 64 bits: an arc of the numbers' circle, so that neither a sign nor
 * wrapping is a special case. Every result holds at least all that the operation can give. */
#ifndef CF_VERIFY_FLOW_RANGE_H
#define CF_VERIFY_FLOW_RANGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* low + k * step, for each k * step up to `span`, unless bit k of `holes` is set. */
typedef struct {
    uint64_t low, span;
    uint64_t step;  /* 0 for one number */
    uint64_t holes; /* 0 unless it has at most 64 places */
} range;

typedef enum {
    RANGE_ADD,
    RANGE_SUB,
    RANGE_MUL,
    RANGE_AND,
    RANGE_OR,
    RANGE_XOR,
    RANGE_SHL, /* from here on, the second operand must be one for which it is defined */
    RANGE_LSHR,
    RANGE_ASHR,
    RANGE_UDIV,
    RANGE_UREM,
    RANGE_SDIV,
    RANGE_SREM,
} range_op;

typedef enum { IS_EQUAL, IS_UNEQUAL, IS_BELOW, IS_AT_MOST, IS_ABOVE, IS_AT_LEAST } relation;

static inline uint64_t all_ones(unsigned bits)
{
    return bits >= 64 ? UINT64_MAX : ((uint64_t)1 << bits) - 1;
}

static inline uint64_t sign_bit(unsigned bits)
{
    return all_ones(bits) / 2 + 1;
}

static inline range range_of(uint64_t number)
{
    return (range){.low = number};
}

range range_between(uint64_t least, uint64_t most);
range range_any(unsigned bits);
bool range_equals(range a, range b);
bool range_has(range self, uint64_t number, unsigned bits);
/* Of its members, as unsigned numbers. */
uint64_t range_least(range self, unsigned bits);
uint64_t range_most(range self, unsigned bits);
/* Lists its members. 0 if it has more than `room` places. */
size_t range_list(range self, unsigned bits, uint64_t *members, size_t room);

range range_join(range a, range b, unsigned bits);
/* `grown` holds `old`. Takes each end that has moved on to a limit, or to the end of a type. */
range range_widen(range old, range grown, unsigned bits, const uint64_t *limits, size_t count);
/* These two keep part of it, and are false if that is nothing. The arc may pass the wrap. */
bool range_clip(range *self, uint64_t first, uint64_t last, unsigned bits);
bool range_assume(range *self, relation holds, bool is_signed, range other, unsigned bits);

range range_apply(range_op op, range a, range b, unsigned bits);
/* Cuts, or extends with zeros or the sign. */
range range_resize(range self, unsigned from, unsigned to, bool is_signed);

#endif
