#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void cf_text_add(cf_text *self, const void *bytes, size_t size)
{
    CF_RESERVE(self->bytes, self->capacity, self->length + size + 1);
    if (size)
        memcpy(self->bytes + self->length, bytes, size);
    self->length += size;
    self->bytes[self->length] = '\0';
}

void cf_text_vprintf(cf_text *self, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    const int measured = vsnprintf(NULL, 0, format, again);
    va_end(again);
    const size_t size = measured > 0 ? (size_t)measured : 0;
    CF_RESERVE(self->bytes, self->capacity, self->length + size + 1);
    vsnprintf(self->bytes + self->length, size + 1, format, arguments);
    self->length += size;
}

void cf_text_printf(cf_text *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf(self, format, arguments);
    va_end(arguments);
}

void cf_text_free(cf_text *self)
{
    free(self->bytes);
    *self = (cf_text){0};
}

size_t cf_utf8_decode(const char *text, uint32_t *code_point)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;

    *code_point = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;
    const size_t size = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    uint32_t value = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3FU);
    }
    if (value < least[size] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *code_point = value;
    return size;
}

/* Direction overrides count too: they can make a verdict read as its opposite. */
static bool is_control(uint32_t c)
{
    return c < 0x20 || (c >= 0x7F && c < 0xA0) || (c >= 0x202A && c <= 0x202E) ||
           (c >= 0x2066 && c <= 0x2069) || c == 0xFFFE || c == 0xFFFF;
}

/* Adds printable text, with each character of `special` replaced by its `replacements` entry. */
static void add_replacing(cf_text *self, const char *text, const char *special,
                          const char *const *replacements)
{
    cf_text_add(self, "", 0);
    while (*text) {
        uint32_t c;
        size_t size = cf_utf8_decode(text, &c);
        const char *found = strchr(special, *text);
        if (found) {
            cf_text_printf(self, "%s", replacements[found - special]);
        } else if (!size || is_control(c)) {
            cf_text_printf(self, "\\x%02X", (unsigned char)*text);
            size = 1;
        } else {
            cf_text_add(self, text, size);
        }
        text += size;
    }
}

void cf_text_add_printable(cf_text *self, const char *text)
{
    add_replacing(self, text, "\t", (const char *const[]){" "});
}

void cf_text_vprintf_printable(cf_text *self, const char *format, va_list arguments)
{
    cf_text raw = {0};
    cf_text_vprintf(&raw, format, arguments);
    cf_text_add_printable(self, raw.bytes);
    cf_text_free(&raw);
}

bool cf_is_printable(const char *text)
{
    while (*text) {
        uint32_t c;
        const size_t size = cf_utf8_decode(text, &c);
        if (!size || is_control(c))
            return false;
        text += size;
    }
    return true;
}

void cf_print_line(FILE *stream, const char *format, ...)
{
    cf_text line = {0};
    va_list arguments;
    va_start(arguments, format);
    cf_text_vprintf_printable(&line, format, arguments);
    va_end(arguments);
    fprintf(stream, "%s\n", line.bytes);
    cf_text_free(&line);
}

void cf_text_add_xml(cf_text *self, const char *text)
{
    add_replacing(self, text, "&<>\"'\n",
                  (const char *const[]){"&amp;", "&lt;", "&gt;", "&quot;", "&#39;", "&#10;"});
}

void cf_text_add_csv(cf_text *self, const char *text)
{
    const char first = text[strspn(text, " ")];
    cf_text_printf(self, "\"%s", first && strchr("=+-@", first) ? "'" : "");
    add_replacing(self, text, "\"", (const char *const[]){"\"\""});
    cf_text_add(self, "\"", 1);
}

void cf_text_add_hex(cf_text *self, const void *bytes, size_t size)
{
    static const char digits[] = "0123456789abcdef";
    cf_text_add(self, "", 0);
    for (const unsigned char *byte = bytes; size--; byte++)
        cf_text_add(self, (char[]){digits[*byte >> 4], digits[*byte & 15]}, 2);
}

void cf_text_add_c_string(cf_text *self, const char *text)
{
    cf_text_add(self, "\"", 1);
    for (; *text; text++) {
        const unsigned char c = (unsigned char)*text;
        /* '?' could start a trigraph, and '*' could end a comment around the literal. */
        if (c < 0x20 || c >= 0x7F || strchr("\"\\?*", c))
            cf_text_printf(self, "\\%03o", c);
        else
            cf_text_add(self, text, 1);
    }
    cf_text_add(self, "\"", 1);
}
