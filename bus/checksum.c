#include "bus/checksum.h"

#include <string.h>

#include "bus/signal.h"

enum { J1850_POLYNOMIAL = 0x1D, H2F_POLYNOMIAL = 0x2F, CCITT_POLYNOMIAL = 0x1021 };
enum { NIBBLE = 0xF, LAST_E2E_COUNT = 14 };

static uint8_t j1850[256], h2f[256];
static uint16_t ccitt[256];

static unsigned divide(unsigned byte, unsigned polynomial, unsigned bits)
{
    unsigned crc = byte << (bits - 8);
    for (int i = 0; i < 8; i++)
        crc = crc << 1 ^ (crc >> (bits - 1) & 1 ? polynomial : 0);
    return crc;
}

__attribute__((constructor)) static void fill_tables(void)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        j1850[byte] = (uint8_t)divide(byte, J1850_POLYNOMIAL, 8);
        h2f[byte] = (uint8_t)divide(byte, H2F_POLYNOMIAL, 8);
        ccitt[byte] = (uint16_t)divide(byte, CCITT_POLYNOMIAL, 16);
    }
}

/* ---- Placing ---- */

static unsigned lowest_bit(const cf_signal *signal)
{
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    cf_signal_set_raw(signal, data, 1);
    for (unsigned i = 0; i < CF_FD_MAX_LENGTH; i++)
        if (data[i])
            return 8 * i + (unsigned)__builtin_ctz(data[i]);
    return 8 * CF_FD_MAX_LENGTH;
}

static void adopt_counter(cf_checksum *self, cf_counter *const *counters, size_t count)
{
    const unsigned bits = self->profile == 5 ? 8 : 4;
    cf_counter *found = NULL;
    for (size_t i = 0; i < count; i++) {
        const unsigned bit = lowest_bit(counters[i]->signal);
        if (counters[i]->signal->bits == bits && bit % bits == 0 &&
            (!found || bit == self->counter_bit))
            found = counters[i];
    }
    if (!found)
        return;
    self->has_counter = true;
    self->counter_bit = lowest_bit(found->signal);
    if (!found->has_max && (self->profile == 1 || self->profile == 11))
        found->max = LAST_E2E_COUNT;
}

const char *cf_checksum_place(cf_checksum *self, const cf_signal *signal,
                              cf_counter *const *counters, size_t counter_count)
{
    uint8_t own[CF_FD_MAX_LENGTH + sizeof self->own] = {0};
    cf_signal_set_raw(signal, own, UINT64_MAX);
    self->signal = signal;
    self->first = signal->start / 8U;
    self->extent = self->end = cf_signal_extent(signal);
    if (self->end > CF_FD_MAX_LENGTH)
        return "to lie in the first 64 bytes";
    memcpy(self->own, own + self->first, sizeof self->own);
    if (self->kind != CF_CHECKSUM_E2E)
        return NULL;

    const unsigned bytes = self->profile == 5 ? 2 : 1;
    if (signal->bits != 8 * bytes || self->end - self->first != bytes)
        return bytes == 1 ? "to be one whole byte" : "to be two whole bytes";
    self->counter_bit = 8 * self->end;
    adopt_counter(self, counters, counter_count);
    const bool reads_counter =
        self->profile == 2 || self->mode == CF_E2E_ALT || self->mode == CF_E2E_NIBBLE;
    if (reads_counter && self->counter_bit / 8 >= self->extent)
        self->extent = self->counter_bit / 8 + 1;
    return NULL;
}

/* ---- Computing ---- */

static unsigned nibble_at(const uint8_t *data, unsigned bit)
{
    return data[bit / 8] >> bit % 8 & NIBBLE;
}

/* It shares the counter's byte. */
static unsigned data_id_bit(const cf_checksum *self)
{
    return self->counter_bit ^ 4;
}

/* Over all but the bytes that are wholly the checksum's own. */
static inline uint8_t run_crc8(const cf_checksum *self, const uint8_t *table, uint8_t crc,
                               const uint8_t *data, unsigned length)
{
    const uint8_t *at = data, *own = self->own;
    for (const uint8_t *end = data + self->first; at < end; at++)
        crc = table[crc ^ *at];
    for (const uint8_t *end = data + self->end; at < end; at++, own++)
        if (*own != UINT8_MAX)
            crc = table[crc ^ (*at & (uint8_t) ~*own)];
    for (const uint8_t *end = data + length; at < end; at++)
        crc = table[crc ^ *at];
    return crc;
}

