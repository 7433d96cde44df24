/* Signals to and from payload bytes. `data` always has room for CF_FD_MAX_LENGTH bytes; bits of
 * a signal that lie outside them read as 0 and are not written. Nothing here allocates. */
#ifndef CF_BUS_SIGNAL_H
#define CF_BUS_SIGNAL_H

#include "bus/frame.h"
#include "bus/message.h"

/* The length that a frame needs to hold the whole signal. */
unsigned cf_signal_extent(const cf_signal *self);

/* The signal's bits, sign-extended if it is a signed integer. */
uint64_t cf_signal_get_raw(const cf_signal *self, const uint8_t *data);
/* Stores the low bits of `raw`, so a counter wraps. */
void cf_signal_set_raw(const cf_signal *self, uint8_t *data, uint64_t raw);

/* Zeroes those of the signal's bits that lie in `size` bytes, however many it declares. */
void cf_signal_clear(const cf_signal *self, uint8_t *data, size_t size);

/* Whether they have a bit in common, whatever their multiplexers. */
bool cf_signals_overlap(const cf_signal *a, const cf_signal *b);

/* The physical value: raw * scale + offset. */
double cf_signal_decode(const cf_signal *self, const uint8_t *data);
/* Stores the nearest value that the bits can hold, halves away from zero. In an integer signal,
 * NaN is stored as raw 0. Returns false if `value` was out of range. */
bool cf_signal_encode(const cf_signal *self, uint8_t *data, double value);

/* Whether the multiplexers in `data` select this signal. */
bool cf_signal_is_present(const cf_signal *self, const uint8_t *data);
/* Whether the frame holds a number for the signal: it has data, is long enough for the signal and
 * its multiplexers, and they select it. */
bool cf_signal_has_value(const cf_signal *self, const cf_frame *frame);

#endif
