#include "ecus/behaviours/forward.h"

#include <string.h>

#include "bus/signal.h"

/* Then the bits are copied, as a double cannot hold every 64-bit value. */
static bool have_one_encoding(const cf_signal *a, const cf_signal *b)
{
    return a->bits == b->bits && a->is_signed == b->is_signed && a->is_float == b->is_float &&
           a->scale == b->scale && a->offset == b->offset;
}

static bool copy_signals(const cf_forward_spec *self, const uint8_t *payload, unsigned length,
                         uint8_t *data)
{
    bool has_any = false;
    for (size_t i = 0; i < self->route_count; i++) {
        const cf_signal *from = self->routes[i].from, *to = self->routes[i].to;
        if (cf_signal_extent(from) > length || !cf_signal_is_present(from, payload))
            continue;
        if (have_one_encoding(from, to))
            cf_signal_set_raw(to, data, cf_signal_get_raw(from, payload));
        else
            cf_signal_encode(to, data, cf_signal_decode(from, payload));
        has_any = true;
    }
    return has_any;
}

bool cf_forward_make_frame(const cf_forward_spec *self, const cf_frame *heard, cf_frame *frame)
{
    if (heard->flags & CF_FRAME_REMOTE)
        return false;
    if (cf_forward_is_echo(self)) {
        *frame = *heard;
        return true;
    }
    /* What follows the declared length, such as a trailer, belongs to the source's bus. */
    const unsigned limit =
        self->from->undeclared ? CF_FD_MAX_LENGTH : (unsigned)self->from->message.length;
    const unsigned length = heard->length < limit ? heard->length : limit;
    uint8_t payload[CF_FD_MAX_LENGTH] = {0};
    memcpy(payload, heard->data, length);

    const cf_message *to = &self->to->message;
    *frame = (cf_frame){
        .id = to->id,
        .flags = to->flags,
        .length = (uint8_t)(to->length < CF_FD_MAX_LENGTH ? to->length : CF_FD_MAX_LENGTH)};
    if (self->to->undeclared)
        frame->length = (uint8_t)(length < CF_CLASSIC_MAX_LENGTH ? length : CF_CLASSIC_MAX_LENGTH);
    if (self->route_count)
        return copy_signals(self, payload, length, frame->data);
    memcpy(frame->data, payload, frame->length);
    return true;
}

bool cf_forward_highest_label(const cf_forward_spec *self, const cf_principal *gateway,
                              ifc_label_t *label)
{
    /* A label that flows to two others has no bit that either lacks. */
    *label = ifc_join(gateway->label, self->from->label & gateway->clearance);
    return gateway->raw || self->from->carries_label ||
           ifc_can_flow(self->from->label, gateway->clearance);
}
