/* Comparisons, and what the way that a branch takes tells of the variables that it tested. */
#include <stdlib.h>

#include "verify/flow/analysis.h"

/* No object lies below this address. */
enum { FIRST_PAGE = 4096 };

typedef struct {
    relation holds;
    bool is_signed;
} test;

static test test_of(LLVMIntPredicate predicate)
{
    static const relation relations[] = {IS_EQUAL, IS_UNEQUAL, IS_ABOVE, IS_AT_LEAST,
                                         IS_BELOW, IS_AT_MOST, IS_ABOVE, IS_AT_LEAST,
                                         IS_BELOW, IS_AT_MOST};
    return (test){relations[predicate - LLVMIntEQ], predicate >= LLVMIntSGT};
}

static test negated(test self)
{
    static const relation opposites[] = {IS_UNEQUAL, IS_EQUAL,   IS_AT_LEAST,
                                         IS_ABOVE,   IS_AT_MOST, IS_BELOW};
    return (test){opposites[self.holds], self.is_signed};
}

static test mirrored(test self)
{
    static const relation mirrors[] = {IS_EQUAL,    IS_UNEQUAL, IS_ABOVE,
                                       IS_AT_LEAST, IS_BELOW,   IS_AT_MOST};
    return (test){mirrors[self.holds], self.is_signed};
}

/* A value's numbers, as a target with no object, or one of its targets. */
static target part_of(value self, size_t index)
{
    return index < self->count ? self->targets[index] : (target){self->numbers};
}

/* `slack` is 1 if an address may lie just past its object. */
static bool is_within(const analysis *self, const target *part, uint32_t slack)
{
    return range_most(part->offsets, 64) <
           (part->object ? self->items[part->object].size + slack : FIRST_PAGE);
}

/* Two of these may have one address. */
static bool is_foreign(const analysis *self, const target *part)
{
    const item *object = &self->items[part->object];
    return part->object == THE_ECU || part->object == THE_CONTEXT ||
           (object->kind == FUNCTION && LLVMIsDeclaration(object->origin));
}

/* Narrows `a` to what can stand in that relation to `b`. False if nothing can. */
static bool relate(analysis *self, target *a, test asked, const target *b, bool *is_murky)
{
    const bool is_order = asked.holds > IS_UNEQUAL;
    if (!a->object && !b->object)
        return range_assume(&a->offsets, asked.holds, asked.is_signed, b->offsets, 64);
    if (a->object == b->object && a->object < FIRST_POOL &&
        (!is_order || (!asked.is_signed && is_within(self, a, 1) && is_within(self, b, 1))))
        return range_assume(&a->offsets, asked.holds, false, b->offsets, 64);
    const uint32_t slack = !a->object || !b->object;
    const bool may_coincide =
        a->object == b->object || (is_foreign(self, a) && is_foreign(self, b));
    if (!is_order && !may_coincide && is_within(self, a, slack) && is_within(self, b, slack))
        return asked.holds == IS_UNEQUAL;
    *is_murky = true;
    return true;
}

static value assume_addresses(analysis *self, value a, test asked, value b, bool *is_murky)
{
    target *kept = cf_alloc(a->count + 1, sizeof *kept);
    size_t count = 0;
    for (size_t i = 0; i < a->count + a->has_numbers; i++) {
        bool is_possible = false;
        for (size_t n = 0; n < b->count + b->has_numbers; n++) {
            target part = part_of(a, i);
            const target other = part_of(b, n);
            if (!relate(self, &part, asked, &other, is_murky))
                continue;
            if (is_possible)
                part.offsets = range_join(kept[count].offsets, part.offsets, 64);
            kept[count] = part;
            is_possible = true;
        }
        count += is_possible;
    }
    const bool has_numbers = count && !kept[count - 1].object;
    const value made = count ? value_make(has_numbers ? &kept[count - 1].offsets : NULL, kept,
                                          count - has_numbers, 64, a->inputs)
                             : NULL;
    free(kept);
    return made;
}

/* `a` where it stands in that relation to `b`, or NULL. */
static value assume(analysis *self, value a, test asked, value b, bool *is_murky)
{
    if (!a->count && !b->count) {
        range numbers = a->numbers;
        return range_assume(&numbers, asked.holds, asked.is_signed, b->numbers, a->bits)
                   ? value_of(numbers, a->bits, a->inputs)
                   : NULL;
    }
    if (!value_is_wild(a) && !value_is_wild(b))
        return assume_addresses(self, a, asked, b, is_murky);
    *is_murky = true;
    return a;
}

