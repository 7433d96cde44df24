/* What becomes of a payload at one receiver: whether it gets it, at which label, and with which
 * bytes. Code, forwards, recorders, counts and monitors all have this one answer. */
#ifndef CF_BUS_POLICY_DELIVERY_H
#define CF_BUS_POLICY_DELIVERY_H

#include "bus/policy/guard.h"
#include "bus/policy/secoc.h"

typedef enum {
    CF_WITHHELD,
    CF_REJECTED, /* by authentication */
    CF_DELIVERED,
    CF_MASKED, /* delivered, with zeros for the signals that the receiver is not cleared for */
} cf_receipt;

static inline bool cf_receipt_is_given(cf_receipt self)
{
    return self >= CF_DELIVERED;
}

typedef struct {
    cf_receipt receipt;
    cf_payload payload; /* if it is given: without a trailer or an authenticator */
} cf_delivery;

/* The receipt as far as labels decide it, for those who count without the bytes. */
static inline cf_receipt cf_delivery_foresee(const cf_guard *guard, const cf_principal *receiver,
                                             const cf_topic *topic, ifc_label_t label)
{
    if (!cf_guard_admits(guard, receiver, label))
        return CF_WITHHELD;
    return cf_guard_admits(guard, receiver, topic->signal_bound) ? CF_DELIVERED : CF_MASKED;
}

/* `freshness` is what the receiver remembers of an authenticated topic, or NULL if the payload is
 * known to be genuine. Masked bytes go to `room`, which holds the payload and at least a frame. */
cf_delivery cf_delivery_decide(const cf_guard *guard, const cf_principal *receiver,
                               const cf_payload *heard, cf_secoc_receiver *freshness,
                               uint8_t *room);

/* For a payload of an authenticated topic. `freshness` then moves on. */
bool cf_payload_is_genuine(const cf_payload *self, cf_secoc_receiver *freshness);

/* Whether every receiver that is given the topic's payloads gets them as they were heard. */
static inline bool cf_delivery_is_verbatim(const cf_topic *topic)
{
    return !topic->secoc && !topic->carries_label && !topic->signal_labels;
}

/* What the topic's signals add to the label of a delivery. */
ifc_label_t cf_delivery_signals_label(const cf_topic *topic, ifc_label_t clearance);

/* The label of the topic's latest value at a receiver: a read raises the current label by it. It
 * covers each signal, entry and sender that the clearance lets in. */
ifc_label_t cf_delivery_read_label(const cf_topic *topic, ifc_label_t clearance);

#endif
