#include <stdlib.h>
#include <string.h>

#include "verify/exec/region.h"

/* The seals that a field's bytes have, given its holders' labels. */
static void expected_seals(const region *self, const reading *values, const field *of, term *seals)
{
    for (int depth = 0; depth < MAX_SEALS; depth++)
        seals[depth] = term_constant(64, 0);
    for (; of->holder != NO_HOLDER; of = &self->shape.fields.items[of->holder])
        seals[of->depth - 1] = values[of->holder].word;
}

static term level_of(const reading *values, const field *of)
{
    if (of->holder == NO_HOLDER)
        return term_constant(64, 0);
    return term_join(values[of->holder].level, values[of->holder].word);
}

static reading pick(prover *self, const region *from, size_t index, unsigned origin)
{
    const field *at = &from->shape.fields.items[index];
    const bool is_holder = at->kind == FIELD_HOLDER;
    const unsigned width = (unsigned)(is_holder ? self->program->label_size : at->size) * 8;
    reading value = {.level = level_of(from->before, at)};
    const term_variable variable = {at->name, at->format, value.level, origin};
    if (from->words) {
        value.word = domain_pick(&from->words[index], width, variable, NULL);
        value.mark = domain_pick(&from->marks[index], MARK_BITS, variable, NULL);
    } else {
        value.word = term_fresh(at->kind == FIELD_BOOL ? 1 : width, variable);
        value.mark = term_constant(MARK_BITS, at->kind == FIELD_POINTER ? MARK_WILD : MARK_DATA);
    }
    value.word = term_resize(value.word, is_holder ? 64 : width);
    return value;
}

void region_fill(prover *self, region *filled, unsigned origin)
{
    const size_t address = self->objects.items[filled->object].address;
    free(filled->before);
    filled->before = cf_alloc(filled->shape.fields.count, sizeof(reading));
    for (size_t i = 0; i < filled->shape.fields.count; i++) {
        const field *at = &filled->shape.fields.items[i];
        const reading value = filled->before[i] = pick(self, filled, i, origin);
        const bool is_holder = at->kind == FIELD_HOLDER;
        const size_t size = !is_holder ? at->size : at->tag_offset ? self->program->label_size : 0;
        cell cells[8];
        if (size == 0)
            continue;
        cells_fill(cells, size, value.word, value.mark);
        for (size_t byte = 0; byte < size; byte++)
            expected_seals(filled, filled->before, at, cells[byte].seals);
        store_write(&self->store, &self->now.memory,
                    address + (is_holder ? at->tag_offset : at->offset), cells, size);
    }
}

/* The one mark that the cells have. Pointers that will not outlast the activation are lost. */
static term common_mark(const prover *self, const cell *cells, size_t size)
{
    term mark = cells[0].mark;
    for (size_t i = 1; i < size; i++)
        mark = term_ite(term_eq(cells[i].mark, cells[0].mark), mark,
                        term_constant(MARK_BITS, MARK_UNSET));
    const bool whole = size == self->program->pointer_size && cells_are_whole(cells, size);
    const size_t end = whole ? self->static_objects : MARK_WILD;
    if (mark->high < end)
        return mark;
    term_list marks = {0};
    term kept = term_constant(MARK_BITS, MARK_WILD);
    term_list_choices(mark, &marks);
    for (size_t i = 0; i < marks.count; i++)
        if (marks.items[i]->value < end)
            kept = term_ite(term_eq(mark, marks.items[i]), marks.items[i], kept);
    free(marks.items);
    return kept;
}

static void demand_seals(prover *self, const field *at, const cell *cells, size_t size,
                         const term *seals)
{
    for (size_t i = 0; i < size; i++)
        for (int depth = 0; depth < MAX_SEALS; depth++)
            if (cells[i].seals[depth] != seals[depth] &&
                (i == 0 || cells[i].seals[depth] != cells[i - 1].seals[depth]))
                demand(self, FAULT_POLICY, term_eq(cells[i].seals[depth], seals[depth]),
                       "in %s, %s", at->name, BROKEN_SEAL);
}

