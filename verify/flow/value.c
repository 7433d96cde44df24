#include "verify/flow/value.h"

#include <stdlib.h>
#include <string.h>

/* A result with fewer numbers than this is taken for no address. */
#define ADDRESS_SPAN UINT32_MAX

static pool values;

value value_keep(const struct value_node *node, size_t size)
{
    /* Number 0 is a byte of zeros, so that cleared memory needs no cells. */
    if (!values.kept.count)
        pool_add(&values, &(struct value_node){.bits = 8, .has_numbers = true}, sizeof *node);
    return pool_add(&values, node, size);
}

value value_by_number(uint32_t number)
{
    return number ? values.kept.items[number] : value_constant(0, 8);
}

uint32_t value_number(value self)
{
    return pool_number(self);
}

value value_of(range numbers, unsigned bits, inputs from)
{
    const struct value_node node = {numbers, from, bits, .has_numbers = true};
    return value_keep(&node, sizeof node);
}

value value_constant(uint64_t number, unsigned bits)
{
    return value_of(range_of(number & all_ones(bits)), bits, 0);
}

value value_any(unsigned bits, inputs from)
{
    return value_of(range_any(bits), bits, from);
}

static bool is_everything(range numbers, unsigned bits)
{
    return numbers.step == 1 && numbers.span == all_ones(bits) && !numbers.holes;
}

bool value_is_wild(value self)
{
    return self->has_numbers && is_everything(self->numbers, self->bits);
}

bool value_is_number(value self, uint64_t *number)
{
    *number = self->numbers.low;
    return !self->count && !self->numbers.span;
}

range value_range(value self)
{
    return self->count ? range_any(self->bits) : self->numbers;
}

static int by_place(const void *left, const void *right)
{
    const target *a = left, *b = right;
    if (a->object != b->object)
        return a->object < b->object ? -1 : 1;
    return (a->start > b->start) - (a->start < b->start);
}

static bool overlap(const target *a, const target *b)
{
    return a->object == b->object && a->start <= b->start &&
           b->start < a->end + (a->start == a->end);
}

/* All of its array that is in step with one offset. */
static range whole_array(const target *self, uint64_t offset, uint64_t step, uint64_t last)
{
    if (!step || step > last - self->start)
        step = 1;
    const int64_t past = (int64_t)(offset - self->start) % (int64_t)step;
    const uint64_t first = self->start + (uint64_t)(past < 0 ? past + (int64_t)step : past);
    const uint64_t span = (last - first) / step * step;
    return (range){first, span, span ? step : 0, 0};
}

/* A guess need go no further than its array, so that no loop can grow it for ever. */
static void confine(target *guess)
{
    range inside = guess->offsets;
    guess->offsets =
        range_clip(&inside, guess->start, guess->end, 64) && range_most(inside, 64) <= guess->end
            ? inside
            : whole_array(guess, inside.low, inside.step, guess->end);
}

value value_make(const range *numbers, target *targets, size_t count, unsigned bits, inputs from)
{
    if (!count)
        return value_of(*numbers, bits, from);
    struct value_node *node = cf_alloc(1, sizeof *node + count * sizeof *targets);
    const bool is_wild = numbers && is_everything(*numbers, bits);
    *node = (struct value_node){.inputs = from, .bits = bits, .has_numbers = numbers != NULL};
    if (numbers)
        node->numbers = is_wild ? range_any(bits) : *numbers;
    qsort(targets, count, sizeof *targets, by_place);
    for (const target *at = targets; at < targets + count; at++) {
        target *last = node->count ? &node->targets[node->count - 1] : NULL;
        if (last && overlap(last, at)) {
            last->offsets = range_join(last->offsets, at->offsets, 64);
            last->end = at->end > last->end ? at->end : last->end;
            last->length = at->length > last->length ? at->length : last->length;
        } else {
            node->targets[node->count++] = *at;
        }
    }
    for (size_t i = 0; is_wild && i < node->count; i++)
        confine(&node->targets[i]);
    const value made = value_keep(node, sizeof *node + node->count * sizeof *targets);
    free(node);
    return made;
}

static value with_inputs(value self, inputs from)
{
    if (from == self->inputs)
        return self;
    if (!self->count)
        return value_of(self->numbers, self->bits, from);
    struct value_node *node = memcpy(cf_alloc(1, pool_size(self)), self, pool_size(self));
    node->inputs = from;
    const value made = value_keep(node, pool_size(self));
    free(node);
    return made;
}

value value_with(value self, inputs from)
{
    return with_inputs(self, inputs_join(self->inputs, from));
}

value value_settle(value self)
{
    const bool is_single = self->has_numbers ? !self->count && !self->numbers.span
                                             : self->count == 1 && !self->targets[0].offsets.span &&
                                                   self->targets[0].object < FIRST_POOL;
    return is_single ? with_inputs(self, 0) : self;
}

/* For the caller to free. `b` may be NULL. */
static target *list_targets(value a, value b)
{
    target *both = cf_alloc(a->count + (b ? b->count : 0), sizeof *both);
    memcpy(both, a->targets, a->count * sizeof *both);
    if (b)
        memcpy(both + a->count, b->targets, b->count * sizeof *both);
    return both;
}

