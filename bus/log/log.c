/* Finds a log's format, feeds it lines, and accounts for all that is not a frame. */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "bus/log/reader.h"

enum { MAX_UNKNOWN_LINES = 1000, MAX_UNREADABLE_IN_A_ROW = 100000, LARGEST_PACKET = 256 };

/* clang-format off */
#define FORMATS(X) \
    X(candump) X(asc) X(trc) X(busmaster) X(canking) X(crtd) X(python_can) X(csv) \
    X(blf) X(mf4) X(pcap) X(pcapng)
/* clang-format on */

#define DECLARE(name) extern const cf_log_format cf_log_##name;
#define ROW(name) &cf_log_##name,
FORMATS(DECLARE)
static const cf_log_format *const formats[] = {FORMATS(ROW)};

static bool refuse_format(cf_log *self)
{
    cf_text names = {0};
    for (size_t i = 0; i < CF_COUNT(formats); i++)
        cf_text_printf(&names, "%s, ", formats[i]->name);
    cf_source_fail(&self->source, 0,
                   "this is no CAN log that canflow knows; give %splain or in gzip; a CSV needs "
                   "its logger's whole header",
                   names.bytes);
    cf_text_free(&names);
    return false;
}

static void use_format(cf_log *self, const cf_log_format *format)
{
    self->format = format;
    self->first_channel = format->first_channel;
    self->state = cf_alloc(1, format->state_size);
}

static bool is_binary(const cf_log *self)
{
    return self->format && self->format->read;
}

bool cf_log_fail_data(cf_log *self, const char *how)
{
    return cf_source_fail(
        &self->source, 0,
        "the %s data is %s after %s %zu; canflow convert prints the frames before that",
        self->format->name, how, self->format->unit, self->line);
}

/* The length of the next line, which is then whole in the buffer. LF, CRLF and CR all end one. */
static bool find_line(cf_log *self, size_t *length)
{
    cf_source *source = &self->source;
    if (self->after_cr && cf_source_need(source, 1) && *cf_source_next(source) == '\n')
        source->start++;
    for (*length = 0;;) {
        const char *line = cf_source_next(source);
        *length += strcspn(line + *length, "\r\n");
        if (*length > CF_LOG_MAX_LINE)
            return self->format ? cf_source_fail(source, self->line + 1,
                                                 "this line is over the limit of %d KiB; remove it",
                                                 CF_LOG_MAX_LINE >> 10)
                                : refuse_format(self);
        if (line[*length])
            return true;
        if (*length < cf_source_left(source))
            ++*length;
        else if (!cf_source_fill(source))
            return *length && source->status == CF_OK && !source->is_stopped;
    }
}

/* The colours that a program gives its output on a terminal, as in "ESC[1;31m". */
static void drop_colours(char *line)
{
    char *next = strchr(line, '\033');
    for (const char *c = next; next && (*next = *c);) {
        const size_t size = c[0] == '\033' && c[1] == '[' ? 2 + strspn(c + 2, "0123456789;") : 0;
        const bool is_colour = size && c[size] == 'm';
        c += is_colour ? size + 1 : 1;
        next += !is_colour;
    }
}

/* Copies it, as a format may look ahead, which moves the buffer. */
static char *take_line(cf_log *self)
{
    size_t length;
    if (!find_line(self, &length))
        return NULL;
    const char *start = cf_source_next(&self->source);
    self->line++;
    self->line_is_cut = !start[length];
    self->after_cr = start[length] == '\r' && start[length + 1] != '\n';
    self->source.start += length + !self->line_is_cut + (start[length] == '\r' && !self->after_cr);

    while (length && start[length - 1] && strchr(" \t\x1A", start[length - 1]))
        length--;
    self->text.length = 0;
    cf_text_add(&self->text, start, length);
    char *line = self->text.bytes;
    for (char *zero = line; (zero = memchr(zero, '\0', length - (size_t)(zero - line)));)
        *zero = '?';
    drop_colours(line);
    for (char *space = line; (space = strstr(space, "\xC2\xA0"));) /* no-break, from a page */
        space[0] = space[1] = ' ';
    if (!strncmp(line, "\xEF\xBB\xBF", 3)) /* where files were joined */
        line += 3;
    return line + strspn(line, " \t");
}

