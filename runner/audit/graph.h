/* All the writes that a scenario allows for, and who gets them. The guard decides each step, as it
 * does in a run. */
#ifndef CF_RUNNER_AUDIT_GRAPH_H
#define CF_RUNNER_AUDIT_GRAPH_H

#include "runner/compile/build.h"

/* One way for an ECU to write one message. */
typedef struct {
    enum {
        CF_BY_FORWARD,
        CF_BY_SEND,
        CF_BY_CODE,
        CF_BY_REPLAY,
        CF_BY_FORGERY, /* what a raw node could do, whatever the scenario has it do */
    } means;
    const cf_ecu_spec *ecu;
    const cf_topic *topic;
    const cf_forward_spec *forward;
    const cf_send_spec *send;
    uint64_t phases;
} cf_write;

typedef struct {
    const uint16_t *ecus;
    size_t count;
} cf_audience;

typedef struct {
    const cf_scenario *scenario;
    const cf_build *build;
    cf_guard guard;

    /* The scenario's topics, then one for each bus that stands for all other identifiers. */
    const cf_topic **topics;
    cf_audience *audiences; /* by topic: its subscribers */
    size_t topic_count;

    cf_write *writes; /* by ECU, forwards first */
    size_t write_count, write_capacity;
    size_t *first_writes; /* by ECU, and one more */

    cf_arena arena;
} cf_graph;

void cf_graph_init(cf_graph *self, const cf_scenario *scenario, const cf_build *build,
                   cf_mode mode);
void cf_graph_free(cf_graph *self);

/* The lowest label at which the write can be tried, besides the ECU's own. */
static inline ifc_label_t cf_write_least_label(const cf_write *self)
{
    return self->forward && !self->forward->from->carries_label ? self->forward->from->label
                                                                : IFC_BOTTOM;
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

/* Whether a subscriber can accept the write's frame, which has `label`. */
bool cf_graph_delivers(const cf_graph *self, const cf_write *write, ifc_label_t label, size_t ecu);

#endif
