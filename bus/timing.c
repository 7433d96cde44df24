#include "bus/timing.h"

enum {
    CRC15_POLYNOMIAL = 0x4599,
    CLASSIC_MAX_BYTES = 5 + CF_CLASSIC_MAX_LENGTH, /* the longer header, and the data */
    TAIL_BITS = 1 + 2 + 7,                         /* CRC delimiter, ACK, EOF */
    FD_CONTROL_BITS = 1 + 4,                       /* ESI, DLC */
};

/* Stuffing is a machine of 8 states: the last bit on the wire, and how often it has run (1 to 4).
 * stuffing[byte] has a byte for each state: the next state times 8, which is where the next row
 * is to be read, and in the top two bits the stuff bits added. A step is then a single shift. */
static uint64_t stuffing[256];
/* crc15[n][byte] is the CRC of `byte` followed by n zero bytes. A frame's is the XOR of these. */
static uint16_t crc15[CLASSIC_MAX_BYTES][256];

enum { LEVEL_SHIFT = 5, STATE_MASK = 63, ADDED_SHIFT = 6 };

static unsigned stuff_slowly(unsigned state, unsigned byte)
{
    unsigned level = state / 4, run = state % 4 + 1, added = 0;
    for (int i = 7; i >= 0; i--) {
        const unsigned bit = byte >> i & 1;
        run = bit == level ? run + 1 : 1;
        level = bit;
        if (run == 5) {
            added++;
            level = !level;
            run = 1;
        }
    }
    return added << ADDED_SHIFT | (level * 4 + run - 1) * 8;
}

__attribute__((constructor)) static void fill_tables(void)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        for (unsigned state = 0; state < 8; state++)
            stuffing[byte] |= (uint64_t)stuff_slowly(state, byte) << state * 8;
        unsigned crc = byte << 7;
        for (unsigned n = 0; n < CLASSIC_MAX_BYTES; n++) {
            for (int i = 0; i < 8; i++)
                crc = (crc << 1 ^ (crc & 0x4000 ? CRC15_POLYNOMIAL : 0)) & 0x7FFF;
            crc15[n][byte] = (uint16_t)crc;
        }
    }
}

typedef struct {
    uint64_t state;
    unsigned added;
} stuffer;

static inline void stuff_byte(stuffer *self, uint64_t byte)
{
    self->state = stuffing[byte & 0xFF] >> (self->state & STATE_MASK);
    self->added += (unsigned)(self->state >> ADDED_SHIFT & 3);
}

/* Stuffs the low `bits` of `field`, which begin with SOF. Alternating bits, which add nothing and
 * end recessive, fill up the first byte. */
static inline stuffer stuff_header(uint64_t field, unsigned bits)
{
    stuffer self = {0};
    field |= (uint64_t)0x55 << bits;
#pragma GCC unroll 5
    for (unsigned byte = (bits + 7) / 8; byte--;)
        stuff_byte(&self, field >> 8 * byte);
    return self;
}

/* From SOF to RTR: 13 bits, or 33 if extended. */
static uint64_t arbitration_field(const cf_frame *frame)
{
    return cf_frame_priority(frame) >> (frame->flags & CF_FRAME_EXTENDED ? 0 : 20);
}

static unsigned data_length(const cf_frame *frame)
{
    return frame->flags & CF_FRAME_REMOTE ? 0 : frame->length;
}

__attribute__((always_inline)) static inline cf_frame_bits
count_classic(const cf_frame *frame, unsigned header_bits, unsigned length)
{
    const uint64_t header =
        arbitration_field(frame) << 6 | frame->length | cf_frame_len8_excess(frame);

    stuffer wire = stuff_header(header, header_bits);
    unsigned crc = 0;
#pragma GCC unroll 5
    for (unsigned byte = 0; byte < (header_bits + 7) / 8; byte++)
        crc ^= crc15[length + byte][header >> 8 * byte & 0xFF];
#pragma GCC unroll 8
    for (unsigned i = 0; i < length; i++) {
        stuff_byte(&wire, frame->data[i]);
        crc ^= crc15[length - 1 - i][frame->data[i]];
    }
    /* A 16th bit that differs from the 15th completes the byte, and can add nothing. */
    stuff_byte(&wire, crc >> 7);
    stuff_byte(&wire, crc << 1 | (~crc & 1));
    return (cf_frame_bits){header_bits + 8 * length + 15 + wire.added + TAIL_BITS, 0};
}

