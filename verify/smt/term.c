#include "verify/smt/term.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum { MAX_CHOICES = 12, FLOW_STEPS = 300, NODES_PER_BLOCK = 4096 };

static struct {
    cf_arena arena;
    struct term_node *spare;
    size_t spare_count;
    term *slots;
    size_t slot_count;
    uint32_t count;
} table;

size_t term_count(void)
{
    return table.count;
}

static size_t hash(term node)
{
    uint64_t mixed = (node->value * 0x9E3779B97F4A7C15U) ^ (node->op * 131U + node->width);
    for (int i = 0; i < 3 && node->args[i]; i++)
        mixed = (mixed ^ (mixed >> 29) ^ node->args[i]->id) * 0xBF58476D1CE4E5B9U;
    return (size_t)(mixed ^ (mixed >> 32));
}

static bool same(term a, term b)
{
    return a->op == b->op && a->width == b->width && a->value == b->value &&
           a->args[0] == b->args[0] && a->args[1] == b->args[1] && a->args[2] == b->args[2] &&
           (a->op != OP_APPLY || !strcmp(a->function, b->function));
}

static term *find_slot(term node)
{
    size_t at = hash(node) & (table.slot_count - 1);
    while (table.slots[at] && !same(table.slots[at], node))
        at = (at + 1) & (table.slot_count - 1);
    return &table.slots[at];
}

static void grow_table(void)
{
    term *old = table.slots;
    const size_t old_count = table.slot_count;
    table.slot_count = old_count ? old_count * 4 : 4096;
    table.slots = cf_alloc(table.slot_count, sizeof(term));
    for (size_t i = 0; i < old_count; i++)
        if (old[i])
            *find_slot(old[i]) = old[i];
    free(old);
}

static void inherit(struct term_node *node)
{
    for (int i = 0; i < 3 && node->args[i]; i++) {
        node->secrecy |= node->args[i]->secrecy;
        node->origins |= node->args[i]->origins;
    }
    node->choices = node->op == OP_CONSTANT;
    if (node->op == OP_ITE && node->args[1] && node->args[2] && node->args[1]->choices &&
        node->args[2]->choices && node->args[1]->choices + node->args[2]->choices <= MAX_CHOICES)
        node->choices = node->args[1]->choices + node->args[2]->choices;
}

static term intern(struct term_node node)
{
    if ((size_t)table.count * 2 >= table.slot_count)
        grow_table();
    term *slot = find_slot(&node);
    if (*slot)
        return *slot;
    term_set_range(&node);
    if (node.op != OP_CONSTANT && node.low == node.high)
        return term_constant(node.width, node.low);
    inherit(&node);
    if (node.function)
        node.function = cf_arena_printf(&table.arena, "%s", node.function);
    if (table.spare_count == 0) {
        table.spare = CF_ARENA_NEW(&table.arena, struct term_node, NODES_PER_BLOCK);
        table.spare_count = NODES_PER_BLOCK;
    }
    node.id = table.count++;
    table.spare_count--;
    *table.spare = node;
    return *slot = table.spare++;
}

static term make(term_op op, unsigned width, term a, term b, term c)
{
    return intern((struct term_node){.op = op, .width = width, .args = {a, b, c}});
}

term term_constant(unsigned width, uint64_t value)
{
    return intern(
        (struct term_node){.op = OP_CONSTANT, .width = width, .value = value & width_mask(width)});
}

term term_truth(bool value)
{
    return term_constant(1, value);
}

term term_fresh(unsigned width, term_variable variable)
{
    struct term_node node = {.op = OP_VARIABLE, .width = width, .value = table.count};
    node.variable = CF_ARENA_NEW(&table.arena, term_variable, 1);
    *node.variable = variable;
    node.origins = variable.origin;
    if (variable.level && is_constant(variable.level))
        node.secrecy = variable.level->value;
    else if (variable.level)
        node.origins |= FROM_FLOATING;
    return intern(node);
}

