#include "bus/transport/j1939.h"

#include <string.h>

enum { RTS = 0x10, CTS = 0x11, DONE = 0x13, BAM = 0x20, ABORT = 0xFF };
enum { NO_RESOURCES = 2, TIMED_OUT = 3 };
enum { PIECE = 7, UNUSED = 0xFF, PRIORITY = 7, USUAL_PRIORITY = 6 };
enum { BAM_GAP_NS = 50000000, FRAME_PATIENCE_NS = 750000000, ANSWER_PATIENCE_NS = 1250000000 };

static bool is_of_group(const cf_frame *frame, uint32_t group)
{
    return (frame->flags & CF_FRAME_EXTENDED) && !(frame->flags & CF_FRAME_REMOTE) &&
           cf_j1939_group(frame->id) == group;
}

static bool is_control(const cf_frame *frame)
{
    return is_of_group(frame, CF_J1939_TP_CM) && frame->length >= CF_CLASSIC_MAX_LENGTH;
}

bool cf_j1939_is_abort(const cf_frame *frame)
{
    return is_control(frame) && frame->data[0] == ABORT;
}

bool cf_j1939_find_ends(const cf_frame *frame, uint8_t *source, uint8_t *destination)
{
    const bool is_answer = is_control(frame) && (frame->data[0] == CTS || frame->data[0] == DONE);
    *(is_answer ? destination : source) = cf_j1939_source(frame->id);
    *(is_answer ? source : destination) = cf_j1939_destination(frame->id);
    return is_control(frame) || is_of_group(frame, CF_J1939_TP_DT);
}

static uint32_t group_named(const cf_frame *control)
{
    return (control->data[5] | (uint32_t)control->data[6] << 8 | (uint32_t)control->data[7] << 16);
}

static bool goes_between(const cf_frame *frame, uint8_t source, uint8_t destination)
{
    return cf_j1939_source(frame->id) == source && cf_j1939_destination(frame->id) == destination;
}

/* Whether a frame of control names the link's group. Some senders leave the destination in it. */
static bool is_about(const cf_link *link, const cf_frame *control)
{
    return cf_j1939_group(group_named(control) << 8) == cf_j1939_group(link->id);
}

static bool is_from_receiver(const cf_link *link, const cf_frame *frame)
{
    return is_control(frame) && link->destination != CF_J1939_EVERYONE &&
           goes_between(frame, link->destination, cf_j1939_source(link->id)) &&
           is_about(link, frame);
}

static bool is_flow(const cf_link *link, const cf_frame *frame)
{
    return is_from_receiver(link, frame) &&
           (frame->data[0] == CTS || frame->data[0] == DONE || frame->data[0] == ABORT);
}

static unsigned frames_of(size_t length)
{
    return (unsigned)((length + PIECE - 1) / PIECE);
}

static cf_frame make_control(const cf_link *link, bool is_answer, const uint8_t head[5])
{
    const uint8_t source = cf_j1939_source(link->id);
    const uint32_t group = cf_j1939_group(link->id);
    return (cf_frame){.id = is_answer
                                ? cf_j1939_id(PRIORITY, CF_J1939_TP_CM, source, link->destination)
                                : cf_j1939_id(PRIORITY, CF_J1939_TP_CM, link->destination, source),
                      .flags = CF_FRAME_EXTENDED,
                      .length = CF_CLASSIC_MAX_LENGTH,
                      .data = {head[0], head[1], head[2], head[3], head[4], (uint8_t)group,
                               (uint8_t)(group >> 8), (uint8_t)(group >> 16)}};
}

static cf_frame make_sized(const cf_link *link, uint8_t kind, size_t length)
{
    return make_control(link, kind == DONE,
                        (const uint8_t[]){kind, (uint8_t)length, (uint8_t)(length >> 8),
                                          (uint8_t)frames_of(length), UNUSED});
}

static cf_frame make_abort(const cf_link *link, bool is_answer, uint8_t reason)
{
    return make_control(link, is_answer, (const uint8_t[]){ABORT, reason, UNUSED, UNUSED, UNUSED});
}

