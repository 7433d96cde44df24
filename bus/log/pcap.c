/* pcap and pcapng, as Wireshark and tcpdump save them. libpcap would refuse a file with several
 * link types, and hide the interfaces' names. */
#include <stdlib.h>

#include "base/memory.h"
#include "bus/log/reader.h"

enum { LINUX_COOKED = 113, SOCKETCAN = 227, EXPORTED_PDU = 252, LINUX_COOKED_2 = 276 };
enum { PROTOCOL_CAN = 0x0C, PROTOCOL_FD = 0x0D, PROTOCOL_XL = 0x0E };
enum { MAX_BLOCK = 16 << 20, MAX_INTERFACES = 4096 };

typedef struct {
    unsigned link_type;
    uint8_t resolution; /* a tick is 10^-N s, or 2^-N s with the top bit set */
    int64_t offset_s;
    char name[CF_LOG_MAX_CHANNEL_NAME + 1];
} interface;

typedef struct {
    bool big_endian; /* as was the host that made it */
    interface *interfaces;
    size_t count, capacity;
    bool has_other_link;
    unsigned other_link_type;
} state;

typedef struct {
    const uint8_t *bytes;
    size_t size;
} span;

static uint64_t number_at(const cf_log *self, const uint8_t *bytes, size_t size)
{
    return cf_log_number_at(bytes, size, ((const state *)self->state)->big_endian);
}

static span after(span whole, size_t size)
{
    return size < whole.size ? (span){whole.bytes + size, whole.size - size}
                             : (span){whole.bytes, 0};
}

/* ---- Packets ---- */

/* A struct can_frame or canfd_frame. Old kernels leave the FD flag out, so the size tells too. */
static cf_log_item read_frame(span packet, bool big_endian, unsigned protocol, cf_frame *frame)
{
    enum { LENGTH = 4, FLAGS = 5, LEN8_DLC = 7, DATA = 8, FD_SIZE = DATA + CF_FD_MAX_LENGTH };
    enum { BRS = 1, ESI = 2, FDF = 4, XLF = 0x80, ERROR = 1 << 29, REMOTE = 1 << 30 };
    const uint8_t *bytes = packet.bytes;
    if (packet.size < DATA)
        return CF_LOG_UNREADABLE;
    if (protocol == PROTOCOL_XL || bytes[LENGTH] & XLF)
        return CF_LOG_XL_FRAME;
    const uint32_t id = (uint32_t)cf_log_number_at(bytes, 4, big_endian);
    if (id & ERROR)
        return CF_LOG_ERROR_FRAME;
    const unsigned length = bytes[LENGTH], marks = bytes[FLAGS];
    unsigned flags = (id & REMOTE ? CF_FRAME_REMOTE : 0U) |
                     (length == CF_CLASSIC_MAX_LENGTH ? cf_frame_len8_flags(bytes[LEN8_DLC]) : 0U);
    if (protocol == PROTOCOL_FD || packet.size == FD_SIZE || length > CF_CLASSIC_MAX_LENGTH ||
        (marks & ~(unsigned)(BRS | ESI)) == FDF)
        flags = CF_FRAME_FD | (marks & BRS ? CF_FRAME_BRS : 0U) | (marks & ESI ? CF_FRAME_ESI : 0U);
    const size_t data_size = flags & CF_FRAME_REMOTE ? 0 : length;
    if (!cf_log_set_id(frame, id & CF_EXTENDED_MAX_ID, id & CF_LOG_EXTENDED_BIT) ||
        !cf_log_set_length(frame, length, flags) || packet.size < DATA + data_size)
        return CF_LOG_UNREADABLE;
    memcpy(frame->data, bytes + DATA, data_size);
    return CF_LOG_FRAME;
}

static bool has_text(span value, const char *text)
{
    return strnlen((const char *)value.bytes, value.size) == strlen(text) &&
           !memcmp(value.bytes, text, strlen(text));
}

