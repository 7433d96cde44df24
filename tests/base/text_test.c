#include "base/text.h"

#include "tests/harness/test.h"

static const char *escaped(void (*add)(cf_text *, const char *), const char *raw)
{
    cf_text text = {0};
    add(&text, raw);
    const char *kept = test_format("%s", text.bytes);
    cf_text_free(&text);
    return kept;
}

TEST(Text, GrowsAndStaysTerminated)
{
    cf_text text = {0};
    cf_text_add(&text, NULL, 0);
    EXPECT_STREQ(text.bytes, "");
    for (int i = 0; i < 1000; i++)
        cf_text_printf(&text, "%03d,", i);
    EXPECT_EQ(text.length, 4000);
    EXPECT_STREQ(text.bytes + 3992, "998,999,");
    cf_text_free(&text);
}

TEST(Text, CannotSteerATerminal)
{
    EXPECT_STREQ(escaped(cf_text_add_printable, "a\033[2J\r\n\tb"), "a\\x1B[2J\\x0D\\x0A b");
    EXPECT_STREQ(escaped(cf_text_add_printable, "\xC2\x9B"), "\\xC2\\x9B");
    EXPECT_STREQ(escaped(cf_text_add_printable, test_format("\xE2\x80%c", 0xAE)),
                 "\\xE2\\x80\\xAE");
    EXPECT_STREQ(escaped(cf_text_add_printable, "90 °C, \xB0"), "90 °C, \\xB0");
}

TEST(Text, StaysTextInXml)
{
    EXPECT_STREQ(escaped(cf_text_add_xml, "<a b=\"c\">&'\n\001"),
                 "&lt;a b=&quot;c&quot;&gt;&amp;&#39;&#10;\\x01");
}

TEST(Text, IsNoFormulaInCsv)
{
    EXPECT_STREQ(escaped(cf_text_add_csv, "a,\"b\""), "\"a,\"\"b\"\"\"");
    EXPECT_STREQ(escaped(cf_text_add_csv, " =1+1"), "\"' =1+1\"");
    EXPECT_STREQ(escaped(cf_text_add_csv, "\t=1+1"), "\"\\x09=1+1\"");
    EXPECT_STREQ(escaped(cf_text_add_csv, ""), "\"\"");
}

TEST(Text, StaysInsideACString)
{
    EXPECT_STREQ(escaped(cf_text_add_c_string, "\"\\\n*/?1"), "\"\\042\\134\\012\\052/\\0771\"");
}

TEST(Text, DecodesOnlyWellFormedUtf8)
{
    uint32_t code_point;
    EXPECT_EQ(cf_utf8_decode("\xF0\x9F\x9A\x97", &code_point), 4);
    EXPECT_EQ(code_point, 0x1F697);
    /* Overlong, a surrogate, past U+10FFFF, cut short, a lone continuation. */
    const char *const bad[] = {"\xC0\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xE2\x82", "\x80"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        EXPECT_EQ(cf_utf8_decode(bad[i], &code_point), 0);
}

TEST(Text, IsPrintableOnlyWithoutControlsAndBrokenCharacters)
{
    EXPECT_TRUE(cf_is_printable("Tür \\ 1"));
    EXPECT_FALSE(cf_is_printable("a\tb"));
    EXPECT_FALSE(cf_is_printable("a\x1B[2J"));
    EXPECT_FALSE(cf_is_printable("T\xFCr"));
}
