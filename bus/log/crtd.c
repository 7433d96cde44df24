/* CRTD, of Open Vehicles and SavvyCAN: "166.064 1R11 21A FE 36", where the bus may be left out. */
#include "bus/log/reader.h"

/* Sets the bus, and returns the rest of the record's type. */
static const char *read_bus(const char *word, uint32_t *bus)
{
    const bool is_given = *word >= '0' && *word <= '9';
    *bus = is_given ? (uint32_t)(*word - '0') : 1;
    return word + is_given;
}

static bool is_frame(const char *type)
{
    return (*type == 'R' || *type == 'T') &&
           (!strncmp(type + 1, "11", 2) || !strncmp(type + 1, "29", 2));
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    cf_words split;
    cf_words_split(&split, line);
    const char *const *words = split.items;
    uint32_t bus, id;
    const char *type = read_bus(words[1], &bus);
    if (!cf_log_parse_time(words[0], 9, &entry->time_ns))
        return CF_LOG_UNREADABLE;
    if (*type == 'C')
        return !strcmp(type, "CER")   ? CF_LOG_ERROR_FRAME
               : !strcmp(type, "CXX") ? CF_LOG_HEADER
                                      : CF_LOG_EVENT;
    cf_frame *frame = &entry->frame;
    if (!is_frame(type) || type[3] || !cf_log_parse_number(words[2], 16, &id) ||
        !cf_log_set_id(frame, id, type[1] == '2') ||
        cf_log_take_bytes(words + 3, 16, frame) + 3 != split.count ||
        !cf_log_set_length(frame, (uint32_t)split.count - 3, 0))
        return CF_LOG_UNREADABLE;
    return cf_log_on_numbered_channel(self, bus, entry);
}

static bool recognises(const char *line)
{
    int64_t time_ns;
    uint32_t bus;
    const char *end = cf_log_scan_time(line, 9, &time_ns);
    const char *type = end && *end == ' ' ? read_bus(end + 1, &bus) : "";
    return (is_frame(type) || !strncmp(type, "CXX", 3)) && type[3] == ' ';
}

const cf_log_format cf_log_crtd = {
    .name = "CRTD",
    .remedy = "each line needs a time, a type such as R11, and hex",
    .first_channel = 1,
    .recognises = recognises,
    .read_line = read_line,
};
