/* Which releases are open. All that asks, in a run, a proof or an audit, asks here. */
#ifndef CF_BUS_POLICY_RELEASES_H
#define CF_BUS_POLICY_RELEASES_H

#include "bus/policy/network.h"

/* A set of releases: those of a phase, less any whose conditions do not hold. */
typedef struct {
    unsigned phase;
    const bool *unmet; /* by release; NULL for all that can be open in the phase */
} cf_open_releases;

static inline cf_open_releases cf_releases_of_phase(unsigned phase)
{
    return (cf_open_releases){.phase = phase};
}

bool cf_release_is_open(const cf_release *self, cf_open_releases open);

/* The first in the set that lets the ECU write the topic from `label`, or NULL. */
const cf_release *cf_releases_find(cf_open_releases open, const cf_topic *topic, size_t ecu,
                                   ifc_label_t label);

/* Whether the ECU may write the topic from `label`, with a release of the set or with none. */
bool cf_releases_allow(cf_open_releases open, const cf_topic *topic, size_t ecu, ifc_label_t label);

/* Whether the release may open and close by what has this label. */
static inline bool cf_release_may_depend_on(const cf_release *self, ifc_label_t label)
{
    return ifc_can_flow(label, self->topic->label) || ifc_can_flow(label, self->from);
}

/* For a release that has its topic and `from`. One that is from an entry's own label would let
 * nothing down to that label, so it lets the entry down to its outer message's. */
bool cf_release_would_lower(const cf_release *self);

/* Whether two releases of one topic cannot both be declared, as the current label would decide
 * between them, and ghost has none. */
bool cf_releases_clash(const cf_release *a, const cf_release *b);

#endif
