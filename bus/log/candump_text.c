#include "bus/log/candump_text.h"

#include <endian.h>
#include <string.h>

#include "bus/hex.h"

enum { FD_BRS = 1, FD_ESI = 2 };

#define EACH_BYTE(byte) (0x0101010101010101U * (byte))

/* Digits are made eight at a time, in a word whose lowest byte is written first. */
static inline void put_word(char *text, uint64_t word)
{
    word = htole64(word);
    memcpy(text, &word, sizeof word);
}

/* The eight decimal digits of a number below 10^8, as values. */
static inline uint64_t decimal_digits(uint32_t number)
{
    const uint64_t fours = number / 10000 | (uint64_t)(number % 10000) << 32;
    const uint64_t hundreds = fours * 10486 >> 20 & 0x0000007F0000007FU;
    const uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16;
    const uint64_t tens = pairs * 103 >> 10 & 0x000F000F000F000FU;
    return tens | (pairs - 10 * tens) << 8;
}

/* The eight hex characters of four bytes, of which the lowest comes first. */
static inline uint64_t hex_characters(uint32_t bytes)
{
    uint64_t word = (bytes | (uint64_t)bytes << 16) & 0x0000FFFF0000FFFFU;
    word = (word | word << 8) & 0x00FF00FF00FF00FFU;
    word = (word >> 4 | word << 8) & EACH_BYTE(0x0F);
    const uint64_t letters = (word + EACH_BYTE(6)) >> 4 & EACH_BYTE(1);
    return word + EACH_BYTE('0') + letters * ('A' - '9' - 1);
}

static inline char *put_unpadded(char *text, uint32_t number)
{
    const uint64_t digits = decimal_digits(number);
    const int zeros = number ? __builtin_ctzll(digits) / 8 : 7;
    put_word(text, (digits + EACH_BYTE('0')) >> 8 * zeros);
    return text + 8 - zeros;
}

static inline char *put_time(char *text, int64_t time_us)
{
    const uint64_t size = time_us < 0 ? -(uint64_t)time_us : (uint64_t)time_us;
    const uint64_t seconds = size / 1000000;
    if (time_us < 0)
        *text++ = '-';
    if (seconds < 100000000) {
        text = put_unpadded(text, (uint32_t)seconds);
    } else {
        text = put_unpadded(text, (uint32_t)(seconds / 100000000));
        put_word(text, decimal_digits((uint32_t)(seconds % 100000000)) + EACH_BYTE('0'));
        text += 8;
    }
    *text++ = '.';
    put_word(text, (decimal_digits((uint32_t)(size % 1000000)) + EACH_BYTE('0')) >> 16);
    return text + 6;
}

static inline char *put_len8_dlc(char *text, const cf_frame *frame)
{
    if (cf_frame_len8_excess(frame)) {
        *text++ = '_';
        *text++ = "89ABCDEF"[cf_frame_len8_excess(frame)];
    }
    return text;
}

char *cf_candump_format_frame(char *text, const cf_frame *frame)
{
    const unsigned flags = frame->flags, length = frame->length;
    const int id_digits = flags & CF_FRAME_EXTENDED ? 8 : 3;
    put_word(text, hex_characters(__builtin_bswap32(frame->id)) >> 8 * (8 - id_digits));
    text += id_digits;
    *text++ = '#';
    if (flags & CF_FRAME_REMOTE) {
        *text++ = 'R';
        if (length)
            *text++ = (char)('0' + length);
        return put_len8_dlc(text, frame);
    }
    if (flags & CF_FRAME_FD) {
        *text++ = '#';
        *text++ =
            (char)('0' + (flags & CF_FRAME_BRS ? FD_BRS : 0) + (flags & CF_FRAME_ESI ? FD_ESI : 0));
    }
    for (size_t i = 0; i < length; i += 4) {
        uint32_t bytes;
        memcpy(&bytes, frame->data + i, sizeof bytes);
        put_word(text + 2 * i, hex_characters(le32toh(bytes)));
    }
    return put_len8_dlc(text + 2 * (size_t)length, frame);
}

char *cf_candump_format(char *line, int64_t time_us, const char *interface, size_t interface_length,
                        const cf_frame *frame)
{
    *line++ = '(';
    line = put_time(line, time_us);
    *line++ = ')';
    *line++ = ' ';
    line = mempcpy(line, interface, interface_length);
    *line++ = ' ';
    line = cf_candump_format_frame(line, frame);
    *line++ = '\n';
    return line;
}

/* The width tells the kind: up to 3 digits are standard, and 8 are extended. */
static inline const char *scan_id(const char *text, cf_frame *frame)
{
    uint32_t id = 0;
    unsigned count = 0;
    for (unsigned digit; count < 8 && (digit = cf_hex_digit(text[count])) < 16; count++)
        id = id << 4 | digit;
    const bool extended = count > 3;
    frame->id = id;
    frame->flags = extended ? CF_FRAME_EXTENDED : 0;
    if (!count || id > (extended ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID))
        return NULL;
    return extended && count < 8 && id <= CF_STANDARD_MAX_ID ? NULL : text + count;
}

static inline const char *scan_data(const char *text, unsigned most, cf_frame *frame)
{
    unsigned length = 0;
    for (;; text += 2) {
        unsigned high = cf_hex_digit(text[0]);
        if (high > 15 && (*text != '.' || (high = cf_hex_digit(*++text)) > 15))
            break;
        const unsigned low = cf_hex_digit(text[1]);
        if (low > 15 || length == most)
            return NULL;
        frame->data[length++] = (uint8_t)(high << 4 | low);
    }
    frame->length = (uint8_t)length;
    return text;
}

const char *cf_candump_scan_frame(const char *text, cf_frame *frame)
{
    text = scan_id(text, frame);
    if (!text || *text++ != '#')
        return NULL;
    if (*text == '#') {
        const unsigned flags = cf_hex_digit(text[1]);
        if (flags > 15)
            return NULL;
        frame->flags |=
            CF_FRAME_FD | (flags & FD_BRS ? CF_FRAME_BRS : 0) | (flags & FD_ESI ? CF_FRAME_ESI : 0);
        text = scan_data(text + 2, CF_FD_MAX_LENGTH, frame);
        return text && cf_frame_dlc_length(cf_frame_dlc(frame->length)) == frame->length ? text
                                                                                         : NULL;
    }
    if (*text == 'R' || *text == 'r') {
        const unsigned length = cf_hex_digit(*++text);
        frame->flags |= CF_FRAME_REMOTE;
        frame->length = length <= CF_CLASSIC_MAX_LENGTH ? (uint8_t)length : 0;
        text += length <= CF_CLASSIC_MAX_LENGTH;
    } else if (!(text = scan_data(text, CF_CLASSIC_MAX_LENGTH, frame))) {
        return NULL;
    }
    /* "_9" to "_F" give a length code that also means 8 bytes. */
    if (*text == '_' && frame->length == CF_CLASSIC_MAX_LENGTH && cf_hex_digit(text[1]) < 16) {
        frame->flags |= cf_frame_len8_flags(cf_hex_digit(text[1]));
        text += 2;
    }
    return text;
}

bool cf_candump_parse_frame(const char *text, cf_frame *frame)
{
    *frame = (cf_frame){0};
    const char *end = cf_candump_scan_frame(text, frame);
    return end && !*end;
}
