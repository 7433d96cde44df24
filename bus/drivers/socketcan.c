#include "bus/drivers/socketcan.h"

#include <errno.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"
#include "bus/drivers/interface.h"
#include "bus/drivers/kernel_frame.h"

enum { NS_PER_S = 1000000000, RECEIVE_QUEUE_BYTES = 4 << 20 };

/* A blocking read saves a system call, but its timeout counts in the kernel's coarse ticks. So it
 * serves only while the deadline is far. */
enum { READ_TIMEOUT_US = 30000, FAR_NS = 60000000 };
enum { SYNC_NS = 200000000, DRIFT_NS = 100000 };

static int64_t to_ns(struct timespec time)
{
    return (int64_t)time.tv_sec * NS_PER_S + time.tv_nsec;
}

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return to_ns(now);
}

int64_t cf_socketcan_now_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

/* The kernel stamps frames with the time of day, which can be set. The offset is kept while it is
 * possible, and errs low, so that no frame seems to come before it was written. */
static void sync_clock(cf_socketcan *self)
{
    const int64_t before_ns = cf_socketcan_now_ns(), day_ns = read_clock(CLOCK_REALTIME);
    self->synced_ns = cf_socketcan_now_ns();
    const int64_t least_ns = day_ns - self->synced_ns, most_ns = day_ns - before_ns;
    if (self->clock_offset_ns > most_ns || self->clock_offset_ns < least_ns - DRIFT_NS)
        self->clock_offset_ns = least_ns;
}

static bool set_option(const cf_socketcan *self, int level, int name, int value)
{
    return setsockopt(self->descriptor, level, name, &value, sizeof value) == 0;
}

static int compare_ids(const void *a, const void *b)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static bool set_filters(cf_socketcan *self, const cf_socketcan_filter *filters, size_t count)
{
    uint32_t *ids = cf_alloc(count, sizeof *ids);
    for (size_t i = 0; i < count; i++)
        ids[i] = filters[i].id | (filters[i].extended ? CAN_EFF_FLAG : 0);
    if (count > CAN_RAW_FILTER_MAX) {
        qsort(ids, count, sizeof *ids, compare_ids);
        self->listed = ids;
        self->listed_count = count;
        return true;
    }
    struct can_filter list[CAN_RAW_FILTER_MAX] = {{0}};
    for (size_t i = 0; i < count; i++)
        list[i] = (struct can_filter){ids[i] | (self->inverted ? CAN_INV_FILTER : 0),
                                      CAN_EFF_FLAG | CAN_EFF_MASK};
    free(ids);
    if (self->inverted && !count)
        return true;
    if (self->inverted && !set_option(self, SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS, 1))
        return false;
    return setsockopt(self->descriptor, SOL_CAN_RAW, CAN_RAW_FILTER, list,
                      (socklen_t)(count * sizeof *list)) == 0;
}

