#include "bus/policy/tracker.h"

#include <stdlib.h>

#include "bus/transport/j1939.h"

/* J1939 transfers at a time. The frames of any more are stray. */
enum { MAX_SESSIONS = 256 };

static cf_transfer *add_transfer(cf_tracker *self, cf_transfer transfer)
{
    CF_RESERVE(self->transfers, self->capacity, self->count + 1);
    cf_transfer *added = cf_alloc(1, sizeof *added);
    *added = transfer;
    return self->transfers[self->count++] = added;
}

static void add_links(cf_tracker *self)
{
    const cf_network *network = self->classifier->network;
    for (size_t i = 0; i < network->topic_count; i++) {
        const cf_topic *outer = network->topics[i];
        if (outer->link)
            add_transfer(self, (cf_transfer){
                                   .inflow.link = *outer->link, .bus = outer->bus, .outer = outer});
        if (outer->functional_link)
            add_transfer(self, (cf_transfer){.inflow.link = *outer->functional_link,
                                             .bus = outer->bus,
                                             .outer = outer,
                                             .is_alias = true});
    }
    self->has_links = true;
}

void cf_tracker_free(cf_tracker *self)
{
    for (size_t i = 0; i < self->count; i++) {
        free(self->transfers[i]->inflow.data);
        free(self->transfers[i]);
    }
    free(self->transfers);
}

/* Gives a J1939 transfer between the frame's two ends a place, if it has none and there is one. */
static void make_session(cf_tracker *self, size_t bus, const cf_frame *frame, uint64_t now_ns)
{
    uint8_t source, destination;
    if (!cf_j1939_find_ends(frame, &source, &destination))
        return;
    cf_transfer *idle = NULL;
    for (size_t i = 0; i < self->count; i++) {
        cf_transfer *other = self->transfers[i];
        const cf_inflow *inflow = &other->inflow;
        if (other->outer)
            continue;
        if (other->bus == bus && cf_j1939_source(inflow->link.id) == source &&
            inflow->link.destination == destination)
            return;
        if (!inflow->is_open && now_ns > inflow->deadline_ns &&
            !cf_inflow_has_remnant(inflow, now_ns))
            idle = other;
    }
    cf_transfer fresh = {.inflow.link = cf_j1939_link(source, destination), .bus = bus};
    if (idle) {
        fresh.inflow.data = idle->inflow.data;
        *idle = fresh;
    } else if (self->session_count < MAX_SESSIONS) {
        self->session_count++;
        add_transfer(self, fresh);
    }
}

static void report(const cf_tracker *self, const cf_topic *topic, cf_break cause,
                   const cf_transfer *transfer)
{
    if (self->on_break)
        self->on_break(self->context, topic, cause, transfer);
}

static ifc_label_t label_on_wire(const cf_transfer *self)
{
    return ifc_join(self->name.label, self->name.topic->signal_bound);
}

/* What is left of it may still come, and pass for frames of the next. */
static void keep_remnant(cf_transfer *self)
{
    self->remnant_label = ifc_join(self->remnant_label, label_on_wire(self));
}

static void break_off(const cf_tracker *self, cf_transfer *transfer, cf_break cause)
{
    keep_remnant(transfer);
    report(self, transfer->name.topic, cause, transfer);
}

static void begin(const cf_tracker *self, cf_transfer *transfer, const cf_origin *origin,
                  uint64_t now_ns)
{
    const cf_inflow *inflow = &transfer->inflow;
    if (transfer->outer) {
        transfer->name =
            cf_name_transfer(transfer->outer, inflow->data, inflow->size, inflow->length);
    } else {
        const cf_topic *group =
            cf_classify(self->classifier, transfer->bus, inflow->link.id, CF_FRAME_EXTENDED);
        transfer->name = (cf_name){group, cf_topic_label_by(group, inflow->link.id)};
    }
    transfer->origin = *origin;
    transfer->origin.maker = transfer->is_alias ? CF_MADE_ELSEWHERE : origin->maker;
    transfer->began_ns = now_ns;
    transfer->is_doubtful = false;
    if (transfer->origin.maker >= CF_MADE_LOWERED)
        transfer->name.label = origin->label;
}

/* A frame that is above its transfer lifts the rest of it to all that its identifier carries. */
static void add(cf_transfer *self, const cf_topic *carrier, ifc_label_t label)
{
    if (ifc_can_flow(label, self->name.label))
        return;
    self->is_doubtful = true;
    self->name.label = ifc_join(ifc_join(self->name.label, label), carrier->stray_label);
}

static cf_piece piece_of(cf_transfer *transfer, cf_piece_role role)
{
    /* Flow control holds nothing of the message, so it may be written from all that can see it. */
    const cf_name name = {transfer->name.topic,
                          role == CF_PIECE_FLOW ? label_on_wire(transfer) : transfer->name.label};
    return (cf_piece){role, name, label_on_wire(transfer), transfer, false};
}

static bool is_answerable(const cf_transfer *self, uint64_t now_ns)
{
    return now_ns < self->inflow.deadline_ns;
}

