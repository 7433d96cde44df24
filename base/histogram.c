#include "base/histogram.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* A bin is one word: its count, then the next 16 bits of the highest value that fell in it. So
 * a percentile is a latency that was seen, not the edge of a bin. */
enum {
    BIN_BITS = 7,
    BINS = 1 << BIN_BITS,
    OCTAVES = 64 - BIN_BITS + 1,
    PEAK_BITS = 16,
    PEAK_MASK = (1 << PEAK_BITS) - 1,
};

static unsigned bin_width_bits(size_t octave)
{
    return octave ? (unsigned)octave - 1 : 0;
}

static unsigned lost_bits(size_t octave)
{
    return bin_width_bits(octave) > PEAK_BITS ? bin_width_bits(octave) - PEAK_BITS : 0;
}

static uint64_t low_bits(unsigned count)
{
    return ((uint64_t)1 << count) - 1;
}

void cf_histogram_add(cf_histogram *self, uint64_t value, uint64_t times)
{
    if (!self->octaves) {
        self->octaves = cf_alloc(OCTAVES, sizeof *self->octaves);
        self->min = value;
    }
    self->count += times;
    self->min = value < self->min ? value : self->min;
    self->max = value > self->max ? value : self->max;

    const size_t octave = value < BINS ? 0 : (size_t)(64 - BIN_BITS - __builtin_clzll(value));
    if (!self->octaves[octave])
        self->octaves[octave] = cf_alloc(BINS, sizeof **self->octaves);
    uint64_t *bin = &self->octaves[octave][value >> bin_width_bits(octave) & (BINS - 1)];
    const uint64_t peak = (value & low_bits(bin_width_bits(octave))) >> lost_bits(octave);
    const uint64_t old_peak = *bin & PEAK_MASK;
    *bin += (times << PEAK_BITS) + (peak > old_peak ? peak - old_peak : 0);
}

bool cf_histogram_next(const cf_histogram *self, size_t *cursor, uint64_t *value, uint64_t *count)
{
    while (self->octaves && *cursor < (size_t)OCTAVES * BINS) {
        const size_t octave = *cursor / BINS, index = *cursor % BINS;
        *cursor += self->octaves[octave] ? 1 : BINS;
        const uint64_t bin = self->octaves[octave] ? self->octaves[octave][index] : 0;
        if (!bin)
            continue;
        const uint64_t peak = (uint64_t)(octave ? BINS + index : index) << bin_width_bits(octave) |
                              (bin & PEAK_MASK) << lost_bits(octave) | low_bits(lost_bits(octave));
        *value = peak < self->max ? peak : self->max;
        *count = bin >> PEAK_BITS;
        return true;
    }
    return false;
}

void cf_histogram_merge(cf_histogram *self, const cf_histogram *other)
{
    uint64_t value, count;
    for (size_t cursor = 0; cf_histogram_next(other, &cursor, &value, &count);)
        cf_histogram_add(self, value, count);
    if (other->count && other->min < self->min)
        self->min = other->min;
}

uint64_t cf_histogram_percentile(const cf_histogram *self, double fraction)
{
    /* The slack keeps 0.07 * 100, which is a little over 7, at rank 7. */
    const double rank = ceil(fraction * (double)self->count * (1 - 1e-15));
    uint64_t value = 0, count, seen = 0;
    for (size_t cursor = 0; cf_histogram_next(self, &cursor, &value, &count);) {
        seen += count;
        if ((double)seen >= rank)
            break;
    }
    return value;
}

void cf_histogram_free(cf_histogram *self)
{
    for (size_t i = 0; self->octaves && i < OCTAVES; i++)
        free(self->octaves[i]);
    free(self->octaves);
    *self = (cf_histogram){0};
}
