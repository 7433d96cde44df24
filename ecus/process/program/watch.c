/* Not every wait goes through the preloaded library: the C library blocks within stdio and system,
 * a thread can crash, and a helper may be a static binary. /proc tells what such a thread does, so
 * that the others can go on without it, or the run can say why they cannot. */
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "ecus/process/program/procfs.h"
#include "ecus/process/program/state.h"

enum {
    /* Between looks at a thread. A timer that is due before the kernel's next tick is costly. */
    FIRST_LOOK_NS = 20000,
    USUAL_LOOK_NS = 10000000,
    /* A sleep of no known kind counts as a wait for others after this long. */
    PATIENCE_NS = 2000000000,
    /* Under a pace, a thread may compute for this long before the others go on beside it. */
    PACED_SPIN_NS = 250000000,
    /* One instant may take so many times the watchdog, if there is input or output meanwhile. */
    INSTANT_WATCHDOGS = 10,
    NEW_THREAD_NS = 1000000,
    INPUT_NOTE_MS = 2000,
};

static const char use_pace[] = "--pace 1 lets it run beside the wall clock";

void cf_futex_wake(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

/* ---- The list of threads ---- */

bool cf_watch_has_process(const cf_program *self, pid_t process)
{
    for (const cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
        if (at->state != CF_THREAD_NONE && at->process == process)
            return true;
    return false;
}

void cf_watch_adopt(void *program, pid_t id)
{
    cf_program *self = program;
    size_t place = self->thread_limit;
    for (size_t i = self->thread_limit; i--;) {
        if (self->threads[i].state == CF_THREAD_NONE)
            place = i;
        else if (self->threads[i].id == id)
            return;
    }
    const cf_proc_status status = cf_proc_look(id);
    if (status.state == CF_PROC_GONE || id == self->launch.keeper)
        return;
    if (place == CF_MAX_THREADS) {
        cf_program_end(self, CF_FATE_HUNG, "start fewer", "has over %d threads and processes",
                       CF_MAX_THREADS);
        return;
    }
    self->thread_limit += place == self->thread_limit;
    cf_thread *thread = &self->threads[place];
    *thread = (cf_thread){.id = id,
                          .process = status.process,
                          .shared = &self->memory->threads[place],
                          .switches = UINT64_MAX};
    thread->shared->turn = CF_TURN_ASTRAY;
    thread->shared->taken = thread->shared->posted;
    cf_thread_set_state(self, thread, CF_THREAD_ASTRAY);
    self->memory->thread_ids[place] = id;
    self->memory->roster++;
    cf_futex_wake(&self->memory->roster);
    cf_watch_spend(self, NEW_THREAD_NS);
}

static void bury(cf_program *self, cf_thread *thread)
{
    cf_calls_take_posts(self, thread);
    cf_thread_set_state(self, thread, CF_THREAD_NONE);
    self->memory->thread_ids[thread - self->threads] = 0;
    self->needs_census = true;
    if (cf_watch_has_process(self, thread->process))
        return;
    cf_signal_timers_forget(self, thread->process);
    if (cf_proc_fatal_signal(thread->process) == SIGSYS)
        cf_program_end_for_raw_socket(self);
}

/* ---- One thread ---- */

bool cf_watch_spend(cf_program *self, uint64_t span_ns)
{
    self->spent_ns += span_ns;
    if (self->spent_ns <= self->watchdog_ns)
        return true;
    if (self->programs->is_paced || self->is_ending)
        return false;
    if (self->spent_ns / INSTANT_WATCHDOGS > self->watchdog_ns)
        cf_program_end(self, CF_FATE_HUNG, use_pace,
                       "cannot be kept in step: it worked for %.3g s with never a moment in which "
                       "all its threads waited",
                       (double)self->watchdog_ns * INSTANT_WATCHDOGS / 1e9);
    return true;
}

void cf_watch_note_input(cf_program *self)
{
    if (self->has_noted_input || isatty(STDIN_FILENO) ||
        cf_launch_await(STDIN_FILENO, INPUT_NOTE_MS))
        return;
    self->has_noted_input = true;
    cf_program_note(self, "'%s' waits for standard input, and simulated time waits with it",
                    self->stack.spec->name);
}

typedef struct {
    cf_program *program;
    cf_thread *thread;
    cf_proc_status status;
    uint64_t look_ns; /* until the next look */
    uint64_t asleep_ns;
    bool has_cpu;
    uint32_t pulse;
    uint64_t cpu_ns, spun_ns;
} vigil;

/* Whether to wait on for a thread that computes. */
static bool bears_with_work(vigil *self)
{
    cf_program *program = self->program;
    if (self->thread->runs_free)
        return false;
    if (self->look_ns < USUAL_LOOK_NS)
        return true;
    const uint64_t cpu_ns = cf_proc_cpu_ns(self->thread->id);
    const uint64_t more_ns = self->has_cpu && cpu_ns > self->cpu_ns ? cpu_ns - self->cpu_ns : 0;
    self->spun_ns = self->pulse == self->thread->shared->pulse ? self->spun_ns + more_ns : 0;
    self->pulse = self->thread->shared->pulse;
    self->cpu_ns = cpu_ns;
    self->has_cpu = true;
    const bool is_paced = program->programs->is_paced;
    if (!is_paced && self->spun_ns > program->watchdog_ns)
        cf_program_end(program, CF_FATE_HUNG,
                       program->spec->is_command
                           ? use_pace
                           : "make it wait, or raise the ECU's 'watchdog', or use --pace 1",
                       "cannot be kept in step: '%s' computed for %.3g s without a wait, as in a "
                       "spin on another thread's flag",
                       self->status.name, (double)program->watchdog_ns / 1e9);
    self->thread->runs_free =
        !cf_watch_spend(program, more_ns) || (is_paced && self->spun_ns > PACED_SPIN_NS);
    return !self->thread->runs_free;
}

static bool is_file(const struct stat *file, int descriptor)
{
    struct stat own;
    return fstat(descriptor, &own) == 0 &&
           cf_file_is(file, (cf_file_identity){own.st_dev, own.st_ino});
}

/* Whether to wait on for a thread that sleeps. canflow's own streams are outside simulated time. */
static bool bears_with_sleep(vigil *self)
{
    cf_program *program = self->program;
    const cf_proc_sleep sleep = cf_proc_explain_sleep(self->thread->id);
    const bool holds_time = !program->programs->is_paced && !program->is_ending;
    switch (sleep.kind) {
    case CF_SLEEP_NONE:
        return bears_with_work(self);
    case CF_SLEEP_ON_CLOCK:
        if (holds_time)
            cf_program_end(program, CF_FATE_HUNG, use_pace,
                           "cannot be kept in step: '%s' waits for the real clock, by a direct "
                           "system call (%s) or as a static binary",
                           self->status.name, sleep.call);
        return false;
    case CF_SLEEP_READING:
        if (cf_can_stack_owns(&program->stack, &sleep.file))
            cf_program_end_for_raw_socket(program);
        if (!holds_time || !cf_file_is(&sleep.file, program->input))
            return false;
        cf_watch_note_input(program);
        return true;
    case CF_SLEEP_WRITING:
        return is_file(&sleep.file, STDERR_FILENO) ||
               (program->spec->output && is_file(&sleep.file, program->spec->output));
    case CF_SLEEP_OTHERWISE:
        self->asleep_ns += self->look_ns;
        return self->asleep_ns < PATIENCE_NS;
    default:
        return false;
    }
}

static bool bears_with(vigil *self)
{
    const uint64_t switches = self->status.switches;
    self->status = cf_proc_look(self->thread->id);
    self->asleep_ns = self->status.switches == switches ? self->asleep_ns : 0;
    switch (self->status.state) {
    case CF_PROC_RUNS:
        return bears_with_work(self);
    case CF_PROC_SLEEPS:
        return self->status.switches != self->thread->switches && bears_with_sleep(self);
    case CF_PROC_TRACED:
        return true;
    default:
        return false;
    }
}

static bool is_calling(const cf_thread *thread)
{
    return thread->shared->turn == CF_TURN_CALLING;
}

static void pause_until_look(vigil *self)
{
    cf_shared_thread *shared = self->thread->shared;
    shared->canflow_sleeps = true;
    const uint32_t turn = shared->turn;
    if (turn != CF_TURN_CALLING && !shared->may_vanish)
        syscall(SYS_futex, &shared->turn, FUTEX_WAIT, turn,
                &(struct timespec){0, (long)self->look_ns}, NULL, 0);
    atomic_store_explicit(&shared->canflow_sleeps, false, memory_order_relaxed);
    self->look_ns = cf_sooner(self->look_ns + self->look_ns / 2, USUAL_LOOK_NS);
    if (shared->may_vanish && atomic_exchange(&shared->may_vanish, false))
        self->look_ns = FIRST_LOOK_NS;
}

/* After the last look at a thread that has not called. Returns whether it had run meanwhile. */
static bool conclude(const vigil *self)
{
    cf_thread *thread = self->thread;
    if (self->status.state == CF_PROC_GONE) {
        bury(self->program, thread);
        return true;
    }
    const bool has_run = self->status.switches != thread->switches && !thread->runs_free;
    thread->switches = self->status.switches;
    cf_calls_take_posts(self->program, thread);
    if (has_run)
        cf_proc_list(thread->process, cf_watch_adopt, self->program);
    return has_run;
}

bool cf_watch_await(cf_program *self, cf_thread *thread)
{
    vigil watch = {.program = self,
                   .thread = thread,
                   .status.state = CF_PROC_RUNS,
                   .look_ns = thread->has_strayed ? FIRST_LOOK_NS : USUAL_LOOK_NS};
    thread->has_strayed = thread->runs_free = false;
    thread->switches = UINT64_MAX;
    do
        pause_until_look(&watch);
    while (!is_calling(thread) && cf_program_goes_on(self) && bears_with(&watch));
    uint32_t turn = thread->shared->turn;
    if (turn == CF_TURN_CALLING ||
        !atomic_compare_exchange_strong(&thread->shared->turn, &turn, CF_TURN_ASTRAY))
        return true;
    thread->has_strayed = true;
    cf_thread_set_state(self, thread, CF_THREAD_ASTRAY);
    conclude(&watch);
    return false;
}

/* ---- All threads ---- */

/* Returns whether it had run since the last look. */
static bool settle_stray(cf_program *self, cf_thread *thread)
{
    vigil watch = {
        .program = self, .thread = thread, .status.state = CF_PROC_RUNS, .look_ns = FIRST_LOOK_NS};
    while (!is_calling(thread) && cf_program_goes_on(self) && bears_with(&watch))
        pause_until_look(&watch);
    if (!is_calling(thread))
        return conclude(&watch);
    cf_thread_set_state(self, thread, CF_THREAD_ARRIVED);
    return true;
}

/* A thread that has called only runs to go to sleep, or because it has been killed. */
static void take_census(cf_program *self)
{
    for (cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++) {
        if (at->state == CF_THREAD_NONE || at->state == CF_THREAD_ASTRAY)
            continue;
        cf_proc_status status;
        while ((status = cf_proc_look(at->id)).state == CF_PROC_RUNS && cf_program_goes_on(self))
            nanosleep(&(struct timespec){0, FIRST_LOOK_NS}, NULL);
        if (status.state == CF_PROC_GONE)
            bury(self, at);
    }
    /* A process shows as ended just before its SIGCHLD is sent, under a lock that this takes. */
    waitid(P_PID, (id_t)self->launch.keeper, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT);
    /* The orphans of a process that was never known have gone to the keeper. */
    cf_proc_list(self->launch.keeper, cf_watch_adopt, self);
    cf_calls_sweep(self);
    cf_turns_nudge(self, 0);
}

static void seek_strangers(cf_program *self)
{
    for (const cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
        if (at->state != CF_THREAD_NONE && at->id == at->process)
            cf_proc_list(at->process, cf_watch_adopt, self);
}

void cf_watch_settle(cf_program *self)
{
    /* One may wake another that has been looked at, so the last round finds no change. */
    for (bool has_changed = true; has_changed && cf_program_goes_on(self);) {
        has_changed = self->needs_census;
        self->needs_census = false;
        if (has_changed)
            take_census(self);
        for (cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
            if (at->state == CF_THREAD_ASTRAY && settle_stray(self, at))
                has_changed = self->has_company = self->has_acted = true;
        if (!has_changed && atomic_exchange(&self->memory->has_strangers, false)) {
            seek_strangers(self);
            has_changed = true;
        }
    }
    for (cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
        if (at->state == CF_THREAD_ARRIVED)
            cf_thread_set_state(self, at, CF_THREAD_CALLS);
}
