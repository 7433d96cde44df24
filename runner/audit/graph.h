/* All the writes that a scenario allows for, and who gets them. The guard decides each step, as it
 * does in a run. */
#ifndef CF_RUNNER_AUDIT_GRAPH_H
#define CF_RUNNER_AUDIT_GRAPH_H

#include "runner/audit/carriage.h"
#include "runner/audit/crowd.h"
#include "runner/compile/build.h"
#include "runner/results/results.h"

/* One way for an ECU to write one message. */
typedef struct cf_write {
    /* The last is what a send or forward of a transport's single frames can add up to. */
    enum { CF_BY_FORWARD, CF_BY_SEND, CF_BY_CODE, CF_BY_REPLAY, CF_BY_PIECES } means;
    const cf_ecu_spec *ecu;
    const cf_topic *topic;
    const cf_forward_spec *forward;
    const cf_send_spec *send; /* a reply has both */
    uint64_t phases;
    bool is_unseen; /* the ECU could make it, but its source or its log shows no sign of that */
    /* The labels of what is written, and of what a forward hears: a transfer's depend on its bytes,
     * so one forward, send or topic can make several writes. */
    ifc_label_t label, heard_label;
    bool is_condition; /* it stands for a release that the forward's source opens or closes */
    bool closes;       /* which a forgery does too */
    size_t number;     /* among the forwards */
    const struct cf_write *next_writer, *next_consumer;
} cf_write;

/* Its frames are pieces of other messages' transfers, and sends and forwards take them singly. */
static inline bool cf_topic_is_bare_carrier(const cf_topic *topic)
{
    return topic->is_carrier && !topic->message.is_segmented;
}

typedef struct {
    cf_crowd audience;         /* its subscribers */
    const cf_write *writers;   /* linked by `next_writer` */
    const cf_write *consumers; /* the forwards from it, linked by `next_consumer` */
} cf_topic_links;

typedef struct {
    cf_crowd members;
    const cf_topic **topics;
    size_t topic_count;
    bool may_miss_frames; /* so that a receiver cannot know a copy of a genuine one for old */
} cf_bus_links;

typedef struct {
    const cf_scenario *scenario;
    const cf_build *build;
    cf_carriage *carriage;
    cf_guard guard;

    /* The scenario's topics, then one for each bus that stands for all other identifiers. */
    const cf_topic **topics;
    cf_topic_links *links; /* by topic */
    size_t topic_count;
    cf_bus_links *buses;

    cf_write *writes; /* by ECU */
    size_t write_count, write_capacity;
    size_t *first_writes; /* by ECU, and one more */
    size_t forward_count;
    bool has_unseen_writes;

    const cf_ecu_spec **recorders;
    size_t recorder_count;

    cf_arena arena;
} cf_graph;

/* `traffic` tells which messages the logs hold. */
void cf_graph_init(cf_graph *self, const cf_results *traffic, const cf_build *build, cf_mode mode);
void cf_graph_free(cf_graph *self);

#define CF_EACH_WRITE(write, graph, ecu)                                         \
    for (const cf_write *(write) = (graph)->writes + (graph)->first_writes[ecu]; \
         (write) < (graph)->writes + (graph)->first_writes[(ecu) + 1]; (write)++)

/* The lowest label at which the write can be tried, besides the ECU's own. */
static inline ifc_label_t cf_write_least_label(const cf_write *self)
{
    return self->forward && !self->forward->from->carries_label ? self->heard_label : IFC_BOTTOM;
}

/* Whether the write is by code that only a proof could hold to the policy, and none does. */
bool cf_graph_is_unproved(const cf_graph *self, const cf_write *write);

/* What comes of the write, with data at `label`. Outside its phases it counts as refused. */
cf_write_verdict cf_graph_try(const cf_graph *self, const cf_write *write, ifc_label_t label,
                              unsigned phase);

/* The phases in which it can reach the wire. */
uint64_t cf_graph_live_phases(const cf_graph *self, const cf_write *write);

/* Whether a frame on the bus can fail, and have to be sent again. */
bool cf_graph_has_errors(const cf_graph *self, size_t bus);

/* Whether a frame from a node without the key can pass for a genuine one. `write` is NULL for one
 * that the scenario does not describe. */
bool cf_graph_passes_unsigned(const cf_graph *self, const cf_topic *topic, const cf_write *write);

#endif
