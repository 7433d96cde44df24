#include "runner/realtime/sockets.h"

#include <poll.h>
#include <stdlib.h>
#include <time.h>

enum { NS_PER_S = 1000000000 };

static struct timespec to_timespec(int64_t time_ns)
{
    return time_ns > 0 ? (struct timespec){time_ns / NS_PER_S, time_ns % NS_PER_S}
                       : (struct timespec){0};
}

void cf_sleep_until(int64_t deadline_ns)
{
    const struct timespec deadline = to_timespec(deadline_ns);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
}

cf_status cf_sockets_open(cf_sockets *self, size_t bus, const cf_socketcan_options *options,
                          cf_diag *diag)
{
    cf_bus_socket *port = self->by_bus[bus] = cf_alloc(1, sizeof *port);
    port->bus = bus;
    if (!options->filtered || options->inverted || options->filter_count)
        self->listening[self->listening_count++] = port;
    return cf_socketcan_open(&port->socket, options, diag);
}

void cf_sockets_close(cf_sockets *self)
{
    for (size_t bus = 0; bus < CF_MAX_BUSES; bus++) {
        if (self->by_bus[bus])
            cf_socketcan_close(&self->by_bus[bus]->socket);
        free(self->by_bus[bus]);
    }
    *self = (cf_sockets){0};
}

static void fill(cf_sockets *self, cf_bus_socket *port, int64_t now_ns, int64_t deadline_ns,
                 cf_diag *diag)
{
    if (port->has_frame || self->has_failed)
        return;
    const cf_socketcan_result result = cf_socketcan_receive(
        &port->socket, &port->frame, &port->time_ns, now_ns, deadline_ns, diag);
    port->has_frame = result == CF_SOCKETCAN_DONE;
    self->has_failed = result == CF_SOCKETCAN_FAILED;
}

static void fill_all(cf_sockets *self, int64_t now_ns, int64_t deadline_ns, cf_diag *diag)
{
    struct pollfd waits[CF_MAX_BUSES];
    for (size_t i = 0; i < self->listening_count; i++) {
        waits[i] = (struct pollfd){self->listening[i]->socket.descriptor, POLLIN, 0};
        if (self->listening[i]->has_frame)
            deadline_ns = 0;
    }
    const struct timespec left = to_timespec(deadline_ns - now_ns);
    ppoll(waits, self->listening_count, &left, NULL);
    for (size_t i = 0; i < self->listening_count; i++)
        if (waits[i].revents)
            fill(self, self->listening[i], now_ns, 0, diag);
}

cf_bus_socket *cf_sockets_peek(cf_sockets *self, int64_t now_ns, int64_t deadline_ns, cf_diag *diag)
{
    if (self->listening_count == 1)
        fill(self, self->listening[0], now_ns, deadline_ns, diag);
    else if (self->listening_count)
        fill_all(self, now_ns, deadline_ns, diag);
    else if (deadline_ns > now_ns)
        cf_sleep_until(deadline_ns);

    cf_bus_socket *oldest = NULL;
    for (size_t i = 0; !self->has_failed && i < self->listening_count; i++) {
        cf_bus_socket *port = self->listening[i];
        if (port->has_frame && (!oldest || port->time_ns < oldest->time_ns))
            oldest = port;
    }
    return oldest;
}
