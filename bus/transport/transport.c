/* What the protocols share: the order of a sender's steps, and putting a payload together. */
#include "bus/transport/transport.h"

#include <string.h>

#include "base/memory.h"

const char *const cf_break_names[CF_BREAK_COUNT] = {"none",        "lost_frame",   "repeated_frame",
                                                    "interleaved", "wrong_length", "too_long",
                                                    "timeout",     "aborted",      "stray_frame"};

/* ---- Sending ---- */

void cf_outflow_start(cf_outflow *self, const cf_link *link, const uint8_t *data, size_t length,
                      uint64_t now_ns)
{
    *self = (cf_outflow){
        .link = *link, .state = CF_OUTFLOW_READY, .due_ns = now_ns, .data = data, .length = length};
}

void cf_outflow_fail(cf_outflow *self, cf_break cause)
{
    self->state = CF_OUTFLOW_IDLE;
    self->failure = cause;
}

bool cf_outflow_next(cf_outflow *self, uint64_t now_ns, cf_frame *frame)
{
    if (now_ns < cf_outflow_due_ns(self))
        return false;
    if (self->state == CF_OUTFLOW_WAITING) {
        cf_outflow_fail(self, CF_BREAK_TIMEOUT);
        self->is_aborting = self->link.transport->gives_notice;
        if (!self->is_aborting)
            return false;
    }
    self->link.transport->make_next(self, frame);
    self->has_begun = true;
    self->state = CF_OUTFLOW_ON_WIRE;
    return true;
}

void cf_outflow_sent(cf_outflow *self, uint64_t now_ns)
{
    if (self->state != CF_OUTFLOW_ON_WIRE)
        return;
    if (self->failure)
        self->state = CF_OUTFLOW_IDLE;
    else
        self->link.transport->sent(self, now_ns);
}

void cf_outflow_hear(cf_outflow *self, const cf_frame *frame, uint64_t now_ns)
{
    if (self->state != CF_OUTFLOW_IDLE && !(frame->flags & CF_FRAME_REMOTE))
        self->link.transport->hear_flow(self, frame, now_ns);
}

/* ---- Receiving ---- */

static uint32_t frames_left(const cf_inflow *self)
{
    return (uint32_t)((self->length - self->size + self->piece_size - 1) / self->piece_size);
}

void cf_inflow_break(cf_inflow *self)
{
    if (!self->is_open)
        return;
    self->is_open = false;
    /* Of two broken transfers, a frame with any number may come. */
    const uint64_t heard_ns = self->deadline_ns - self->link.transport->patience_ns;
    self->remnant.count = cf_inflow_has_remnant(self, heard_ns) ? UINT32_MAX : frames_left(self);
    self->remnant.number = self->number;
    self->remnant.deadline_ns = self->deadline_ns;
}

bool cf_inflow_expire(cf_inflow *self, uint64_t now_ns)
{
    const bool is_overdue = self->is_open && now_ns > self->deadline_ns;
    if (is_overdue)
        cf_inflow_break(self);
    return is_overdue;
}

cf_inflow_step cf_inflow_hear(cf_inflow *self, const cf_frame *frame, uint64_t now_ns)
{
    if (frame->flags & CF_FRAME_REMOTE)
        return (cf_inflow_step){0};
    const bool is_overdue = cf_inflow_expire(self, now_ns);
    cf_inflow_step progress = self->link.transport->hear(self, frame, now_ns);
    if (is_overdue)
        progress.ended = CF_BREAK_TIMEOUT;
    return progress;
}

bool cf_inflow_is_flow(const cf_inflow *self, const cf_frame *frame)
{
    return !(frame->flags & CF_FRAME_REMOTE) && self->link.transport->is_flow(&self->link, frame);
}

void cf_inflow_make_flow(const cf_inflow *self, cf_frame *frame)
{
    self->link.transport->make_flow(self, frame);
}

static cf_inflow_step append(cf_inflow *self, cf_inflow_step progress, const uint8_t *data,
                             size_t size, uint64_t now_ns)
{
    size = size < self->length - self->size ? size : self->length - self->size;
    memcpy(self->data + self->size, data, size);
    self->size += size;
    self->deadline_ns = now_ns + self->link.transport->patience_ns;
    progress.is_complete = self->size == self->length;
    self->is_open = !progress.is_complete;
    return progress;
}

cf_inflow_step cf_inflow_begin(cf_inflow *self, uint32_t length, const uint8_t *data, size_t size,
                               unsigned piece_size, uint64_t now_ns)
{
    cf_inflow_step progress = {.role = CF_PIECE_FIRST,
                               .ended = self->is_open ? CF_BREAK_INTERLEAVED : CF_BREAK_NONE};
    cf_inflow_break(self);
    if (!self->data)
        self->data = cf_alloc((size_t)self->link.most + CF_FD_MAX_LENGTH, 1);
    self->length = length;
    self->size = 0;
    self->number = 1;
    self->piece_size = piece_size;
    progress = append(self, progress, data, size, now_ns);
    progress.wants_flow = !progress.is_complete;
    if (length > self->link.most) {
        cf_inflow_break(self);
        progress.fault = CF_BREAK_TOO_LONG;
        progress.is_complete = false;
    }
    return progress;
}

/* How many frames of the remnant come before one with this number. */
static unsigned place_in_remnant(const cf_inflow *self, unsigned number)
{
    return (number - self->remnant.number) & self->link.transport->number_mask;
}

static bool is_of_remnant(const cf_inflow *self, unsigned number, uint64_t now_ns)
{
    return cf_inflow_has_remnant(self, now_ns) &&
           place_in_remnant(self, number) < self->remnant.count;
}

/* The rest of a broken transfer is no new fault. */
static cf_inflow_step take_stray(cf_inflow *self, cf_break ended, unsigned number, uint64_t now_ns)
{
    cf_inflow_break(self);
    if (!is_of_remnant(self, number, now_ns))
        return (cf_inflow_step){.role = CF_PIECE_STRAY,
                                .ended = ended,
                                .fault = ended ? CF_BREAK_NONE : CF_BREAK_STRAY};
    /* In a long transfer, a repeated frame looks like one far ahead. */
    if (ended != CF_BREAK_REPEATED) {
        self->remnant.count -= place_in_remnant(self, number) + 1;
        self->remnant.number = number + 1;
    }
    self->remnant.deadline_ns = now_ns + self->link.transport->patience_ns;
    return (cf_inflow_step){.role = CF_PIECE_STRAY, .ended = ended};
}

cf_inflow_step cf_inflow_add(cf_inflow *self, unsigned number, const uint8_t *data, size_t size,
                             uint64_t now_ns)
{
    const unsigned mask = self->link.transport->number_mask;
    if (!self->is_open)
        return take_stray(self, CF_BREAK_NONE, number, now_ns);
    if (number != (self->number & mask))
        return take_stray(self,
                          number == ((self->number - 1) & mask) ? CF_BREAK_REPEATED : CF_BREAK_LOST,
                          number, now_ns);
    const size_t left = self->length - self->size;
    if (left > self->piece_size ? size != self->piece_size : size < left)
        return take_stray(self, CF_BREAK_LENGTH, number, now_ns);

    self->number++;
    cf_inflow_step progress = append(
        self,
        (cf_inflow_step){.role = CF_PIECE_NEXT, .is_doubtful = is_of_remnant(self, number, now_ns)},
        data, size, now_ns);
    progress.wants_flow = self->block_left && --self->block_left == 0 && !progress.is_complete;
    return progress;
}
