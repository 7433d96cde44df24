#include "bus/signal.h"

#include <float.h>
#include <limits.h>
#include <math.h>

#include "bus/signal_reader.h"

enum { PAYLOAD_BITS = 8 * CF_FD_MAX_LENGTH, LAST_WORD = CF_FD_MAX_LENGTH - 8 };

/* Counted in the signal's own byte order, its bits are consecutive from this one. */
static inline unsigned first_bit(const cf_signal *self)
{
    return self->big_endian ? self->start ^ 7U : self->start;
}

static inline uint64_t mask_of(const cf_signal *self)
{
    return UINT64_MAX >> (64 - self->bits);
}

/* Finds eight bytes that hold the whole signal. Few signals have none. */
static inline bool find_word(const cf_signal *self, unsigned *byte, unsigned *shift)
{
    const unsigned first = first_bit(self);
    /* Aligned if it can be, so that a load finds the store of the signal before it. */
    *byte = first % 64 + self->bits <= 64 ? first / 64 * 8 : first / 8;
    const unsigned skipped = first - 8 * *byte;
    *shift = self->big_endian ? 64 - skipped - self->bits : skipped;
    return *byte <= LAST_WORD && skipped + self->bits <= 64;
}

/* Where the raw value's bit `i` lies, as 8 * byte + bit. */
static unsigned position(const cf_signal *self, unsigned i)
{
    return self->big_endian ? (first_bit(self) + self->bits - 1 - i) ^ 7U : self->start + i;
}

__attribute__((cold)) static uint64_t get_bit_by_bit(const cf_signal *self, const uint8_t *data)
{
    uint64_t raw = 0;
    for (unsigned i = 0; i < self->bits; i++) {
        const unsigned at = position(self, i);
        if (at < PAYLOAD_BITS)
            raw |= (uint64_t)(data[at / 8] >> at % 8 & 1) << i;
    }
    return raw;
}

__attribute__((cold)) static void set_bit_by_bit(const cf_signal *self, uint8_t *data, uint64_t raw)
{
    for (unsigned i = 0; i < self->bits; i++) {
        const unsigned at = position(self, i);
        if (at < PAYLOAD_BITS)
            data[at / 8] = (uint8_t)((data[at / 8] & ~(1U << at % 8)) | (raw >> i & 1) << at % 8);
    }
}

static inline uint64_t get_bits(const cf_signal *self, const uint8_t *data)
{
    unsigned byte, shift;
    if (!find_word(self, &byte, &shift))
        return get_bit_by_bit(self, data);
    uint64_t word;
    memcpy(&word, data + byte, sizeof word);
    return (self->big_endian ? be64toh(word) : le64toh(word)) >> shift & mask_of(self);
}

static inline void set_bits(const cf_signal *self, uint8_t *data, uint64_t raw)
{
    unsigned byte, shift;
    if (!find_word(self, &byte, &shift)) {
        set_bit_by_bit(self, data, raw);
        return;
    }
    uint64_t word, mask = mask_of(self) << shift;
    mask = self->big_endian ? htobe64(mask) : htole64(mask);
    raw = self->big_endian ? htobe64(raw << shift) : htole64(raw << shift);
    memcpy(&word, data + byte, sizeof word);
    word = (word & ~mask) | (raw & mask);
    memcpy(data + byte, &word, sizeof word);
}

static inline uint64_t extend_sign(const cf_signal *self, uint64_t bits)
{
    const uint64_t sign = (uint64_t)1 << (self->bits - 1);
    return (bits ^ sign) - sign;
}

unsigned cf_signal_extent(const cf_signal *self)
{
    return (first_bit(self) + (self->is_opaque ? self->declared_bits : self->bits) + 7) / 8;
}

uint64_t cf_signal_get_raw(const cf_signal *self, const uint8_t *data)
{
    const uint64_t bits = get_bits(self, data);
    return self->is_signed && !self->is_float ? extend_sign(self, bits) : bits;
}

void cf_signal_set_raw(const cf_signal *self, uint8_t *data, uint64_t raw)
{
    set_bits(self, data, raw);
}

static unsigned end_bit(const cf_signal *self)
{
    return first_bit(self) + (self->is_opaque ? self->declared_bits : self->bits);
}

/* Between a bit's place in the signal's own order and 8 * byte + bit, either way. */
static unsigned reorder(const cf_signal *self, unsigned bit)
{
    return self->big_endian ? bit ^ 7U : bit;
}

