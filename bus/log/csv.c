/* CSV as loggers write it, and as a spreadsheet saves it again. The header tells the dialect. */
#include <ctype.h>
#include <mbedtls/base64.h>
#include <stdlib.h>

#include "base/csv.h"
#include "bus/hex.h"
#include "bus/log/reader.h"

typedef enum {
    TIME,
    ID,
    DATA,
    LENGTH,
    DLC,
    EXTENDED,
    BUS,
    REMOTE,
    ERROR,
    FD,
    BRS,
    ESI,
    ROLES
} role;

enum { ABSENT = CF_LOG_MAX_WORDS };

typedef struct {
    /* In lower case, without spaces and '_'. A file may lack those after a '?'. */
    const char *columns[ROLES];
    enum { SECONDS, MICROSECONDS_OR_SECONDS, CLOCK } time;
    enum { HEX_TEXT, HEX_COLUMNS, BASE64 } data;
    bool has_decimal_ids; /* unless after 0x */
    unsigned first_bus;
} dialect;

static const dialect dialects[] = {
    /* GVRET and SavvyCAN */
    {.columns = {"timestamp", "id", "d1", "len", [EXTENDED] = "?extended", "?bus"},
     .time = MICROSECONDS_OR_SECONDS,
     .data = HEX_COLUMNS},
    /* CANedge */
    {.columns = {"timestampepoch", "id", "databytes", "?datalength", "?dlc", "?ide", "?buschannel",
                 "?rtr", NULL, "?edl", "?brs", "?esi"},
     .first_bus = 1},
    /* CL1000 and CL2000, whose types are 0 and 1, or 8 and 9 for what they send */
    {.columns = {"timestamp", "id", "data", "?length", [EXTENDED] = "type"}, .time = CLOCK},
    /* python-can */
    {.columns = {"timestamp", "arbitrationid", "data", NULL, "dlc", "extended", NULL, "remote",
                 "error"},
     .data = BASE64,
     .has_decimal_ids = true},
    /* comma's cabana and panda */
    {.columns = {"time", "addr", "data", [BUS] = "bus"}, .has_decimal_ids = true},
    {.columns = {"?time", "messageid", "message", "?messagelength", [BUS] = "bus"},
     .has_decimal_ids = true},
    /* SavvyCAN's generic form */
    {.columns = {NULL, "id", "databytes"}},
};

typedef struct {
    const dialect *dialect;
    char separator;
    size_t columns[ROLES], byte_columns[CF_CLASSIC_MAX_LENGTH];
} layout;

typedef struct {
    layout layout;
    enum { UNJUDGED, IN_MICROSECONDS, IN_SECONDS } unit;
    bool has_wide_id, has_short_data, has_rounded_time;
} state;

/* ---- The header ---- */

static void split(cf_words *words, char *line, char separator)
{
    for (words->count = 0; line && words->count < CF_LOG_MAX_WORDS;)
        words->items[words->count++] = cf_csv_take_field(&line, separator);
    cf_words_finish(words);
}

static bool same_but_for_spaces(const char *word, const char *name)
{
    for (; *word; word++)
        if (*word != ' ' && *word != '_' && tolower((unsigned char)*word) != *name++)
            return false;
    return !*name;
}

static size_t find_column(const cf_words *header, const char *name)
{
    for (size_t i = 0; name && i < header->count; i++)
        if (same_but_for_spaces(header->items[i], name + (*name == '?')))
            return i;
    return ABSENT;
}

static bool fits(const cf_words *header, layout *found)
{
    size_t unused = 0;
    for (size_t i = 0; i < header->count; i++)
        unused += *header->items[i] != '\0';
    for (role i = 0; i < ROLES; i++) {
        const char *name = found->dialect->columns[i];
        found->columns[i] = find_column(header, name);
        if (name && *name != '?' && found->columns[i] == ABSENT)
            return false;
        unused -= found->columns[i] != ABSENT;
    }
    for (size_t i = 0; i < CF_CLASSIC_MAX_LENGTH; i++)
        found->byte_columns[i] = find_column(header, (char[]){'d', (char)('1' + i), '\0'});
    /* Another column may be the time, under a name that is not known. */
    return found->columns[TIME] != ABSENT || !unused;
}

static bool read_header(const char *line, layout *result)
{
    if (isdigit((unsigned char)line[*line == '"']))
        return false;
    layout found = {.dialect = dialects, .separator = cf_csv_separator(line)};
    cf_text copy = {0};
    cf_text_add(&copy, line, strlen(line));
    cf_words header;
    split(&header, copy.bytes, found.separator);
    while (found.dialect < dialects + CF_COUNT(dialects) && !fits(&header, &found))
        found.dialect++;
    cf_text_free(&copy);
    if (found.dialect == dialects + CF_COUNT(dialects))
        return false;
    *result = found;
    return true;
}

