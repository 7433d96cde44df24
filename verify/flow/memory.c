#include "verify/flow/memory.h"

#include <stdlib.h>
#include <string.h>

enum { FAN = 16, FAN_BITS = 4, OBJECT_LEVELS = 4, WORD = 8 };

/* ---- Rows ---- */

static value scalar_in(byte_cell cell)
{
    return value_by_number(cell / WORD);
}

static size_t size_of_scalar(byte_cell cell)
{
    return cell ? scalar_in(cell)->bits / 8 : 1;
}

static void put_scalar(byte_cell *row, value scalar)
{
    const bool is_zero =
        !scalar->inputs && !scalar->count && !scalar->numbers.span && !scalar->numbers.low;
    for (byte_cell i = 0; i < scalar->bits / 8; i++)
        row[i] = is_zero ? 0 : value_number(scalar) * WORD + i;
}

static void halve(byte_cell *row)
{
    const value whole = scalar_in(*row);
    const size_t half = whole->bits / 16;
    put_scalar(row, value_slice(whole, 0, half));
    put_scalar(row + half, value_slice(whole, half, half));
}

/* Makes a scalar begin there. */
static void break_at(byte_cell *row, size_t offset)
{
    while (offset % WORD && row[offset] % WORD)
        halve(row + offset - row[offset] % WORD);
}

/* Copies whole scalars to where they lie `shift` bytes further on, modulo a word. */
static void shift_row(byte_cell *to, const byte_cell *from, size_t size, size_t shift)
{
    memcpy(to, from, size * sizeof *to);
    for (size_t at = 0; shift % WORD && at < size; at += size_of_scalar(to[at]))
        while (shift % size_of_scalar(to[at]))
            halve(to + at);
}

/* A scalar that the end of the part cuts goes on in the row, which has room for it. */
void row_cut(const byte_cell *row, size_t offset, byte_cell *part, size_t size)
{
    if (!size)
        return;
    const size_t first = offset - row[offset] % WORD, last = offset + size - 1;
    const size_t end = last - row[last] % WORD + size_of_scalar(row[last]);
    if (first == offset && end == offset + size) {
        shift_row(part, row + offset, size, offset);
        return;
    }
    const size_t base = first - first % WORD;
    byte_cell *copy = cf_alloc(end - base + 1, sizeof *copy);
    memcpy(copy + first - base, row + first, (end - first) * sizeof *copy);
    break_at(copy, offset - base);
    break_at(copy, offset + size - base);
    shift_row(part, copy + offset - base, size, offset);
    free(copy);
}

void row_put(byte_cell *row, size_t offset, const byte_cell *part, size_t size)
{
    if (!size)
        return;
    const size_t last = offset + size - 1;
    break_at(row, offset);
    if (row[last] % WORD + 1 < size_of_scalar(row[last]))
        break_at(row, last + 1);
    shift_row(row + offset, part, size, offset);
}

void row_break(byte_cell *row, size_t size, size_t grain)
{
    for (size_t at = 0; grain < WORD && at < size; at += size_of_scalar(row[at]))
        while (size_of_scalar(row[at]) > grain)
            halve(row + at);
}

static value assemble(const byte_cell *row, size_t size)
{
    static const byte_cell zeros[WORD];
    if (!memcmp(row, zeros, size * sizeof *row))
        return value_constant(0, (unsigned)size * 8);
    value whole = scalar_in(*row);
    for (size_t at = whole->bits / 8; at < size; at = whole->bits / 8)
        whole = value_concatenate(whole, scalar_in(row[at]));
    return whole;
}

/* Whether nothing is lost if they become one scalar. */
static bool is_one_constant(const byte_cell *row, size_t size)
{
    uint64_t number;
    for (size_t at = 0; at < size; at += size_of_scalar(row[at]))
        if (!value_is_number(scalar_in(row[at]), &number) ||
            scalar_in(row[at])->inputs != scalar_in(*row)->inputs)
            return false;
    return true;
}

/* Two scalars, or one and the smaller ones in its place. */
static void join_place(byte_cell *into, byte_cell *other, size_t size, const widening *wider)
{
    if (!memcmp(into, other, size * sizeof *into))
        return;
    byte_cell *whole = size_of_scalar(*into) == size ? into : other;
    const byte_cell *rest = whole == into ? other : into;
    if (size_of_scalar(*rest) < size && !is_one_constant(rest, size)) {
        halve(whole);
        row_join(into, other, size, wider);
        return;
    }
    const value old = assemble(into, size), both = value_join(old, assemble(other, size), wider);
    if (both != old)
        put_scalar(into, both);
}

void row_join(byte_cell *into, const byte_cell *other, size_t size, const widening *wider)
{
    for (size_t at = 0, width; at < size; at += width) {
        width = 1;
        if (into[at] == other[at])
            continue;
        const size_t ours = size_of_scalar(into[at]), theirs = size_of_scalar(other[at]);
        byte_cell copy[WORD];
        width = ours > theirs ? ours : theirs;
        join_place(into + at, memcpy(copy, other + at, width * sizeof *copy), width, wider);
    }
}

