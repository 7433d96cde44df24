/* CAN_ISOTP */
#include "bus/transport/isotp.h"

#include <linux/can/isotp.h>
#include <stdlib.h>
#include <string.h>

#include "ecus/process/sockets/socket.h"

/* As in Linux. Its headers have the two flags only from 5.11 and 5.19 on. */
enum { MOST_LENGTH = 8300, SINGLE_BROADCAST = 0x800, LONG_BROADCAST = 0x1000 };

typedef struct {
    cf_socket socket;
    struct can_isotp_options options;
    struct can_isotp_fc_options flow;
    struct can_isotp_ll_options frames;
    uint32_t send_gap_ns, receive_gap_ns;

    cf_link link;
    cf_outflow outflow;
    cf_inflow inflow;
    uint8_t payload[MOST_LENGTH];
} isotp_socket;

static void open_isotp(cf_socket *socket)
{
    isotp_socket *self = (isotp_socket *)socket;
    self->options.txpad_content = self->options.rxpad_content = CAN_ISOTP_DEFAULT_PAD_CONTENT;
    self->frames = (struct can_isotp_ll_options){.mtu = CAN_MTU, .tx_dl = CAN_MAX_DLEN};
}

static void close_isotp(cf_socket *socket)
{
    free(((isotp_socket *)socket)->inflow.data);
}

/* ---- Settings ---- */

static cf_bytes get_option(cf_socket *socket, int name)
{
    isotp_socket *self = (isotp_socket *)socket;
    switch (name) {
    case CAN_ISOTP_OPTS:
        return (cf_bytes){(uint8_t *)&self->options, sizeof self->options};
    case CAN_ISOTP_RECV_FC:
        return (cf_bytes){(uint8_t *)&self->flow, sizeof self->flow};
    case CAN_ISOTP_TX_STMIN:
        return (cf_bytes){(uint8_t *)&self->send_gap_ns, sizeof self->send_gap_ns};
    case CAN_ISOTP_RX_STMIN:
        return (cf_bytes){(uint8_t *)&self->receive_gap_ns, sizeof self->receive_gap_ns};
    case CAN_ISOTP_LL_OPTS:
        return (cf_bytes){(uint8_t *)&self->frames, sizeof self->frames};
    default:
        return (cf_bytes){0};
    }
}

static bool are_possible(cf_bytes value)
{
    struct can_isotp_ll_options frames;
    return !cf_option_store(&frames, sizeof frames, value) && frames.tx_dl >= CAN_MAX_DLEN &&
           frames.tx_dl <= (frames.mtu == CANFD_MTU ? CANFD_MAX_DLEN : CAN_MAX_DLEN) &&
           cf_frame_dlc_length(cf_frame_dlc(frames.tx_dl)) == frames.tx_dl &&
           (frames.mtu == CANFD_MTU || (frames.mtu == CAN_MTU && !frames.tx_flags));
}

static int set_option(cf_socket *socket, int name, cf_bytes value)
{
    const cf_bytes option = get_option(socket, name);
    if (socket->is_bound)
        return -EISCONN;
    if (!option.bytes)
        return -ENOPROTOOPT;
    if (name == CAN_ISOTP_LL_OPTS && !are_possible(value))
        return -EINVAL;
    return cf_option_store((uint8_t *)option.bytes, option.size, value);
}

/* Each end of the link is an identifier and the byte of its extended address. */
static cf_link make_link(const isotp_socket *self, canid_t from, uint8_t from_byte, canid_t to,
                         uint8_t to_byte)
{
    const unsigned options = self->options.flags;
    struct canfd_frame raw = {.can_id = from & ~CAN_RTR_FLAG, .flags = self->frames.tx_flags};
    const cf_frame data = cf_frame_from_kernel(&raw, self->frames.mtu == CANFD_MTU);
    raw.can_id = to & ~CAN_RTR_FLAG;
    const cf_frame flow = cf_frame_from_kernel(&raw, self->frames.mtu == CANFD_MTU);

    cf_link link = cf_isotp_link(data.id, flow.id, data.flags);
    link.flow_flags = flow.flags;
    link.frame_size = self->frames.tx_dl;
    link.most = MOST_LENGTH;
    link.block_size = self->flow.bs;
    link.st_min = self->flow.stmin;
    if (options & CAN_ISOTP_TX_PADDING)
        link.padding = self->options.txpad_content;
    if (options & CAN_ISOTP_EXTEND_ADDR) {
        link.address = from_byte;
        link.flow_address = to_byte;
    }
    return link;
}

