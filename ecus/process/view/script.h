/* All that happens to an ECU, in order, for its copies to follow. What the code did in an
 * activation comes before the activation, so that a copy knows it when it runs. */
#ifndef CF_ECUS_PROCESS_VIEW_SCRIPT_H
#define CF_ECUS_PROCESS_VIEW_SCRIPT_H

#include "base/text.h"
#include "ecus/backend.h"

/* The code ended because it meant to. */
static inline bool cf_fate_is_chosen(cf_fate fate)
{
    return fate == CF_FATE_EXITED || fate == CF_FATE_FINISHED;
}

typedef enum {
    CF_CUE_SITE,    /* the text of the next line number; those count from 1 */
    CF_CUE_WRITE,   /* `label` is the frame's, and `detail` the number of its line */
    CF_CUE_REFUSAL, /* of a write, from `label` */
    CF_CUE_FULL,    /* `label` is the set of buses whose queues the code has found full */
    CF_CUE_START,
    CF_CUE_TICK,
    CF_CUE_DELIVERY,
    CF_CUE_WAKE,
    CF_CUE_SENT, /* `detail` is whether it was on the wire */
    CF_CUE_END,  /* `detail` is the code's fate */
} cf_cue_kind;

/* Its payload's bytes follow it, filled up to a multiple of 8. */
typedef struct {
    uint64_t time_ns;
    uint64_t label;
    uint32_t id;
    uint16_t topic, length, detail;
    uint8_t kind, form, phase, bus, flags;
    bool is_silent; /* a refusal that the code was not told of */
} cf_cue;

static inline size_t cf_cue_size(const cf_cue *self)
{
    return sizeof *self + (self->flags & CF_FRAME_REMOTE ? 0 : (self->length + 7U) & ~7U);
}

/* Adds a cue. `data` is a payload's, or NULL if the length is 0. */
static inline void cf_script_add(cf_text *self, cf_cue cue, const uint8_t *data)
{
    const size_t size = cf_cue_size(&cue), bytes = size - sizeof cue;
    if (self->length + size + CF_FD_MAX_LENGTH > self->capacity)
        CF_RESERVE(self->bytes, self->capacity, self->length + size + CF_FD_MAX_LENGTH);
    char *end = self->bytes + self->length;
    memcpy(end, &cue, sizeof cue);
    if (data && bytes == CF_CLASSIC_MAX_LENGTH) /* the usual case needs no call */
        memcpy(end + sizeof cue, data, CF_CLASSIC_MAX_LENGTH);
    else if (data && bytes)
        memcpy(end + sizeof cue, data, cue.length);
    self->length += size;
}

/* Start it with a `descriptor`, or with -1 and all of the script in `bytes`. */
typedef struct {
    int descriptor;
    char *bytes; /* from a descriptor, it is the caller's to free */
    size_t start, end;
} cf_script_reader;

/* The next cue, which lasts until the next call; or NULL where the script stops. */
const cf_cue *cf_script_next(cf_script_reader *self);

#endif
