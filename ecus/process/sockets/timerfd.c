/* A timerfd is no socket, but a program waits for it among its sockets. */
#include "ecus/process/sockets/socket.h"

typedef struct {
    cf_socket socket;
    cf_interval interval;
} timer;

uint64_t cf_interval_expire(cf_interval *self, uint64_t now_ns)
{
    if (self->due_ns > now_ns)
        return 0;
    const uint64_t count = self->interval_ns ? (now_ns - self->due_ns) / self->interval_ns + 1 : 1;
    self->due_ns = self->interval_ns ? cf_sooner(self->due_ns + count * self->interval_ns, CF_NEVER)
                                     : CF_NEVER;
    return count;
}

void cf_interval_serve(cf_interval *self, cf_call *call)
{
    const cf_interval old = *self;
    if (call->kind == CF_CALL_SET_TIMER)
        *self = (cf_interval){cf_sooner(call->timer.due_ns, CF_NEVER),
                              cf_sooner(call->timer.interval_ns, CF_NEVER)};
    call->timer.due_ns = old.due_ns;
    call->timer.interval_ns = old.interval_ns;
}

static void open_timer(cf_socket *socket)
{
    socket->shared->is_timer = true;
    ((timer *)socket)->interval.due_ns = CF_NEVER;
}

static void work(cf_socket *socket)
{
    cf_interval *interval = &((timer *)socket)->interval;
    const uint64_t count = cf_interval_expire(interval, socket->stack->now_ns);
    socket->due_ns = interval->due_ns;
    socket->shared->expirations += count;
    if (count)
        cf_socket_announce(socket);
}

int cf_timer_serve(cf_socket *self, cf_call *call)
{
    cf_interval_serve(&((timer *)self)->interval, call);
    work(self);
    return 0;
}

const cf_protocol cf_timer_protocol = {.size = sizeof(timer), .open = open_timer, .work = work};