static cf_status connect_to(cf_socketcan *self, const cf_socketcan_options *options, cf_diag *diag)
{
    self->descriptor = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
    if (self->descriptor < 0)
        return cf_interface_explain(self, errno, diag);
    struct sockaddr_can address = {.can_family = AF_CAN};
    const cf_status status =
        cf_interface_inspect(self, options->needs_fd, &address.can_ifindex, diag);
    if (status != CF_OK)
        return status;

    /* Only an administrator may go over net.core.rmem_max. */
    if (!set_option(self, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_QUEUE_BYTES))
        set_option(self, SOL_SOCKET, SO_RCVBUF, RECEIVE_QUEUE_BYTES);
    sync_clock(self);
    const struct timeval timeout = {.tv_usec = READ_TIMEOUT_US};
    /* Bound last, so that no frame is queued before the filters stand. */
    if (!set_option(self, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, self->carries_fd) ||
        !set_option(self, SOL_CAN_RAW, CAN_RAW_ERR_FILTER,
                    options->counts_errors ? CAN_ERR_MASK : 0) ||
        !set_option(self, SOL_SOCKET, SO_TIMESTAMPNS, 1) ||
        !set_option(self, SOL_SOCKET, SO_RXQ_OVFL, 1) ||
        setsockopt(self->descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
        (options->filtered && !set_filters(self, options->filters, options->filter_count)) ||
        bind(self->descriptor, (struct sockaddr *)&address, sizeof address) != 0)
        return cf_interface_explain(self, errno, diag);
    return CF_OK;
}

static bool is_possible_id(uint32_t id, bool extended)
{
    return id <= (extended ? CF_EXTENDED_MAX_ID : CF_STANDARD_MAX_ID);
}

cf_status cf_socketcan_open(cf_socketcan *self, const cf_socketcan_options *options, cf_diag *diag)
{
    *self = (cf_socketcan){.descriptor = -1, .inverted = options->inverted};
    const char *name = options->interface;
    /* The kernel would cut a name at 15 characters or at a ':', and find another interface. */
    if (!*name || strlen(name) > CF_SOCKETCAN_MAX_NAME || strpbrk(name, ":/ \t\n"))
        return cf_diag_error(diag, CF_NOWHERE,
                             "no interface can be named '%s'; use 1 to 15 characters, without "
                             "spaces, ':' or '/'",
                             name);
    for (size_t i = 0; i < options->filter_count; i++)
        if (!is_possible_id(options->filters[i].id, options->filters[i].extended))
            return cf_diag_error(diag, CF_NOWHERE,
                                 "no frame can match the filter 0x%X; check the identifier",
                                 options->filters[i].id);
    memcpy(self->interface, name, strlen(name) + 1);
    const cf_status status = connect_to(self, options, diag);
    if (status != CF_OK)
        cf_socketcan_close(self);
    return status;
}

void cf_socketcan_close(cf_socketcan *self)
{
    if (self->descriptor >= 0)
        close(self->descriptor);
    self->descriptor = -1;
    free(self->listed);
    self->listed = NULL;
}

static bool is_possible(const cf_frame *frame)
{
    if (!is_possible_id(frame->id, frame->flags & CF_FRAME_EXTENDED))
        return false;
    if (frame->flags & CF_FRAME_FD)
        return frame->length <= CF_FD_MAX_LENGTH && !(frame->flags & CF_FRAME_REMOTE);
    return frame->length <= CF_CLASSIC_MAX_LENGTH;
}

cf_socketcan_result cf_socketcan_send(cf_socketcan *self, const cf_frame *frame, cf_diag *diag)
{
    const bool fd = frame->flags & CF_FRAME_FD;
    if (!is_possible(frame)) {
        cf_diag_add(diag, CF_ERROR, CF_NOWHERE,
                    "no CAN frame has identifier 0x%X and length %u; check them and its kind",
                    frame->id, frame->length);
        return CF_SOCKETCAN_FAILED;
    }
    if (fd && !self->carries_fd) {
        cf_interface_explain_no_fd(self, diag);
        return CF_SOCKETCAN_FAILED;
    }
    const struct canfd_frame raw = cf_frame_to_kernel(frame);
    if (send(self->descriptor, &raw, fd ? CANFD_MTU : CAN_MTU, MSG_DONTWAIT) >= 0)
        return CF_SOCKETCAN_DONE;
    if (errno == ENOBUFS || errno == EAGAIN)
        return CF_SOCKETCAN_NOT_YET;
    cf_interface_explain(self, errno, diag);
    return CF_SOCKETCAN_FAILED;
}

/* The kernel's count wraps, and the one on a queued frame may be older than the last one seen. */
static void count_drops(cf_socketcan *self, uint32_t kernel_drops)
{
    const uint32_t more = kernel_drops - self->kernel_drops;
    if (more <= INT32_MAX) {
        self->lost_receiving += more;
        self->kernel_drops = kernel_drops;
    }
}

/* It reads the clocks only for a stamp that looks wrong, as that delays the frame. */
static void note_time(cf_socketcan *self, struct timespec stamp)
{
    int64_t time_ns = to_ns(stamp) - self->clock_offset_ns;
    if (time_ns < self->latest_ns || time_ns > self->synced_ns + SYNC_NS) {
        sync_clock(self);
        time_ns = to_ns(stamp) - self->clock_offset_ns;
        time_ns = time_ns < self->synced_ns ? time_ns : self->synced_ns;
    }
    if (time_ns > self->latest_ns)
        self->latest_ns = time_ns;
}

static ssize_t read_frame(cf_socketcan *self, struct canfd_frame *raw, bool blocks)
{
    _Alignas(struct cmsghdr) char
        control[CMSG_SPACE(sizeof(struct timespec)) + CMSG_SPACE(sizeof(uint32_t))];
    struct iovec buffer = {raw, sizeof *raw};
    struct msghdr message = {
        .msg_iov = &buffer,
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = sizeof control,
    };
    const ssize_t size = recvmsg(self->descriptor, &message, blocks ? 0 : MSG_DONTWAIT);
    if (size < 0)
        return size;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(&message); item; item = CMSG_NXTHDR(&message, item)) {
        if (item->cmsg_type == SCM_TIMESTAMPNS) {
            struct timespec stamp;
            memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
            note_time(self, stamp);
        } else if (item->cmsg_type == SO_RXQ_OVFL) {
            uint32_t drops;
            memcpy(&drops, CMSG_DATA(item), sizeof drops);
            count_drops(self, drops);
        }
    }
    return size;
}

