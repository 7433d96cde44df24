/* The other side of ecus/ecu.h: loads an ECU's compiled code, activates it, and passes what it
 * does to a port, which stands for the bus. */
#ifndef CF_ECUS_HOST_HOST_H
#define CF_ECUS_HOST_HOST_H

#include "bus/policy/guard.h"
#include "ecus/host/task.h"
#include "ecus/spec.h"

typedef struct cf_ecu cf_ecu;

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

/* Strings in the arguments last as long as the ECU. */
typedef struct {
    void *context;
    /* `frame` has the topic's identifier and length. The port has the guard decide. */
    cf_write_verdict (*write)(void *context, const cf_topic *topic, cf_frame *frame,
                              ifc_label_t current);
    void (*refusal)(void *context, const cf_refusal *refusal);
    /* Stores the frame that is being delivered. */
    void (*record)(void *context);
} cf_ecu_port;

typedef struct {
    uint64_t time_ns;
    unsigned phase;
} cf_instant;

typedef enum { CF_ON_START, CF_ON_TICK, CF_ON_FRAME } cf_activation;

typedef struct {
    const struct cf_ecu_remote *remote; /* NULL: the code runs in this process */
    const char *library;                /* the shared object */
    const char **handlers; /* for each of the network's topics: its on_ function's name, or NULL */
} cf_ecu_image;

typedef struct {
    const cf_network *network;
    const cf_ecu_spec *spec;
    cf_guard guard;
    cf_ecu_port port;
    uint64_t seed;
} cf_ecu_setting;

/* Stands in for code that runs in another process. */
typedef struct cf_ecu_remote {
    void *context;
    cf_status (*load)(void *context, const cf_ecu_setting *setting, cf_diag *diag);
    /* `topic`, `frame` and `label` are those of CF_ON_FRAME. */
    bool (*activate)(void *context, cf_activation kind, cf_instant now, const cf_topic *topic,
                     const cf_frame *frame, ifc_label_t label);
    cf_fate fate;
    const char *ending;
} cf_ecu_remote;

/* The ECU may be dead on success, if a constructor crashed. */
cf_status cf_ecu_load(cf_ecu **ecu, const cf_ecu_image *image, const cf_ecu_setting *setting,
                      cf_diag *diag);
void cf_ecu_unload(cf_ecu *self);

/* Each returns whether the ECU is still alive. None may be called on a dead one. */
bool cf_ecu_start(cf_ecu *self, cf_instant now);
bool cf_ecu_tick(cf_ecu *self, cf_instant now);
/* For a frame that the guard admits. `label` is cf_guard_label's. */
bool cf_ecu_deliver(cf_ecu *self, cf_instant now, const cf_topic *topic, const cf_frame *frame,
                    ifc_label_t label);

cf_fate cf_ecu_fate(const cf_ecu *self);
/* Such as "crashed (Segmentation fault) in on_tick". */
const char *cf_ecu_describe_fate(const cf_ecu *self, cf_arena *arena);

#endif
