#include "runner/realtime/sent_frames.h"

#include "tests/harness/test.h"

static const int64_t SECOND = 1000000000;
static cf_sent_frames sent;
static unsigned missing;

static void count_missing(void *context, size_t bus, const cf_sent_frame *entry)
{
    (void)context, (void)bus, (void)entry;
    missing++;
}

static cf_sent_frames_reader keeper = {.sent = &sent, .on_missing = count_missing};

static cf_frame frame_of(uint8_t byte)
{
    return (cf_frame){.id = 1, .length = 1, .data = {byte}};
}

/* Returns the entry's number, or -1. */
static int64_t add(uint32_t sender, uint8_t byte, int64_t time_ns)
{
    const cf_sent_frame entry = {{.frame = frame_of(byte), .sender = sender}, time_ns, time_ns};
    uint64_t number;
    return cf_sent_frames_add(&sent, &entry, &number) ? (int64_t)number : -1;
}

static bool claim(cf_sent_frames_reader *reader, uint8_t byte, int64_t time_ns)
{
    const cf_frame frame = frame_of(byte);
    cf_sent_frame entry;
    return cf_sent_frames_claim(reader, &frame, time_ns, &entry);
}

TEST(SentFrames, AFrameIsOursOnceAndOnlyAfterItWasWritten)
{
    add(0, 7, 100);
    EXPECT_FALSE(claim(&keeper, 7, 99));
    EXPECT_FALSE(claim(&keeper, 8, 101));
    EXPECT_TRUE(claim(&keeper, 7, 102));
    EXPECT_FALSE(claim(&keeper, 7, 103));
    EXPECT_EQ(missing, 0);
}

TEST(SentFrames, AFrameThatNeverCameCannotBeForgedLater)
{
    cf_sent_frames_cancel(&sent, (uint64_t)add(0, 1, 100));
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

TEST(SentFrames, WritersWaitForTheKeeperButNotForOtherReaders)
{
    static cf_sent_frames_reader laggard = {.sent = &sent};
    for (int i = 0; i < CF_MAX_SENT_FRAMES; i++)
        ASSERT_EQ(add(0, i ? 2 : 1, 100), i);
    EXPECT_EQ(add(0, 3, 100), -1);
    EXPECT_TRUE(claim(&keeper, 1, 200));
    cf_sent_frames_expire(&keeper, 200);
    EXPECT_EQ(add(0, 3, 100), CF_MAX_SENT_FRAMES);
    EXPECT_FALSE(claim(&laggard, 1, 200));
    EXPECT_TRUE(claim(&laggard, 2, 200));
}
