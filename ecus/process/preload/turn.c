/* Taking turns with canflow and with the program's other threads. A thread without the turn has its
 * signals blocked, so that their handlers too run in turn. */
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "ecus/process/preload/preload.h"

enum {
    /* A thread busy-waits after this many idle calls in a row, or so many at one instant. */
    IDLE_CALLS_IN_A_ROW = 200,
    IDLE_CALLS_AT_ONCE = 100000,
    /* Each step is this part of the time that it has been at it, within these bounds. */
    STEP_DIVISOR = 64,
    LEAST_STEP_NS = 1000,
    MOST_STEP_NS = 100000,
};

static cf_program_memory *memory;

static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    cf_shared_thread *shared;
    uint32_t idle_in_a_row, idle_at_once;
    uint64_t busy_ns;
} self;

static void futex(_Atomic uint32_t *word, int operation, uint32_t value)
{
    REAL(syscall)(SYS_futex, word, operation, value, NULL, NULL, 0);
}

static sigset_t block_signals(void)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    return before;
}

static void exchange(cf_call *call)
{
    cf_shared_thread *shared = self.shared;
    const int error = errno;
    shared->call = *call;
    shared->turn = CF_TURN_CALLING;
    if (shared->canflow_sleeps)
        futex(&shared->turn, FUTEX_WAKE, 1);
    shared->thread_sleeps = true;
    while (shared->turn == CF_TURN_CALLING)
        futex(&shared->turn, FUTEX_WAIT, CF_TURN_CALLING);
    atomic_store_explicit(&shared->thread_sleeps, false, memory_order_relaxed);
    *call = shared->call;
    errno = error;
}

/* ---- Arriving ---- */

static void after_fork_in_parent(void)
{
    cf_preload_tell(CF_CALL_SPAWNED);
}

static void after_fork_in_child(void)
{
    memset(&self, 0, sizeof self);
    cf_preload_enter();
}

static void map_memory(void)
{
    const char *path = getenv(CF_PROGRAM_VARIABLE);
    const int file = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    void *mapped = mmap(NULL, sizeof *memory, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapped == MAP_FAILED) {
        fprintf(stderr,
                "canflow: error: '%s' cannot reach the simulation; keep its user, /proc "
                "and " CF_PROGRAM_VARIABLE " as canflow gave them\n",
                program_invocation_short_name);
        REAL(_exit)(126);
    }
    REAL(close)(file);
    madvise(mapped, sizeof *memory, MADV_DONTDUMP);
    memory = mapped;
}

static cf_shared_thread *find_self(void)
{
    for (const pid_t id = gettid();;) {
        const uint32_t roster = memory->roster;
        for (size_t i = 0; i < CF_MAX_THREADS; i++)
            if (memory->thread_ids[i] == id)
                return &memory->threads[i];
        memory->has_strangers = true;
        futex(&memory->roster, FUTEX_WAIT, roster);
    }
}

static __attribute__((noinline)) void arrive(void)
{
    const int error = errno;
    const sigset_t mask = block_signals();
    if (!memory)
        map_memory();
    if (!self.shared)
        self.shared = find_self();
    exchange(&(cf_call){.kind = CF_CALL_ARRIVE});
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    errno = error;
}

cf_program_memory *cf_preload_enter(void)
{
    if (!self.shared || self.shared->turn != CF_TURN_RUNNING)
        arrive();
    return memory;
}

__attribute__((constructor)) static void begin_process(void)
{
    cf_preload_enter();
    pthread_atfork(NULL, after_fork_in_parent, after_fork_in_child);
}

__attribute__((destructor)) void cf_preload_announce(void)
{
    if (!self.shared)
        return;
    const int error = errno;
    self.shared->may_vanish = true;
    futex(&self.shared->turn, FUTEX_WAKE, 1);
    errno = error;
}

/* ---- Calls ---- */

int cf_preload_call(cf_call *call, const void *data, void *answer, size_t room)
{
    cf_preload_enter();
    if (call->size > CF_MAX_CALL_DATA)
        return cf_preload_fail(call->kind == CF_CALL_SEND ? EMSGSIZE : EINVAL);
    if (call->size && !data)
        return cf_preload_fail(EFAULT);
    const sigset_t mask = block_signals();
    if (call->size)
        memcpy(self.shared->data, data, call->size);
    exchange(call);
    if (answer && call->result >= 0)
        memcpy(answer, self.shared->data, call->size < room ? call->size : room);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return call->result < 0 ? cf_preload_fail(-call->result) : call->result;
}

