/* Vector's ASC text. */
#include "base/memory.h"
#include "bus/log/reader.h"

/* In the flags of a CANFD line, which may also hold a classic frame. */
enum { FLAG_REMOTE = 0x10, FLAG_FD = 0x1000 };

typedef struct {
    bool is_decimal, says_relative;
} state;

static bool is(const char *word, const char *wanted)
{
    return !strcasecmp(word, wanted);
}

static bool is_direction(const char *word)
{
    return is(word, "Rx") || is(word, "Tx");
}

static bool is_bit(const char *word)
{
    return (word[0] == '0' || word[0] == '1') && !word[1];
}

/* Also as the German version writes it. */
static bool is_start(const char *const *words)
{
    return is(words[0], "Start") && (is(words[1], "of") || is(words[1], "der"));
}

static bool is_header(const char *line)
{
    static const char *const starts[] = {
        "date ",         "base hex",           "base dec",         "internal events",
        "no internal e", "begin triggerblock", "end triggerblock", "start of measurement",
    };
    for (size_t i = 0; i < CF_COUNT(starts); i++)
        if (!strncasecmp(line, starts[i], strlen(starts[i])))
            return true;
    return false;
}

/* An "x" after the number marks it as extended. */
static bool read_id(const char *word, unsigned base, cf_frame *frame)
{
    char digits[16] = {0};
    const size_t size = strcspn(word, "xX");
    if (size >= sizeof digits || (word[size] && word[size + 1]))
        return false;
    memcpy(digits, word, size);
    uint32_t id;
    return cf_log_parse_number(digits, base, &id) && cf_log_set_id(frame, id, word[size] != '\0');
}

/* A symbolic log has the message's name for its identifier, and ends the line in "ID = 256".
 * A name such as ACC is hex too, but then too large to go without an "x". */
static bool read_id_or_name(const char *const *words, unsigned base, cf_frame *frame)
{
    const bool is_number = read_id(words[0], base, frame);
    if (is_number && (frame->id <= CF_STANDARD_MAX_ID || strpbrk(words[0], "xX")))
        return true;
    for (const char *const *word = words + 1; **word; word++)
        if (!strcmp(word[0], "ID") && !strcmp(word[1], "="))
            return read_id(word[2], 10, frame);
    return is_number && (*words[0] <= '9' || strlen(words[0]) > 4);
}

/* "123 Rx d 2 11 22", or "123 Rx r" with or without a length. */
static cf_log_item read_classic(const char *const *words, unsigned base, cf_frame *frame)
{
    if (is(words[0], "ErrorFrame"))
        return CF_LOG_ERROR_FRAME;
    if (!is_direction(words[1])) {
        const bool may_be_frame = !is(words[1], "TxRq") && read_id(words[0], base, frame);
        return may_be_frame || !*words[0] ? CF_LOG_UNREADABLE : CF_LOG_EVENT;
    }
    uint32_t dlc = 0;
    const bool has_dlc = cf_log_parse_number(words[3], strlen(words[3]) == 1 ? 16 : 10, &dlc);
    bool read = read_id_or_name(words, base, frame);
    if (is(words[2], "r"))
        read = read && cf_log_set_code(frame, dlc, CF_FRAME_REMOTE);
    else
        read = read && is(words[2], "d") && has_dlc &&
               cf_log_infer_length(frame, dlc, cf_log_take_bytes(words + 4, base, frame));
    return read ? CF_LOG_FRAME : CF_LOG_UNREADABLE;
}

/* "Rx 123 [Name] BRS ESI DLC LENGTH DATA... [DURATION BITS FLAGS ...]" */
static cf_log_item read_fd(const char *const *words, unsigned base, cf_frame *frame)
{
    if (is(words[1], "ErrorFrame"))
        return CF_LOG_ERROR_FRAME;
    if (is(words[0], "TxRq") || strchr(words[0], ':'))
        return CF_LOG_EVENT;
    if (!is_direction(words[0]) || !read_id(words[1], base, frame))
        return CF_LOG_UNREADABLE;
    words += is_bit(words[2]) ? 2 : 3;
    uint32_t dlc, length, flags;
    if (!is_bit(words[0]) || !is_bit(words[1]) ||
        !cf_log_parse_number(words[2], strlen(words[2]) == 1 ? 16 : 10, &dlc) ||
        !cf_log_parse_number(words[3], 10, &length) ||
        cf_log_take_bytes(words + 4, base, frame) < length)
        return CF_LOG_UNREADABLE;
    if (!cf_log_parse_number(words[4 + length + 2], 16, &flags))
        flags = FLAG_FD;

    const unsigned marks =
        (*words[0] == '1' ? CF_FRAME_BRS : 0) | (*words[1] == '1' ? CF_FRAME_ESI : 0);
    bool read;
    if (!length && (flags & FLAG_REMOTE || dlc))
        read = cf_log_set_code(frame, dlc, CF_FRAME_REMOTE);
    else if (flags & FLAG_FD || marks || length > CF_CLASSIC_MAX_LENGTH)
        read = cf_log_set_length(frame, length, CF_FRAME_FD | marks);
    else
        read = cf_log_set_length(frame, length,
                                 length == CF_CLASSIC_MAX_LENGTH ? cf_frame_len8_flags(dlc) : 0);
    return read ? CF_LOG_FRAME : CF_LOG_UNREADABLE;
}