void cf_signal_clear(const cf_signal *self, uint8_t *data, size_t size)
{
    for (unsigned at = first_bit(self); at < end_bit(self) && at / 8 < size; at++)
        data[at / 8] &= (uint8_t) ~(1U << reorder(self, at) % 8);
}

bool cf_signals_overlap(const cf_signal *a, const cf_signal *b)
{
    for (unsigned at = first_bit(a); at < end_bit(a); at++) {
        const unsigned in_b = reorder(b, reorder(a, at));
        if (in_b >= first_bit(b) && in_b < end_bit(b))
            return true;
    }
    return false;
}

typedef union {
    float value;
    uint32_t bits;
} binary32;

typedef union {
    double value;
    uint64_t bits;
} binary64;

static inline double value_of(const cf_signal *self, uint64_t bits)
{
    double raw;
    if (!self->is_float)
        raw = self->is_signed ? (double)(int64_t)extend_sign(self, bits) : (double)bits;
    else if (self->bits == 32)
        raw = (binary32){.bits = (uint32_t)bits}.value;
    else
        raw = (binary64){.bits = bits}.value;
    return raw * self->scale + self->offset;
}

double cf_signal_decode(const cf_signal *self, const uint8_t *data)
{
    return value_of(self, get_bits(self, data));
}

double cf_signal_value_of(const cf_signal *self, uint64_t bits)
{
    return value_of(self, bits);
}

cf_signal_reader cf_signal_reader_make(const cf_signal *signal)
{
    unsigned byte, shift;
    const bool is_plain = find_word(signal, &byte, &shift) && !signal->multiplexer;
    return (cf_signal_reader){.mask = mask_of(signal),
                              .plain_length = is_plain ? cf_signal_extent(signal) : UINT_MAX,
                              .byte = (uint8_t)byte,
                              .shift = (uint8_t)shift,
                              .big_endian = signal->big_endian,
                              .signal = signal};
}

uint64_t cf_signal_read_slowly(const cf_signal_reader *self, const uint8_t *data)
{
    return get_bits(self->signal, data);
}

static bool encode_float(const cf_signal *self, uint8_t *data, double value, double raw)
{
    const double largest = self->bits == 32 ? FLT_MAX : DBL_MAX;
    const bool fits = !isfinite(value) || fabs(raw) <= largest;
    if (!fits)
        raw = copysign(largest, raw);
    set_bits(self, data,
             self->bits == 32 ? (binary32){.value = (float)raw}.bits
                              : (binary64){.value = raw}.bits);
    return fits;
}

/* For `size` from 0 up to 2^64. Adding a half and truncating would round 0.49999999999999994 up. */
static inline uint64_t round_size(double size)
{
    if (size >= 0x1p52)
        return (uint64_t)size;
    const int64_t whole = (int64_t)size;
    return (uint64_t)whole + (size - (double)whole >= 0.5);
}

bool cf_signal_encode(const cf_signal *self, uint8_t *data, double value)
{
    if (self->scale == 0) {
        set_bits(self, data, 0);
        return value == self->offset;
    }
    const double raw = (value - self->offset) / self->scale;
    if (self->is_float)
        return encode_float(self, data, value, raw);

    const bool negative = raw < 0;
    uint64_t largest = negative ? 0 : mask_of(self);
    if (self->is_signed)
        largest = (mask_of(self) >> 1) + negative;
    bool fits = fabs(raw) < 0x1p64;
    uint64_t size = fits ? round_size(fabs(raw)) : 0;
    if (size > largest || (!fits && !isnan(raw))) {
        size = largest;
        fits = false;
    }
    set_bits(self, data, negative ? -size : size);
    return fits;
}

bool cf_signal_is_present(const cf_signal *self, const uint8_t *data)
{
    for (; self->multiplexer; self = self->multiplexer) {
        const uint64_t value = get_bits(self->multiplexer, data);
        bool selected = false;
        for (size_t i = 0; i < self->mux_range_count && !selected; i++)
            selected = value >= self->mux_ranges[i].first && value <= self->mux_ranges[i].last;
        if (!selected)
            return false;
    }
    return true;
}

bool cf_signal_is_in(const cf_signal *self, const uint8_t *data, unsigned length)
{
    /* Bits past the payload's end were never sent, so they neither have a value nor select one. */
    for (const cf_signal *part = self; part; part = part->multiplexer)
        if (cf_signal_extent(part) > length)
            return false;
    return cf_signal_is_present(self, data);
}

bool cf_signal_has_value(const cf_signal *self, const cf_frame *frame)
{
    return !self->is_opaque && !(frame->flags & CF_FRAME_REMOTE) &&
           cf_signal_is_in(self, frame->data, frame->length);
}
