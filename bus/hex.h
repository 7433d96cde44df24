/* Hex digits in, by table. */
#ifndef CF_BUS_HEX_H
#define CF_BUS_HEX_H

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

#endif