term term_apply(const char *function, unsigned origin, unsigned width, const term args[3])
{
    return intern((struct term_node){.op = OP_APPLY,
                                     .width = width,
                                     .args = {args[0], args[1], args[2]},
                                     .function = function,
                                     .origins = origin});
}

term term_not(term a)
{
    if (is_constant(a))
        return term_constant(a->width, ~a->value);
    return a->op == OP_NOT ? a->args[0] : make(OP_NOT, a->width, a, NULL, NULL);
}

static bool opposite(term a, term b)
{
    return (a->op == OP_NOT && a->args[0] == b) || (b->op == OP_NOT && b->args[0] == a);
}

term term_ite(term condition, term then, term otherwise)
{
    if (then == otherwise || is_value(condition, 1))
        return then;
    if (is_value(condition, 0))
        return otherwise;
    if (condition->op == OP_NOT)
        return term_ite(condition->args[0], otherwise, then);
    if (then->op == OP_ITE && then->args[0] == condition)
        return term_ite(condition, then->args[1], otherwise);
    if (otherwise->op == OP_ITE && otherwise->args[0] == condition)
        return term_ite(condition, then, otherwise->args[2]);
    if (then->width == 1 && is_constant(then))
        return then->value ? term_or(condition, otherwise)
                           : term_and(term_not(condition), otherwise);
    if (then->width == 1 && is_constant(otherwise))
        return otherwise->value ? term_implies(condition, then) : term_and(condition, then);
    return make(OP_ITE, then->width, condition, then, otherwise);
}

/* Division by zero and long shifts give what SMT-LIB defines. */
uint64_t term_fold(term_op op, uint64_t a, unsigned width, uint64_t b, unsigned b_width)
{
    const int64_t x = sign_extend(a, width), y = sign_extend(b, b_width);
    switch (op) {
    case OP_CONCAT:
        return a << b_width | b;
    case OP_AND:
        return a & b;
    case OP_OR:
        return a | b;
    case OP_XOR:
        return a ^ b;
    case OP_ADD:
        return a + b;
    case OP_SUB:
        return a - b;
    case OP_MUL:
        return a * b;
    case OP_MIN:
        return a < b ? a : b;
    case OP_UDIV:
        return b ? a / b : UINT64_MAX;
    case OP_UREM:
        return b ? a % b : a;
    case OP_SDIV:
        return y == 0 ? (x < 0 ? 1 : UINT64_MAX) : y == -1 ? 0 - a : (uint64_t)(x / y);
    case OP_SREM:
        return y == 0 ? a : y == -1 ? 0 : (uint64_t)(x % y);
    case OP_SHL:
        return b < width ? a << b : 0;
    case OP_LSHR:
        return b < width ? a >> b : 0;
    case OP_ASHR:
        return (uint64_t)(x >> (b < width ? b : width - 1));
    case OP_EQ:
        return a == b;
    case OP_ULT:
        return a < b;
    default:
        return x < y;
    }
}

static bool is_natural(term a)
{
    return a->high <= width_mask(a->width) >> 1;
}

/* The simpler form of `a op constant`, or NULL. */
static term simplify_with_constant(term_op op, term a, term constant)
{
    const uint64_t b = constant->value, all = width_mask(a->width);
    const bool covers = (b & (b + 1)) == 0 && a->high <= b;
    if (b == 0 && (op == OP_OR || op == OP_XOR || op == OP_ADD || op == OP_SHL || op == OP_LSHR))
        return a;
    if (b == 0 && (op == OP_AND || op == OP_MUL))
        return constant;
    if (covers && (op == OP_AND || op == OP_OR))
        return op == OP_AND ? a : constant;
    if ((b == 1 && (op == OP_MUL || op == OP_UDIV)) || (op == OP_MIN && a->high <= b))
        return a;
    if (op == OP_XOR && b == all)
        return term_not(a);
    if (op == OP_SUB)
        return term_binary(OP_ADD, a, term_constant(a->width, 0 - b));
    if (op == OP_ADD && a->op == OP_ADD && is_constant(a->args[1]))
        return term_binary(OP_ADD, a->args[0], term_constant(a->width, a->args[1]->value + b));
    if (op == OP_EQ && a->width == 1)
        return b ? a : term_not(a);
    if (op == OP_EQ && a->op == OP_ZEXT)
        return term_is(a->args[0], b);
    return NULL;
}

