#include "bus/policy/delivery.h"

#include "bus/policy/naming.h"
#include "bus/signal.h"

/* A multiplexer that was not sent cannot rule a signal out. */
static bool may_be_present(const cf_signal *signal, const cf_payload *heard)
{
    for (const cf_signal *mux = signal->multiplexer; mux; mux = mux->multiplexer)
        if (cf_signal_extent(mux) > heard->length || cf_signal_extent(mux) > CF_FD_MAX_LENGTH)
            return true;
    return cf_signal_is_present(signal, heard->data);
}

static void mask(cf_payload *payload, ifc_label_t clearance, uint8_t *room)
{
    const cf_topic *topic = payload->topic;
    const size_t size = cf_payload_size(payload);
    memcpy(room, payload->data, size);
    for (size_t i = 0; i < topic->message.signal_count; i++) {
        const cf_signal *signal = &topic->message.signals[i];
        const bool is_selector_hidden =
            !ifc_can_flow(cf_topic_selector_label(topic, signal), clearance);
        if (!ifc_can_flow(topic->signal_labels[i], clearance) &&
            (is_selector_hidden || may_be_present(signal, payload)))
            cf_signal_clear(signal, room, size);
    }
    payload->data = room;
}

ifc_label_t cf_delivery_signals_label(const cf_topic *topic, ifc_label_t clearance)
{
    ifc_label_t label = IFC_BOTTOM;
    for (size_t i = 0; topic->signal_labels && i < topic->message.signal_count; i++)
        if (ifc_can_flow(topic->signal_labels[i], clearance))
            label = ifc_join(label, topic->signal_labels[i]);
    return label;
}

bool cf_payload_is_genuine(const cf_payload *self, cf_secoc_receiver *freshness)
{
    if (self->form != CF_FORM_FRAME)
        return false;
    const cf_frame frame = cf_payload_to_frame(self);
    return cf_secoc_verify(self->topic->secoc, freshness, self->topic->message.length, &frame);
}

cf_delivery cf_delivery_decide(const cf_guard *guard, const cf_principal *receiver,
                               const cf_payload *heard, cf_secoc_receiver *freshness, uint8_t *room)
{
    const cf_topic *topic = heard->topic;
    const uint16_t declared = topic->message.length;
    cf_delivery given = {cf_delivery_foresee(guard, receiver, topic, heard->label), *heard};
    if (given.receipt == CF_WITHHELD)
        return given;
    /* A piece has the labels of its transfer's signals, as it cannot be masked. */
    if (heard->form == CF_FORM_PIECE)
        return (cf_delivery){CF_DELIVERED, *heard};

    /* A raw node has no key, and sees the authenticator. No code sees a trailer, so that it is
     * given the same in every mode. */
    const bool authenticates = topic->secoc && !receiver->raw;
    if (authenticates && freshness && !cf_payload_is_genuine(heard, freshness))
        return (cf_delivery){.receipt = CF_REJECTED};
    if ((authenticates || topic->carries_label) && cf_payload_size(heard) > declared)
        given.payload.length = declared;

    if (given.receipt == CF_MASKED)
        mask(&given.payload, receiver->clearance, room);
    given.payload.label =
        ifc_join(heard->label, cf_delivery_signals_label(topic, receiver->clearance));
    return given;
}

ifc_label_t cf_delivery_read_label(const cf_topic *topic, ifc_label_t clearance)
{
    return ifc_join(topic->label, cf_topic_bound_within(topic, clearance));
}