/* ---- Times ---- */

/* A number without its exponent, as cf_log_parse_time takes it. */
typedef struct {
    char text[192];
    size_t decimals; /* as written, less the exponent */
    bool is_whole;
    bool may_be_thousands; /* as 1.234 and 1,234 may be */
    bool is_rounded;       /* as a spreadsheet shows a large one: 1.58167E+15 */
} decimal;

static bool read_decimal(const char *word, decimal *number)
{
    enum { MAX_DIGITS = 30 };
    static const char zeros[] = "000000000000000000000000000000";
    const bool is_negative = *word == '-';
    word += is_negative || *word == '+';
    const size_t whole = strspn(word, "0123456789");
    const char *fraction = word + whole + (word[whole] == '.' || word[whole] == ',');
    const size_t decimals = strspn(fraction, "0123456789");
    char *end = (char *)fraction + decimals, digits[2 * MAX_DIGITS + 1];
    const bool has_exponent = tolower((unsigned char)*end) == 'e' && end[1];
    const long exponent = has_exponent ? strtol(end + 1, &end, 10) : 0;
    if (*end || !(whole + decimals) || whole > MAX_DIGITS || decimals > MAX_DIGITS ||
        exponent > MAX_DIGITS || exponent < -MAX_DIGITS)
        return false;
    const int count =
        snprintf(digits, sizeof digits, "%.*s%.*s", (int)whole, word, (int)decimals, fraction);
    const int point = (int)whole + (int)exponent, before = point < 0       ? 0
                                                           : point < count ? point
                                                                           : count;
    snprintf(number->text, sizeof number->text, "%s0%.*s%.*s.%.*s%s", is_negative ? "-" : "",
             before, digits, point > count ? point - count : 0, zeros, point < 0 ? -point : 0,
             zeros, digits + before);
    number->decimals = point < count ? (size_t)(count - point) : 0;
    number->is_whole = !digits[before + (int)strspn(digits + before, "0")];
    number->may_be_thousands =
        !has_exponent && decimals == 3 && whole && whole <= 3 && *word != '0';
    number->is_rounded = has_exponent && decimals > 3 && point > count + 2;
    if (has_exponent && number->is_whole)
        number->decimals = 0;
    return true;
}

static bool shows_seconds(const char *word)
{
    decimal number;
    return read_decimal(word, &number) && !number.may_be_thousands &&
           (!number.is_whole || number.decimals > 3);
}

/* Some loggers write seconds. A spreadsheet drops the zeros of a fraction, so later rows tell too.
 */
static void judge_unit(cf_log *self, const char *first)
{
    enum { SAMPLE_BYTES = 8192 };
    state *csv = self->state;
    bool in_seconds = shows_seconds(first);
    cf_source_need(&self->source, in_seconds ? 0 : SAMPLE_BYTES);
    cf_text sample = {0};
    cf_text_add(&sample, cf_source_next(&self->source),
                strnlen(cf_source_next(&self->source), SAMPLE_BYTES));
    cf_words words;
    for (char *rest = sample.bytes, *line; !in_seconds && (line = strsep(&rest, "\r\n"));) {
        split(&words, line, csv->layout.separator);
        in_seconds = shows_seconds(words.items[csv->layout.columns[TIME]]);
    }
    cf_text_free(&sample);
    csv->unit = in_seconds ? IN_SECONDS : IN_MICROSECONDS;
    if (in_seconds)
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "these times have a fraction, so they are read as seconds; for "
                     "microseconds, write whole numbers");
}

/* "11T082557132": any of the date, then hours to milliseconds with any separators. */
static bool read_clock(cf_log *self, const char *word, int64_t *time_ns)
{
    const char *date_end = strchr(word, 'T');
    int64_t digits = 0, count = 0;
    for (word = date_end ? date_end + 1 : word; *word && count <= 9; word++) {
        if (isdigit((unsigned char)*word)) {
            digits = 10 * digits + (*word - '0');
            count++;
        } else if (!strchr(":._-, ", *word)) {
            return false;
        }
    }
    *time_ns =
        (digits / 10000000 * 3600000 + digits / 100000 % 100 * 60000 + digits % 100000) * 1000000;
    return count == 9 && cf_log_count_days(self, time_ns);
}

