#include "bus/log/writer.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "bus/log/candump_text.h"

enum { MILLION = 1000000 };

/* A time of day goes into the header, and the lines count from it. Other times stay as they are. */
static void start_asc(cf_log_writer *self, int64_t time_us)
{
    enum { YEAR_S = 365 * 24 * 3600 };
    const time_t origin_s = time_us / MILLION > YEAR_S ? (time_t)(time_us / MILLION) : 0;
    self->origin_us = (int64_t)origin_s * MILLION;
    struct tm parts;
    char clock[32], date[64];
    gmtime_r(&origin_s, &parts);
    strftime(clock, sizeof clock, "%a %b %d %I:%M:%S", &parts);
    snprintf(date, sizeof date, "%s.000 %s %d", clock, parts.tm_hour < 12 ? "am" : "pm",
             1900 + parts.tm_year);
    fprintf(self->stream,
            "date %s\nbase hex  timestamps absolute\nno internal events logged\n"
            "Begin Triggerblock %s\n   0.000000 Start of measurement\n",
            date, date);
}

static bool has_asc_channel(const cf_log_writer *self, unsigned number)
{
    for (size_t i = 0; i < CF_LOG_MAX_CHANNELS; i++)
        if (self->asc_channels[i] == number)
            return true;
    return false;
}

/* "can0" becomes 1, and "3" stays 3. Any other name, or a number in use, gets the next free one. */
static unsigned choose_asc_channel(const cf_log_writer *self, const char *interface)
{
    const char *digits = interface + strcspn(interface, "0123456789");
    const unsigned long wanted = strtoul(digits, NULL, 10);
    unsigned number = wanted < UINT8_MAX ? (unsigned)wanted + (digits != interface) : 1;
    while (!number || has_asc_channel(self, number))
        number++;
    return number;
}

static void put_asc_bytes(FILE *stream, const cf_frame *frame)
{
    char text[3 * CF_FD_MAX_LENGTH], *end = text;
    for (size_t i = 0; i < frame->length && !(frame->flags & CF_FRAME_REMOTE); i++) {
        *end++ = ' ';
        *end++ = "0123456789ABCDEF"[frame->data[i] >> 4];
        *end++ = "0123456789ABCDEF"[frame->data[i] & 15];
    }
    fwrite(text, 1, (size_t)(end - text), stream);
}

static void add_asc(cf_log_writer *self, const cf_log_entry *entry, const char *interface)
{
    unsigned *channel = &self->asc_channels[entry->channel];
    if (!*channel)
        *channel = choose_asc_channel(self, interface);
    const cf_frame *frame = &entry->frame;
    const int64_t time_us = cf_log_time_us(entry) - self->origin_us;
    char time[32], id[16];
    snprintf(time, sizeof time, "%s%" PRIdMAX ".%06" PRIdMAX, time_us < 0 ? "-" : "",
             imaxabs(time_us) / MILLION, imaxabs(time_us) % MILLION);
    snprintf(id, sizeof id, "%X%s", frame->id, frame->flags & CF_FRAME_EXTENDED ? "x" : "");

    if (!(frame->flags & CF_FRAME_FD)) {
        fprintf(self->stream, "%11s %-2u %-15s Rx   %c %X", time, *channel, id,
                frame->flags & CF_FRAME_REMOTE ? 'r' : 'd',
                frame->length + cf_frame_len8_excess(frame));
        put_asc_bytes(self->stream, frame);
        fputc('\n', self->stream);
        return;
    }
    const unsigned brs = (frame->flags & CF_FRAME_BRS) != 0,
                   esi = (frame->flags & CF_FRAME_ESI) != 0;
    fprintf(self->stream, "%11s CANFD %3u Rx %10s %33s %u %u %x %2u", time, *channel, id, "", brs,
            esi, cf_frame_dlc(frame->length), frame->length);
    put_asc_bytes(self->stream, frame);
    /* Of duration, bit count, flags, CRC and bit timing, only the flags are known. */
    fprintf(self->stream, " 0 0 %X 0 0 0 0 0\n", 1U << 12 | brs << 13 | esi << 14);
}

