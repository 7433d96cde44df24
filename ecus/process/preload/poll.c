/* Waiting for several descriptors, simulated and real. */
#include <alloca.h>
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/time.h>

#include "ecus/process/preload/preload.h"

enum { MAX_POLLED = 1 << 14 };

/* Repeats `look` until it finds something, or the wait is over. */
static int repeat(int (*look)(void *), void *context, cf_wait *wait, const sigset_t *mask)
{
    for (cf_wait_result result = CF_WAIT_CHANGED;; result = cf_preload_wait(wait, mask)) {
        pthread_testcancel();
        if (cf_wait_was_signalled(result))
            return cf_preload_fail(EINTR);
        const int count = look(context);
        /* What is always ready, such as room to write, can keep a loop busy too. */
        if (count > 0 && !wait->is_retry)
            cf_preload_idle(wait);
        if (count || result == CF_WAIT_TIMED_OUT)
            return count;
    }
}

static const struct timespec *from_ms(int span_ms, struct timespec *span)
{
    *span = cf_preload_to_timespec((uint64_t)span_ms * NS_PER_MS);
    return span_ms < 0 ? NULL : span;
}

/* ---- poll ---- */

typedef struct {
    struct pollfd *items, *real; /* in `real`, the simulated ones are left out */
    const cf_shared_descriptor **simulated;
    nfds_t count;
    bool has_real;
} poll_set;

static short events_of(const cf_shared_descriptor *shared, short wanted)
{
    int events =
        shared->expirations || !cf_inbox_is_empty(&shared->inbox) ? POLLIN | POLLRDNORM : 0;
    events |= shared->is_busy || shared->is_timer ? 0 : POLLOUT | POLLWRNORM;
    return (short)((events & wanted) |
                   (shared->error || !cf_inbox_is_empty(&shared->error_queue) ? POLLERR : 0));
}

static int look_at_set(void *context)
{
    const poll_set *set = context;
    if (set->has_real && REAL(poll)(set->real, set->count, 0) < 0)
        return -1;
    int ready = 0;
    for (nfds_t i = 0; i < set->count; i++) {
        struct pollfd *item = &set->items[i];
        item->revents = set->real[i].revents;
        if (set->simulated[i])
            item->revents = events_of(set->simulated[i], item->events);
        ready += item->revents != 0;
    }
    return ready;
}

REPLACE(int, ppoll, struct pollfd *items, nfds_t count, const struct timespec *span,
        const sigset_t *mask)
{
    if (count > MAX_POLLED || !cf_preload_is_valid(span))
        return cf_preload_fail(EINVAL);
    cf_wait wait = {.deadline_ns = cf_preload_after(span)};
    poll_set set = {items, alloca((count + 1) * sizeof *items),
                    alloca((count + 1) * sizeof(void *)), count, false};
    for (nfds_t i = 0; i < count; i++) {
        const cf_open_file file = cf_preload_find(items[i].fd);
        set.simulated[i] = file.shared;
        set.real[i] = (struct pollfd){file.shared ? -1 : items[i].fd, items[i].events, 0};
        set.has_real |= set.real[i].fd >= 0;
        if (file.shared)
            cf_wait_add(&wait, file.number);
        /* So a debugger's prompt waits. */
        wait.wants_input =
            count == 1 && !span && cf_file_is(&file.status, cf_preload_enter()->input);
    }
    wait.watches_others = set.has_real;
    return repeat(look_at_set, &set, &wait, mask);
}

REPLACE(int, poll, struct pollfd *items, nfds_t count, int span_ms)
{
    struct timespec span;
    return own_ppoll(items, count, from_ms(span_ms, &span), NULL);
}

REPLACE(int, __poll_chk, struct pollfd *items, nfds_t count, int span_ms, size_t room)
{
    return own_poll(items, cf_preload_fitting(count, room / sizeof *items), span_ms);
}

REPLACE(int, __ppoll_chk, struct pollfd *items, nfds_t count, const struct timespec *span,
        const sigset_t *mask, size_t room)
{
    return own_ppoll(items, cf_preload_fitting(count, room / sizeof *items), span, mask);
}

