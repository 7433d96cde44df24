/* Inside the log reader: what log.c and the formats share. */
#ifndef CF_BUS_LOG_READER_H
#define CF_BUS_LOG_READER_H

#include <string.h>

#include "bus/log/log.h"
#include "bus/log/source.h"

enum { CF_LOG_MAX_LINE = 1 << 16, CF_LOG_MAX_WORDS = 100, CF_LOG_MAX_DLC = 15 };

#define CF_LOG_EXTENDED_BIT 0x80000000U

/* In the year 2112. Any two times can then be added or subtracted. */
#define CF_LOG_MAX_TIME_NS 4500000000000000000

/* What a line or an object was. Those before the header are counted and reported. */
typedef enum {
    CF_LOG_UNREADABLE,
    CF_LOG_ERROR_FRAME,
    CF_LOG_XL_FRAME,
    CF_LOG_EVENT,
    CF_LOG_HEADER, /* or a comment */
    CF_LOG_FRAME,
    CF_LOG_END,
} cf_log_item;

/* A row of the table in log.c. A format is either text or binary, and fills that half. */
typedef struct {
    const char *name;
    const char *remedy;              /* for a log of which nothing can be read */
    unsigned first_channel;          /* where channels are numbered */
    size_t state_size;               /* of the log's `state`, which starts as zeros */
    void (*free_state)(void *state); /* what it points to; may be NULL */

    bool (*recognises)(const char *line);
    /* The line is trimmed and not empty, and may be changed. */
    cf_log_item (*read_line)(cf_log *log, char *line, cf_log_entry *entry);

    /* Looks at the source, which has at least four bytes, without using any. */
    bool (*starts)(cf_source *source);
    /* Counts each `unit` in the log's `line`. */
    cf_log_item (*read)(cf_log *log, cf_log_entry *entry);
    const char *unit;
} cf_log_format;

typedef enum { CF_TIMES_UNKNOWN, CF_TIMES_ABSOLUTE, CF_TIMES_DELTAS } cf_log_times;

typedef struct {
    char name[CF_LOG_MAX_CHANNEL_NAME + 1], interface[24];
    size_t length;
    uint32_t number;
} cf_log_channel;

struct cf_log {
    cf_source source;
    const cf_log_format *format; /* NULL until a line tells */
    void *state;
    size_t line;  /* in a binary file, the unit's number */
    cf_text text; /* the line being read */
    bool after_cr, line_is_cut, ended;

    cf_log_times times;
    int64_t sum_ns; /* the latest time, where the next depends on it */

    struct {
        size_t count, first_line;
    } skipped[CF_LOG_HEADER];
    size_t unreadable_in_a_row;

    unsigned channel_count, first_channel;
    cf_log_channel channels[CF_LOG_MAX_CHANNELS];
};

/* The usual `candump -L` line straight from the buffer; false leaves it to the general way. */
bool cf_log_candump_read_quickly(cf_log *self, cf_log_entry *entry);

/* Counts items that the format passes over without reading them. */
void cf_log_skip(cf_log *self, cf_log_item item, size_t count);
/* Ends the reading of a binary file, whose data is "damaged" or "cut short". Returns false. */
bool cf_log_fail_data(cf_log *self, const char *how);

static inline uint64_t cf_log_number_at(const void *bytes, size_t size, bool big_endian)
{
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | ((const uint8_t *)bytes)[big_endian ? i : size - 1 - i];
    return number;
}

static inline bool cf_log_find_channel(const cf_log *self, const char *name, size_t length,
                                       cf_log_entry *entry)
{
    for (unsigned i = 0; i < self->channel_count; i++) {
        if (self->channels[i].length == length && !memcmp(self->channels[i].name, name, length)) {
            entry->channel = i;
            return true;
        }
    }
    return false;
}

/* Each completes `entry` with its channel, and returns what that makes of it. */
cf_log_item cf_log_on_channel(cf_log *self, const char *name, size_t length, cf_log_entry *entry);
cf_log_item cf_log_on_numbered_channel(cf_log *self, uint32_t number, cf_log_entry *entry);

/* A line's words. Those past the last are "", so that a short line needs no check of its own. */
typedef struct {
    const char *items[CF_LOG_MAX_WORDS + 8];
    size_t count;
} cf_words;

void cf_words_split(cf_words *self, char *line);
void cf_words_finish(cf_words *self);

/* The whole word, in a base up to 16. */
bool cf_log_parse_number(const char *word, unsigned base, uint32_t *value);

/* Reads a decimal number whose unit is 10^`unit_digits` ns. Returns its end, or NULL. */
const char *cf_log_scan_time(const char *text, unsigned unit_digits, int64_t *time_ns);
bool cf_log_parse_time(const char *word, unsigned unit_digits, int64_t *time_ns);
/* Where times are deltas, replaces this one by the sum so far. False if that overflows. */
bool cf_log_sum_time(cf_log *self, int64_t *time_ns);
/* Where times are those of the day, adds a day for each midnight so far. */
bool cf_log_count_days(cf_log *self, int64_t *time_ns);
/* Judges by the times that start the lines to come; CF_TIMES_UNKNOWN if they are too few. */
cf_log_times cf_log_judge_times(cf_log *self, int64_t latest_ns);

/* Sets the identifier and clears the flags. One above 11 bits is extended, marked or not. */
bool cf_log_set_id(cf_frame *frame, uint32_t id, bool extended);
/* Reads bytes into the frame up to the first word that is none, and counts them. */
unsigned cf_log_take_bytes(const char *const *words, unsigned base, cf_frame *frame);
/* Sets the length and flags. False if no such frame can be on a bus. */
bool cf_log_set_length(cf_frame *frame, uint32_t length, unsigned flags);
/* Likewise for a classic or remote frame, from its length code. Those above 8 mean 8 bytes. */
bool cf_log_set_code(cf_frame *frame, uint32_t dlc, unsigned flags);
/* For a line with no mark for CAN FD, whose number above 8 is a length or a length code. */
bool cf_log_infer_length(cf_frame *frame, uint32_t stated, unsigned bytes_found);

#endif
