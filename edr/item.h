/* What a recorder file holds. docs/recorder-format.md gives the bytes. */
#ifndef CF_EDR_ITEM_H
#define CF_EDR_ITEM_H

#include <stddef.h>

#include "bus/policy/lattice.h"

enum {
    CF_EDR_FORMAT = 1,
    CF_EDR_MAX_TEXT = 255, /* bytes; longer text is cut when it is stored */
    CF_EDR_MAX_SAMPLES = 2048,
    CF_EDR_NS_PER_MS = 1000000,
};

typedef struct {
    const char *recorder;
    cf_lattice lattice;
    bool is_copy;      /* made by an export, so no recorder adds to it */
    bool is_filtered;  /* a copy of only what flows to `bound` */
    bool from_damaged; /* a copy of what was sound in a damaged file */
    ifc_label_t bound;
} cf_edr_header;

typedef struct {
    uint32_t number;
    bool closed; /* it ended in order, not by a loss of power */
} cf_edr_cycle;

typedef enum { CF_EDR_BY_DELTA_V, CF_EDR_BY_DEPLOYMENT, CF_EDR_BY_HAND } cf_edr_trigger;

typedef struct {
    ifc_label_t label;
    uint32_t id; /* ties its elements to it; it counts blocks of every label, so is never shown */
    uint32_t cycle;
    int64_t time_zero_ms, trigger_ms; /* from the start of the cycle */
    cf_edr_trigger trigger;
    bool locked, complete;
    uint8_t slots; /* once complete, it and slots - 1 older unlocked events of its label remain */
    /* These two count only events of the same label in the same cycle. */
    uint32_t multi_event_number;
    int64_t since_previous_ms; /* negative: it is the first */
} cf_edr_event;

/* One element of an event: a series, or one value. */
typedef struct {
    ifc_label_t label;
    uint32_t event_id;
    const char *name, *unit;
    bool is_switch;   /* values are 0 (off) and 1 (on) */
    int32_t first_ms; /* from time zero */
    uint16_t step_ms; /* 0 for one value */
    uint16_t count;
    const double *values; /* NaN: not available */
} cf_edr_element;

typedef enum { CF_EDR_REFUSAL, CF_EDR_RELEASE, CF_EDR_LEAK } cf_edr_entry_kind;

/* What makes two refusals, releases or leaks the same. No string is NULL. */
typedef struct {
    cf_edr_entry_kind kind;
    ifc_label_t from, to;
    const char *ecu, *operation, *message, *site;
} cf_edr_cause;

/* A journal entry: all the times that one cause occurred in one cycle. */
typedef struct {
    ifc_label_t label;
    uint32_t cycle;
    uint32_t slot;    /* unique among its label's entries in its cycle */
    bool is_overflow; /* it counts the causes that found their label's share full */
    uint64_t count, first_ns, last_ns;
    cf_edr_cause cause;
} cf_edr_entry;

#endif