static bool read_time(cf_log *self, const char *word, int64_t *time_ns)
{
    state *csv = self->state;
    const dialect *form = csv->layout.dialect;
    *time_ns = 0;
    if (csv->layout.columns[TIME] == ABSENT || form->time == CLOCK)
        return csv->layout.columns[TIME] == ABSENT || read_clock(self, word, time_ns);
    if (csv->unit == UNJUDGED && form->time == MICROSECONDS_OR_SECONDS)
        judge_unit(self, word);
    const bool in_microseconds = csv->unit == IN_MICROSECONDS;
    const unsigned unit_digits = in_microseconds ? 3 : 9;
    if (!word[strcspn(word, in_microseconds ? ".,eE" : "eE")] &&
        cf_log_parse_time(word, unit_digits, time_ns))
        return true;
    decimal number;
    if (!read_decimal(word, &number) ||
        (in_microseconds && (!number.is_whole || number.may_be_thousands)))
        return false;
    if (number.is_rounded && !csv->has_rounded_time)
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "a spreadsheet may have rounded times such as %s; give that column a format "
                     "with all its digits",
                     word);
    csv->has_rounded_time |= number.is_rounded;
    return cf_log_parse_time(number.text, unit_digits, time_ns);
}

/* ---- Frames ---- */

/* Tools that take a column for fractions write 8 as 8.0. */
static void drop_empty_fraction(char *word)
{
    char *mark = word + strspn(word, "0123456789");
    if (mark > word && (*mark == '.' || *mark == ',') &&
        (!strcmp(mark + 1, "0") || !strcmp(mark + 1, "00")))
        *mark = '\0';
}

static bool parse_whole(const char *word, uint32_t *value)
{
    double number;
    if (cf_log_parse_number(word, 10, value))
        return true;
    if (!cf_csv_number(word, &number) || !strpbrk(word, "eE") || number < 0 || number > UINT32_MAX)
        return false;
    *value = (uint32_t)number;
    return *value == number;
}

/* Leaves `value` as it is if the file has no such column. */
static bool read_number(const layout *form, const cf_words *words, role which, uint32_t *value)
{
    return form->columns[which] == ABSENT || parse_whole(words->items[form->columns[which]], value);
}

/* A spreadsheet saves true and false in its own language. */
static bool read_flag(const layout *form, const cf_words *words, role which, bool *flag)
{
    static const char *const names[][2] = {{"false", "true"}, {"falsch", "wahr"},
                                           {"faux", "vrai"},  {"falso", "verdadero"},
                                           {"falso", "vero"}, {"onwaar", "waar"}};
    const char *word = words->items[form->columns[which]];
    uint32_t number = 0;
    if (read_number(form, words, which, &number)) {
        *flag = number % 2;
        return number < 2 || (form->dialect->time == CLOCK && number / 2 == 4);
    }
    for (size_t i = 0; i < CF_COUNT(names); i++)
        if ((*flag = !strcasecmp(word, names[i][1])) || !strcasecmp(word, names[i][0]))
            return true;
    return false;
}

/* A CAN FD frame's bytes go on after the last one that the header names. */
static unsigned take_columns(const layout *form, const cf_words *words, cf_frame *frame)
{
    const char *bytes[CF_FD_MAX_LENGTH];
    size_t column = 0;
    for (size_t i = 0; i < CF_FD_MAX_LENGTH; i++) {
        const size_t named = i < CF_CLASSIC_MAX_LENGTH ? form->byte_columns[i] : ABSENT;
        column = named != ABSENT ? named : column + 1;
        bytes[i] = column < words->count ? words->items[column] : "";
    }
    return cf_log_take_bytes(bytes, 16, frame);
}

/* A spreadsheet takes 0012 for a number, and drops its zeros. It keeps only 15 digits of one. */
static bool take_hex(cf_log *self, const char *word, uint32_t length, cf_frame *frame,
                     size_t *count)
{
    enum { KEPT_DIGITS = 15 };
    state *csv = self->state;
    char padded[2 * CF_FD_MAX_LENGTH + 1];
    const size_t digits = strlen(word);
    if (digits && digits <= KEPT_DIGITS && length <= CF_FD_MAX_LENGTH &&
        digits < 2 * (size_t)length && strspn(word, "0123456789") == digits &&
        (*word != '0' || digits == 1) && !self->line_is_cut) {
        if (!csv->has_short_data)
            cf_diag_warn(self->source.diag, cf_log_place(self),
                         "%s is too short, so it and others like it get back the leading zeros "
                         "that a spreadsheet drops; import the bytes as text",
                         word);
        csv->has_short_data = true;
        memset(padded, '0', sizeof padded);
        memcpy(padded + 2 * (size_t)length - digits, word, digits + 1);
        word = padded;
    }
    *count = cf_hex_parse(word, frame->data, sizeof frame->data);
    return *count || !*word || !strcmp(word, "0x");
}

