#include "bus/policy/releases.h"

bool cf_release_is_open(const cf_release *self, cf_open_releases open)
{
    return (self->phases & CF_BIT(open.phase)) && !(open.unmet && open.unmet[self->index]);
}

const cf_release *cf_releases_find(cf_open_releases open, const cf_topic *topic, size_t ecu,
                                   ifc_label_t label)
{
    for (const cf_release *release = topic->releases; release; release = release->next)
        if (release->ecu == ecu && cf_release_is_open(release, open) &&
            ifc_can_flow(label, release->from))
            return release;
    return NULL;
}

bool cf_releases_allow(cf_open_releases open, const cf_topic *topic, size_t ecu, ifc_label_t label)
{
    return ifc_can_flow(label, topic->label) || cf_releases_find(open, topic, ecu, label);
}

bool cf_release_would_lower(const cf_release *self)
{
    const cf_topic *topic = self->topic;
    return topic->outer && self->from == topic->label && topic->outer->label != topic->label &&
           ifc_can_flow(topic->outer->label, topic->label);
}

static bool needs_one_from(const cf_release *self)
{
    return self->conditions || self->lowers;
}

bool cf_releases_clash(const cf_release *a, const cf_release *b)
{
    if (a->ecu != b->ecu || !(a->phases & b->phases))
        return false;
    return a->signal_count || b->signal_count ||
           (a->from != b->from && (needs_one_from(a) || needs_one_from(b)));
}
