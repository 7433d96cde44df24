/* The transfers in a log, for `decode`. */
#ifndef CF_RUNNER_COMMANDS_DECODE_TRANSFERS_H
#define CF_RUNNER_COMMANDS_DECODE_TRANSFERS_H

#include "bus/log/log.h"
#include "bus/transport/transport.h"
#include "runner/commands/decoded.h"
#include "runner/output/command.h"

#define CF_DECODE_TRANSFER_OPTIONS                                            \
    {                                                                         \
        "--isotp", "ID:ID[:ADDRESS:ADDRESS]",                                 \
            "two identifiers that carry ISO-TP, besides the usual ones", true \
    }

/* Start it as {0}. */
typedef struct {
    cf_link *links; /* from the options */
    size_t link_count;
    cf_index inflows;
    size_t broken;
    cf_arena arena;
} cf_decode_transfers;

cf_status cf_decode_transfers_open(cf_decode_transfers *self, const cf_arguments *arguments,
                                   cf_diag *diag);
void cf_decode_transfers_free(cf_decode_transfers *self);

/* What one frame did. */
typedef struct {
    bool is_piece;
    cf_break cause;
    const cf_inflow *whole; /* the transfer that it completed, or NULL */
    bool is_j1939;
} cf_decoded_piece;

cf_decoded_piece cf_decode_transfers_hear(cf_decode_transfers *self, const cf_log_entry *entry);

/* Adds it to a frame's lines or members. `group` is the message of a J1939 payload, or NULL. */
void cf_decoded_add_piece(cf_decoded *self, const cf_decoded_piece *piece, const cf_message *group);
/* Adds what a J1939 identifier says, to a frame's JSON. */
void cf_decoded_add_group(cf_decoded *self, uint32_t id, uint8_t destination);

#endif
