/* The library that every process of a program loads first. It stands in for the functions of the C
 * library that wait, read a clock or use CAN, and passes the rest on. */
#ifndef CF_ECUS_PROCESS_PRELOAD_PRELOAD_H
#define CF_ECUS_PROCESS_PRELOAD_PRELOAD_H

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "ecus/process/preload/protocol.h"
#include "ecus/process/preload/replace.h"

enum { NS_PER_S = 1000000000, NS_PER_MS = 1000000, NS_PER_US = 1000 };

/* For a function that fails as system calls do. */
static inline int cf_preload_fail(int error)
{
    errno = error;
    return -1;
}

/* For the functions of _FORTIFY_SOURCE. */
static inline size_t cf_preload_fitting(size_t size, size_t room)
{
    if (size > room)
        abort();
    return size;
}

/* ---- turn.c ---- */

/* Waits until this thread has the turn. Call it before any use of the memory, and after anything
 * that may have blocked in the kernel. It keeps errno. */
cf_program_memory *cf_preload_enter(void);

/* Returns the call's result, or -1 with errno. Its `size` bytes of `data` go with it, and up to
 * `room` bytes come back in `answer`. */
int cf_preload_call(cf_call *call, const void *data, void *answer, size_t room);
static inline int cf_preload_tell(cf_call_kind kind)
{
    return cf_preload_call(&(cf_call){.kind = kind}, NULL, NULL, 0);
}
void cf_preload_post(const cf_post *post);

typedef enum {
    CF_WAIT_CHANGED, /* perhaps: look again */
    CF_WAIT_WOKEN,
    CF_WAIT_TIMED_OUT,
    CF_WAIT_RESTARTS, /* signal handlers ran, all with SA_RESTART */
    CF_WAIT_INTERRUPTED,
} cf_wait_result;

static inline bool cf_wait_was_signalled(cf_wait_result result)
{
    return result >= CF_WAIT_RESTARTS;
}

/* Gives up the turn. `mask`, unless NULL, is the signal mask for the time of the wait. */
cf_wait_result cf_preload_wait(cf_wait *wait, const sigset_t *mask);

/* For a call that found nothing new. After many in a row the thread is busy-waiting, and this lets
 * a little time pass, or less if what `wait` names comes first. `wait` may be NULL. */
void cf_preload_idle(const cf_wait *wait);
/* For input or output. */
void cf_preload_progress(void);
/* Before this thread ends, or blocks in the kernel: canflow would notice, but only later. */
void cf_preload_announce(void);

/* ---- clocks.c ---- */

bool cf_preload_is_valid(const struct timespec *time);
uint64_t cf_preload_to_ns(const struct timespec *time);
struct timespec cf_preload_to_timespec(uint64_t time_ns);
/* These give simulated times, and CF_NEVER for NULL. */
uint64_t cf_preload_after(const struct timespec *span);
uint64_t cf_preload_at(clockid_t clock, const struct timespec *time);
uint64_t cf_preload_left_ns(uint64_t deadline_ns);

/* ---- random.c ---- */

void cf_preload_fill_randomly(void *bytes, size_t size);

/* ---- descriptors.c ---- */

typedef struct {
    int number;                   /* negative unless it is simulated */
    cf_shared_descriptor *shared; /* then NULL */
    struct stat status;           /* zero if it is not open */
} cf_open_file;

cf_open_file cf_preload_find(int descriptor);
/* After a descriptor has been closed or replaced. */
void cf_preload_forget_descriptors(void);
/* After O_NONBLOCK may have changed. */
void cf_preload_note_flags(int descriptor);

/* ---- sockets.c ---- */

/* As for CF_CALL_OPEN. `flags` are SOCK_NONBLOCK and SOCK_CLOEXEC. */
int cf_preload_open(int type, int protocol, int flags);

/* Waits until the socket has sent what it is sending. */
void cf_preload_linger(const cf_open_file *file);
void cf_call_set_address(cf_call *self, const void *address, socklen_t size);

static inline void cf_wait_add(cf_wait *self, int number)
{
    self->descriptors[number / 64] |= CF_BIT(number % 64);
}

/* ---- receive.c ---- */

/* Takes the turn again after a read or write of a real descriptor, and returns its result. */
ssize_t cf_preload_after_real(ssize_t result);
/* Fails with the socket's pending error. */
ssize_t cf_preload_take_error(cf_shared_descriptor *socket);
/* Has epoll no longer report a descriptor that has no input. */
void cf_preload_settle_epoll(int descriptor, const cf_shared_descriptor *shared);

/* ---- locks.c ---- */

void cf_preload_wake(const void *address, uint32_t count);

#endif