static unsigned classic_header_bits(const cf_frame *frame)
{
    return frame->flags & CF_FRAME_EXTENDED ? 39 : 19;
}

/* From SOF to BRS. */
static unsigned fd_header_bits(const cf_frame *frame)
{
    return frame->flags & CF_FRAME_EXTENDED ? 36 : 17;
}

static cf_frame_bits total_fd(const cf_frame *frame, unsigned header_stuff, unsigned all_stuff)
{
    /* The stuff count, the CRC, and their fixed stuff bits. */
    const unsigned crc_field = frame->length > 16 ? 4 + 21 + 7 : 4 + 17 + 6;
    const unsigned nominal = fd_header_bits(frame) + header_stuff + TAIL_BITS - 1;
    const unsigned data =
        FD_CONTROL_BITS + 8U * frame->length + all_stuff - header_stuff + crc_field + 1;
    return frame->flags & CF_FRAME_BRS ? (cf_frame_bits){nominal, data}
                                       : (cf_frame_bits){nominal + data, 0};
}

static cf_frame_bits count_fd(const cf_frame *frame)
{
    const unsigned header_bits = fd_header_bits(frame);
    const uint64_t fdf = 4, brs = (frame->flags & CF_FRAME_BRS) != 0;
    const uint64_t esi = (frame->flags & CF_FRAME_ESI) != 0;
    const unsigned control_bits = frame->flags & CF_FRAME_EXTENDED ? 3 : 4; /* 4 with IDE */
    const uint64_t header = arbitration_field(frame) << control_bits | fdf | brs;

    uint64_t last = header << FD_CONTROL_BITS | esi << 4 | cf_frame_dlc(frame->length);
    stuffer wire = stuff_header(last, header_bits + FD_CONTROL_BITS);
    for (unsigned i = 0; i < frame->length; i++)
        stuff_byte(&wire, last = frame->data[i]);
    /* A stuff bit after the last data bit gives way to the CRC field's first fixed one. */
    wire.added -= (unsigned)((wire.state >> LEVEL_SHIFT ^ last) & 1);
    return total_fd(frame, stuff_header(header, header_bits).added, wire.added);
}

cf_frame_bits cf_frame_count_bits(const cf_frame *frame)
{
    if (frame->flags & CF_FRAME_FD)
        return count_fd(frame);
    /* Each call is compiled for its own constants, and the usual frame then has no loop. */
    const unsigned length = data_length(frame);
    if (frame->flags & CF_FRAME_EXTENDED)
        return count_classic(frame, 39, length);
    return length == CF_CLASSIC_MAX_LENGTH ? count_classic(frame, 19, CF_CLASSIC_MAX_LENGTH)
                                           : count_classic(frame, 19, length);
}

static unsigned most_stuff_bits(unsigned bits)
{
    return (bits - 1) / 4;
}

cf_frame_bits cf_frame_count_worst_bits(const cf_frame *frame)
{
    if (frame->flags & CF_FRAME_FD) {
        const unsigned header = fd_header_bits(frame);
        return total_fd(frame, most_stuff_bits(header),
                        most_stuff_bits(header + FD_CONTROL_BITS + 8U * frame->length));
    }
    const unsigned stuffed = classic_header_bits(frame) + 8 * data_length(frame) + 15;
    return (cf_frame_bits){stuffed + most_stuff_bits(stuffed) + TAIL_BITS, 0};
}

static uint64_t bit_time(uint32_t bitrate)
{
    return (((uint64_t)1000000000 << CF_BIT_TIME_SHIFT) + bitrate / 2) / bitrate;
}

cf_bit_time cf_bit_time_make(uint32_t bitrate, uint32_t data_bitrate)
{
    return (cf_bit_time){bit_time(bitrate), bit_time(data_bitrate ? data_bitrate : bitrate)};
}
