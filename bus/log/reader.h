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

/* What a line or an object was. The first three are counted and reported. */
typedef enum {
    CF_LOG_UNREADABLE,
    CF_LOG_ERROR_FRAME,
    CF_LOG_EVENT,
    CF_LOG_HEADER, /* or a comment */
    CF_LOG_FRAME,
    CF_LOG_END,
} cf_log_item;

typedef struct {
    const char *name;
    const char *remedy;     /* for a log of which nothing can be read */
    unsigned first_channel; /* where channels are numbered */
    bool (*recognises)(const char *line);
    /* The line is trimmed and not empty, and may be changed. */
    cf_log_item (*read_line)(cf_log *log, char *line, cf_log_entry *entry);
} cf_log_format;

extern const cf_log_format cf_log_candump, cf_log_asc, cf_log_trc, cf_log_csv;

typedef enum { CF_TIMES_UNKNOWN, CF_TIMES_ABSOLUTE, CF_TIMES_DELTAS } cf_log_times;

enum {
    CF_CSV_TIME,
    CF_CSV_ID,
    CF_CSV_LENGTH,
    CF_CSV_DATA,
    CF_CSV_EXTENDED = CF_CSV_DATA + CF_CLASSIC_MAX_LENGTH,
    CF_CSV_BUS,
    CF_CSV_ALL
};

typedef struct {
    char separator;
    size_t columns[CF_CSV_ALL]; /* CF_LOG_MAX_WORDS for one that is missing */
} cf_csv_layout;

typedef struct {
    char name[CF_LOG_MAX_CHANNEL_NAME + 1], interface[24];
    size_t length;
    uint32_t number;
} cf_log_channel;

struct cf_log {
    cf_source source;
    const cf_log_format *format; /* NULL until a line tells */
    size_t line;                 /* in a BLF file, the object's number */
    cf_text text;                /* the line being read */
    bool after_cr, line_is_cut, ended;

    cf_log_times times;
    int64_t sum_ns;

    bool asc_is_decimal, asc_says_relative;
    char trc_columns[24];
    cf_csv_layout csv;
    bool csv_has_unit, csv_in_seconds, csv_has_wide_id;
    cf_text blf_objects; /* unpacked; the next one starts at `blf_start` */
    size_t blf_start;

    struct {
        size_t count, first_line;
    } skipped[CF_LOG_HEADER];
    size_t unreadable_in_a_row;

    unsigned channel_count, first_channel;
    cf_log_channel channels[CF_LOG_MAX_CHANNELS];
};

/* The usual `candump -L` line straight from the buffer; false leaves it to the general way. */
bool cf_log_candump_read_quickly(cf_log *self, cf_log_entry *entry);
bool cf_log_blf_start(cf_log *self);
cf_log_item cf_log_blf_read(cf_log *self, cf_log_entry *entry);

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

/* The whole word, in base 10 or 16. */
bool cf_log_parse_number(const char *word, unsigned base, uint32_t *value);

/* Reads a decimal number whose unit is 10^`unit_digits` ns. Returns its end, or NULL. */
const char *cf_log_scan_time(const char *text, unsigned unit_digits, int64_t *time_ns);
bool cf_log_parse_time(const char *word, unsigned unit_digits, int64_t *time_ns);
/* Where times are deltas, replaces this one by the sum so far. False if that overflows. */
bool cf_log_sum_time(cf_log *self, int64_t *time_ns);
/* Judges by the times that start the lines to come; CF_TIMES_UNKNOWN if they are too few. */
cf_log_times cf_log_judge_times(cf_log *self, int64_t latest_ns);

/* In a classic frame, the length codes above 8 all mean 8. Other numbers stay, and so fail. */
static inline uint32_t cf_log_classic_length(uint32_t dlc)
{
    return dlc > CF_CLASSIC_MAX_LENGTH && dlc <= CF_LOG_MAX_DLC ? CF_CLASSIC_MAX_LENGTH : dlc;
}

/* Sets the identifier and clears the flags. One above 11 bits is extended, marked or not. */
bool cf_log_set_id(cf_frame *frame, uint32_t id, bool extended);
/* Reads bytes into the frame up to the first word that is none, and counts them. */
unsigned cf_log_take_bytes(const char *const *words, unsigned base, cf_frame *frame);
/* Sets the length and flags. False if no such frame can be on a bus. */
bool cf_log_set_length(cf_frame *frame, uint32_t length, unsigned flags);
/* For a line with no mark for CAN FD, whose number above 8 is a length or a length code. */
bool cf_log_infer_length(cf_frame *frame, uint32_t stated, unsigned bytes_found);

#endif
