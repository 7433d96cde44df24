/* CAN_J1939, with fixed addresses, and payloads of up to 1,785 bytes. */
#include "bus/transport/j1939.h"

#include <time.h>
/* It needs struct timespec. */
#include <linux/can/j1939.h>
#include <linux/errqueue.h>
#include <linux/net_tstamp.h>
#include <stdlib.h>
#include <string.h>

#include "ecus/process/sockets/socket.h"

enum { USUAL_PRIORITY = 6, LOWEST_PRIORITY = 7, MAX_INFLOWS = 64 };

typedef struct {
    cf_socket socket;
    int is_promiscuous, priority, has_error_queue;
    size_t filter_count;
    struct j1939_filter filters[J1939_FILTER_MAX];

    cf_outflow outflow;
    uint32_t sends; /* so far */
    uint8_t payload[CF_J1939_MAX_LENGTH];
    cf_inflow inflows[MAX_INFLOWS];
} j1939_socket;

static uint8_t own_address(const cf_socket *socket)
{
    return socket->address.can_addr.j1939.addr;
}

static void open_j1939(cf_socket *socket)
{
    ((j1939_socket *)socket)->priority = USUAL_PRIORITY;
    socket->peer.can_addr.j1939.addr = J1939_NO_ADDR;
    socket->peer.can_addr.j1939.pgn = J1939_NO_PGN;
}

static void close_j1939(cf_socket *socket)
{
    for (size_t i = 0; i < MAX_INFLOWS; i++)
        free(((j1939_socket *)socket)->inflows[i].data);
}

/* ---- Settings ---- */

static int *find_option(j1939_socket *self, int name)
{
    return name == SO_J1939_PROMISC     ? &self->is_promiscuous
           : name == SO_J1939_SEND_PRIO ? &self->priority
           : name == SO_J1939_ERRQUEUE  ? &self->has_error_queue
                                        : NULL;
}

static cf_bytes get_option(cf_socket *socket, int name)
{
    return (cf_bytes){(uint8_t *)find_option((j1939_socket *)socket, name), sizeof(int)};
}

static int set_option(cf_socket *socket, int name, cf_bytes value)
{
    j1939_socket *self = (j1939_socket *)socket;
    if (name == SO_J1939_FILTER) {
        if (value.size % sizeof *self->filters || value.size > sizeof self->filters)
            return -EINVAL;
        self->filter_count = value.size / sizeof *self->filters;
        memcpy(self->filters, value.bytes, value.size);
        return 0;
    }
    int number, *option = find_option(self, name);
    if (!option || cf_option_store(&number, sizeof number, value))
        return option ? -EINVAL : -ENOPROTOOPT;
    if (name == SO_J1939_SEND_PRIO && (number < 0 || number > LOWEST_PRIORITY))
        return -EDOM;
    *option = number;
    return 0;
}

static bool is_group(uint32_t number)
{
    return number <= J1939_PGN_MAX;
}

static int check_address(const struct sockaddr_can *address)
{
    const uint32_t group = address->can_addr.j1939.pgn;
    if (is_group(group) && cf_j1939_group(group << 8) != group)
        return -EINVAL;
    /* Nothing here follows address claims, so a name alone leads nowhere. */
    const bool is_by_name =
        address->can_addr.j1939.name && address->can_addr.j1939.addr == J1939_NO_ADDR;
    return is_by_name ? -EOPNOTSUPP : 0;
}

static int check_peer(const cf_socket *socket, const struct sockaddr_can *peer)
{
    const int error = check_address(peer);
    if (error)
        return error;
    return peer->can_addr.j1939.addr == J1939_NO_ADDR && !socket->may_broadcast ? -EACCES : 0;
}

static int bind_j1939(cf_socket *socket, size_t bus, const struct sockaddr_can *address)
{
    if (bus == CF_ANY_BUS)
        return -ENODEV;
    return socket->is_bound && socket->bus != bus ? -EINVAL : check_address(address);
}

static int connect_j1939(cf_socket *socket, size_t bus, const struct sockaddr_can *address)
{
    return !socket->is_bound || bus != socket->bus ? -EINVAL : check_peer(socket, address);
}

