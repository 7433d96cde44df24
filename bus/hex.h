/* Reading hex digits. */
#ifndef CF_BUS_HEX_H
#define CF_BUS_HEX_H

#include <stddef.h>
#include <stdint.h>

/* The digit's value; over 15 for any other character. */
static inline unsigned cf_hex_digit(char c)
{
    static const uint8_t one_more[256] = {
        ['0'] = 1, 2,  3,  4,  5,  6,          7,  8,  9,  10, ['A'] = 11,
        12,        13, 14, 15, 16, ['a'] = 11, 12, 13, 14, 15, 16,
    };
    return one_more[(unsigned char)c] - 1U;
}

/* Reads a key or a hash: pairs of digits, with any white space, after an optional 0x. Returns the
 * bytes that it filled, or 0 if `text` is anything else or holds more than `capacity`. */
size_t cf_hex_parse(const char *text, uint8_t *bytes, size_t capacity);

#endif
