#include "ecus/fields.h"

#include <string.h>

#include "bus/signal.h"

typedef union {
    uint8_t u8;
    uint16_t u16;
    uint32_t u32;
    uint64_t u64;
    double real;
} field_value;

typedef struct cf_placed_field {
    const cf_signal *signal;
    uint32_t offset;
    uint8_t size;
    bool is_double;
} placed_field;

static size_t alignment(size_t size)
{
    return size < 8 ? size : _Alignof(field_value);
}

static size_t align(size_t offset, size_t size)
{
    return (offset + alignment(size) - 1) & ~(alignment(size) - 1);
}

cf_field cf_field_next(const cf_signal *signal, size_t *end)
{
    const bool is_double = signal->is_float || signal->scale != 1 || signal->offset != 0;
    const unsigned bits = is_double ? 64 : signal->bits;
    const size_t size = bits <= 8 ? 1 : bits <= 16 ? 2 : bits <= 32 ? 4 : 8;
    const size_t offset = align(*end, size);
    *end = offset + size;
    return (cf_field){offset, size, is_double};
}

static size_t payload_size(const cf_message *message)
{
    return message->length < CF_FD_MAX_LENGTH || message->is_segmented ? message->length
                                                                       : CF_FD_MAX_LENGTH;
}

static size_t data_offset(const cf_message *message)
{
    return message->is_segmented ? sizeof(uint16_t) : 0;
}

size_t cf_fields_size(const cf_message *message)
{
    if (cf_fields_have_length(message))
        return align(data_offset(message) + message->length, sizeof(uint16_t));
    if (!message->signal_count)
        return message->length ? payload_size(message) : 1;
    size_t end = 0, widest = 1;
    for (size_t i = 0; i < message->signal_count; i++) {
        const size_t size = cf_field_next(&message->signals[i], &end).size;
        widest = size > widest ? size : widest;
    }
    return align(end, widest);
}

static void store_integer(char *at, size_t size, uint64_t raw)
{
    if (size == 1)
        memcpy(at, &(uint8_t){(uint8_t)raw}, 1);
    else if (size == 2)
        memcpy(at, &(uint16_t){(uint16_t)raw}, 2);
    else if (size == 4)
        memcpy(at, &(uint32_t){(uint32_t)raw}, 4);
    else
        memcpy(at, &raw, 8);
}

static uint64_t load_integer(const char *at, size_t size)
{
    field_value value;
    if (size == 1)
        return memcpy(&value, at, 1), value.u8;
    if (size == 2)
        return memcpy(&value, at, 2), value.u16;
    if (size == 4)
        return memcpy(&value, at, 4), value.u32;
    return memcpy(&value, at, 8), value.u64;
}

static size_t mux_depth(const cf_signal *signal)
{
    size_t depth = 0;
    while ((signal = signal->multiplexer))
        depth++;
    return depth;
}

cf_layout cf_layout_make(const cf_message *message, cf_arena *arena)
{
    placed_field *first = CF_ARENA_NEW(arena, placed_field, message->signal_count), *next = first;
    for (size_t depth = 0; next < first + message->signal_count; depth++) {
        for (size_t i = 0, end = 0; i < message->signal_count; i++) {
            const cf_signal *signal = &message->signals[i];
            const cf_field field = cf_field_next(signal, &end);
            if (mux_depth(signal) == depth)
                *next++ = (placed_field){signal, (uint32_t)field.offset, (uint8_t)field.size,
                                         field.is_double};
        }
    }
    return (cf_layout){message, cf_fields_size(message), first, next};
}

/* The usual size needs no call. */
static inline void copy_bytes(void *to, const void *from, size_t size)
{
    if (size == CF_CLASSIC_MAX_LENGTH)
        memcpy(to, from, CF_CLASSIC_MAX_LENGTH);
    else
        memcpy(to, from, size);
}

__attribute__((noinline)) static void unpack_signals(const cf_layout *self, const uint8_t *data,
                                                     char *fields)
{
    for (const placed_field *field = self->first; field != self->end; field++) {
        const cf_signal *signal = field->signal;
        if (signal->multiplexer && !cf_signal_is_present(signal, data))
            continue;
        if (field->is_double)
            memcpy(fields + field->offset, &(double){cf_signal_decode(signal, data)},
                   sizeof(double));
        else
            store_integer(fields + field->offset, field->size, cf_signal_get_raw(signal, data));
    }
}

void cf_layout_unpack(const cf_layout *self, const uint8_t *data, uint16_t length, void *fields)
{
    const cf_message *message = self->message;
    if (self->first != self->end) {
        unpack_signals(self, data, fields);
        return;
    }
    if (message->is_segmented)
        store_integer(fields, sizeof length, length < message->length ? length : message->length);
    copy_bytes((char *)fields + data_offset(message), data, payload_size(message));
}

static size_t pack_bytes(const cf_message *message, const void *fields, uint8_t *data)
{
    const size_t most = payload_size(message);
    const size_t given = message->is_segmented ? load_integer(fields, sizeof(uint16_t)) : most;
    const size_t length = given < most ? given : most;
    copy_bytes(data, (const char *)fields + data_offset(message), length);
    return length;
}

size_t cf_layout_pack(const cf_layout *self, const void *fields, uint8_t *data)
{
    if (self->first == self->end)
        return pack_bytes(self->message, fields, data);
    for (const placed_field *field = self->first; field != self->end; field++) {
        const cf_signal *signal = field->signal;
        if (signal->multiplexer && !cf_signal_is_present(signal, data))
            continue;
        const field_value value = {
            .u64 = load_integer((const char *)fields + field->offset, field->size)};
        if (field->is_double)
            cf_signal_encode(signal, data, value.real);
        else if (value.u64) /* a field left at 0 must not wipe a signal that overlaps it */
            cf_signal_set_raw(signal, data, value.u64);
    }
    return self->message->length;
}