/* ---- select ---- */

REPLACE(int, pselect, int limit, fd_set *reading, fd_set *writing, fd_set *urgent,
        const struct timespec *span, const sigset_t *mask)
{
    enum { SETS = 3 };
    static const short asked[SETS] = {POLLIN, POLLOUT, POLLPRI};
    static const short counted[SETS] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
    fd_set *const sets[SETS] = {reading, writing, urgent};
    if (limit < 0)
        return cf_preload_fail(EINVAL);
    struct pollfd items[FD_SETSIZE];
    nfds_t count = 0;
    for (int descriptor = 0; descriptor < limit && descriptor < FD_SETSIZE; descriptor++) {
        int events = 0;
        for (size_t set = 0; set < SETS; set++)
            events |= sets[set] && FD_ISSET(descriptor, sets[set]) ? asked[set] : 0;
        if (events)
            items[count++] = (struct pollfd){descriptor, (short)events, 0};
    }
    if (own_ppoll(items, count, span, mask) < 0)
        return -1;
    int ready = 0;
    for (nfds_t i = 0; i < count; i++) {
        if (items[i].revents & POLLNVAL)
            return cf_preload_fail(EBADF);
        for (size_t set = 0; set < SETS; set++) {
            if ((items[i].events & asked[set]) && (items[i].revents & counted[set]))
                ready++;
            else if (sets[set])
                FD_CLR(items[i].fd, sets[set]);
        }
    }
    return ready;
}

REPLACE(int, select, int limit, fd_set *reading, fd_set *writing, fd_set *urgent,
        struct timeval *timeout)
{
    if (!timeout)
        return own_pselect(limit, reading, writing, urgent, NULL, NULL);
    const long us_per_s = NS_PER_S / NS_PER_US;
    const struct timespec span = {timeout->tv_sec + timeout->tv_usec / us_per_s,
                                  timeout->tv_usec % us_per_s * NS_PER_US};
    const uint64_t deadline_ns = cf_preload_after(&span);
    const int ready = own_pselect(limit, reading, writing, urgent, &span, NULL);
    const struct timespec left = cf_preload_to_timespec(cf_preload_left_ns(deadline_ns));
    TIMESPEC_TO_TIMEVAL(timeout, &left);
    return ready;
}

/* ---- epoll: the kernel's, watching the Unix sockets ---- */

REPLACE(int, epoll_ctl, int epoll, int operation, int descriptor, struct epoll_event *event)
{
    const cf_open_file file = cf_preload_find(descriptor);
    if (file.shared && !file.shared->is_in_epoll)
        cf_preload_call(&(cf_call){.kind = CF_CALL_JOIN_EPOLL, .descriptor = file.number}, NULL,
                        NULL, 0);
    return REAL(epoll_ctl)(epoll, operation, descriptor, event);
}

typedef struct {
    int epoll, room;
    struct epoll_event *events;
} epoll_set;

static int look_at_epoll(void *context)
{
    const epoll_set *set = context;
    return REAL(epoll_wait)(set->epoll, set->events, set->room, 0);
}

REPLACE(int, epoll_pwait2, int epoll, struct epoll_event *events, int room,
        const struct timespec *span, const sigset_t *mask)
{
    if (!cf_preload_is_valid(span))
        return cf_preload_fail(EINVAL);
    cf_wait wait = {.deadline_ns = cf_preload_after(span), .watches_others = true};
    return repeat(look_at_epoll, &(epoll_set){epoll, room, events}, &wait, mask);
}

REPLACE(int, epoll_pwait, int epoll, struct epoll_event *events, int room, int span_ms,
        const sigset_t *mask)
{
    struct timespec span;
    return own_epoll_pwait2(epoll, events, room, from_ms(span_ms, &span), mask);
}

REPLACE(int, epoll_wait, int epoll, struct epoll_event *events, int room, int span_ms)
{
    return own_epoll_pwait(epoll, events, room, span_ms, NULL);
}
