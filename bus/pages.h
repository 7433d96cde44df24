/* Finds the signals that a payload holds, in time that follows their number and not the message's.
 */
#ifndef CF_BUS_PAGES_H
#define CF_BUS_PAGES_H

#include "base/memory.h"
#include "bus/signal.h"

typedef struct cf_pages cf_pages;

/* It belongs to `arena`, and `message` must outlive it. */
cf_pages *cf_pages_make(const cf_message *message, cf_arena *arena);

/* Gives the indexes of the signals that lie within `length` bytes and that the multiplexers
 * select, in rising order, and returns their count. They last until the next call. `data` is as
 * in bus/signal.h. */
size_t cf_pages_select(cf_pages *self, const uint8_t *data, unsigned length,
                       const size_t **indexes);

#endif
