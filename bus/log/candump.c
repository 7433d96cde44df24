/* candump's text: the lines of -L, and the columns that it prints otherwise. */
#include "bus/log/candump_text.h"

#include <stdlib.h>
#include <time.h>

#include "bus/hex.h"
#include "bus/log/reader.h"

typedef struct {
    size_t details_line; /* where the next line of an error frame's details would be */
} state;

bool cf_log_candump_read_quickly(cf_log *self, cf_log_entry *entry)
{
    const char *line = cf_source_next(&self->source);
    if (*line != '(' || self->times != CF_TIMES_ABSOLUTE || self->source.status != CF_OK)
        return false;
    const char *at = cf_log_scan_time(line + 1, 9, &entry->time_ns);
    if (!at || at[0] != ')' || at[1] != ' ')
        return false;
    for (at += 2; *at == ' ';)
        at++;
    const char *name = at;
    while ((unsigned char)*at > ' ')
        at++;
    if (*at != ' ' || !cf_log_find_channel(self, name, (size_t)(at - name), entry) ||
        !(at = cf_candump_scan_frame(at + 1, &entry->frame)))
        return false;
    if (at[0] == ' ' && (at[1] == 'R' || at[1] == 'T'))
        at += 2;
    at += *at == '\r';
    if (*at != '\n')
        return false;
    self->source.start += (size_t)(at + 1 - line);
    self->line++;
    self->after_cr = false;
    return true;
}

/* The date of -tA has no zone, and is taken as UTC. */
static const char *scan_time(const char *text, int64_t *time_ns)
{
    const char *end = cf_log_scan_time(text, 9, time_ns);
    if (!end || *end != '-')
        return end;
    struct tm date = {0};
    end = strptime(text, "%Y-%m-%d %H:%M:", &date);
    const int64_t minute_s = end ? timegm(&date) : -1;
    if (minute_s < 0 || minute_s >= CF_LOG_MAX_TIME_NS / 1000000000 - 61 ||
        !(end = cf_log_scan_time(end, 9, time_ns)) || *time_ns / 1000000000 > 60 || *time_ns < 0)
        return NULL;
    *time_ns += minute_s * 1000000000;
    return end;
}

/* Bit 29 marks an error frame. */
static bool is_error_id(const char *word)
{
    return strspn(word, "0123456789ABCDEFabcdef") == 8 && cf_hex_digit(*word) >> 1 == 1;
}

/* "123#1122", and with -x its direction. */
static cf_log_item read_compact(const char *const *words, cf_frame *frame)
{
    if (is_error_id(words[0]))
        return CF_LOG_ERROR_FRAME;
    /* "00242#80:01:00000000#0A0B" */
    const char *flags = strchr(words[0], '#') + 1;
    if (strspn(flags, "0123456789ABCDEFabcdef") == 2 && flags[2] == ':' && strchr(flags, '#'))
        return CF_LOG_XL_FRAME;
    const bool ends = !*words[1] || *words[1] == '#' || (strchr("RT", *words[1]) && !*words[2]);
    return ends && cf_candump_parse_frame(words[0], frame) ? CF_LOG_FRAME : CF_LOG_UNREADABLE;
}

/* "[8]"; "[08]" for CAN FD; "{9}" for a length code that means 8 bytes. */
static bool read_length(const char *word, unsigned fd_flags, cf_frame *frame)
{
    const size_t size = strlen(word);
    if (size == 3 && word[0] == '{' && word[2] == '}' && cf_hex_digit(word[1]) <= CF_LOG_MAX_DLC)
        return cf_log_set_code(frame, cf_hex_digit(word[1]), 0);
    if (size < 3 || size > 4 || word[0] != '[' || word[size - 1] != ']' ||
        strspn(word + 1, "0123456789") != size - 2)
        return false;
    return cf_log_set_length(frame, (uint32_t)strtoul(word + 1, NULL, 10),
                             size == 4 ? CF_FRAME_FD | fd_flags : 0);
}