/* ---- Sending ---- */

static void report_outcome(j1939_socket *self)
{
    cf_socket *socket = &self->socket;
    const cf_break failure = self->outflow.failure;
    const int error = failure == CF_BREAK_TIMEOUT ? EHOSTUNREACH : EPROTO;
    if (!self->has_error_queue && failure)
        cf_socket_fail(socket, error);
    if (!self->has_error_queue || !(failure || (socket->stamping & SOF_TIMESTAMPING_TX_ACK)))
        return;
    const struct sock_extended_err outcome = {
        .ee_errno = (uint32_t)(failure ? error : ENOMSG),
        .ee_origin = failure ? SO_EE_ORIGIN_LOCAL : SO_EE_ORIGIN_TIMESTAMPING,
        .ee_info = failure ? (uint32_t)J1939_EE_INFO_TX_ABORT : (uint32_t)SCM_TSTAMP_ACK,
        .ee_data = self->sends - 1,
    };
    cf_arrival arrival = {.bus = socket->bus, .flags = MSG_ERRQUEUE, .is_for_error_queue = true};
    cf_control_add(&arrival.control, SOL_CAN_J1939, SCM_J1939_ERRQUEUE, &outcome, sizeof outcome);
    cf_socket_put(socket, &arrival);
}

static void work(cf_socket *socket)
{
    j1939_socket *self = (j1939_socket *)socket;
    socket->due_ns = cf_socket_pump(socket, &self->outflow);
    if (socket->is_busy && self->outflow.state == CF_OUTFLOW_IDLE) {
        report_outcome(self);
        cf_socket_set_busy(socket, false);
    }
}

static void sent(cf_socket *socket)
{
    cf_outflow_sent(&((j1939_socket *)socket)->outflow, socket->stack->now_ns);
    work(socket);
}

static int send_j1939(cf_socket *socket, size_t bus, const struct sockaddr_can *address,
                      cf_bytes data)
{
    j1939_socket *self = (j1939_socket *)socket;
    const struct sockaddr_can *peer = address ? address : &socket->peer;
    if (!socket->is_bound || bus != socket->bus || own_address(socket) == J1939_NO_ADDR)
        return -EBADFD;
    const int error = check_peer(socket, peer);
    if (error || data.size > CF_J1939_MAX_LENGTH)
        return error ? error : -EMSGSIZE;
    if (socket->is_busy || !cf_socket_has_room(socket, bus))
        return socket->is_busy ? -EAGAIN : -ENOBUFS;

    const uint8_t destination = peer->can_addr.j1939.addr;
    const uint32_t group =
        (is_group(peer->can_addr.j1939.pgn) ? peer : &socket->peer)->can_addr.j1939.pgn;
    const cf_link link = cf_j1939_link(
        cf_j1939_id((unsigned)self->priority, group, destination, own_address(socket)),
        destination);
    memcpy(self->payload, data.bytes, data.size);
    cf_outflow_start(&self->outflow, &link, self->payload, data.size, socket->stack->now_ns);
    self->sends++;
    cf_socket_set_busy(socket, true);
    work(socket);
    return (int)data.size;
}

/* ---- Receiving ---- */

static bool wants(const j1939_socket *self, uint32_t group, uint8_t source, uint8_t destination)
{
    const cf_socket *socket = &self->socket;
    const uint32_t bound_group = socket->address.can_addr.j1939.pgn;
    const uint8_t peer = socket->peer.can_addr.j1939.addr;
    if (!self->is_promiscuous &&
        (!(destination == J1939_NO_ADDR ? socket->may_broadcast
                                        : destination == own_address(socket)) ||
         (peer != J1939_NO_ADDR && peer != source) ||
         (is_group(bound_group) && bound_group != group)))
        return false;
    for (const struct j1939_filter *filter = self->filters;
         filter < self->filters + self->filter_count; filter++)
        if (!((group ^ filter->pgn) & filter->pgn_mask) &&
            !((source ^ filter->addr) & filter->addr_mask) && !(filter->name & filter->name_mask))
            return true;
    return !self->filter_count;
}