/* What Wireshark makes of another log: tags, of which one names the dissector, then the frame. */
static cf_log_item read_exported(span packet, bool big_endian, cf_frame *frame)
{
    enum { DISSECTOR = 12 };
    span name = {packet.bytes, 0};
    for (uint64_t tag = 1; tag && packet.size >= 4;) {
        tag = cf_log_number_at(packet.bytes, 2, true);
        const size_t size = cf_log_number_at(packet.bytes + 2, 2, true);
        packet = after(packet, 4);
        if (tag == DISSECTOR && size <= packet.size)
            name = (span){packet.bytes, size};
        packet = after(packet, size);
    }
    if (has_text(name, "canfd"))
        return read_frame(packet, big_endian, PROTOCOL_FD, frame);
    if (has_text(name, "can-hostendian") || has_text(name, "can-bigendian"))
        return read_frame(packet, big_endian || has_text(name, "can-bigendian"), PROTOCOL_CAN,
                          frame);
    return CF_LOG_EVENT;
}

static cf_log_item read_cooked(span packet, size_t protocol_at, size_t header_size, bool big_endian,
                               cf_frame *frame)
{
    if (packet.size < header_size)
        return CF_LOG_UNREADABLE;
    const unsigned protocol = (unsigned)cf_log_number_at(packet.bytes + protocol_at, 2, true);
    return protocol >= PROTOCOL_CAN && protocol <= PROTOCOL_XL
               ? read_frame(after(packet, header_size), big_endian, protocol, frame)
               : CF_LOG_EVENT;
}

static cf_log_item read_link(state *pcap, unsigned link_type, span packet, cf_frame *frame)
{
    switch (link_type) {
    case SOCKETCAN:
        return read_frame(packet, true, PROTOCOL_CAN, frame);
    case LINUX_COOKED:
        return read_cooked(packet, 14, 16, pcap->big_endian, frame);
    case LINUX_COOKED_2:
        return read_cooked(packet, 0, 20, pcap->big_endian, frame);
    case EXPORTED_PDU:
        return read_exported(packet, pcap->big_endian, frame);
    default:
        pcap->has_other_link = true;
        pcap->other_link_type = link_type;
        return CF_LOG_EVENT;
    }
}

static bool find_time(const interface *from, uint64_t ticks, int64_t *time_ns)
{
    enum { BILLION = 1000000000 };
    const int64_t latest_s = CF_LOG_MAX_TIME_NS / BILLION - 1;
    const unsigned digits = from->resolution & 0x7FU, base = from->resolution & 0x80 ? 2 : 10;
    uint64_t per_second = 1;
    for (unsigned i = 0; i < digits; i++)
        if (__builtin_mul_overflow(per_second, base, &per_second))
            return false;
    const uint64_t rest = ticks % per_second;
    int64_t seconds;
    if (__builtin_add_overflow(ticks / per_second, from->offset_s, &seconds) ||
        seconds >= latest_s || seconds <= -latest_s)
        return false;
    *time_ns = seconds * BILLION +
               (int64_t)(BILLION % per_second
                             ? (uint64_t)((double)rest / (double)per_second * BILLION + 0.5)
                             : rest * (BILLION / per_second));
    return true;
}

static cf_log_item read_packet(cf_log *self, size_t number, uint64_t ticks, span packet,
                               cf_log_entry *entry)
{
    state *pcap = self->state;
    self->line++;
    if (number >= pcap->count)
        return CF_LOG_UNREADABLE;
    const interface *from = &pcap->interfaces[number];
    const cf_log_item item = read_link(pcap, from->link_type, packet, &entry->frame);
    if (item != CF_LOG_FRAME)
        return item;
    if (!find_time(from, ticks, &entry->time_ns))
        return CF_LOG_UNREADABLE;
    if (from->link_type != LINUX_COOKED_2)
        return cf_log_on_channel(self, from->name, strlen(from->name), entry);
    /* A capture of all interfaces, which has only the kernel's numbers for them. */
    char name[16];
    const int size =
        snprintf(name, sizeof name, "if%u", (unsigned)cf_log_number_at(packet.bytes + 4, 4, true));
    return cf_log_on_channel(self, name, (size_t)size, entry);
}

