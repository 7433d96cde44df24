/* An ECU's configuration values. Com has the PDUs and signals, and CanIf their identifiers. Both
 * refer to the ECU's global PDUs, and PduR may route one of those to another. */
#include <stdlib.h>
#include <string.h>

#include "bus/database/arxml/reader.h"

#define CONTAINER "ECUC-CONTAINER-VALUE"

typedef struct {
    cf_arxml *arxml;
    cf_index frames,
        routes; /* by a global PDU's path: its CanIf container, and the PDU at a route's end */
    /* Generators differ in which bit of a big-endian signal is its ComBitPosition. Wide signals
     * mostly lie on byte boundaries, so each that does votes: up for its lowest bit, or down. */
    long votes;
} reader;

/* Vendors have their own definitions, which end in the standard's names. */
static bool is_a(const cf_xml *value, const char *name)
{
    const char *definition = cf_xml_child_text(value, "DEFINITION-REF");
    const char *slash = definition ? strrchr(definition, '/') : NULL;
    return slash && !strcmp(slash + 1, name);
}

static const cf_xml *first_in(const cf_xml *container, const char *list)
{
    const cf_xml *found = cf_xml_child(container, list);
    return found ? found->child : NULL;
}

static const cf_xml *find(const cf_xml *container, const char *list, const char *name)
{
    const cf_xml *value = first_in(container, list);
    while (value && !is_a(value, name))
        value = value->next;
    return value;
}

static const cf_xml *parameter(const cf_xml *container, const char *name)
{
    return cf_xml_child(find(container, "PARAMETER-VALUES", name), "VALUE");
}

static const char *text_of(const cf_xml *container, const char *name)
{
    const cf_xml *value = parameter(container, name);
    return value ? value->text : "";
}

static const cf_xml *reference(const cf_xml *container, const char *name)
{
    return cf_xml_child(find(container, "REFERENCE-VALUES", name), "VALUE-REF");
}

static uint64_t required(reader *self, const cf_xml *container, const char *name)
{
    const cf_xml *value = parameter(container, name);
    if (!value)
        cf_builder_spoil(self->arxml->builder, "'%s' has no %s; add it", cf_arxml_name(container),
                         name);
    return cf_arxml_whole(self->arxml, value, 0);
}

static void link_pdu(cf_index *index, const cf_xml *pdu, const cf_xml *value)
{
    if (pdu && value)
        cf_index_put(index, cf_arxml_key(pdu), (void *)value);
}

static bool is_big_endian(const cf_xml *signal)
{
    return !strcmp(text_of(signal, "ComSignalEndianness"), "BIG_ENDIAN");
}

static void index_container(reader *self, const cf_xml *container)
{
    if (is_big_endian(container) && strtoul(text_of(container, "ComBitSize"), NULL, 0) >= 8) {
        const unsigned long bit = strtoul(text_of(container, "ComBitPosition"), NULL, 0) % 8;
        self->votes += (bit == 0) - (bit == 7);
    }
    link_pdu(&self->frames, reference(container, "CanIfTxPduRef"), container);
    link_pdu(&self->frames, reference(container, "CanIfRxPduRef"), container);
    const cf_xml *source =
        reference(find(container, "SUB-CONTAINERS", "PduRSrcPdu"), "PduRSrcPduRef");
    for (const cf_xml *end = first_in(container, "SUB-CONTAINERS"); end && source;
         end = end->next) {
        link_pdu(&self->routes, source, reference(end, "PduRDestPduRef"));
        link_pdu(&self->routes, reference(end, "PduRDestPduRef"), source);
    }
}

static void read_signal(reader *self, const cf_xml *container)
{
    cf_builder *builder = self->arxml->builder;
    const char *type = text_of(container, "ComSignalType");
    builder->line = container->line;
    cf_signal_draft draft = {.start = required(self, container, "ComBitPosition"),
                             .line = container->line};
    const uint64_t bytes =
        !strncmp(type, "UINT8_", 6)
            ? cf_arxml_whole(self->arxml, parameter(container, "ComSignalLength"), 0)
            : 0;
    draft.bits = bytes ? 8 * bytes : required(self, container, "ComBitSize");
    draft.signal = (cf_signal){
        .name = cf_arxml_name(container),
        .scale = 1,
        .is_signed = !strncmp(type, "SINT", 4),
        .is_float = !strncmp(type, "FLOAT", 5),
        .big_endian = is_big_endian(container),
    };
    const bool has_two_ends = draft.signal.big_endian && draft.bits > 1;
    if (has_two_ends && !self->votes)
        cf_builder_warn(builder,
                        "the file does not show which end of '%s' its ComBitPosition is; the "
                        "highest bit is taken, so check its values",
                        draft.signal.name);
    else if (has_two_ends && self->votes > 0 && draft.bits > (draft.start ^ 7U) + 1)
        cf_builder_spoil(builder, "'%s' would start before its PDU; give its lowest bit",
                         draft.signal.name);
    else if (has_two_ends && self->votes > 0)
        draft.start = ((draft.start ^ 7U) + 1 - draft.bits) ^ 7U;
    cf_arxml_parse(text_of(container, "ComSignalInitValue"), &draft.initial);
    cf_builder_add_signal(builder, draft);
}

