/* What canflow asks the prover. It travels as JSON. */
#ifndef CF_VERIFY_JOB_JOB_H
#define CF_VERIFY_JOB_JOB_H

#include <jansson.h>
#include <stdbool.h>

#include "base/memory.h"
#include "base/process.h"
#include "verify/job/list.h"

typedef struct {
    const char *name;
    size_t offset, size, count; /* `count` items of `size` bytes */
    unsigned bits;              /* of an integer's range */
    bool is_signed, is_real;
    double below, above; /* a real lies strictly between them, unless they are equal */

    /* For a signal. */
    uint64_t label;              /* what its bits have besides the message's */
    size_t first_byte, end_byte; /* in the payload */
    int selector;                /* its multiplexer, or -1 */
    const json_t *overlaps;      /* the others that may have some of its bits */
} job_field;

typedef struct {
    uint64_t from;
    const json_t *phases; /* their numbers */
    size_t number;        /* its place in the scenario */
    bool has_conditions;  /* which the bus interface tests, if a write needs the release */
} job_release;

typedef struct {
    const char *name;    /* NULL for a message that the ECU cannot name */
    uint64_t label;      /* the least that a write of it can have */
    uint64_t read_label; /* the most that a read or a frame of it brings, signals included */
    uint32_t id;
    unsigned bus;
    bool extended;
    bool carried;        /* its frames carry the writer's label, in the modes that have one */
    bool received;       /* the ECU subscribes to it */
    size_t length, size; /* of its payload, and of its struct, which is 0 on other buses */
    bool varies;         /* a frame of it may come with any label up to `read_label` */
    uint64_t read_rise;  /* what a read adds to the current label; its pieces may be higher */
    bool may_be_piece;   /* a transport may refuse a write of it, for the transfer that it is in */
    bool has_signals;
    bool is_loose;             /* its frames may have other identifiers, or hold parts of it */
    const json_t *byte_labels; /* what all the bits of each have besides `label`; or NULL */
    job_field *fields;
    job_release *releases;
    size_t field_count, release_count;
} job_message;

typedef struct {
    uint64_t label, clearance, default_label;
    uint64_t undeclared_bound; /* on the labels of frames that nothing declares */
    bool receives_undeclared;
    bool is_denied_nothing; /* for flows, which hold whatever the labels */
    job_message *messages;  /* by their numbers */
    size_t message_count;
    const json_t *phases; /* [{name, until_ns}]; the last has no end */
} job_ecu;

typedef struct {
    cf_argv sources, flags, entries;
    const char *start;     /* a client's function that runs once, before the others; or NULL */
    const char *library;   /* the directory that holds ifc/ */
    const char *directory; /* for intermediate files */
    const char *object;    /* where the proved code goes; or NULL */
    bool ghost;
    bool checks;     /* the mode is dynamic, so the object's library still checks */
    bool only_flows; /* no verdict is wanted */
    unsigned limit_s;
    const json_t *labels; /* [{name, value}], for messages */
    bool labels_are_tags;
    job_ecu *ecu; /* NULL for a client of the library alone */
    json_t *json;
    cf_arena arena;
} job;

cf_status job_read(job *self, const char *path, cf_diag *diag);
void job_free(job *self);
/* Those that only this source has. Free its items. */
cf_argv job_flags_of_source(const job *self, size_t index);
/* Appends the label's name. */
void job_name_label(const job *self, uint64_t label, cf_text *name);
/* Whether it is an ECU whose clearance is its label. */
bool job_is_at_one_label(const job *self);
bool job_is_delivered(const job_ecu *self, const job_message *message);
bool job_gets_undeclared(const job_ecu *self);
bool job_release_covers_phase(const job_release *self, size_t phase);

#endif
