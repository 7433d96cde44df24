#include "bus/log/candump_text.h"

#include <string.h>

#include "base/memory.h"
#include "tests/harness/test.h"

static const char *formatted(int64_t time_us, const char *text)
{
    cf_frame frame;
    char line[CF_CANDUMP_MAX_LINE + 4];
    ASSERT_TRUE(cf_candump_parse_frame(text, &frame));
    const char *end = cf_candump_format(line, time_us, "can0", 4, &frame);
    return test_format("%.*s", (int)(end - line), line);
}

TEST(Candump, TimesPrintAsPrintfPrintsThem)
{
    for (int64_t time = 0; time < INT64_MAX / 2; time += time / 17 + 1) {
        const char *digits =
            test_format("%jd.%06jd", (intmax_t)time / 1000000, (intmax_t)time % 1000000);
        EXPECT_STREQ(formatted(time, "123#"), test_format("(%s) can0 123#\n", digits));
        EXPECT_STREQ(formatted(-time, "123#"),
                     test_format("(%s%s) can0 123#\n", time ? "-" : "", digits));
    }
}

TEST(Candump, EveryKindOfFramePrintsAsItWasParsed)
{
    const char *const frames[] = {
        "000#",
        "7FF#0123456789ABCDEF",
        "00000001#9A",
        "1FFFFFFF#R",
        "123#R8",
        "123##0",
        "123##1A0B1C2D3E4",
        test_format("0ABCDEF0##3%0128d", 7),
    };
    for (size_t i = 0; i < CF_COUNT(frames); i++)
        EXPECT_STREQ(formatted(-INT64_MAX, frames[i]),
                     test_format("(-9223372036854.775807) can0 %s\n", frames[i]));
}

TEST(Candump, ParsingFillsTheFields)
{
    cf_frame frame;
    ASSERT_TRUE(cf_candump_parse_frame("00000123##5de.ad", &frame));
    EXPECT_EQ(frame.id, 0x123);
    EXPECT_EQ(frame.flags, CF_FRAME_EXTENDED | CF_FRAME_FD | CF_FRAME_BRS);
    EXPECT_EQ(frame.length, 2);
    EXPECT_TRUE(!memcmp(frame.data, "\xDE\xAD", 2));
}

TEST(Candump, WhatNoBusCanCarryIsRefused)
{
    const char *const texts[] = {
        "",
        "123",
        "#11",
        "800#",
        "0123#",
        "20000000#",
        "123456789#",
        "123#1",
        "123#1G",
        "123#R9",
        "123#112233445566778899",
        "123##",
        "123##0112233445566778899",
        "123#11 ",
        "123#11_9",
        test_format("123##0%0130d", 0),
    };
    for (size_t i = 0; i < CF_COUNT(texts); i++)
        if (cf_candump_parse_frame(texts[i], &(cf_frame){0}))
            ADD_FAILURE("'%s' was parsed", texts[i]);
}