static term simplify_concat(term high, term low)
{
    const unsigned width = high->width + low->width;
    if (is_value(high, 0))
        return term_resize(low, width);
    if (high->op == OP_EXTRACT && low->op == OP_EXTRACT && high->args[0] == low->args[0] &&
        high->value == low->value + low->width)
        return term_extract(low->args[0], (unsigned)low->value, width);
    return make(OP_CONCAT, width, high, low, NULL);
}

static term simplify_pair(term_op op, term a, term b)
{
    if (a == b && (op == OP_AND || op == OP_OR))
        return a;
    if (a == b && (op == OP_EQ || op == OP_ULT || op == OP_SLT))
        return term_truth(op == OP_EQ);
    /* ifc_can_flow's test takes the form that term_flows gives it. */
    if (op == OP_EQ && a->op == OP_OR && (a->args[0] == b || a->args[1] == b))
        return term_is(term_and(a->args[a->args[0] == b], term_not(b)), 0);
    if (opposite(a, b) && (op == OP_AND || op == OP_OR))
        return term_constant(a->width, op == OP_AND ? 0 : UINT64_MAX);
    if (is_natural(a) && is_natural(b) && (op == OP_SLT || op == OP_ASHR))
        return term_binary(op == OP_SLT ? OP_ULT : OP_LSHR, a, b);
    if (is_natural(a) && is_natural(b) && (op == OP_SDIV || op == OP_SREM))
        return term_binary(op == OP_SDIV ? OP_UDIV : OP_UREM, a, b);
    return is_constant(b) ? simplify_with_constant(op, a, b) : NULL;
}

term term_binary(term_op op, term a, term b)
{
    const bool compares = op == OP_EQ || op == OP_ULT || op == OP_SLT;
    const unsigned width = compares ? 1 : op == OP_CONCAT ? a->width + b->width : a->width;
    if (is_constant(a) && is_constant(b))
        return term_constant(width, term_fold(op, a->value, a->width, b->value, b->width));
    if (op == OP_CONCAT)
        return simplify_concat(a, b);
    if (is_constant(a) && op >= OP_AND && op <= OP_MIN)
        return term_binary(op, b, a);
    if (a->choices && is_constant(b))
        return term_ite(a->args[0], term_binary(op, a->args[1], b), term_binary(op, a->args[2], b));
    if (b->choices && is_constant(a))
        return term_ite(b->args[0], term_binary(op, a, b->args[1]), term_binary(op, a, b->args[2]));
    const term simpler = simplify_pair(op, a, b);
    return simpler ? simpler : make(op, width, a, b, NULL);
}

term term_extract(term a, unsigned lowest, unsigned width)
{
    if (width == a->width)
        return a;
    if (is_constant(a))
        return term_constant(width, a->value >> lowest);
    /* The second case is the value of && or ||. */
    if (a->choices ||
        (a->op == OP_ITE && width == 1 && (is_constant(a->args[1]) || is_constant(a->args[2]))))
        return term_ite(a->args[0], term_extract(a->args[1], lowest, width),
                        term_extract(a->args[2], lowest, width));
    if (a->op == OP_EXTRACT)
        return term_extract(a->args[0], lowest + (unsigned)a->value, width);
    if ((a->op == OP_ZEXT || a->op == OP_SEXT) && lowest + width <= a->args[0]->width)
        return term_extract(a->args[0], lowest, width);
    if (a->op == OP_ZEXT && lowest == 0)
        return term_resize(a->args[0], width);
    if (a->op == OP_CONCAT && lowest + width <= a->args[1]->width)
        return term_extract(a->args[1], lowest, width);
    if (a->op == OP_CONCAT && lowest >= a->args[1]->width)
        return term_extract(a->args[0], lowest - a->args[1]->width, width);
    return intern(
        (struct term_node){.op = OP_EXTRACT, .width = width, .args = {a}, .value = lowest});
}

