/* The memory that canflow shares with one program: all its processes map it, through the library
 * in this folder. One side runs at a time. A thread has the turn until it makes a call, and canflow
 * then has it until it answers that thread or another.
 * canflow believes nothing that it reads here, as the program may have written over it. */
#ifndef CF_ECUS_PROCESS_PRELOAD_PROTOCOL_H
#define CF_ECUS_PROCESS_PRELOAD_PROTOCOL_H

#include <linux/can.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "bus/policy/network.h"

/* Holds the path of the memory. */
#define CF_PROGRAM_VARIABLE "CANFLOW_PROGRAM"
/* On SocketCAN, holds the program's names for the real interfaces, as "body=can0 rear=can1". */
#define CF_INTERFACES_VARIABLE "CANFLOW_INTERFACES"

enum {
    CF_MAX_THREADS = 512,
    CF_MAX_DESCRIPTORS = 256,
    CF_MAX_INTERFACES = 4 * CF_MAX_BUSES,
    CF_MAX_CALL_DATA = 1 << 15,
    CF_MAX_POSTS = 64,
    CF_INBOX_SIZE = 1 << 18,
    CF_ADDRESS_CLASSES = 1024,
    CF_FIRST_IFINDEX = 1000, /* of bus 0; well above the machine's own interfaces */
};

/* ---- Descriptors ---- */

/* A datagram. Its control messages follow, and then its bytes. */
typedef struct {
    uint64_t time_ns;
    uint32_t size, control_size, address_size;
    int flags;
    struct sockaddr_can address;
} cf_datagram;

typedef struct {
    _Atomic uint32_t put, taken; /* bytes */
    uint8_t bytes[CF_INBOX_SIZE];
} cf_inbox;

/* A CAN socket or a timerfd. The program holds a Unix socket in its place, so that the kernel
 * numbers, copies and closes it. */
typedef struct {
    bool is_timer, never_blocks;
    bool is_busy;     /* it is sending, and takes nothing more */
    bool is_in_epoll; /* canflow then sends a byte on the Unix socket for each arrival */
    int error;        /* as SO_ERROR */
    clockid_t clock;  /* of a timer */
    uint32_t bus;
    uint32_t post_size; /* the largest frame that may be posted; 0 if each needs a call */
    uint64_t timeout_ns, expirations, received_ns;
    cf_inbox inbox, error_queue;
} cf_shared_descriptor;

static inline bool cf_inbox_is_empty(const cf_inbox *self)
{
    return self->put == self->taken;
}

static inline bool cf_descriptor_has_input(const cf_shared_descriptor *self)
{
    return self->expirations || self->error || !cf_inbox_is_empty(&self->inbox);
}

/* ---- Calls ---- */

/* What ends a wait, besides a nudge. */
typedef struct {
    uint64_t deadline_ns;
    uint64_t descriptors[CF_MAX_DESCRIPTORS / 64]; /* a change in one of these */
    uint64_t address;                              /* a wake of this lock or futex, unless 0 */
    bool is_shared;                                /* other processes may wake it */
    bool wants_room;                               /* one of the program's frames is sent */
    bool watches_others;                           /* another thread does anything */
    bool wants_input; /* canflow's standard input has some; no time passes until then */
    bool is_retry;    /* the thread has done nothing since its last wait */
} cf_wait;

typedef struct {
    int signal; /* 0 for none */
    int thread; /* that gets the signal; 0 for the process */
    uint64_t value;
    uint64_t due_ns, interval_ns;
} cf_timer_setting;

typedef enum {
    CF_CALL_ARRIVE, /* from a thread that is new, or was blocked in the kernel */
    CF_CALL_WAIT,
    CF_CALL_SPAWNED,   /* there is a new thread or process */
    CF_CALL_SIGNALLED, /* a signal has been sent, or a thread cancelled */
    CF_CALL_CLOSED,
    CF_CALL_LACKS_INTERFACE, /* its name is the data */

    CF_CALL_OPEN, /* a socket of type `level` and protocol `name`; or with no type, a timerfd */
    CF_CALL_JOIN_EPOLL,
    CF_CALL_BIND,
    CF_CALL_CONNECT,
    CF_CALL_GET_ADDRESS, /* the peer's, if `name` */
    CF_CALL_SET_OPTION,
    CF_CALL_GET_OPTION,
    CF_CALL_SEND,

    /* Of the timerfd `descriptor`; or if that is negative, of the process's timer `name`. */
    CF_CALL_CREATE_TIMER,
    CF_CALL_SET_TIMER,
    CF_CALL_GET_TIMER,
    CF_CALL_DELETE_TIMER,
} cf_call_kind;

