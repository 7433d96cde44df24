/* Classic frames of 8 bytes whose length code is 9 to 15. */
#include "bus/drivers/kernel_frame.h"
#include "bus/log/candump_text.h"
#include "bus/timing.h"
#include "tests/harness/test.h"

#include <string.h>

static cf_frame frame_of(const char *text)
{
    cf_frame frame;
    ASSERT_TRUE(cf_candump_parse_frame(text, &frame));
    return frame;
}

TEST(LengthCode, PassesToAndFromTheKernel)
{
    const cf_frame frame = frame_of("123#0102030405060708_E");
    const struct canfd_frame raw = cf_frame_to_kernel(&frame);
    struct can_frame classic;
    memcpy(&classic, &raw, sizeof classic);
    EXPECT_EQ(classic.len, 8);
    EXPECT_EQ(classic.len8_dlc, 14);
    EXPECT_EQ(cf_frame_from_kernel(&raw, false).flags, frame.flags);
    EXPECT_EQ(cf_frame_from_kernel(&raw, true).flags, CF_FRAME_FD);
}

/* The expected counts come from stuffing each frame's bits one by one. */
TEST(LengthCode, IsWhatTheWireHolds)
{
    const cf_frame eight = frame_of("123#R8"), fifteen = frame_of("123#R8_F");
    const cf_frame data = frame_of("123#FF00000000000000_F");
    EXPECT_EQ(cf_frame_count_bits(&eight).nominal, 45);
    EXPECT_EQ(cf_frame_count_bits(&fifteen).nominal, 44);
    EXPECT_EQ(cf_frame_count_bits(&data).nominal, 122);
}
