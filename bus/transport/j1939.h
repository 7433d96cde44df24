/* SAE J1939: what an identifier says, and the transport protocol, by BAM and by RTS/CTS. */
#ifndef CF_BUS_TRANSPORT_J1939_H
#define CF_BUS_TRANSPORT_J1939_H

#include "bus/message.h"
#include "bus/transport/transport.h"

enum {
    CF_J1939_MAX_LENGTH = 1785,
    CF_J1939_EVERYONE = 0xFF,
    /* The groups of the transport protocol, and of the extended one for longer payloads. */
    CF_J1939_TP_CM = 0xEC00,
    CF_J1939_TP_DT = 0xEB00,
    CF_J1939_ETP_CM = 0xC800,
    CF_J1939_ETP_DT = 0xC700,
};

static inline bool cf_j1939_has_destination(uint32_t id)
{
    return (id >> 16 & 0xFF) < 0xF0;
}

/* The parameter group's number. */
static inline uint32_t cf_j1939_group(uint32_t id)
{
    return id >> 8 & (cf_j1939_has_destination(id) ? 0x3FF00U : 0x3FFFFU);
}

static inline uint8_t cf_j1939_source(uint32_t id)
{
    return (uint8_t)id;
}

static inline uint8_t cf_j1939_destination(uint32_t id)
{
    return cf_j1939_has_destination(id) ? (uint8_t)(id >> 8) : CF_J1939_EVERYONE;
}

static inline bool cf_j1939_same_but_for_priority(uint32_t a, uint32_t b)
{
    return !((a ^ b) & 0x3FFFFFF);
}

/* Only a group below F000 keeps the destination. */
static inline uint32_t cf_j1939_id(unsigned priority, uint32_t group, uint8_t destination,
                                   uint8_t source)
{
    const uint32_t id = priority << 26 | (group & 0x3FFFF) << 8 | source;
    return cf_j1939_has_destination(id) ? (id & ~0xFF00U) | (uint32_t)destination << 8 : id;
}

static inline bool cf_message_needs_j1939_transport(const cf_message *self)
{
    return self->is_j1939 && self->length > CF_CLASSIC_MAX_LENGTH &&
           self->length <= CF_J1939_MAX_LENGTH;
}

/* From the source of `id`, by BAM if `destination` is everyone. An outflow sends a payload of up to
 * 8 bytes as one frame. An inflow takes only the transport's frames, and for each transfer puts the
 * group that was announced into its link's `id`. */
cf_link cf_j1939_link(uint32_t id, uint8_t destination);

/* The two ends of the transfer that a frame of the transport protocol belongs to, or else false.
 * An abort can come from either: it is taken to be from the sender. */
bool cf_j1939_find_ends(const cf_frame *frame, uint8_t *source, uint8_t *destination);
bool cf_j1939_is_abort(const cf_frame *frame);

#endif