/* The `name` of the timer behind alarm and setitimer. */
enum { CF_ALARM_TIMER = 0 };

/* In an answer's `flags`. */
enum {
    CF_WAS_WOKEN = 1 << 0,  /* at its address */
    CF_WAS_NUDGED = 1 << 1, /* there may be a signal, or a thread or a process has ended */
    CF_MUST_LINGER = 1 << 2 /* the send returns once the socket is no longer busy */
};

/* The answer comes in the same form. */
typedef struct {
    cf_call_kind kind;
    int descriptor, level, name;
    uint32_t size;  /* of the data */
    int32_t result; /* or a negative errno */
    unsigned flags;
    union {
        cf_wait wait;
        cf_timer_setting timer;
        uint64_t inode;
        struct {
            struct sockaddr_can address;
            uint32_t address_size;
        };
    };
} cf_call;

/* What needs no answer, and so no change of turn. */
typedef struct {
    enum { CF_POST_FRAME, CF_POST_WAKE } kind;
    uint32_t descriptor, size; /* a wake's size is how many it wakes */
    uint64_t address;
    struct canfd_frame frame;
} cf_post;

enum {
    CF_TURN_RUNNING,
    CF_TURN_CALLING,
    CF_TURN_ASTRAY, /* it does not have the turn, and does not know that yet */
};

typedef struct {
    _Atomic uint32_t turn; /* a futex */
    /* Which side sleeps on it. One that has not yet gone to sleep needs no system call. */
    atomic_bool thread_sleeps, canflow_sleeps;
    _Atomic uint32_t pulse; /* counts its input and output */
    atomic_bool may_vanish; /* it is about to end, or to block in the kernel */
    _Atomic uint32_t posted, taken;
    cf_call call;
    cf_post posts[CF_MAX_POSTS];
    _Alignas(uint64_t) uint8_t data[CF_MAX_CALL_DATA];
} cf_shared_thread;

/* ---- The whole ---- */

typedef struct {
    char name[IFNAMSIZ];
    uint32_t bus;
} cf_shared_interface;

/* Whether it is one of the ioctls that programs ask about an interface that they name. */
static inline bool cf_question_is_by_name(unsigned question)
{
    return question == SIOCGIFINDEX || question == SIOCGIFMTU || question == SIOCGIFFLAGS ||
           question == SIOCGIFHWADDR;
}

typedef struct {
    uint64_t device, inode;
} cf_file_identity;

static inline bool cf_file_is(const struct stat *file, cf_file_identity identity)
{
    return identity.inode && file->st_dev == identity.device && file->st_ino == identity.inode;
}

typedef struct {
    _Atomic uint64_t now_ns;
    uint64_t epoch_ns; /* the time of day at the start */
    uint64_t random;
    bool is_ending;
    cf_file_identity input;     /* canflow's own, which is outside simulated time */
    struct sockaddr_un address; /* where Unix sockets connect */
    socklen_t address_size;

    uint32_t room[CF_MAX_BUSES]; /* in the ECU's queues */
    uint32_t interface_count;
    cf_shared_interface interfaces[CF_MAX_INTERFACES]; /* a bus's first is its proper name */
    uint16_t waiters[CF_ADDRESS_CLASSES];

    _Atomic uint32_t roster;   /* a futex, which changes with `thread_ids` */
    atomic_bool has_strangers; /* a thread is not among them */
    _Atomic int32_t thread_ids[CF_MAX_THREADS];
    uint32_t descriptor_limit; /* none is in use from here on */
    uint64_t inodes[CF_MAX_DESCRIPTORS];

    cf_shared_thread threads[CF_MAX_THREADS];
    cf_shared_descriptor descriptors[CF_MAX_DESCRIPTORS];
} cf_program_memory;

/* Processes map shared memory at different addresses, but at one place in a page. */
static inline size_t cf_address_class(uint64_t address)
{
    return address / sizeof(uint32_t) % CF_ADDRESS_CLASSES;
}

/* The number of the descriptor that a file stands for, or -1. */
static inline int cf_descriptor_number(const cf_program_memory *self, const struct stat *file)
{
    for (uint32_t i = 0;
         S_ISSOCK(file->st_mode) && i < self->descriptor_limit && i < CF_MAX_DESCRIPTORS; i++)
        if (self->inodes[i] == file->st_ino)
            return (int)i;
    return -1;
}

#endif
