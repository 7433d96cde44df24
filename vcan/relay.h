/* Carries the three standard streams, and a few orders, over a guest's one serial line. */
#ifndef CF_VCAN_RELAY_H
#define CF_VCAN_RELAY_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    CF_RELAY_READY,  /* from the guest, when its interfaces are up */
    CF_RELAY_START,  /* the answer, with the host's time */
    CF_RELAY_SIGNAL, /* for the command; `about` is its number */
    CF_RELAY_EXIT,   /* `about` is the command's status */
    CF_RELAY_DATA,   /* for these three, `about` is the stream */
    CF_RELAY_TAKEN,
    CF_RELAY_CLOSED,
} cf_relay_kind;

/* No more than PIPE_BUF, so that a write to a pipe with room never blocks. */
typedef struct {
    uint8_t kind, about;
    uint16_t size;
    char data[PIPE_BUF];
} cf_relay_packet;

/* A stream has one packet under way at most: a guest's serial line loses what it cannot buffer,
 * and a stream that nobody reads must not hold up the others. */
typedef struct {
    int fd; /* -1 once closed */
    bool outgoing, busy;
    cf_relay_packet held;
    size_t written;
} cf_relay_stream;

typedef struct {
    int line;
    cf_relay_stream streams[3];
    int write_error; /* the errno value, if data was lost other than to a closed pipe */
} cf_relay;

typedef enum { CF_RELAY_NOTHING, CF_RELAY_ORDER, CF_RELAY_OTHER, CF_RELAY_CUT } cf_relay_event;

void cf_relay_send(const cf_relay *self, cf_relay_kind kind, int about, const void *data,
                   size_t size);

/* Waits once, and moves what it can. CF_RELAY_ORDER fills `order`; CF_RELAY_OTHER says that
 * `other` is readable. */
cf_relay_event cf_relay_step(cf_relay *self, int other, int timeout_ms, cf_relay_packet *order);

#endif