/* ---- Sending ---- */

static void make_next(cf_outflow *self, cf_frame *frame)
{
    const cf_link *link = &self->link;
    if (self->is_aborting) {
        *frame = make_abort(link, false, TIMED_OUT);
    } else if (self->length <= CF_CLASSIC_MAX_LENGTH) {
        *frame =
            (cf_frame){.id = link->id, .flags = CF_FRAME_EXTENDED, .length = (uint8_t)self->length};
        memcpy(frame->data, self->data, self->length);
        self->offset = self->length;
    } else if (!self->has_begun) {
        *frame = make_sized(link, link->destination == CF_J1939_EVERYONE ? BAM : RTS, self->length);
    } else {
        *frame = (cf_frame){.id = cf_j1939_id(PRIORITY, CF_J1939_TP_DT, link->destination,
                                              cf_j1939_source(link->id)),
                            .flags = CF_FRAME_EXTENDED,
                            .length = CF_CLASSIC_MAX_LENGTH,
                            .data = {(uint8_t)++self->number}};
        for (size_t i = 1; i <= PIECE; i++)
            frame->data[i] = self->offset < self->length ? self->data[self->offset++] : UNUSED;
        self->block_left -= self->block_left != 0;
    }
}

static void sent(cf_outflow *self, uint64_t now_ns)
{
    if (self->link.destination == CF_J1939_EVERYONE || self->length <= CF_CLASSIC_MAX_LENGTH) {
        self->state = self->offset == self->length ? CF_OUTFLOW_IDLE : CF_OUTFLOW_READY;
        self->due_ns = now_ns + BAM_GAP_NS;
    } else {
        self->state = self->block_left ? CF_OUTFLOW_READY : CF_OUTFLOW_WAITING;
        self->due_ns = now_ns + (self->block_left ? 0 : ANSWER_PATIENCE_NS);
    }
}

static void hear_flow(cf_outflow *self, const cf_frame *frame, uint64_t now_ns)
{
    if (!is_from_receiver(&self->link, frame))
        return;
    const unsigned kind = frame->data[0], count = frame->data[1], next = frame->data[2];
    if (kind == ABORT && self->state == CF_OUTFLOW_ON_WIRE)
        self->failure = CF_BREAK_ABORTED;
    else if (kind == ABORT && self->has_begun)
        cf_outflow_fail(self, CF_BREAK_ABORTED);
    if (self->state != CF_OUTFLOW_WAITING)
        return;
    if (kind == DONE && self->offset == self->length) {
        self->state = CF_OUTFLOW_IDLE;
    } else if (kind == CTS && !count) {
        self->due_ns = now_ns + ANSWER_PATIENCE_NS;
    } else if (kind == CTS && next && next <= self->number + 1 && next <= frames_of(self->length)) {
        const unsigned left = frames_of(self->length) - next + 1;
        self->state = CF_OUTFLOW_READY;
        self->due_ns = now_ns;
        self->number = next - 1;
        self->offset = (size_t)self->number * PIECE;
        self->block_left = count < left ? count : left;
    }
}

/* ---- Receiving ---- */

static void open_block(cf_inflow *self)
{
    const unsigned left = frames_of(self->length - self->size);
    self->block_left = left < self->most_block ? left : self->most_block;
}