static cf_log_item read_line(cf_log *self, cf_log_entry *entry)
{
    char *line = take_line(self);
    if (!line)
        return CF_LOG_END;
    if (!*line)
        return CF_LOG_HEADER;
    for (size_t i = 0; i < CF_COUNT(formats) && !self->format; i++)
        if (formats[i]->recognises && formats[i]->recognises(line))
            use_format(self, formats[i]);
    if (self->format)
        return self->format->read_line(self, line, entry);
    return strchr("#;", *line) || !strncmp(line, "//", 2) || !strncmp(line, "sep=", 4) ||
                   !line[strspn(line, ",;\t\"")]
               ? CF_LOG_HEADER
               : CF_LOG_UNREADABLE;
}

void cf_log_skip(cf_log *self, cf_log_item item, size_t count)
{
    if (!self->skipped[item].count)
        self->skipped[item].first_line = self->line;
    self->skipped[item].count += count;
}

static void count_skipped(cf_log *self, cf_log_item item)
{
    cf_log_skip(self, item, 1);
    self->unreadable_in_a_row += item == CF_LOG_UNREADABLE;
    if (!self->format && self->unreadable_in_a_row > MAX_UNKNOWN_LINES)
        refuse_format(self);
    if (self->unreadable_in_a_row > MAX_UNREADABLE_IN_A_ROW)
        cf_source_fail(&self->source, cf_log_place(self).line,
                       "over %d entries in a row cannot be read; check that the file is whole",
                       MAX_UNREADABLE_IN_A_ROW);
}

/* A log of which nothing can be read must not pass for an empty one. */
static void check_end(cf_log *self)
{
    const size_t first_line = self->skipped[CF_LOG_UNREADABLE].first_line;
    if (self->channel_count || !first_line)
        return;
    if (!self->format)
        refuse_format(self);
    else
        cf_source_fail(&self->source, is_binary(self) ? 0 : first_line,
                       "this looks like %s, but no frame in it can be read; %s", self->format->name,
                       self->format->remedy);
}

bool cf_log_next(cf_log *self, cf_log_entry *entry)
{
    if (self->format == &cf_log_candump && cf_log_candump_read_quickly(self, entry)) {
        self->unreadable_in_a_row = 0;
        return true;
    }
    while (self->source.status == CF_OK && !self->ended) {
        const cf_log_item item =
            is_binary(self) ? self->format->read(self, entry) : read_line(self, entry);
        if (item == CF_LOG_FRAME) {
            self->unreadable_in_a_row = 0;
            return true;
        }
        if (item < CF_LOG_HEADER)
            count_skipped(self, item);
        self->ended = item == CF_LOG_END;
        if (self->ended)
            check_end(self);
    }
    return false;
}

cf_status cf_log_open(cf_log **log, const char *path, cf_diag *diag)
{
    cf_log *self = cf_alloc(1, sizeof *self);
    *log = NULL;
    if (cf_source_open(&self->source, path, diag) != CF_OK)
        return cf_log_close(self);
    for (size_t i = 0; i < CF_COUNT(formats) && !self->format && cf_source_left(&self->source) >= 4;
         i++)
        if (formats[i]->starts && formats[i]->starts(&self->source))
            use_format(self, formats[i]);
    if (self->source.status != CF_OK)
        return cf_log_close(self);
    *log = self;
    return CF_OK;
}

void cf_log_assume_deltas(cf_log *self, bool deltas)
{
    self->times = deltas ? CF_TIMES_DELTAS : CF_TIMES_ABSOLUTE;
}

static cf_log_item add_channel(cf_log *self, const char *name, size_t length, cf_log_entry *entry)
{
    if (length > CF_LOG_MAX_CHANNEL_NAME)
        return CF_LOG_UNREADABLE;
    cf_log_channel channel = {.length = length};
    memcpy(channel.name, name, length);
    if (!cf_is_printable(channel.name))
        return CF_LOG_UNREADABLE;
    if (self->channel_count == CF_LOG_MAX_CHANNELS) {
        cf_source_fail(&self->source, cf_log_place(self).line,
                       "the log is over the limit of %d channels; split it", CF_LOG_MAX_CHANNELS);
        return CF_LOG_END;
    }
    entry->channel = self->channel_count;
    self->channels[self->channel_count++] = channel;
    return CF_LOG_FRAME;
}

