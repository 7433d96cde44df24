#include "base/encoding.h"

#include <string.h>

#include "base/memory.h"

enum { REPLACEMENT = 0xFFFD };

cf_encoding cf_encoding_detect(const void *bytes, size_t size, size_t *mark_size)
{
    static const struct {
        const char *bytes;
        size_t size;
        cf_encoding encoding;
    } marks[] = {
        {"\xEF\xBB\xBF", 3, CF_UTF8},     {"\xFF\xFE\0\0", 4, CF_UTF32_LE},
        {"\0\0\xFE\xFF", 4, CF_UTF32_BE}, {"\xFF\xFE", 2, CF_UTF16_LE},
        {"\xFE\xFF", 2, CF_UTF16_BE},
    };
    for (size_t i = 0; i < CF_COUNT(marks); i++) {
        *mark_size = marks[i].size;
        if (size >= marks[i].size && !memcmp(bytes, marks[i].bytes, marks[i].size))
            return marks[i].encoding;
    }
    /* Without a mark, the zeros in the first characters tell. */
    *mark_size = 0;
    const uint8_t *first = bytes;
    if (size >= 4 && first[0] && !first[1] && first[2] && !first[3])
        return CF_UTF16_LE;
    if (size >= 4 && !first[0] && first[1] && !first[2] && first[3])
        return CF_UTF16_BE;
    return CF_UTF8;
}

static void add_character(cf_text *utf8, uint32_t c)
{
    static const uint8_t leads[] = {0, 0, 0xC0, 0xE0, 0xF0};
    if (c > 0x10FFFF || (c >= 0xD800 && c <= 0xDFFF))
        c = REPLACEMENT;
    const size_t size = 1U + (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);
    uint8_t bytes[4];
    for (size_t i = size - 1; i > 0; i--, c >>= 6)
        bytes[i] = (uint8_t)(0x80 | (c & 0x3F));
    bytes[0] = (uint8_t)(leads[size] | c);
    cf_text_add(utf8, bytes, size);
}

static uint32_t read_unit(const uint8_t *bytes, size_t width, bool big_endian)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < width; i++)
        unit = unit << 8 | bytes[big_endian ? i : width - 1 - i];
    return unit;
}

size_t cf_encoding_add_wide(cf_text *utf8, cf_encoding encoding, const void *bytes, size_t size,
                            bool last)
{
    const size_t width = encoding == CF_UTF16_LE || encoding == CF_UTF16_BE ? 2 : 4;
    const bool big_endian = encoding == CF_UTF16_BE || encoding == CF_UTF32_BE;
    const uint8_t *units = bytes;
    size_t used = 0;
    cf_text_add(utf8, "", 0);
    for (; size - used >= width; used += width) {
        uint32_t c = read_unit(units + used, width, big_endian);
        if (width == 2 && (c & 0xFC00) == 0xD800) {
            if (size - used < 4)
                break;
            const uint32_t low = read_unit(units + used + 2, width, big_endian);
            if ((low & 0xFC00) == 0xDC00) {
                c = 0x10000 + ((c & 0x3FF) << 10 | (low & 0x3FF));
                used += 2;
            }
        }
        add_character(utf8, c);
    }
    if (last && used < size)
        add_character(utf8, REPLACEMENT);
    return last ? size : used;
}

/* CP1252 is Latin-1 but for these 32. */
static uint32_t from_cp1252(uint8_t byte)
{
    static const uint16_t from_80[] = {
        0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178,
    };
    return byte >= 0x80 && byte < 0xA0 ? from_80[byte - 0x80] : byte;
}

/* Byte by byte, as a file that several editors have touched can hold both encodings. */
static cf_encoding add_narrow(cf_text *utf8, const char *text, const char *end)
{
    cf_encoding found = CF_UTF8;
    const char *pending = text;
    while (text < end) {
        uint32_t c;
        const size_t size = (uint8_t)*text < 0x80 ? 1 : cf_utf8_decode(text, &c);
        text += size;
        if (!size) {
            cf_text_add(utf8, pending, (size_t)(text - pending));
            add_character(utf8, from_cp1252((uint8_t)*text));
            pending = ++text;
            found = CF_CP1252;
        }
    }
    cf_text_add(utf8, pending, (size_t)(end - pending));
    return found;
}

cf_encoding cf_encoding_to_utf8(cf_text *content)
{
    cf_text_add(content, "", 0);
    size_t mark;
    cf_encoding encoding = cf_encoding_detect(content->bytes, content->length, &mark);
    cf_text utf8 = {0};
    if (encoding == CF_UTF8)
        encoding = add_narrow(&utf8, content->bytes + mark, content->bytes + content->length);
    else
        cf_encoding_add_wide(&utf8, encoding, content->bytes + mark, content->length - mark, true);
    cf_text_free(content);
    *content = utf8;
    return encoding;
}
