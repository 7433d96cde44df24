#include "verify/smt/guess.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum { TRIALS = 48, SMALL_TRIALS = 16, MAX_WORK = 400000 };

typedef union {
    uint64_t bits;
    uint32_t narrow_bits;
    double wide;
    float narrow;
} real;

static uint64_t scramble(uint64_t a, uint64_t b)
{
    uint64_t mixed = (a + 1) * 0x9E3779B97F4A7C15U ^ b;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return mixed ^ mixed >> 31;
}

static uint64_t from_real(double value, unsigned width)
{
    return width == 32 ? (real){.narrow = (float)value}.narrow_bits : (real){.wide = value}.bits;
}

static double to_real(guess *self, term of)
{
    const uint64_t bits = guess_value(self, of);
    return of->width == 32 ? (real){.narrow_bits = (uint32_t)bits}.narrow : (real){bits}.wide;
}

/* Small numbers come first, as they make the plainest examples. */
static uint64_t pick(const guess *self, term variable)
{
    const uint64_t chance = scramble(variable->id, self->trial), rest = chance >> 8;
    const unsigned size = self->trial < SMALL_TRIALS ? 0 : (unsigned)(chance % 4);
    const uint64_t whole = size == 0   ? rest % 4
                           : size == 1 ? rest % 1024
                           : size == 2 ? scramble(rest, 0)
                                       : UINT64_MAX;
    if (variable->variable->format == SHOW_REAL && variable->width >= 32)
        return from_real((double)(int32_t)whole, variable->width);
    return whole;
}

static uint64_t truncate_real(double value, unsigned width, bool is_signed)
{
    const double limit = (double)((uint64_t)1 << (width - 1)) * (is_signed ? 1 : 2);
    if (!(value > (is_signed ? -limit : -1) && value < limit))
        return 0;
    return is_signed ? (uint64_t)(int64_t)value : (uint64_t)value;
}

/* A float's sum, product or quotient is the same if taken as doubles and then rounded. */
static uint64_t apply_to_reals(guess *self, term node)
{
    const char *name = node->function;
    const term first = node->args[0];
    if (!strcmp(name, "from signed"))
        return from_real((double)sign_extend(guess_value(self, first), first->width), node->width);
    if (!strcmp(name, "from unsigned"))
        return from_real((double)guess_value(self, first), node->width);
    const double a = to_real(self, first), b = node->args[1] ? to_real(self, node->args[1]) : 0;
    if (!strcmp(name, "to signed") || !strcmp(name, "to unsigned"))
        return truncate_real(a, node->width, !strcmp(name, "to signed"));
    switch (name[0]) {
    case '<':
        return a < b;
    case '=':
        return a == b;
    case '+':
        return from_real(a + b, node->width);
    case '-':
        return from_real(a - b, node->width);
    case '*':
        return from_real(a * b, node->width);
    case '/':
        return from_real(a / b, node->width);
    case 'm':
        return from_real((a < b) == !strcmp(name, "minnum") ? a : b, node->width);
    default:
        return from_real(a, node->width);
    }
}

static uint64_t apply(guess *self, term node)
{
    static const char *const known[] = {
        "+",      "-",       "*",         "/",           "<",           "==",           "minnum",
        "maxnum", "to real", "to signed", "to unsigned", "from signed", "from unsigned"};
    for (size_t i = 0; i < CF_COUNT(known); i++)
        if (!strcmp(node->function, known[i]))
            return apply_to_reals(self, node);
    uint64_t any = (uint64_t)node->function[0];
    for (int i = 0; i < 3 && node->args[i]; i++)
        any = scramble(any, guess_value(self, node->args[i]));
    return any;
}

static uint64_t evaluate(guess *self, term node)
{
    if (node->op == OP_VARIABLE)
        return pick(self, node);
    if (node->op == OP_APPLY)
        return apply(self, node);
    const uint64_t a = guess_value(self, node->args[0]);
    switch (node->op) {
    case OP_NOT:
        return ~a;
    case OP_ITE:
        return guess_value(self, node->args[a ? 1 : 2]);
    case OP_EXTRACT:
        return a >> node->value;
    case OP_ZEXT:
        return a;
    case OP_SEXT:
        return (uint64_t)sign_extend(a, node->args[0]->width);
    default:
        if (node->op == OP_AND && a == 0)
            return 0;
        return term_fold(node->op, a, node->args[0]->width, guess_value(self, node->args[1]),
                         node->args[1]->width);
    }
}

uint64_t guess_value(guess *self, term of)
{
    if (is_constant(of))
        return of->value;
    CF_RESERVE(self->entries, self->capacity, (size_t)of->id + 1);
    if (self->entries[of->id].age != self->age) {
        const uint64_t value = evaluate(self, of) & width_mask(of->width);
        self->entries[of->id] = (struct guess_entry){value, self->age};
        self->work++;
    }
    return self->entries[of->id].value;
}

bool guess_find(guess *self, term question)
{
    self->work = 0;
    for (self->trial = 0; self->trial < TRIALS; self->trial++) {
        self->age++;
        if (guess_value(self, question))
            return true;
        if (self->work > MAX_WORK && self->trial < TRIALS - 3)
            self->trial = TRIALS - 3;
    }
    return false;
}

void guess_free(guess *self)
{
    free(self->entries);
}
