/* Symbolic memory: a cell for each byte, in a tree that paths share until they write. */
#ifndef CF_VERIFY_EXEC_STORE_H
#define CF_VERIFY_EXEC_STORE_H

#include "base/memory.h"
#include "verify/smt/term.h"

/* What a byte holds: data, nothing yet, or part of a pointer to who knows what or to an object. */
enum { MARK_DATA, MARK_UNSET, MARK_WILD, MARK_FIRST_OBJECT };
enum { MARK_BITS = 32, MAX_SEALS = 2, STORE_SIZE = 1 << 24 };

/* Registers are cells too, so every move keeps all of this. */
typedef struct {
    term word; /* the byte is number `index` of it; a pointer's is its offset; NULL if unset */
    term mark;
    term seals[MAX_SEALS]; /* the labels of the labeled values that hold it, outermost first */
    unsigned index;
} cell;

cell cell_unset(void);
/* Spreads a word over `size` unsealed cells, lowest byte first. */
void cells_fill(cell *cells, size_t size, term word, term mark);
void cells_fill_data(cell *cells, size_t size, term word);
void cells_fill_zeros(cell *cells, size_t size);
/* The value of up to 8 cells, whatever their marks and seals. */
term cells_word(const cell *cells, size_t size);
/* Whether they are the bytes of one word, in order. */
bool cells_are_whole(const cell *cells, size_t size);
/* Makes `into` equal to `then` where the condition holds. */
void cells_blend(cell *into, term condition, const cell *then, size_t size);

typedef struct store_node *store_tree; /* NULL is all unset */

typedef struct {
    cf_arena arena;
    uint64_t age; /* nodes of this age belong to one tree, and change in place */
    size_t bytes;
} store;

/* Call it whenever a tree gets a second user. */
store_tree store_share(store *self, store_tree tree);
void store_read(store_tree tree, size_t address, cell *cells, size_t size);
void store_write(store *self, store_tree *tree, size_t address, const cell *cells, size_t size);
/* These two ignore addresses from `end` on. */
store_tree store_blend(store *self, term condition, store_tree then, store_tree otherwise,
                       size_t end);
void store_compare(store_tree a, store_tree b, size_t end, void (*differs)(void *, size_t address),
                   void *context);

#endif
