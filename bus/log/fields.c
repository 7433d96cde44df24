/* The parts that the lines of all text formats have. */
#include <string.h>

#include "bus/hex.h"
#include "bus/log/reader.h"

void cf_words_finish(cf_words *self)
{
    for (size_t i = self->count; i < sizeof self->items / sizeof self->items[0]; i++)
        self->items[i] = "";
}

void cf_words_split(cf_words *self, char *line)
{
    for (self->count = 0; self->count < CF_LOG_MAX_WORDS;) {
        while (*line == ' ' || *line == '\t')
            line++;
        if (!*line)
            break;
        self->items[self->count++] = line;
        while (*line && *line != ' ' && *line != '\t')
            line++;
        if (*line)
            *line++ = '\0';
    }
    cf_words_finish(self);
}

bool cf_log_parse_number(const char *word, unsigned base, uint32_t *value)
{
    if (base == 16 && word[0] == '0' && (word[1] == 'x' || word[1] == 'X'))
        word += 2;
    uint64_t number = 0;
    do {
        const unsigned digit = cf_hex_digit(*word);
        number = number * base + digit;
        if (digit >= base || number > UINT32_MAX)
            return false;
    } while (*++word);
    *value = (uint32_t)number;
    return true;
}

const char *cf_log_scan_time(const char *text, unsigned unit_digits, int64_t *time_ns)
{
    static const int64_t powers[] = {1,      10,      100,      1000,      10000,
                                     100000, 1000000, 10000000, 100000000, 1000000000};
    const bool negative = *text == '-';
    const char *start = text += negative;
    int64_t whole = 0, fraction = 0;
    for (; *text >= '0' && *text <= '9'; text++) {
        if (whole >= INT64_MAX / 100)
            return NULL;
        whole = 10 * whole + (*text - '0');
    }
    if (text == start || __builtin_mul_overflow(whole, powers[unit_digits], &whole) ||
        whole >= CF_LOG_MAX_TIME_NS)
        return NULL;
    if (*text == '.' || *text == ',') {
        for (text++; *text >= '0' && *text <= '9'; text++) {
            if (unit_digits) {
                fraction = 10 * fraction + (*text - '0');
                unit_digits--;
            }
        }
    }
    whole += fraction * powers[unit_digits];
    *time_ns = negative ? -whole : whole;
    return text;
}

bool cf_log_parse_time(const char *word, unsigned unit_digits, int64_t *time_ns)
{
    const char *end = cf_log_scan_time(word, unit_digits, time_ns);
    return end && !*end;
}

bool cf_log_sum_time(cf_log *self, int64_t *time_ns)
{
    if (self->times != CF_TIMES_DELTAS)
        return true;
    const int64_t sum_ns = self->sum_ns + *time_ns;
    if (sum_ns >= CF_LOG_MAX_TIME_NS || sum_ns <= -CF_LOG_MAX_TIME_NS)
        return false;
    *time_ns = self->sum_ns = sum_ns;
    return true;
}

bool cf_log_count_days(cf_log *self, int64_t *time_ns)
{
    const int64_t day_ns = INT64_C(86400000000000);
    if (self->sum_ns - *time_ns > day_ns / 2)
        *time_ns += (self->sum_ns - *time_ns + day_ns / 2) / day_ns * day_ns;
    if (*time_ns >= CF_LOG_MAX_TIME_NS)
        return false;
    self->sum_ns = *time_ns;
    return true;
}

/* Deltas fall about as often as they rise, or stay level. Times from a start nearly only rise. */
cf_log_times cf_log_judge_times(cf_log *self, int64_t latest_ns)
{
    enum { SAMPLE_BYTES = 8192, RISES_NEEDED = 8 };
    cf_source_need(&self->source, SAMPLE_BYTES);
    const char *line = cf_source_next(&self->source);
    const size_t left = cf_source_left(&self->source);
    const char *end = line + (left < SAMPLE_BYTES ? left : SAMPLE_BYTES);
    size_t rises = 0, falls = 0;
    for (; line < end; line += strcspn(line, "\r\n") + 1) {
        int64_t time_ns;
        const char *after = cf_log_scan_time(line + strspn(line, " \t("), 9, &time_ns);
        if (!after || after >= end)
            continue;
        rises += time_ns > latest_ns;
        falls += time_ns < latest_ns;
        latest_ns = time_ns;
    }
    if (4 * falls > rises)
        return CF_TIMES_DELTAS;
    return rises >= RISES_NEEDED ? CF_TIMES_ABSOLUTE : CF_TIMES_UNKNOWN;
}

bool cf_log_set_id(cf_frame *frame, uint32_t id, bool extended)
{
    frame->id = id;
    frame->flags = extended || id > CF_STANDARD_MAX_ID ? CF_FRAME_EXTENDED : 0;
    return id <= CF_EXTENDED_MAX_ID;
}

unsigned cf_log_take_bytes(const char *const *words, unsigned base, cf_frame *frame)
{
    unsigned count = 0;
    for (uint32_t byte; count < CF_FD_MAX_LENGTH; count++) {
        if (strlen(words[count]) > (base == 2                                               ? 8U
                                    : base == 16 && strncasecmp(words[count], "0x", 2) != 0 ? 2
                                                                                            : 4) ||
            !cf_log_parse_number(words[count], base, &byte) || byte > UINT8_MAX)
            break;
        frame->data[count] = (uint8_t)byte;
    }
    return count;
}

bool cf_log_set_length(cf_frame *frame, uint32_t length, unsigned flags)
{
    frame->length = (uint8_t)length;
    frame->flags |= (uint8_t)flags;
    if (!(flags & CF_FRAME_FD))
        return length <= CF_CLASSIC_MAX_LENGTH;
    return length <= CF_FD_MAX_LENGTH && cf_frame_dlc_length(cf_frame_dlc(length)) == length;
}

bool cf_log_set_code(cf_frame *frame, uint32_t dlc, unsigned flags)
{
    const uint8_t marks = cf_frame_len8_flags(dlc);
    return cf_log_set_length(frame, marks ? CF_CLASSIC_MAX_LENGTH : dlc, flags | marks);
}

bool cf_log_infer_length(cf_frame *frame, uint32_t stated, unsigned bytes_found)
{
    if (stated <= CF_CLASSIC_MAX_LENGTH)
        return bytes_found >= stated && cf_log_set_length(frame, stated, 0);
    const bool is_code = stated <= CF_LOG_MAX_DLC;
    if (is_code && bytes_found == CF_CLASSIC_MAX_LENGTH)
        return cf_log_set_code(frame, stated, 0);
    return (bytes_found == stated || (is_code && bytes_found == cf_frame_dlc_length(stated))) &&
           cf_log_set_length(frame, bytes_found, CF_FRAME_FD);
}