cf_log_item cf_log_on_channel(cf_log *self, const char *name, size_t length, cf_log_entry *entry)
{
    return cf_log_find_channel(self, name, length, entry) ? CF_LOG_FRAME
                                                          : add_channel(self, name, length, entry);
}

cf_log_item cf_log_on_numbered_channel(cf_log *self, uint32_t number, cf_log_entry *entry)
{
    for (entry->channel = 0; entry->channel < self->channel_count; entry->channel++)
        if (self->channels[entry->channel].number == number)
            return CF_LOG_FRAME;

    char name[16];
    const int length = snprintf(name, sizeof name, "%u", number);
    if (add_channel(self, name, (size_t)length, entry) != CF_LOG_FRAME)
        return CF_LOG_END;
    /* Some tools count from 0 in a format that counts from 1. */
    if (self->channel_count == 1 && !number)
        self->first_channel = 0;
    cf_log_channel *channel = &self->channels[entry->channel];
    channel->number = number;
    if (number < self->first_channel)
        snprintf(channel->interface, sizeof channel->interface, "channel%u", number);
    else
        snprintf(channel->interface, sizeof channel->interface, "can%u",
                 number - self->first_channel);
    return CF_LOG_FRAME;
}

const char *cf_log_channel_name(const cf_log *self, unsigned channel)
{
    return self->channels[channel].name;
}

const char *cf_log_interface_name(const cf_log *self, unsigned channel)
{
    const cf_log_channel *found = &self->channels[channel];
    return *found->interface ? found->interface : found->name;
}

bool cf_log_is_candump(const cf_log *self)
{
    return self->format == &cf_log_candump;
}

bool cf_log_is_interface_name(const char *name)
{
    return cf_is_printable(name) && *name && !strpbrk(name, " #") &&
           strlen(name) <= CF_LOG_MAX_CHANNEL_NAME;
}

bool cf_log_may_wait(const cf_log *self)
{
    const cf_source *source = &self->source;
    if (source->is_file || source->ended)
        return false;
    return is_binary(self) ? cf_source_left(source) < LARGEST_PACKET
                           : !memchr(cf_source_next(source), '\n', cf_source_left(source));
}

cf_place cf_log_place(const cf_log *self)
{
    return (cf_place){self->source.path, is_binary(self) ? 0 : self->line, 0};
}

double cf_log_progress(const cf_log *self)
{
    const cf_source *source = &self->source;
    if (source->bytes_read >= source->file_size)
        return source->file_size > 0;
    return (double)source->bytes_read / (double)source->file_size;
}

static void report_skipped(const cf_log *self, cf_log_item item)
{
    static const char *const names[][2] = {
        [CF_LOG_UNREADABLE] = {"entry that cannot be read", "entries that cannot be read"},
        [CF_LOG_ERROR_FRAME] = {"error frame", "error frames"},
        [CF_LOG_XL_FRAME] = {"CAN XL frame, which canflow cannot hold",
                             "CAN XL frames, which canflow cannot hold"},
        [CF_LOG_EVENT] = {"event that is not a CAN frame", "events that are not CAN frames"},
    };
    const size_t count = self->skipped[item].count, first = self->skipped[item].first_line;
    const char *name = names[item][count > 1];
    if (!first)
        cf_diag_warn(self->source.diag, cf_log_place(self), "skipped %zu %s", count, name);
    else if (is_binary(self))
        cf_diag_warn(self->source.diag, cf_log_place(self), "skipped %zu %s, %s %s %zu", count,
                     name, count > 1 ? "from" : "at", self->format->unit, first);
    else
        cf_diag_warn(self->source.diag, ((cf_place){self->source.path, first, 0}),
                     "skipped %zu %s%s", count, name, count > 1 ? ", the first on this line" : "");
}

cf_status cf_log_close(cf_log *self)
{
    if (!self)
        return CF_OK;
    const cf_status status = self->source.status;
    for (cf_log_item item = 0; item < CF_LOG_HEADER; item++)
        if (self->skipped[item].count && (status == CF_OK || self->channel_count))
            report_skipped(self, item);
    if (status == CF_OK && self->ended && !self->channel_count)
        cf_diag_warn(self->source.diag, CF_IN_FILE(self->source.path), "the log holds no frames");
    cf_source_close(&self->source);
    cf_text_free(&self->text);
    if (self->format && self->format->free_state)
        self->format->free_state(self->state);
    free(self->state);
    free(self);
    return status;
}
