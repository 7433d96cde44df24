#include "runner/realtime/tx_queue.h"

#include <string.h>

#include "runner/realtime/send_counts.h"

enum { GIVE_UP_NS = 1000000000 };

typedef struct cf_outgoing {
    cf_sent_frame entry;
    int64_t queued_ns;
} outgoing;

static bool try_to_send(cf_tx_queue *self, cf_sent_frame *entry, int64_t now_ns)
{
    cf_bus_socket *port = self->sockets->by_bus[entry->envelope.topic->bus];
    uint64_t number;
    entry->tried_ns = now_ns;
    if (self->engine->has_failed || !cf_sent_frames_add(port->reader.sent, entry, &number))
        return false;
    const cf_socketcan_result result =
        cf_socketcan_send(&port->socket, &entry->envelope.frame, self->engine->diag);
    if (result != CF_SOCKETCAN_DONE)
        cf_sent_frames_cancel(port->reader.sent, number);
    self->engine->has_failed |= result == CF_SOCKETCAN_FAILED;
    return result == CF_SOCKETCAN_DONE;
}

void cf_tx_queue_add(cf_tx_queue *self, const cf_envelope *envelope, int64_t written_ns,
                     int64_t now_ns)
{
    cf_bus_queue *queue = &self->queues[envelope->topic->bus];
    CF_RESERVE(queue->frames, queue->capacity, queue->count + 1);
    outgoing *frame = &queue->frames[queue->count++];
    *frame = (outgoing){{.envelope = *envelope, .written_ns = written_ns}, now_ns};
    self->waiting++;
    if (queue->gone + 1 == queue->count && !self->is_closed)
        queue->gone += try_to_send(self, &frame->entry, now_ns);
    cf_counts_send_flow(self->outbox, self->engine->results, envelope);
}

/* False if the frame has to wait on. */
static bool dispose_of(cf_tx_queue *self, outgoing *frame, int64_t now_ns)
{
    const cf_envelope *envelope = &frame->entry.envelope;
    if (self->is_closed) {
        cf_engine_abandon(self->engine, envelope);
        cf_counts_send_flow(self->outbox, self->engine->results, envelope);
        return true;
    }
    if (try_to_send(self, &frame->entry, now_ns))
        return true;
    if (now_ns - frame->queued_ns < GIVE_UP_NS)
        return false;
    cf_event event = cf_event_about(envelope);
    event.kind = CF_EVENT_LOST;
    cf_outbox_put(self->outbox, &event);
    return true;
}

/* Returns whether more frames have gone meanwhile. */
static bool move_queue(cf_tx_queue *self, cf_bus_queue *queue, int64_t now_ns)
{
    while (queue->gone < queue->count && dispose_of(self, &queue->frames[queue->gone], now_ns))
        queue->gone++;
    const size_t gone = queue->gone;
    for (size_t i = 0; i < gone; i++) {
        const cf_envelope envelope = queue->frames[i].entry.envelope;
        cf_engine_dequeue(self->engine, &envelope);
        /* No socket hears its own frames. The engine waits for them to know that a replay is over,
         * and follows transfers and conditions by them. */
        if (envelope.replayed || (envelope.topic->is_special && !self->is_closed))
            cf_engine_deliver(self->engine, &envelope);
        else if (!self->is_closed)
            cf_send_lines_advance(self->engine, &envelope, true);
    }
    queue->count -= gone;
    queue->gone -= gone;
    self->waiting -= gone;
    memmove(queue->frames, queue->frames + gone, queue->count * sizeof *queue->frames);
    return queue->gone;
}

/* The engine must know that a transport's frame has gone before it hears the answer. */
void cf_tx_queue_move(cf_tx_queue *self, int64_t now_ns)
{
    for (size_t bus = 0; self->waiting && bus < self->engine->network->bus_count; bus++)
        while (self->queues[bus].count && move_queue(self, &self->queues[bus], now_ns))
            continue;
}
