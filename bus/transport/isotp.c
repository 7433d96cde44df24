#include "bus/transport/isotp.h"

#include <string.h>

enum { SINGLE, FIRST, CONSECUTIVE, FLOW };
enum { GO, WAIT, OVERFLOW };
enum { MOST_SHORT_LENGTH = 4095, FD_PADDING = 0xCC, FLOW_SIZE = 3 };
enum { MS = 1000000, MOST_MS = 0x7F, TENTHS = 0xF0, TENTH_NS = MS / 10 };

/* N_Bs and N_Cr. */
#define PATIENCE_NS UINT64_C(1000000000)

uint64_t cf_isotp_gap_ns(uint8_t st_min)
{
    if (st_min > TENTHS && st_min <= TENTHS + 9)
        return (uint64_t)(st_min - TENTHS) * TENTH_NS;
    return (uint64_t)(st_min <= MOST_MS ? st_min : MOST_MS) * MS;
}

int cf_isotp_st_min(uint64_t gap_ns)
{
    if (gap_ns % MS == 0 && gap_ns / MS <= MOST_MS)
        return (int)(gap_ns / MS);
    return gap_ns < MS && gap_ns % TENTH_NS == 0 ? TENTHS + (int)(gap_ns / TENTH_NS) : CF_NO_BYTE;
}

static size_t address_size(const cf_link *link)
{
    return link->address != CF_NO_BYTE;
}

static size_t single_size(const cf_link *link, size_t frame_size)
{
    return frame_size - address_size(link) - (frame_size > CF_CLASSIC_MAX_LENGTH ? 2 : 1);
}

size_t cf_isotp_single_size(const cf_link *link)
{
    return single_size(link, link->frame_size);
}

size_t cf_isotp_head_size(const cf_link *link)
{
    return link->frame_size - address_size(link) - 2;
}

/* ---- Frames ---- */

static void put(cf_frame *frame, size_t byte)
{
    frame->data[frame->length++] = (uint8_t)byte;
}

static void begin_frame(cf_frame *frame, uint32_t id, uint8_t flags, int address)
{
    *frame = (cf_frame){.id = id, .flags = flags};
    if (address != CF_NO_BYTE)
        put(frame, (size_t)address);
}

static void pad(const cf_link *link, cf_frame *frame)
{
    const bool pads = link->padding != CF_NO_BYTE;
    const unsigned length = pads && frame->length < CF_CLASSIC_MAX_LENGTH
                                ? CF_CLASSIC_MAX_LENGTH
                                : cf_frame_dlc_length(cf_frame_dlc(frame->length));
    while (frame->length < length)
        put(frame, pads ? (size_t)link->padding : FD_PADDING);
}

/* What follows a frame's address. */
typedef struct {
    const uint8_t *bytes;
    size_t size; /* 0 if the frame is for another */
} body;

static body body_of(const cf_frame *frame, uint32_t id, uint8_t flags, int address)
{
    const size_t skipped = address != CF_NO_BYTE;
    if (frame->id != id || ((frame->flags ^ flags) & CF_FRAME_EXTENDED) ||
        frame->length <= skipped || (skipped && frame->data[0] != address))
        return (body){0};
    return (body){frame->data + skipped, frame->length - skipped};
}

/* The bytes of the link's flow control, or NULL if the frame is none. */
static const uint8_t *flow_of(const cf_link *link, const cf_frame *frame)
{
    const body flow = body_of(frame, link->flow_id, link->flow_flags, link->flow_address);
    return !link->is_functional && flow.size >= FLOW_SIZE && flow.bytes[0] >> 4 == FLOW ? flow.bytes
                                                                                        : NULL;
}

static bool is_flow(const cf_link *link, const cf_frame *frame)
{
    return flow_of(link, frame) != NULL;
}

/* ---- Sending ---- */

static void put_header(cf_outflow *self, cf_frame *frame)
{
    const size_t length = self->length;
    if (self->has_begun) {
        put(frame, CONSECUTIVE << 4 | (++self->number & 0xF));
    } else if (length <= single_size(&self->link, CF_CLASSIC_MAX_LENGTH)) {
        put(frame, length);
    } else if (length <= cf_isotp_single_size(&self->link)) {
        put(frame, 0);
        put(frame, length);
    } else if (length <= MOST_SHORT_LENGTH) {
        put(frame, FIRST << 4 | length >> 8);
        put(frame, length);
    } else {
        put(frame, FIRST << 4);
        put(frame, 0);
        for (int shift = 24; shift >= 0; shift -= 8)
            put(frame, length >> shift);
    }
}

static void make_next(cf_outflow *self, cf_frame *frame)
{
    const cf_link *link = &self->link;
    begin_frame(frame, link->id, link->flags, link->address);
    put_header(self, frame);
    while (frame->length < link->frame_size && self->offset < self->length)
        put(frame, self->data[self->offset++]);
    pad(link, frame);
}

static void sent(cf_outflow *self, uint64_t now_ns)
{
    const bool waits = self->number == 0 || (self->block_left && --self->block_left == 0);
    self->state = self->offset == self->length ? CF_OUTFLOW_IDLE
                  : waits                      ? CF_OUTFLOW_WAITING
                                               : CF_OUTFLOW_READY;
    self->due_ns = now_ns + (waits ? PATIENCE_NS : self->gap_ns);
}

