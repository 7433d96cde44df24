/* One process's sockets, with the frames of all of them in order of time. */
#ifndef CF_RUNNER_REALTIME_SOCKETS_H
#define CF_RUNNER_REALTIME_SOCKETS_H

#include "bus/drivers/socketcan.h"
#include "runner/realtime/sent_frames.h"

typedef struct {
    size_t bus;
    cf_socketcan socket;
    cf_sent_frames_reader reader;
    bool has_frame;
    cf_frame frame;
    int64_t time_ns;
} cf_bus_socket;

/* Start it as {0}. */
typedef struct {
    cf_bus_socket *by_bus[CF_MAX_BUSES]; /* or NULL */
    cf_bus_socket *listening[CF_MAX_BUSES];
    size_t listening_count;
    bool has_failed;
} cf_sockets;

/* The caller fills in the port's reader. */
cf_status cf_sockets_open(cf_sockets *self, size_t bus, const cf_socketcan_options *options,
                          cf_diag *diag);
void cf_sockets_close(cf_sockets *self);

/* The port with the oldest frame, which stays until its `has_frame` is cleared. NULL by the
 * deadline at the latest if there is none, or with `has_failed` set. */
cf_bus_socket *cf_sockets_peek(cf_sockets *self, int64_t now_ns, int64_t deadline_ns,
                               cf_diag *diag);

void cf_sleep_until(int64_t deadline_ns);

#endif
