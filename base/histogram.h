/* Percentiles in bounded memory: at most 128 bins for each power of two that the values touch. */
#ifndef CF_BASE_HISTOGRAM_H
#define CF_BASE_HISTOGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* It keeps its highest value, so a percentile is a value that was seen, not the edge of a bin. */
typedef struct {
    uint64_t peak, count;
} cf_bin;

/* Start it as {0}. */
typedef struct {
    uint64_t count, min, max;
    cf_bin *bins; /* a hash table, so that thousands of histograms fit in the caches */
    size_t bin_count, bin_capacity;
} cf_histogram;

/* `times` is at least 1. */
void cf_histogram_add(cf_histogram *self, uint64_t value, uint64_t times);
/* Only a hint, that `value` will soon be added. */
void cf_histogram_expect(const cf_histogram *self, uint64_t value);
void cf_histogram_merge(cf_histogram *self, const cf_histogram *other);

/* The least value that `fraction` of the values do not exceed. It is under 0.8% too high, never
 * too low, and exact where values are that far apart. 0 if there are none. */
uint64_t cf_histogram_percentile(const cf_histogram *self, double fraction);

/* Steps through the occupied bins from the lowest; start *cursor at 0. */
bool cf_histogram_next(const cf_histogram *self, size_t *cursor, uint64_t *value, uint64_t *count);

void cf_histogram_free(cf_histogram *self);

#endif