term term_resize(term a, unsigned width)
{
    if (width <= a->width)
        return term_extract(a, 0, width);
    if (is_constant(a))
        return term_constant(width, a->value);
    if (a->choices)
        return term_ite(a->args[0], term_resize(a->args[1], width), term_resize(a->args[2], width));
    return make(OP_ZEXT, width, a->op == OP_ZEXT ? a->args[0] : a, NULL, NULL);
}

term term_resize_signed(term a, unsigned width)
{
    if (width <= a->width || is_natural(a))
        return term_resize(a, width);
    if (is_constant(a))
        return term_constant(width, (uint64_t)sign_extend(a->value, a->width));
    return make(OP_SEXT, width, a, NULL, NULL);
}

term term_rebuild(term self, const term args[3])
{
    switch (self->op) {
    case OP_CONSTANT:
    case OP_VARIABLE:
        return self;
    case OP_APPLY:
        return term_apply(self->function, self->origins & (FROM_FLOAT | FROM_LIBM), self->width,
                          args);
    case OP_NOT:
        return term_not(args[0]);
    case OP_ITE:
        return term_ite(args[0], args[1], args[2]);
    case OP_EXTRACT:
        return term_extract(args[0], (unsigned)self->value, self->width);
    case OP_ZEXT:
        return term_resize(args[0], self->width);
    case OP_SEXT:
        return term_resize_signed(args[0], self->width);
    default:
        return term_binary(self->op, args[0], args[1]);
    }
}

term term_and(term a, term b)
{
    return term_binary(OP_AND, a, b);
}

term term_or(term a, term b)
{
    return term_binary(OP_OR, a, b);
}

term term_implies(term a, term b)
{
    return term_or(term_not(a), b);
}

term term_eq(term a, term b)
{
    return term_binary(OP_EQ, a, b);
}

term term_is(term a, uint64_t value)
{
    if (value < a->low || value > a->high)
        return term_truth(false);
    return term_eq(a, term_constant(a->width, value));
}

term term_is_least(term a)
{
    return term_is(a, width_mask(a->width) / 2 + 1);
}

term term_at_most(term a, uint64_t limit)
{
    if (a->high <= limit)
        return term_truth(true);
    return term_binary(OP_ULT, a, term_constant(a->width, limit + 1));
}

/* Whether the terms' form alone shows the flow. */
static bool plainly_flows(term from, term to, int *steps)
{
    if (from == to || is_value(from, 0))
        return true;
    if (is_constant(to) && is_constant(from))
        return (from->value & ~to->value) == 0;
    if (is_constant(to) && (to->value & (to->value + 1)) == 0 && from->high <= to->value)
        return true;
    if (--*steps < 0)
        return false;
    if (to->op == OP_OR && (from == to->args[0] || from == to->args[1]))
        return true;
    if (from->op == OP_OR)
        return plainly_flows(from->args[1], to, steps) && plainly_flows(from->args[0], to, steps);
    if (from->op == OP_AND && plainly_flows(from->args[1], to, steps))
        return true;
    if (to->op == OP_OR &&
        (plainly_flows(from, to->args[1], steps) || plainly_flows(from, to->args[0], steps)))
        return true;
    if (to->op == OP_ITE)
        return plainly_flows(from, to->args[1], steps) && plainly_flows(from, to->args[2], steps);
    return from->op == OP_ITE && plainly_flows(from->args[1], to, steps) &&
           plainly_flows(from->args[2], to, steps);
}

bool term_plainly_flows(term from, term to)
{
    return plainly_flows(from, to, &(int){FLOW_STEPS});
}

term term_flows(term from, term to)
{
    if (term_plainly_flows(from, to))
        return term_truth(true);
    return term_is(term_and(from, term_not(to)), 0);
}

term term_join(term a, term b)
{
    if (term_plainly_flows(b, a))
        return a;
    return term_plainly_flows(a, b) ? b : term_or(a, b);
}
