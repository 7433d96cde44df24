#include "verify/flow/range.h"

enum { MAX_PLACES = 64, FEW = 4 };

static uint64_t gcd(uint64_t a, uint64_t b)
{
    while (b) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static uint64_t lesser(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static range arc(uint64_t low, uint64_t span, uint64_t step, unsigned bits)
{
    return (range){low & all_ones(bits), span, span ? step : 0, 0};
}

/* Round the whole circle, only the power of two in a step lasts. */
static range circle(uint64_t member, uint64_t step, unsigned bits)
{
    const uint64_t power = step & -step & all_ones(bits);
    return power ? arc(member % power, all_ones(bits) - (power - 1), power, bits)
                 : arc(member, 0, 0, bits);
}

range range_between(uint64_t least, uint64_t most)
{
    return arc(least, most - least, 1, 64);
}

range range_any(unsigned bits)
{
    return range_between(0, all_ones(bits));
}

bool range_equals(range a, range b)
{
    return a.low == b.low && a.span == b.span && a.step == b.step && a.holes == b.holes;
}

bool range_has(range self, uint64_t number, unsigned bits)
{
    const uint64_t distance = (number - self.low) & all_ones(bits);
    if (!self.span || distance > self.span)
        return distance == 0;
    return distance % self.step == 0 && !(self.holes && self.holes >> distance / self.step & 1);
}

/* One that does not pass from the greatest number to 0. */
static range straighten(range self, unsigned bits)
{
    return self.span <= all_ones(bits) - self.low ? self : circle(self.low, self.step, bits);
}

uint64_t range_least(range self, unsigned bits)
{
    return straighten(self, bits).low;
}

uint64_t range_most(range self, unsigned bits)
{
    self = straighten(self, bits);
    return self.low + self.span;
}

size_t range_list(range self, unsigned bits, uint64_t *members, size_t room)
{
    const uint64_t last = self.span ? self.span / self.step : 0;
    if (self.holes ? last - (uint64_t)__builtin_popcountll(self.holes) >= room : last >= room)
        return 0;
    size_t count = 0;
    for (uint64_t k = 0; k <= last; k++)
        if (!(self.holes && self.holes >> k & 1))
            members[count++] = (self.low + k * self.step) & all_ones(bits);
    return count;
}

static range turn(range self, uint64_t by, unsigned bits)
{
    self.low = (self.low + by) & all_ones(bits);
    return self;
}

/* The arc that begins as `a` does and holds `b`, if that needs less than the circle. */
static bool cover(range a, range b, unsigned bits, range *both)
{
    const uint64_t distance = (b.low - a.low) & all_ones(bits), end = distance + b.span;
    *both = arc(a.low, end > a.span ? end : a.span, gcd(gcd(a.step, b.step), distance), bits);
    return b.span <= all_ones(bits) - distance;
}

range range_join(range a, range b, unsigned bits)
{
    range both, other;
    const bool fits = cover(a, b, bits, &both), other_fits = cover(b, a, bits, &other);
    if (!fits && !other_fits)
        return circle(a.low, gcd(gcd(a.step, b.step), b.low - a.low), bits);
    if (!fits || (other_fits && other.span < both.span))
        both = other;
    if (both.span && both.span / both.step < MAX_PLACES)
        for (uint64_t k = 1; k < both.span / both.step; k++) {
            const uint64_t place = both.low + k * both.step;
            both.holes |= (uint64_t)(!range_has(a, place, bits) && !range_has(b, place, bits)) << k;
        }
    return both;
}

/* How far the first limit is from `end`, going up or down. */
static uint64_t reach(uint64_t end, bool up, unsigned bits, const uint64_t *limits, size_t count)
{
    const uint64_t ends[] = {up ? all_ones(bits) : 0, sign_bit(bits) - up};
    uint64_t nearest = UINT64_MAX;
    for (size_t i = 0; i < count + 2; i++) {
        const uint64_t limit = i < count ? limits[i] : ends[i - count];
        nearest = lesser(nearest, (up ? limit - end : end - limit) & all_ones(bits));
    }
    return nearest;
}

range range_widen(range old, range grown, unsigned bits, const uint64_t *limits, size_t count)
{
    if (range_equals(old, grown) || !grown.span)
        return grown;
    const uint64_t end = grown.low + grown.span, room = all_ones(bits) - grown.span;
    const bool has_risen = (end - old.low - old.span) & all_ones(bits);
    uint64_t up = has_risen ? reach(end, true, bits, limits, count) : 0;
    uint64_t down = grown.low != old.low ? reach(grown.low, false, bits, NULL, 0) : 0;
    up -= up % grown.step;
    down -= down % grown.step;
    if (up > room || down > room - up)
        return circle(grown.low, grown.step, bits);
    return arc(grown.low - down, grown.span + up + down, grown.step, bits);
}

/* The members from `first` to `last` past its beginning. */
static bool slice(range self, uint64_t first, uint64_t last, unsigned bits, range *part)
{
    if (first > self.span)
        return false;
    const uint64_t step = self.span ? self.step : 1;
    uint64_t from = first / step + (first % step != 0), to = lesser(last, self.span) / step;
    while (self.holes && from <= to && self.holes >> from & 1)
        from++;
    while (self.holes && from < to && self.holes >> to & 1)
        to--;
    if (from > to)
        return false;
    *part = arc(self.low + from * step, (to - from) * step, step, bits);
    part->holes = self.holes ? self.holes >> from & all_ones((unsigned)(to - from)) : 0;
    return true;
}

bool range_clip(range *self, uint64_t first, uint64_t last, unsigned bits)
{
    const uint64_t from = (first - self->low) & all_ones(bits);
    const uint64_t to = (last - self->low) & all_ones(bits);
    if (from <= to)
        return slice(*self, from, to, bits, self);
    range front, back;
    const bool has_front = slice(*self, 0, to, bits, &front);
    const bool has_back = slice(*self, from, UINT64_MAX, bits, &back);
    if (has_front && has_back) {
        const range both = range_join(front, back, bits);
        *self = both.span <= self->span ? both : *self;
    } else if (has_front || has_back) {
        *self = has_front ? front : back;
    }
    return has_front || has_back;
}

bool range_assume(range *self, relation holds, bool is_signed, range other, unsigned bits)
{
    if (holds == IS_EQUAL)
        return (other.span || range_has(*self, other.low, bits)) &&
               range_clip(self, other.low, other.low + other.span, bits) &&
               (self->span || range_has(other, self->low, bits));
    if (holds == IS_UNEQUAL)
        return other.span || range_clip(self, other.low + 1, other.low - 1, bits);
    const uint64_t origin = is_signed ? sign_bit(bits) : 0, top = all_ones(bits);
    const uint64_t least = range_least(turn(other, origin, bits), bits);
    const uint64_t most = range_most(turn(other, origin, bits), bits);
    const bool is_strict = holds == IS_BELOW || holds == IS_ABOVE;
    if (holds == IS_BELOW || holds == IS_AT_MOST)
        return most >= is_strict && range_clip(self, origin, origin + most - is_strict, bits);
    return least <= top - is_strict &&
           range_clip(self, origin + least + is_strict, origin + top, bits);
}

range range_resize(range self, unsigned from, unsigned to, bool is_signed)
{
    if (to <= from)
        return self.span <= all_ones(to) ? turn(self, 0, to) : circle(self.low, self.step, to);
    const uint64_t origin = is_signed ? sign_bit(from) : 0;
    return turn(straighten(turn(self, origin, from), from), -origin, to);
}

static range add(range a, range b, unsigned bits)
{
    if (!a.span || !b.span)
        return a.span ? turn(a, b.low, bits) : turn(b, a.low, bits);
    return b.span <= all_ones(bits) - a.span
               ? arc(a.low + b.low, a.span + b.span, gcd(a.step, b.step), bits)
               : circle(a.low + b.low, gcd(a.step, b.step), bits);
}

static range negate(range self, unsigned bits)
{
    return arc(-(self.low + self.span), self.span, self.step, bits);
}

static range scale(range self, uint64_t by, unsigned bits)
{
    if (by > sign_bit(bits))
        return scale(negate(self, bits), -by & all_ones(bits), bits);
    if (by && self.span > all_ones(bits) / by)
        return circle(self.low * by, self.step * by, bits);
    return (range){self.low * by & all_ones(bits), self.span * by, self.step * by,
                   by ? self.holes : 0};
}

static range multiply(range a, range b, unsigned bits)
{
    if (!a.span || !b.span)
        return a.span ? scale(a, b.low, bits) : scale(b, a.low, bits);
    uint64_t most;
    if (__builtin_mul_overflow(range_most(a, bits), range_most(b, bits), &most) ||
        most > all_ones(bits))
        return range_any(bits);
    return range_between(range_least(a, bits) * range_least(b, bits), most);
}

static int64_t as_signed(uint64_t number, unsigned bits)
{
    return (int64_t)((number ^ sign_bit(bits)) - sign_bit(bits));
}

/* An undefined case gives any number at all: it does not arise. */
static uint64_t fold(range_op op, uint64_t a, uint64_t b, unsigned bits)
{
    const int64_t x = as_signed(a, bits), y = as_signed(b, bits);
    switch (op) {
    case RANGE_ADD:
        return a + b;
    case RANGE_SUB:
        return a - b;
    case RANGE_MUL:
        return a * b;
    case RANGE_AND:
        return a & b;
    case RANGE_OR:
        return a | b;
    case RANGE_XOR:
        return a ^ b;
    case RANGE_SHL:
        return a << b % 64;
    case RANGE_LSHR:
        return a >> b % 64;
    case RANGE_ASHR:
        return x < 0 ? ~(~(uint64_t)x >> b % 64) : a >> b % 64;
    case RANGE_UDIV:
        return b ? a / b : 0;
    case RANGE_UREM:
        return b ? a % b : 0;
    case RANGE_SDIV:
        return y == -1 || !y ? -a : (uint64_t)(x / y);
    case RANGE_SREM:
        return y == -1 || !y ? 0 : (uint64_t)(x % y);
    }
    return 0;
}

/* All bits up to its highest. */
static uint64_t smear(uint64_t number)
{
    return number ? UINT64_MAX >> __builtin_clzll(number) : 0;
}

static range mask(range a, range b, unsigned bits)
{
    const uint64_t most = lesser(range_most(a, bits), range_most(b, bits));
    if (!a.span && b.span)
        return mask(b, a, bits);
    if (b.span || !b.low)
        return range_between(0, most);
    const uint64_t possible = smear(range_most(a, bits)), kept = b.low & possible;
    if (kept == possible)
        return a;
    const uint64_t step = kept & -kept, top = lesser(most, kept);
    return kept ? arc(0, top - top % step, step, bits) : range_of(0);
}

/* For operands that are taken as unsigned. */
static range bound(range_op op, range a, range b, unsigned bits)
{
    const uint64_t least = range_least(a, bits), most = range_most(a, bits);
    const uint64_t b_least = range_least(b, bits), b_most = range_most(b, bits);
    const uint64_t shortest = lesser(b_least, bits - 1), longest = lesser(b_most, bits - 1);
    switch (op) {
    case RANGE_OR:
        return range_between(least > b_least ? least : b_least, smear(most | b_most));
    case RANGE_XOR:
        return range_between(0, smear(most | b_most));
    case RANGE_SHL:
        return multiply(a, range_between((uint64_t)1 << shortest, (uint64_t)1 << longest), bits);
    case RANGE_LSHR:
    case RANGE_ASHR:
        return range_between(least >> longest, most >> shortest);
    case RANGE_UDIV:
    case RANGE_SDIV:
        return range_between(least / (b_most ? b_most : 1), most / (b_least ? b_least : 1));
    default:
        return most < b_least ? a : range_between(0, lesser(most, b_most - 1));
    }
}

static range bound_signed(range_op op, range a, range b, unsigned bits)
{
    const uint64_t sign = sign_bit(bits), b_most = range_most(b, bits);
    if (b_most >= sign)
        return range_any(bits);
    if (range_most(a, bits) < sign)
        return bound(op, a, b, bits);
    if (op == RANGE_SREM)
        return b_most ? arc(1 - b_most, 2 * (b_most - 1), 1, bits) : range_any(bits);
    if (b.span)
        return range_any(bits);
    const range turned = turn(a, sign, bits);
    const uint64_t first = fold(op, range_least(turned, bits) ^ sign, b.low, bits);
    const uint64_t last = fold(op, range_most(turned, bits) ^ sign, b.low, bits);
    return arc(first, (last - first) & all_ones(bits), 1, bits);
}

range range_apply(range_op op, range a, range b, unsigned bits)
{
    uint64_t xs[FEW], ys[FEW];
    const size_t x_count = range_list(a, bits, xs, FEW), y_count = range_list(b, bits, ys, FEW);
    if (x_count && y_count && (op > RANGE_MUL || x_count * y_count == 1)) {
        range all = arc(fold(op, xs[0], ys[0], bits), 0, 0, bits);
        for (size_t i = 1; i < x_count * y_count; i++)
            all = range_join(all, arc(fold(op, xs[i / y_count], ys[i % y_count], bits), 0, 0, bits),
                             bits);
        return all;
    }
    switch (op) {
    case RANGE_ADD:
        return add(a, b, bits);
    case RANGE_SUB:
        return add(a, negate(b, bits), bits);
    case RANGE_MUL:
        return multiply(a, b, bits);
    case RANGE_AND:
        return mask(a, b, bits);
    case RANGE_ASHR:
    case RANGE_SDIV:
    case RANGE_SREM:
        return bound_signed(op, a, b, bits);
    default:
        return bound(op, a, b, bits);
    }
}
