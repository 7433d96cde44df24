/* The table of sockets, and their frames on the way to the bus and from it. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "ecus/process/sockets/socket.h"

typedef struct cf_queued_frame {
    cf_frame frame;
    size_t number; /* of its socket */
    uint64_t serial;
    bool is_silent, wants_notice;
} queued_frame;

/* The frame on the wire has left the ECU's queue, but not yet this one. */
static size_t capacity(const cf_can_stack *self)
{
    return (size_t)self->spec->queue + 1;
}

static void publish_room(cf_can_stack *self, size_t bus)
{
    const size_t count = self->queues[bus].count;
    self->memory->room[bus] = count < self->spec->queue ? (uint32_t)(self->spec->queue - count) : 0;
}

void cf_can_stack_init(cf_can_stack *self)
{
    for (size_t bus = 0; bus < CF_MAX_BUSES; bus++)
        publish_room(self, bus);
}

/* ---- Opening and closing ---- */

static int find_protocol(const cf_call *call, const cf_protocol **found)
{
    static const cf_protocol *const protocols[] = {&cf_raw_protocol, &cf_bcm_protocol,
                                                   &cf_isotp_protocol, &cf_j1939_protocol};
    *found = call->level ? NULL : &cf_timer_protocol;
    for (size_t i = 0; !*found && i < CF_COUNT(protocols); i++)
        if (protocols[i]->number == call->name)
            *found = protocols[i];
    return !*found ? -EPROTONOSUPPORT : (*found)->type != call->level ? -EPROTOTYPE : 0;
}

int cf_can_stack_open(cf_can_stack *self, const cf_call *call, int line)
{
    const cf_protocol *protocol;
    size_t number = 0;
    while (number < CF_MAX_DESCRIPTORS && self->sockets[number])
        number++;
    const int error = number < CF_MAX_DESCRIPTORS ? find_protocol(call, &protocol) : -EMFILE;
    if (error) {
        close(line);
        return error;
    }
    cf_shared_descriptor *shared = &self->memory->descriptors[number];
    memset(shared, 0, offsetof(cf_shared_descriptor, inbox));
    shared->inbox.taken = shared->inbox.put;
    shared->error_queue.taken = shared->error_queue.put;
    shared->received_ns = CF_NEVER;
    shared->clock = call->name;

    cf_socket *socket = self->sockets[number] = cf_alloc(1, protocol->size);
    *socket = (cf_socket){.protocol = protocol,
                          .stack = self,
                          .shared = shared,
                          .number = number,
                          .serial = ++self->opened,
                          .line = line,
                          .bus = CF_ANY_BUS,
                          .address.can_family = AF_CAN,
                          .due_ns = CF_NEVER};
    self->limit = number < self->limit ? self->limit : number + 1;
    self->memory->descriptor_limit = (uint32_t)self->limit;
    self->memory->inodes[number] = call->inode;
    if (protocol->open)
        protocol->open(socket);
    return 0;
}

static void hang_up(cf_socket *socket)
{
    if (socket->line >= 0)
        close(socket->line);
    socket->line = -1;
    socket->stack->memory->inodes[socket->number] = 0;
}

static void discard(cf_socket *socket)
{
    hang_up(socket);
    socket->stack->sockets[socket->number] = NULL;
    if (socket->protocol->close)
        socket->protocol->close(socket);
    free(socket);
}

bool cf_can_stack_sweep(cf_can_stack *self)
{
    struct pollfd lines[CF_MAX_DESCRIPTORS];
    for (size_t i = 0; i < self->limit; i++)
        lines[i] = (struct pollfd){self->sockets[i] ? self->sockets[i]->line : -1, POLLIN, 0};
    if (poll(lines, self->limit, 0) <= 0)
        return true;
    bool is_sound = true;
    for (size_t i = 0; i < self->limit; i++) {
        char byte;
        if (lines[i].revents && recv(lines[i].fd, &byte, 1, MSG_DONTWAIT) > 0)
            is_sound = false;
        if (self->sockets[i] && (lines[i].revents & POLLHUP))
            (self->sockets[i]->is_busy ? hang_up : discard)(self->sockets[i]);
    }
    return is_sound;
}

