#include "base/encoding.h"

#include "tests/harness/test.h"

static const char *convert(const char *bytes, size_t size, cf_encoding expected)
{
    cf_text text = {0};
    cf_text_add(&text, bytes, size);
    EXPECT_EQ(cf_encoding_to_utf8(&text), expected);
    const char *result = test_format("%s", text.bytes);
    cf_text_free(&text);
    return result;
}
#define CONVERT(literal, expected) convert(literal, sizeof(literal) - 1, expected)

TEST(Encoding, MarksAreDroppedAndWideTextBecomesUtf8)
{
    EXPECT_STREQ(CONVERT("", CF_UTF8), "");
    EXPECT_STREQ(CONVERT("\xEF\xBB\xBFx°", CF_UTF8), "x°");
    EXPECT_STREQ(CONVERT("\xFF\xFEx\0\xAC\x20\x3D\xD8\x97\xDE", CF_UTF16_LE), "x€🚗");
    EXPECT_STREQ(CONVERT("\xFE\xFF\0x\x20\xAC\xD8\x3D\xDE\x97", CF_UTF16_BE), "x€🚗");
    EXPECT_STREQ(CONVERT("\xFF\xFE\0\0\x97\xF6\x01\0", CF_UTF32_LE), "🚗");
    EXPECT_STREQ(CONVERT("\0\0\xFE\xFF\0\0\0\xB0", CF_UTF32_BE), "°");
}

TEST(Encoding, Utf16NeedsNoMark)
{
    EXPECT_STREQ(CONVERT("x\0y\0", CF_UTF16_LE), "xy");
    EXPECT_STREQ(CONVERT("\0x\0y", CF_UTF16_BE), "xy");
}

TEST(Encoding, BytesThatAreNotUtf8AreCp1252)
{
    EXPECT_STREQ(CONVERT("\x80 \xB0 \x9F é \xE9", CF_CP1252), "€ ° Ÿ é é");
}

TEST(Encoding, BrokenUtf16IsReplaced)
{
    EXPECT_STREQ(CONVERT("\xFF\xFE\x3D\xD8x\0y", CF_UTF16_LE), "\uFFFDx\uFFFD");
}

TEST(Encoding, ACharacterCutByABlockWaitsForTheRest)
{
    cf_text text = {0};
    EXPECT_EQ(cf_encoding_add_wide(&text, CF_UTF16_LE, "x\0\x3D\xD8\x97", 5, false), 2);
    EXPECT_STREQ(text.bytes, "x");
    cf_text_free(&text);
}
