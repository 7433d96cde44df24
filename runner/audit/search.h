/* Follows what one source knows through the graph, phase by phase. ECUs remember, so a path may
 * begin in an earlier phase than it ends in. */
#ifndef CF_RUNNER_AUDIT_SEARCH_H
#define CF_RUNNER_AUDIT_SEARCH_H

#include "runner/audit/graph.h"
#include "runner/expect/no_flow.h"

typedef enum {
    CF_WAY_WRITE,
    CF_WAY_FORGERY, /* what a raw or untrusted node could send */
    CF_WAY_OUTSIDE, /* round the bus, as through a file */
    CF_WAY_JOURNAL, /* a recorder notes the step's release, or else a refusal */
    CF_WAY_OWN,     /* no step: the ECU has the label that is followed */
} cf_way;

/* The last step of a path. */
typedef struct cf_hop {
    const struct cf_hop *before;
    size_t from, to;       /* ECUs; CF_NO_ECU where the path begins or ends with a message */
    const cf_topic *topic; /* NULL if the step has none */
    const cf_release *release;
    ifc_label_t label; /* of the frame */
    cf_way way;
    uint8_t phase;
    bool is_unproved;  /* it needs `from` to leak what it should not */
    bool is_unseen;    /* as in cf_write */
    bool is_overheard; /* `to` gets it only by being raw or untrusted */
    bool spans_phases; /* the path up to here */
} cf_hop;

/* A step at which data sheds the label that is followed. */
typedef struct cf_exit {
    const cf_hop *hop;
    struct cf_exit *next;
} cf_exit;

/* Each is NULL where nothing arrives. */
typedef struct {
    const cf_hop **ecus;                /* at phase * ecu_count + ecu */
    const cf_hop *topic[CF_MAX_PHASES]; /* to the question's `to`, if that is a message */
    const cf_exit *exits;               /* one for each release, and for each other ECU */
    const cf_ecu_spec *supplier;        /* for a signal, as cf_taint_of_signal gives it */
} cf_reach;

/* Where there is a path that needs no release, that is the one given. Next, it prefers one that
 * needs no forgery, no unseen write and no journal. */
cf_reach cf_search(const cf_graph *graph, const cf_question *question, cf_arena *arena);
/* Quicker, as any path will do. */
cf_reach cf_search_any(const cf_graph *graph, const cf_question *question, cf_arena *arena);
/* Whether there is a path to the question's `to`. */
bool cf_search_finds(const cf_graph *graph, const cf_question *question);

/* The path to the question's `to` in the first of its phases that has one, or NULL. */
const cf_hop *cf_reach_path(const cf_reach *self, const cf_scenario *scenario,
                            const cf_question *question);

/* Whether the question's data starts in the message. */
bool cf_question_starts_in(const cf_question *self, const cf_graph *graph, const cf_topic *topic);
/* Whether it starts in the ECU. */
bool cf_question_starts_at(const cf_question *self, const cf_ecu_spec *ecu);
/* Whether it starts there, or in a message that the ECU is seen to write. */
bool cf_question_is_sent_by(const cf_question *self, const cf_graph *graph, size_t ecu);

#endif
