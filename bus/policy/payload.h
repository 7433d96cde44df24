/* What an ECU writes or is given: bytes above the frame, with their topic and label. */
#ifndef CF_BUS_POLICY_PAYLOAD_H
#define CF_BUS_POLICY_PAYLOAD_H

#include <string.h>

#include "bus/policy/network.h"

enum { CF_MAX_PAYLOAD = UINT16_MAX };

typedef enum {
    CF_FORM_FRAME, /* one frame, which is all of its message */
    CF_FORM_PIECE, /* a frame of a transfer: for what hears frames, and no value of the message */
    CF_FORM_WHOLE, /* what a transfer brought: a value of the message, and no frame */
} cf_form;

/* Who made a frame. */
typedef enum {
    CF_MADE_WHOLE,     /* it is a payload by itself */
    CF_MADE_ELSEWHERE, /* a piece from a log, a program or a user's own stack */
    CF_MADE_LOWERED,   /* the same, under a release that lowers its entry */
    CF_MADE_BY_SENDER, /* by canflow's transport, of a payload that the guard has judged */
    CF_MADE_BY_ANSWERER,
} cf_maker;

typedef struct {
    const cf_topic *topic;
    ifc_label_t label; /* in a write, the writer's current label */
    /* Borrowed. At least CF_FD_MAX_LENGTH bytes may be read, but those past `length` mean nothing,
     * and must not be passed on. */
    const uint8_t *data;
    uint32_t id;     /* on the wire; a J1939 group has many */
    uint16_t length; /* in a remote frame, the length asked for */
    uint8_t flags;   /* a frame's */
    uint8_t form;
} cf_payload;

static inline cf_payload cf_payload_of_frame(const cf_topic *topic, const cf_frame *frame,
                                             ifc_label_t label)
{
    return (cf_payload){topic,         label,        frame->data,  frame->id,
                        frame->length, frame->flags, CF_FORM_FRAME};
}

/* The bytes that it has, which in a remote frame are none. */
static inline size_t cf_payload_size(const cf_payload *self)
{
    return self->flags & CF_FRAME_REMOTE ? 0 : self->length;
}

/* For a payload that fits a frame. The rest of the frame is zeros. */
static inline cf_frame cf_payload_to_frame(const cf_payload *self)
{
    cf_frame frame = {.id = self->id, .flags = self->flags, .length = (uint8_t)self->length};
    memcpy(frame.data, self->data, cf_payload_size(self));
    return frame;
}

/* The bytes of a payload for a transport, on the heap. There is room for a frame's at least. */
typedef struct {
    size_t length;
    uint8_t data[];
} cf_bulk;

/* With the first `size` bytes from `data`, and zeros after them. */
static inline cf_bulk *cf_bulk_make(size_t length, const uint8_t *data, size_t size)
{
    cf_bulk *self = cf_alloc(1, sizeof *self + length + CF_FD_MAX_LENGTH);
    self->length = length;
    memcpy(self->data, data, size < length ? size : length);
    return self;
}

#endif
