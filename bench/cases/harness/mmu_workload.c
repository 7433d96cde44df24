/* One operation is the paper's pair of tasks: the producer writes two bytes into the consumer's
 * memory, and the consumer adds them. A round covers that memory, and so swaps each page once. */
#define IFC_STARTER
#include "../mmu.h"

#include "starter.h"

enum { PAIRS = MMU_PAGES * MMU_PAGE_BYTES / 2 };

typedef struct {
    mmu_address at[2];
    mmu_byte bytes[2];
    unsigned sum;
} pair;

static pair pairs[PAIRS];

const size_t workload_held_bytes = sizeof(ifc_context) + 2 * sizeof(mmu_byte);

static pair make_pair(uint8_t writer, uint8_t owner, unsigned number, uint32_t data)
{
    pair made = {.sum = 0};
    for (unsigned i = 0; i < 2; i++) {
        const unsigned index = number * 2 + i;
        const uint8_t byte = (uint8_t)(data >> (8 * i));
        made.at[i] = (mmu_address){owner, (uint8_t)(index / MMU_PAGE_BYTES),
                                   (uint8_t)(index % MMU_PAGE_BYTES)};
        ifc_import(&made.bytes[i], mmu_labels[writer], &byte);
        made.sum += byte;
    }
    return made;
}

void workload_start(uint32_t seed, bool permitted_only)
{
    (void)permitted_only;
    mmu_start(new_context());
    for (unsigned i = 0; i < PAIRS; i++)
        pairs[i] = make_pair(MMU_PRODUCER, MMU_CONSUMER, i, next_random(&seed));
}

typedef mmu_status adder(ifc_context *self, const mmu_address from[2], unsigned *sum);

static inline void expect_sum(adder *task, const pair *written)
{
    unsigned sum;
    EXPECT(task(new_context(), written->at, &sum) == MMU_OK && sum == written->sum,
           "a sum is wrong");
}

uint32_t workload_run(uint32_t rounds)
{
    for (uint32_t round = 0; round < rounds; round++)
        for (const pair *next = pairs; next < pairs + PAIRS; next++) {
            EXPECT(mmu_producer_writes(new_context(), next->at, next->bytes) == MMU_OK,
                   "a permitted write was refused");
            expect_sum(mmu_consumer_adds, next);
        }
    return rounds * PAIRS;
}

static void expect_unreadable(adder *task, const pair *written)
{
    unsigned sum = 0;
    EXPECT(task(new_context(), written->at, &sum) == MMU_FORBIDDEN && sum == 0,
           "a forbidden read was not refused");
}

static void check_stranger(void)
{
    const pair own = make_pair(MMU_STRANGER, MMU_STRANGER, 0, 0x0102);
    const pair inward = make_pair(MMU_PRODUCER, MMU_STRANGER, 0, 0x1020);
    EXPECT(mmu_stranger_writes(new_context(), own.at, own.bytes) == MMU_OK,
           "a permitted write was refused");
    EXPECT(mmu_producer_writes(new_context(), inward.at, inward.bytes) == MMU_FORBIDDEN,
           "a forbidden write was not refused");
    expect_sum(mmu_stranger_adds, &own);
    expect_unreadable(mmu_consumer_adds, &own);

    for (unsigned owner = MMU_PRODUCER; owner <= MMU_CONSUMER; owner++) {
        const pair kept = make_pair(MMU_PRODUCER, (uint8_t)owner, 0, 0x0304);
        const pair outward = make_pair(MMU_STRANGER, (uint8_t)owner, 0, 0x3040);
        mmu_producer_writes(new_context(), kept.at, kept.bytes);
        EXPECT(mmu_stranger_writes(new_context(), outward.at, outward.bytes) == MMU_FORBIDDEN,
               "a forbidden write was not refused");
        expect_sum(mmu_consumer_adds, &kept);
        expect_unreadable(mmu_stranger_adds, &kept);
    }
}

static void expect_out_of_range(mmu_address second)
{
    const mmu_address at[2] = {pairs[0].at[0], second};
    unsigned sum;
    EXPECT(mmu_producer_writes(new_context(), at, pairs[0].bytes) == MMU_OUT_OF_RANGE &&
               mmu_consumer_adds(new_context(), at, &sum) == MMU_OUT_OF_RANGE,
           "an access out of range was not refused");
}

const char *workload_check(void)
{
    /* By the time that it is read, each page has been to swap and back. */
    for (unsigned i = 0; i < PAIRS; i++)
        expect_sum(mmu_consumer_adds, &pairs[i]);
    check_stranger();
    expect_out_of_range((mmu_address){MMU_TASKS, 0, 0});
    expect_out_of_range((mmu_address){MMU_CONSUMER, MMU_PAGES, 0});
    expect_out_of_range((mmu_address){MMU_CONSUMER, 0, MMU_PAGE_BYTES});
    return first_fault;
}
