/* CAN_BCM, the broadcast manager: frames that are sent in cycles, and filters for changes. */
#include <linux/can/bcm.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "ecus/process/sockets/socket.h"

enum { MAX_FRAMES = 256, MAX_TASKS = 4096, MAX_INTERVAL_S = 400 * 24 * 60 * 60 };

/* struct bcm_msg_head, which C lets nothing follow or hold. */
typedef struct {
    uint32_t opcode, flags, count;
    struct bcm_timeval ival1, ival2;
    canid_t can_id;
    uint32_t nframes;
} head;
_Static_assert(sizeof(head) <= sizeof(struct bcm_msg_head), "its frames may be aligned further");
enum { HEAD_SIZE = sizeof(struct bcm_msg_head) };

typedef struct {
    struct canfd_frame given; /* to send; or in a filter, the bits that matter */
    struct canfd_frame latest;
    bool was_received, is_held_back;
} slot;

typedef struct task {
    struct task *next;
    bool sends;
    size_t bus, heard_on;
    head head;
    size_t current;
    uint64_t due_ns;                  /* the next frame; in a filter, the time-out */
    uint64_t reported_ns, release_ns; /* for the throttle */
    slot slots[];
} task;

typedef struct {
    cf_socket socket;
    task *tasks;
    size_t task_count;
} bcm_socket;

static uint64_t to_ns(struct bcm_timeval span)
{
    return (uint64_t)span.tv_sec * 1000000000 + (uint64_t)span.tv_usec * 1000;
}

static bool is_valid(struct bcm_timeval span)
{
    return span.tv_sec >= 0 && span.tv_sec <= MAX_INTERVAL_S && span.tv_usec >= 0 &&
           span.tv_usec < 1000000;
}

static size_t frame_size(const head *self)
{
    return self->flags & CAN_FD_FRAME ? CANFD_MTU : CAN_MTU;
}

/* With the task's frames, unless `frame` is given. */
static void report(cf_socket *socket, const task *about, uint32_t opcode,
                   const struct canfd_frame *frame)
{
    uint8_t bytes[HEAD_SIZE + (MAX_FRAMES + 1) * CANFD_MTU];
    head notice = about->head;
    notice.opcode = opcode;
    if (opcode != TX_STATUS && opcode != RX_STATUS)
        notice.nframes = frame != NULL;
    memset(bytes, 0, HEAD_SIZE);
    memcpy(bytes, &notice, sizeof notice);
    const size_t size = frame_size(&notice);
    for (size_t i = 0; i < notice.nframes; i++)
        memcpy(bytes + HEAD_SIZE + i * size, frame ? frame : &about->slots[i].given, size);
    cf_socket_put(socket, &(cf_arrival){.bus = about->heard_on,
                                        .data = {bytes, HEAD_SIZE + notice.nframes * size}});
}

/* ---- Sending ---- */

static void send_next(cf_socket *socket, task *cycle)
{
    cf_frame frame;
    if (cycle->bus != CF_ANY_BUS &&
        cf_socket_read_frame(&frame, &cycle->slots[cycle->current].given,
                             cycle->head.flags & CAN_FD_FRAME))
        cf_socket_write(socket, cycle->bus, &frame, false);
    cycle->current = cycle->current + 1 < cycle->head.nframes ? cycle->current + 1 : 0;
}

static bool is_counting(const task *cycle)
{
    return cycle->head.count && to_ns(cycle->head.ival1);
}

static void schedule(task *cycle, uint64_t now_ns)
{
    const uint64_t span_ns = to_ns(is_counting(cycle) ? cycle->head.ival1 : cycle->head.ival2);
    cycle->due_ns = span_ns ? now_ns + span_ns : CF_NEVER;
}

static void work_on_cycle(cf_socket *socket, task *cycle)
{
    const bool counts = is_counting(cycle);
    if (counts && !--cycle->head.count && (cycle->head.flags & TX_COUNTEVT))
        report(socket, cycle, TX_EXPIRED, NULL);
    if (counts || to_ns(cycle->head.ival2))
        send_next(socket, cycle);
    schedule(cycle, socket->stack->now_ns);
}

static void start_cycle(cf_socket *socket, task *cycle)
{
    head *settings = &cycle->head;
    if (settings->flags & TX_RESET_MULTI_IDX)
        cycle->current = 0;
    if (settings->flags & STARTTIMER)
        settings->flags |= TX_ANNOUNCE;
    if (settings->flags & TX_ANNOUNCE) {
        send_next(socket, cycle);
        settings->count -= settings->count > 0;
    }
    if (settings->flags & STARTTIMER)
        schedule(cycle, socket->stack->now_ns);
    else if (!to_ns(settings->ival1) && !to_ns(settings->ival2))
        cycle->due_ns = CF_NEVER;
}

/* ---- Receiving ---- */

static void restart_timeout(task *filter, uint64_t now_ns)
{
    filter->due_ns = to_ns(filter->head.ival1) ? now_ns + to_ns(filter->head.ival1) : CF_NEVER;
}

