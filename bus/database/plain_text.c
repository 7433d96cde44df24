#include "bus/database/plain_text.h"

#include <ctype.h>
#include <iconv.h>
#include <string.h>

#include "base/encoding.h"
#include "base/memory.h"

static bool is_high(char c)
{
    return (unsigned char)c >= 0x80;
}

/* The first byte that is not UTF-8, or the end. */
static const char *skip_utf8(const char *text)
{
    for (uint32_t c;;) {
        while ((signed char)*text > 0)
            text++;
        const size_t size = *text ? cf_utf8_decode(text, &c) : 0;
        if (!size)
            return text;
        text += size;
    }
}

/* Western text has its few accents amid ASCII letters. Other scripts have runs of such bytes, or
 * ones that CP1252 hardly uses. */
static bool looks_foreign(const char *at, const char *start)
{
    if (strchr("\x81\x82\x83\x88\x89\x8D\x8F\x90\x9D", *at))
        return true;
    return is_high(at[1]) && (is_high(at[2]) || at == start || !isalpha((unsigned char)at[-1]));
}

static size_t find_foreign_line(const char *text)
{
    const char *at = skip_utf8(text);
    while (*at && !looks_foreign(at, text))
        at = skip_utf8(at + 1);
    size_t line = *at != '\0';
    for (const char *c = text; line && c < at; c++)
        line += *c == '\n' || (*c == '\r' && c[1] != '\n');
    return line;
}

/* An editor that saves UTF-8 leaves XML's declaration as it was, so that counts only if needed. */
static bool convert_as_declared(cf_text *text)
{
    char name[32];
    const char *key =
        strncmp(text->bytes, "<?xml", 5)
            ? NULL
            : memmem(text->bytes, strnlen(text->bytes, 2 * sizeof name), "encoding=", 9);
    if (!key || !key[9] || !*skip_utf8(text->bytes))
        return false;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(key + 10, "\"'/"), key + 10);
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return false;
    cf_text utf8 = {0};
    CF_RESERVE(utf8.bytes, utf8.capacity, 3 * text->length + 1);
    char *from = text->bytes, *to = utf8.bytes;
    size_t left = text->length, room = 3 * text->length;
    const bool is_whole = iconv(converter, &from, &left, &to, &room) != (size_t)-1;
    iconv_close(converter);
    if (is_whole) {
        text->length = 0;
        cf_text_add(text, utf8.bytes, (size_t)(to - utf8.bytes));
    }
    cf_text_free(&utf8);
    return is_whole;
}

static void normalise(cf_text *text)
{
    char *next = text->bytes;
    for (const char *c = text->bytes;; c++) {
        const size_t plain = strcspn(c, "\r\xC2\xEF");
        memmove(next, c, plain);
        next += plain;
        c += plain;
        if (!*c)
            break;
        if (c[0] == '\xC2' && c[1] == '\xA0') {
            *next++ = ' ';
            c++;
        } else if (c[0] == '\xEF' && c[1] == '\xBB' && c[2] == '\xBF') {
            c += 2;
        } else if (*c != '\r') {
            *next++ = *c;
        } else if (c[1] != '\n' && !(c[1] == '\r' && c[2] == '\n')) {
            *next++ = '\n';
        }
    }
    *next = '\0';
    text->length = (size_t)(next - text->bytes);
}

bool cf_plain_text_make(cf_text *text, size_t *foreign_line)
{
    cf_text_add(text, "", 0);
    size_t mark;
    const bool is_narrow = cf_encoding_detect(text->bytes, text->length, &mark) == CF_UTF8;
    *foreign_line = 0;
    /* Most files need no copy. */
    if (!is_narrow || skip_utf8(text->bytes) < text->bytes + text->length) {
        if (is_narrow && !convert_as_declared(text))
            *foreign_line = find_foreign_line(text->bytes);
        cf_encoding_to_utf8(text);
    }
    while (text->length && strchr("\x1A", text->bytes[text->length - 1]))
        text->bytes[--text->length] = '\0';
    if (strlen(text->bytes) != text->length)
        return false;
    normalise(text);
    return true;
}
