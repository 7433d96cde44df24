/* One program's CAN sockets: what the kernel would be to it. Like a machine with real controllers,
 * it sends on each bus in the order of the writes, and its sockets hear each other's frames when
 * those have been on the wire. */
#ifndef CF_ECUS_PROCESS_SOCKETS_STACK_H
#define CF_ECUS_PROCESS_SOCKETS_STACK_H

#include "ecus/backend.h"
#include "ecus/process/preload/protocol.h"

typedef struct cf_socket cf_socket;

typedef struct {
    struct cf_queued_frame *frames; /* a ring */
    size_t first, count;
} cf_send_queue;

/* Set the fields up to `site`, then call cf_can_stack_init. */
typedef struct {
    cf_program_memory *memory;
    const cf_ecu_spec *spec;
    cf_ecu_port port;
    uint64_t epoch_ns;
    const char *site; /* of its refusals */

    uint64_t now_ns;
    bool is_cut_off; /* what is written goes nowhere */
    bool has_written, was_refused;

    /* For the threads that wait. Whoever wakes them clears these. */
    uint64_t changed[CF_MAX_DESCRIPTORS / 64];
    bool has_news, has_room, has_woken_epoll;

    cf_socket *sockets[CF_MAX_DESCRIPTORS]; /* by their numbers; or NULL */
    size_t limit;                           /* none is from here on */
    uint64_t opened;
    cf_send_queue queues[CF_MAX_BUSES];
    size_t queued;
} cf_can_stack;

void cf_can_stack_init(cf_can_stack *self);
void cf_can_stack_free(cf_can_stack *self);

/* For CF_CALL_OPEN. Takes `line`, the other end of the program's Unix socket. */
int cf_can_stack_open(cf_can_stack *self, const cf_call *call, int line);
/* Carries out a call about a socket, with the thread's data, and returns its result. */
int cf_can_stack_serve(cf_can_stack *stack, cf_call *call, uint8_t *data);
/* Closes the sockets that no process holds any more. False if something was written to one
 * without the C library. */
bool cf_can_stack_sweep(cf_can_stack *self);
/* Whether a file is one of the Unix sockets. */
static inline bool cf_can_stack_owns(const cf_can_stack *self, const struct stat *file)
{
    return cf_descriptor_number(self->memory, file) >= 0;
}

/* Another node's frame. */
void cf_can_stack_hear(cf_can_stack *self, size_t bus, const cf_frame *frame);
/* The oldest frame in the bus's queue has left it. */
void cf_can_stack_sent(cf_can_stack *self, size_t bus, bool was_on_wire);

/* Does what is due by `now_ns`. */
void cf_can_stack_work(cf_can_stack *self);
uint64_t cf_can_stack_due_ns(const cf_can_stack *self);
/* Whether a frame or a transfer is still on its way. */
bool cf_can_stack_is_sending(const cf_can_stack *self);

static inline uint64_t cf_sooner(uint64_t a_ns, uint64_t b_ns)
{
    return a_ns < b_ns ? a_ns : b_ns;
}

/* A timer that repeats. */
typedef struct {
    uint64_t due_ns, interval_ns;
} cf_interval;

/* How often it has expired by now. It moves on past that. */
uint64_t cf_interval_expire(cf_interval *self, uint64_t now_ns);
/* For CF_CALL_SET_TIMER and CF_CALL_GET_TIMER. */
void cf_interval_serve(cf_interval *self, cf_call *call);

#endif
