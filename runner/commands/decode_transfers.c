#include "runner/commands/decode_transfers.h"

#include <stdlib.h>
#include <string.h>

#include "bus/transport/isotp.h"
#include "bus/transport/j1939.h"
#include "bus/transport/uds.h"

/* The identifiers of ISO 15765-4. */
enum { OBD_ALL = 0x7DF, OBD_FIRST = 0x7E0, OBD_LAST = 0x7EF, OBD_PEER_BIT = 8 };
enum { FIXED_PHYSICAL = 0xDA00, FIXED_FUNCTIONAL = 0xDB00, MAX_INFLOWS = 4096 };

static bool parse_links(const char *text, cf_link links[2])
{
    unsigned long fields[4];
    size_t count = 0;
    const bool is_extended = strcspn(text, ":") > 3;
    for (char *end; count < CF_COUNT(fields); text = end + 1) {
        fields[count++] = strtoul(text, &end, 16);
        if (end == text || (*end && *end != ':') || (*end && count == CF_COUNT(fields)))
            return false;
        if (!*end)
            break;
    }
    for (size_t i = 0; i < 2 && count % 2 == 0; i++) {
        if (fields[i] > (is_extended ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID) ||
            (count == 4 && fields[2 + i] > UINT8_MAX))
            return false;
        links[i] = cf_isotp_link((uint32_t)fields[i], (uint32_t)fields[1 - i],
                                 is_extended ? CF_FRAME_EXTENDED : 0);
        links[i].address = (int16_t)(count == 4 ? (int)fields[2 + i] : CF_NO_BYTE);
        links[i].flow_address = (int16_t)(count == 4 ? (int)fields[3 - i] : CF_NO_BYTE);
    }
    return count % 2 == 0;
}

cf_status cf_decode_transfers_open(cf_decode_transfers *self, const cf_arguments *arguments,
                                   cf_diag *diag)
{
    const cf_argv *given = &arguments->options;
    self->links = CF_ARENA_NEW(&self->arena, cf_link, given->count);
    for (size_t i = 0; i < given->count; i += 2) {
        if (strcmp(given->items[i], "--isotp") != 0)
            continue;
        if (!parse_links(given->items[i + 1], self->links + self->link_count))
            return cf_diag_error(diag, CF_NOWHERE,
                                 "'%s' is no pair of identifiers; write --isotp 714:77E, or with "
                                 "the first byte of each, 6F1:612:12:F1",
                                 given->items[i + 1]);
        self->link_count += 2;
    }
    return CF_OK;
}

void cf_decode_transfers_free(cf_decode_transfers *self)
{
    for (size_t i = 0; i < self->inflows.capacity; i++)
        if (self->inflows.slots[i].value)
            free(((cf_inflow *)self->inflows.slots[i].value)->data);
    free(self->inflows.slots);
    cf_arena_free(&self->arena);
}

static void hear_on(cf_decode_transfers *self, const cf_log_entry *entry, cf_link link,
                    cf_decoded_piece *piece)
{
    const uint64_t key = (uint64_t)entry->channel << 48 | (uint64_t)link.destination << 40 |
                         (uint64_t)(uint8_t)link.address << 32 | (uint64_t)piece->is_j1939 << 31 |
                         (uint64_t)(link.flags & CF_FRAME_EXTENDED) << 30 | link.id;
    cf_inflow *inflow = cf_index_get(&self->inflows, key);
    if (!inflow && self->inflows.count == MAX_INFLOWS)
        return;
    if (!inflow) {
        inflow = CF_ARENA_NEW(&self->arena, cf_inflow, 1);
        inflow->link = link;
        cf_index_put(&self->inflows, key, inflow);
    }
    /* A log's times can be negative. */
    const uint64_t now_ns = (uint64_t)entry->time_ns + (UINT64_C(1) << 62);
    const cf_inflow_step step = cf_inflow_hear(inflow, &entry->frame, now_ns);
    piece->is_piece |= step.role != CF_PIECE_NONE;
    piece->cause = step.ended ? step.ended : step.fault ? step.fault : piece->cause;
    piece->whole = step.is_complete ? inflow : piece->whole;
}