static void start_filter(const cf_socket *socket, task *filter)
{
    const uint32_t flags = filter->head.flags;
    if (flags & RX_RTR_FRAME)
        filter->slots[0].given.can_id &= ~CAN_RTR_FLAG;
    if (flags & (SETTIMER | RX_RTR_FRAME))
        filter->reported_ns = filter->release_ns = CF_NEVER;
    if ((flags & RX_RTR_FRAME) || !to_ns(filter->head.ival1))
        filter->due_ns = CF_NEVER;
    else if (flags & STARTTIMER)
        restart_timeout(filter, socket->stack->now_ns);
}

static size_t slot_count(const task *self)
{
    return self->head.nframes ? self->head.nframes : 1;
}

static void release_changes(cf_socket *socket, task *filter)
{
    filter->reported_ns = socket->stack->now_ns;
    filter->release_ns = CF_NEVER;
    for (slot *at = filter->slots; at < filter->slots + slot_count(filter); at++) {
        if (at->is_held_back)
            report(socket, filter, RX_CHANGED, &at->latest);
        at->is_held_back = false;
    }
}

static bool differ(const uint8_t *a, const uint8_t *b, const uint8_t *mask, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if ((a[i] ^ b[i]) & mask[i])
            return true;
    return false;
}

static void compare(cf_socket *socket, task *filter, slot *known, const struct canfd_frame *frame)
{
    const head *settings = &filter->head;
    if (settings->nframes && known->was_received &&
        !differ(frame->data, known->latest.data, known->given.data, sizeof frame->data) &&
        !((settings->flags & RX_CHECK_DLC) && frame->len != known->latest.len))
        return;
    known->latest = *frame;
    known->was_received = known->is_held_back = true;
    const uint64_t next_ns = filter->reported_ns + to_ns(settings->ival2);
    if (filter->reported_ns == CF_NEVER || next_ns <= socket->stack->now_ns)
        release_changes(socket, filter);
    else
        filter->release_ns = next_ns;
}

static void filter_frame(cf_socket *socket, task *filter, const struct canfd_frame *frame)
{
    slot *slots = filter->slots;
    if (filter->head.flags & RX_RTR_FRAME) {
        send_next(socket, filter);
        return;
    }
    if (filter->head.nframes <= 1)
        compare(socket, filter, slots, frame);
    /* The first of several holds the mask of the multiplexer. */
    for (size_t i = 1; i < filter->head.nframes; i++) {
        if (!differ(frame->data, slots[i].given.data, slots[0].given.data, CAN_MAX_DLEN)) {
            compare(socket, filter, &slots[i], frame);
            break;
        }
    }
    filter->due_ns = CF_NEVER;
    if (!(filter->head.flags & RX_NO_AUTOTIMER))
        restart_timeout(filter, socket->stack->now_ns);
}

static void time_out(cf_socket *socket, task *filter)
{
    for (size_t i = 0; (filter->head.flags & RX_ANNOUNCE_RESUME) && i < slot_count(filter); i++)
        filter->slots[i].was_received = false;
    filter->due_ns = CF_NEVER;
    report(socket, filter, RX_TIMEOUT, NULL);
}

/* ---- The socket ---- */

static void work(cf_socket *socket)
{
    const uint64_t now_ns = socket->stack->now_ns;
    socket->due_ns = CF_NEVER;
    for (task *at = ((bcm_socket *)socket)->tasks; at; at = at->next) {
        if (at->release_ns <= now_ns)
            release_changes(socket, at);
        if (at->due_ns <= now_ns)
            (at->sends ? work_on_cycle : time_out)(socket, at);
        socket->due_ns = cf_sooner(socket->due_ns, cf_sooner(at->due_ns, at->release_ns));
    }
}

static void hear(cf_socket *socket, const cf_heard_frame *heard)
{
    const struct canfd_frame frame = cf_frame_to_kernel(&heard->frame);
    for (task *at = ((bcm_socket *)socket)->tasks; at; at = at->next) {
        if (at->sends || at->head.can_id != frame.can_id ||
            (at->bus != CF_ANY_BUS && at->bus != heard->bus) ||
            !(at->head.flags & CAN_FD_FRAME) != !(heard->frame.flags & CF_FRAME_FD))
            continue;
        at->heard_on = heard->bus;
        filter_frame(socket, at, &frame);
        socket->due_ns = cf_sooner(socket->due_ns, cf_sooner(at->due_ns, at->release_ns));
    }
}

/* The link to the task, or the one at the list's end. */
static task **find(bcm_socket *self, bool sends, size_t bus, const head *order)
{
    task **link = &self->tasks;
    while (*link && ((*link)->sends != sends || (*link)->bus != bus ||
                     (*link)->head.can_id != order->can_id ||
                     (((*link)->head.flags ^ order->flags) & CAN_FD_FRAME)))
        link = &(*link)->next;
    return link;
}

