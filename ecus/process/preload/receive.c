/* Reading: from CAN sockets and timers, and from real descriptors, without blocking in the kernel.
 */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* False, with errno, if the read fails for want of data. */
static bool await_data(cf_wait *wait)
{
    pthread_testcancel();
    if (!cf_preload_left_ns(wait->deadline_ns)) {
        errno = EAGAIN;
        return false;
    }
    const cf_wait_result result = cf_preload_wait(wait, NULL);
    if (result != CF_WAIT_INTERRUPTED &&
        (result != CF_WAIT_RESTARTS || wait->deadline_ns == CF_NEVER))
        return true;
    errno = EINTR;
    return false;
}

/* ---- Simulated descriptors ---- */

static void copy_out(const cf_inbox *inbox, size_t offset, void *bytes, size_t size)
{
    const size_t at = (inbox->taken + offset) % CF_INBOX_SIZE;
    const size_t first = least(size, CF_INBOX_SIZE - at);
    memcpy(bytes, inbox->bytes + at, first);
    memcpy((uint8_t *)bytes + first, inbox->bytes, size - first);
}

static ssize_t take_datagram(cf_shared_descriptor *socket, cf_inbox *inbox, struct msghdr *message,
                             int flags)
{
    cf_datagram datagram;
    copy_out(inbox, 0, &datagram, sizeof datagram);
    message->msg_flags = datagram.flags;
    if (message->msg_name)
        memcpy(message->msg_name, &datagram.address,
               least(message->msg_namelen, datagram.address_size));
    message->msg_namelen = message->msg_name ? datagram.address_size : 0;

    const size_t room = message->msg_control ? message->msg_controllen : 0;
    message->msg_controllen = 0;
    while (message->msg_controllen < datagram.control_size) {
        const size_t used = message->msg_controllen;
        struct cmsghdr item;
        copy_out(inbox, sizeof datagram + used, &item, sizeof item);
        if (!message->msg_control || used + item.cmsg_len > room) {
            message->msg_flags |= MSG_CTRUNC;
            break;
        }
        copy_out(inbox, sizeof datagram + used, (char *)message->msg_control + used, item.cmsg_len);
        message->msg_controllen += CMSG_ALIGN(item.cmsg_len);
    }
    message->msg_controllen = least(message->msg_controllen, room);

    const size_t start = sizeof datagram + datagram.control_size;
    size_t copied = 0;
    for (size_t i = 0; i < message->msg_iovlen && copied < datagram.size; i++) {
        const size_t part = least(message->msg_iov[i].iov_len, datagram.size - copied);
        if (part)
            copy_out(inbox, start + copied, message->msg_iov[i].iov_base, part);
        copied += part;
    }
    message->msg_flags |= copied < datagram.size ? MSG_TRUNC : 0;
    socket->received_ns = datagram.time_ns;
    if (!(flags & MSG_PEEK))
        inbox->taken += (uint32_t)(start + datagram.size);
    return (ssize_t)copied;
}

static ssize_t take_expirations(cf_shared_descriptor *timer, const struct msghdr *message)
{
    if (!message->msg_iovlen || message->msg_iov->iov_len < sizeof timer->expirations)
        return cf_preload_fail(EINVAL);
    memcpy(message->msg_iov->iov_base, &timer->expirations, sizeof timer->expirations);
    timer->expirations = 0;
    return sizeof timer->expirations;
}

ssize_t cf_preload_take_error(cf_shared_descriptor *socket)
{
    const int error = socket->error;
    socket->error = 0;
    return cf_preload_fail(error);
}

void cf_preload_settle_epoll(int descriptor, const cf_shared_descriptor *shared)
{
    const int error = errno;
    char bytes[512];
    while (shared->is_in_epoll && !cf_descriptor_has_input(shared) &&
           REAL(recv)(descriptor, bytes, sizeof bytes, MSG_DONTWAIT) == sizeof bytes)
        continue;
    errno = error;
}

static ssize_t receive(int descriptor, const cf_open_file *file, struct msghdr *message, int flags)
{
    cf_shared_descriptor *shared = file->shared;
    cf_inbox *inbox = flags & MSG_ERRQUEUE ? &shared->error_queue : &shared->inbox;
    const struct timespec timeout = cf_preload_to_timespec(shared->timeout_ns);
    cf_wait wait = {.deadline_ns = cf_preload_after(shared->timeout_ns ? &timeout : NULL)};
    cf_wait_add(&wait, file->number);
    const bool takes_error = !(flags & MSG_ERRQUEUE);
    while (!shared->expirations && !(shared->error && takes_error) && cf_inbox_is_empty(inbox)) {
        if (shared->never_blocks || (flags & (MSG_DONTWAIT | MSG_ERRQUEUE))) {
            cf_preload_idle(&wait);
            return cf_preload_fail(EAGAIN);
        }
        if (!await_data(&wait))
            return -1;
    }
    cf_preload_progress();
    const ssize_t size = shared->is_timer ? take_expirations(shared, message)
                         : shared->error && takes_error
                             ? cf_preload_take_error(shared)
                             : take_datagram(shared, inbox, message, flags);
    cf_preload_settle_epoll(descriptor, shared);
    return size;
}

static ssize_t receive_plainly(int descriptor, const cf_open_file *file, void *bytes, size_t size,
                               int flags, struct sockaddr *address, socklen_t *address_size)
{
    struct msghdr message = {.msg_name = address,
                             .msg_namelen = address ? *address_size : 0,
                             .msg_iov = &(struct iovec){bytes, size},
                             .msg_iovlen = 1};
    const ssize_t result = receive(descriptor, file, &message, flags);
    if (result >= 0 && address)
        *address_size = message.msg_namelen;
    return result;
}

