/* Follows the transfers on the buses, so that each of their frames has its transfer's label, and
 * puts their payloads together. Whatever goes wrong with a transfer can only raise a label. */
#ifndef CF_BUS_POLICY_TRACKER_H
#define CF_BUS_POLICY_TRACKER_H

#include "bus/policy/classifier.h"
#include "bus/policy/naming.h"
#include "bus/policy/payload.h"
#include "bus/transport/transport.h"

/* What is known of a frame that the wire does not carry. A transfer has that of its first. */
typedef struct {
    ifc_label_t label; /* the least that its bytes must have */
    uint64_t written_ns;
    uint32_t sender;
    uint8_t phase, maker; /* a cf_maker */
    bool replayed;
} cf_origin;

/* The latest transfer between two ends. */
typedef struct cf_transfer {
    cf_inflow inflow;
    size_t bus;
    const cf_topic *outer; /* of ISO-TP; NULL for J1939 */
    bool is_alias;         /* on the outer message's functional identifier */
    cf_name name;
    cf_origin origin;
    uint64_t began_ns;
    bool is_doubtful; /* it may hold bytes above its label */
    bool is_whole;    /* and not yet taken */
    ifc_label_t remnant_label;

    /* For whoever answers it. */
    uint32_t answerer;
    uint64_t answer_ns;
} cf_transfer;

/* One frame, as the tracker sees it. */
typedef struct {
    /* CF_PIECE_NONE for an ordinary frame, on an identifier that only lends itself to flow control
     * or functional requests. */
    cf_piece_role role;
    cf_name name;          /* as which a write of it is judged */
    ifc_label_t label;     /* on the wire, where it cannot be masked */
    cf_transfer *transfer; /* NULL if it is stray */
    bool wants_flow;
} cf_piece;

/* Start it with the first three fields, of which `on_break` may be NULL. */
typedef struct {
    cf_classifier *classifier;
    /* `transfer` is NULL for a frame that is wrong by itself. */
    void (*on_break)(void *context, const cf_topic *topic, cf_break cause,
                     const cf_transfer *transfer);
    void *context;

    cf_transfer **transfers;
    size_t count, capacity, session_count;
    bool has_links;
} cf_tracker;

void cf_tracker_free(cf_tracker *self);

/* For each frame on an identifier that `is_carrier`. */
cf_piece cf_tracker_hear(cf_tracker *self, const cf_topic *carrier, const cf_frame *frame,
                         const cf_origin *origin, uint64_t now_ns);
/* Takes a payload that the latest frame completed, with its transfer; NULL if none is left. The
 * bytes last until the next frame. */
const cf_transfer *cf_tracker_take_whole(cf_tracker *self, cf_payload *whole);

/* For the frame that a user's own stack writes. `self` has heard only that ECU's frames, and `wire`
 * knows the transfers that it answers. */
cf_piece cf_tracker_hear_write(cf_tracker *self, const cf_tracker *wire, const cf_topic *carrier,
                               const cf_frame *frame, uint64_t now_ns);
/* That frame was refused, so what follows it is stray. */
void cf_piece_forget(const cf_piece *self);

/* Breaks the transfers that are overdue. */
void cf_tracker_expire(cf_tracker *self, uint64_t now_ns);

#endif
