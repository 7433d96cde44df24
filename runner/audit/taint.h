/* The bits of a payload that depend on a source. */
#ifndef CF_RUNNER_AUDIT_TAINT_H
#define CF_RUNNER_AUDIT_TAINT_H

#include "runner/audit/graph.h"

typedef struct {
    bool is_whole; /* then even its arrival may */
    uint8_t bits[CF_FD_MAX_LENGTH];
} cf_taint;

#define CF_TAINT_WHOLE ((cf_taint){.is_whole = true})

bool cf_taint_is_clean(const cf_taint *self);
bool cf_taint_covers(const cf_taint *self, const cf_taint *other);

/* The bits of the topic's payloads that may hold data of this label. */
cf_taint cf_taint_of_label(const cf_topic *topic, ifc_label_t label);
/* What the bits of `source` and its checksums have besides the message's label. */
ifc_label_t cf_taint_label(const cf_taint *self, const cf_topic *topic, const cf_signal *source);
/* What is left in the frame that the forward makes. */
cf_taint cf_taint_route(const cf_taint *self, const cf_forward_spec *forward);
/* What is left on the wire. `limit` is the release that holds the frame to some signals, or NULL.
 */
cf_taint cf_taint_send(const cf_taint *self, const cf_topic *topic, const cf_release *limit);

/* A signal's own bits, and those of the checksums that tell of it. `*supplier` becomes an ECU whose
 * code or log fills its message in ways that cannot be seen, or NULL. */
cf_taint cf_taint_of_signal(const cf_graph *graph, const cf_topic *topic, const cf_signal *signal,
                            const cf_ecu_spec **supplier);

#endif
