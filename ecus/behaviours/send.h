/* The frames of a `send`. */
#ifndef CF_ECUS_BEHAVIOURS_SEND_H
#define CF_ECUS_BEHAVIOURS_SEND_H

#include "bus/policy/passages.h"
#include "ecus/spec.h"

typedef struct {
    const cf_send_spec *spec;
    uint64_t count;  /* of frames made */
    uint64_t random; /* the generator's state */
} cf_sender;

/* The first of the send's times that is at or after `time_ns`, or CF_NEVER. */
uint64_t cf_send_due(const cf_send_spec *spec, const cf_network *network, uint64_t time_ns);

void cf_sender_make_frame(cf_sender *self, uint64_t time_ns, cf_frame *frame);

/* A rest-bus node's message that a run leaves out. It is never due, but the real ECU sends it. */
static inline bool cf_send_is_silent(const cf_send_spec *spec)
{
    return spec->offset_ns == CF_NEVER;
}
/* The same for a segmented topic. Free it. */
cf_bulk *cf_sender_make_bulk(cf_sender *self, uint64_t time_ns);

/* Adds each name that the send's payloads can have, as the passage's `to`. */
void cf_send_add_names(const cf_send_spec *spec, cf_passages *names);

#endif
