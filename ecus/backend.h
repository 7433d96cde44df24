/* Where an ECU's code runs. The engine calls a back end through one table of functions, and the
 * back end passes what the code does to a port, which stands for the bus. */
#ifndef CF_ECUS_BACKEND_H
#define CF_ECUS_BACKEND_H

#include "bus/policy/guard.h"
#include "ecus/spec.h"

typedef enum {
    CF_FATE_ALIVE,
    CF_FATE_HALTED, /* by its own `on_violation` */
    CF_FATE_CRASHED,
    CF_FATE_OVERFLOWED,
    CF_FATE_HUNG,
    CF_FATE_EXITED,
    CF_FATE_FINISHED, /* a program that ended with status 0 */
} cf_fate;

/* An operation that the policy did not allow: it needed `from` to flow to `to`. */
typedef struct {
    const char *operation; /* "write", "read", "record", or a function of ifc/ */
    const cf_topic *topic; /* or NULL */
    ifc_label_t from, to;
    ifc_label_t current; /* the label of the code that tried it */
    const char *site;    /* "file:line", or NULL without C */
    /* Where the current label rose too high; both NULL if the ECU's own label is too high. */
    const char *raised_at;     /* "file:line", or NULL if by the frame being handled */
    const cf_topic *raised_by; /* NULL if by an operation of ifc/ */
} cf_refusal;

/* For a verdict that refuses. */
static inline cf_refusal cf_refusal_of_write(const cf_write_verdict *verdict, const char *site)
{
    return (cf_refusal){.operation = "write",
                        .topic = verdict->topic,
                        .from = verdict->label,
                        .to = verdict->topic->label,
                        .current = verdict->label,
                        .site = site};
}

/* Strings in the arguments last as long as the ECU. */
typedef struct {
    void *context;
    /* A value of a message, with its identifier, at the writer's current label. The guard decides,
     * and the caller reports a refusal. */
    cf_write_verdict (*write)(void *context, const cf_payload *payload);
    /* The same for a frame of any identifier and length, on one of the ECU's buses. */
    cf_write_verdict (*send)(void *context, size_t bus, const cf_frame *frame, ifc_label_t current);
    void (*refusal)(void *context, const cf_refusal *refusal);
    /* Stores the frame that is being delivered. */
    void (*record)(void *context);

    /* Asks for one `wake` at that time, or at once if it is past, in place of any that was asked
     * for before. CF_NEVER asks for none. */
    void (*wake_at)(void *context, uint64_t time_ns);
    /* Whether the ECU's queue for the bus can take a frame. If not, a `wake` comes when it can. */
    bool (*await_room)(void *context, size_t bus);
} cf_ecu_port;

typedef struct {
    uint64_t time_ns;
    unsigned phase;
} cf_instant;

typedef struct cf_backend cf_backend;

/* How a run's code is built and kept, as the flags of these names ask. */
typedef struct {
    bool sanitize, coverage, debug, isolate;
} cf_code_options;

typedef struct {
    const cf_backend *backend;
    void *context;         /* the back end's own */
    const char *library;   /* the shared object */
    const char **handlers; /* for each of the network's topics: its on_ function's name, or NULL */
    uintptr_t home;        /* where its memory should lie, or 0 */
    uint64_t epoch_ns;     /* the time of day at time 0 */
    cf_code_options options;
    /* It can make the frames of a transport itself; it has a handler for a transport's payloads. */
    bool sends_frames, takes_payloads;
    bool awaits_frames;  /* it calls cf_ecu_wait */
    bool has_libc_heap;  /* and so a process to itself */
    const char *preload; /* what its process needs in LD_PRELOAD, or NULL */
    const char *counts;  /* the folder for the counts of coverage, or NULL */
} cf_ecu_image;

/* Whether the code makes its own frames of transports, flow control included. */
static inline bool cf_ecu_image_has_own_stack(const cf_ecu_image *self)
{
    return self->sends_frames && !self->takes_payloads;
}

typedef struct {
    const cf_network *network;
    const cf_ecu_spec *spec;
    cf_guard guard;
    cf_ecu_port port;
    uint64_t seed;
    struct cf_programs *programs;
} cf_ecu_setting;

/* An ECU's code, loaded. A back end keeps this within its own state. */
typedef struct {
    const cf_backend *backend;
    const char *site;   /* "file:line" of its latest write, or NULL; it lasts as long as the ECU */
    const char *remedy; /* for its fault, unless the usual one fits; it lasts as long */
} cf_code;

struct cf_backend {
    /* The image outlasts the code; the setting does not. The code may be dead on success.
     * If `*code` is set, it is unloaded whatever this returns. */
    cf_status (*load)(cf_code **code, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag);
    void (*unload)(cf_code *code);

    /* Each returns whether the code is still alive. None is called on dead code. */
    bool (*start)(cf_code *code, cf_instant now);
    bool (*tick)(cf_code *code, cf_instant now);
    /* For what cf_delivery_decide gives. */
    bool (*deliver)(cf_code *code, cf_instant now, const cf_payload *payload);
    /* The time has come, or there is room. Both requests are then forgotten, so code that waits on
     * asks again. NULL in a back end that makes none. */
    bool (*wake)(cf_code *code, cf_instant now);
    /* Unless NULL, the frames that it gives to the port's `send` go in that order, and this tells
     * of the end of the oldest on a bus. A fault can keep one from the wire. */
    bool (*sent)(cf_code *code, cf_instant now, size_t bus, bool was_on_wire);

    cf_fate (*fate)(const cf_code *code);
    /* Such as "crashed (Segmentation fault) in on_tick". */
    const char *(*describe_fate)(const cf_code *code, cf_arena *arena);
    /* The "file:line" at which it ended, or NULL. A back end that never knows has NULL here. */
    const char *(*locate_fault)(const cf_code *code, cf_arena *arena);
};

#endif