static void read_signals(reader *self, const cf_xml *pdu)
{
    for (const cf_xml *value = first_in(pdu, "REFERENCE-VALUES");
         value && !self->arxml->builder->errors; value = value->next) {
        const bool is_group = is_a(value, "ComIPduSignalGroupRef");
        if (!is_group && !is_a(value, "ComIPduSignalRef"))
            continue;
        const cf_xml *found = cf_arxml_require(self->arxml, cf_xml_child(value, "VALUE-REF"));
        if (found && !is_group)
            read_signal(self, found);
        for (const cf_xml *member = first_in(found, "SUB-CONTAINERS"); member;
             member = member->next)
            if (is_a(member, "ComGroupSignal"))
                read_signal(self, member);
    }
}

static void read_timing(cf_builder *builder, const cf_xml *pdu)
{
    static const char *const path[] = {"ComTxIPdu", "ComTxModeTrue", "ComTxMode"};
    for (size_t i = 0; i < CF_COUNT(path); i++)
        pdu = find(pdu, "SUB-CONTAINERS", path[i]);
    const char *mode = text_of(pdu, "ComTxModeMode");
    builder->message.is_event = !strcmp(mode, "DIRECT") || !strcmp(mode, "NONE");
    if (!builder->message.is_event)
        cf_builder_set_cycle(builder, strtod(text_of(pdu, "ComTxModeTimePeriod"), NULL));
}

static void read_frame(reader *self, const cf_xml *frame)
{
    cf_builder *builder = self->arxml->builder;
    const bool sends = find(frame, "REFERENCE-VALUES", "CanIfTxPduRef");
    const char *type = text_of(frame, sends ? "CanIfTxPduCanIdType" : "CanIfRxPduCanIdType");
    cf_builder_set_id(builder, required(self, frame, sends ? "CanIfTxPduCanId" : "CanIfRxPduCanId"),
                      strstr(type, "EXTENDED"));
    const cf_xml *global =
        cf_arxml_follow(self->arxml, reference(frame, sends ? "CanIfTxPduRef" : "CanIfRxPduRef"));
    const char *length = sends ? "CanIfTxPduDlc" : "CanIfRxPduDlc";
    cf_builder_set_length(builder,
                          parameter(frame, length) || !global ? required(self, frame, length)
                                                              : required(self, global, "PduLength"),
                          strstr(type, "_FD") && !strstr(type, "_NO_FD"), true);
}

static void read_message(reader *self, const cf_xml *pdu)
{
    cf_builder *builder = self->arxml->builder;
    const cf_xml *global = reference(pdu, "ComPduIdRef");
    const cf_xml *frame = cf_index_get(&self->frames, cf_arxml_key(global));
    if (!frame)
        frame = cf_index_get(&self->frames,
                             cf_arxml_key(cf_index_get(&self->routes, cf_arxml_key(global))));
    builder->line = pdu->line;
    cf_builder_begin(builder, cf_arxml_name(pdu));
    if (frame)
        read_frame(self, frame);
    else
        cf_builder_spoil(builder, "CanIf has no frame that is this PDU alone; use the system "
                                  "description or the ECU extract");
    read_timing(builder, pdu);
    read_signals(self, pdu);
    cf_builder_end(builder);
}

void cf_arxml_read_configuration(cf_arxml *arxml)
{
    reader self = {.arxml = arxml};
    CF_XML_EACH (container, arxml->root, CONTAINER)
        index_container(&self, container);
    CF_XML_EACH (container, arxml->root, CONTAINER)
        if (is_a(container, "ComIPdu") && !arxml->builder->errors)
            read_message(&self, container);
    free(self.frames.slots);
    free(self.routes.slots);
}