/* "123 [2] 11 22", after "RX B E" with -x, and before the bytes as text with -a. */
static cf_log_item read_columns(const char *const *words, cf_frame *frame)
{
    unsigned fd_flags = 0;
    if (!strcmp(words[0], "RX") || !strcmp(words[0], "TX")) {
        fd_flags = (*words[1] == 'B' ? CF_FRAME_BRS : 0) | (*words[2] == 'E' ? CF_FRAME_ESI : 0);
        words += 3;
    }
    uint32_t id;
    if (!cf_log_parse_number(words[0], 16, &id) || (*words[1] != '[' && *words[1] != '{'))
        return CF_LOG_UNREADABLE;
    if (is_error_id(words[0]))
        return CF_LOG_ERROR_FRAME;
    if (*words[2] == '(' && strchr(words[2], ':'))
        return CF_LOG_XL_FRAME;
    if (!cf_log_set_id(frame, id, strlen(words[0]) == 8) || !read_length(words[1], fd_flags, frame))
        return CF_LOG_UNREADABLE;
    if (!strcmp(words[2], "remote") && !(frame->flags & CF_FRAME_FD)) {
        frame->flags |= CF_FRAME_REMOTE;
        return CF_LOG_FRAME;
    }
    const unsigned base = strspn(words[2], "01") == 8 ? 2 : 16; /* with -i */
    return cf_log_take_bytes(words + 2, base, frame) == frame->length ? CF_LOG_FRAME
                                                                      : CF_LOG_UNREADABLE;
}

typedef struct {
    const char *time, *interface;
    bool is_compact;
} line_parts;

static cf_log_item parse(char *line, cf_log_entry *entry, line_parts *parts)
{
    *parts = (line_parts){.interface = "can0"};
    entry->time_ns = 0;
    if (*line == '(') {
        parts->time = line + 1 + strspn(line + 1, " ");
        const char *end = scan_time(parts->time, &entry->time_ns);
        if (!end || *end != ')')
            return CF_LOG_UNREADABLE;
        line += end + 1 - line;
    }
    cf_words words;
    cf_words_split(&words, line);
    const char *const *rest = words.items;
    if (*rest[1] && !strchr(rest[0], '#'))
        parts->interface = *rest++;
    parts->is_compact = strchr(*rest, '#') != NULL;
    return parts->is_compact ? read_compact(rest, &entry->frame)
                             : read_columns(rest, &entry->frame);
}

/* Only -td and -tz pad the seconds to three digits, and nothing but the values tells them apart. */
static cf_log_times judge_times(cf_log *self, const line_parts *parts, int64_t first_ns)
{
    if (parts->time[0] != '0' || strspn(parts->time, "0123456789") != 3)
        return CF_TIMES_ABSOLUTE;
    const cf_log_times times = cf_log_judge_times(self, first_ns);
    if (times != CF_TIMES_UNKNOWN)
        return times;
    if (cf_source_left(&self->source))
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "these times could be from candump -td or -tz, and are read as %s; if that is "
                     "wrong, use canflow convert --times %s",
                     parts->is_compact ? "-tz" : "-td", parts->is_compact ? "delta" : "absolute");
    return parts->is_compact ? CF_TIMES_ABSOLUTE : CF_TIMES_DELTAS;
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    if (*line == '#' || !strncmp(line, "Enabling Logfile", 16) ||
        !strncmp(line, "Disabled standard output", 24))
        return CF_LOG_HEADER;
    if (!strncmp(line, "DROPCOUNT:", 10))
        return CF_LOG_EVENT;
    /* With -e, lines such as "controller-problem{rx-error-warning}" follow an error frame. */
    state *candump = self->state;
    const size_t first_word = strspn(line, "abcdefghijklmnopqrstuvwxyz-");
    if (self->line == candump->details_line && (!line[first_word] || line[first_word] == '{')) {
        candump->details_line++;
        return CF_LOG_HEADER;
    }
    line_parts parts;
    const cf_log_item item = parse(line, entry, &parts);
    if (item == CF_LOG_ERROR_FRAME)
        candump->details_line = self->line + 1;
    if (parts.time && item != CF_LOG_UNREADABLE && self->times == CF_TIMES_UNKNOWN)
        self->times = judge_times(self, &parts, entry->time_ns);
    /* A line that is skipped still takes its time. */
    if (!cf_log_sum_time(self, &entry->time_ns))
        return CF_LOG_UNREADABLE;
    if (item != CF_LOG_FRAME)
        return item;
    if (self->line_is_cut && parts.is_compact && !(entry->frame.flags & CF_FRAME_REMOTE) &&
        entry->frame.length < (entry->frame.flags & CF_FRAME_FD ? 64 : 8))
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "the last line has no end, so its frame may be cut short; check it");
    return cf_log_on_channel(self, parts.interface, strlen(parts.interface), entry);
}

static bool recognises(const char *line)
{
    cf_text copy = {0};
    cf_text_add(&copy, line, strlen(line));
    cf_log_entry entry;
    line_parts parts;
    const bool found = *line != '#' && parse(copy.bytes, &entry, &parts) != CF_LOG_UNREADABLE;
    cf_text_free(&copy);
    return found;
}

const cf_log_format cf_log_candump = {
    .name = "candump text",
    .remedy = "record it with candump -L",
    .state_size = sizeof(state),
    .recognises = recognises,
    .read_line = read_line,
};
