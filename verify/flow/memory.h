/* Memory as the analysis sees it: a cell for each byte, in trees whose equal parts are one. So a
 * run of equal bytes costs next to nothing, and so does all that two states share. */
#ifndef CF_VERIFY_FLOW_MEMORY_H
#define CF_VERIFY_FLOW_MEMORY_H

#include "verify/flow/value.h"

/* One byte of a scalar of 1, 2, 4 or 8 bytes, which lies whole and aligned. A scalar that is cut
 * or moved out of line falls into smaller ones, so no value is ever pieced together from two that
 * its range happens to allow. 0 is a byte of zeros. */
typedef uint32_t byte_cell;

/* ---- Rows of cells, which begin aligned ---- */

/* A value of any kind to cells, and back. One that is not a single scalar keeps its cells. */
void row_fill(byte_cell *row, value from);
value row_value(const byte_cell *row, size_t size);
void row_cut(const byte_cell *row, size_t offset, byte_cell *part, size_t size);
void row_put(byte_cell *row, size_t offset, const byte_cell *part, size_t size);
/* Leaves no scalar of more than `grain` bytes. */
void row_break(byte_cell *row, size_t size, size_t grain);
void row_join(byte_cell *into, const byte_cell *other, size_t size, const widening *wider);
/* Adds inputs to each scalar, and then perhaps settles it. */
void row_add(byte_cell *row, size_t size, inputs from, bool settles);
inputs row_inputs(const byte_cell *row, size_t size);
/* A cell that stands for any one of these bytes. */
byte_cell row_blend(const byte_cell *row, size_t size);

/* ---- Values of either kind ---- */

/* One scalar for all of it, if it has at most 8 bytes. */
value as_scalar(value self);
value any_bytes(size_t size, inputs from);
inputs inputs_in(value self);
value adding_inputs(value self, inputs from);
value settling(value self);
value joining(value a, value b, const widening *wider);

/* ---- Trees. 0 is all zeros. ---- */

typedef uint32_t tree;

/* An object's bytes, of which there is room for `room`. */
void tree_read(tree self, size_t room, size_t offset, byte_cell *row, size_t size);
tree tree_write(tree self, size_t room, size_t offset, const byte_cell *row, size_t size);

/* All objects' trees. */
tree memory_get(tree memory, uint32_t object);
tree memory_set(tree memory, uint32_t object, tree content);
/* `wider` may be NULL. It is asked about each object that grows, and may answer NULL too. */
tree memory_join(tree a, tree b, const widening *(*wider)(void *context, uint32_t object),
                 void *context);

#endif
