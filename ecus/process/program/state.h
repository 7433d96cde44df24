/* What the files of this folder share. */
#ifndef CF_ECUS_PROCESS_PROGRAM_STATE_H
#define CF_ECUS_PROCESS_PROGRAM_STATE_H

#include "ecus/process/program/launch.h"
#include "ecus/process/program/program.h"
#include "ecus/process/sockets/stack.h"

typedef struct {
    pid_t id, process;
    enum {
        CF_THREAD_NONE,
        CF_THREAD_CALLS, /* and waits for its turn */
        CF_THREAD_WAITS,
        CF_THREAD_READY, /* its wait is over, or its call done */
        CF_THREAD_RUNS,
        CF_THREAD_ASTRAY,  /* new, or blocked in the kernel: it runs when that wakes it */
        CF_THREAD_ARRIVED, /* from there, and not yet in line */
    } state;
    cf_shared_thread *shared;
    uint64_t ticket; /* the lowest goes first */
    cf_wait wait;
    unsigned flags; /* of the answer to come */

    uint64_t switches; /* when it was last seen asleep */
    bool has_strayed;  /* in its latest turn */
    bool runs_free;    /* under a pace: nothing waits for it */
} cf_thread;

typedef struct {
    pid_t process;
    int name;
    cf_timer_setting notice;
    cf_interval interval;
} cf_signal_timer;

typedef struct cf_program {
    cf_code code;
    const cf_program_spec *spec;
    cf_programs *programs;
    struct cf_program *next;
    uint64_t watchdog_ns;

    cf_launch launch;
    cf_program_memory *memory;
    int memory_file, library_file, listener;
    cf_file_identity input;
    cf_can_stack stack; /* which also has the time */

    cf_thread threads[CF_MAX_THREADS];
    size_t thread_limit, thread_count, stray_count;
    uint64_t tickets;
    bool needs_census;
    bool has_acted;     /* in a way that another program might notice */
    bool has_company;   /* another program has */
    uint64_t spent_ns;  /* of processor time at this instant, roughly */
    uint64_t active_ns; /* when a thread last had a turn */

    cf_signal_timer *timers;
    size_t timer_count, timer_capacity;
    int timers_made;

    uint64_t look_ns;          /* under a pace: when it is next looked at in any case */
    uint64_t listens_until_ns; /* CF_NEVER once that has been decided */
    uint64_t flush_until_ns;   /* 0 until its first process has ended */

    bool is_ending;
    bool has_noted_interface, has_noted_input;
    cf_fate fate;
    const char *ending;
    cf_arena arena;
} cf_program;

/* ---- program.c ---- */

/* The first cause stands. `remedy` lasts as long as the program. */
void cf_program_end(cf_program *self, cf_fate fate, const char *remedy, const char *format, ...)
    CF_PRINTF(4, 5);
void cf_program_end_for_raw_socket(cf_program *self);
/* Goes to standard error at once, as the run may be about to wait. */
void cf_program_note(const cf_program *self, const char *format, ...) CF_PRINTF(2, 3);

static inline bool cf_program_goes_on(const cf_program *self)
{
    return self->fate == CF_FATE_ALIVE && (self->is_ending || !*self->programs->interrupt);
}

/* ---- turns.c: which thread runs ---- */

/* Gives turns until every thread waits. */
void cf_turns_run(cf_program *self);
/* The earliest end of a wait. */
uint64_t cf_turns_due_ns(const cf_program *self);
/* Whether a thread waits for something that only the kernel knows of. */
bool cf_turns_watch_others(const cf_program *self);

void cf_thread_set_state(cf_program *self, cf_thread *thread, unsigned state);
/* Has the threads of a process, or with 0 all, look for signals and for children that have ended.
 */
void cf_turns_nudge(cf_program *self, pid_t process);
/* Ends up to `count` of the waits at an address of the waker's. */
void cf_turns_wake(cf_program *self, const cf_thread *waker, uint64_t address, uint32_t count);

/* ---- watch.c: threads that have not called ---- */

bool cf_watch_has_process(const cf_program *self, pid_t process);
/* Takes in a thread, unless it is known. */
void cf_watch_adopt(void *program, pid_t id);
/* Waits for the call of the thread that has the turn. False if it has lost that instead. */
bool cf_watch_await(cf_program *self, cf_thread *thread);
/* Waits until every thread has called, or is blocked in the kernel, or has ended. */
void cf_watch_settle(cf_program *self);
/* Adds to the time spent at this instant, and ends a program that lets no time pass. Returns
 * whether to go on waiting for it. */
bool cf_watch_spend(cf_program *self, uint64_t span_ns);
/* Says, once, why a run that waits for its standard input stands still. */
void cf_watch_note_input(cf_program *self);
void cf_futex_wake(_Atomic uint32_t *word);

/* ---- calls.c ---- */

/* Takes what the thread has posted. */
void cf_calls_take_posts(cf_program *self, cf_thread *thread);
/* Carries out a call that is answered at once, and returns its result. */
int cf_calls_serve(cf_program *self, cf_thread *thread, cf_call *call);
/* Closes the sockets that no process holds. */
void cf_calls_sweep(cf_program *self);

/* ---- signal_timers.c ---- */

int cf_signal_timers_serve(cf_program *self, pid_t process, cf_call *call);
/* Sends the signals that are due. */
void cf_signal_timers_fire(cf_program *self);
uint64_t cf_signal_timers_due_ns(const cf_program *self);
void cf_signal_timers_forget(cf_program *self, pid_t process);

#endif