static interface *add_interface(state *pcap, unsigned link_type)
{
    CF_RESERVE(pcap->interfaces, pcap->capacity, pcap->count + 1);
    interface *added = &pcap->interfaces[pcap->count];
    *added = (interface){.link_type = link_type, .resolution = 6};
    snprintf(added->name, sizeof added->name, "can%zu", pcap->count++);
    return added;
}

/* The next bytes, which last until the source is filled again. NULL after an error. */
static const uint8_t *peek(cf_log *self, uint64_t size)
{
    if (size > MAX_BLOCK)
        cf_source_fail(
            &self->source, 0,
            "a packet or block is over the limit of %d MiB; check that the file is whole",
            MAX_BLOCK >> 20);
    else if (!cf_source_need(&self->source, size))
        cf_log_fail_data(self, "cut short");
    else
        return (const uint8_t *)cf_source_next(&self->source);
    return NULL;
}

static bool is_at_end(cf_log *self)
{
    const state *pcap = self->state;
    if (cf_source_need(&self->source, 1))
        return false;
    if (!self->channel_count && pcap->has_other_link)
        cf_source_fail(
            &self->source, 0,
            "its packets have link type %u, which is not CAN; capture on a SocketCAN interface",
            pcap->other_link_type);
    return true;
}

/* ---- pcap ---- */

#define MICROSECONDS 0xA1B2C3D4U
#define NANOSECONDS 0xA1B23C4DU

static bool has_magic(const void *bytes, bool big_endian)
{
    const uint64_t magic = cf_log_number_at(bytes, 4, big_endian);
    return magic == MICROSECONDS || magic == NANOSECONDS;
}

static bool starts_pcap(cf_source *source)
{
    return has_magic(cf_source_next(source), false) || has_magic(cf_source_next(source), true);
}

static cf_log_item read_record(cf_log *self, cf_log_entry *entry)
{
    enum { FILE_HEADER = 24, LINK_TYPE = 20, HEADER = 16, SIZE = 8 };
    state *pcap = self->state;
    const uint8_t *bytes = is_at_end(self) ? NULL : peek(self, pcap->count ? HEADER : FILE_HEADER);
    if (!bytes)
        return CF_LOG_END;
    if (!pcap->count) {
        pcap->big_endian = has_magic(bytes, true);
        add_interface(pcap, (uint16_t)number_at(self, bytes + LINK_TYPE, 4))->resolution =
            number_at(self, bytes, 4) == NANOSECONDS ? 9 : 6;
        self->source.start += FILE_HEADER;
        return CF_LOG_HEADER;
    }
    const uint64_t size = number_at(self, bytes + SIZE, 4);
    if (!(bytes = peek(self, HEADER + size)))
        return CF_LOG_END;
    self->source.start += HEADER + size;
    const uint64_t per_second = pcap->interfaces->resolution == 9 ? 1000000000 : 1000000;
    return read_packet(self, 0,
                       number_at(self, bytes, 4) * per_second + number_at(self, bytes + 4, 4),
                       (span){bytes + HEADER, size}, entry);
}

/* ---- pcapng ---- */

enum { SECTION = 0x0A0D0D0A, INTERFACE = 1, OLD_PACKET = 2, SIMPLE_PACKET = 3, PACKET = 6 };
enum { BYTE_ORDER_MARK = 0x1A2B3C4D, BLOCK_FRAME = 12 };

static bool has_mark(const void *section, bool big_endian)
{
    return cf_log_number_at((const uint8_t *)section + 8, 4, big_endian) == BYTE_ORDER_MARK;
}

/* Text may start with these line ends too. */
static bool starts_pcapng(cf_source *source)
{
    return cf_log_number_at(cf_source_next(source), 4, false) == SECTION &&
           cf_source_need(source, BLOCK_FRAME) &&
           (has_mark(cf_source_next(source), false) || has_mark(cf_source_next(source), true));
}

