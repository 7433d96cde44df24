/* The range of a term's value, from those of its arguments. */
#include "verify/smt/term.h"

typedef struct {
    uint64_t low, high, stride;
} range;

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static uint64_t gcd(uint64_t a, uint64_t b)
{
    return b ? gcd(b, a % b) : a;
}

static uint64_t fill_below(uint64_t value)
{
    return value ? UINT64_MAX >> __builtin_clzll(value) : 0;
}

/* Where the sum or product may wrap, only the powers of two in its stride survive. */
static range wrapped(uint64_t low, uint64_t stride, uint64_t all)
{
    const uint64_t power = stride & (0 - stride) & all;
    return power ? (range){low & (power - 1), all, power} : (range){0, all, 1};
}

static range sum(term a, term b, uint64_t all)
{
    const uint64_t stride = gcd(a->stride, b->stride);
    if (a->high <= all - b->high)
        return (range){a->low + b->low, a->high + b->high, stride};
    if (is_constant(b) && a->low > all - b->value)
        return (range){(a->low + b->value) & all, (a->high + b->value) & all, stride};
    return wrapped(a->low + b->low, stride, all);
}

static range multiple(term a, uint64_t factor, uint64_t all)
{
    if (factor && a->high <= all / factor)
        return (range){a->low * factor, a->high * factor, a->stride * factor};
    return wrapped(a->low * factor, a->stride * factor, all);
}

static range either(term a, term b)
{
    const uint64_t low = smaller(a->low, b->low), gap = larger(a->low, b->low) - low;
    return (range){low, larger(a->high, b->high), gcd(gcd(a->stride, b->stride), gap)};
}

static range of_binary(term_op op, term a, term b, uint64_t all)
{
    const range any = {0, all, 1};
    const bool short_shift = is_constant(b) && b->value < a->width;
    switch (op) {
    case OP_AND:
        return (range){0, smaller(a->high, b->high), 1};
    case OP_OR:
        return (range){larger(a->low, b->low), fill_below(a->high | b->high), 1};
    case OP_XOR:
        return (range){0, fill_below(a->high | b->high), 1};
    case OP_ADD:
        return sum(a, b, all);
    case OP_SUB:
        return a->low >= b->high ? (range){a->low - b->high, a->high - b->low, 1} : any;
    case OP_MUL:
        if (is_constant(b))
            return multiple(a, b->value, all);
        return a->high <= all / b->high ? (range){a->low * b->low, a->high * b->high, 1} : any;
    case OP_MIN:
        return (range){smaller(a->low, b->low), smaller(a->high, b->high), 1};
    case OP_UDIV:
        return b->low ? (range){a->low / b->high, a->high / b->low, 1} : any;
    case OP_UREM:
        return (range){0, b->low ? smaller(a->high, b->high - 1) : a->high, 1};
    case OP_SHL:
        return short_shift ? multiple(a, (uint64_t)1 << b->value, all) : any;
    case OP_LSHR:
        return short_shift ? (range){a->low >> b->value, a->high >> b->value, 1}
                           : (range){0, a->high, 1};
    case OP_EQ:
        return (range){0, a->low <= b->high && b->low <= a->high, 1};
    case OP_ULT:
        return (range){(a->high < b->low), (a->low < b->high), 1};
    default:
        return any;
    }
}

static range of_node(term self)
{
    const uint64_t all = width_mask(self->width);
    const term a = self->args[0];
    if (self->op == OP_CONSTANT)
        return (range){self->value, self->value, 0};
    if (self->op == OP_ITE)
        return either(self->args[1], self->args[2]);
    if (self->op == OP_ZEXT)
        return (range){a->low, a->high, a->stride};
    if (self->op == OP_EXTRACT && a->high >> self->value <= all)
        return (range){a->low >> self->value, a->high >> self->value, self->value ? 1 : a->stride};
    return self->op >= OP_AND ? of_binary(self->op, a, self->args[1], all) : (range){0, all, 1};
}

void term_set_range(struct term_node *self)
{
    const range found = of_node(self);
    self->low = found.low;
    self->high = found.high;
    self->stride = found.stride;
}
