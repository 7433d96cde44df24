/* The PDUs in a frame: plain, multiplexed, secured and container ones, one inside another. */
#include <string.h>

#include "bus/database/arxml/reader.h"

enum { MAX_DEPTH = 8 };

/* Where a PDU lies. */
typedef struct {
    uint64_t offset; /* in bits */
    size_t multiplexer;
    uint64_t page;
    size_t selector;   /* the multiplexer, if this PDU is a part that may repeat its bits */
    const char *owner; /* the frame or the contained PDU, which names a trailer's fields */
    const cf_xml *outer[MAX_DEPTH];
    size_t depth;
    bool is_contained;
} setting;

static void read_pdu(cf_arxml *self, const cf_xml *pdu, setting where);

static size_t add_signal(cf_arxml *self, cf_signal_draft draft, const setting *where)
{
    /* Too large a number stays so. */
    if (draft.start <= UINT16_MAX)
        draft.start += where->offset <= UINT16_MAX ? where->offset : UINT16_MAX + 1;
    draft.signal.receivers = self->receivers;
    cf_builder_put_on_page(self->builder, &draft, where->multiplexer, where->page);
    return cf_builder_add_signal(self->builder, draft);
}

/* A part may map a signal onto the selector's bits. That is the selector, with names for values. */
static bool is_selector(cf_arxml *self, const cf_signal_draft *draft, const setting *where)
{
    cf_signal_draft *selector =
        where->selector ? &self->builder->signals[where->selector - 1] : NULL;
    if (!selector || selector->start != draft->start + where->offset ||
        selector->bits != draft->bits)
        return false;
    if (draft->signal.value_name_count > selector->signal.value_name_count) {
        selector->signal.value_names = draft->signal.value_names;
        selector->signal.value_name_count = draft->signal.value_name_count;
    }
    return true;
}

static void read_signals(cf_arxml *self, const cf_xml *pdu, const setting *where)
{
    CF_XML_EACH (mapping, pdu, "I-SIGNAL-TO-I-PDU-MAPPING") {
        cf_signal_draft draft;
        if (self->builder->errors || !cf_arxml_read_signal(self, mapping, &draft))
            continue;
        draft.start = cf_arxml_required_whole(self, mapping, "START-POSITION");
        if (!is_selector(self, &draft, where))
            add_signal(self, draft, where);
    }
}

static void read_multiplexed(cf_arxml *self, const cf_xml *pdu, setting where)
{
    cf_builder *builder = self->builder;
    cf_signal_draft draft = {
        .signal = {.scale = 1, .is_multiplexer = true},
        .start = cf_arxml_required_whole(self, pdu, "SELECTOR-FIELD-START-POSITION"),
        .bits = cf_arxml_required_whole(self, pdu, "SELECTOR-FIELD-LENGTH"),
        .line = pdu->line,
    };
    draft.signal.name = cf_arena_printf(&builder->scratch, "%.400s_selector%u",
                                        builder->message.name, ++self->selectors);
    draft.signal.big_endian =
        cf_arxml_says(pdu, "SELECTOR-FIELD-BYTE-ORDER", "MOST-SIGNIFICANT-BYTE-FIRST");
    where.selector = add_signal(self, draft, &where);

    /* The signals of a part have their places in the whole PDU. */
    CF_XML_EACH (part, pdu, "STATIC-PART")
        read_pdu(self, cf_arxml_require(self, cf_xml_child(part, "I-PDU-REF")), where);
    where.multiplexer = where.selector;
    CF_XML_EACH (part, pdu, "DYNAMIC-PART-ALTERNATIVE") {
        where.page = cf_arxml_required_whole(self, part, "SELECTOR-FIELD-CODE");
        if (cf_arxml_says(part, "INITIAL-DYNAMIC-PART", "true"))
            builder->signals[where.selector - 1].initial =
                (cf_number){.is_whole = true, .whole = where.page};
        read_pdu(self, cf_arxml_require(self, cf_xml_child(part, "I-PDU-REF")), where);
    }
}

/* Such a reference leads to a PDU by way of its triggering. */
static const cf_xml *triggered_pdu(cf_arxml *self, const cf_xml *reference)
{
    const cf_xml *target = cf_arxml_require(self, reference);
    const cf_xml *further = cf_xml_child(target, "I-PDU-REF");
    return further ? cf_arxml_require(self, further) : target;
}

