/* The topic and label of a payload, where its identifier alone does not tell: transfers that are
 * told apart by their first bytes, and parameter groups that are labeled by their sender. */
#ifndef CF_BUS_POLICY_NAMING_H
#define CF_BUS_POLICY_NAMING_H

#include "bus/policy/payload.h"

typedef struct {
    const cf_topic *topic;
    ifc_label_t label;
} cf_name;

/* The message on whose identifier the topic travels. */
static inline const cf_topic *cf_topic_outer(const cf_topic *self)
{
    return self->outer ? self->outer : self;
}

/* Whether what is said of `wider`, in a forward or a condition, holds for `self`. */
static inline bool cf_topic_is_within(const cf_topic *self, const cf_topic *wider)
{
    return self == wider || self->outer == wider;
}

/* For a segmented topic: the link by which canflow sends it, and a number that is the same for all
 * topics whose transfers must go one at a time. */
cf_link cf_topic_link(const cf_topic *self);
uint64_t cf_topic_lane(const cf_topic *self);

/* Whether the topic's flow control comes on the carrier's identifier. */
bool cf_topic_is_answered_on(const cf_topic *self, const cf_topic *carrier);
/* Whether frames on the carrier's identifier can be pieces of the topic. */
bool cf_topic_travels_on(const cf_topic *self, const cf_topic *carrier);

/* A transfer of `length` bytes on the topic's identifier, of which the first `size` are known. It
 * is the entry with the longest prefix, unless it is longer than that entry. Any other has the join
 * of the outer message and of the entries that share its first byte. */
cf_name cf_name_transfer(const cf_topic *topic, const uint8_t *head, size_t size, size_t length);

/* Makes a value of a segmented topic of the bytes: it begins with the topic's
 * prefix, and is neither empty nor too long. */
cf_bulk *cf_bulk_fit(const cf_topic *topic, const uint8_t *data, size_t size);

/* The name of a value that is written as the topic: by its bytes, or else as a frame with `id`. */
cf_name cf_name_write(const cf_topic *topic, const cf_bulk *bulk, uint32_t id);

/* The label of the topic's payloads that come by this identifier. */
ifc_label_t cf_topic_label_by(const cf_topic *self, uint32_t id);

/* The join of the labels that the topic's payloads and signals can have, and that flow to
 * `clearance`. An outer message stands for its entries too. */
ifc_label_t cf_topic_bound_within(const cf_topic *self, ifc_label_t clearance);

static inline ifc_label_t cf_topic_bound(const cf_topic *self)
{
    return cf_topic_bound_within(self, ~IFC_BOTTOM);
}

/* The label of the fact that a payload of the topic has come, whatever its signals are. */
ifc_label_t cf_topic_arrival_label(const cf_topic *self);

/* The label of a signal's values, from whichever sender. */
static inline ifc_label_t cf_topic_value_label(const cf_topic *self, const cf_signal *signal)
{
    return ifc_join(cf_topic_arrival_label(self), cf_topic_signal_label(self, signal));
}

/* Whether a payload that is written as the topic can turn out to be an entry of another name. */
bool cf_topic_can_be_renamed(const cf_topic *self);
/* What flows to this flows to the label of whatever is written as the topic. */
ifc_label_t cf_topic_floor(const cf_topic *self);

#endif
