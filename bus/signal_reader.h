/* Reading one signal from many payloads, with its place worked out once. */
#ifndef CF_BUS_SIGNAL_READER_H
#define CF_BUS_SIGNAL_READER_H

#include <endian.h>
#include <string.h>

#include "bus/signal.h"

typedef struct {
    uint64_t mask;
    unsigned plain_length; /* from this length on, it is there and lies in one word */
    uint8_t byte, shift;
    bool big_endian;
    const cf_signal *signal;
} cf_signal_reader;

cf_signal_reader cf_signal_reader_make(const cf_signal *signal);

/* False if the payload is too short for the signal or its multiplexers, or they do not select it.
 */
bool cf_signal_is_in(const cf_signal *self, const uint8_t *data, unsigned length);

/* The part of cf_signal_read for a short payload, or a signal that is not plain. */
uint64_t cf_signal_read_slowly(const cf_signal_reader *self, const uint8_t *data)
    __attribute__((cold));

/* Gives the signal's bits, without extending the sign, if it is in the payload. */
static inline bool cf_signal_read(const cf_signal_reader *self, const uint8_t *data,
                                  unsigned length, uint64_t *bits)
{
    if (length < self->plain_length) {
        *bits = cf_signal_read_slowly(self, data);
        return cf_signal_is_in(self->signal, data, length);
    }
    uint64_t word;
    memcpy(&word, data + self->byte, sizeof word);
    *bits = (self->big_endian ? be64toh(word) : le64toh(word)) >> self->shift & self->mask;
    return true;
}

/* The physical value of those bits. */
double cf_signal_value_of(const cf_signal *self, uint64_t bits);

#endif
