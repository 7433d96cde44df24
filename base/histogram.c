#include "base/histogram.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

enum { BIN_BITS = 7 };

/* Values share a bin if they agree in their leading 1 and the BIN_BITS after it. */
static size_t bin_number(uint64_t value)
{
    const unsigned shift = (unsigned)(63 - BIN_BITS - __builtin_clzll(value | 1U << BIN_BITS));
    return ((size_t)shift << BIN_BITS) + (size_t)(value >> shift);
}

/* The bin of that number, or the empty place for it. */
static inline cf_bin *find_bin(const cf_histogram *self, size_t number)
{
    for (size_t at = number, step = 1;; at += step++) {
        cf_bin *bin = &self->bins[at & (self->bin_capacity - 1)];
        if (!bin->count || bin_number(bin->peak) == number)
            return bin;
    }
}

static void grow(cf_histogram *self)
{
    cf_bin *old = self->bins;
    const size_t old_capacity = self->bin_capacity;
    self->bin_capacity = old_capacity ? 2 * old_capacity : 16;
    self->bins = cf_alloc(self->bin_capacity, sizeof *self->bins);
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].count)
            *find_bin(self, bin_number(old[i].peak)) = old[i];
    free(old);
}

void cf_histogram_add(cf_histogram *self, uint64_t value, uint64_t times)
{
    self->min = value < self->min || !self->count ? value : self->min;
    self->max = value > self->max ? value : self->max;
    self->count += times;
    if (4 * self->bin_count >= 3 * self->bin_capacity)
        grow(self);
    cf_bin *bin = find_bin(self, bin_number(value));
    self->bin_count += !bin->count;
    bin->peak = value > bin->peak ? value : bin->peak;
    bin->count += times;
}

void cf_histogram_expect(const cf_histogram *self, uint64_t value)
{
    if (self->bins)
        __builtin_prefetch(&self->bins[bin_number(value) & (self->bin_capacity - 1)], 1);
}

bool cf_histogram_next(const cf_histogram *self, size_t *cursor, uint64_t *value, uint64_t *count)
{
    if (*cursor < bin_number(self->min))
        *cursor = bin_number(self->min);
    while (self->count && *cursor <= bin_number(self->max)) {
        const cf_bin *bin = find_bin(self, (*cursor)++);
        if (bin->count) {
            *value = bin->peak;
            *count = bin->count;
            return true;
        }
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
    free(self->bins);
    *self = (cf_histogram){0};
}
