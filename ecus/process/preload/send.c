/* Writing. A write to a real descriptor may block in the kernel, where canflow finds it. */
#include <pthread.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

static bool post_frame(const cf_open_file *file, const void *bytes, size_t size)
{
    const cf_shared_descriptor *socket = file->shared;
    uint32_t *room = &cf_preload_enter()->room[socket->bus];
    cf_post post = {.kind = CF_POST_FRAME, .descriptor = (uint32_t)file->number};
    if (!socket->post_size || !*room || !bytes || (size != CAN_MTU && size != socket->post_size))
        return false;
    memcpy(&post.frame, bytes, size);
    if (post.frame.len > size - offsetof(struct canfd_frame, data))
        return false;
    post.size = (uint32_t)size;
    --*room;
    cf_preload_post(&post);
    return true;
}

/* A full queue is waited for even without blocking, as few programs can cope with ENOBUFS. */
static ssize_t transmit(const cf_open_file *file, const void *bytes, size_t size, int flags,
                        const void *address, socklen_t address_size)
{
    if (!address && post_frame(file, bytes, size)) {
        cf_preload_progress();
        return (ssize_t)size;
    }
    if (size > CF_MAX_CALL_DATA)
        return cf_preload_fail(EMSGSIZE);
    cf_wait wait = {.deadline_ns = CF_NEVER, .wants_room = true};
    cf_wait_add(&wait, file->number);
    for (;;) {
        cf_call call = {.kind = CF_CALL_SEND, .descriptor = file->number, .size = (uint32_t)size};
        cf_call_set_address(&call, address, address_size);
        const int result = cf_preload_call(&call, bytes, NULL, 0);
        if (result >= 0)
            cf_preload_progress();
        if (call.flags & CF_MUST_LINGER) {
            cf_preload_linger(file);
            return file->shared->error ? cf_preload_take_error(file->shared) : result;
        }
        const bool is_busy = result < 0 && errno == EAGAIN;
        if (is_busy && ((flags & MSG_DONTWAIT) || file->shared->never_blocks)) {
            cf_preload_idle(&wait);
            return cf_preload_fail(EAGAIN);
        }
        if (result >= 0 || (!is_busy && errno != ENOBUFS))
            return result;
        pthread_testcancel();
        if (cf_preload_wait(&wait, NULL) == CF_WAIT_INTERRUPTED && is_busy)
            return cf_preload_fail(EINTR);
    }
}

static ssize_t transmit_parts(const cf_open_file *file, const struct msghdr *message, int flags)
{
    uint8_t bytes[CF_MAX_CALL_DATA];
    size_t size = 0;
    for (size_t i = 0; i < message->msg_iovlen; i++) {
        const struct iovec *part = &message->msg_iov[i];
        if (part->iov_len > sizeof bytes - size)
            return cf_preload_fail(EMSGSIZE);
        if (part->iov_len)
            memcpy(bytes + size, part->iov_base, part->iov_len);
        size += part->iov_len;
    }
    return transmit(file, bytes, size, flags, message->msg_name, message->msg_namelen);
}

REPLACE(ssize_t, write, int descriptor, const void *bytes, size_t size)
{
    const cf_open_file file = cf_preload_find(descriptor);
    return file.shared ? transmit(&file, bytes, size, 0, NULL, 0)
                       : cf_preload_after_real(REAL(write)(descriptor, bytes, size));
}

REPLACE(ssize_t, writev, int descriptor, const struct iovec *parts, int count)
{
    const cf_open_file file = cf_preload_find(descriptor);
    const struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = (size_t)count};
    return file.shared ? transmit_parts(&file, &message, 0)
                       : cf_preload_after_real(REAL(writev)(descriptor, parts, count));
}

REPLACE(ssize_t, sendto, int descriptor, const void *bytes, size_t size, int flags,
        const struct sockaddr *address, socklen_t address_size)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared)
        return transmit(&file, bytes, size, flags, address, address_size);
    return cf_preload_after_real(
        REAL(sendto)(descriptor, bytes, size, flags, address, address_size));
}

REPLACE(ssize_t, send, int descriptor, const void *bytes, size_t size, int flags)
{
    return own_sendto(descriptor, bytes, size, flags, NULL, 0);
}

REPLACE(ssize_t, sendmsg, int descriptor, const struct msghdr *message, int flags)
{
    const cf_open_file file = cf_preload_find(descriptor);
    return file.shared ? transmit_parts(&file, message, flags)
                       : cf_preload_after_real(REAL(sendmsg)(descriptor, message, flags));
}

REPLACE(int, sendmmsg, int descriptor, struct mmsghdr *messages, unsigned count, int flags)
{
    for (unsigned done = 0; done < count; done++) {
        const ssize_t size = own_sendmsg(descriptor, &messages[done].msg_hdr, flags);
        if (size < 0)
            return done ? (int)done : -1;
        messages[done].msg_len = (unsigned)size;
    }
    return (int)count;
}