static cf_log_item read_interface(cf_log *self, span body)
{
    enum { OPTIONS = 8, NAME = 2, RESOLUTION = 9, OFFSET = 14 };
    state *pcap = self->state;
    if (pcap->count == MAX_INTERFACES || body.size < OPTIONS) {
        cf_log_fail_data(self,
                         body.size < OPTIONS ? "damaged" : "over the limit of 4096 interfaces");
        return CF_LOG_END;
    }
    interface *added = add_interface(pcap, (unsigned)number_at(self, body.bytes, 2));
    for (body = after(body, OPTIONS); body.size >= 4;) {
        const uint64_t code = number_at(self, body.bytes, 2),
                       size = number_at(self, body.bytes + 2, 2);
        const uint8_t *value = body.bytes + 4;
        char name[sizeof added->name] = {0};
        if (size > body.size - 4)
            break;
        if (code == NAME && size < sizeof name &&
            cf_log_is_interface_name(memcpy(name, value, size)))
            memcpy(added->name, name, sizeof name);
        if (code == RESOLUTION && size == 1)
            added->resolution = *value;
        if (code == OFFSET && size == 8)
            added->offset_s = (int64_t)number_at(self, value, 8);
        body = after(body, 4 + (size + 3) / 4 * 4);
    }
    return CF_LOG_HEADER;
}

static cf_log_item read_packet_block(cf_log *self, uint64_t type, span body, cf_log_entry *entry)
{
    enum { TIME = 4, SIZE = 12, DATA = 20 };
    const bool is_simple = type == SIMPLE_PACKET; /* it has no time */
    const size_t data_at = is_simple ? 4 : DATA;
    if (body.size < data_at)
        return read_packet(self, SIZE_MAX, 0, body, entry);
    span packet = after(body, data_at);
    const uint64_t size = number_at(self, body.bytes + (is_simple ? 0 : SIZE), 4);
    packet.size = size < packet.size ? size : packet.size;
    if (is_simple)
        return read_packet(self, 0, 0, packet, entry);
    return read_packet(self, number_at(self, body.bytes, type == PACKET ? 4 : 2),
                       number_at(self, body.bytes + TIME, 4) << 32 |
                           number_at(self, body.bytes + TIME + 4, 4),
                       packet, entry);
}

static cf_log_item read_block(cf_log *self, cf_log_entry *entry)
{
    state *pcap = self->state;
    const uint8_t *bytes = is_at_end(self) ? NULL : peek(self, BLOCK_FRAME);
    if (!bytes)
        return CF_LOG_END;
    const uint64_t type = number_at(self, bytes, 4);
    if (type == SECTION) {
        pcap->big_endian = has_mark(bytes, true);
        pcap->count = 0;
    }
    const uint64_t size = number_at(self, bytes + 4, 4);
    if (!(bytes = peek(self, size)))
        return CF_LOG_END;
    if (size < BLOCK_FRAME || number_at(self, bytes + size - 4, 4) != size) {
        cf_log_fail_data(self, "damaged");
        return CF_LOG_END;
    }
    self->source.start += size;
    const span body = {bytes + 8, size - BLOCK_FRAME};
    if (type == PACKET || type == OLD_PACKET || type == SIMPLE_PACKET)
        return read_packet_block(self, type, body, entry);
    return type == INTERFACE ? read_interface(self, body) : CF_LOG_HEADER;
}

static void free_state(void *pcap)
{
    free(((state *)pcap)->interfaces);
}

#define REMEDY "capture whole packets on a SocketCAN interface"

const cf_log_format cf_log_pcap = {
    .name = "pcap",
    .remedy = REMEDY,
    .state_size = sizeof(state),
    .free_state = free_state,
    .starts = starts_pcap,
    .read = read_record,
    .unit = "packet",
};
const cf_log_format cf_log_pcapng = {
    .name = "pcapng",
    .remedy = REMEDY,
    .state_size = sizeof(state),
    .free_state = free_state,
    .starts = starts_pcapng,
    .read = read_block,
    .unit = "packet",
};
