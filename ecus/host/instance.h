/* A loaded ECU. This is trusted, and not among the headers that ECU code is given. */
#ifndef CF_ECUS_HOST_INSTANCE_H
#define CF_ECUS_HOST_INSTANCE_H

#define IFC_TCB_TRUSTED
#include "ecus/ecu.h"
#include "ecus/host/host.h"
#include "ecus/host/task.h"

typedef struct {
    cf_stack_function *function; /* or NULL */
    const char *name;
} cf_handler;

/* What an ECU has of a message that its header declares. */
typedef struct {
    const cf_topic *topic;
    cf_handler handler;
    size_t fields_size;
    bool has_arrived;
    uint8_t latest[CF_FD_MAX_LENGTH];
} cf_mailbox;

/* A rise of the current label. */
typedef struct {
    ifc_label_t label;
    const char *site;
    const cf_topic *topic;
} cf_rise;

struct cf_ecu {
    ifc_context context; /* first, so that the library's hooks can find the rest */
    cf_code code;
    cf_ecu_setting setting;
    cf_task task;
    void *library;
    cf_handler on_start, on_tick, on_frame;
    cf_mailbox **mailboxes; /* by topic; NULL for those that it cannot name */
    void *fields;           /* room for any message's struct */
    cf_ecu_frame frame;
    cf_arena arena;

    /* The activation under way. */
    cf_instant now;
    const char *handler_name;
    bool handles_frame;
    ifc_label_t first_label;
    cf_rise rises[IFC_LABEL_BITS + 1]; /* each adds a bit to the one before */
    size_t rise_count;
};

#endif
