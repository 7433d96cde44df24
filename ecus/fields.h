/* A message as ECU code sees it: a struct with a field for each signal. */
#ifndef CF_ECUS_FIELDS_H
#define CF_ECUS_FIELDS_H

#include "base/memory.h"
#include "bus/message.h"

/* A signal with no scale or offset is an integer, which wraps. Any other is a double, which
 * saturates. */
typedef struct {
    size_t offset, size;
    bool is_double;
} cf_field;

/* The field that follows `*end` bytes of others, laid out as the compiler will. Moves *end. */
cf_field cf_field_next(const cf_signal *signal, size_t *end);

/* A segmented message without signals is a `uint16_t length`, and then its `data`. */
static inline bool cf_fields_have_length(const cf_message *message)
{
    return message->is_segmented && !message->signal_count;
}

/* sizeof the struct. Without signals it is the payload, or one unused byte if that is empty. */
size_t cf_fields_size(const cf_message *message);

/* A message's struct, worked out once. */
typedef struct {
    const cf_message *message;
    size_t size;
    const struct cf_placed_field *first, *end; /* a multiplexer comes before what it selects */
} cf_layout;

cf_layout cf_layout_make(const cf_message *message, cf_arena *arena);

/* `data` has room for the message and for a frame, and the destination starts as zeros. Signals
 * that their multiplexer does not select are left out. `length` is the payload's. */
void cf_layout_unpack(const cf_layout *self, const uint8_t *data, uint16_t length, void *fields);
/* Returns the payload's length. */
size_t cf_layout_pack(const cf_layout *self, const void *fields, uint8_t *data);

#endif
