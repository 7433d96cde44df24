/* Inside the DBC reader. The text is split into statements; definitions (BU_, BO_, SG_) are read
 * first, then the statements that refer to them, and last the whole is resolved and checked. */
#ifndef CF_BUS_DATABASE_DBC_READER_H
#define CF_BUS_DATABASE_DBC_READER_H

#include "base/text.h"
#include "bus/database/format.h"

enum {
    CF_DBC_MAX_STATEMENTS = 1000000,
    CF_DBC_MAX_NAME = 512,
    CF_DBC_MAX_NODES = 1024, /* in one list */
    CF_DBC_MAX_MUX_DEPTH = 32,
    CF_DBC_MAX_ERRORS = 20,
};

#define CF_DBC_EXTENDED_BIT 0x80000000U
/* The pseudo-message in which editors keep the signals that no message carries. */
#define CF_DBC_UNUSED_SIGNALS 0xC0000000U

typedef enum {
    CF_DBC_IGNORED,
    CF_DBC_BREAK, /* something unreadable, which may have been the start of another message */
    CF_DBC_NODES,
    CF_DBC_MESSAGE,
    CF_DBC_SIGNAL,
    CF_DBC_SENDERS,
    CF_DBC_ATTRIBUTE_TYPE,
    CF_DBC_ATTRIBUTE_DEFAULT,
    CF_DBC_ATTRIBUTE,
    CF_DBC_VALUE_TABLE,
    CF_DBC_VALUES,
    CF_DBC_FLOAT,
    CF_DBC_MUX_VALUES,
} cf_dbc_kind;

typedef struct {
    cf_dbc_kind kind;
    const char *text; /* after the keyword, without the ';' */
    size_t line;
} cf_dbc_statement;

typedef struct {
    size_t line;      /* 0: not given */
    const char *text; /* NULL for a number */
    double number;
} cf_dbc_value;

enum { CF_DBC_CYCLE, CF_DBC_FORMAT, CF_DBC_BRS, CF_DBC_MESSAGE_ATTRIBUTES };

typedef struct {
    cf_message message;
    size_t first_signal;
    cf_dbc_value attributes[CF_DBC_MESSAGE_ATTRIBUTES];
} cf_dbc_message;

typedef struct {
    cf_signal signal;
    size_t line;
    size_t multiplexer; /* 1 + its index among all signals, or 0 */
    bool has_start_value;
} cf_dbc_signal;

/* Finds things by a number, a name or both. */
typedef struct {
    struct cf_dbc_key {
        size_t number;
        const char *name;
        size_t item;
    } * keys;
    size_t count, capacity;
} cf_dbc_index;

typedef struct {
    const char *path;
    cf_arena *arena, scratch;
    cf_diag *diag;
    size_t errors;
    size_t line;    /* of what is being read */
    const char *at; /* the rest of the statement */

    cf_dbc_statement *statements;
    size_t statement_count, statement_capacity;
    cf_dbc_message *messages;
    size_t message_count, message_capacity;
    cf_dbc_signal *signals;
    size_t signal_count, signal_capacity;
    cf_signal *tables; /* only their value names count */
    size_t table_count, table_capacity;
    cf_names nodes;
    const char **long_node_names;
    cf_dbc_index message_index, signal_index, node_index, table_index;

    cf_dbc_value defaults[CF_DBC_MESSAGE_ATTRIBUTES];
    cf_names choices[CF_DBC_MESSAGE_ATTRIBUTES];
    double default_start_raw;

    struct cf_dbc_warning {
        const char *format;
        size_t count, first_line, first_hidden_line;
    } * warnings;
    size_t warning_count, warning_capacity;
} cf_dbc_reader;

bool cf_dbc_recognises(const char *text);

/* The stages, in order. Splitting changes `text`, and the statements point into it. */
void cf_dbc_split(cf_dbc_reader *self, cf_text *text);
void cf_dbc_read_definitions(cf_dbc_reader *self);
void cf_dbc_read_references(cf_dbc_reader *self);
void cf_dbc_resolve(cf_dbc_reader *self, cf_database *database);

/* Both speak of `self->line`. Warnings with one format are summed up after the first few. */
void cf_dbc_error(cf_dbc_reader *self, const char *format, ...) CF_PRINTF(2, 3);
void cf_dbc_warn(cf_dbc_reader *self, const char *format, ...) CF_PRINTF(2, 3);
void cf_dbc_sum_up_warnings(cf_dbc_reader *self);

/* Each takes the next thing from the statement, if it is there. Strings are in `scratch`. */
bool cf_dbc_take(cf_dbc_reader *self, char c);
bool cf_dbc_take_end(cf_dbc_reader *self);
bool cf_dbc_take_unsigned(cf_dbc_reader *self, uint64_t *value);
bool cf_dbc_take_number(cf_dbc_reader *self, double *value);
const char *cf_dbc_take_name(cf_dbc_reader *self);
const char *cf_dbc_take_string(cf_dbc_reader *self);
/* Adds the nodes that are not yet in `names`. False unless they end the statement. */
bool cf_dbc_take_nodes(cf_dbc_reader *self, cf_names *names);
/* The quote that ends the string which `opening` starts, or the end of the text. */
const char *cf_dbc_closing_quote(const char *opening);
/* A copy that outlives the reader. */
const char *cf_dbc_keep(cf_dbc_reader *self, const char *text);

/* A DBC's number for a message, with bit 31 set if the identifier is or must be extended. */
uint64_t cf_dbc_message_key(uint64_t number);

void cf_dbc_index_add(cf_dbc_index *self, size_t number, const char *name, size_t item);
void cf_dbc_index_sort(cf_dbc_index *self);
/* Gives the lowest item with this key. */
bool cf_dbc_index_find(const cf_dbc_index *self, size_t number, const char *name, size_t *item);

#endif
