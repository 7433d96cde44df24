#include "verify/exec/store.h"

#include <string.h>

enum { FAN_BITS = 4, FAN = 1 << FAN_BITS, ROOT_SHIFT = 20 };

struct store_node {
    uint64_t age;
    store_tree *children; /* or */
    cell *cells;
};

cell cell_unset(void)
{
    static cell unset;
    if (!unset.mark) {
        unset.mark = term_constant(MARK_BITS, MARK_UNSET);
        for (int i = 0; i < MAX_SEALS; i++)
            unset.seals[i] = term_constant(64, 0);
    }
    return unset;
}

static bool cell_equal(const cell *a, const cell *b)
{
    return a->word == b->word && a->index == b->index && a->mark == b->mark &&
           !memcmp(a->seals, b->seals, sizeof a->seals);
}

void cells_fill(cell *cells, size_t size, term word, term mark)
{
    cell next = cell_unset();
    next.word = term_resize(word, (unsigned)size * 8);
    next.mark = mark;
    for (next.index = 0; next.index < size; next.index++)
        cells[next.index] = next;
}

void cells_fill_data(cell *cells, size_t size, term word)
{
    cells_fill(cells, size, word, term_constant(MARK_BITS, MARK_DATA));
}

void cells_fill_zeros(cell *cells, size_t size)
{
    for (size_t i = 0; i < size; i++)
        cells_fill_data(cells + i, 1, term_constant(8, 0));
}

bool cells_are_whole(const cell *cells, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (cells[i].word != cells[0].word || cells[i].index != i)
            return false;
    return cells[0].word && cells[0].word->width == size * 8;
}

term cells_word(const cell *cells, size_t size)
{
    term word = NULL;
    for (size_t at = 0, run; at < size; at += run) {
        const cell *first = &cells[at];
        for (run = 1; at + run < size; run++)
            if (first[run].word != first->word || first[run].index != first->index + run)
                break;
        const term part = first->word
                              ? term_extract(first->word, first->index * 8, (unsigned)run * 8)
                              : term_constant((unsigned)run * 8, 0);
        word = word ? term_binary(OP_CONCAT, part, word) : part;
    }
    return word;
}

static size_t whole_run(const cell *cells, size_t room)
{
    const size_t size = cells->word->width / 8;
    return size <= room && cells_are_whole(cells, size) ? size : 1;
}

/* An offset's bytes are not an address's, so a pointer that is cut up is lost. */
static term mark_after_recutting(const cell *from, bool whole)
{
    if (whole || from->mark->high <= MARK_UNSET)
        return from->mark;
    return term_ite(term_at_most(from->mark, MARK_UNSET), from->mark,
                    term_constant(MARK_BITS, MARK_WILD));
}

static void blend_seals(cell *into, term condition, const cell *then)
{
    for (int i = 0; i < MAX_SEALS; i++)
        into->seals[i] = term_ite(condition, then->seals[i], into->seals[i]);
}

/* Joins the two sides' words at the size of the longer, so that values stay whole. */
static size_t blend_run(cell *into, term condition, const cell *then, size_t room)
{
    const size_t mine = whole_run(into, room), theirs = whole_run(then, room);
    const size_t size = mine > theirs ? mine : theirs;
    const bool into_whole = cells_are_whole(into, size), then_whole = cells_are_whole(then, size);
    const term word = term_ite(condition, cells_word(then, size), cells_word(into, size));
    for (unsigned i = 0; i < size; i++) {
        into[i].mark = term_ite(condition, mark_after_recutting(&then[i], then_whole),
                                mark_after_recutting(&into[i], into_whole));
        into[i].word = word;
        into[i].index = i;
        blend_seals(&into[i], condition, &then[i]);
    }
    return size;
}

void cells_blend(cell *into, term condition, const cell *then, size_t size)
{
    if (is_constant(condition)) {
        memmove(into, then, condition->value ? size * sizeof(cell) : 0);
        return;
    }
    for (size_t at = 0; at < size; at++) {
        cell *mine = &into[at];
        const cell *theirs = &then[at];
        if (mine->word && theirs->word &&
            (mine->index != theirs->index || mine->word->width != theirs->word->width)) {
            at += blend_run(mine, condition, theirs, size - at) - 1;
            continue;
        }
        if (theirs->word) {
            mine->word = mine->word ? term_ite(condition, theirs->word, mine->word) : theirs->word;
            mine->index = theirs->index;
        }
        mine->mark = term_ite(condition, theirs->mark, mine->mark);
        blend_seals(mine, condition, theirs);
    }
}

