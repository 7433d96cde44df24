/* A raw socket on a kernel CAN interface, virtual or physical. It knows nothing of labels.
 *
 * A socket hears every other socket on the interface, in this process too, but never itself. So a
 * node that sends and receives on one interface uses one socket for both.
 * All times are nanoseconds on the clock of cf_socketcan_now_ns. */
#ifndef CF_BUS_DRIVERS_SOCKETCAN_H
#define CF_BUS_DRIVERS_SOCKETCAN_H

#include "base/diag.h"
#include "bus/drivers/faults.h"
#include "bus/frame.h"

enum { CF_SOCKETCAN_MAX_NAME = 15 };

/* Matches the data and remote frames with this identifier, classic or FD. */
typedef struct {
    uint32_t id;
    bool extended;
} cf_socketcan_filter;

typedef struct {
    const char *interface;
    bool needs_fd; /* FD frames are received wherever the interface has them, even without this */
    /* If set, only frames that match a filter are received: with no filters, none. */
    bool filtered;
    bool inverted; /* with `filtered`: only frames that match none */
    const cf_socketcan_filter *filters;
    size_t filter_count;
    bool counts_errors;
} cf_socketcan_options;

typedef struct {
    int descriptor; /* for poll(); -1 once closed */
    char interface[CF_SOCKETCAN_MAX_NAME + 1];
    bool carries_fd;
    bool is_virtual; /* so it has no bit timing */
    /* The time of day less the clock. Sockets with one value give a frame the same time. */
    int64_t clock_offset_ns;
    uint64_t lost_receiving;
    /* With `counts_errors`: what the interface has reported. The time is on the driver's clock. */
    uint64_t error_frames;
    cf_controller_status controller;

    /* The driver's own. */
    uint32_t kernel_drops;
    int64_t latest_ns, synced_ns;
    uint32_t *listed; /* sorted; only when the filters are more than the kernel takes */
    size_t listed_count;
    bool inverted;
} cf_socketcan;

typedef enum {
    CF_SOCKETCAN_DONE,
    CF_SOCKETCAN_NOT_YET, /* there is no room, or no frame */
    CF_SOCKETCAN_FAILED,  /* `diag` says why, and what mends it */
} cf_socketcan_result;

/* CLOCK_MONOTONIC, which all processes share. */
int64_t cf_socketcan_now_ns(void);

/* A name that no interface can have is bad input. No AF_CAN, and an interface that is missing, not
 * CAN, down or without FD, are CF_ENVIRONMENT, with the command that mends it. */
cf_status cf_socketcan_open(cf_socketcan *self, const cf_socketcan_options *options, cf_diag *diag);
/* Harmless after a failed open, or a second time. */
void cf_socketcan_close(cf_socketcan *self);

/* Never waits. An FD frame is padded with zeros to the next length that exists. */
cf_socketcan_result cf_socketcan_send(cf_socketcan *self, const cf_frame *frame, cf_diag *diag);

/* Looks at least once, and may give up before the deadline. `now_ns` is the caller's latest
 * reading of the clock, which some kernels make a system call.
 * `time_ns` is when the kernel received the frame; it never steps back. */
cf_socketcan_result cf_socketcan_receive(cf_socketcan *self, cf_frame *frame, int64_t *time_ns,
                                         int64_t now_ns, int64_t deadline_ns, cf_diag *diag);

/* Frames that the kernel has dropped so far because the receive queue was full. Without this call,
 * the field counts those that came before the latest frame. */
uint64_t cf_socketcan_lost_receiving(cf_socketcan *self);

#endif