static int bind_isotp(cf_socket *socket, size_t bus, const struct sockaddr_can *address)
{
    isotp_socket *self = (isotp_socket *)socket;
    const unsigned options = self->options.flags;
    const canid_t own = address->can_addr.tp.tx_id, peer = address->can_addr.tp.rx_id;
    if (socket->is_bound || (options & LONG_BROADCAST))
        return socket->is_bound ? -EINVAL : -EOPNOTSUPP;
    if (bus == CF_ANY_BUS)
        return -ENODEV;
    if (own == peer && !(options & SINGLE_BROADCAST))
        return -EADDRNOTAVAIL;
    const uint8_t own_byte = self->options.ext_address;
    const uint8_t peer_byte =
        options & CAN_ISOTP_RX_EXT_ADDR ? self->options.rx_ext_address : own_byte;
    self->link = make_link(self, own, own_byte, peer, peer_byte);
    self->inflow.link = make_link(self, peer, peer_byte, own, own_byte);
    socket->sends_block = options & CAN_ISOTP_WAIT_TX_DONE;
    return 0;
}

/* ---- Transfers ---- */

static void work(cf_socket *socket)
{
    isotp_socket *self = (isotp_socket *)socket;
    socket->due_ns = cf_socket_pump(socket, &self->outflow);
    if (socket->is_busy && self->outflow.state == CF_OUTFLOW_IDLE) {
        const cf_break failure = self->outflow.failure;
        if (failure)
            cf_socket_fail(socket, failure == CF_BREAK_TIMEOUT    ? ECOMM
                                   : failure == CF_BREAK_TOO_LONG ? EMSGSIZE
                                                                  : EBADMSG);
        cf_socket_set_busy(socket, false);
    }
    if (cf_inflow_expire(&self->inflow, socket->stack->now_ns))
        cf_socket_fail(socket, ETIMEDOUT);
    if (self->inflow.is_open)
        socket->due_ns = cf_sooner(socket->due_ns, self->inflow.deadline_ns + 1);
}

static int send_isotp(cf_socket *socket, size_t bus, const struct sockaddr_can *address,
                      cf_bytes data)
{
    (void)bus, (void)address;
    isotp_socket *self = (isotp_socket *)socket;
    const bool is_functional = self->options.flags & SINGLE_BROADCAST;
    if (!socket->is_bound)
        return -EADDRNOTAVAIL;
    if (!data.size || data.size > (is_functional ? cf_isotp_single_size(&self->link) : MOST_LENGTH))
        return -EINVAL;
    if (socket->is_busy || !cf_socket_has_room(socket, socket->bus))
        return socket->is_busy ? -EAGAIN : -ENOBUFS;
    memcpy(self->payload, data.bytes, data.size);
    cf_outflow_start(&self->outflow, &self->link, self->payload, data.size, socket->stack->now_ns);
    cf_socket_set_busy(socket, true);
    work(socket);
    return (int)data.size;
}

static void sent(cf_socket *socket)
{
    isotp_socket *self = (isotp_socket *)socket;
    if (self->options.flags & CAN_ISOTP_FORCE_TXSTMIN)
        self->outflow.gap_ns = self->send_gap_ns;
    cf_outflow_sent(&self->outflow, socket->stack->now_ns);
    work(socket);
}

static void hear(cf_socket *socket, const cf_heard_frame *heard)
{
    isotp_socket *self = (isotp_socket *)socket;
    const uint64_t now_ns = socket->stack->now_ns;
    if (heard->writer == socket || (self->options.flags & SINGLE_BROADCAST) ||
        ((heard->frame.flags ^ self->link.flags) & CF_FRAME_FD))
        return;
    cf_outflow_hear(&self->outflow, &heard->frame, now_ns);
    const cf_inflow_step progress = cf_inflow_hear(&self->inflow, &heard->frame, now_ns);
    if (progress.ended == CF_BREAK_LOST || progress.ended == CF_BREAK_REPEATED)
        cf_socket_fail(socket, EILSEQ);
    if (progress.wants_flow && !(self->options.flags & CAN_ISOTP_LISTEN_MODE)) {
        cf_frame flow;
        cf_inflow_make_flow(&self->inflow, &flow);
        cf_socket_write(socket, socket->bus, &flow, false);
    }
    if (progress.is_complete)
        cf_socket_put(socket, &(cf_arrival){.bus = socket->bus,
                                            .data = {self->inflow.data, self->inflow.length}});
    work(socket);
}

const cf_protocol cf_isotp_protocol = {
    .type = SOCK_DGRAM,
    .number = CAN_ISOTP,
    .size = sizeof(isotp_socket),
    .address_size = offsetof(struct sockaddr_can, can_addr) + 2 * sizeof(canid_t),
    .open = open_isotp,
    .close = close_isotp,
    .bind = bind_isotp,
    .send = send_isotp,
    .set_option = set_option,
    .get_option = get_option,
    .hear = hear,
    .sent = sent,
    .work = work,
};
