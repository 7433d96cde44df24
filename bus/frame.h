/* A CAN or CAN FD frame. */
#ifndef CF_BUS_FRAME_H
#define CF_BUS_FRAME_H

#include <stdbool.h>
#include <stdint.h>

enum {
    CF_CLASSIC_MAX_LENGTH = 8,
    CF_FD_MAX_LENGTH = 64,
    CF_STANDARD_MAX_ID = 0x7FF,
    CF_EXTENDED_MAX_ID = 0x1FFFFFFF,
};

enum {
    CF_FRAME_EXTENDED = 1 << 0,
    CF_FRAME_REMOTE = 1 << 1, /* classic only; `length` is then the length asked for */
    CF_FRAME_FD = 1 << 2,
    CF_FRAME_BRS = 1 << 3,
    CF_FRAME_ESI = 1 << 4,
    /* In a classic frame of 8 bytes, these bits say by how much its length code is above 8. */
    CF_FRAME_LEN8_SHIFT = 5,
    CF_FRAME_LEN8_DLC = 7 << CF_FRAME_LEN8_SHIFT,
};

typedef struct {
    uint32_t id;
    uint8_t flags;
    uint8_t length;
    uint8_t data[CF_FD_MAX_LENGTH]; /* unspecified past `length`, and in a remote frame */
} cf_frame;

/* The length code of the shortest FD frame that holds `length` bytes, for `length` up to 64. */
static inline unsigned cf_frame_dlc(unsigned length)
{
    if (length <= 8)
        return length;
    return length <= 24 ? 6 + (length + 3) / 4 : 11 + (length + 15) / 16;
}

/* The bytes in an FD frame with this length code, for `dlc` up to 15. */
static inline uint8_t cf_frame_dlc_length(unsigned dlc)
{
    return (uint8_t)(dlc <= 8 ? dlc : dlc <= 12 ? 4 * (dlc - 6) : 16 * (dlc - 11));
}

/* By how much the length code on the wire is above that of the frame's length. */
static inline unsigned cf_frame_len8_excess(const cf_frame *self)
{
    const unsigned excess = (unsigned)self->flags >> CF_FRAME_LEN8_SHIFT;
    return excess && self->length == CF_CLASSIC_MAX_LENGTH && !(self->flags & CF_FRAME_FD) ? excess
                                                                                           : 0;
}

/* The flags of a classic frame with this length code. */
static inline uint8_t cf_frame_len8_flags(unsigned dlc)
{
    return (uint8_t)(dlc > 8 && dlc <= 15 ? (dlc - 8) << CF_FRAME_LEN8_SHIFT : 0);
}

/* Whether a controller could send it. */
static inline bool cf_frame_is_valid(const cf_frame *self)
{
    const unsigned flags = self->flags, length = self->length;
    if (self->id > (flags & CF_FRAME_EXTENDED ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID))
        return false;
    if (flags & CF_FRAME_FD)
        return !(flags & (CF_FRAME_REMOTE | CF_FRAME_LEN8_DLC)) && length <= CF_FD_MAX_LENGTH &&
               cf_frame_dlc_length(cf_frame_dlc(length)) == length;
    return !(flags & (CF_FRAME_BRS | CF_FRAME_ESI)) &&
           (flags & CF_FRAME_LEN8_DLC ? length == CF_CLASSIC_MAX_LENGTH
                                      : length <= CF_CLASSIC_MAX_LENGTH);
}

/* The arbitration field as a number: the lowest wins the bus. */
static inline uint32_t cf_frame_priority(const cf_frame *self)
{
    const uint32_t remote = (self->flags & CF_FRAME_REMOTE) != 0;
    if (!(self->flags & CF_FRAME_EXTENDED))
        return self->id << 21 | remote << 20;
    return (self->id >> 18) << 21 | 3U << 19 | (self->id & 0x3FFFF) << 1 | remote;
}

#endif
