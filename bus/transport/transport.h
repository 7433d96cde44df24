/* Payloads that travel in several frames. A transport is two state machines with no I/O and no
 * clock: the caller moves the frames, and says what time it is. */
#ifndef CF_BUS_TRANSPORT_TRANSPORT_H
#define CF_BUS_TRANSPORT_TRANSPORT_H

#include <stddef.h>

#include "bus/frame.h"

/* Why a transfer is broken. */
typedef enum {
    CF_BREAK_NONE,
    CF_BREAK_LOST,        /* a frame's number is ahead */
    CF_BREAK_REPEATED,    /* it is that of the frame before */
    CF_BREAK_INTERLEAVED, /* another transfer began */
    CF_BREAK_LENGTH,      /* a frame does not fit the length that was announced */
    CF_BREAK_TOO_LONG,    /* for the receiver */
    CF_BREAK_TIMEOUT,
    CF_BREAK_ABORTED, /* by either end */
    CF_BREAK_STRAY,   /* a frame of no transfer */
} cf_break;
enum { CF_BREAK_COUNT = CF_BREAK_STRAY + 1, CF_NO_BYTE = -1 };
extern const char *const cf_break_names[CF_BREAK_COUNT];

/* One direction between two ends. cf_isotp_link and cf_j1939_link make one. */
typedef struct {
    const struct cf_transport *transport;
    uint32_t id;        /* of its data; for J1939, of a payload that fits one frame */
    uint8_t flags;      /* of its frames */
    uint16_t most;      /* the longest payload that is received */
    uint8_t block_size; /* the frames that a receiver lets come at a time; 0 for all */

    /* ISO-TP */
    uint32_t flow_id;
    uint8_t flow_flags;
    uint8_t frame_size;                     /* 8, or for CAN FD up to 64 */
    uint8_t st_min;                         /* as flow control has it */
    int16_t padding, address, flow_address; /* each a byte, or CF_NO_BYTE */
    bool is_functional;                     /* to many receivers, so single frames only */

    /* J1939 */
    uint8_t destination;
} cf_link;

/* ---- Sending ---- */

typedef enum {
    CF_OUTFLOW_IDLE,    /* the payload has gone, or failed, or there was none */
    CF_OUTFLOW_READY,   /* its next frame is due at `due_ns` */
    CF_OUTFLOW_ON_WIRE, /* until cf_outflow_sent */
    CF_OUTFLOW_WAITING, /* for flow control, until `due_ns` */
} cf_outflow_state;

/* Start it as {0}. */
typedef struct {
    cf_link link;
    cf_outflow_state state;
    cf_break failure;
    uint64_t due_ns;
    const uint8_t *data;
    size_t length, offset;
    bool has_begun, is_aborting;
    unsigned number, block_left;
    uint64_t gap_ns;
} cf_outflow;

/* `data` is borrowed until the outflow is idle. `length` is from 1 up to what the link carries. */
void cf_outflow_start(cf_outflow *self, const cf_link *link, const uint8_t *data, size_t length,
                      uint64_t now_ns);
/* Makes the frame that is due, if one is; or gives up, if the wait is over. */
bool cf_outflow_next(cf_outflow *self, uint64_t now_ns, cf_frame *frame);
/* That frame has ended. */
void cf_outflow_sent(cf_outflow *self, uint64_t now_ns);
/* For any frame of the bus. Only its own flow control has an effect. */
void cf_outflow_hear(cf_outflow *self, const cf_frame *frame, uint64_t now_ns);

/* When cf_outflow_next has something to do, or UINT64_MAX. */
static inline uint64_t cf_outflow_due_ns(const cf_outflow *self)
{
    return self->state == CF_OUTFLOW_READY || self->state == CF_OUTFLOW_WAITING ? self->due_ns
                                                                                : UINT64_MAX;
}

/* ---- Receiving ---- */

/* Start it as {.link = ...}; free `data`, which never grows past `link.most` and a frame. */
typedef struct {
    cf_link link;
    bool is_open;
    uint8_t *data;
    size_t size;     /* so far */
    uint32_t length; /* as announced */
    uint64_t deadline_ns;
    unsigned number, piece_size; /* of the next frame */
    unsigned block_left, most_block;

    /* The frames of broken transfers that may still come. */
    struct {
        unsigned number;
        uint32_t count;
        uint64_t deadline_ns;
    } remnant;
} cf_inflow;

typedef enum {
    CF_PIECE_NONE, /* not of this link */
    CF_PIECE_FIRST,
    CF_PIECE_NEXT,
    CF_PIECE_FLOW,  /* the receiver's answer to the latest transfer */
    CF_PIECE_STRAY, /* on the link, but of no transfer that is open */
} cf_piece_role;

typedef struct {
    cf_piece_role role;
    cf_break ended;   /* what broke the transfer that was open */
    cf_break fault;   /* what is wrong with this frame, or the transfer that it begins */
    bool is_doubtful; /* it could as well be of a broken transfer */
    bool is_complete; /* `data` has `length` bytes, until the next frame */
    bool wants_flow;  /* a receiver answers with cf_inflow_make_flow */
} cf_inflow_step;

/* For any frame of the bus. One that only listens gives it the flow control too. */
cf_inflow_step cf_inflow_hear(cf_inflow *self, const cf_frame *frame, uint64_t now_ns);
/* Whether the frame would be CF_PIECE_FLOW. */
bool cf_inflow_is_flow(const cf_inflow *self, const cf_frame *frame);
/* The answer to the latest frame: to go on, that all has come, or that it is too long. */
void cf_inflow_make_flow(const cf_inflow *self, cf_frame *frame);
/* Ends the open transfer, and returns true, if its next frame is overdue. */
bool cf_inflow_expire(cf_inflow *self, uint64_t now_ns);
/* Ends the open transfer. */
void cf_inflow_break(cf_inflow *self);

static inline bool cf_inflow_has_remnant(const cf_inflow *self, uint64_t now_ns)
{
    return self->remnant.count && now_ns <= self->remnant.deadline_ns;
}

/* ---- For the protocols ---- */

typedef struct cf_transport {
    unsigned number_mask;
    uint64_t patience_ns; /* for the next frame of a transfer */
    void (*make_next)(cf_outflow *self, cf_frame *frame);
    void (*sent)(cf_outflow *self, uint64_t now_ns);
    void (*hear_flow)(cf_outflow *self, const cf_frame *frame, uint64_t now_ns);
    bool gives_notice; /* a sender that gives up says so */
    bool (*is_flow)(const cf_link *link, const cf_frame *frame);
    cf_inflow_step (*hear)(cf_inflow *self, const cf_frame *frame, uint64_t now_ns);
    void (*make_flow)(const cf_inflow *self, cf_frame *frame);
} cf_transport;

void cf_outflow_fail(cf_outflow *self, cf_break cause);
/* The first frame of a transfer, with `size` of its bytes. The others will have `piece_size`. */
cf_inflow_step cf_inflow_begin(cf_inflow *self, uint32_t length, const uint8_t *data, size_t size,
                               unsigned piece_size, uint64_t now_ns);
/* A frame with a number. */
cf_inflow_step cf_inflow_add(cf_inflow *self, unsigned number, const uint8_t *data, size_t size,
                             uint64_t now_ns);

#endif
