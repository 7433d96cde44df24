#include "runner/engine/gateway.h"

#include <stdlib.h>
#include <string.h>

#include "bus/policy/naming.h"
#include "ecus/behaviours/forward.h"

/* Half a minute of a full bus at 1 Mbit/s. */
enum { MAX_HELD = 1 << 18, MAX_BULK_SIZE = MAX_HELD * CF_FD_MAX_LENGTH };

void cf_gateway_free(cf_gateway *self)
{
    while (self->first < self->end)
        free(cf_gateway_take(self).bulk);
    free(self->held);
    if (self->server)
        cf_uds_free(self->server);
}

/* `made` is the frame that the forward makes, which has its routed signals. */
static cf_bulk *make_bulk(const cf_forward_spec *spec, const cf_payload *given,
                          const cf_frame *made)
{
    if (!spec->route_count)
        return cf_bulk_fit(spec->to, given->data, given->length);
    cf_bulk *routed = cf_bulk_make(spec->to->message.length, made->data, sizeof made->data);
    cf_bulk *bulk = cf_bulk_fit(spec->to, routed->data, routed->length);
    free(routed);
    return bulk;
}

static void make_room(cf_gateway *self)
{
    const size_t count = self->end - self->first;
    if (self->first && self->first >= count) {
        memmove(self->held, self->held + self->first, count * sizeof *self->held);
        self->first = 0;
        self->end = count;
    }
    CF_RESERVE(self->held, self->capacity, self->end + 1);
}

cf_hold cf_gateway_hold(cf_gateway *self, const cf_envelope *heard, const cf_payload *given,
                        uint64_t now_ns)
{
    const cf_forward_spec *spec = self->spec;
    cf_held_frame held = {
        .envelope.topic = spec->to, .label = given->label, .due_ns = now_ns + spec->delay_ns};
    cf_payload head = *given;
    head.length = given->length < CF_FD_MAX_LENGTH ? given->length : CF_FD_MAX_LENGTH;
    const cf_frame frame = cf_forward_is_echo(spec) ? heard->frame : cf_payload_to_frame(&head);
    if (spec->reply ? held.due_ns >= spec->reply->until_ns
                    : !cf_forward_make_frame(spec, &frame, &held.envelope.frame))
        return CF_HOLD_NOTHING;
    if (self->end - self->first == MAX_HELD || self->bulk_size > MAX_BULK_SIZE)
        return CF_HOLD_FULL;
    if (self->server) {
        held.label = self->server_label;
        held.bulk = cf_uds_answer(self->server, given, spec->to, now_ns, &held.label);
        if (!held.bulk)
            return CF_HOLD_NOTHING;
    } else if (spec->to->message.is_segmented && !spec->reply) {
        held.bulk = make_bulk(spec, given, &held.envelope.frame);
    }
    self->bulk_size += held.bulk ? held.bulk->length : 0;
    held.origin_ns = cf_forward_is_end_to_end(spec) ? heard->written_ns : held.due_ns;
    make_room(self);
    self->held[self->end++] = held;
    return self->end - self->first == 1 ? CF_HOLD_FIRST : CF_HOLD_MORE;
}

bool cf_gateway_passes(cf_gateway *self, uint64_t now_ns)
{
    if (now_ns < self->open_ns)
        return false;
    self->open_ns = now_ns + self->spec->min_interval_ns;
    return true;
}
