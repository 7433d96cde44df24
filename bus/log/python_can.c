/* What python-can prints of a message, and saves under a name that ends in .txt:
 * "Timestamp: 1.500000  ID: 01a1  S Rx  DL:  2  01 02  Channel: can0". */
#include "bus/log/reader.h"

static bool recognises(const char *line)
{
    return !strncmp(line, "Timestamp: ", 11) && strstr(line, " ID: ");
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    cf_words split;
    cf_words_split(&split, line);
    const char *const *words = split.items;
    unsigned flags = 0;
    size_t at = 5;
    for (; at < split.count && strncmp(words[at], "DL", 2) != 0; at++) {
        if (!strcmp(words[at], "E"))
            return CF_LOG_ERROR_FRAME;
        flags |= !strcmp(words[at], "R")    ? CF_FRAME_REMOTE
                 : !strcmp(words[at], "F")  ? CF_FRAME_FD
                 : !strcmp(words[at], "BS") ? CF_FRAME_BRS
                 : !strcmp(words[at], "EI") ? CF_FRAME_ESI
                                            : 0U;
    }
    flags &= flags & CF_FRAME_FD ? ~(unsigned)CF_FRAME_REMOTE : CF_FRAME_REMOTE;
    cf_frame *frame = &entry->frame;
    uint32_t id, length;
    if (at + 1 >= split.count || at > 12 || !cf_log_parse_time(words[1], 9, &entry->time_ns) ||
        !cf_log_parse_number(words[3], 16, &id) ||
        !cf_log_set_id(frame, id, !strcmp(words[4], "X")) ||
        !cf_log_parse_number(words[at + 1], 10, &length) ||
        !(flags & CF_FRAME_FD ? cf_log_set_length : cf_log_set_code)(frame, length, flags) ||
        (flags != CF_FRAME_REMOTE && cf_log_take_bytes(words + at + 2, 16, frame) != frame->length))
        return CF_LOG_UNREADABLE;
    const char *name = strcmp(words[split.count - 2], "Channel:") ? "can0" : words[split.count - 1];
    return cf_log_is_interface_name(name) ? cf_log_on_channel(self, name, strlen(name), entry)
                                          : CF_LOG_UNREADABLE;
}

const cf_log_format cf_log_python_can = {
    .name = "python-can text",
    .remedy = "save it under a name that ends in .log",
    .recognises = recognises,
    .read_line = read_line,
};
