/* The calls on a socket, as far as they are alike for every protocol, and its inbox. */
#include "ecus/process/sockets/socket.h"

#include <linux/net_tstamp.h>
#include <string.h>
#include <sys/time.h>

enum { NS_PER_S = 1000000000, NS_PER_US = 1000, US_PER_S = 1000000 };

/* ---- Arrivals ---- */

void cf_control_add(cf_control *self, int level, int type, const void *value, size_t size)
{
    const struct cmsghdr head = {
        .cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(self->bytes + self->size, &head, sizeof head);
    memcpy(self->bytes + self->size + CMSG_LEN(0), value, size);
    self->size += CMSG_SPACE(size);
}

static void add_stamps(const cf_socket *self, cf_control *control)
{
    const uint64_t time_ns = self->stack->epoch_ns + self->stack->now_ns;
    const struct timespec time = {(time_t)(time_ns / NS_PER_S), (long)(time_ns % NS_PER_S)};
    const struct timeval coarse = {time.tv_sec, time.tv_nsec / NS_PER_US};
    if (self->stamp_kind == SO_TIMESTAMP)
        cf_control_add(control, SOL_SOCKET, SO_TIMESTAMP, &coarse, sizeof coarse);
    if (self->stamp_kind == SO_TIMESTAMPNS)
        cf_control_add(control, SOL_SOCKET, SO_TIMESTAMPNS, &time, sizeof time);
    struct timespec times[3] = {{0}};
    if (self->stamping & SOF_TIMESTAMPING_SOFTWARE)
        times[0] = time;
    if (self->stamping & SOF_TIMESTAMPING_RAW_HARDWARE)
        times[2] = time;
    if (self->stamping & (SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RAW_HARDWARE))
        cf_control_add(control, SOL_SOCKET, SO_TIMESTAMPING, times, sizeof times);
    if (self->counts_drops && self->drops)
        cf_control_add(control, SOL_SOCKET, SO_RXQ_OVFL, &self->drops, sizeof self->drops);
}

static uint32_t copy_in(cf_inbox *inbox, uint32_t position, const void *bytes, size_t size)
{
    const size_t at = position % CF_INBOX_SIZE;
    const size_t first = size < CF_INBOX_SIZE - at ? size : CF_INBOX_SIZE - at;
    if (size) {
        memcpy(inbox->bytes + at, bytes, first);
        memcpy(inbox->bytes, (const uint8_t *)bytes + first, size - first);
    }
    return position + (uint32_t)size;
}

void cf_socket_put(cf_socket *self, cf_arrival *arrival)
{
    cf_inbox *inbox =
        arrival->is_for_error_queue ? &self->shared->error_queue : &self->shared->inbox;
    cf_control *control = &arrival->control;
    add_stamps(self, control);
    cf_datagram datagram = {.time_ns = self->stack->now_ns,
                            .size = (uint32_t)arrival->data.size,
                            .control_size = (uint32_t)control->size,
                            .address_size = self->protocol->address_size,
                            .flags = arrival->flags,
                            .address = arrival->address};
    datagram.address.can_family = AF_CAN;
    datagram.address.can_ifindex =
        arrival->bus == CF_ANY_BUS ? 0 : CF_FIRST_IFINDEX + (int)arrival->bus;

    uint32_t position = inbox->put;
    const size_t used = position - inbox->taken;
    if (used + sizeof datagram + control->size + arrival->data.size > CF_INBOX_SIZE) {
        self->drops++;
        return;
    }
    position = copy_in(inbox, position, &datagram, sizeof datagram);
    position = copy_in(inbox, position, control->bytes, control->size);
    position = copy_in(inbox, position, arrival->data.bytes, arrival->data.size);
    atomic_store_explicit(&inbox->put, position, memory_order_release);
    cf_socket_announce(self);
}

static void note_change(cf_socket *self)
{
    self->stack->changed[self->number / 64] |= CF_BIT(self->number % 64);
    self->stack->has_news = true;
}

void cf_socket_announce(cf_socket *self)
{
    note_change(self);
    if (self->shared->is_in_epoll && cf_descriptor_has_input(self->shared)) {
        send(self->line, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
        self->stack->has_woken_epoll = true;
    }
}

void cf_socket_fail(cf_socket *self, int error)
{
    self->shared->error = error;
    cf_socket_announce(self);
}

void cf_socket_set_busy(cf_socket *self, bool is_busy)
{
    self->shared->is_busy = self->is_busy = is_busy;
    note_change(self);
}

/* ---- For the protocols ---- */

int cf_option_store(void *option, size_t size, cf_bytes value)
{
    if (value.size != size)
        return -EINVAL;
    memcpy(option, value.bytes, size);
    return 0;
}

bool cf_socket_read_frame(cf_frame *frame, const void *bytes, bool fd)
{
    struct canfd_frame raw = {0};
    memcpy(&raw, bytes, fd ? CANFD_MTU : CAN_MTU);
    if (raw.len > (fd ? CANFD_MAX_DLEN : CAN_MAX_DLEN) || (raw.can_id & CAN_ERR_FLAG))
        return false;
    *frame = cf_frame_from_kernel(&raw, fd);
    return true;
}

uint64_t cf_socket_pump(cf_socket *self, cf_outflow *outflow)
{
    const uint64_t now_ns = self->stack->now_ns;
    /* A frame that the guard refuses is gone as far as the sender can tell. */
    for (cf_frame frame; cf_outflow_next(outflow, now_ns, &frame);)
        if (!cf_socket_write(self, self->bus, &frame, true))
            cf_outflow_sent(outflow, now_ns);
    return cf_sooner(cf_outflow_due_ns(outflow), CF_NEVER);
}

/* ---- Addresses ---- */

static int find_bus(const cf_socket *self, const cf_call *call, size_t *bus)
{
    if (call->address_size < self->protocol->address_size || call->address.can_family != AF_CAN)
        return -EINVAL;
    const int index = call->address.can_ifindex;
    *bus = index ? (size_t)index - CF_FIRST_IFINDEX : CF_ANY_BUS;
    const bool exists = *bus < CF_MAX_BUSES && cf_ecu_is_on_bus(self->stack->spec, *bus);
    return !index || exists ? 0 : -ENODEV;
}

static int take_address(cf_socket *self, const cf_call *call)
{
    const bool binds = call->kind == CF_CALL_BIND;
    __typeof__(self->protocol->bind) take = binds ? self->protocol->bind : self->protocol->connect;
    size_t bus;
    int error = take ? find_bus(self, call, &bus) : -EOPNOTSUPP;
    error = error ? error : take(self, bus, &call->address);
    if (error)
        return error;
    if (binds || !self->is_bound)
        self->bus = bus;
    *(binds ? &self->address : &self->peer) = call->address;
    self->is_bound = true;
    self->is_connected |= !binds;
    return 0;
}

static int answer(cf_call *call, uint8_t *data, const void *bytes, size_t size)
{
    call->size = (uint32_t)size;
    memcpy(data, bytes, size);
    return 0;
}

static int send_data(cf_socket *self, cf_call *call, const uint8_t *data)
{
    size_t bus = CF_ANY_BUS;
    const int error = call->address_size ? find_bus(self, call, &bus) : 0;
    if (error || !self->protocol->send)
        return error == -ENODEV ? -ENXIO : -EINVAL;
    const int result = self->protocol->send(self, bus == CF_ANY_BUS ? self->bus : bus,
                                            call->address_size ? &call->address : NULL,
                                            (cf_bytes){data, call->size});
    call->flags = result >= 0 && self->sends_block ? CF_MUST_LINGER : 0;
    return result;
}

/* ---- Options ---- */

static int set_timeout(cf_socket *self, cf_bytes value)
{
    struct timeval span;
    if (cf_option_store(&span, sizeof span, value))
        return -EINVAL;
    if (span.tv_usec < 0 || span.tv_usec >= US_PER_S)
        return -EDOM;
    const bool is_endless = span.tv_sec < 0 || span.tv_sec >= (time_t)(CF_NEVER / NS_PER_S);
    self->shared->timeout_ns =
        is_endless ? 0 : (uint64_t)span.tv_sec * NS_PER_S + (uint64_t)span.tv_usec * NS_PER_US;
    return 0;
}

static int *general_option(cf_socket *self, int name)
{
    return name == SO_TIMESTAMPING ? &self->stamping
           : name == SO_RXQ_OVFL   ? &self->counts_drops
           : name == SO_BROADCAST  ? &self->may_broadcast
                                   : NULL;
}

static int set_general_option(cf_socket *self, int name, cf_bytes value)
{
    int number;
    if (name == SO_RCVTIMEO)
        return set_timeout(self, value);
    /* The inbox has one size, so there is nothing that needs an administrator. */
    if (name == SO_RCVBUFFORCE || name == SO_SNDBUFFORCE)
        return 0;
    if (!general_option(self, name) && name != SO_TIMESTAMP && name != SO_TIMESTAMPNS)
        return -ENOPROTOOPT;
    if (value.size < sizeof number)
        return -EINVAL;
    memcpy(&number, value.bytes, sizeof number);
    if (general_option(self, name))
        *general_option(self, name) = number;
    else
        self->stamp_kind = number ? name : 0;
    return 0;
}

static int get_general_option(cf_socket *self, cf_call *call, uint8_t *data)
{
    const uint64_t timeout_us = self->shared->timeout_ns / NS_PER_US;
    const struct timeval timeout = {(time_t)(timeout_us / US_PER_S), (long)(timeout_us % US_PER_S)};
    int number;
    switch (call->name) {
    case SO_RCVTIMEO:
        return answer(call, data, &timeout, sizeof timeout);
    case SO_TIMESTAMP:
    case SO_TIMESTAMPNS:
        number = self->stamp_kind == call->name;
        break;
    case SO_DOMAIN:
        number = AF_CAN;
        break;
    case SO_TYPE:
        number = self->protocol->type;
        break;
    case SO_PROTOCOL:
        number = self->protocol->number;
        break;
    case SO_ERROR:
        number = self->shared->error;
        self->shared->error = 0;
        break;
    default:
        if (!general_option(self, call->name))
            return -ENOPROTOOPT;
        number = *general_option(self, call->name);
    }
    return answer(call, data, &number, sizeof number);
}

static int use_option(cf_socket *self, cf_call *call, uint8_t *data)
{
    const cf_protocol *protocol = self->protocol;
    const cf_bytes given = {data, call->size};
    const bool sets = call->kind == CF_CALL_SET_OPTION;
    if (call->level == SOL_SOCKET)
        return sets ? set_general_option(self, call->name, given)
                    : get_general_option(self, call, data);
    if (call->level != SOL_CAN_BASE + protocol->number || !protocol->set_option)
        return protocol->set_option ? -EINVAL : -ENOPROTOOPT;
    if (sets)
        return protocol->set_option(self, call->name, given);
    const cf_bytes value = protocol->get_option(self, call->name);
    return value.bytes ? answer(call, data, value.bytes, value.size) : -ENOPROTOOPT;
}

int cf_can_stack_serve(cf_can_stack *stack, cf_call *call, uint8_t *data)
{
    const size_t number = (size_t)call->descriptor;
    cf_socket *self = number < stack->limit ? stack->sockets[number] : NULL;
    if (!self)
        return -EBADF;
    switch (call->kind) {
    case CF_CALL_JOIN_EPOLL:
        self->shared->is_in_epoll = true;
        cf_socket_announce(self);
        return 0;
    case CF_CALL_BIND:
    case CF_CALL_CONNECT:
        return take_address(self, call);
    case CF_CALL_GET_ADDRESS:
        if (call->name && !self->is_connected)
            return -EOPNOTSUPP;
        return answer(call, data, call->name ? &self->peer : &self->address,
                      self->protocol->address_size);
    case CF_CALL_SET_OPTION:
    case CF_CALL_GET_OPTION:
        return use_option(self, call, data);
    case CF_CALL_SEND:
        return send_data(self, call, data);
    default:
        return self->protocol == &cf_timer_protocol ? cf_timer_serve(self, call) : -EINVAL;
    }
}
