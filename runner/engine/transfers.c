#include "runner/engine/transfers.h"

#include <stdlib.h>

#include "runner/engine/node.h"
#include "runner/results/transfers.h"

/* For which a transfer is left to a stack that may be its true receiver. */
enum { GRACE_NS = 50000000 };

/* The payloads of one sender, topic and label that wait. Each such set has a limit of its own, so
 * that secret ones cannot take the room of others. */
typedef struct share {
    uint32_t sender, waiting;
    const cf_topic *topic;
    ifc_label_t label;
    struct share *next;
} share;

typedef struct item {
    cf_envelope envelope;
    cf_bulk *bulk;
    share *share;
    struct item *next;
} item;

/* Two ends, between which one transfer goes at a time, whichever ECU has written it. */
typedef struct cf_lane {
    item *first, *last; /* the first is under way */
    share *shares;
    cf_outflow outflow;
    cf_frame frame; /* its latest */
    bool has_arrived;
    struct cf_lane *next;
} lane;

static void arm(cf_engine *self, uint64_t time_ns)
{
    cf_transports *transports = &self->transports;
    if (time_ns >= transports->timer_ns)
        return;
    const cf_appointment appointment = {time_ns, transports->timer};
    if (transports->timer_ns == CF_NEVER)
        cf_agenda_add(&self->due, appointment);
    else
        cf_agenda_advance(&self->due, appointment);
    transports->timer_ns = time_ns;
}

/* `envelope` has all but its frame and topic. Such frames take no room in the ECU's queue. */
static void offer(cf_engine *self, cf_envelope envelope, size_t bus, const cf_frame *frame)
{
    envelope.frame = *frame;
    envelope.topic = cf_results_find_flow(self->results, bus, frame)->topic;
    self->driver.offer(self->driver.context, &envelope);
}

/* ---- Sending ---- */

static lane *find_lane(cf_engine *self, const cf_topic *topic)
{
    const uint64_t key = cf_topic_lane(topic);
    lane *found = cf_index_get(&self->transports.lanes_by_key, key);
    if (!found) {
        found = CF_ARENA_NEW(&self->arena, lane, 1);
        found->next = self->transports.lanes;
        cf_index_put(&self->transports.lanes_by_key, key, self->transports.lanes = found);
    }
    return found;
}

static share *find_share(cf_engine *self, lane *way, const cf_envelope *envelope)
{
    for (share *known = way->shares; known; known = known->next)
        if (known->sender == envelope->sender && known->topic == envelope->topic &&
            known->label == envelope->label)
            return known;
    share *added = CF_ARENA_NEW(&self->arena, share, 1);
    *added = (share){envelope->sender, 0, envelope->topic, envelope->label, way->shares};
    return way->shares = added;
}

static void start(cf_engine *self, lane *way)
{
    const item *first = way->first;
    const cf_link link = cf_topic_link(first->envelope.topic);
    first->share->waiting--;
    way->has_arrived = false;
    cf_outflow_start(&way->outflow, &link, first->bulk->data, first->bulk->length,
                     self->now.time_ns);
}

static void remove_first(lane *way)
{
    item *first = way->first;
    way->first = first->next;
    free(first->bulk);
    free(first);
}

static void pump(cf_engine *self, lane *way)
{
    while (way->first) {
        if (cf_outflow_next(&way->outflow, self->now.time_ns, &way->frame))
            offer(self, way->first->envelope, way->first->envelope.topic->bus, &way->frame);
        if (way->outflow.state != CF_OUTFLOW_IDLE) {
            arm(self, cf_outflow_due_ns(&way->outflow));
            return;
        }
        if (!way->has_arrived)
            cf_engine_count(self, &way->first->envelope, CF_DROPPED);
        remove_first(way);
        if (way->first)
            start(self, way);
    }
}

void cf_transfers_enqueue(cf_node *node, const cf_envelope *envelope, cf_bulk *bulk)
{
    cf_engine *self = node->engine;
    lane *way = find_lane(self, envelope->topic);
    share *own = find_share(self, way, envelope);
    if (own->waiting == node->spec->queue) {
        cf_engine_count(self, envelope, CF_DROPPED);
        free(bulk);
        return;
    }
    own->waiting++;
    item *added = cf_alloc(1, sizeof *added);
    *added = (item){*envelope, bulk, own, NULL};
    added->envelope.maker = CF_MADE_BY_SENDER;
    *(way->first ? &way->last->next : &way->first) = added;
    way->last = added;
    if (way->first == added) {
        start(self, way);
        pump(self, way);
    }
}

static bool has_made(const lane *way, const cf_envelope *envelope)
{
    const cf_envelope *own = &way->first->envelope;
    return envelope->maker == CF_MADE_BY_SENDER && envelope->sender == own->sender &&
           way->outflow.state == CF_OUTFLOW_ON_WIRE && envelope->frame.id == way->frame.id &&
           !memcmp(envelope->frame.data, way->frame.data, way->frame.length);
}

static bool is_busy_on(const lane *way, const cf_envelope *envelope)
{
    return way->first && way->first->envelope.topic->bus == envelope->topic->bus;
}

