/* Inside the DBC reader. The text is split into statements; definitions (BU_, BO_, SG_) are read
 * first, then the statements that refer to them, and last the messages go to the builder. */
#ifndef CF_BUS_DATABASE_DBC_READER_H
#define CF_BUS_DATABASE_DBC_READER_H

#include "base/text.h"
#include "bus/database/format.h"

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
    cf_number number;
} cf_dbc_value;

/* The attributes that count. Those before the protocol are a message's. */
enum {
    CF_DBC_CYCLE,
    CF_DBC_FORMAT,
    CF_DBC_BRS,
    CF_DBC_SEND_TYPE,
    CF_DBC_PROTOCOL,
    CF_DBC_START_VALUE,
    CF_DBC_ATTRIBUTES,
};

typedef struct {
    const char *name;
    uint64_t number, length;
    cf_names senders;
    size_t line, first_signal, signal_count;
    cf_dbc_value attributes[CF_DBC_PROTOCOL];
    const char *fault; /* why it cannot be used, or NULL */
    size_t fault_line;
    bool has_twin; /* a later message has its number */
} cf_dbc_message;

typedef struct {
    cf_signal_draft draft;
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
    cf_builder *builder;
    const char *at; /* the rest of the statement */

    cf_dbc_statement *statements;
    size_t statement_count, statement_capacity;
    cf_dbc_message *messages;
    size_t message_count, message_capacity;
    cf_dbc_signal *signals;
    size_t signal_count, signal_capacity;
    cf_signal *tables; /* only their value names count */
    size_t table_count, table_capacity;
    const char **long_node_names;
    cf_dbc_index message_index, signal_index, node_index, table_index;

    cf_dbc_value defaults[CF_DBC_ATTRIBUTES], protocol;
    cf_names choices[CF_DBC_ATTRIBUTES];
} cf_dbc_reader;

bool cf_dbc_recognises(const char *text);

/* The stages, in order. Splitting changes the text, and the statements point into it. */
void cf_dbc_split(cf_dbc_reader *self, char *at);
void cf_dbc_read_definitions(cf_dbc_reader *self);
void cf_dbc_read_references(cf_dbc_reader *self);
void cf_dbc_resolve(cf_dbc_reader *self);

/* Has the message left out, for a fault at the line being read. */
void cf_dbc_spoil(cf_dbc_reader *self, cf_dbc_message *message, const char *fault);
/* Warns of text that may hold names which are then lost. */
#define cf_dbc_warn_of_loss(self, ...) \
    (cf_builder_warn((self)->builder, __VA_ARGS__), cf_builder_lose_name((self)->builder))

/* Each takes the next thing from the statement, if it is there. Strings are in `scratch`. */
bool cf_dbc_take(cf_dbc_reader *self, char c);
bool cf_dbc_take_end(cf_dbc_reader *self);
bool cf_dbc_take_unsigned(cf_dbc_reader *self, uint64_t *value);
bool cf_dbc_take_number(cf_dbc_reader *self, cf_number *value);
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
