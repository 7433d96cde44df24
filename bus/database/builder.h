/* What all formats fill. A reader begins a message, adds its signals, and ends it; the builder
 * checks it, and keeps it or leaves it out. */
#ifndef CF_BUS_DATABASE_BUILDER_H
#define CF_BUS_DATABASE_BUILDER_H

#include "base/index.h"
#include "bus/database/database.h"
#include "bus/frame.h"

enum {
    CF_DATABASE_MAX_NAME = 512,
    CF_DATABASE_MAX_NODES = 1024, /* in one list; also clusters */
    CF_DATABASE_MAX_ITEMS = 1000000,
    CF_DATABASE_MAX_MUX_DEPTH = 32,
    CF_DATABASE_MAX_ERRORS = 20,
};

/* A number as written: a double alone would lose the low bits of a large whole one. */
typedef struct {
    double real;
    bool is_whole;
    uint64_t whole; /* in two's complement */
} cf_number;

/* Reads a decimal number, or a whole one after 0x. Returns its end, or NULL. */
const char *cf_number_scan(const char *text, cf_number *number);
/* The same for all of `text`, which may be NULL. */
bool cf_number_parse(const char *text, cf_number *number);
bool cf_number_parse_unsigned(const char *text, uint64_t *value);

/* The builder copies the name and the unit, and fills in what the fields below stand for. The
 * signal's lists must be in the builder's arena. */
typedef struct {
    cf_signal signal;
    uint64_t start, bits;
    size_t multiplexer; /* as cf_builder_add_signal gave it, or 0 */
    cf_number initial;  /* the raw value */
    size_t line;
} cf_signal_draft;

typedef struct {
    const char *path;
    cf_arena *arena, scratch;
    cf_diag *diag;
    size_t errors;
    size_t line;         /* of what is being read */
    const char *cluster; /* of the messages to come */
    cf_names nodes, clusters;

    cf_message message; /* the one that is begun */
    const char *fault;  /* why it will be left out, or NULL */
    size_t fault_line;
    bool has_no_frame;
    cf_signal_draft *signals;
    size_t signal_count, signal_capacity;
    cf_message *contained;
    size_t contained_count, contained_capacity;

    cf_message **messages, *dropped;
    size_t message_count, message_capacity, dropped_count, dropped_capacity;
    cf_index identifiers;
    size_t items, cluster_number, nameless_line, left_out;
    struct cf_builder_warning {
        const char *format;
        size_t count, first_line, first_hidden_line;
    } * warnings;
    size_t warning_count, warning_capacity;
} cf_builder;

/* These speak of `self->line`. Warnings with one format are summed up after the first few. */
void cf_builder_error(cf_builder *self, const char *format, ...) CF_PRINTF(2, 3);
void cf_builder_warn(cf_builder *self, const char *format, ...) CF_PRINTF(2, 3);
/* Has the message left out. The text is a cause and a remedy, and the first one counts. */
void cf_builder_spoil(cf_builder *self, const char *format, ...) CF_PRINTF(2, 3);
/* Notes that a name was lost here which a label might have been meant for. */
void cf_builder_lose_name(cf_builder *self);
/* Counts a message, signal, PDU or label. False past the limit, or after any error. */
bool cf_builder_count_item(cf_builder *self);

/* A copy that outlives the reader. */
const char *cf_builder_keep(cf_builder *self, const char *text);
/* Adds a copy of the name, unless it is there. */
void cf_builder_add_name(cf_builder *self, cf_names *names, const char *name);
/* Likewise without a copy or a limit. A list must grow by these two alone. */
void cf_names_add(cf_names *self, const char *name, cf_arena *arena);

void cf_builder_enter_cluster(cf_builder *self, const char *name);
void cf_builder_begin(cf_builder *self, const char *name);
/* One above 11 bits is extended, marked or not. */
void cf_builder_set_id(cf_builder *self, uint64_t id, bool extended);
/* Also makes the message CAN FD if only that can hold it, so set `is_j1939` first. */
void cf_builder_set_length(cf_builder *self, uint64_t length, bool is_fd, bool brs);
void cf_builder_set_cycle(cf_builder *self, double seconds);
/* Returns the signal's number, from 1, which is also its place in `signals`. */
size_t cf_builder_add_signal(cf_builder *self, cf_signal_draft draft);
/* Makes the signal depend on one value of the multiplexer with that number. */
void cf_builder_put_on_page(cf_builder *self, cf_signal_draft *draft, size_t multiplexer,
                            uint64_t value);
/* The bytes that the signals so far need. */
uint64_t cf_builder_extent(const cf_builder *self);
/* Moves the signals after the first `kept` into a PDU that the message may contain. */
void cf_builder_add_contained(cf_builder *self, cf_message pdu, size_t kept);
void cf_builder_end(cf_builder *self);

/* Fills `database` unless there was an error, and frees the builder. */
cf_status cf_builder_close(cf_builder *self, cf_database *database);

/* Between builder.c and builder_signals.c: checks the signals after the first `kept`, and moves
 * them to `message`. */
void cf_builder_take_signals(cf_builder *self, cf_message *message, size_t kept);
/* For each name, the index of the first that is the same. Free the result. */
size_t *cf_builder_find_namesakes(const char *const *names, size_t count);

#endif
