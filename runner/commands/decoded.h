/* The signals of one payload, as `decode` prints them. */
#ifndef CF_RUNNER_COMMANDS_DECODED_H
#define CF_RUNNER_COMMANDS_DECODED_H

#include "base/index.h"
#include "base/memory.h"
#include "base/text.h"
#include "bus/message.h"

/* Start it as {.json}. */
typedef struct {
    bool json;
    cf_text text;        /* what the caller prints */
    size_t unknown_pdus; /* in containers */

    cf_text names, contained; /* the members of "value_names" and "contained" */
    size_t members;
    struct json_t *keys; /* those so far, where one could come twice */
    cf_index prepared;   /* by message */
    cf_arena arena;
} cf_decoded;

/* Adds a user's text: printable, or for JSON escaped and without its quotes. */
void cf_decoded_add_name(cf_decoded *self, const char *name);

/* Adds the message's name and the values that the payload holds: as lines, or as JSON members from
 * "name" on. `message` may be NULL. `data` is as in bus/signal.h, and NULL for a remote frame. */
void cf_decoded_add_payload(cf_decoded *self, const cf_message *message, const uint8_t *data,
                            unsigned length);

void cf_decoded_free(cf_decoded *self);

#endif
