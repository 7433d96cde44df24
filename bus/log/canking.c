/* The text of Kvaser's CanKing: " 0  0CFBFFDB X  2  1B  31  100.000139 R". */
#include "bus/log/reader.h"

static bool recognises(const char *line)
{
    return !strncmp(line, "Chn Identifier Flg", 18);
}

/* CanKing can also write decimal, and then pads neither identifiers nor bytes with zeros. */
static bool is_surely_hex(const char *word)
{
    return strlen(word) == 8 && (*word == '0' || strpbrk(word, "ABCDEF"));
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    bool *is_hex = self->state;
    if (recognises(line) || !strncmp(line, "Logging st", 10))
        return CF_LOG_HEADER;
    if (strstr(line, "ErrorFrame"))
        return CF_LOG_ERROR_FRAME;
    cf_words split;
    cf_words_split(&split, line);
    const char *const *words = split.items;
    const char *flags = *words[2] > '9' ? words[2] : "";
    const size_t length_at = *flags ? 3 : 2;
    *is_hex |= is_surely_hex(words[1]);
    cf_frame *frame = &entry->frame;
    uint32_t channel, id, length;
    if (!*is_hex || split.count < length_at + 3 || flags[strspn(flags, "XR")] ||
        !cf_log_parse_number(words[0], 10, &channel) || !cf_log_parse_number(words[1], 16, &id) ||
        !cf_log_set_id(frame, id, strchr(flags, 'X')) ||
        !cf_log_parse_number(words[length_at], 10, &length) ||
        !cf_log_parse_time(words[split.count - 2], 9, &entry->time_ns) ||
        !cf_log_sum_time(self, &entry->time_ns) ||
        !cf_log_set_code(frame, length, strchr(flags, 'R') ? CF_FRAME_REMOTE : 0) ||
        (!strchr(flags, 'R') &&
         cf_log_take_bytes(words + length_at + 1, 16, frame) != frame->length))
        return CF_LOG_UNREADABLE;
    return cf_log_on_numbered_channel(self, channel, entry);
}

const cf_log_format cf_log_canking = {
    .name = "CanKing text",
    .remedy = "save it with hexadecimal numbers",
    .state_size = sizeof(bool),
    .recognises = recognises,
    .read_line = read_line,
};
