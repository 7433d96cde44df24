/* A message as ECU code sees it: a struct with a field for each signal. */
#ifndef CF_ECUS_FIELDS_H
#define CF_ECUS_FIELDS_H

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
void cf_fields_set_length(const cf_message *message, void *fields, uint16_t length);

/* sizeof the struct. Without signals it is the payload, or one unused byte if that is empty. */
size_t cf_fields_size(const cf_message *message);

/* `data` has room for the message and for a frame, and the destination starts as zeros. Signals
 * that their multiplexer does not select are left out. */
void cf_fields_unpack(const cf_message *message, const uint8_t *data, void *fields);
/* Returns the payload's length. */
size_t cf_fields_pack(const cf_message *message, const void *fields, uint8_t *data);

#endif
