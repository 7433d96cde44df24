/* Compares what an ECU wrote with what a copy of it wrote, message by message. */
#ifndef CF_ECUS_PROCESS_VIEW_COMPARE_H
#define CF_ECUS_PROCESS_VIEW_COMPARE_H

#include "base/index.h"
#include "base/text.h"
#include "ecus/process/view/leak.h"

typedef enum { CF_ORIGINAL, CF_COPY } cf_side;

/* A write as one observer sees it: `payload.label` is that observer. */
typedef struct {
    cf_payload payload;
    const char *site; /* it lasts as long as the comparison; may be NULL */
} cf_seen;

/* Start it as {0} with a `network` and `secrets`. */
typedef struct {
    const cf_network *network;
    const cf_secrets *secrets; /* those that the copy has missed so far */
    bool keeps_order; /* frames leave as they are written, so the order of two messages shows */
    struct cf_instant_writes {
        struct cf_kept_write *items;
        size_t count, capacity;
        cf_text bytes;
    } sides[2];
    struct cf_stream **streams; /* those with a difference */
    size_t stream_count, stream_capacity;
    cf_index streams_by_key;
} cf_comparison;

/* These three are about the writes of one instant. */
void cf_comparison_add(cf_comparison *self, cf_side side, const cf_seen *write);
/* Whether the original has a write that this one, as the copy's next, would equal. */
bool cf_comparison_expects(const cf_comparison *self, const cf_seen *write);
static inline bool cf_comparison_is_behind(const cf_comparison *self)
{
    return self->sides[CF_COPY].count < self->sides[CF_ORIGINAL].count;
}

/* Ends the instant, which was at `time_ns`; or forgets its writes. */
void cf_comparison_settle(cf_comparison *self, uint64_t time_ns);
void cf_comparison_drop_instant(cf_comparison *self);

/* Adds a leak for each message that has differed, and frees the comparison. */
void cf_comparison_finish(cf_comparison *self, uint64_t end_ns, cf_watch *watch);

#endif