value compare(analysis *self)
{
    const test asked = test_of(LLVMGetICmpPredicate(self->step->at));
    const value a = operand_scalar(self, 0), b = operand_scalar(self, 1);
    bool is_murky = false;
    const bool may_hold = assume(self, a, asked, b, &is_murky);
    const bool may_fail = assume(self, a, negated(asked), b, &is_murky);
    if (is_murky) {
        self->step->is_murky = true;
        pin_locals(self, a);
        pin_locals(self, b);
    }
    return may_hold == may_fail ? value_any(1, inputs_join(a->inputs, b->inputs))
                                : value_constant(may_hold, 1);
}

/* What is stored keeps the inputs that it has. */
static value narrowed_to(value stored, value known)
{
    if (stored->is_bytes)
        return stored;
    target *targets = cf_alloc(known->count, sizeof *targets);
    for (size_t i = 0; i < known->count; i++)
        targets[i] = known->targets[i];
    const value made = value_make(known->has_numbers ? &known->numbers : NULL, targets,
                                  known->count, known->bits, stored->inputs);
    free(targets);
    return made;
}

static void narrow_place(analysis *self, const step *access, value known)
{
    state *now = self->now;
    if (!access || !access->lasts)
        return;
    if (access->variable != NONE) {
        now->slots[access->variable] = narrowed_to(now->slots[access->variable], known);
        return;
    }
    const item *object = &self->items[access->object];
    if (object->kind != VARIABLE && object->kind != LOCAL)
        return;
    byte_cell row[8];
    const size_t size = known->bits / 8;
    const tree content = memory_get(now->memory, access->object);
    tree_read(content, object->room, access->offset, row, size);
    const value stored = row_value(row, size), made = narrowed_to(stored, known);
    if (made == stored)
        return;
    row_fill(row, made);
    now->memory = memory_set(now->memory, access->object,
                             tree_write(content, object->room, access->offset, row, size));
}

static void narrow(analysis *self, const source *tested, value known);

static void narrow_numbers(analysis *self, const source *tested, range numbers)
{
    const value old = as_scalar(read_source(self, tested));
    bool is_murky;
    if (!old->count)
        narrow(self, tested,
               assume(self, old, (test){IS_EQUAL}, value_of(numbers, old->bits, 0), &is_murky));
}

static void narrow_comparison(analysis *self, const step *made, bool holds)
{
    const test asked = test_of(LLVMGetICmpPredicate(made->at));
    const test found = holds ? asked : negated(asked);
    const value a = as_scalar(read_source(self, &made->sources[0]));
    const value b = as_scalar(read_source(self, &made->sources[1]));
    bool is_murky;
    narrow(self, &made->sources[0], assume(self, a, found, b, &is_murky));
    narrow(self, &made->sources[1], assume(self, b, mirrored(found), a, &is_murky));
}

/* Goes back through a step that loses nothing of its operand. */
static void narrow_operands(analysis *self, const step *made, value known)
{
    const source *first = made->sources;
    const unsigned bits = read_source(self, first)->bits;
    uint64_t number;
    if (bits > 64)
        return;
    if (made->opcode == LLVMICmp) {
        if (value_is_number(known, &number))
            narrow_comparison(self, made, number);
    } else if (made->opcode == LLVMZExt || made->opcode == LLVMSExt) {
        narrow_numbers(self, first, range_resize(known->numbers, known->bits, bits, false));
    } else if (made->opcode == LLVMTrunc) {
        if (range_most(value_range(as_scalar(read_source(self, first))), bits) <=
            all_ones(known->bits))
            narrow_numbers(self, first, range_resize(known->numbers, known->bits, bits, false));
    } else if (first[1].constant && !first[1].constant->count) {
        const range_op inverse = made->opcode == LLVMAdd   ? RANGE_SUB
                                 : made->opcode == LLVMSub ? RANGE_ADD
                                                           : RANGE_XOR;
        narrow_numbers(self, first,
                       range_apply(inverse, known->numbers, first[1].constant->numbers, bits));
    }
}

/* `known` is NULL if no run comes this way. */
static void narrow(analysis *self, const source *tested, value known)
{
    const step *made = tested->made;
    if (!known)
        stop_run(self);
    if (!known || !self->now || !made || known == made->held)
        return;
    narrow_place(self, made->stored_by, known);
    const LLVMOpcode opcode = made->opcode;
    if (opcode == LLVMLoad)
        narrow_place(self, made, known);
    else if (!known->count &&
             (opcode == LLVMICmp || opcode == LLVMZExt || opcode == LLVMSExt ||
              opcode == LLVMTrunc || opcode == LLVMAdd || opcode == LLVMSub || opcode == LLVMXor))
        narrow_operands(self, made, known);
}

void assume_number(analysis *self, const source *tested, bool equal, uint64_t number)
{
    const value old = as_scalar(read_source(self, tested));
    bool is_murky;
    narrow(self, tested,
           assume(self, old, (test){equal ? IS_EQUAL : IS_UNEQUAL},
                  value_constant(number, old->bits), &is_murky));
}
