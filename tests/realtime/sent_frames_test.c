#include "runner/realtime/sent_frames.h"

#include "tests/harness/test.h"

static const int64_t SECOND = 1000000000;
static cf_ledger ledger;
static unsigned missing;

static void count_missing(void *context, size_t bus, const cf_ledger_entry *entry)
{
    (void)context, (void)bus, (void)entry;
    missing++;
}

static cf_ledger_reader keeper = {.ledger = &ledger, .on_missing = count_missing};

static cf_frame frame_of(uint8_t byte)
{
    return (cf_frame){.id = 1, .length = 1, .data = {byte}};
}

/* Returns the entry's number, or -1. */
static int64_t add(uint32_t sender, uint8_t byte, int64_t time_ns)
{
    const cf_ledger_entry entry = {{.frame = frame_of(byte), .sender = sender}, time_ns, time_ns};
    uint64_t number;
    return cf_ledger_add(&ledger, &entry, &number) ? (int64_t)number : -1;
}

static bool claim(cf_ledger_reader *reader, uint8_t byte, int64_t time_ns)
{
    const cf_frame frame = frame_of(byte);
    cf_ledger_entry entry;
    return cf_ledger_claim(reader, &frame, time_ns, &entry);
}

TEST(Ledger, AFrameIsOursOnceAndOnlyAfterItWasWritten)
{
    add(0, 7, 100);
    EXPECT_FALSE(claim(&keeper, 7, 99));
    EXPECT_FALSE(claim(&keeper, 8, 101));
    EXPECT_TRUE(claim(&keeper, 7, 102));
    EXPECT_FALSE(claim(&keeper, 7, 103));
    EXPECT_EQ(missing, 0);
}

TEST(Ledger, AFrameThatNeverCameCannotBeForgedLater)
{
    cf_ledger_cancel(&ledger, (uint64_t)add(0, 1, 100));
    add(0, 2, 100);
    add(1, 3, 100);
    add(0, 4, 100);
    EXPECT_FALSE(claim(&keeper, 1, 200));
    EXPECT_TRUE(claim(&keeper, 4, 200));
    EXPECT_FALSE(claim(&keeper, 2, 200)); /* its sender's next frame overtook it */
    EXPECT_EQ(missing, 1);
    EXPECT_FALSE(claim(&keeper, 3, 3 * SECOND));
    EXPECT_EQ(missing, 2);
}

TEST(Ledger, WritersWaitForTheKeeperButNotForOtherReaders)
{
    static cf_ledger_reader laggard = {.ledger = &ledger};
    for (int i = 0; i < CF_LEDGER_SIZE; i++)
        ASSERT_EQ(add(0, i ? 2 : 1, 100), i);
    EXPECT_EQ(add(0, 3, 100), -1);
    EXPECT_TRUE(claim(&keeper, 1, 200));
    cf_ledger_expire(&keeper, 200);
    EXPECT_EQ(add(0, 3, 100), CF_LEDGER_SIZE);
    EXPECT_FALSE(claim(&laggard, 1, 200));
    EXPECT_TRUE(claim(&laggard, 2, 200));
}