static void pass_on(j1939_socket *self, const cf_heard_frame *heard, uint32_t id,
                    uint8_t destination, cf_bytes data)
{
    if (!wants(self, cf_j1939_group(id), cf_j1939_source(id), destination))
        return;
    cf_arrival arrival = {
        .bus = heard->bus,
        .flags = heard->is_local ? MSG_DONTROUTE : 0,
        .address.can_addr.j1939 = {.pgn = cf_j1939_group(id), .addr = cf_j1939_source(id)},
        .data = data};
    const uint8_t priority = (uint8_t)(heard->frame.id >> 26);
    if (destination != J1939_NO_ADDR)
        cf_control_add(&arrival.control, SOL_CAN_J1939, SCM_J1939_DEST_ADDR, &destination, 1);
    cf_control_add(&arrival.control, SOL_CAN_J1939, SCM_J1939_PRIO, &priority, 1);
    cf_socket_put(&self->socket, &arrival);
}

/* The one that follows these two ends, or else one that is free; or NULL. */
static cf_inflow *find_inflow(j1939_socket *self, uint8_t source, uint8_t destination)
{
    cf_inflow *spare = NULL;
    for (cf_inflow *at = self->inflows; at < self->inflows + MAX_INFLOWS; at++) {
        if (at->link.transport && cf_j1939_source(at->link.id) == source &&
            at->link.destination == destination)
            return at;
        cf_inflow_expire(at, self->socket.stack->now_ns);
        spare = spare || at->is_open ? spare : at;
    }
    if (spare)
        *spare = (cf_inflow){.link = cf_j1939_link(source, destination), .data = spare->data};
    return spare;
}

/* Of a program's sockets with one address, the first speaks for all. */
static bool answers_for(const cf_socket *socket, uint8_t destination)
{
    for (size_t i = 0; i <= socket->number; i++) {
        const cf_socket *other = socket->stack->sockets[i];
        if (other && other->protocol == socket->protocol && other->bus == socket->bus &&
            own_address(other) == destination)
            return other == socket;
    }
    return false;
}

static void follow_transfer(j1939_socket *self, const cf_heard_frame *heard, uint8_t source,
                            uint8_t destination)
{
    cf_socket *socket = &self->socket;
    const bool matters =
        self->is_promiscuous || destination == J1939_NO_ADDR || destination == own_address(socket);
    cf_inflow *inflow = matters ? find_inflow(self, source, destination) : NULL;
    if (!inflow)
        return;
    const cf_inflow_step progress = cf_inflow_hear(inflow, &heard->frame, socket->stack->now_ns);
    if (progress.wants_flow && answers_for(socket, destination)) {
        cf_frame flow;
        cf_inflow_make_flow(inflow, &flow);
        cf_socket_write(socket, socket->bus, &flow, false);
    }
    if (progress.is_complete)
        pass_on(self, heard, inflow->link.id, destination,
                (cf_bytes){inflow->data, inflow->length});
}

static void hear(cf_socket *socket, const cf_heard_frame *heard)
{
    j1939_socket *self = (j1939_socket *)socket;
    const cf_frame *frame = &heard->frame;
    uint8_t source, destination;
    if (heard->writer == socket ||
        (frame->flags & (CF_FRAME_EXTENDED | CF_FRAME_REMOTE | CF_FRAME_FD)) != CF_FRAME_EXTENDED)
        return;
    cf_outflow_hear(&self->outflow, frame, socket->stack->now_ns);
    if (cf_j1939_find_ends(frame, &source, &destination))
        follow_transfer(self, heard, source, destination);
    else
        pass_on(self, heard, frame->id, cf_j1939_destination(frame->id),
                (cf_bytes){frame->data, frame->length});
    work(socket);
}

const cf_protocol cf_j1939_protocol = {
    .type = SOCK_DGRAM,
    .number = CAN_J1939,
    .size = sizeof(j1939_socket),
    .address_size = offsetof(struct sockaddr_can, can_addr.j1939.addr) + 1,
    .open = open_j1939,
    .close = close_j1939,
    .bind = bind_j1939,
    .connect = connect_j1939,
    .send = send_j1939,
    .set_option = set_option,
    .get_option = get_option,
    .hear = hear,
    .sent = sent,
    .work = work,
};
