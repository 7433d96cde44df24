/* What an identifier means: a message and its signals, from a database or a scenario. */
#ifndef CF_BUS_MESSAGE_H
#define CF_BUS_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/diag.h"

typedef struct {
    const char **items;
    size_t count;
} cf_names;

typedef struct {
    uint64_t first, last;
} cf_mux_range;

typedef struct {
    int64_t raw;
    const char *text;
} cf_value_name;

/* Every string is UTF-8 and never NULL. */
typedef struct cf_signal {
    const char *name, *unit;
    uint16_t start; /* as in a DBC: the lowest bit, or the highest if big-endian */
    uint8_t bits;   /* 1 to 64; 32 or 64 if `is_float` */
    bool big_endian, is_signed, is_float, is_multiplexer;
    /* A database gave it no bits, or more than 64. It keeps its name, so that a label finds it, but
     * it is no number: `bits` then covers only the start of its `declared_bits`. */
    bool is_opaque;
    uint16_t declared_bits;
    double scale, offset, minimum, maximum;
    uint64_t initial_raw; /* for cf_signal_set_raw */

    /* Unless NULL, the signal is present only while `multiplexer` is, with a value in a range. */
    const struct cf_signal *multiplexer;
    const cf_mux_range *mux_ranges;
    size_t mux_range_count;

    const cf_value_name *value_names;
    size_t value_name_count;
    cf_names receivers;
} cf_signal;

typedef struct cf_message {
    const char *name;
    uint32_t id;
    uint8_t flags;   /* of CF_FRAME_EXTENDED, CF_FRAME_FD and CF_FRAME_BRS */
    uint16_t length; /* over 64 for a database's transport-layer messages, which no frame holds */
    const cf_signal *signals;
    size_t signal_count;
    cf_names senders;
    uint64_t cycle_ns;   /* 0: none */
    bool is_event;       /* its database says that it is not sent in a cycle */
    bool is_j1939;       /* its database marks it as a parameter group; it is then extended */
    bool is_segmented;   /* a scenario has it travel by a transport, and `length` is the most */
    const char *cluster; /* NULL unless its database names its bus */

    /* An AUTOSAR container holds any of these PDUs, each after a header with its `id`. Their
     * signals count from their own start. See bus/container.h. */
    const struct cf_message *contained;
    size_t contained_count;
    uint8_t header_size; /* 4 or 8; 0 if it is no such container */
    uint8_t first_header;
    bool header_is_little_endian;

    cf_place place;
} cf_message;

#endif
