/* A `forward` at work: the frames that wait out its delay, and its rate limit. */
#ifndef CF_RUNNER_ENGINE_GATEWAY_H
#define CF_RUNNER_ENGINE_GATEWAY_H

#include "bus/drivers/sim.h"
#include "bus/policy/payload.h"
#include "ecus/behaviours/send.h"
#include "ecus/behaviours/uds.h"

typedef struct {
    cf_envelope envelope;
    cf_bulk *bulk;      /* in place of its frame, for a segmented topic */
    ifc_label_t label;  /* of the frame that it was made from */
    uint64_t origin_ns; /* when the first frame of the chain was written */
    uint64_t due_ns;
} cf_held_frame;

/* Start it as {.spec = ...}; free it with cf_gateway_free. */
typedef struct {
    const cf_forward_spec *spec;
    cf_sender replier;     /* of a reply, which makes its frames when they are due */
    cf_uds_server *server; /* of a reply that a server makes; or NULL */
    cf_held_frame *held;   /* from `first` up to `end`, oldest first */
    size_t first, end, capacity;
    size_t bulk_size;         /* of all that is held */
    ifc_label_t server_label; /* of all the requests that it is given, which its state keeps */
    uint64_t open_ns;         /* when the rate limit lets the next frame pass */
} cf_gateway;

void cf_gateway_free(cf_gateway *self);

typedef enum { CF_HOLD_NOTHING, CF_HOLD_FIRST, CF_HOLD_MORE, CF_HOLD_FULL } cf_hold;

/* Keeps what a delivered frame is to be passed on as. */
cf_hold cf_gateway_hold(cf_gateway *self, const cf_envelope *heard, const cf_payload *given,
                        uint64_t now_ns);

static inline uint64_t cf_gateway_due_ns(const cf_gateway *self)
{
    return self->first < self->end ? self->held[self->first].due_ns : CF_NEVER;
}

static inline cf_held_frame cf_gateway_take(cf_gateway *self)
{
    const cf_held_frame held = self->held[self->first++];
    self->bulk_size -= held.bulk ? held.bulk->length : 0;
    return held;
}

/* Whether the rate limit lets a frame pass now. Ask only for one that the guard has allowed, or
 * secret frames would show in the gaps between public ones. */
bool cf_gateway_passes(cf_gateway *self, uint64_t now_ns);

#endif
