#include "bus/drivers/kernel_frame.h"

#include <string.h>

struct canfd_frame cf_frame_to_kernel(const cf_frame *frame)
{
    struct canfd_frame raw = {.can_id = frame->id, .len = frame->length};
    if (frame->flags & CF_FRAME_EXTENDED)
        raw.can_id |= CAN_EFF_FLAG;
    if (frame->flags & CF_FRAME_REMOTE)
        raw.can_id |= CAN_RTR_FLAG;
    else
        memcpy(raw.data, frame->data, frame->length);
    if (frame->flags & CF_FRAME_FD) {
        raw.len = cf_frame_dlc_length(cf_frame_dlc(frame->length));
        raw.flags = (uint8_t)((frame->flags & CF_FRAME_BRS ? CANFD_BRS : 0) |
                              (frame->flags & CF_FRAME_ESI ? CANFD_ESI : 0));
    }
    /* A classic frame has its len8_dlc in this place. */
    if (cf_frame_len8_excess(frame))
        raw.__res1 = (uint8_t)(CF_CLASSIC_MAX_LENGTH + cf_frame_len8_excess(frame));
    return raw;
}

cf_frame cf_frame_from_kernel(const struct canfd_frame *raw, bool fd)
{
    unsigned flags = raw->can_id & CAN_EFF_FLAG ? CF_FRAME_EXTENDED : 0U;
    if (fd)
        flags |= CF_FRAME_FD | (raw->flags & CANFD_BRS ? CF_FRAME_BRS : 0U) |
                 (raw->flags & CANFD_ESI ? CF_FRAME_ESI : 0U);
    else if (raw->can_id & CAN_RTR_FLAG)
        flags |= CF_FRAME_REMOTE;
    if (!fd && raw->len == CF_CLASSIC_MAX_LENGTH)
        flags |= cf_frame_len8_flags(raw->__res1);
    cf_frame frame = {
        .id = raw->can_id & (flags & CF_FRAME_EXTENDED ? CAN_EFF_MASK : CAN_SFF_MASK),
        .flags = (uint8_t)flags,
        /* vcan lets through lengths that no wire could. */
        .length = cf_frame_dlc_length(cf_frame_dlc(raw->len)),
    };
    if (!(flags & CF_FRAME_REMOTE))
        memcpy(frame.data, raw->data, raw->len);
    return frame;
}