/* ---- Real descriptors ---- */

/* Waits in simulated time until a read will not block. False, with errno, if it fails instead. */
static bool await_real(int descriptor, const cf_open_file *file, int flags)
{
    const cf_program_memory *memory = cf_preload_enter();
    const struct stat *status = &file->status;
    struct pollfd wanted = {descriptor, POLLIN, 0};
    if (S_ISREG(status->st_mode) || REAL(poll)(&wanted, 1, 0) ||
        (flags & (MSG_DONTWAIT | MSG_ERRQUEUE)) ||
        (fcntl(descriptor, F_GETFL) & (O_NONBLOCK | O_WRONLY)))
        return true;

    struct timeval timeout = {0};
    struct timespec span;
    if (S_ISSOCK(status->st_mode))
        REAL(getsockopt)
    (descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, &(socklen_t){sizeof timeout});
    TIMEVAL_TO_TIMESPEC(&timeout, &span);
    cf_wait wait = {.deadline_ns = cf_preload_after(cf_preload_to_ns(&span) ? &span : NULL),
                    .watches_others = true,
                    .wants_input = cf_file_is(status, memory->input)};
    do
        if (!await_data(&wait))
            return false;
    while (!REAL(poll)(&wanted, 1, 0));
    return true;
}

ssize_t cf_preload_after_real(ssize_t result)
{
    cf_preload_enter();
    if (result > 0)
        cf_preload_progress();
    else
        cf_preload_idle(NULL);
    return result;
}

static bool is_random_device(const struct stat *status)
{
    return S_ISCHR(status->st_mode) &&
           (status->st_rdev == makedev(1, 8) || status->st_rdev == makedev(1, 9));
}

/* ---- The functions ---- */

REPLACE(ssize_t, read, int descriptor, void *bytes, size_t size)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared)
        return receive_plainly(descriptor, &file, bytes, size, 0, NULL, NULL);
    if (is_random_device(&file.status)) {
        cf_preload_fill_randomly(bytes, size);
        return (ssize_t)size;
    }
    if (size && !await_real(descriptor, &file, 0))
        return -1;
    return cf_preload_after_real(REAL(read)(descriptor, bytes, size));
}

REPLACE(ssize_t, readv, int descriptor, const struct iovec *parts, int count)
{
    const cf_open_file file = cf_preload_find(descriptor);
    struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = (size_t)count};
    if (file.shared)
        return receive(descriptor, &file, &message, 0);
    return await_real(descriptor, &file, 0)
               ? cf_preload_after_real(REAL(readv)(descriptor, parts, count))
               : -1;
}

REPLACE(ssize_t, recvfrom, int descriptor, void *bytes, size_t size, int flags,
        struct sockaddr *address, socklen_t *address_size)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared)
        return receive_plainly(descriptor, &file, bytes, size, flags, address, address_size);
    if (!await_real(descriptor, &file, flags))
        return -1;
    return cf_preload_after_real(
        REAL(recvfrom)(descriptor, bytes, size, flags, address, address_size));
}

REPLACE(ssize_t, recv, int descriptor, void *bytes, size_t size, int flags)
{
    return own_recvfrom(descriptor, bytes, size, flags, NULL, NULL);
}

REPLACE(ssize_t, recvmsg, int descriptor, struct msghdr *message, int flags)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared)
        return receive(descriptor, &file, message, flags);
    return await_real(descriptor, &file, flags)
               ? cf_preload_after_real(REAL(recvmsg)(descriptor, message, flags))
               : -1;
}

/* As in the kernel, the time-out is looked at only after each datagram. */
REPLACE(int, recvmmsg, int descriptor, struct mmsghdr *messages, unsigned count, int flags,
        struct timespec *timeout)
{
    const uint64_t deadline_ns = cf_preload_after(timeout);
    unsigned done = 0;
    while (done < count && (!done || cf_preload_left_ns(deadline_ns))) {
        const int wait_flag = done && (flags & MSG_WAITFORONE) ? MSG_DONTWAIT : 0;
        const ssize_t size =
            own_recvmsg(descriptor, &messages[done].msg_hdr, (flags & ~MSG_WAITFORONE) | wait_flag);
        if (size < 0)
            return done ? (int)done : -1;
        messages[done++].msg_len = (unsigned)size;
    }
    return (int)done;
}

REPLACE(int, accept4, int descriptor, struct sockaddr *address, socklen_t *size, int flags)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared)
        return cf_preload_fail(EOPNOTSUPP);
    return await_real(descriptor, &file, 0)
               ? (int)cf_preload_after_real(REAL(accept4)(descriptor, address, size, flags))
               : -1;
}

REPLACE(int, accept, int descriptor, struct sockaddr *address, socklen_t *size)
{
    return own_accept4(descriptor, address, size, 0);
}

/* What _FORTIFY_SOURCE calls in their place. */

REPLACE(ssize_t, __read_chk, int descriptor, void *bytes, size_t size, size_t room)
{
    return own_read(descriptor, bytes, cf_preload_fitting(size, room));
}

REPLACE(ssize_t, __recv_chk, int descriptor, void *bytes, size_t size, size_t room, int flags)
{
    return own_recv(descriptor, bytes, cf_preload_fitting(size, room), flags);
}

REPLACE(ssize_t, __recvfrom_chk, int descriptor, void *bytes, size_t size, size_t room, int flags,
        struct sockaddr *address, socklen_t *address_size)
{
    return own_recvfrom(descriptor, bytes, cf_preload_fitting(size, room), flags, address,
                        address_size);
}