/* Adds one of the big-endian fields after a secured payload, and returns its width. Older files
 * give that in the PDU itself. */
static uint64_t add_trailer(cf_arxml *self, const cf_xml *pdu, const char *reference,
                            const char *tag, const char *name, uint64_t first_bit,
                            const setting *where)
{
    const cf_xml *width = cf_xml_child(cf_arxml_follow(self, cf_xml_child(pdu, reference)), tag);
    const uint64_t bits = cf_arxml_whole(self, width ? width : cf_xml_search(pdu, NULL, tag), 0);
    cf_signal_draft draft = {.signal = {.scale = 1, .big_endian = true},
                             .start = first_bit ^ 7U,
                             .bits = bits,
                             .line = pdu->line};
    draft.signal.name = cf_arena_printf(&self->builder->scratch, "%.400s_%s", where->owner, name);
    if (bits)
        add_signal(self, draft, where);
    return bits;
}

static void read_secured(cf_arxml *self, const cf_xml *pdu, setting where)
{
    const cf_xml *payload = triggered_pdu(self, cf_xml_child(pdu, "PAYLOAD-REF"));
    const char *header = cf_xml_child_text(pdu, "USE-SECURED-PDU-HEADER");
    if (header)
        where.offset += strstr(header, "08")   ? 8
                        : strstr(header, "16") ? 16
                        : strstr(header, "32") ? 32
                                               : 0;
    uint64_t first_bit = 0;
    /* A cryptographic PDU has the trailer alone, and the payload travels apart. */
    if (!cf_arxml_says(pdu, "USE-AS-CRYPTOGRAPHIC-I-PDU", "true")) {
        read_pdu(self, payload, where);
        first_bit = 8 * cf_arxml_whole(self, cf_xml_child(payload, "LENGTH"), 0);
        /* The trailer of a container follows however much that holds. */
        if (self->builder->message.header_size && !where.is_contained)
            return;
    }
    first_bit += add_trailer(self, pdu, "FRESHNESS-PROPS-REF", "FRESHNESS-VALUE-TX-LENGTH",
                             "Freshness", first_bit, &where);
    add_trailer(self, pdu, "AUTHENTICATION-PROPS-REF", "AUTH-INFO-TX-LENGTH", "Authenticator",
                first_bit, &where);
}

static void read_contained(cf_arxml *self, const cf_xml *pdu, const cf_xml *properties,
                           setting where)
{
    cf_builder *builder = self->builder;
    const size_t kept = builder->signal_count;
    const uint8_t header_size = builder->message.header_size;
    const cf_message contained = {
        .name = cf_arxml_name(pdu),
        .id = (uint32_t)cf_arxml_required_whole(self, properties ? properties : pdu,
                                                header_size == 4 ? "HEADER-ID-SHORT-HEADER"
                                                                 : "HEADER-ID-LONG-HEADER"),
        .length = (uint16_t)cf_arxml_required_whole(self, pdu, "LENGTH"),
        .place = {builder->path, pdu->line, 0},
    };
    where.offset = where.multiplexer = where.selector = 0;
    where.owner = contained.name;
    where.is_contained = true;
    read_pdu(self, pdu, where);
    cf_builder_add_contained(builder, contained, kept);
}

static void add_to_container(cf_arxml *self, const cf_xml *pdu, const cf_xml *properties,
                             bool has_headers, setting where)
{
    if (pdu && has_headers) {
        read_contained(self, pdu, properties, where);
    } else if (pdu) {
        where.offset += 8 * cf_arxml_required_whole(self, properties ? properties : pdu, "OFFSET");
        where.owner = cf_arxml_name(pdu);
        read_pdu(self, pdu, where);
    }
}

