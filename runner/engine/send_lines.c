/* A program's frames reach a bus in the order of its writes, as from a SocketCAN interface. So the
 * driver is offered one at a time, and the rest wait in a line. */
#include <stdlib.h>

#include "runner/engine/node.h"

typedef struct {
    cf_envelope *frames; /* a ring; the driver has the first */
    size_t first, count;
} line;

typedef struct cf_send_lines {
    cf_driver driver;
    line **by_ecu;   /* each NULL, or one for each bus */
    cf_node *writer; /* whose code is writing now, if it has lines */
} send_lines;

/* The frame on the wire no longer counts against the ECU's queue. */
static size_t capacity(const cf_node *node)
{
    return (size_t)node->spec->queue + 1;
}

static void offer(void *context, const cf_envelope *envelope)
{
    const send_lines *self = context;
    if (self->writer) {
        line *waiting = &self->by_ecu[envelope->sender][envelope->topic->bus];
        const size_t room = capacity(self->writer);
        if (!waiting->frames)
            waiting->frames = cf_alloc(room, sizeof *waiting->frames);
        waiting->frames[(waiting->first + waiting->count) % room] = *envelope;
        if (waiting->count++)
            return;
    }
    self->driver.offer(self->driver.context, envelope);
}

static cf_write_verdict send_in_order(void *context, size_t bus, const cf_frame *frame,
                                      ifc_label_t current)
{
    cf_node *node = context;
    node->engine->lines->writer = node;
    const cf_write_verdict verdict = cf_node_send(node, bus, frame, current);
    node->engine->lines->writer = NULL;
    return verdict;
}

void cf_send_lines_open(cf_node *node, cf_ecu_port *port)
{
    cf_engine *engine = node->engine;
    if (!engine->lines) {
        engine->lines = CF_ARENA_NEW(&engine->arena, send_lines, 1);
        engine->lines->driver = engine->driver;
        engine->lines->by_ecu =
            CF_ARENA_NEW(&engine->arena, line *, engine->results->scenario->ecu_count);
        engine->driver = (cf_driver){engine->lines, offer};
        engine->delivers_singly = true;
    }
    engine->lines->by_ecu[node->spec->principal.index] =
        CF_ARENA_NEW(&engine->arena, line, engine->network->bus_count);
    port->send = send_in_order;
}

void cf_send_lines_advance(cf_engine *engine, const cf_envelope *gone, bool was_on_wire)
{
    const send_lines *self = engine->lines;
    if (!self || !self->by_ecu[gone->sender])
        return;
    cf_node *node = &engine->nodes[gone->sender];
    const size_t bus = gone->topic->bus;
    line *waiting = &self->by_ecu[gone->sender][bus];
    /* The ECU's `send` entries do not wait in the line. */
    if (!waiting->count || waiting->frames[waiting->first].topic != gone->topic ||
        waiting->frames[waiting->first].written_ns != gone->written_ns)
        return;
    waiting->first = (waiting->first + 1) % capacity(node);
    if (--waiting->count)
        self->driver.offer(self->driver.context, &waiting->frames[waiting->first]);
    if (node->is_alive && !node->code->backend->sent(node->code, engine->now, bus, was_on_wire))
        cf_node_end_dead_code(node);
}

void cf_send_lines_close(cf_engine *engine)
{
    for (size_t ecu = 0; engine->lines && ecu < engine->results->scenario->ecu_count; ecu++) {
        line *lines = engine->lines->by_ecu[ecu];
        for (line *at = lines; lines && at < lines + engine->network->bus_count; at++) {
            for (size_t i = 1; i < at->count; i++)
                cf_engine_abandon(engine,
                                  &at->frames[(at->first + i) % capacity(&engine->nodes[ecu])]);
            free(at->frames);
        }
    }
}