/* False if the offsets have left their array, and so have no end in sight. */
static bool widen_target(target *grown, value old)
{
    const target *was = old->targets;
    while (was < old->targets + old->count && !overlap(grown, was))
        was++;
    if (was == old->targets + old->count || range_equals(was->offsets, grown->offsets))
        return true;
    const range offsets = grown->offsets;
    const uint64_t least = range_least(offsets, 64), most = range_most(offsets, 64);
    const bool has_risen = offsets.low + offsets.span != was->offsets.low + was->offsets.span;
    const bool is_inside = least >= grown->start && most <= grown->end;
    const uint64_t last = !is_inside || most == grown->end ? grown->end
                          : has_risen                      ? grown->end - 1
                                                           : most;
    grown->offsets = whole_array(grown, offsets.low, offsets.step, last);
    if (offsets.low == was->offsets.low)
        range_clip(&grown->offsets, least, last, 64);
    return is_inside;
}

static value widen(value old, value grown, const widening *wider)
{
    target *targets = list_targets(grown, NULL);
    range numbers = grown->numbers;
    bool has_numbers = grown->has_numbers;
    if (old->has_numbers)
        numbers = range_widen(old->numbers, numbers, old->bits, wider->limits, wider->count);
    for (size_t i = 0; i < grown->count; i++)
        if (!widen_target(&targets[i], old))
            numbers = range_any(old->bits), has_numbers = true;
    const value made =
        value_make(has_numbers ? &numbers : NULL, targets, grown->count, old->bits, grown->inputs);
    free(targets);
    return made;
}

value value_join(value a, value b, const widening *wider)
{
    static memo joins;
    if (a == b)
        return a;
    struct memo_entry *known = memo_find(&joins, value_number(a), value_number(b));
    if (known->a != value_number(a) || known->b != value_number(b)) {
        const range numbers = !a->has_numbers   ? b->numbers
                              : !b->has_numbers ? a->numbers
                                                : range_join(a->numbers, b->numbers, a->bits);
        target *targets = list_targets(a, b);
        const value both =
            value_make(a->has_numbers || b->has_numbers ? &numbers : NULL, targets,
                       a->count + b->count, a->bits, inputs_join(a->inputs, b->inputs));
        free(targets);
        *known = (struct memo_entry){value_number(a), value_number(b), value_number(both)};
    }
    const value both = value_by_number(known->result);
    return wider && both != a ? widen(a, both, wider) : both;
}

/* Any number, with a guess that it still points where those two did, or else `near` there. */
static value make_wild(value a, value b, unsigned bits, bool near)
{
    target *targets = list_targets(a, b);
    const size_t count = a->count + (b ? b->count : 0);
    const range any = range_any(bits);
    for (size_t i = 0; near && i < count; i++)
        targets[i].offsets = range_between(targets[i].start, targets[i].end);
    const value made =
        value_make(&any, targets, count, bits, inputs_join(a->inputs, b ? b->inputs : 0));
    free(targets);
    return made;
}

static value move(range_op op, value address, value by)
{
    target *targets = list_targets(address, NULL);
    const range numbers = range_apply(op, address->numbers, by->numbers, address->bits);
    for (size_t i = 0; i < address->count; i++)
        targets[i].offsets = range_apply(op, targets[i].offsets, by->numbers, 64);
    const value made = value_make(address->has_numbers ? &numbers : NULL, targets, address->count,
                                  address->bits, inputs_join(address->inputs, by->inputs));
    free(targets);
    return made;
}

static bool is_in_one_object(value self, uint32_t object)
{
    return !self->has_numbers && self->count == 1 && self->targets[0].object == object &&
           object < FIRST_POOL;
}

value value_apply(range_op op, value a, value b)
{
    const inputs from = inputs_join(a->inputs, b->inputs);
    if (a->bits == 64 && a->count && !b->count && (op == RANGE_ADD || op == RANGE_SUB))
        return move(op, a, b);
    if (a->bits == 64 && !a->count && b->count && op == RANGE_ADD)
        return move(op, b, a);
    if (op == RANGE_SUB && a->count && b->count) {
        const target *x = a->targets, *y = b->targets;
        return is_in_one_object(a, x->object) && is_in_one_object(b, x->object)
                   ? value_of(range_apply(op, x->offsets, y->offsets, 64), 64, from)
                   : value_any(a->bits, from);
    }
    const range numbers = range_apply(op, value_range(a), value_range(b), a->bits);
    return (a->count || b->count) && numbers.span > ADDRESS_SPAN ? make_wild(a, b, a->bits, true)
                                                                 : value_of(numbers, a->bits, from);
}

value value_resize(value self, unsigned bits, bool is_signed)
{
    if (bits == self->bits)
        return self;
    return value_of(range_resize(value_range(self), self->bits, bits, is_signed), bits,
                    self->inputs);
}

value value_slice(value self, size_t offset, size_t size)
{
    const unsigned bits = (unsigned)size * 8;
    if (self->count)
        return make_wild(self, NULL, bits, false);
    const range moved =
        offset ? range_apply(RANGE_LSHR, self->numbers, range_of(offset * 8), self->bits)
               : self->numbers;
    return value_of(range_resize(moved, self->bits, bits, false), bits, self->inputs);
}

value value_concatenate(value low, value high)
{
    const unsigned bits = low->bits + high->bits;
    if (low->count || high->count)
        return make_wild(low, high, bits, false);
    const range upper = range_apply(RANGE_SHL, range_resize(high->numbers, high->bits, bits, false),
                                    range_of(low->bits), bits);
    const range lower = range_resize(low->numbers, low->bits, bits, false);
    return value_of(range_apply(RANGE_ADD, upper, lower, bits), bits,
                    inputs_join(low->inputs, high->inputs));
}