static store_tree child(store_tree node, size_t index)
{
    return node ? node->children[index] : NULL;
}

static const cell *leaf_cells(store_tree leaf)
{
    static cell blank[FAN];
    if (!blank[0].mark)
        for (int i = 0; i < FAN; i++)
            blank[i] = cell_unset();
    return leaf ? leaf->cells : blank;
}

/* `node`, or a copy of it if it is shared. */
static store_tree own(store *self, store_tree node, int shift)
{
    if (node && node->age == self->age)
        return node;
    const size_t size = FAN * (shift ? sizeof(store_tree) : sizeof(cell));
    store_tree copy = cf_arena_alloc(&self->arena, 1, sizeof *copy + size);
    self->bytes += size;
    copy->age = self->age;
    if (shift)
        copy->children = (store_tree *)(copy + 1);
    else
        copy->cells = memcpy(copy + 1, leaf_cells(node), size);
    if (shift && node)
        memcpy(copy->children, node->children, size);
    return copy;
}

store_tree store_share(store *self, store_tree tree)
{
    self->age++;
    return tree;
}

static size_t part_in_leaf(size_t address, size_t size)
{
    return size < FAN - address % FAN ? size : FAN - address % FAN;
}

void store_read(store_tree tree, size_t address, cell *cells, size_t size)
{
    for (size_t part; size > 0; address += part, cells += part, size -= part) {
        store_tree node = tree;
        for (int shift = ROOT_SHIFT; shift > 0; shift -= FAN_BITS)
            node = child(node, (address >> shift) % FAN);
        part = part_in_leaf(address, size);
        memcpy(cells, leaf_cells(node) + address % FAN, part * sizeof(cell));
    }
}

void store_write(store *self, store_tree *tree, size_t address, const cell *cells, size_t size)
{
    for (size_t part; size > 0; address += part, cells += part, size -= part) {
        store_tree *link = tree;
        for (int shift = ROOT_SHIFT; shift > 0; shift -= FAN_BITS) {
            *link = own(self, *link, shift);
            link = &(*link)->children[(address >> shift) % FAN];
        }
        *link = own(self, *link, 0);
        part = part_in_leaf(address, size);
        memcpy((*link)->cells + address % FAN, cells, part * sizeof(cell));
    }
}

static store_tree blend(store *self, term condition, store_tree then, store_tree otherwise,
                        int shift, size_t room)
{
    if (then == otherwise)
        return then;
    store_tree result = own(self, otherwise, shift);
    if (shift == 0)
        cells_blend(result->cells, condition, leaf_cells(then), FAN);
    for (size_t i = 0; shift > 0 && i < FAN && i << shift < room; i++)
        result->children[i] = blend(self, condition, child(then, i), result->children[i],
                                    shift - FAN_BITS, room - (i << shift));
    return result;
}

store_tree store_blend(store *self, term condition, store_tree then, store_tree otherwise,
                       size_t end)
{
    return blend(self, condition, then, otherwise, ROOT_SHIFT, end);
}

typedef struct {
    size_t end;
    void (*differs)(void *, size_t);
    void *context;
} comparison;

static void compare(const comparison *self, store_tree a, store_tree b, int shift, size_t address)
{
    for (size_t i = 0; a != b && i < FAN && address + (i << shift) < self->end; i++)
        if (shift > 0)
            compare(self, child(a, i), child(b, i), shift - FAN_BITS, address + (i << shift));
        else if (!cell_equal(leaf_cells(a) + i, leaf_cells(b) + i))
            self->differs(self->context, address + i);
}

void store_compare(store_tree a, store_tree b, size_t end, void (*differs)(void *, size_t address),
                   void *context)
{
    compare(&(comparison){end, differs, context}, a, b, ROOT_SHIFT, 0);
}