/* A driver reports its controller's changes of state in the same form as errors on the wire. */
static void count_error(cf_socketcan *self, const struct canfd_frame *report)
{
    cf_controller_status *controller = &self->controller;
    const canid_t kinds = report->can_id;
    const unsigned change = kinds & CAN_ERR_CRTL ? report->data[1] : 0;
    const bool is_on_wire = kinds & (CAN_ERR_PROT | CAN_ERR_ACK | CAN_ERR_BUSERROR);
    self->error_frames += is_on_wire;
    controller->transmit_errors +=
        (kinds & CAN_ERR_ACK) || ((kinds & CAN_ERR_PROT) && (report->data[2] & CAN_ERR_PROT_TX));
    if (report->data[6] || report->data[7] || (kinds & CAN_ERR_RESTARTED)) {
        controller->tec = report->data[6];
        controller->rec = report->data[7];
    }
    if (kinds & CAN_ERR_BUSOFF) {
        controller->state = CF_BUS_OFF;
        if (!controller->bus_offs++)
            controller->first_bus_off_ns = (uint64_t)self->latest_ns;
    } else if (change & (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE)) {
        controller->state = CF_ERROR_PASSIVE;
    } else if ((kinds & CAN_ERR_RESTARTED) ||
               (change &
                (CAN_ERR_CRTL_ACTIVE | CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING))) {
        controller->state = CF_ERROR_ACTIVE;
    }
}

static bool accepts(cf_socketcan *self, const struct canfd_frame *raw)
{
    if (raw->can_id & CAN_ERR_FLAG) {
        count_error(self, raw);
        return false;
    }
    const uint32_t id = raw->can_id & (CAN_EFF_FLAG | CAN_EFF_MASK);
    return !self->listed || !bsearch(&id, self->listed, self->listed_count, sizeof id,
                                     compare_ids) == self->inverted;
}

/* False if the time ran out, or a signal came. */
static bool wait_for_frame(const cf_socketcan *self, int64_t left_ns)
{
    const struct timespec left = {left_ns / NS_PER_S, left_ns % NS_PER_S};
    return ppoll(&(struct pollfd){self->descriptor, POLLIN, 0}, 1, &left, NULL) > 0;
}

cf_socketcan_result cf_socketcan_receive(cf_socketcan *self, cf_frame *frame, int64_t *time_ns,
                                         int64_t now_ns, int64_t deadline_ns, cf_diag *diag)
{
    if (now_ns > self->synced_ns + SYNC_NS / 2)
        sync_clock(self);
    const bool blocks = deadline_ns > now_ns + FAR_NS;
    if (!blocks && deadline_ns > now_ns && !wait_for_frame(self, deadline_ns - now_ns))
        return CF_SOCKETCAN_NOT_YET;
    struct canfd_frame raw;
    ssize_t size = read_frame(self, &raw, blocks);
    while (size >= 0 && !accepts(self, &raw))
        size = read_frame(self, &raw, false);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return CF_SOCKETCAN_NOT_YET;
    if (size < 0) {
        cf_interface_explain(self, errno, diag);
        return CF_SOCKETCAN_FAILED;
    }
    *frame = cf_frame_from_kernel(&raw, size == CANFD_MTU);
    *time_ns = self->latest_ns;
    return CF_SOCKETCAN_DONE;
}

/* SO_RXQ_OVFL tells of a loss only with a later frame, so it misses the end of a flood. */
uint64_t cf_socketcan_lost_receiving(cf_socketcan *self)
{
    uint32_t memory[SK_MEMINFO_VARS];
    socklen_t size = sizeof memory;
    if (getsockopt(self->descriptor, SOL_SOCKET, SO_MEMINFO, memory, &size) == 0)
        count_drops(self, memory[SK_MEMINFO_DROPS]);
    return self->lost_receiving;
}