static void hear_flow(cf_outflow *self, const cf_frame *frame, uint64_t now_ns)
{
    const uint8_t *flow = flow_of(&self->link, frame);
    if (!flow || self->state != CF_OUTFLOW_WAITING)
        return;
    const unsigned status = flow[0] & 0xFU;
    if (status == WAIT) {
        self->due_ns = now_ns + PATIENCE_NS;
    } else if (status == GO) {
        self->state = CF_OUTFLOW_READY;
        self->due_ns = now_ns;
        self->block_left = flow[1];
        self->gap_ns = cf_isotp_gap_ns(flow[2]);
    } else {
        cf_outflow_fail(self, status == OVERFLOW ? CF_BREAK_TOO_LONG : CF_BREAK_ABORTED);
    }
}

/* ---- Receiving ---- */

/* Such a frame is ignored, and a transfer goes on. */
static cf_inflow_step ignore(cf_break fault)
{
    return (cf_inflow_step){.role = CF_PIECE_STRAY, .fault = fault};
}

/* Its sender may go on all the same, with any number of frames. */
static cf_inflow_step ignore_first(cf_inflow *self, uint64_t now_ns)
{
    self->remnant.count = UINT32_MAX;
    self->remnant.deadline_ns = now_ns + PATIENCE_NS;
    return ignore(CF_BREAK_LENGTH);
}

static cf_inflow_step hear_single(cf_inflow *self, const cf_frame *frame, body single,
                                  uint64_t now_ns)
{
    const size_t header = frame->length > CF_CLASSIC_MAX_LENGTH ? 2 : 1;
    const uint8_t length = single.bytes[header - 1];
    if (!length || length > single.size - header || (header == 2 && single.bytes[0]))
        return ignore(CF_BREAK_LENGTH);
    return cf_inflow_begin(self, length, single.bytes + header, length, 1, now_ns);
}

static cf_inflow_step hear_first(cf_inflow *self, const cf_frame *frame, body first,
                                 uint64_t now_ns)
{
    if (frame->length < CF_CLASSIC_MAX_LENGTH || self->link.is_functional)
        return ignore_first(self, now_ns);
    uint32_t length = (first.bytes[0] & 0xFU) << 8 | first.bytes[1];
    const size_t header = length ? 2 : 6;
    for (size_t i = 2; i < header; i++)
        length = length << 8 | first.bytes[i];
    if (length <= (header == 2 ? single_size(&self->link, frame->length) : MOST_SHORT_LENGTH))
        return ignore_first(self, now_ns);
    self->block_left = self->link.block_size;
    return cf_inflow_begin(self, length, first.bytes + header, first.size - header,
                           (unsigned)first.size - 1, now_ns);
}

static cf_inflow_step overhear_flow(cf_inflow *self, const uint8_t *flow, uint64_t now_ns)
{
    cf_inflow_step progress = {.role = CF_PIECE_FLOW};
    if (self->is_open && (flow[0] & 0xF) > WAIT) {
        progress.ended = (flow[0] & 0xF) == OVERFLOW ? CF_BREAK_TOO_LONG : CF_BREAK_ABORTED;
        cf_inflow_break(self);
    }
    self->deadline_ns = self->is_open ? now_ns + PATIENCE_NS : self->deadline_ns;
    return progress;
}

static cf_inflow_step hear(cf_inflow *self, const cf_frame *frame, uint64_t now_ns)
{
    const cf_link *link = &self->link;
    const uint8_t *flow = flow_of(link, frame);
    if (flow)
        return overhear_flow(self, flow, now_ns);
    const body piece = body_of(frame, link->id, link->flags, link->address);
    /* Flow control on this identifier answers the other direction. */
    if (!piece.size || piece.bytes[0] >> 4 == FLOW)
        return (cf_inflow_step){0};
    if (piece.bytes[0] >> 4 == SINGLE)
        return hear_single(self, frame, piece, now_ns);
    if (piece.bytes[0] >> 4 == FIRST)
        return hear_first(self, frame, piece, now_ns);
    if (piece.bytes[0] >> 4 != CONSECUTIVE)
        return ignore(CF_BREAK_STRAY);
    const cf_inflow_step progress =
        cf_inflow_add(self, piece.bytes[0] & 0xFU, piece.bytes + 1, piece.size - 1, now_ns);
    if (progress.wants_flow)
        self->block_left = link->block_size;
    return progress;
}

static void make_flow(const cf_inflow *self, cf_frame *frame)
{
    const cf_link *link = &self->link;
    begin_frame(frame, link->flow_id, link->flow_flags, link->flow_address);
    put(frame, FLOW << 4 | (self->is_open ? GO : OVERFLOW));
    put(frame, link->block_size);
    put(frame, link->st_min);
    pad(link, frame);
}

static const cf_transport isotp = {
    .number_mask = 0xF,
    .patience_ns = PATIENCE_NS,
    .make_next = make_next,
    .sent = sent,
    .hear_flow = hear_flow,
    .is_flow = is_flow,
    .hear = hear,
    .make_flow = make_flow,
};

cf_link cf_isotp_link(uint32_t id, uint32_t flow_id, uint8_t flags)
{
    return (cf_link){.transport = &isotp,
                     .id = id,
                     .flags = flags,
                     .most = UINT16_MAX,
                     .flow_id = flow_id,
                     .flow_flags = flags,
                     .frame_size = flags & CF_FRAME_FD ? CF_FD_MAX_LENGTH : CF_CLASSIC_MAX_LENGTH,
                     .padding = CF_NO_BYTE,
                     .address = CF_NO_BYTE,
                     .flow_address = CF_NO_BYTE};
}
