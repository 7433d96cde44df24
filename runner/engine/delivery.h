/* Delivery to one ECU at a time, for the runs in which two receivers of a frame can fare
 * differently: those with gateways, authentication, raw nodes or faults. */
#ifndef CF_RUNNER_ENGINE_DELIVERY_H
#define CF_RUNNER_ENGINE_DELIVERY_H

#include "runner/engine/engine.h"

bool cf_delivery_is_needed(const cf_scenario *scenario);

/* For a frame that has just been counted as sent. */
void cf_delivery_make(cf_engine *self, cf_flow *flow, const cf_envelope *envelope,
                      ifc_label_t label);

/* What the node remembers of an authenticated message. */
cf_secoc_receiver *cf_node_freshness(cf_node *node, const cf_topic *topic);

#endif
