/* A loaded ECU. This is trusted, and not among the headers that ECU code is given. */
#ifndef CF_ECUS_HOST_INSTANCE_H
#define CF_ECUS_HOST_INSTANCE_H

#define IFC_TCB_TRUSTED
#include "ecus/ecu.h"
#include "ecus/fields.h"
#include "ecus/host/heap.h"
#include "ecus/host/host.h"
#include "ecus/host/task.h"

/* All that ECU code is given to hold. It lies in the ECU's home, and the host takes no pointer from
 * it, nor from the `self` that comes back. */
struct cf_ecu {
    ifc_context context;
};

typedef struct {
    cf_stack_function *function; /* or NULL */
    const char *name;
} cf_handler;

/* What an ECU has of a message that its header declares. */
typedef struct cf_mailbox {
    const cf_topic *topic;
    struct cf_mailbox *outer; /* of an entry */
    ifc_label_t label;        /* to which a read raises */
    cf_handler handler;
    cf_layout layout;
    bool has_arrived;
    uint16_t length;
    size_t room;      /* the message's length, and at least a frame's */
    uint8_t latest[]; /* with zeros to the end of its room */
} cf_mailbox;

/* A rise of the current label. */
typedef struct {
    ifc_label_t label;
    const char *site;
    const cf_topic *topic;
} cf_rise;

typedef struct {
    const char *name;
    bool may_record;
    size_t rise_count;
    /* The first is the label that it began at. Each other adds a bit to the one before. */
    cf_rise rises[IFC_LABEL_BITS + 1];
} cf_activation;

/* A frame that `main` has not asked for yet. */
typedef struct {
    cf_ecu_frame frame;
    const cf_topic *topic;
    ifc_label_t label;
} cf_letter;

/* The ECU's `main`. */
typedef struct {
    cf_stack_function *function; /* NULL if it has none, or that has returned */
    bool is_running, wants_frame;
    uint64_t until_ns;
    cf_letter *letters; /* a ring; NULL if its code never calls cf_ecu_wait */
    size_t first, count;
    bool has_lost_frames;
    unsigned polls;   /* since it last waited for time to pass */
    uint64_t spun_ns; /* in polls, since it last wrote */
    /* Kept while a handler interrupts it. */
    cf_activation activation;
    ifc_context context;
} cf_main_loop;

typedef struct cf_farewell {
    cf_stack_function *function;
    void *argument;
    struct cf_farewell *earlier;
} cf_farewell;

typedef struct {
    cf_task task; /* first, for cf_host_current */
    cf_code code;
    cf_ecu_setting setting;
    const cf_ecu_image *image;
    cf_handler on_start, on_tick, on_frame;
    cf_mailbox **mailboxes; /* by topic; NULL for those that it cannot name */
    uint8_t *outgoing;      /* room for any message's bytes */
    cf_write_verdict verdict;

    /* In its home. */
    cf_ecu *handle;
    cf_ecu_frame *frame;
    char *end_of_fields; /* any message's struct fits before it */

    cf_instant now;
    cf_activation activation;
    cf_main_loop loop;

    /* Its part of the C library. */
    cf_ecu_heap heap;
    uint64_t random;
    char *token;
    cf_farewell *farewells; /* from atexit */

    const char *fault_site;
    char cause[200];
    cf_library library;
    cf_region regions[3];
    cf_arena arena;
} cf_host;

/* The ECU whose code is running. */
static inline cf_host *cf_host_current(void)
{
    return (cf_host *)cf_task_current;
}

static inline cf_host *cf_host_of(const cf_code *code)
{
    return (cf_host *)((char *)code - offsetof(cf_host, code));
}

/* A struct up to this size is zeroed without a call. */
enum { CF_SMALL_FIELDS = 64 };

/* host.c */

/* Ends the running ECU for a wrong call at `site`, which may be NULL. */
void cf_host_fail(const char *site, const char *format, ...) CF_PRINTF(2, 3);

/* activation.c */

/* `cause` is the topic of the frame that it is given, or NULL, and `label` that frame's. */
void cf_host_begin(cf_host *self, const char *name, const cf_topic *cause, ifc_label_t label);
void cf_host_show_frame(cf_ecu_frame *seen, const cf_payload *payload);
/* The back end's functions of these names. */
bool cf_host_start(cf_code *code, cf_instant now);
bool cf_host_tick(cf_code *code, cf_instant now);
bool cf_host_deliver(cf_code *code, cf_instant now, const cf_payload *payload);

/* blame.c */

void cf_host_note_rise(cf_host *self, cf_rise rise);
/* Names the first rise that went too high, unless the ECU's own label is. */
void cf_host_blame_rise(cf_host *self, cf_refusal *refusal);

/* main_loop.c: the first three return whether the ECU is still alive. */

enum { CF_MAX_LETTERS = 4096 };

bool cf_main_loop_start(cf_host *self);
bool cf_main_loop_deliver(cf_host *self, const cf_payload *payload);
bool cf_main_loop_wake(cf_code *code, cf_instant now);
/* The rest are for ECU code, and in a handler they do nothing. */
void cf_main_loop_sleep(cf_host *self, uint64_t duration_ns);
/* The code reads the clock, which must move if it does so again and again. */
void cf_main_loop_poll(cf_host *self);
void cf_main_loop_await_room(cf_host *self, size_t bus);

/* sanitizer.c */

/* For code that was built with the sanitizers: tells them of its stacks. */
void cf_sanitizer_adopt(const cf_task *task);
void cf_sanitizer_release(const cf_task *task);
/* What one of them has found, or NULL. */
const char *cf_sanitizer_finding(void);

#endif
