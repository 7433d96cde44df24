/* What the protocols have in common. Functions that return an int return a negative errno. */
#ifndef CF_ECUS_PROCESS_SOCKETS_SOCKET_H
#define CF_ECUS_PROCESS_SOCKETS_SOCKET_H

#include <errno.h>

#include "bus/drivers/kernel_frame.h"
#include "bus/transport/transport.h"
#include "ecus/process/sockets/stack.h"

enum { CF_ANY_BUS = CF_MAX_BUSES, CF_MAX_CONTROL = 256 };

typedef struct {
    size_t bus;
    cf_frame frame;
    const cf_socket *writer; /* if it is of this program, and still open */
    bool is_local;
} cf_heard_frame;

typedef struct {
    const uint8_t *bytes;
    size_t size;
} cf_bytes;

/* A member may be NULL. A socket's state begins with its cf_socket, and starts as zeros. */
typedef struct {
    int type, number;
    size_t size;
    socklen_t address_size; /* the least */
    void (*open)(cf_socket *self);
    void (*close)(cf_socket *self);
    /* The address is of the right family and size, and `bus` is its interface. */
    int (*bind)(cf_socket *self, size_t bus, const struct sockaddr_can *address);
    int (*connect)(cf_socket *self, size_t bus, const struct sockaddr_can *address);
    /* `address` may be NULL. EAGAIN and ENOBUFS have the thread wait and try again. */
    int (*send)(cf_socket *self, size_t bus, const struct sockaddr_can *address, cf_bytes data);
    int (*set_option)(cf_socket *self, int name, cf_bytes value);
    /* `bytes` is NULL for an option that it does not have. */
    cf_bytes (*get_option)(cf_socket *self, int name);

    /* For a frame on a bus that it is bound to, its own included. */
    void (*hear)(cf_socket *self, const cf_heard_frame *heard);
    /* Its frame that was written with `wants_notice` has left the queue. */
    void (*sent)(cf_socket *self);
    /* At `due_ns`. */
    void (*work)(cf_socket *self);
} cf_protocol;

struct cf_socket {
    const cf_protocol *protocol;
    cf_can_stack *stack;
    cf_shared_descriptor *shared;
    size_t number;
    uint64_t serial;
    int line; /* -1 once the program has closed it, while it still sends */

    bool is_bound, is_connected, is_busy;
    bool sends_block; /* until it is no longer busy */
    bool is_silent;   /* the program's other sockets do not hear it */
    size_t bus;
    struct sockaddr_can address, peer;
    uint64_t due_ns;

    int stamp_kind; /* SO_TIMESTAMP, SO_TIMESTAMPNS or 0 */
    int stamping;   /* the flags of SO_TIMESTAMPING */
    int counts_drops, may_broadcast;
    uint32_t drops;
};

extern const cf_protocol cf_raw_protocol, cf_bcm_protocol, cf_isotp_protocol, cf_j1939_protocol,
    cf_timer_protocol;

/* ---- stack.c ---- */

bool cf_socket_has_room(const cf_socket *self, size_t bus);
/* False if the frame will not be sent, as it was refused or dropped. */
bool cf_socket_write(cf_socket *self, size_t bus, const cf_frame *frame, bool wants_notice);

/* ---- socket.c ---- */

typedef struct {
    _Alignas(struct cmsghdr) uint8_t bytes[CF_MAX_CONTROL];
    size_t size;
} cf_control;

void cf_control_add(cf_control *self, int level, int type, const void *value, size_t size);

typedef struct {
    size_t bus;
    int flags;
    struct sockaddr_can address; /* the family and the interface are filled in */
    cf_control control;          /* and the time is added */
    cf_bytes data;
    bool is_for_error_queue;
} cf_arrival;

void cf_socket_put(cf_socket *self, cf_arrival *arrival);
void cf_socket_fail(cf_socket *self, int error);
void cf_socket_set_busy(cf_socket *self, bool is_busy);
/* Wakes the threads that wait for its input. */
void cf_socket_announce(cf_socket *self);

/* For an option that is stored as it is given. */
int cf_option_store(void *option, size_t size, cf_bytes value);
/* Reads a can_frame or a canfd_frame. False if no bus can carry it. */
bool cf_socket_read_frame(cf_frame *frame, const void *bytes, bool fd);

/* Sends what an outflow has due, and returns when it has more. */
uint64_t cf_socket_pump(cf_socket *self, cf_outflow *outflow);

/* ---- timerfd.c ---- */

int cf_timer_serve(cf_socket *self, cf_call *call);

#endif