static void start_pcap(cf_log_writer *self)
{
    enum { LINKTYPE_CAN_SOCKETCAN = 227, VERSION_2_4 = 2 | 4 << 16 };
    const uint32_t header[] = {htole32(0xA1B2C3D4), htole32(VERSION_2_4),           0, 0,
                               htole32(UINT16_MAX), htole32(LINKTYPE_CAN_SOCKETCAN)};
    fwrite(header, sizeof header, 1, self->stream);
}

/* A record's header, then SocketCAN's frame with a big-endian identifier. */
static void add_pcap(cf_log_writer *self, int64_t time_us, const cf_frame *frame)
{
    const unsigned flags = frame->flags;
    const uint32_t size = 8 + (flags & CF_FRAME_FD ? CF_FD_MAX_LENGTH : CF_CLASSIC_MAX_LENGTH);
    struct {
        uint32_t header[4], id;
        uint8_t length, fd_flags, reserved, len8_dlc, data[CF_FD_MAX_LENGTH];
    } record = {
        .header = {htole32((uint32_t)(time_us / MILLION)), htole32((uint32_t)(time_us % MILLION)),
                   htole32(size), htole32(size)},
        .id = htobe32(frame->id | (flags & CF_FRAME_EXTENDED ? 1U << 31 : 0) |
                      (flags & CF_FRAME_REMOTE ? 1U << 30 : 0)),
        .length = frame->length,
        .len8_dlc = cf_frame_len8_excess(frame)
                        ? (uint8_t)(frame->length + cf_frame_len8_excess(frame))
                        : 0,
        .fd_flags = (flags & CF_FRAME_BRS ? 1 : 0) | (flags & CF_FRAME_ESI ? 2 : 0) |
                    (flags & CF_FRAME_FD ? 4 : 0),
    };
    if (!(flags & CF_FRAME_REMOTE))
        memcpy(record.data, frame->data, frame->length);
    fwrite(&record, sizeof record.header + size, 1, self->stream);
}

static void start(cf_log_writer *self, int64_t time_us)
{
    if (!self->started && self->output == CF_WRITE_ASC)
        start_asc(self, time_us);
    if (!self->started && self->output == CF_WRITE_PCAP)
        start_pcap(self);
    self->started = true;
}

bool cf_log_writer_add(cf_log_writer *self, const cf_log_entry *entry, const char *interface)
{
    const int64_t time_us = cf_log_time_us(entry);
    if (self->output == CF_WRITE_PCAP && (time_us < 0 || time_us / MILLION > UINT32_MAX))
        return false;
    start(self, time_us);
    if (self->output == CF_WRITE_ASC) {
        add_asc(self, entry, interface);
    } else if (self->output == CF_WRITE_PCAP) {
        add_pcap(self, time_us, &entry->frame);
    } else {
        char line[CF_CANDUMP_MAX_LINE + CF_LOG_MAX_CHANNEL_NAME];
        const char *end =
            cf_candump_format(line, time_us, interface, strlen(interface), &entry->frame);
        fwrite_unlocked(line, 1, (size_t)(end - line), self->stream);
    }
    return true;
}

unsigned cf_log_writer_renumbers(const cf_log_writer *self, unsigned channel, const char *interface)
{
    const unsigned number = self->asc_channels[channel];
    char name[16];
    snprintf(name, sizeof name, "can%u", number - 1);
    char *end;
    return !strcmp(interface, name) || (strtoul(interface, &end, 10) == number && !*end) ? 0
                                                                                         : number;
}

void cf_log_writer_finish(cf_log_writer *self)
{
    start(self, 0);
    if (self->output == CF_WRITE_ASC)
        fputs("End TriggerBlock\n", self->stream);
}