static int check_setup(const head *order, const task *old, size_t bus, cf_bytes frames)
{
    const bool sends = order->opcode == TX_SETUP, answers = !sends && (order->flags & RX_RTR_FRAME);
    if (sends && bus == CF_ANY_BUS)
        return -ENODEV;
    if ((sends && !order->nframes) || order->nframes > MAX_FRAMES + (uint32_t)!sends ||
        frames.size < order->nframes * frame_size(order) ||
        (answers && (order->nframes != 1 || !(order->can_id & CAN_RTR_FLAG))) ||
        ((order->flags & SETTIMER) && (!is_valid(order->ival1) || !is_valid(order->ival2))))
        return -EINVAL;
    for (size_t i = 0; sends && i < order->nframes; i++)
        if (!cf_socket_read_frame(&(cf_frame){0}, frames.bytes + i * frame_size(order),
                                  order->flags & CAN_FD_FRAME))
            return -EINVAL;
    return old && order->nframes > old->head.nframes ? -E2BIG : 0;
}

static int set_up(bcm_socket *self, task **link, size_t bus, head order, cf_bytes frames)
{
    const bool sends = order.opcode == TX_SETUP;
    if (!sends && ((order.flags & RX_FILTER_ID) || !order.nframes)) {
        order.flags |= RX_FILTER_ID;
        order.nframes = 0;
    }
    const int error = check_setup(&order, *link, bus, frames);
    if (error || (!*link && self->task_count == MAX_TASKS))
        return error ? error : -ENOMEM;
    if (!*link) {
        *link = cf_alloc(1, sizeof(task) + (order.nframes + 1) * sizeof(slot));
        **link = (task){.sends = sends,
                        .bus = bus,
                        .heard_on = bus,
                        .due_ns = CF_NEVER,
                        .reported_ns = CF_NEVER,
                        .release_ns = CF_NEVER};
        self->task_count++;
    }
    task *chosen = *link;
    for (size_t i = 0; i < order.nframes; i++) {
        chosen->slots[i] = (slot){0};
        memcpy(&chosen->slots[i].given, frames.bytes + i * frame_size(&order), frame_size(&order));
        if (order.flags & TX_CP_CAN_ID)
            chosen->slots[i].given.can_id = order.can_id;
    }
    if (order.nframes != chosen->head.nframes)
        chosen->current = 0;
    if (!(order.flags & SETTIMER)) {
        order.count = chosen->head.count;
        order.ival1 = chosen->head.ival1;
        order.ival2 = chosen->head.ival2;
    }
    chosen->head = order;
    if (sends)
        start_cycle(&self->socket, chosen);
    else
        start_filter(&self->socket, chosen);
    work(&self->socket);
    return (int)(HEAD_SIZE + order.nframes * frame_size(&order));
}

static int send_once(cf_socket *socket, size_t bus, const head *order, cf_bytes frames)
{
    cf_frame frame;
    if (order->nframes != 1 || frames.size != frame_size(order) ||
        !cf_socket_read_frame(&frame, frames.bytes, order->flags & CAN_FD_FRAME))
        return -EINVAL;
    if (bus == CF_ANY_BUS)
        return -ENODEV;
    if (!cf_socket_has_room(socket, bus))
        return -ENOBUFS;
    cf_socket_write(socket, bus, &frame, false);
    return (int)(HEAD_SIZE + frames.size);
}

static int obey(cf_socket *socket, size_t bus, const struct sockaddr_can *address, cf_bytes data)
{
    (void)address;
    bcm_socket *self = (bcm_socket *)socket;
    head order;
    if (!socket->is_connected)
        return -ENOTCONN;
    if (data.size < HEAD_SIZE)
        return -EINVAL;
    memcpy(&order, data.bytes, sizeof order);
    const cf_bytes frames = {data.bytes + HEAD_SIZE, data.size - HEAD_SIZE};
    if (frames.size % frame_size(&order) || order.opcode < TX_SETUP || order.opcode > RX_READ)
        return -EINVAL;
    if (order.opcode == TX_SEND)
        return send_once(socket, bus, &order, frames);

    const bool sends = order.opcode < TX_SEND;
    task **link = find(self, sends, bus, &order), *chosen = *link;
    if (order.opcode == TX_SETUP || order.opcode == RX_SETUP)
        return set_up(self, link, bus, order, frames);
    if (!chosen)
        return -EINVAL;
    if (order.opcode == TX_READ || order.opcode == RX_READ) {
        report(socket, chosen, sends ? TX_STATUS : RX_STATUS, NULL);
    } else {
        *link = chosen->next;
        free(chosen);
        self->task_count--;
        work(socket);
    }
    return HEAD_SIZE;
}

static int connect_bcm(cf_socket *socket, size_t bus, const struct sockaddr_can *address)
{
    (void)bus, (void)address;
    return socket->is_connected ? -EISCONN : 0;
}

static void close_bcm(cf_socket *socket)
{
    for (task *at = ((bcm_socket *)socket)->tasks, *next; at; at = next) {
        next = at->next;
        free(at);
    }
}

const cf_protocol cf_bcm_protocol = {
    .type = SOCK_DGRAM,
    .number = CAN_BCM,
    .size = sizeof(bcm_socket),
    .address_size = offsetof(struct sockaddr_can, can_addr),
    .close = close_bcm,
    .connect = connect_bcm,
    .send = obey,
    .hear = hear,
    .work = work,
};