void cf_can_stack_free(cf_can_stack *self)
{
    for (size_t i = 0; i < self->limit; i++)
        if (self->sockets[i])
            discard(self->sockets[i]);
    for (size_t bus = 0; bus < CF_MAX_BUSES; bus++)
        free(self->queues[bus].frames);
}

/* ---- Frames ---- */

bool cf_socket_has_room(const cf_socket *self, size_t bus)
{
    const cf_can_stack *stack = self->stack;
    return stack->is_cut_off || stack->queues[bus].count < stack->spec->queue;
}

bool cf_socket_write(cf_socket *self, size_t bus, const cf_frame *frame, bool wants_notice)
{
    cf_can_stack *stack = self->stack;
    const cf_ecu_port *port = &stack->port;
    cf_send_queue *queue = &stack->queues[bus];
    publish_room(stack, bus);
    if (stack->is_cut_off || (stack->was_refused && stack->spec->halts))
        return false;
    stack->has_written = true;
    const bool fits = port->await_room(port->context, bus) && queue->count < capacity(stack);
    const cf_write_verdict verdict =
        port->send(port->context, bus, frame, stack->spec->principal.label);
    if (verdict.refused) {
        const cf_refusal refusal = cf_refusal_of_write(&verdict, stack->site);
        port->refusal(port->context, &refusal);
        stack->was_refused = true;
    }
    if (verdict.refused || !fits)
        return false;

    if (!queue->frames)
        queue->frames = cf_alloc(capacity(stack), sizeof *queue->frames);
    queue->frames[(queue->first + queue->count++) % capacity(stack)] =
        (queued_frame){*frame, self->number, self->serial, self->is_silent, wants_notice};
    stack->queued++;
    publish_room(stack, bus);
    return true;
}

static void spread(cf_can_stack *self, const cf_heard_frame *heard)
{
    for (size_t i = 0; i < self->limit; i++) {
        cf_socket *socket = self->sockets[i];
        if (socket && socket->is_bound && (socket->bus == heard->bus || socket->bus == CF_ANY_BUS))
            socket->protocol->hear(socket, heard);
    }
}

void cf_can_stack_hear(cf_can_stack *self, size_t bus, const cf_frame *frame)
{
    spread(self, &(cf_heard_frame){.bus = bus, .frame = *frame});
}

void cf_can_stack_sent(cf_can_stack *self, size_t bus, bool was_on_wire)
{
    cf_send_queue *queue = &self->queues[bus];
    if (!queue->count)
        return;
    const queued_frame gone = queue->frames[queue->first];
    queue->first = (queue->first + 1) % capacity(self);
    self->has_room |= queue->count-- >= self->spec->queue;
    self->has_news |= self->has_room;
    self->queued--;
    publish_room(self, bus);

    cf_socket *writer = self->sockets[gone.number];
    writer = writer && writer->serial == gone.serial ? writer : NULL;
    if (writer && gone.wants_notice)
        writer->protocol->sent(writer);
    if (was_on_wire && !gone.is_silent)
        spread(self, &(cf_heard_frame){bus, gone.frame, writer, true});
}

/* ---- Time ---- */

void cf_can_stack_work(cf_can_stack *self)
{
    for (size_t i = 0; i < self->limit; i++) {
        cf_socket *socket = self->sockets[i];
        if (socket && socket->due_ns <= self->now_ns)
            socket->protocol->work(socket);
        if (socket && socket->line < 0 && !socket->is_busy)
            discard(socket);
    }
}

uint64_t cf_can_stack_due_ns(const cf_can_stack *self)
{
    uint64_t due_ns = CF_NEVER;
    for (size_t i = 0; i < self->limit; i++)
        if (self->sockets[i])
            due_ns = cf_sooner(due_ns, self->sockets[i]->due_ns);
    return due_ns;
}

bool cf_can_stack_is_sending(const cf_can_stack *self)
{
    bool is_sending = self->queued;
    for (size_t i = 0; i < self->limit; i++)
        is_sending |= self->sockets[i] && self->sockets[i]->is_busy;
    return is_sending;
}