static cf_piece hear_on(const cf_tracker *self, cf_transfer *transfer, const cf_topic *carrier,
                        const cf_frame *frame, const cf_origin *origin, uint64_t now_ns)
{
    if (!cf_inflow_has_remnant(&transfer->inflow, now_ns))
        transfer->remnant_label = IFC_BOTTOM;
    const cf_inflow_step step = cf_inflow_hear(&transfer->inflow, frame, now_ns);
    if (step.ended)
        break_off(self, transfer, step.ended);
    if (step.role == CF_PIECE_FLOW && is_answerable(transfer, now_ns))
        return piece_of(transfer, step.role);
    if (step.role == CF_PIECE_STRAY && step.fault)
        report(self, transfer->outer ? transfer->outer : carrier, step.fault, NULL);
    /* A malformed first frame names nothing, so what follows it can be anything. */
    if (step.fault == CF_BREAK_LENGTH)
        transfer->remnant_label = ifc_join(transfer->remnant_label, carrier->stray_label);
    if (step.role != CF_PIECE_FIRST && step.role != CF_PIECE_NEXT)
        return (cf_piece){.role = step.role};

    if (step.role == CF_PIECE_FIRST)
        begin(self, transfer, origin, now_ns);
    add(transfer, carrier, origin->label);
    if (step.is_doubtful && origin->maker != CF_MADE_BY_SENDER)
        add(transfer, carrier, transfer->remnant_label);
    if (step.fault)
        break_off(self, transfer, step.fault);
    transfer->is_whole = step.is_complete;
    cf_piece piece = piece_of(transfer, step.role);
    piece.wants_flow = step.wants_flow;
    return piece;
}

static bool is_on(const cf_transfer *self, const cf_topic *carrier)
{
    return self->bus == carrier->bus;
}

/* Several transfers hear a frame if they share a functional identifier. */
static cf_piece merge(cf_piece found, cf_piece other)
{
    cf_piece merged = found.transfer || !other.role ? found : other;
    merged.label = ifc_join(found.label, other.label);
    return merged;
}

static cf_piece hear(cf_tracker *self, const cf_topic *carrier, const cf_frame *frame,
                     const cf_origin *origin, uint64_t now_ns)
{
    if (!self->has_links)
        add_links(self);
    if (carrier->message.is_j1939)
        make_session(self, carrier->bus, frame, now_ns);
    cf_piece found = {0};
    for (size_t i = 0; i < self->count; i++)
        if (is_on(self->transfers[i], carrier))
            found = merge(found, hear_on(self, self->transfers[i], carrier, frame, origin, now_ns));
    return found;
}

/* For a frame of no transfer. One that is not data may answer what comes on another identifier. */
static cf_piece stray(const cf_topic *carrier, cf_piece_role role)
{
    if (!role && !carrier->link && !carrier->message.is_j1939)
        return (cf_piece){.name = {carrier, carrier->label}, .label = carrier->label};
    const ifc_label_t label = role == CF_PIECE_STRAY ? carrier->stray_label : carrier->piece_bound;
    return (cf_piece){.role = CF_PIECE_STRAY, .name = {carrier, label}, .label = label};
}

cf_piece cf_tracker_hear(cf_tracker *self, const cf_topic *carrier, const cf_frame *frame,
                         const cf_origin *origin, uint64_t now_ns)
{
    const cf_piece found = hear(self, carrier, frame, origin, now_ns);
    cf_piece piece = found.transfer ? found : stray(carrier, found.role);
    if (piece.role == CF_PIECE_STRAY && found.role != CF_PIECE_STRAY)
        report(self, carrier, CF_BREAK_STRAY, NULL);
    piece.label = ifc_join(piece.label, origin->label);
    return piece;
}

/* The labels of a transfer in doubt are those that any receiver of its outer message reckons with,
 * or else it is given to none. */
static bool settle_doubt(const cf_tracker *self, cf_transfer *transfer)
{
    if (transfer->outer && ifc_can_flow(transfer->name.label, cf_topic_bound(transfer->outer))) {
        transfer->name = (cf_name){transfer->outer, cf_topic_bound(transfer->outer)};
        return true;
    }
    report(self, transfer->name.topic, CF_BREAK_INTERLEAVED, transfer);
    return false;
}

const cf_transfer *cf_tracker_take_whole(cf_tracker *self, cf_payload *whole)
{
    for (size_t i = 0; i < self->count; i++) {
        cf_transfer *transfer = self->transfers[i];
        const cf_inflow *inflow = &transfer->inflow;
        if (!transfer->is_whole)
            continue;
        transfer->is_whole = false;
        if (transfer->is_doubtful && !settle_doubt(self, transfer))
            continue;
        *whole = (cf_payload){.topic = transfer->name.topic,
                              .label = transfer->name.label,
                              .data = inflow->data,
                              .id = inflow->link.id,
                              .length = (uint16_t)inflow->length,
                              .flags = inflow->link.flags,
                              .form = CF_FORM_WHOLE};
        return transfer;
    }
    return NULL;
}

cf_piece cf_tracker_hear_write(cf_tracker *self, const cf_tracker *wire, const cf_topic *carrier,
                               const cf_frame *frame, uint64_t now_ns)
{
    const cf_piece piece = hear(self, carrier, frame, &(cf_origin){0}, now_ns);
    if (piece.transfer)
        return piece;
    for (size_t i = 0; i < wire->count; i++) {
        cf_transfer *other = wire->transfers[i];
        if (is_on(other, carrier) && is_answerable(other, now_ns) &&
            cf_inflow_is_flow(&other->inflow, frame))
            return piece_of(other, CF_PIECE_FLOW);
    }
    return stray(carrier, piece.role);
}

void cf_piece_forget(const cf_piece *self)
{
    if (self->role != CF_PIECE_FIRST)
        return;
    cf_inflow_break(&self->transfer->inflow);
    keep_remnant(self->transfer);
}

void cf_tracker_expire(cf_tracker *self, uint64_t now_ns)
{
    for (size_t i = 0; i < self->count; i++)
        if (cf_inflow_expire(&self->transfers[i]->inflow, now_ns))
            break_off(self, self->transfers[i], CF_BREAK_TIMEOUT);
}