static bool read_payload(cf_log *self, const cf_words *words, cf_frame *frame)
{
    const layout *form = &((state *)self->state)->layout;
    const char *data = words->items[form->columns[DATA]];
    uint32_t length = UINT32_MAX, dlc = 0;
    bool is_remote, is_fd, brs, esi;
    if (!read_number(form, words, LENGTH, &length) || !read_number(form, words, DLC, &dlc) ||
        !read_flag(form, words, REMOTE, &is_remote) || !read_flag(form, words, FD, &is_fd) ||
        !read_flag(form, words, BRS, &brs) || !read_flag(form, words, ESI, &esi))
        return false;
    if (is_remote)
        return cf_log_set_code(frame, dlc, CF_FRAME_REMOTE);
    size_t count = 0;
    if (form->dialect->data == HEX_COLUMNS)
        count = take_columns(form, words, frame) < length ? SIZE_MAX : length;
    else if (form->dialect->data == BASE64
                 ? mbedtls_base64_decode(frame->data, sizeof frame->data, &count,
                                         (const uint8_t *)data, strlen(data)) != 0
                 : !take_hex(self, data, length, frame, &count))
        return false;
    if (count > CF_FD_MAX_LENGTH || (form->columns[LENGTH] != ABSENT && count != length) ||
        (dlc > count && count != CF_CLASSIC_MAX_LENGTH))
        return false;
    if (is_fd || count > CF_CLASSIC_MAX_LENGTH)
        return cf_log_set_length(frame, (uint32_t)count,
                                 CF_FRAME_FD | (brs ? CF_FRAME_BRS : 0U) |
                                     (esi ? CF_FRAME_ESI : 0U));
    return cf_log_set_length(frame, (uint32_t)count, cf_frame_len8_flags(dlc));
}

static cf_log_item read_row(cf_log *self, const cf_words *words, cf_log_entry *entry)
{
    state *csv = self->state;
    const layout *form = &csv->layout;
    const char *id_word = words->items[form->columns[ID]];
    uint32_t id, bus = form->dialect->first_bus;
    /* A tab before an empty last field is trimmed with the line. */
    const bool lacks_data = form->columns[LENGTH] == ABSENT &&
                            form->columns[DATA] >= words->count + (form->separator == '\t');
    bool extended, is_error;
    if (!read_time(self, words->items[form->columns[TIME]], &entry->time_ns) ||
        !cf_log_parse_number(
            id_word, form->dialect->has_decimal_ids && strncasecmp(id_word, "0x", 2) != 0 ? 10 : 16,
            &id) ||
        !read_flag(form, words, EXTENDED, &extended) || !read_flag(form, words, ERROR, &is_error) ||
        !read_number(form, words, BUS, &bus))
        return CF_LOG_UNREADABLE;
    if (id >> 29 == 1 || is_error)
        return CF_LOG_ERROR_FRAME;
    if (!cf_log_set_id(&entry->frame, id & ~CF_LOG_EXTENDED_BIT,
                       extended || id & CF_LOG_EXTENDED_BIT) ||
        lacks_data || !read_payload(self, words, &entry->frame))
        return CF_LOG_UNREADABLE;
    if (!extended && id > CF_STANDARD_MAX_ID && form->columns[EXTENDED] != ABSENT &&
        !csv->has_wide_id) {
        csv->has_wide_id = true;
        cf_diag_warn(self->source.diag, cf_log_place(self),
                     "%X is too large for a standard identifier, so it and others like it are read "
                     "as extended; check that no spreadsheet took hex such as 1E5 for a number",
                     id);
    }
    if (!self->channel_count)
        self->first_channel = form->dialect->first_bus;
    return cf_log_on_numbered_channel(self, bus, entry);
}

static cf_log_item read_line(cf_log *self, char *line, cf_log_entry *entry)
{
    layout *form = &((state *)self->state)->layout;
    if (!line[strspn(line, ",;\t| \"")] || read_header(line, form) || *line == '#')
        return CF_LOG_HEADER;
    cf_words words;
    split(&words, line, form->separator);
    for (size_t i = 0; i < words.count; i++)
        if (i != form->columns[TIME])
            drop_empty_fraction((char *)words.items[i]);
    return read_row(self, &words, entry);
}

static bool recognises(const char *line)
{
    layout found;
    return read_header(line, &found);
}

const cf_log_format cf_log_csv = {
    .name = "a logger's CSV",
    .remedy = "each row needs the header's columns, with no thousands separators, and hex that no "
              "spreadsheet took for a number",
    .state_size = sizeof(state),
    .recognises = recognises,
    .read_line = read_line,
};
