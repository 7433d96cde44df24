/* Accesses to memory, and guards. An access that is not proved to stay within its targets may touch
 * all that its guard lets through. */
#include <stdlib.h>
#include <string.h>

#include "verify/flow/analysis.h"

enum { FIRST_PAGE = 4096, MANY_AREAS = 16, MAX_OVERLAP = 4096, MAX_LIMITS = 24 };

/* ---- Guards ---- */

guard *guard_here(analysis *self, unsigned operand, guard_kind kind)
{
    const void *key = key_here(self, operand);
    if (!pointer_map_get(&self->guard_of, key)) {
        pointer_map_put(&self->guard_of, key, self->guards.count);
        LIST_ADD(self->guards, (guard){self->step, operand, self->call->context, kind,
                                       flow_place(self), .length_operand = NONE});
    }
    return &self->guards.items[*pointer_map_get(&self->guard_of, key)];
}

/* From now on, what the step reaches is noted even where it is proved, as it must get through. */
void guard_need(analysis *self, guard *needed)
{
    self->version += !needed->step->is_guarded;
    needed->step->is_guarded = needed->is_needed = true;
}

static uint32_t greater(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

void guard_allow(analysis *self, guard *grown, area more)
{
    area_list *allowed = &grown->allowed;
    area *at = allowed->items, *end = at + allowed->count;
    more.starts.holes = 0;
    while (at < end && (at->object != more.object || at->end != more.end))
        at++;
    for (area *other = allowed->items; at == end && allowed->count >= MANY_AREAS && other < end;
         other++)
        at = other->object == more.object ? other : end;
    if (at == end) {
        LIST_ADD(*allowed, more);
        self->version += more.object != 0;
        return;
    }
    area both = {range_join(at->starts, more.starts, 64), more.object, greater(at->end, more.end),
                 greater(at->length, more.length)};
    both.starts.holes = 0;
    self->version +=
        !range_equals(both.starts, at->starts) || both.end != at->end || both.length != at->length;
    *at = both;
}

value guard_between(analysis *self, unsigned operand, guard_kind kind, uint64_t first,
                    uint64_t last)
{
    const value given = operand_scalar(self, operand);
    range numbers = value_range(given);
    if (range_least(numbers, given->bits) >= first && range_most(numbers, given->bits) <= last)
        return given;
    range outside = numbers;
    if (range_clip(&outside, last + 1, first - 1, given->bits)) {
        guard *test = guard_here(self, operand, kind);
        guard_allow(self, test, (area){range_between(first, last)});
        guard_need(self, test);
    }
    if (!range_clip(&numbers, first, last, given->bits))
        return stop_run(self), NULL;
    const bool is_inside =
        range_least(numbers, given->bits) >= first && range_most(numbers, given->bits) <= last;
    return value_settle(
        value_of(is_inside ? numbers : range_between(first, last), given->bits, given->inputs));
}

void guard_context(analysis *self)
{
    const value given = operand_scalar(self, 0);
    if (value_with(address_of(self, THE_CONTEXT), given->inputs) == given)
        return;
    guard *test = guard_here(self, 0, GUARD_CONTEXT);
    guard_allow(self, test, (area){range_of(0), THE_CONTEXT});
    guard_need(self, test);
}

/* ---- Where an access lies ---- */

static bool may_touch(const item *object, purpose aim)
{
    if (aim == TO_FREE)
        return object->kind == POOL;
    return object->kind == VARIABLE || object->kind == POOL ||
           (object->kind == LOCAL && object->owner->is_running) ||
           (object->kind == CONSTANT && aim == TO_READ);
}

/* The accesses of at least `least` bytes that fit between `start` and the area's end. */
static bool fit(area *self, uint32_t start, uint64_t least, uint64_t last_start)
{
    if (least > self->length || least > self->end - start)
        return false;
    const uint64_t last = self->end - least < last_start ? self->end - least : last_start;
    if (start > last || !range_clip(&self->starts, start, last, 64))
        return false;
    if (range_least(self->starts, 64) < start || range_most(self->starts, 64) > last)
        self->starts = range_between(start, last);
    return true;
}

/* Lists what the targets can properly reach. Returns whether that is all that they can reach. */
static bool find_areas(const analysis *self, value address, uint64_t least, uint64_t most,
                       purpose aim, area_list *found)
{
    bool is_all = true;
    for (const target *at = address->targets; at < address->targets + address->count; at++) {
        const item *object = &self->items[at->object];
        const uint64_t last_start = aim == TO_FREE ? 0 : UINT32_MAX;
        area inner = {at->offsets, at->object, at->end, at->length};
        area outer = {at->offsets, at->object, object->size, object->size};
        const area *fits = !may_touch(object, aim)                     ? NULL
                           : fit(&inner, at->start, least, last_start) ? &inner
                           : fit(&outer, 0, least, last_start)         ? &outer
                                                                       : NULL;
        is_all &= fits && range_equals(fits->starts, at->offsets) && most <= fits->length &&
                  range_most(fits->starts, 64) + most <= fits->end;
        if (fits)
            LIST_ADD(*found, *fits);
    }
    return is_all;
}

static bool is_stray(const analysis *self, value address, purpose aim)
{
    for (size_t i = 0; i < address->count; i++)
        if (!may_touch(&self->items[address->targets[i].object], aim))
            return true;
    return address->has_numbers && range_most(address->numbers, 64) >= FIRST_PAGE;
}

static void measure(span *self, range lengths)
{
    const uint64_t bits = lengths.low | lengths.step | 8;
    uint64_t room = 0;
    for (const area *at = self->areas.items; at < self->areas.items + self->areas.count; at++) {
        const uint64_t rest = at->end - at->starts.low, own = rest < at->length ? rest : at->length;
        room = own > room ? own : room;
    }
    self->grain = lengths.span ? bits & -bits : 8;
    self->least = range_least(lengths, 64);
    self->most =
        range_most(lengths, 64) <= room ? range_most(lengths, 64) : room - room % self->grain;
}

bool span_open(analysis *self, span *made, unsigned operand, int length_operand, size_t length,
               purpose aim)
{
    const value address = operand_scalar(self, operand);
    const value size =
        length_operand == NONE
            ? NULL
            : value_resize(operand_scalar(self, (unsigned)length_operand), 64, false);
    const range lengths = size ? value_range(size) : range_of(length);
    const uint64_t least = range_least(lengths, 64), most = range_most(lengths, 64);
    *made = (span){.grain = 8, .inputs = inputs_join(address->inputs, size ? size->inputs : 0)};
    if (!most)
        return true;
    const bool is_inside = find_areas(self, address, least ? least : 1, most, aim, &made->areas) &&
                           !is_stray(self, address, aim);
    const bool is_proved = is_inside && !address->has_numbers;
    if (!is_proved || self->step->is_guarded) {
        guard *test = guard_here(self, operand, GUARD_ACCESS);
        if (test->length && test->length != length)
            give_up(self, "this moves structs of several sizes; give each message a call");
        test->length_operand = length_operand;
        test->length = length;
        test->is_stray |= is_stray(self, address, aim);
        if (!is_proved)
            guard_need(self, test);
        for (size_t i = 0; i < made->areas.count; i++)
            guard_allow(self, test, made->areas.items[i]);
        /* A null pointer passes no guard, but an address that has strayed may. */
        made->areas.count = is_inside ? made->areas.count : 0;
        for (size_t i = 0; !is_inside && i < test->allowed.count; i++)
            LIST_ADD(made->areas, test->allowed.items[i]);
    }
    measure(made, lengths);
    if (made->most < made->least)
        stop_run(self);
    return go_on(self, made->most / 16);
}

void span_close(span *self)
{
    free(self->areas.items);
}

/* ---- Reading and writing ---- */

/* An area's cells, from the word in which it begins. */
typedef struct {
    const area *area;
    size_t base, size;
    byte_cell *row;
} window;

static tree content_of(const analysis *self, uint32_t object)
{
    const item *own = &self->items[object];
    return own->kind == CONSTANT ? own->content : memory_get(self->now->memory, object);
}

static window open_window(analysis *self, const area *over, size_t most)
{
    const size_t last = over->starts.low + over->starts.span;
    const size_t end = last + most < over->end ? last + most : over->end;
    window made = {over, over->starts.low - over->starts.low % 8};
    made.size = (end - made.base + 7) / 8 * 8;
    made.row = cf_alloc(made.size, sizeof *made.row);
    tree_read(content_of(self, over->object), self->items[over->object].room, made.base, made.row,
              made.size);
    self->work += made.size / 16;
    return made;
}

static size_t count_starts(const area *self)
{
    return self->starts.span ? self->starts.span / self->starts.step + 1 : 1;
}

/* How many bytes the access has at most if it begins at the area's nth start; 0 if it cannot. */
static size_t length_at(const span *whole, const area *part, size_t nth, size_t *start)
{
    *start = part->starts.low + nth * part->starts.step;
    size_t length = part->end - *start < part->length ? part->end - *start : part->length;
    length = length < whole->most ? length - length % whole->grain : whole->most;
    return length < whole->least || !range_has(part->starts, *start, 64) ? 0 : length;
}

/* Whether it is cheaper, and little worse, to take any byte for any other. */
static bool is_blurred(const span *whole, const area *part)
{
    return part->starts.span && part->starts.step < whole->most &&
           count_starts(part) * whole->most > MAX_OVERLAP;
}

static void gather(byte_cell *row, size_t *filled, const byte_cell *part, size_t size)
{
    row_join(row, part, size < *filled ? size : *filled, NULL);
    if (size > *filled) {
        memcpy(row + *filled, part + *filled, (size - *filled) * sizeof *row);
        *filled = size;
    }
}

static void read_area(analysis *self, const span *from, const area *part, byte_cell *row,
                      size_t *filled)
{
    const window seen = open_window(self, part, from->most);
    byte_cell *cells = cf_alloc(2 * from->most, sizeof *cells), *previous = cells + from->most;
    if (is_blurred(from, part)) {
        const size_t first = part->starts.low - seen.base, rest = part->end - part->starts.low;
        const byte_cell any =
            row_blend(seen.row + first, rest < seen.size - first ? rest : seen.size - first);
        for (size_t i = 0; i < from->most; i++)
            cells[i] = any;
        gather(row, filled, cells, from->most);
    }
    for (size_t nth = 0, start, before = 0; !is_blurred(from, part) && nth < count_starts(part);
         nth++) {
        const size_t length = length_at(from, part, nth, &start);
        row_cut(seen.row, start - seen.base, cells, length);
        if (length == before && !memcmp(cells, previous, length * sizeof *cells))
            continue;
        memcpy(previous, cells, (before = length) * sizeof *cells);
        row_break(cells, length, from->grain);
        gather(row, filled, cells, length);
        self->work++;
    }
    free(cells);
    free(seen.row);
}

byte_cell *span_read(analysis *self, const span *from)
{
    byte_cell *row = cf_alloc(from->most, sizeof *row);
    size_t filled = 0;
    for (size_t i = 0; from->most && i < from->areas.count; i++)
        read_area(self, from, &from->areas.items[i], row, &filled);
    row_add(row, from->most, from->inputs, true);
    return row;
}

static bool is_one_place(const span *self)
{
    return self->areas.count == 1 && !self->areas.items[0].starts.span &&
           self->areas.items[0].object < FIRST_POOL;
}

/* What may or may not be stored joins what was there. The first `sure` bytes replace it. */
static void write_starts(const span *to, const window *seen, const byte_cell *row, size_t sure)
{
    byte_cell *old = cf_alloc(3 * to->most, sizeof *old), *previous = old + to->most;
    byte_cell *both = previous + to->most;
    for (size_t nth = 0, start, before = 0; nth < count_starts(seen->area); nth++) {
        const size_t length = length_at(to, seen->area, nth, &start);
        row_cut(seen->row, start - seen->base, old, length);
        if (length != before || memcmp(old, previous, length * sizeof *old) != 0) {
            memcpy(previous, old, (before = length) * sizeof *old);
            row_break(old, length, to->grain);
            memcpy(both, row, length * sizeof *both);
            if (length > sure) {
                row_join(old + sure, row + sure, length - sure, NULL);
                memcpy(both + sure, old + sure, (length - sure) * sizeof *both);
            }
        }
        row_put(seen->row, start - seen->base, both, length);
    }
    free(old);
}

/* Its writers' constants are where a variable is likely to stop growing. */
static void learn_limits(item *object, const routine *writer)
{
    for (size_t i = 0; object->last_writer != writer && i < writer->limits.count; i++) {
        size_t at = 0;
        while (at < object->limits.count && object->limits.items[at] != writer->limits.items[i])
            at++;
        if (at == object->limits.count && at < MAX_LIMITS)
            LIST_ADD(object->limits, writer->limits.items[i]);
    }
    object->last_writer = writer;
}

static void write_area(analysis *self, const span *to, const area *part, const byte_cell *row)
{
    item *object = &self->items[part->object];
    window seen = open_window(self, part, to->most);
    if (is_blurred(to, part)) {
        const size_t end = seen.base + seen.size < part->end ? seen.base + seen.size : part->end;
        const area bytes = {range_between(part->starts.low, end - 1), part->object, part->end, 1};
        const byte_cell any = row_blend(row, to->most);
        seen.area = &bytes;
        write_starts(&(span){.least = 1, .most = 1, .grain = 1}, &seen, &any, 0);
    } else {
        write_starts(to, &seen, row, is_one_place(to) ? to->least : 0);
    }
    self->work += count_starts(part) / 8;
    const tree content =
        tree_write(content_of(self, part->object), object->room, seen.base, seen.row, seen.size);
    self->now->memory = memory_set(self->now->memory, part->object, content);
    if (object->kind != LOCAL)
        learn_limits(object, self->call->routine);
    free(seen.row);
}

void span_write(analysis *self, const span *to, byte_cell *row)
{
    inputs from = inputs_join(self->control, to->inputs);
    if (self->traced != SIZE_MAX && to->areas.count &&
        self->items[to->areas.items[0].object].kind != LOCAL)
        from = mark_line(self, inputs_join(from, row_inputs(row, to->most)), "it is stored here");
    row_break(row, to->most, to->grain);
    row_add(row, to->most, from, false);
    for (size_t i = 0; to->most && i < to->areas.count; i++)
        write_area(self, to, &to->areas.items[i], row);
}

static bool open_scalar(analysis *self, span *made, unsigned operand, unsigned bits, purpose aim)
{
    if (bits % 8)
        give_up(self, "an integer of %u bits in memory is not modelled; use whole bytes", bits);
    const bool goes_on = span_open(self, made, operand, NONE, (bits + 7) / 8, aim);
    self->step->object = is_one_place(made) ? made->areas.items[0].object : 0;
    self->step->offset = is_one_place(made) ? (uint32_t)made->areas.items[0].starts.low : 0;
    return goes_on;
}

value run_load(analysis *self)
{
    if (self->step->variable != NONE)
        return self->now->slots[self->step->variable];
    span from;
    value loaded = NULL;
    if (open_scalar(self, &from, 0, self->step->bits, TO_READ)) {
        byte_cell *row = span_read(self, &from);
        loaded = row_value(row, from.most);
        free(row);
    }
    span_close(&from);
    return loaded;
}

void run_store(analysis *self)
{
    const value stored = operand_value(self, 0);
    if (self->step->variable != NONE) {
        self->now->slots[self->step->variable] = adding_inputs(stored, self->control);
        return;
    }
    span to;
    pin_locals(self, stored);
    if (open_scalar(self, &to, 1, stored->bits, TO_WRITE)) {
        byte_cell *row = cf_alloc(to.most, sizeof *row);
        const LLVMTypeKind kind = LLVMGetTypeKind(LLVMTypeOf(LLVMGetOperand(self->step->at, 0)));
        if (kind == LLVMStructTypeKind || kind == LLVMArrayTypeKind)
            to.least = 0; /* its padding may stay as it was */
        row_fill(row, stored);
        span_write(self, &to, row);
        free(row);
    }
    span_close(&to);
}
