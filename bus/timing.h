/* How long a frame holds the bus. */
#ifndef CF_BUS_TIMING_H
#define CF_BUS_TIMING_H

#include "bus/frame.h"

enum { CF_INTERMISSION_BITS = 3 };

/* With BRS, the bits from ESI to the CRC delimiter are `data` bits. */
typedef struct {
    unsigned nominal, data;
} cf_frame_bits;

/* Bits from SOF to the end of EOF, with exactly the stuff bits that this frame needs. */
cf_frame_bits cf_frame_count_bits(const cf_frame *frame);

/* The same, with the most stuff bits that a frame of its kind and length can need. */
cf_frame_bits cf_frame_count_worst_bits(const cf_frame *frame);

static inline cf_frame_bits cf_frame_count_bus_bits(const cf_frame *frame, bool worst_stuffing)
{
    return worst_stuffing ? cf_frame_count_worst_bits(frame) : cf_frame_count_bits(frame);
}

/* Bit times in fixed point, as at some rates they are not whole nanoseconds. */
typedef struct {
    uint64_t nominal, data;
} cf_bit_time;

enum { CF_BIT_TIME_SHIFT = 24 };

/* Rates are at least 1000. A `data_bitrate` of 0 means the nominal one. */
cf_bit_time cf_bit_time_make(uint32_t bitrate, uint32_t data_bitrate);

static inline uint64_t cf_bit_time_ns(cf_bit_time self, cf_frame_bits bits)
{
    const uint64_t half = (uint64_t)1 << (CF_BIT_TIME_SHIFT - 1);
    return (bits.nominal * self.nominal + bits.data * self.data + half) >> CF_BIT_TIME_SHIFT;
}

#endif
