/* What watching an ECU found. It holds no pointers, so it can lie in memory that processes share.
 */
#ifndef CF_ECUS_PROCESS_VIEW_LEAK_H
#define CF_ECUS_PROCESS_VIEW_LEAK_H

#include "bus/policy/payload.h"

enum {
    CF_MAX_VIEWS = 16, /* of one ECU */
    CF_MAX_LEAKS = 64, /* that are listed for one ECU */
    CF_LEAK_MAX_SECRETS = 32,
    CF_LEAK_MAX_MARKS = 64,
    CF_LEAK_MAX_BYTES = 4096,
    CF_LEAK_TEXT_SIZE = 512,
};

/* In place of a topic's index: the identifiers that nothing declares. */
#define CF_UNDECLARED UINT16_MAX

typedef enum { CF_LEAK_CONTENT, CF_LEAK_TIMING, CF_LEAK_QUEUE } cf_leak_kind;

typedef struct {
    bool exists;
    uint8_t flags;
    uint16_t length; /* of which the first CF_LEAK_MAX_BYTES are kept */
    uint32_t id;
    uint8_t data[CF_LEAK_MAX_BYTES];
} cf_leak_payload;

typedef struct {
    uint32_t count;
    uint32_t topics[CF_LEAK_MAX_SECRETS];
} cf_secrets;

/* All the differences in one message that one observer sees. The line and the payloads are those of
 * the first. */
typedef struct {
    cf_leak_kind kind;
    uint32_t topic, bus;
    ifc_label_t observer;
    cf_secrets secrets;
    uint64_t count, first_ns, last_ns;
    struct cf_leak_mark {
        uint64_t first_ns, last_ns, count;
    } marks[CF_LEAK_MAX_MARKS]; /* those times, in groups */
    uint32_t mark_count;
    uint64_t mark_ns; /* the longest that a group may be */
    int64_t delay_ns; /* for timing: by how much the secrets delayed the first */
    char site[CF_LEAK_TEXT_SIZE];
    cf_leak_payload sent, without_secrets;
} cf_leak;

typedef struct cf_watch {
    uint32_t view_count;
    bool is_complete;            /* they have all reported */
    bool has_compared;           /* a write, after a secret had come */
    char gap[CF_LEAK_TEXT_SIZE]; /* what they did not watch, and why; or empty */
    uint32_t leak_count;
    cf_leak leaks[CF_MAX_LEAKS];
} cf_watch;

static inline uint16_t cf_leak_topic_number(const cf_network *network, const cf_topic *topic)
{
    return topic->index < network->topic_count ? (uint16_t)topic->index : CF_UNDECLARED;
}

static inline size_t cf_leak_payload_size(const cf_leak_payload *self)
{
    if (self->flags & CF_FRAME_REMOTE)
        return 0;
    return self->length < CF_LEAK_MAX_BYTES ? self->length : CF_LEAK_MAX_BYTES;
}

/* Counts one more time, no earlier than the last. */
void cf_leak_count(cf_leak *self, uint64_t time_ns);
void cf_leak_payload_set(cf_leak_payload *self, const cf_payload *payload);
/* Adds the topic, unless it is there or the list is full. */
void cf_secrets_add(cf_secrets *self, uint32_t topic);

/* Adds a leak to the list. In a full list, one of content takes the place of another kind. */
void cf_watch_add(cf_watch *self, const cf_leak *leak);
/* Keeps the first gap that is noted. */
void cf_watch_note_gap(cf_watch *self, const char *format, ...) CF_PRINTF(2, 3);

#endif