static uint16_t step_ccitt(uint16_t crc, uint8_t byte)
{
    return (uint16_t)(crc << 8 ^ ccitt[crc >> 8 ^ byte]);
}

static uint64_t compute_e2e(const cf_checksum *self, const uint8_t *data, unsigned length)
{
    const uint8_t low = (uint8_t)self->data_id, high = (uint8_t)(self->data_id >> 8);
    if (self->profile == 2) {
        const uint8_t id = self->data_ids[nibble_at(data, self->counter_bit)];
        return h2f[run_crc8(self, h2f, UINT8_MAX, data, length) ^ id] ^ UINT8_MAX;
    }
    if (self->profile == 5) {
        uint16_t crc = UINT16_MAX;
        for (unsigned i = 0; i < length; i++)
            if (i < self->first || i >= self->end)
                crc = step_ccitt(crc, data[i]);
        return step_ccitt(step_ccitt(crc, low), high);
    }
    /* Profiles 1 and 11 have J1850's polynomial, but start at 0 and invert nothing. */
    const bool is_odd = self->mode == CF_E2E_ALT && nibble_at(data, self->counter_bit) % 2;
    uint8_t crc = j1850[is_odd ? high : low];
    if (self->mode == CF_E2E_BOTH || self->mode == CF_E2E_NIBBLE)
        crc = j1850[crc ^ (self->mode == CF_E2E_BOTH ? high : 0)];
    return run_crc8(self, j1850, crc, data, length);
}

uint64_t cf_checksum_compute(const cf_checksum *self, const uint8_t *data, unsigned length)
{
    if (self->kind == CF_CHECKSUM_E2E)
        return compute_e2e(self, data, length);
    const uint64_t mask = UINT64_MAX >> (64 - self->signal->bits);
    if (self->kind == CF_CHECKSUM_CRC8)
        return (run_crc8(self, j1850, UINT8_MAX, data, length) ^ UINT8_MAX) & mask;
    uint64_t sum = 0, parity = 0;
    for (unsigned i = 0; i < length; i++) {
        sum += data[i];
        parity ^= data[i];
    }
    for (unsigned i = self->first; i < self->end; i++) {
        sum -= data[i] & self->own[i - self->first];
        parity ^= data[i] & self->own[i - self->first];
    }
    return (self->kind == CF_CHECKSUM_SUM ? sum : parity) & mask;
}

/* A profile's CRC has its low byte first, whatever order a database gives its signal. */
uint64_t cf_checksum_read(const cf_checksum *self, const uint8_t *data)
{
    if (self->kind != CF_CHECKSUM_E2E)
        return cf_signal_get_raw(self->signal, data) & UINT64_MAX >> (64 - self->signal->bits);
    return data[self->first] | (self->profile == 5 ? (unsigned)data[self->first + 1] << 8 : 0);
}

bool cf_checksum_has_data_id(const cf_checksum *self, const uint8_t *data)
{
    return self->mode != CF_E2E_NIBBLE || nibble_at(data, data_id_bit(self)) == self->data_id >> 8;
}

__attribute__((flatten)) bool cf_checksum_holds(const cf_checksum *self, const uint8_t *data,
                                                unsigned length)
{
    return length >= self->extent && cf_checksum_has_data_id(self, data) &&
           cf_checksum_read(self, data) == cf_checksum_compute(self, data, length);
}

void cf_checksum_store(const cf_checksum *self, uint8_t *data, unsigned length)
{
    if (self->mode == CF_E2E_NIBBLE) {
        const unsigned bit = data_id_bit(self);
        data[bit / 8] =
            (uint8_t)((data[bit / 8] & ~(NIBBLE << bit % 8)) | self->data_id >> 8 << bit % 8);
    }
    uint64_t value = cf_checksum_compute(self, data, length);
    if (self->kind != CF_CHECKSUM_E2E)
        cf_signal_set_raw(self->signal, data, value);
    for (unsigned i = self->first; self->kind == CF_CHECKSUM_E2E && i < self->end; i++, value >>= 8)
        data[i] = (uint8_t)value;
}