void row_add(byte_cell *row, size_t size, inputs from, bool settles)
{
    byte_cell seen = UINT32_MAX;
    value made = NULL;
    for (size_t at = 0; (from || settles) && at < size; at += made->bits / 8) {
        if (!made || row[at] != seen) {
            made = value_with(scalar_in(seen = row[at]), from);
            made = settles ? value_settle(made) : made;
        }
        put_scalar(row + at, made);
    }
}

inputs row_inputs(const byte_cell *row, size_t size)
{
    inputs all = 0;
    for (size_t at = 0; at < size; at++)
        if (row[at])
            all = inputs_join(all, scalar_in(row[at])->inputs);
    return all;
}

byte_cell row_blend(const byte_cell *row, size_t size)
{
    value any = NULL;
    for (size_t at = 0; at < size; at++) {
        if (at && row[at] == row[at - 1])
            continue;
        const value byte = value_slice(scalar_in(row[at]), row[at] % WORD, 1);
        any = any ? value_join(any, byte, NULL) : byte;
    }
    return any ? value_number(any) * WORD : 0;
}

static const byte_cell *cells_of(value bytes)
{
    return (const byte_cell *)(const void *)bytes->targets;
}

static bool is_power_of_two(size_t size)
{
    return !(size & (size - 1));
}

void row_fill(byte_cell *row, value from)
{
    const size_t size = from->bits / 8;
    if (from->is_bytes)
        memcpy(row, cells_of(from), size * sizeof *row);
    else if (is_power_of_two(size))
        put_scalar(row, from);
    else
        for (size_t at = 0; at < size; at++)
            put_scalar(row + at, value_slice(from, at, 1));
}

value row_value(const byte_cell *row, size_t size)
{
    static const byte_cell zeros[WORD];
    if (size && size <= WORD && size_of_scalar(*row) == size)
        return scalar_in(*row);
    if (size && size <= WORD && !memcmp(row, zeros, size * sizeof *row))
        return value_constant(0, (unsigned)size * 8);
    const size_t bytes = sizeof(struct value_node) + (size + size % 2) * sizeof *row;
    struct value_node *node = cf_alloc(1, bytes);
    *node = (struct value_node){.bits = (uint32_t)size * 8, .is_bytes = true};
    memcpy(node->targets, row, size * sizeof *row);
    const value made = value_keep(node, bytes);
    free(node);
    return made;
}

/* ---- Values of either kind ---- */

value as_scalar(value self)
{
    return self->is_bytes ? assemble(cells_of(self), self->bits / 8) : self;
}

value any_bytes(size_t size, inputs from)
{
    if (size && size <= WORD)
        return value_any((unsigned)size * 8, from);
    byte_cell *row = cf_alloc(size, sizeof *row);
    for (size_t at = 0; at < size; at++)
        put_scalar(row + at, value_any(8, from));
    const value made = row_value(row, size);
    free(row);
    return made;
}

inputs inputs_in(value self)
{
    return self->is_bytes ? row_inputs(cells_of(self), self->bits / 8) : self->inputs;
}

/* `other` may be NULL. */
static value rework(value self, value other, const widening *wider, inputs from, bool settles)
{
    const size_t size = self->bits / 8;
    byte_cell *rows = cf_alloc(2 * size, sizeof *rows);
    row_fill(rows, self);
    if (other) {
        row_fill(rows + size, other);
        row_join(rows, rows + size, size, wider);
    }
    row_add(rows, size, from, settles);
    const value made = row_value(rows, size);
    free(rows);
    return made;
}

value adding_inputs(value self, inputs from)
{
    return !from            ? self
           : self->is_bytes ? rework(self, NULL, NULL, from, false)
                            : value_with(self, from);
}

value settling(value self)
{
    return self->is_bytes ? rework(self, NULL, NULL, 0, true) : value_settle(self);
}

value joining(value a, value b, const widening *wider)
{
    if (a == b)
        return a;
    return a->is_bytes || b->is_bytes ? rework(a, b, wider, 0, false) : value_join(a, b, wider);
}

/* ---- Trees ---- */

/* At level 0 its parts are cells. Its number is the pool's plus 1. */
typedef struct {
    uint32_t parts[FAN];
    uint64_t level;
} node;

static pool nodes;

static const node *node_of(tree self)
{
    static const node zeros;
    return self ? nodes.kept.items[self - 1] : &zeros;
}

static tree keep_node(const node *made)
{
    return memcmp(made->parts, node_of(0)->parts, sizeof made->parts)
               ? pool_number(pool_add(&nodes, made, sizeof *made)) + 1
               : 0;
}

static size_t part_size(unsigned level)
{
    return (size_t)1 << level * FAN_BITS;
}

static unsigned level_for(size_t room)
{
    unsigned level = 0;
    while (part_size(level + 1) < room)
        level++;
    return level;
}

