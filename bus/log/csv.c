/* The CSV of GVRET and SavvyCAN, also as a spreadsheet saves it again. The header names the
 * columns. Times are in microseconds; identifiers and bytes are hex. */
#include <ctype.h>

#include "bus/log/reader.h"

/* No field of this format holds a separator, so quotes are only trimmed. */
static void split(cf_words *words, char *line, char separator)
{
    for (words->count = 0; line && words->count < CF_LOG_MAX_WORDS;) {
        char *end = strchrnul(line, separator), *next = *end ? end + 1 : NULL;
        while (line < end && strchr(" \t\"", *line))
            line++;
        while (line < end && strchr(" \t\"", end[-1]))
            end--;
        *end = '\0';
        words->items[words->count++] = line;
        line = next;
    }
    cf_words_finish(words);
}

static bool same_but_for_spaces(const char *word, const char *name)
{
    for (; *word; word++)
        if (*word != ' ' && *word != '_' && tolower((unsigned char)*word) != *name++)
            return false;
    return !*name;
}

static bool read_header(const char *line, cf_csv_layout *layout)
{
    static const char *const names[CF_CSV_ALL] = {"timestamp", "id",       "len", "d1", "d2",
                                                  "d3",        "d4",       "d5",  "d6", "d7",
                                                  "d8",        "extended", "bus"};
    cf_csv_layout found = {.separator = line[strcspn(line, ",;\t|")]};
    cf_text copy = {0};
    cf_text_add(&copy, line, strlen(line));
    cf_words words;
    split(&words, copy.bytes, found.separator);
    bool complete = true;
    for (size_t name = 0; name < CF_CSV_ALL; name++) {
        size_t i = 0;
        while (i < words.count && !same_but_for_spaces(words.items[i], names[name]))
            i++;
        found.columns[name] = i < words.count ? i : CF_LOG_MAX_WORDS;
        complete &= i < words.count || name > CF_CSV_DATA;
    }
    cf_text_free(&copy);
    if (complete)
        *layout = found;
    return complete;
}

static bool read_extended(const char *word, bool *extended)
{
    *extended = !strcasecmp(word, "true") || !strcmp(word, "1");
    return *extended || !strcasecmp(word, "false") || !strcmp(word, "0");
}

/* A CAN FD frame's bytes go on after the last one that the header names. */
static unsigned take_bytes(const cf_csv_layout *layout, const cf_words *words, cf_frame *frame)
{
    const char *bytes[CF_FD_MAX_LENGTH];
    size_t column = 0;
    for (size_t i = 0; i < CF_FD_MAX_LENGTH; i++) {
        const size_t named =
            i < CF_CLASSIC_MAX_LENGTH ? layout->columns[CF_CSV_DATA + i] : CF_LOG_MAX_WORDS;
        column = named < CF_LOG_MAX_WORDS ? named : column + 1;
        bytes[i] = column < words->count ? words->items[column] : "";
    }
    return cf_log_take_bytes(bytes, 16, frame);
}

/* Some loggers write seconds with a fraction. Three digits could be a spreadsheet's thousands. */
static bool read_time(cf_log *self, const char *word, int64_t *time_ns)
{
    const char *point = strpbrk(word, ".,");
    if (!self->csv_has_unit && cf_log_parse_time(word, point ? 9 : 3, time_ns) &&
        (!point || strlen(point + 1) > 3)) {
        self->csv_has_unit = true;
        self->csv_in_seconds = point != NULL;
        if (point)
            cf_diag_warn(self->source.diag, cf_log_place(self),
                         "these times have a fraction, so they are read as seconds; for "
                         "microseconds, write whole numbers");
    }
    return self->csv_has_unit && self->csv_in_seconds == (point != NULL) &&
           cf_log_parse_time(word, point ? 9 : 3, time_ns);
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    if (!line[strspn(line, ",;\t| \"")] ||
        (!isdigit((unsigned char)line[*line == '"']) && read_header(line, &self->csv)))
        return CF_LOG_HEADER;
    cf_words split_line;
    split(&split_line, line, self->csv.separator);
    const char *const *words = split_line.items;
    const size_t *at = self->csv.columns;

    uint32_t id, length, bus = 0;
    bool extended = false;
    cf_frame *frame = &entry->frame;
    if (!read_time(self, words[at[CF_CSV_TIME]], &entry->time_ns) ||
        !cf_log_parse_number(words[at[CF_CSV_ID]], 16, &id) ||
        !cf_log_parse_number(words[at[CF_CSV_LENGTH]], 10, &length) ||
        (at[CF_CSV_EXTENDED] < CF_LOG_MAX_WORDS &&
         !read_extended(words[at[CF_CSV_EXTENDED]], &extended)) ||
        (at[CF_CSV_BUS] < CF_LOG_MAX_WORDS &&
         !cf_log_parse_number(words[at[CF_CSV_BUS]], 10, &bus)))
        return CF_LOG_UNREADABLE;
    if (id >> 29 == 1)
        return CF_LOG_ERROR_FRAME;
    if (!cf_log_set_id(frame, id & ~CF_LOG_EXTENDED_BIT, extended || id & CF_LOG_EXTENDED_BIT) ||
        take_bytes(&self->csv, &split_line, frame) < length ||
        !cf_log_set_length(frame, length, length > CF_CLASSIC_MAX_LENGTH ? CF_FRAME_FD : 0))
        return CF_LOG_UNREADABLE;
    if (!extended && id > CF_STANDARD_MAX_ID && at[CF_CSV_EXTENDED] < CF_LOG_MAX_WORDS &&
        !self->csv_has_wide_id) {
        self->csv_has_wide_id = true;
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "%X is too large for a standard identifier, so it and others like it are read "
                     "as extended; check that no spreadsheet took hex such as 1E5 for a number",
                     id);
    }
    return cf_log_on_numbered_channel(self, bus, entry);
}

static bool recognises(const char *line)
{
    cf_csv_layout layout;
    return !isdigit((unsigned char)line[*line == '"']) && read_header(line, &layout);
}

const cf_log_format cf_log_csv = {
    "GVRET CSV", "each row needs the header's columns, whole microseconds, and hex for the rest", 0,
    recognises, read_line};
