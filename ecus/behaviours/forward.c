#include "ecus/behaviours/forward.h"

#include <stdlib.h>
#include <string.h>

#include "bus/policy/delivery.h"
#include "bus/signal.h"
#include "ecus/behaviours/send.h"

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

void cf_forward_add_passages(const cf_forward_spec *self, cf_passages *passages)
{
    const cf_topic *from = self->from, *to = self->to;
    if (!self->reply && !self->route_count && cf_topic_outer(from)->link &&
        cf_topic_outer(to)->link) {
        cf_passages_add_copies(passages, from, to);
        return;
    }
    cf_passages heard = {0}, written = {0};
    cf_passages_add_names(&heard, from);
    if (self->reply)
        cf_send_add_names(self->reply, &written);
    else if (cf_topic_outer(to)->link)
        cf_passages_add_copies(&written, cf_topic_outer(to), to);
    else
        cf_passages_add(&written, (cf_name){0}, cf_name_write(to, NULL, to->message.id));
    /* A forward of a carrier's frames can be given those of any transfer. */
    if (from->is_carrier && !from->message.is_segmented)
        cf_passages_add(&heard, (cf_name){from, from->piece_bound}, (cf_name){0});
    for (size_t i = 0; i < heard.count; i++)
        for (size_t k = 0; k < written.count; k++)
            cf_passages_add(passages, heard.items[i].from, written.items[k].to);
    free(heard.items);
    free(written.items);
}

bool cf_forward_highest_label(cf_name from, const cf_principal *gateway, ifc_label_t *label)
{
    /* A label that flows to two others has no bit that either lacks. */
    *label = ifc_join(ifc_join(gateway->label, from.label & gateway->clearance),
                      cf_delivery_signals_label(from.topic, gateway->clearance));
    return gateway->raw || from.topic->carries_label ||
           ifc_can_flow(from.label, gateway->clearance);
}
