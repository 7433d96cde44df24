/* Objects, pointers, loads and stores. */
#include <stdlib.h>

#include "verify/exec/exec.h"
#include "verify/exec/shape.h"

enum { ALIGNMENT = 16 };

unsigned object_new(prover *self, size_t size, LLVMValueRef origin, const char *name)
{
    if (size > STORE_SIZE - ALIGNMENT - self->top) {
        forbid(self, FAULT_UNMODELLED, "the prover models 16 MiB of memory; use smaller arrays");
        size = 0;
    }
    const cell unset = cell_unset();
    const bool fresh = origin && LLVMIsAGlobalValue(origin);
    for (size_t i = 0; i < size && !fresh; i++)
        store_write(&self->store, &self->now.memory, self->top + i, &unset, 1);
    LIST_ADD(self->objects,
             (object){.address = self->top, .size = size, .origin = origin, .name = name});
    self->top += (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return (unsigned)self->objects.count - 1;
}

const char *object_name(prover *self, unsigned number)
{
    object *named = &self->objects.items[number];
    const char *name = named->name ? named->name : variable_name(named->origin, &self->arena);
    named->name = name ? name : "a temporary value";
    return named->name;
}

pointer pointer_to(const prover *self, unsigned object)
{
    return (pointer){term_constant(MARK_BITS, object),
                     term_constant((unsigned)self->program->pointer_size * 8, 0)};
}

pointer pointer_add(pointer base, size_t bytes)
{
    base.offset = term_binary(OP_ADD, base.offset, term_constant(base.offset->width, bytes));
    return base;
}

void pointer_to_cells(const prover *self, pointer value, cell *cells)
{
    cells_fill(cells, self->program->pointer_size, value.offset, value.mark);
}

term slot_get(const prover *self, size_t slot)
{
    cell cells[8];
    store_read(self->now.memory, slot * 8, cells, 8);
    return cells_word(cells, 8);
}

void slot_set(prover *self, size_t slot, term value)
{
    cell cells[8];
    cells_fill_data(cells, 8, value);
    store_write(&self->store, &self->now.memory, slot * 8, cells, 8);
}

term scope_object(const prover *self, size_t depth)
{
    return slot_get(self, SLOT_SCOPES + depth * SCOPE_SLOTS + SCOPE_OBJECT);
}

static void demand_unsealed(prover *self, const cell *cells, size_t size)
{
    const cell plain = cell_unset();
    for (size_t i = 0; i < size; i++)
        for (int depth = 0; depth < MAX_SEALS; depth++)
            if (cells[i].seals[depth] != plain.seals[depth] &&
                (i == 0 || cells[i].seals[depth] != cells[i - 1].seals[depth]))
                demand(self, FAULT_POLICY, term_is(cells[i].seals[depth], 0),
                       "this uses the inside of a labeled value; open it with ifc_unlabel, "
                       "ifc_ref_read or ifc_unbox");
}

static term demand_set(prover *self, term mark, term word)
{
    return demand_defined(
        self, term_not(term_is(mark, MARK_UNSET)), word,
        "this uses uninitialised memory, which may hold anyone's data; give the variable a "
        "value first");
}

term data_of(prover *self, const cell *cells, size_t size)
{
    term word = cells_word(cells, size);
    for (size_t i = 0; i < size; i++) {
        const term mark = cells[i].mark;
        if (is_value(mark, MARK_DATA) || (i > 0 && mark == cells[i - 1].mark))
            continue;
        word = demand_set(self, mark, word);
        demand(self, FAULT_UNMODELLED, term_at_most(mark, MARK_UNSET),
               "an address is used as a number, which is not modelled; use an index");
    }
    demand_unsealed(self, cells, size);
    return word;
}

pointer pointer_of(prover *self, const cell *cells)
{
    const size_t size = self->program->pointer_size;
    const term mark = cells[0].mark;
    term intact = cells_are_whole(cells, size) ? term_truth(true) : term_at_most(mark, MARK_UNSET);
    for (size_t i = 1; i < size; i++)
        intact = term_and(intact, term_eq(cells[i].mark, mark));
    const term offset = demand_set(self, mark, cells_word(cells, size));
    demand_unsealed(self, cells, size);
    demand(self, FAULT_UNMODELLED, term_and(intact, term_not(term_is(mark, MARK_WILD))),
           "the prover cannot tell what this points to; pass the object itself, or keep it in a "
           "static variable");
    return (pointer){mark, offset};
}

void demand_private(prover *self, pointer at)
{
    for (unsigned i = MARK_FIRST_OBJECT; i < self->objects.count; i++)
        if (self->objects.items[i].outside)
            demand(self, FAULT_UNMODELLED, term_not(term_is(at.mark, i)),
                   "%s is volatile or atomic, and other code can reach it; pass a copy instead",
                   object_name(self, i));
}

static term_list marks_of(prover *self, pointer value)
{
    term_list marks = {0};
    if (!term_list_choices(value.mark, &marks))
        forbid(self, FAULT_UNMODELLED, "the prover cannot tell what this points to");
    return marks;
}

static bool is_open_scope(const prover *self, unsigned number)
{
    const term depth = slot_get(self, SLOT_DEPTH);
    for (size_t i = 0; i < depth->high && i < MAX_SCOPES; i++)
        if (!is_value(term_is(scope_object(self, i), number), 0))
            return true;
    return false;
}

typedef struct {
    term offset, chosen, when;
    size_t size;
    cell *read; /* or */
    const cell *written;
} transfer;

/* Demands that the transfer may touch the object. False if it never may. */
static bool may_touch(prover *self, unsigned number, const transfer *access)
{
    const term elsewhere = term_not(access->chosen);
    const object *target = &self->objects.items[number];
    const char *verb = access->written ? "writes" : "reads";
    if (number == MARK_DATA)
        demand(self, FAULT_MEMORY, elsewhere, "this %s through a null or invented pointer", verb);
    else if (number < MARK_FIRST_OBJECT)
        return false; /* pointer_of has ruled these out */
    else if (target->opaque ||
             (target->size == self->program->scope_size && is_open_scope(self, number)))
        demand(self, FAULT_POLICY, elsewhere,
               "this %s the library's own state; use only the operations of ifc.h on it", verb);
    else if (target->outside && self->in == IN_INVARIANT)
        demand(self, FAULT_UNMODELLED, elsewhere,
               "other code can change %s, so no invariant holds of it; make it static",
               object_name(self, number));
    else if (target->dead)
        demand(self, FAULT_MEMORY, elsewhere, "this %s %s after its function has returned", verb,
               object_name(self, number));
    else if (target->constant && access->written)
        demand(self, FAULT_MEMORY, elsewhere, "this writes %s, which is constant",
               object_name(self, number));
    else
        return true;
    return false;
}

static bool demand_bounds(prover *self, unsigned number, const transfer *access)
{
    const object *target = &self->objects.items[number];
    const bool fits = access->size <= target->size;
    const term inside =
        fits ? term_at_most(access->offset, target->size - access->size) : term_truth(false);
    if (is_value(inside, 1))
        return true;
    const bool is_argument = target->outside && !target->origin;
    obligation *added = demand(
        self, FAULT_MEMORY, term_implies(access->chosen, inside),
        "this %s out of bounds: %s has %zu byte%s%s, and the offset can be",
        access->written ? "writes" : "reads", object_name(self, number), target->size,
        target->size == 1 ? "" : "s",
        is_argument ? " (a pointer argument is one item, unless ifc_spec_items says more)" : "");
    if (added)
        added->shown = access->offset;
    return fits;
}

static void note_store(prover *self, unsigned number, const transfer *access)
{
    object *target = &self->objects.items[number];
    const term word = access->written->word;
    const bool lasts = number < self->static_objects || target->outside;
    target->written = true;
    if (!lasts && !(word && (word->secrecy || word->origins)))
        return;
    event *added = note_event(self, EVENT_STORE, word, lasts ? object_name(self, number) : NULL);
    const bool exact = is_constant(access->offset);
    if (added) {
        added->address = target->address + (exact ? access->offset->value : 0);
        added->size = exact ? access->size : target->size;
    }
}

/* Tries each offset that the term's range allows. */
static void move_cells(prover *self, unsigned number, const transfer *access)
{
    const object *target = &self->objects.items[number];
    const term offset = access->offset;
    const size_t size = access->size, room = target->size - size;
    const uint64_t last = offset->high < room ? offset->high : room;
    cell *found = cf_alloc(size, sizeof(cell));
    for (uint64_t at = offset->low; at <= last && spend(self, size); at += offset->stride) {
        const term chosen = term_and(access->chosen, term_is(offset, at));
        store_read(self->now.memory, target->address + at, found, size);
        if (access->written) {
            cells_blend(found, chosen, access->written, size);
            store_write(&self->store, &self->now.memory, target->address + at, found, size);
        } else {
            /* Bounds are demanded, so the first candidate needs no test of its own. */
            cells_blend(access->read, at == offset->low ? access->chosen : chosen, found, size);
        }
        if (offset->stride == 0 || offset->stride > last)
            break;
    }
    free(found);
}

static void touch(prover *self, pointer at, transfer access)
{
    const term_list marks = marks_of(self, at);
    access.offset = at.offset;
    for (size_t i = 0; i < marks.count && access.size > 0; i++) {
        const unsigned number = (unsigned)marks.items[i]->value;
        access.chosen = term_eq(at.mark, marks.items[i]);
        if (access.when)
            access.chosen = term_and(access.chosen, access.when);
        if (!may_touch(self, number, &access) || !demand_bounds(self, number, &access))
            continue;
        if (access.written)
            note_store(self, number, &access);
        move_cells(self, number, &access);
    }
    free(marks.items);
}

void load(prover *self, pointer from, cell *cells, size_t size)
{
    /* What a faulty load gives. Data, so that one fault is not reported as several. */
    cell nothing = cell_unset();
    nothing.mark = term_constant(MARK_BITS, MARK_DATA);
    for (size_t i = 0; i < size; i++)
        cells[i] = nothing;
    touch(self, from, (transfer){.size = size, .read = cells});
}

void save(prover *self, pointer to, const cell *cells, size_t size)
{
    touch(self, to, (transfer){.size = size, .written = cells});
}

static term is_before(size_t index, term length)
{
    return term_not(term_at_most(length, index));
}

void load_span(prover *self, pointer from, cell *cells, size_t size, term length)
{
    const size_t sure = length->low < size ? length->low : size;
    load(self, from, cells, sure);
    for (size_t i = sure; i < size; i++) {
        cells_fill_data(cells + i, 1, term_constant(8, 0));
        if (i < length->high)
            touch(self, pointer_add(from, i),
                  (transfer){.when = is_before(i, length), .size = 1, .read = cells + i});
    }
}

void save_span(prover *self, pointer to, const cell *cells, size_t size, term length)
{
    const size_t sure = length->low < size ? length->low : size;
    save(self, to, cells, sure);
    for (size_t i = sure; i < size && i < length->high; i++)
        touch(self, pointer_add(to, i),
              (transfer){.when = is_before(i, length), .size = 1, .written = cells + i});
}

term span_is_inside(prover *self, pointer at, term length, size_t *most)
{
    const term_list marks = marks_of(self, at);
    const term end = term_binary(OP_ADD, term_resize(at.offset, 64), term_resize(length, 64));
    term inside = term_truth(false);
    *most = 0;
    for (size_t i = 0; i < marks.count; i++) {
        const object *target = &self->objects.items[marks.items[i]->value];
        if (marks.items[i]->value < MARK_FIRST_OBJECT || target->dead)
            continue;
        const term parts =
            term_and(term_at_most(at.offset, target->size), term_at_most(length, target->size));
        inside = term_or(inside, term_and(term_eq(at.mark, marks.items[i]),
                                          term_and(parts, term_at_most(end, target->size))));
        *most = target->size > *most ? target->size : *most;
    }
    free(marks.items);
    return inside;
}

void save_data(prover *self, pointer to, size_t size, term word)
{
    cell cells[8];
    cells_fill_data(cells, size, word);
    save(self, to, cells, size);
}