static cf_inflow_step hear_announcement(cf_inflow *self, const cf_frame *frame, uint64_t now_ns)
{
    cf_link *link = &self->link;
    const bool is_broadcast = link->destination == CF_J1939_EVERYONE;
    const uint32_t length = frame->data[1] | (uint32_t)frame->data[2] << 8;
    if (length <= CF_CLASSIC_MAX_LENGTH || frames_of(length) != frame->data[3] ||
        is_broadcast != (frame->data[0] == BAM)) {
        /* Its frames may follow, and must not pass for those of the transfer before. */
        const cf_break ended = self->is_open ? CF_BREAK_INTERLEAVED : CF_BREAK_NONE;
        cf_inflow_break(self);
        return (cf_inflow_step){.role = CF_PIECE_STRAY, .ended = ended, .fault = CF_BREAK_LENGTH};
    }
    link->id = cf_j1939_id(USUAL_PRIORITY, group_named(frame), link->destination,
                           cf_j1939_source(link->id));
    cf_inflow_step progress = cf_inflow_begin(self, length, frame->data, 0, PIECE, now_ns);
    self->most_block = frame->data[4] ? frame->data[4] : UNUSED;
    if (link->block_size && link->block_size < self->most_block)
        self->most_block = link->block_size;
    self->block_left = 0;
    progress.wants_flow = !is_broadcast;
    if (!is_broadcast) {
        open_block(self);
        self->deadline_ns = now_ns + ANSWER_PATIENCE_NS;
    }
    return progress;
}

static cf_inflow_step overhear_control(cf_inflow *self, const cf_frame *frame, uint64_t now_ns)
{
    cf_inflow_step progress = {.role = CF_PIECE_FLOW};
    if (!self->is_open)
        return progress;
    if (frame->data[0] != CTS) {
        progress.ended = frame->data[0] == ABORT ? CF_BREAK_ABORTED : CF_BREAK_LOST;
        cf_inflow_break(self);
        return progress;
    }
    /* The receiver may ask for frames again. */
    if (frame->data[1] && frame->data[2] && frame->data[2] < self->number) {
        self->number = frame->data[2];
        self->size = (size_t)(self->number - 1) * PIECE;
    }
    self->deadline_ns = now_ns + ANSWER_PATIENCE_NS;
    return progress;
}

static cf_inflow_step hear_data(cf_inflow *self, const cf_frame *frame, uint64_t now_ns)
{
    cf_inflow_step progress =
        cf_inflow_add(self, frame->data[0], frame->data + 1, frame->length - 1U, now_ns);
    if (progress.wants_flow) {
        open_block(self);
        self->deadline_ns = now_ns + ANSWER_PATIENCE_NS;
    }
    progress.wants_flow |= progress.is_complete && self->link.destination != CF_J1939_EVERYONE;
    return progress;
}

static cf_inflow_step hear(cf_inflow *self, const cf_frame *frame, uint64_t now_ns)
{
    const cf_link *link = &self->link;
    const unsigned kind = frame->data[0];
    if (is_flow(link, frame))
        return overhear_control(self, frame, now_ns);
    if (!frame->length || !goes_between(frame, cf_j1939_source(link->id), link->destination))
        return (cf_inflow_step){0};
    if (is_of_group(frame, CF_J1939_TP_DT))
        return hear_data(self, frame, now_ns);
    if (is_control(frame) && (kind == RTS || kind == BAM))
        return hear_announcement(self, frame, now_ns);
    if (cf_j1939_is_abort(frame) && is_about(link, frame))
        return overhear_control(self, frame, now_ns);
    return (cf_inflow_step){0};
}

static void make_flow(const cf_inflow *self, cf_frame *frame)
{
    if (self->is_open)
        *frame = make_control(&self->link, true,
                              (const uint8_t[]){CTS, (uint8_t)self->block_left,
                                                (uint8_t)self->number, UNUSED, UNUSED});
    else if (self->size == self->length)
        *frame = make_sized(&self->link, DONE, self->length);
    else
        *frame = make_abort(&self->link, true, NO_RESOURCES);
}

static const cf_transport j1939 = {
    .number_mask = 0xFF,
    .patience_ns = FRAME_PATIENCE_NS,
    .make_next = make_next,
    .sent = sent,
    .hear_flow = hear_flow,
    .gives_notice = true,
    .is_flow = is_flow,
    .hear = hear,
    .make_flow = make_flow,
};

cf_link cf_j1939_link(uint32_t id, uint8_t destination)
{
    return (cf_link){.transport = &j1939,
                     .id = id,
                     .flags = CF_FRAME_EXTENDED,
                     .most = CF_J1939_MAX_LENGTH,
                     .destination = destination};
}
