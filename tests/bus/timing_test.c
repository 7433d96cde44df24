#include "bus/timing.h"

#include <stdlib.h>

#include "base/random.h"
#include "bus/log/candump_text.h"
#include "tests/harness/test.h"

/* A second way to count: lay out the frame one bit at a time. */
typedef struct {
    bool bits[700];
    unsigned count;
} bit_string;

static void put(bit_string *self, unsigned value, unsigned width)
{
    while (width--)
        self->bits[self->count++] = value >> width & 1;
}

/* The stuff bits that the first `count` bits cause. */
static unsigned stuff_bits(const bit_string *self, unsigned count)
{
    unsigned added = 0, run = 0;
    bool level = true;
    for (unsigned i = 0; i < count; i++) {
        run = self->bits[i] == level ? run + 1 : 1;
        level = self->bits[i];
        if (run == 5) {
            added++;
            level = !level;
            run = 1;
        }
    }
    return added;
}

static unsigned crc15(const bit_string *self)
{
    unsigned crc = 0;
    for (unsigned i = 0; i < self->count; i++)
        crc = (crc << 1 & 0x7FFF) ^ ((crc >> 14 ^ self->bits[i]) ? 0x4599 : 0);
    return crc;
}

static cf_frame_bits lay_out(const cf_frame *frame)
{
    const bool extended = frame->flags & CF_FRAME_EXTENDED, fd = frame->flags & CF_FRAME_FD;
    const bool remote = frame->flags & CF_FRAME_REMOTE, brs = frame->flags & CF_FRAME_BRS;
    bit_string wire = {0};
    put(&wire, extended ? frame->id >> 18 : frame->id, 1 + 11);
    if (extended)
        put(&wire, 3U << 18 | (frame->id & 0x3FFFF), 20);
    put(&wire, remote, 1);
    if (fd)
        put(&wire, 4U | brs, extended ? 3 : 4);
    else
        put(&wire, 0, 2);
    const unsigned switch_at = wire.count;
    put(&wire, (frame->flags & CF_FRAME_ESI) != 0, fd);
    put(&wire, cf_frame_dlc(frame->length), 4);
    for (unsigned i = 0; !remote && i < frame->length; i++)
        put(&wire, frame->data[i], 8);
    if (!fd) {
        put(&wire, crc15(&wire), 15);
        return (cf_frame_bits){wire.count + stuff_bits(&wire, wire.count) + 10, 0};
    }
    const unsigned all =
        wire.count + stuff_bits(&wire, wire.count - 1) + (frame->length > 16 ? 32 : 27) + 10;
    const unsigned nominal = brs ? switch_at + stuff_bits(&wire, switch_at) + 9 : all;
    return (cf_frame_bits){nominal, all - nominal};
}

static cf_frame random_frame(uint64_t *random)
{
    static const uint8_t kinds[] = {0, CF_FRAME_REMOTE, CF_FRAME_FD, CF_FRAME_FD | CF_FRAME_BRS,
                                    CF_FRAME_FD | CF_FRAME_BRS | CF_FRAME_ESI};
    static const uint8_t runs[] = {0x00, 0xFF, 0x0F, 0x3C, 0x1F, 0xE0, 0x78, 0x87};
    const uint64_t choice = cf_random_next(random);
    cf_frame frame = {.flags = (uint8_t)(kinds[choice % 5] | (choice >> 8 & CF_FRAME_EXTENDED))};
    frame.id = (uint32_t)(choice >> 32) &
               (frame.flags & CF_FRAME_EXTENDED ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID);
    frame.length =
        cf_frame_dlc_length((unsigned)(choice >> 16 & 0xFF) % (frame.flags & CF_FRAME_FD ? 16 : 9));
    for (unsigned i = 0; i < frame.length; i++)
        frame.data[i] =
            choice & 512 ? runs[cf_random_next(random) % 8] : (uint8_t)cf_random_next(random);
    return frame;
}

TEST(Timing, MatchesABitByBitLayoutAndStaysUnderTheWorstCase)
{
    uint64_t random = 3;
    for (int i = 0; i < 20000; i++) {
        const cf_frame frame = random_frame(&random);
        const cf_frame_bits found = cf_frame_count_bits(&frame), expected = lay_out(&frame);
        const cf_frame_bits worst = cf_frame_count_worst_bits(&frame);
        ASSERT_EQ(found.nominal, expected.nominal);
        ASSERT_EQ(found.data, expected.data);
        ASSERT_TRUE(found.nominal <= worst.nominal &&
                    found.nominal + found.data <= worst.nominal + worst.data);
    }
}

TEST(Timing, MatchesTheReferenceVectors)
{
    const test_table table = test_read_table(test_shared("vectors/frame-bits.tsv"));
    ASSERT_TRUE(table.rows > 0);
    for (size_t i = 0; i < table.rows; i++) {
        cf_frame frame;
        ASSERT_TRUE(cf_candump_parse_frame(table.cells[i][0], &frame));
        const cf_frame_bits bits = cf_frame_count_bits(&frame);
        EXPECT_STREQ(
            test_format("%s %u %u", table.cells[i][0], bits.nominal, bits.data),
            test_format("%s %s %s", table.cells[i][0], table.cells[i][1], table.cells[i][2]));
    }
}

static unsigned worst_with_intermission(unsigned flags, unsigned length)
{
    return cf_frame_count_worst_bits(
               &(cf_frame){.flags = (uint8_t)flags, .length = (uint8_t)length})
               .nominal +
           3;
}

TEST(Timing, TheWorstCaseIsThePublishedFormula)
{
    for (unsigned dlc = 0; dlc <= 15; dlc++) {
        const unsigned n = cf_frame_dlc_length(dlc), long_crc = n > 16 ? 5 : 0;
        EXPECT_EQ(worst_with_intermission(CF_FRAME_FD, n), 67 + 10 * n + long_crc);
        EXPECT_EQ(worst_with_intermission(CF_FRAME_FD | CF_FRAME_EXTENDED, n),
                  91 + 10 * n + long_crc);
        if (n <= 8) {
            EXPECT_EQ(worst_with_intermission(0, n), 55 + 10 * n);
            EXPECT_EQ(worst_with_intermission(CF_FRAME_EXTENDED, n), 80 + 10 * n);
        }
    }
}

TEST(Timing, AFrameIsRoundedOnceNotForEachBit)
{
    EXPECT_EQ(cf_bit_time_ns(cf_bit_time_make(500000, 3000000), (cf_frame_bits){30, 600}), 260000);
    EXPECT_EQ(cf_bit_time_ns(cf_bit_time_make(33333, 0), (cf_frame_bits){100, 0}), 3000030);
}
