/* CAN_RAW */
#include <linux/can/raw.h>
#include <string.h>

#include "ecus/process/sockets/socket.h"

typedef struct {
    cf_socket socket;
    int error_mask, loops_back, hears_itself, has_fd, joins_filters;
    size_t filter_count;
    struct can_filter filters[CAN_RAW_FILTER_MAX];
} raw_socket;

static void open_raw(cf_socket *socket)
{
    raw_socket *self = (raw_socket *)socket;
    self->loops_back = 1;
    self->filter_count = 1;
}

static void allow_posts(const raw_socket *self, size_t bus)
{
    cf_shared_descriptor *shared = self->socket.shared;
    shared->bus = bus == CF_ANY_BUS ? 0 : (uint32_t)bus;
    shared->post_size = bus == CF_ANY_BUS ? 0 : self->has_fd ? CANFD_MTU : CAN_MTU;
}

static int bind_raw(cf_socket *socket, size_t bus, const struct sockaddr_can *address)
{
    (void)address;
    allow_posts((raw_socket *)socket, bus);
    return 0;
}

static int send_raw(cf_socket *socket, size_t bus, const struct sockaddr_can *address,
                    cf_bytes data)
{
    (void)address;
    const bool fd = data.size == CANFD_MTU && ((raw_socket *)socket)->has_fd;
    cf_frame frame;
    if (bus == CF_ANY_BUS)
        return -ENXIO;
    if ((!fd && data.size != CAN_MTU) || !cf_socket_read_frame(&frame, data.bytes, fd))
        return -EINVAL;
    if (!cf_socket_has_room(socket, bus))
        return -ENOBUFS;
    cf_socket_write(socket, bus, &frame, false);
    return (int)data.size;
}

static int *find_option(raw_socket *self, int name)
{
    switch (name) {
    case CAN_RAW_ERR_FILTER:
        return &self->error_mask;
    case CAN_RAW_LOOPBACK:
        return &self->loops_back;
    case CAN_RAW_RECV_OWN_MSGS:
        return &self->hears_itself;
    case CAN_RAW_FD_FRAMES:
        return &self->has_fd;
    case CAN_RAW_JOIN_FILTERS:
        return &self->joins_filters;
    default:
        return NULL;
    }
}

static int set_option(cf_socket *socket, int name, cf_bytes value)
{
    raw_socket *self = (raw_socket *)socket;
    if (name == CAN_RAW_FILTER) {
        if (value.size % sizeof *self->filters || value.size > sizeof self->filters)
            return -EINVAL;
        self->filter_count = value.size / sizeof *self->filters;
        memcpy(self->filters, value.bytes, value.size);
        return 0;
    }
    int *option = find_option(self, name);
    if (!option)
        return -ENOPROTOOPT;
    const int error = cf_option_store(option, sizeof *option, value);
    socket->is_silent = !self->loops_back;
    allow_posts(self, socket->bus);
    return error;
}

static cf_bytes get_option(cf_socket *socket, int name)
{
    raw_socket *self = (raw_socket *)socket;
    if (name == CAN_RAW_FILTER)
        return (cf_bytes){(uint8_t *)self->filters, self->filter_count * sizeof *self->filters};
    return (cf_bytes){(uint8_t *)find_option(self, name), sizeof(int)};
}

static bool matches(struct can_filter filter, canid_t id)
{
    /* Such a filter is for error frames alone. */
    if (filter.can_mask & CAN_ERR_FLAG)
        return false;
    canid_t mask = filter.can_mask;
    if ((mask & CAN_EFF_FLAG) && !(filter.can_id & CAN_EFF_FLAG))
        mask &= CAN_SFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG;
    return ((id ^ filter.can_id) & mask) ? filter.can_id & CAN_INV_FILTER
                                         : !(filter.can_id & CAN_INV_FILTER);
}

static void hear(cf_socket *socket, const cf_heard_frame *heard)
{
    const raw_socket *self = (raw_socket *)socket;
    const bool fd = heard->frame.flags & CF_FRAME_FD, is_own = heard->writer == socket;
    if ((fd && !self->has_fd) || (is_own && !self->hears_itself))
        return;
    const struct canfd_frame raw = cf_frame_to_kernel(&heard->frame);
    size_t count = 0;
    for (size_t i = 0; i < self->filter_count; i++)
        count += matches(self->filters[i], raw.can_id);
    if (count && (!self->joins_filters || count == self->filter_count))
        cf_socket_put(
            socket, &(cf_arrival){
                        .bus = heard->bus,
                        .flags = (heard->is_local ? MSG_DONTROUTE : 0) | (is_own ? MSG_CONFIRM : 0),
                        .data = {(const uint8_t *)&raw, fd ? CANFD_MTU : CAN_MTU},
                    });
}

const cf_protocol cf_raw_protocol = {
    .type = SOCK_RAW,
    .number = CAN_RAW,
    .size = sizeof(raw_socket),
    .address_size = offsetof(struct sockaddr_can, can_addr),
    .open = open_raw,
    .bind = bind_raw,
    .send = send_raw,
    .set_option = set_option,
    .get_option = get_option,
    .hear = hear,
};