static reading read_field(prover *self, const region *from, const reading *earlier, const field *at)
{
    const size_t address = self->objects.items[from->object].address;
    const bool is_holder = at->kind == FIELD_HOLDER;
    reading value = {.level = level_of(earlier, at)};
    cell cells[8];
    if (is_holder && !at->tag_offset) {
        store_read(self->now.memory, address + at->offset, cells, 1);
        value.word = cells->seals[at->depth];
        value.mark = term_constant(MARK_BITS, MARK_DATA);
        return value;
    }
    const size_t size = is_holder ? self->program->label_size : at->size;
    term seals[MAX_SEALS];
    store_read(self->now.memory, address + (is_holder ? at->tag_offset : at->offset), cells, size);
    expected_seals(from, earlier, at, seals);
    demand_seals(self, at, cells, size, seals);
    value.mark = common_mark(self, cells, size);
    value.word = term_resize(cells_word(cells, size), is_holder ? 64 : (unsigned)size * 8);
    return value;
}

reading *region_read(prover *self, const region *read)
{
    reading *values = cf_alloc(read->shape.fields.count, sizeof(reading));
    for (size_t i = 0; i < read->shape.fields.count; i++)
        values[i] = read_field(self, read, values, &read->shape.fields.items[i]);
    return values;
}

static bool is_constant_table(const object *of)
{
    return of->constant && LLVMIsAGlobalVariable(of->origin) && !LLVMIsDeclaration(of->origin) &&
           LLVMIsAConstantDataSequential(LLVMGetInitializer(of->origin));
}

/* Code outside the proof would see whatever lay on the stack, or could reach into the client. */
static void demand_presentable(prover *self, const field *at, reading value)
{
    demand(self, FAULT_BEHAVIOUR, term_not(term_is(value.mark, MARK_UNSET)),
           "%s leaves uninitialised, and may hold anyone's data; %s", at->name,
           at->kind == FIELD_PADDING ? "clear the struct with memset first, and fill the gaps of "
                                       "one that is returned with members"
                                     : "give it a value");
    term harmless = term_at_most(value.mark, MARK_UNSET);
    for (unsigned i = MARK_FIRST_OBJECT; i <= value.mark->high && i < self->static_objects; i++)
        if (is_constant_table(&self->objects.items[i]))
            harmless = term_or(harmless, term_is(value.mark, i));
    demand(self, FAULT_UNMODELLED, harmless,
           "%s hands a pointer to other code, which is not modelled; give an index or a copy",
           at->name);
    if (at->kind == FIELD_BOOL)
        demand(self, FAULT_BEHAVIOUR, term_at_most(value.word, 1), "%s is neither 0 nor 1",
               at->name);
}

static term seen_word(reading value)
{
    return term_ite(term_is(value.mark, MARK_UNSET), term_constant(value.word->width, 0),
                    value.word);
}

static void emit_field(prover *self, const region *changed, const field *at, term level, term value)
{
    output *added = emit(self, level, value, at->name);
    if (added)
        added->format = at->format;
    if (added && changed->before) {
        added->address = self->objects.items[changed->object].address + at->offset;
        added->size = at->size;
    }
}

void region_emit(prover *self, const region *changed, const reading *after, term level,
                 term ref_level)
{
    const term condition = self->now.condition;
    const bool lasts = changed->object < self->static_objects;
    const term happened = lasts ? self->arrived : term_truth(true);
    for (size_t i = 0; condition && i < changed->shape.fields.count; i++) {
        const field *at = &changed->shape.fields.items[i];
        const reading now = after[i], before = changed->before ? changed->before[i] : now;
        if (changed->before && !memcmp(&now, &before, sizeof now))
            continue;
        if (!changed->words)
            demand_presentable(self, at, now);
        const term seen_at =
            term_join(at->is_ref ? ref_level : level, term_ite(happened, now.level, before.level));
        self->now.condition = lasts ? term_truth(true) : condition;
        emit_field(self, changed, at, seen_at,
                   term_ite(happened, seen_word(now), seen_word(before)));
        if (!is_constant(now.mark) || now.mark != before.mark)
            emit_field(self, changed, at, seen_at, term_ite(happened, now.mark, before.mark));
        self->now.condition = condition;
    }
}

void region_free(region *self)
{
    for (size_t i = 0; self->marks && i < self->shape.fields.count; i++)
        free(self->marks[i].choices.items);
    free(self->shape.fields.items);
    free(self->words);
    free(self->marks);
    free(self->before);
}