void cf_transfers_note_arrival(cf_engine *self, const cf_envelope *envelope)
{
    for (lane *way = self->transports.lanes; way; way = way->next)
        way->has_arrived |= is_busy_on(way, envelope) && has_made(way, envelope);
}

void cf_transfers_move_on(cf_engine *self, const cf_envelope *envelope)
{
    for (lane *way = self->transports.lanes; way; way = way->next) {
        if (!is_busy_on(way, envelope))
            continue;
        if (has_made(way, envelope))
            cf_outflow_sent(&way->outflow, self->now.time_ns);
        else
            cf_outflow_hear(&way->outflow, &envelope->frame, self->now.time_ns);
        pump(self, way);
    }
}

/* ---- Answering ---- */

bool cf_node_has_own_stack(const cf_node *node)
{
    return cf_ecu_image_has_own_stack(
        &node->engine->options.build->images[node->spec->principal.index]);
}

typedef enum { DEAF, HEARS_ALL, NAMES_IT } interest;

/* Clearances have no say, or a sender would learn of them, and wait for secret transfers alone. */
static interest interest_in(const cf_ecu_spec *ecu, const cf_topic *outer)
{
    return !cf_ecu_subscribes_within(ecu, outer) ? DEAF : ecu->receives_all ? HEARS_ALL : NAMES_IT;
}

/* The first of those that care most. Each process of a real-time run comes to the same one. */
static void choose_answerer(cf_engine *self, cf_transfer *transfer)
{
    const cf_results *results = self->results;
    interest best = DEAF, rival = results->measurement ? HEARS_ALL : DEAF;
    transfer->answerer = UINT32_MAX;
    for (uint32_t i = 0; i < results->scenario->ecu_count && !transfer->origin.replayed; i++) {
        const cf_node *node = &self->nodes[i];
        const interest own = i == transfer->origin.sender || results->ecus[i].fate != CF_FATE_ALIVE
                                 ? DEAF
                                 : interest_in(node->spec, cf_topic_outer(transfer->name.topic));
        if (cf_node_has_own_stack(node)) {
            rival = own > rival ? own : rival;
        } else if (own > best) {
            best = own;
            transfer->answerer = i;
        }
    }
    transfer->answer_ns = self->now.time_ns + (rival >= best ? GRACE_NS : 0);
}

static void answer_if_due(cf_engine *self, cf_transfer *transfer)
{
    if (!transfer->answer_ns || transfer->answerer == UINT32_MAX ||
        !self->nodes[transfer->answerer].is_alive)
        return;
    if (transfer->answer_ns > self->now.time_ns) {
        arm(self, transfer->answer_ns);
        return;
    }
    transfer->answer_ns = 0;
    cf_envelope envelope = {.sender = transfer->answerer};
    cf_node_stamp(&self->nodes[transfer->answerer], &envelope);
    envelope.maker = CF_MADE_BY_ANSWERER;
    cf_frame frame;
    cf_inflow_make_flow(&transfer->inflow, &frame);
    offer(self, envelope, transfer->bus, &frame);
}

void cf_transfers_answer(cf_engine *self, const cf_piece *piece)
{
    cf_transfer *transfer = piece->transfer;
    if (!transfer)
        return;
    /* Whoever has answered in the time of grace is the receiver. */
    if (piece->role != CF_PIECE_FIRST && transfer->answer_ns)
        transfer->answerer = UINT32_MAX;
    transfer->answer_ns = piece->wants_flow ? self->now.time_ns : 0;
    if (piece->role == CF_PIECE_FIRST && piece->wants_flow)
        choose_answerer(self, transfer);
    answer_if_due(self, transfer);
}

/* ---- The run ---- */

void cf_transfers_fire(cf_engine *self)
{
    const cf_tracker *wire = &self->transports.wire;
    self->transports.timer_ns = CF_NEVER;
    for (lane *way = self->transports.lanes; way; way = way->next)
        pump(self, way);
    for (size_t i = 0; i < wire->count; i++)
        answer_if_due(self, wire->transfers[i]);
}

void cf_transfers_open(cf_engine *self, uint32_t timer)
{
    /* In real time the monitor counts what the wire shows. */
    self->transports = (cf_transports){
        .wire = self->options.only ? (cf_tracker){.classifier = &self->results->classifier}
                                   : cf_results_make_tracker(self->results),
        .owner.is_alive = true,
        .timer = timer,
        .timer_ns = CF_NEVER};
}

void cf_transfers_close(cf_engine *self)
{
    cf_transports *transports = &self->transports;
    for (lane *way = transports->lanes; way; way = way->next) {
        for (; way->first; remove_first(way), way->has_arrived = false)
            if (!way->has_arrived)
                cf_results_count_pending(self->results, &way->first->envelope, self->end_ns);
    }
    if (!self->options.only)
        cf_results_count_unfinished(self->results, &transports->wire, self->end_ns);
    for (size_t i = 0; i < self->results->scenario->ecu_count; i++)
        cf_tracker_free(&self->nodes[i].written);
    cf_tracker_free(&transports->wire);
    free(transports->lanes_by_key.slots);
}
