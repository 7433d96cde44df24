#include "bus/policy/secoc.h"

#include <string.h>

#include "tests/harness/test.h"

static const cf_secoc example = {
    .key = {0x2b, 0x7e, 0x15, 0x16, 0x28, 0xae, 0xd2, 0xa6, 0xab, 0xf7, 0x15, 0x88, 0x09, 0xcf,
            0x4f, 0x3c},
    .data_id = 0x123,
};

static cf_frame signed_frame(uint64_t freshness)
{
    cf_frame frame = {.length = 4, .data = {0x11, 0x22, 0x33, 0x44}};
    cf_secoc_sign(&example, freshness, &frame);
    return frame;
}

static bool accepts(cf_secoc_receiver *receiver, uint64_t freshness)
{
    const cf_frame frame = signed_frame(freshness);
    return cf_secoc_verify(&example, receiver, 4, &frame);
}

TEST(SecOc, TheCmacIsThatOfRfc4493)
{
    uint8_t tag[CF_SECOC_TAG_SIZE];
    ASSERT_TRUE(cf_secoc_cmac(example.key, (const uint8_t *)"", 0, tag));
    EXPECT_EQ(memcmp(tag, "\xbb\x1d\x69\x29", 4), 0);
}

TEST(SecOc, AnyChangedBitAndAnyShorterFrameIsRejected)
{
    for (unsigned bit = 0; bit < 64; bit++) {
        cf_frame frame = signed_frame(1);
        frame.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        EXPECT_FALSE(cf_secoc_verify(&example, &(cf_secoc_receiver){0}, 4, &frame));
    }
    cf_frame frame = signed_frame(1);
    frame.length = 7;
    EXPECT_FALSE(cf_secoc_verify(&example, &(cf_secoc_receiver){0}, 4, &frame));
}

TEST(SecOc, AReceiverRecoversFromLossesAndNeverGoesBack)
{
    cf_secoc_receiver receiver = {0};
    EXPECT_TRUE(accepts(&receiver, 255));
    EXPECT_TRUE(accepts(&receiver, 256));
    EXPECT_FALSE(accepts(&receiver, 256));
    EXPECT_FALSE(accepts(&receiver, 1));
    EXPECT_TRUE(accepts(&receiver, 256 + 1024));
    uint64_t freshness = 100000;
    while (freshness < 100100 && !accepts(&receiver, freshness))
        freshness++;
    EXPECT_TRUE(freshness < 100100);
}

TEST(SecOc, TheAuthenticatorIsTheOneThatOpenSslGives)
{
    const cf_frame frame = signed_frame(1);
    EXPECT_EQ(frame.length, 8);
    EXPECT_EQ(memcmp(frame.data, "\x11\x22\x33\x44\x01\xFD\x08\x72", 8), 0);
}

TEST(SecOc, PaddingKeepsNoStaleBytes)
{
    cf_frame frame = {.length = 5};
    memset(frame.data, 0xEE, sizeof frame.data);
    cf_secoc_pad(&frame);
    EXPECT_EQ(frame.length, 12);
    EXPECT_EQ(memcmp(frame.data + 4, "\xEE\0\0\0\0\0\0\0", 8), 0);
}

TEST(SecOc, ARemoteFrameIsNeverGenuine)
{
    cf_frame frame = signed_frame(1);
    frame.flags = CF_FRAME_REMOTE;
    EXPECT_FALSE(cf_secoc_verify(&example, &(cf_secoc_receiver){0}, 4, &frame));
}

TEST(SecOc, ForgeriesDoNotLockOutTheNextGenuineFrame)
{
    cf_secoc_receiver receiver = {0};
    for (int i = 0; i < 3; i++)
        EXPECT_FALSE(cf_secoc_verify(&example, &receiver, 4, &(cf_frame){.length = 8}));
    EXPECT_TRUE(accepts(&receiver, 1));
}