/* `offset` and `size` are whole leaves. */
static void read_leaves(tree self, unsigned level, size_t offset, byte_cell *row, size_t size)
{
    if (!self || !level) {
        self ? memcpy(row, node_of(self)->parts, size * sizeof *row)
             : memset(row, 0, size * sizeof *row);
        return;
    }
    for (size_t done = 0, step; done < size; done += step) {
        const size_t at = offset + done, within = at % part_size(level);
        step = part_size(level) - within < size - done ? part_size(level) - within : size - done;
        read_leaves(node_of(self)->parts[at / part_size(level)], level - 1, within, row + done,
                    step);
    }
}

static tree write_leaves(tree self, unsigned level, size_t offset, const byte_cell *row,
                         size_t size)
{
    node made = *node_of(self);
    const size_t part = part_size(level);
    made.level = level;
    if (!level)
        memcpy(made.parts, row, sizeof made.parts);
    for (size_t done = 0, step; level && done < size; done += step) {
        const size_t at = offset + done, within = at % part;
        step = part - within < size - done ? part - within : size - done;
        const bool repeats = step == part && done >= part &&
                             !memcmp(row + done, row + done - part, part * sizeof *row);
        made.parts[at / part] =
            repeats ? made.parts[at / part - 1]
                    : write_leaves(made.parts[at / part], level - 1, within, row + done, step);
    }
    return self && !memcmp(&made, node_of(self), sizeof made) ? self : keep_node(&made);
}

/* The leaves around some bytes. */
typedef struct {
    size_t first, size;
    byte_cell *row, few[2 * FAN];
} leaves;

static void open_leaves(leaves *self, tree from, size_t room, size_t offset, size_t size)
{
    self->first = offset - offset % FAN;
    self->size = (offset + size - self->first + FAN - 1) / FAN * FAN;
    self->row =
        self->size > CF_COUNT(self->few) ? cf_alloc(self->size, sizeof(byte_cell)) : self->few;
    read_leaves(from, level_for(room), self->first, self->row, self->size);
}

static void close_leaves(leaves *self)
{
    if (self->row != self->few)
        free(self->row);
}

void tree_read(tree self, size_t room, size_t offset, byte_cell *row, size_t size)
{
    leaves around;
    if (!size)
        return;
    open_leaves(&around, self, room, offset, size);
    row_cut(around.row, offset - around.first, row, size);
    close_leaves(&around);
}

tree tree_write(tree self, size_t room, size_t offset, const byte_cell *row, size_t size)
{
    leaves around;
    if (!size)
        return self;
    open_leaves(&around, self, room, offset, size);
    row_put(around.row, offset - around.first, row, size);
    self = write_leaves(self, level_for(room), around.first, around.row, around.size);
    close_leaves(&around);
    return self;
}

static tree tree_join(tree a, tree b, const widening *wider)
{
    static memo joins;
    if (a == b)
        return a;
    struct memo_entry *known = memo_find(&joins, a, b);
    if (!wider && known->a == a && known->b == b)
        return known->result;
    node made = *node_of(a);
    made.level = node_of(a ? a : b)->level;
    if (!made.level)
        row_join(made.parts, node_of(b)->parts, FAN, wider);
    for (size_t i = 0; made.level && i < FAN; i++)
        made.parts[i] = tree_join(made.parts[i], node_of(b)->parts[i], wider);
    const tree both = keep_node(&made);
    if (!wider)
        *known = (struct memo_entry){a, b, both};
    return both;
}

tree memory_get(tree memory, uint32_t object)
{
    for (unsigned level = OBJECT_LEVELS; level-- > 0;)
        memory = node_of(memory)->parts[object >> level * FAN_BITS & (FAN - 1)];
    return memory;
}

static tree set_object(tree self, unsigned level, uint32_t object, tree content)
{
    node made = *node_of(self);
    tree *part = &made.parts[object >> level * FAN_BITS & (FAN - 1)];
    *part = level ? set_object(*part, level - 1, object, content) : content;
    return keep_node(&made);
}

tree memory_set(tree memory, uint32_t object, tree content)
{
    return memory_get(memory, object) == content
               ? memory
               : set_object(memory, OBJECT_LEVELS - 1, object, content);
}

typedef struct {
    const widening *(*wider)(void *context, uint32_t object);
    void *context;
} advice;

static tree join_objects(tree a, tree b, unsigned levels, uint32_t object, const advice *asked)
{
    if (a == b)
        return a;
    if (!levels) {
        const tree both = tree_join(a, b, NULL);
        const widening *wider =
            both != a && asked->wider ? asked->wider(asked->context, object) : NULL;
        return wider ? tree_join(a, both, wider) : both;
    }
    node made = *node_of(a);
    for (uint32_t i = 0; i < FAN; i++)
        if (made.parts[i] != node_of(b)->parts[i])
            made.parts[i] = join_objects(made.parts[i], node_of(b)->parts[i], levels - 1,
                                         object * FAN + i, asked);
    return keep_node(&made);
}

tree memory_join(tree a, tree b, const widening *(*wider)(void *context, uint32_t object),
                 void *context)
{
    return join_objects(a, b, OBJECT_LEVELS, 0, &(advice){wider, context});
}
