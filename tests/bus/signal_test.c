#include "bus/signal.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "tests/harness/test.h"

/* Walks the bits as the DBC format draws them, a byte to a row, and writes `raw` into them. */
static void draw(const cf_signal *signal, uint8_t *data, uint64_t raw)
{
    unsigned at = signal->start;
    for (unsigned i = 0; i < signal->bits && at < 8 * CF_FD_MAX_LENGTH; i++) {
        const unsigned bit = raw >> (signal->big_endian ? signal->bits - 1 - i : i) & 1;
        data[at / 8] = (uint8_t)((data[at / 8] & ~(1U << at % 8)) | bit << at % 8);
        if (!signal->big_endian)
            at++;
        else
            at = at % 8 ? at - 1 : at + 15;
    }
}

TEST(Signal, EveryLayoutTouchesItsOwnBitsOnly)
{
    uint64_t random = 1;
    for (unsigned layout = 0; layout < 2 * 64 * 520; layout++) {
        const cf_signal signal = {.big_endian = layout % 2,
                                  .bits = (uint8_t)(layout / 2 % 64 + 1),
                                  .start = (uint16_t)(layout / 128)};
        random = random * 6364136223846793005U + 1442695040888963407U;
        uint8_t data[CF_FD_MAX_LENGTH], expected[CF_FD_MAX_LENGTH];
        memset(data, (int)(random >> 56), sizeof data);
        memcpy(expected, data, sizeof data);
        cf_signal_set_raw(&signal, data, random);
        draw(&signal, expected, random);
        ASSERT_TRUE(!memcmp(data, expected, sizeof data));
        if (cf_signal_extent(&signal) <= CF_FD_MAX_LENGTH)
            ASSERT_TRUE(cf_signal_get_raw(&signal, data) ==
                        (random & UINT64_MAX >> (64 - signal.bits)));
    }
}

TEST(Signal, BitsPastThePayloadReadAsZero)
{
    uint8_t data[CF_FD_MAX_LENGTH];
    memset(data, 0xFF, sizeof data);
    EXPECT_EQ(cf_signal_get_raw(&(cf_signal){.start = 508, .bits = 8}, data), 0x0F);
    EXPECT_EQ(cf_signal_get_raw(&(cf_signal){.start = 507, .bits = 8, .big_endian = 1}, data),
              0xF0);
}

TEST(Signal, ExtentFollowsTheByteOrder)
{
    EXPECT_EQ(cf_signal_extent(&(cf_signal){.start = 7, .bits = 8}), 2);
    EXPECT_EQ(cf_signal_extent(&(cf_signal){.start = 7, .bits = 8, .big_endian = true}), 1);
    EXPECT_EQ(cf_signal_extent(&(cf_signal){.start = 0, .bits = 2, .big_endian = true}), 2);
}

static int64_t encoded(cf_signal signal, double value, bool fits)
{
    uint8_t data[CF_FD_MAX_LENGTH] = {0};
    EXPECT_EQ(cf_signal_encode(&signal, data, value), fits);
    return (int64_t)cf_signal_get_raw(&signal, data);
}

TEST(Signal, EncodingRoundsHalvesAwayFromZero)
{
    const cf_signal signal = {.bits = 8, .is_signed = true, .scale = 0.5, .offset = 10};
    EXPECT_EQ(encoded(signal, 11.25, true), 3);
    EXPECT_EQ(encoded(signal, 8.75, true), -3);
    EXPECT_EQ(encoded(signal, 11.2, true), 2);
    EXPECT_EQ(encoded((cf_signal){.bits = 8, .scale = 1}, 0.49999999999999994, true), 0);
    EXPECT_EQ(encoded((cf_signal){.bits = 8, .scale = -2}, -9, true), 5);
}

TEST(Signal, EncodingSaturatesAndSaysSo)
{
    const cf_signal byte = {.bits = 8, .scale = 1}, wide = {.bits = 64, .scale = 1};
    EXPECT_EQ(encoded(byte, 255.4, true), 255);
    EXPECT_EQ(encoded(byte, 255.5, false), 255);
    EXPECT_EQ(encoded(byte, -0.4, true), 0);
    EXPECT_EQ(encoded(byte, -1, false), 0);
    EXPECT_EQ(encoded(byte, INFINITY, false), 255);
    EXPECT_EQ(encoded(byte, NAN, false), 0);
    EXPECT_EQ(encoded(wide, 0x1p64, false), UINT64_MAX);
    const cf_signal with_sign = {.bits = 64, .is_signed = true, .scale = 1};
    EXPECT_EQ(encoded(with_sign, -0x1p63, true), INT64_MIN);
    EXPECT_EQ(encoded(with_sign, 0x1p63, false), INT64_MAX);
    EXPECT_EQ(encoded(with_sign, -INFINITY, false), INT64_MIN);
    EXPECT_EQ(encoded((cf_signal){.bits = 8, .offset = 3}, 4, false), 0);
}

TEST(Signal, FloatsAreStoredAsIeeeBits)
{
    const cf_signal single = {.bits = 32, .is_float = true, .is_signed = true, .scale = 2};
    EXPECT_EQ(encoded(single, -3, true), 0xBFC00000);
    EXPECT_EQ(encoded(single, DBL_MAX, false), 0x7F7FFFFF);
    EXPECT_EQ(encoded((cf_signal){.bits = 64, .is_float = true, .scale = 1}, 1.5, true),
              0x3FF8000000000000);
    const uint8_t data[CF_FD_MAX_LENGTH] = {0, 0, 0xC0, 0xBF};
    EXPECT_NEAR(cf_signal_decode(&single, data), -3, 0);
}