/* "relative" means deltas, but some tools write it for times from the start. */
static cf_log_times judge_times(cf_log *self, int64_t first_ns)
{
    const state *asc = self->state;
    if (!asc->says_relative)
        return CF_TIMES_ABSOLUTE;
    if (cf_log_judge_times(self, first_ns) != CF_TIMES_ABSOLUTE)
        return CF_TIMES_DELTAS;
    cf_diag_warn(self->source.diag, cf_log_place(self),
                 "the header calls the times relative, but they only rise, so they are read as "
                 "absolute; if that is wrong, use canflow convert --times delta");
    return CF_TIMES_ABSOLUTE;
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    state *asc = self->state;
    const bool is_timed = *line == '-' || (*line >= '0' && *line <= '9');
    if (!is_timed &&
        (!strncmp(line, "//", 2) || (is_header(line) && strncasecmp(line, "base", 4) != 0)))
        return CF_LOG_HEADER;
    cf_words split;
    cf_words_split(&split, line);
    const char *const *words = split.items;
    if (is(words[0], "base") && (is(words[1], "hex") || is(words[1], "dec"))) {
        asc->is_decimal = is(words[1], "dec");
        asc->says_relative = is(words[3], "relative");
        return CF_LOG_HEADER;
    }
    if (!cf_log_parse_time(words[0], 9, &entry->time_ns))
        return CF_LOG_UNREADABLE;
    if (self->times == CF_TIMES_UNKNOWN)
        self->times = judge_times(self, entry->time_ns);
    if (!cf_log_sum_time(self, &entry->time_ns) || !*words[1])
        return CF_LOG_UNREADABLE;
    if (is_start(words + 1) || (!strncasecmp(words[1], "CAN", 3) && is_start(words + 2)))
        return CF_LOG_HEADER;
    if (is(words[1], "CANXL"))
        return is_direction(words[3]) ? CF_LOG_XL_FRAME : CF_LOG_EVENT;

    const bool is_fd = is(words[1], "CANFD");
    const unsigned base = asc->is_decimal ? 10 : 16;
    uint32_t channel;
    if (!cf_log_parse_number(words[1 + is_fd], 10, &channel))
        return (is_direction(words[3]) && (is_fd || is(words[4], "d"))) ||
                       (is_fd && (is_direction(words[2]) || !*words[2]))
                   ? CF_LOG_UNREADABLE
                   : CF_LOG_EVENT;
    const cf_log_item item = is_fd ? read_fd(words + 3, base, &entry->frame)
                                   : read_classic(words + 2, base, &entry->frame);
    return item == CF_LOG_FRAME ? cf_log_on_numbered_channel(self, channel, entry) : item;
}

/* An excerpt has no header, so a frame tells too. */
static bool recognises(const char *line)
{
    cf_text copy = {0};
    cf_text_add(&copy, line, strlen(line));
    cf_words split;
    cf_words_split(&split, copy.bytes);
    const char *const *words = split.items;
    int64_t time_ns;
    const bool is_frame = cf_log_parse_time(words[0], 9, &time_ns) &&
                          (is(words[1], "CANFD") || is(words[1], "CANXL") ||
                           (is_direction(words[3]) && (is(words[4], "d") || is(words[4], "r"))));
    const bool is_title = is(words[0], "date") && !strchr(line, ':');
    cf_text_free(&copy);
    return is_frame || (is_header(line) && !is_title);
}

const cf_log_format cf_log_asc = {
    .name = "Vector ASC",
    .remedy = "export it again, with numbers for identifiers",
    .first_channel = 1,
    .state_size = sizeof(state),
    .recognises = recognises,
    .read_line = read_line,
};
