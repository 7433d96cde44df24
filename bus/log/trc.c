/* PEAK's TRC text. Each version is a list of columns, in the letters of version 2's $COLUMNS. */
#include "base/memory.h"
#include "bus/log/reader.h"

typedef struct {
    char columns[24];
} state;

static void read_header(state *self, const char *line)
{
    static const struct {
        const char *line, *columns;
    } versions[] = {
        {";$FILEVERSION=1.1", "NOTILD"},    {";$FILEVERSION=1.2", "NOBTILD"},
        {";$FILEVERSION=1.3", "NOBTIRLD"},  {";$FILEVERSION=2.0", "NOTIdlD"},
        {";$FILEVERSION=2.1", "NOTBIdRLD"},
    };
    for (size_t i = 0; i < CF_COUNT(versions); i++)
        if (!strcmp(line, versions[i].line))
            snprintf(self->columns, sizeof self->columns, "%s", versions[i].columns);
    if (strncmp(line, ";$COLUMNS=", 10) != 0)
        return;
    size_t count = 0;
    for (line += 10; *line && count + 1 < sizeof self->columns; line++)
        if (*line != ',' && *line != ' ')
            self->columns[count++] = *line;
    self->columns[count] = '\0';
}

/* The words from that column on; none if the file has no such column. */
static const char *const *column(const cf_log *self, const cf_words *words, char letter)
{
    const state *trc = self->state;
    const char *columns = *trc->columns ? trc->columns : "NOILD"; /* version 1.0 */
    const char *found = strchr(columns, letter);
    return &words->items[found ? found - columns : CF_LOG_MAX_WORDS];
}

static cf_log_item read_type(const char *type, unsigned *flags)
{
    static const struct {
        const char *word;
        cf_log_item item;
        unsigned flags;
    } types[] = {
        {"DT", CF_LOG_FRAME, 0},
        {"Rx", CF_LOG_FRAME, 0},
        {"Tx", CF_LOG_FRAME, 0},
        {"", CF_LOG_FRAME, 0},
        {"RR", CF_LOG_FRAME, CF_FRAME_REMOTE},
        {"FD", CF_LOG_FRAME, CF_FRAME_FD},
        {"FB", CF_LOG_FRAME, CF_FRAME_FD | CF_FRAME_BRS},
        {"FE", CF_LOG_FRAME, CF_FRAME_FD | CF_FRAME_ESI},
        {"BI", CF_LOG_FRAME, CF_FRAME_FD | CF_FRAME_BRS | CF_FRAME_ESI},
        {"XL", CF_LOG_XL_FRAME, 0},
        {"ER", CF_LOG_ERROR_FRAME, 0},
        {"Error", CF_LOG_ERROR_FRAME, 0},
        {"Warng", CF_LOG_EVENT, 0},
        {"ST", CF_LOG_EVENT, 0},
        {"EC", CF_LOG_EVENT, 0},
        {"EV", CF_LOG_EVENT, 0},
    };
    for (size_t i = 0; i < CF_COUNT(types); i++) {
        *flags = types[i].flags;
        if (!strcasecmp(type, types[i].word))
            return types[i].item;
    }
    return CF_LOG_UNREADABLE;
}

/* Column l is the length, and L its code. */
static bool read_data(const cf_log *self, const cf_words *words, unsigned flags, cf_frame *frame)
{
    const char *const *data = column(self, words, 'D');
    const bool is_code = !**column(self, words, 'l');
    uint32_t stated;
    if (!cf_log_parse_number(*column(self, words, is_code ? 'L' : 'l'), 10, &stated))
        return false;
    if (flags == CF_FRAME_REMOTE || !strcmp(*data, "RTR"))
        return cf_log_set_code(frame, stated, CF_FRAME_REMOTE);
    const unsigned found = cf_log_take_bytes(data, 16, frame);
    if (!flags)
        return found <= (stated > CF_CLASSIC_MAX_LENGTH ? CF_FD_MAX_LENGTH : stated) &&
               cf_log_infer_length(frame, stated, found);
    if (is_code && stated <= CF_LOG_MAX_DLC && found != stated)
        stated = cf_frame_dlc_length(stated);
    return found == stated && cf_log_set_length(frame, found, flags);
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    if (*line == ';') {
        read_header(self->state, line);
        return CF_LOG_HEADER;
    }
    /* A long time can touch the number before it. */
    char *bracket = line + strspn(line, "0123456789");
    if (*bracket == ')')
        *bracket = ' ';
    cf_words words;
    cf_words_split(&words, line);
    unsigned flags;
    if (!cf_log_parse_time(*column(self, &words, 'O'), 6, &entry->time_ns))
        return CF_LOG_UNREADABLE;
    const cf_log_item item = read_type(*column(self, &words, 'T'), &flags);
    if (item != CF_LOG_FRAME)
        return item;

    /* Version 1.0 has no types. */
    const char *id_word = *column(self, &words, 'I'), *bus = *column(self, &words, 'B');
    if (!strcmp(id_word, "FFFFFFFF"))
        return CF_LOG_EVENT;
    if (!strcmp(*column(self, &words, 'D'), "ERROR"))
        return CF_LOG_ERROR_FRAME;
    uint32_t id, channel = 1;
    if (!cf_log_parse_number(id_word, 16, &id) ||
        !cf_log_set_id(&entry->frame, id, strlen(id_word) > 4) ||
        !read_data(self, &words, flags, &entry->frame) ||
        (*bus && !cf_log_parse_number(bus, 10, &channel)))
        return CF_LOG_UNREADABLE;
    return cf_log_on_numbered_channel(self, channel, entry);
}

static bool recognises(const char *line)
{
    return !strncmp(line, ";$FILEVERSION", 13) || !strncmp(line, ";###", 4) ||
           !strncmp(line, ";---", 4);
}

const cf_log_format cf_log_trc = {
    .name = "PCAN TRC",
    .remedy = "check that its $FILEVERSION and $COLUMNS lines are whole",
    .first_channel = 1,
    .state_size = sizeof(state),
    .recognises = recognises,
    .read_line = read_line,
};