void cf_preload_post(const cf_post *post)
{
    cf_shared_thread *shared = self.shared;
    shared->posts[shared->posted % CF_MAX_POSTS] = *post;
    /* Any call has the posts taken. */
    if (++shared->posted - shared->taken == CF_MAX_POSTS)
        cf_preload_tell(CF_CALL_ARRIVE);
}

/* ---- Waits ---- */

static cf_wait_result foresee_signals(const sigset_t *mask)
{
    cf_wait_result result = CF_WAIT_CHANGED;
    sigset_t pending;
    sigpending(&pending);
    for (int number = 1; number < NSIG && result != CF_WAIT_INTERRUPTED; number++) {
        struct sigaction action;
        if (sigismember(&pending, number) == 1 && !sigismember(mask, number) &&
            sigaction(number, NULL, &action) == 0 && action.sa_handler != SIG_DFL &&
            action.sa_handler != SIG_IGN)
            result = action.sa_flags & SA_RESTART ? CF_WAIT_RESTARTS : CF_WAIT_INTERRUPTED;
    }
    return result;
}

/* The SIGTERM that ends the run would take the last of it, and the counts of coverage. */
static void save_output(void)
{
    struct sigaction action;
    if (getenv("GCOV_PREFIX") && sigaction(SIGTERM, NULL, &action) == 0 &&
        action.sa_handler == SIG_DFL)
        exit(0);
    if (ftrylockfile(stdout) == 0) {
        fflush_unlocked(stdout);
        funlockfile(stdout);
    }
}

static cf_wait_result wait_once(cf_wait *wait, const sigset_t *mask)
{
    const int error = errno;
    const sigset_t before = block_signals();
    cf_call call = {.kind = CF_CALL_WAIT, .wait = *wait};
    cf_wait_result result = mask ? foresee_signals(mask) : CF_WAIT_CHANGED;
    if (result == CF_WAIT_CHANGED)
        exchange(&call);
    if (call.flags & CF_WAS_NUDGED)
        result = foresee_signals(mask ? mask : &before);
    if (memory->is_ending)
        save_output();
    wait->is_retry = result == CF_WAIT_CHANGED;
    if (mask)
        pthread_sigmask(SIG_SETMASK, mask, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = error;
    if (call.flags & CF_WAS_WOKEN)
        return CF_WAIT_WOKEN;
    return result == CF_WAIT_CHANGED && memory->now_ns >= wait->deadline_ns ? CF_WAIT_TIMED_OUT
                                                                            : result;
}

cf_wait_result cf_preload_wait(cf_wait *wait, const sigset_t *mask)
{
    const uint64_t now_ns = cf_preload_enter()->now_ns;
    /* A loop of waits that are over before they begin is a busy one. */
    if (wait->deadline_ns <= now_ns && !wait->is_retry) {
        cf_preload_idle(wait);
        return CF_WAIT_TIMED_OUT;
    }
    const cf_wait_result result = wait_once(wait, mask);
    if (memory->now_ns > now_ns) {
        self.idle_in_a_row = self.idle_at_once = 0;
        self.busy_ns = 0;
    }
    return result;
}

void cf_preload_idle(const cf_wait *wait)
{
    if (++self.idle_in_a_row < IDLE_CALLS_IN_A_ROW && ++self.idle_at_once < IDLE_CALLS_AT_ONCE)
        return;
    uint64_t step_ns = self.busy_ns / STEP_DIVISOR / LEAST_STEP_NS * LEAST_STEP_NS;
    step_ns = step_ns < LEAST_STEP_NS ? LEAST_STEP_NS : step_ns;
    step_ns = step_ns > MOST_STEP_NS ? MOST_STEP_NS : step_ns;
    self.busy_ns += step_ns;

    cf_wait step = wait ? *wait : (cf_wait){0};
    step.deadline_ns = cf_preload_enter()->now_ns + step_ns;
    step.address = 0;
    step.watches_others = step.wants_input = step.is_retry = false;
    wait_once(&step, NULL);
}

void cf_preload_progress(void)
{
    cf_preload_enter();
    self.idle_in_a_row = 0;
    atomic_store_explicit(&self.shared->pulse, self.shared->pulse + 1, memory_order_relaxed);
}
