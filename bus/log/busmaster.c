/* BUSMASTER's log of CAN: "09:00:00:1000 Rx 1 0x1A1 s 2 01 02". */
#include "bus/log/reader.h"

typedef struct {
    bool is_decimal, says_relative;
} state;

/* The last part counts tenths of a millisecond, in four digits. SavvyCAN writes milliseconds. */
static bool read_time(const char *word, int64_t *time_ns)
{
    int64_t seconds = 0;
    for (int part = 0; part < 3; part++) {
        int64_t value;
        const char *end = cf_log_scan_time(word, 0, &value);
        if (!end || *end != ':' || value < 0 || value > UINT16_MAX)
            return false;
        seconds = 60 * seconds + value;
        word = end + 1;
    }
    uint32_t fraction;
    if (strlen(word) > 4 || !cf_log_parse_number(word, 10, &fraction))
        return false;
    *time_ns = seconds * 1000000000 + (int64_t)fraction * (strlen(word) == 4 ? 100000 : 1000000);
    return true;
}

/* The type is s or x, then r for a remote frame or -fd. */
static bool read_frame(const char *const *words, unsigned base, cf_frame *frame)
{
    const char *type = words[1];
    uint32_t id, length;
    if (!cf_log_parse_number(words[0], strncasecmp(words[0], "0x", 2) ? base : 16, &id) || !*type ||
        !strchr("sSxX", *type) || !cf_log_set_id(frame, id, strchr("xX", *type)) ||
        !cf_log_parse_number(words[2], 10, &length))
        return false;
    if (!strcasecmp(type + 1, "r"))
        return cf_log_set_code(frame, length, CF_FRAME_REMOTE);
    const unsigned found = cf_log_take_bytes(words + 3, base, frame);
    if (!strcasecmp(type + 1, "-fd"))
        return found == length && cf_log_set_length(frame, length, CF_FRAME_FD);
    return !type[1] && cf_log_infer_length(frame, length, found);
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    state *busmaster = self->state;
    if (!strncmp(line, "***", 3)) {
        if (!strcmp(line, "***HEX***") || !strcmp(line, "***DEC***"))
            busmaster->is_decimal = line[3] == 'D';
        if (strstr(line, " MODE***"))
            busmaster->says_relative = !strcmp(line, "***RELATIVE MODE***");
        return CF_LOG_HEADER;
    }
    cf_words split;
    cf_words_split(&split, line);
    const char *const *words = split.items;
    if (self->times == CF_TIMES_UNKNOWN)
        self->times = busmaster->says_relative ? CF_TIMES_DELTAS : CF_TIMES_ABSOLUTE;
    if (!read_time(words[0], &entry->time_ns) ||
        !(self->times == CF_TIMES_DELTAS ? cf_log_sum_time : cf_log_count_days)(self,
                                                                                &entry->time_ns))
        return CF_LOG_UNREADABLE;
    for (size_t i = 1; i < 6; i++)
        if (!strncasecmp(words[i], "ERR", 3))
            return CF_LOG_ERROR_FRAME;
    uint32_t channel;
    if (!cf_log_parse_number(words[2], 10, &channel) ||
        !read_frame(words + 3, busmaster->is_decimal ? 10 : 16, &entry->frame))
        return CF_LOG_UNREADABLE;
    return cf_log_on_numbered_channel(self, channel, entry);
}

static bool recognises(const char *line)
{
    return !strncmp(line, "***BUSMASTER", 12);
}

const cf_log_format cf_log_busmaster = {
    .name = "BUSMASTER text",
    .remedy = "log the protocol CAN, not J1939 or LIN",
    .first_channel = 1,
    .state_size = sizeof(state),
    .recognises = recognises,
    .read_line = read_line,
};