/* Returns whether the frame has one of the usual identifiers, and gives the other of its pair. */
static bool find_usual_peer(const cf_frame *frame, uint32_t *peer)
{
    const uint32_t id = frame->id;
    if (!(frame->flags & CF_FRAME_EXTENDED)) {
        *peer = id == OBD_ALL ? id : id ^ OBD_PEER_BIT;
        return id >= OBD_ALL && id <= OBD_LAST;
    }
    *peer = (id & ~0xFFFFU) | (id & 0xFF) << 8 | (id >> 8 & 0xFF);
    return cf_j1939_group(id) == FIXED_PHYSICAL || cf_j1939_group(id) == FIXED_FUNCTIONAL;
}

cf_decoded_piece cf_decode_transfers_hear(cf_decode_transfers *self, const cf_log_entry *entry)
{
    const cf_frame *frame = &entry->frame;
    cf_decoded_piece piece = {0};
    bool is_given = false;
    for (size_t i = 0; i < self->link_count; i++) {
        if (frame->id == self->links[i].id || frame->id == self->links[i].flow_id) {
            hear_on(self, entry, self->links[i], &piece);
            is_given = true;
        }
    }
    uint32_t peer;
    uint8_t source, destination;
    const uint8_t flags = frame->flags & CF_FRAME_EXTENDED;
    if (!is_given && find_usual_peer(frame, &peer)) {
        hear_on(self, entry, cf_isotp_link(frame->id, peer, flags), &piece);
        if (peer != frame->id)
            hear_on(self, entry, cf_isotp_link(peer, frame->id, flags), &piece);
    } else if (!is_given && flags && cf_j1939_find_ends(frame, &source, &destination)) {
        piece.is_j1939 = true;
        hear_on(self, entry, cf_j1939_link(source, destination), &piece);
        if (cf_j1939_is_abort(frame) && source != destination)
            hear_on(self, entry, cf_j1939_link(destination, source), &piece);
    }
    self->broken += piece.cause != CF_BREAK_NONE;
    return piece;
}

/* ---- Printing ---- */

static void add_uds(cf_decoded *self, const uint8_t *data, size_t length)
{
    const bool is_negative = data[0] == CF_UDS_NEGATIVE && length >= 3;
    const bool is_positive = !is_negative && (data[0] & CF_UDS_POSITIVE);
    const char *service =
        cf_uds_service_name((uint8_t)(is_negative ? data[1] : data[0] & ~CF_UDS_POSITIVE));
    const char *kind = is_negative ? "negative response" : is_positive ? "response" : "request";
    if (!service && !is_negative)
        return;
    cf_text_printf(&self->text,
                   self->json ? ", \"service\": \"%s\", \"kind\": \"%s\"" : "\n    UDS %s %s",
                   service ? service : "unknown service", kind);
    const char *refusal = is_negative ? cf_uds_refusal_name(data[2]) : NULL;
    if (refusal)
        cf_text_printf(&self->text, self->json ? ", \"refusal\": \"%s\"" : ": %s", refusal);
}

void cf_decoded_add_group(cf_decoded *self, uint32_t id, uint8_t destination)
{
    cf_text_printf(&self->text,
                   self->json ? "\"pgn\": %u, \"source\": %u, \"destination\": %u, "
                              : "PGN %u from %02X to %02X, ",
                   cf_j1939_group(id), cf_j1939_source(id), destination);
}

void cf_decoded_add_piece(cf_decoded *self, const cf_decoded_piece *piece, const cf_message *group)
{
    cf_text *text = &self->text;
    if (piece->cause)
        cf_text_printf(text, self->json ? ", \"broken\": \"%s\"" : "\n    broken transfer: %s",
                       cf_break_names[piece->cause]);
    const cf_inflow *whole = piece->whole;
    if (!whole)
        return;
    if (self->json)
        cf_text_printf(text, ", \"transfer\": {\"protocol\": \"%s\", ",
                       piece->is_j1939 ? "j1939" : "isotp");
    else
        cf_text_printf(text, "\n    %s ", piece->is_j1939 ? "J1939" : "ISO-TP");
    if (piece->is_j1939)
        cf_decoded_add_group(self, whole->link.id, whole->link.destination);
    cf_text_printf(text, self->json ? "\"length\": %u, \"data\": \"" : "%u bytes: ", whole->length);
    for (size_t i = 0; i < whole->length; i++)
        cf_text_printf(text, "%02X", whole->data[i]);
    cf_text_printf(text, "%s", !self->json ? "" : piece->is_j1939 ? "\", " : "\"");
    if (!piece->is_j1939)
        add_uds(self, whole->data, whole->length);
    else if (group || self->json)
        cf_decoded_add_payload(self, group, whole->data, whole->length);
    cf_text_printf(text, "%s", self->json ? "}" : "");
}
