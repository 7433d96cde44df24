/* One thread runs at a time, until it waits, and they go in the order in which they became ready.
 * So nothing about a run depends on the kernel's scheduler. */
#include <unistd.h>

#include "base/wait.h"
#include "ecus/process/program/state.h"

/* About what a call costs, so that threads that only wake each other are found out too. */
enum { CALL_NS = 5000 };

/* A thread that is only nudged will wait on, so it must not miss a wake before its turn. */
static void leave_address(cf_program *self, cf_thread *thread)
{
    if (thread->wait.address)
        self->memory->waiters[cf_address_class(thread->wait.address)]--;
    thread->wait.address = 0;
}

void cf_thread_set_state(cf_program *self, cf_thread *thread, unsigned state)
{
    if (state != CF_THREAD_WAITS && state != CF_THREAD_READY)
        leave_address(self, thread);
    self->stray_count +=
        (size_t)((state == CF_THREAD_ASTRAY) - (thread->state == CF_THREAD_ASTRAY));
    self->thread_count += (size_t)((state != CF_THREAD_NONE) - (thread->state != CF_THREAD_NONE));
    thread->state = state;
    thread->ticket = ++self->tickets;
}

/* ---- The ends of waits ---- */

void cf_turns_nudge(cf_program *self, pid_t process)
{
    for (cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++) {
        if ((at->state != CF_THREAD_WAITS && at->state != CF_THREAD_READY) ||
            (process && at->process != process))
            continue;
        at->flags |= CF_WAS_NUDGED;
        if (at->state == CF_THREAD_WAITS)
            cf_thread_set_state(self, at, CF_THREAD_READY);
        /* As in the kernel, a process's first thread has the first claim to its signals. */
        if (at->id == at->process)
            at->ticket = 0;
    }
}

static void wake(cf_program *self, cf_thread *thread)
{
    leave_address(self, thread);
    thread->flags |= CF_WAS_WOKEN;
    if (thread->state == CF_THREAD_WAITS)
        cf_thread_set_state(self, thread, CF_THREAD_READY);
}

void cf_turns_wake(cf_program *self, const cf_thread *waker, uint64_t address, uint32_t count)
{
    for (; count; count--) {
        cf_thread *first = NULL;
        for (cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++) {
            const cf_wait *wait = &at->wait;
            if (!wait->address)
                continue;
            if (at->process == waker->process && wait->address == address) {
                first = first && first->ticket < at->ticket ? first : at;
            } else if (at->process != waker->process && wait->is_shared &&
                       cf_address_class(wait->address) == cf_address_class(address)) {
                wake(self, at);
            }
        }
        if (!first)
            return;
        wake(self, first);
    }
}

static bool is_over(const cf_program *self, const cf_wait *wait)
{
    const cf_can_stack *stack = &self->stack;
    uint64_t changed = 0;
    for (size_t i = 0; stack->has_news && i < CF_COUNT(stack->changed); i++)
        changed |= wait->descriptors[i] & stack->changed[i];
    return changed || wait->deadline_ns <= stack->now_ns || (wait->wants_room && stack->has_room) ||
           (wait->watches_others && stack->has_woken_epoll);
}

/* `actor` has just had its turn, and cannot have changed what it waits for itself. */
static cf_thread *choose(cf_program *self, const cf_thread *actor)
{
    cf_can_stack *stack = &self->stack;
    cf_thread *first = NULL;
    for (cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++) {
        if (at->state == CF_THREAD_WAITS &&
            (is_over(self, &at->wait) || (at->wait.watches_others && self->has_company) ||
             (at->wait.watches_others && actor && at != actor)))
            cf_thread_set_state(self, at, CF_THREAD_READY);
        if ((at->state == CF_THREAD_READY || at->state == CF_THREAD_CALLS) &&
            (!first || at->ticket < first->ticket))
            first = at;
    }
    for (size_t i = 0; stack->has_news && i < CF_COUNT(stack->changed); i++)
        stack->changed[i] = 0;
    stack->has_news = stack->has_room = stack->has_woken_epoll = self->has_company = false;
    return first;
}

uint64_t cf_turns_due_ns(const cf_program *self)
{
    uint64_t due_ns = CF_NEVER;
    for (const cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
        if (at->state == CF_THREAD_WAITS)
            due_ns = cf_sooner(due_ns, at->wait.deadline_ns);
    return due_ns;
}

bool cf_turns_watch_others(const cf_program *self)
{
    bool watches = self->stray_count;
    for (const cf_thread *at = self->threads; at < self->threads + self->thread_limit; at++)
        watches |= at->state == CF_THREAD_WAITS && at->wait.watches_others;
    return watches;
}

/* ---- A turn ---- */

static bool answer(cf_program *self, cf_thread *thread)
{
    cf_thread_set_state(self, thread, CF_THREAD_RUNS);
    thread->shared->call.flags = thread->flags;
    thread->shared->may_vanish = false;
    thread->shared->turn = CF_TURN_RUNNING;
    if (thread->shared->thread_sleeps)
        cf_futex_wake(&thread->shared->turn);
    return cf_watch_await(self, thread);
}

static void begin_wait(cf_program *self, cf_thread *thread, const cf_wait *wait)
{
    thread->wait = *wait;
    if (wait->address)
        self->memory->waiters[cf_address_class(wait->address)]++;
    cf_thread_set_state(self, thread, CF_THREAD_WAITS);
    if (wait->wants_input && !self->programs->is_paced && !self->is_ending) {
        cf_watch_note_input(self);
        cf_wait_for_input(STDIN_FILENO);
        cf_thread_set_state(self, thread, CF_THREAD_READY);
    }
}

/* Returns whether the thread did more than look, and wait again. */
static bool give_turn(cf_program *self, cf_thread *thread)
{
    self->active_ns = self->stack.now_ns;
    for (bool has_acted = false, is_calling = thread->state == CF_THREAD_CALLS;
         is_calling || answer(self, thread); has_acted = true, is_calling = false) {
        cf_call call = thread->shared->call;
        cf_calls_take_posts(self, thread);
        const bool may_go_on = cf_watch_spend(self, CALL_NS);
        thread->flags = call.flags = 0;
        if (call.kind == CF_CALL_WAIT) {
            begin_wait(self, thread, &call.wait);
            return has_acted || !call.wait.is_retry || !call.wait.deadline_ns;
        }
        call.result = cf_calls_serve(self, thread, &call);
        thread->shared->call = call;
        thread->flags = call.flags;
        if (thread->state == CF_THREAD_NONE)
            break;
        /* After a signal, those that it was for go first. */
        if (call.kind == CF_CALL_SIGNALLED || !may_go_on || !cf_program_goes_on(self)) {
            cf_thread_set_state(self, thread, CF_THREAD_READY);
            break;
        }
    }
    return true;
}

void cf_turns_run(cf_program *self)
{
    const cf_thread *actor = NULL;
    while (cf_program_goes_on(self)) {
        if (self->stray_count || self->needs_census || self->memory->has_strangers)
            cf_watch_settle(self);
        cf_thread *thread = choose(self, actor);
        if (!thread || !cf_watch_spend(self, 0))
            return;
        actor = give_turn(self, thread) ? thread : NULL;
        self->has_acted |= actor != NULL;
    }
}
