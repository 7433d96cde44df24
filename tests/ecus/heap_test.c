#include "ecus/host/heap.h"

#include <string.h>

#include "base/random.h"
#include "tests/harness/test.h"

static bool is_all(const uint8_t *bytes, size_t size, uint8_t value)
{
    for (size_t i = 0; i < size; i++)
        if (bytes[i] != value)
            return false;
    return true;
}

TEST(EcuHeap, BlocksStartZeroedAreAlignedAndKeepTheirBytes)
{
    cf_ecu_heap heap = {0};
    struct {
        uint8_t *bytes;
        size_t size;
    } blocks[50] = {{0}};
    uint64_t random = 1;
    for (int step = 0; step < 5000; step++) {
        const uint8_t slot = (uint8_t)(cf_random_next(&random) % 50), mark = slot + 1;
        const size_t size = cf_random_next(&random) % (16U << step % 10), old = blocks[slot].size;
        const size_t alignment = (size_t)1 << cf_random_next(&random) % 10;
        uint8_t *bytes = blocks[slot].bytes;
        ASSERT_TRUE(is_all(bytes, old, mark));
        const size_t kept = bytes && step % 2 ? (old < size ? old : size) : 0;
        if (bytes && step % 2) {
            bytes = cf_ecu_heap_resize(&heap, bytes, size);
        } else {
            if (bytes)
                cf_ecu_heap_give_back(&heap, bytes);
            bytes = cf_ecu_heap_take(&heap, size, alignment);
            ASSERT_EQ((uintptr_t)bytes % alignment, 0);
        }
        ASSERT_TRUE(bytes && !heap.fault && is_all(bytes, kept, mark) &&
                    is_all(bytes + kept, size - kept, 0));
        blocks[slot].bytes = memset(bytes, mark, size);
        blocks[slot].size = size;
    }
    cf_ecu_heap_free(&heap);
}

TEST(EcuHeap, FreedBlocksAreUsedAgainAndTooMuchIsRefused)
{
    cf_ecu_heap heap = {0};
    void *first = cf_ecu_heap_take(&heap, 100, 16);
    cf_ecu_heap_give_back(&heap, first);
    EXPECT_TRUE(cf_ecu_heap_take(&heap, 90, 16) == first);
    EXPECT_TRUE(cf_ecu_heap_take(&heap, SIZE_MAX, 16) == NULL);
    EXPECT_TRUE(cf_ecu_heap_resize(&heap, first, SIZE_MAX) == NULL);
    EXPECT_TRUE(heap.fault == NULL);
    cf_ecu_heap_give_back(&heap, &heap);
    EXPECT_STREQ(heap.fault, "it freed what it had not allocated");
    cf_ecu_heap_free(&heap);
}