/* Without headers, each PDU has a fixed place, and its signals are the frame's own. */
static void read_container(cf_arxml *self, const cf_xml *pdu, setting where)
{
    cf_message *message = &self->builder->message;
    const bool has_headers = !cf_arxml_says(pdu, "HEADER-TYPE", "NO-HEADER");
    if (has_headers) {
        self->builder->line = pdu->line;
        if (message->header_size || where.multiplexer || where.offset > 8 * UINT8_MAX)
            cf_builder_spoil(self->builder, "canflow reads one container with headers in a frame, "
                                            "and none in a multiplexed part");
        message->header_size = cf_arxml_says(pdu, "HEADER-TYPE", "LONG-HEADER") ? 8 : 4;
        message->first_header = (uint8_t)(where.offset / 8);
        message->header_is_little_endian = self->header_is_little_endian;
    }
    CF_XML_EACH (reference, pdu, "CONTAINED-PDU-TRIGGERING-REF") {
        /* Newer files keep the properties beside the reference. */
        const cf_xml *contained = triggered_pdu(self, reference);
        const bool is_beside = cf_xml_is(reference->parent, "CONTAINED-I-PDU-PROPS");
        add_to_container(self, contained,
                         is_beside ? reference->parent
                                   : cf_xml_child(contained, "CONTAINED-I-PDU-PROPS"),
                         has_headers, where);
    }
}

/* The frame goes as often as its fastest PDU, in the mode whose condition is true. */
static void read_timing(cf_arxml *self, const cf_xml *pdu)
{
    cf_message *message = &self->builder->message;
    const cf_xml *timing = cf_xml_child(pdu, "I-PDU-TIMING-SPECIFICATIONS");
    timing = timing ? timing : cf_xml_child(pdu, "I-PDU-TIMING-SPECIFICATION");
    const cf_xml *mode = cf_xml_search(timing, NULL, "TRANSMISSION-MODE-TRUE-TIMING");
    const cf_xml *cyclic = cf_xml_search(mode ? mode : timing, NULL, "CYCLIC-TIMING");
    const cf_xml *period = cf_xml_child(cyclic, "TIME-PERIOD");
    period = period ? period : cf_xml_child(cyclic, "REPEATING-TIME");
    cf_number seconds;
    if (cf_number_parse(cf_xml_child_text(period, "VALUE"), &seconds) &&
        (!message->cycle_ns || seconds.real * 1e9 < (double)message->cycle_ns))
        cf_builder_set_cycle(self->builder, seconds.real);
    message->is_event =
        !message->cycle_ns &&
        (message->is_event || timing || cf_xml_is(pdu, "N-PDU") || cf_xml_is(pdu, "DCM-I-PDU"));
}

/* A frame's ports say more, as a PDU may be on several buses. */
static void read_parties(cf_arxml *self, const cf_xml *pdu)
{
    if (!pdu->note || self->has_ports || !strstr(pdu->tag, "PDU"))
        return;
    const cf_arxml_parties *parties = pdu->note;
    for (size_t i = 0; i < parties->senders.count; i++)
        cf_builder_add_name(self->builder, &self->builder->message.senders,
                            parties->senders.items[i]);
    self->receivers = parties->receivers;
}

static void read_pdu(cf_arxml *self, const cf_xml *pdu, setting where)
{
    if (!pdu || !cf_builder_count_item(self->builder))
        return;
    bool is_too_deep = where.depth == MAX_DEPTH;
    for (size_t i = 0; i < where.depth; i++)
        is_too_deep |= where.outer[i] == pdu;
    if (is_too_deep) {
        self->builder->line = pdu->line;
        cf_builder_spoil(self->builder,
                         "its PDUs form a circle, or are over the limit of %d deep; correct them",
                         MAX_DEPTH);
        return;
    }
    where.outer[where.depth++] = pdu;
    read_timing(self, pdu);
    read_parties(self, pdu);
    if (cf_xml_is(pdu, "MULTIPLEXED-I-PDU"))
        read_multiplexed(self, pdu, where);
    else if (cf_xml_is(pdu, "SECURED-I-PDU"))
        read_secured(self, pdu, where);
    else if (cf_xml_is(pdu, "CONTAINER-I-PDU"))
        read_container(self, pdu, where);
    else
        read_signals(self, pdu, &where);
}

void cf_arxml_read_pdu(cf_arxml *self, const cf_xml *pdu, uint64_t offset)
{
    read_pdu(self, pdu, (setting){.offset = offset, .owner = self->builder->message.name});
}
