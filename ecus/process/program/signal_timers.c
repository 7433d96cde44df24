/* Alarms and POSIX timers. Their signals are real ones, sent at simulated times. */
#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "ecus/process/program/state.h"

enum { MAX_TIMERS = 4096 };

static cf_signal_timer *add(cf_program *self, pid_t process, int name, cf_timer_setting notice)
{
    if (self->timer_count == MAX_TIMERS)
        return NULL;
    CF_RESERVE(self->timers, self->timer_capacity, self->timer_count + 1);
    self->timers[self->timer_count] = (cf_signal_timer){process, name, notice, {CF_NEVER, 0}};
    return &self->timers[self->timer_count++];
}

int cf_signal_timers_serve(cf_program *self, pid_t process, cf_call *call)
{
    if (call->kind == CF_CALL_CREATE_TIMER)
        return add(self, process, ++self->timers_made, call->timer) ? self->timers_made : -EAGAIN;
    cf_signal_timer *timer = NULL;
    for (size_t i = 0; i < self->timer_count; i++)
        if (self->timers[i].process == process && self->timers[i].name == call->name)
            timer = &self->timers[i];
    if (!timer && call->name == CF_ALARM_TIMER)
        timer = add(self, process, CF_ALARM_TIMER, (cf_timer_setting){.signal = SIGALRM});
    if (!timer)
        return -EINVAL;
    if (call->kind == CF_CALL_DELETE_TIMER)
        *timer = self->timers[--self->timer_count];
    else
        cf_interval_serve(&timer->interval, call);
    return 0;
}

static void send_signal(const cf_signal_timer *timer)
{
    const cf_timer_setting *notice = &timer->notice;
    siginfo_t info = {.si_signo = notice->signal, .si_code = SI_TIMER};
    memcpy(&info.si_value, &notice->value, sizeof info.si_value);
    if (notice->thread)
        syscall(SYS_rt_tgsigqueueinfo, timer->process, notice->thread, notice->signal, &info);
    else
        syscall(SYS_rt_sigqueueinfo, timer->process, notice->signal, &info);
}

void cf_signal_timers_fire(cf_program *self)
{
    for (size_t i = 0; i < self->timer_count; i++) {
        cf_signal_timer *timer = &self->timers[i];
        if (cf_interval_expire(&timer->interval, self->stack.now_ns) && timer->notice.signal) {
            send_signal(timer);
            cf_turns_nudge(self, timer->process);
        }
    }
}

uint64_t cf_signal_timers_due_ns(const cf_program *self)
{
    uint64_t due_ns = CF_NEVER;
    for (size_t i = 0; i < self->timer_count; i++)
        due_ns = cf_sooner(due_ns, self->timers[i].interval.due_ns);
    return due_ns;
}

void cf_signal_timers_forget(cf_program *self, pid_t process)
{
    for (size_t i = self->timer_count; i--;)
        if (self->timers[i].process == process)
            self->timers[i] = self->timers[--self->timer_count];
}
