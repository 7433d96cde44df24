#include "base/histogram.h"

#include <stdlib.h>

#include "base/heap.h"
#include "base/index.h"
#include "base/random.h"
#include "tests/harness/test.h"

static int ascending(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

TEST(Histogram, PercentilesAreWithinOnePercentAndNeverLow)
{
    enum { COUNT = 10000 };
    static uint64_t values[COUNT];
    uint64_t random = 1;
    cf_histogram halves[2] = {{0}};
    for (size_t i = 0; i < COUNT; i++) {
        values[i] = cf_random_next(&random) >> (8 + i % 56);
        cf_histogram_add(&halves[i % 2], values[i], 1);
    }
    cf_histogram_merge(&halves[0], &halves[1]);
    qsort(values, COUNT, sizeof *values, ascending);

    EXPECT_EQ(halves[0].min, values[0]);
    EXPECT_EQ(halves[0].max, values[COUNT - 1]);
    for (size_t percent = 1; percent <= 100; percent++) {
        const uint64_t exact = values[percent * COUNT / 100 - 1];
        const uint64_t found = cf_histogram_percentile(&halves[0], (double)percent / 100);
        EXPECT_TRUE(found >= exact && found - exact <= exact / 100);
    }
    cf_histogram_free(&halves[0]);
    cf_histogram_free(&halves[1]);
}

TEST(Histogram, WellSpacedValuesComeBackExactly)
{
    cf_histogram latency = {0};
    cf_histogram_add(&latency, 168000, 50);
    cf_histogram_add(&latency, 246500, 49);
    cf_histogram_add(&latency, 7000001, 1);
    EXPECT_EQ(cf_histogram_percentile(&latency, 0.5), 168000);
    EXPECT_EQ(cf_histogram_percentile(&latency, 0.99), 246500);
    EXPECT_EQ(cf_histogram_percentile(&latency, 1), 7000001);
    cf_histogram_free(&latency);
}

TEST(Heap, GivesEntriesByKeyThenTie)
{
    cf_heap heap = {0};
    uint64_t random = 2;
    for (int i = 0; i < 1000; i++)
        cf_heap_push(&heap, (cf_heap_entry){cf_random_next(&random) % 20, cf_random_next(&random)});
    size_t popped = 1;
    for (cf_heap_entry last = cf_heap_pop(&heap); heap.count; popped++) {
        const cf_heap_entry next = cf_heap_pop(&heap);
        EXPECT_TRUE(last.key < next.key || (last.key == next.key && last.tie <= next.tie));
        last = next;
    }
    EXPECT_EQ(popped, 1000);
    free(heap.entries);
}

TEST(Index, FindsWhatWasPutAndNothingElse)
{
    static char values[1000];
    cf_index index = {0};
    for (uint64_t i = 0; i < sizeof values; i++)
        cf_index_put(&index, i << 30, &values[i]);
    for (uint64_t i = 0; i < sizeof values; i++) {
        EXPECT_TRUE(cf_index_get(&index, i << 30) == &values[i]);
        EXPECT_TRUE(cf_index_get(&index, (i << 30) + 1) == NULL);
    }
    free(index.slots);
}
