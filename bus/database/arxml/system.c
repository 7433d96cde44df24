/* A system description or an extract of one: its ECUs, CAN clusters and frames. */
#include <stdlib.h>
#include <string.h>

#include "bus/database/arxml/reader.h"
#include "bus/database/format.h"

enum { MAX_GROUP_DEPTH = 4 };

static void add_party(cf_arxml *self, cf_xml *pdu, const cf_xml *ecu, bool sends)
{
    if (!pdu || !strstr(pdu->tag, "PDU"))
        return;
    if (!pdu->note)
        pdu->note = CF_ARENA_NEW(&self->builder->scratch, cf_arxml_parties, 1);
    cf_arxml_parties *parties = pdu->note;
    cf_builder_add_name(self->builder, sends ? &parties->senders : &parties->receivers,
                        cf_arxml_name(ecu));
}

static void read_group(cf_arxml *self, const cf_xml *group, const cf_xml *ecu, size_t depth)
{
    if (!group || depth == MAX_GROUP_DEPTH || !cf_builder_count_item(self->builder))
        return;
    const bool sends = cf_arxml_says(group, "COMMUNICATION-DIRECTION", "OUT");
    CF_XML_EACH (reference, group, "I-SIGNAL-I-PDU-REF")
        add_party(self, cf_arxml_follow(self, reference), ecu, sends);
    CF_XML_EACH (reference, group, "I-PDU-REF")
        add_party(self, cf_arxml_follow(self, reference), ecu, sends);
    CF_XML_EACH (reference, group, "CONTAINED-I-SIGNAL-I-PDU-GROUP-REF")
        read_group(self, cf_arxml_follow(self, reference), ecu, depth + 1);
}

static void read_ecu(cf_arxml *self, const cf_xml *ecu)
{
    cf_builder_add_name(self->builder, &self->builder->nodes, cf_arxml_name(ecu));
    CF_XML_EACH (reference, ecu, "ASSOCIATED-COM-I-PDU-GROUP-REF")
        read_group(self, cf_arxml_follow(self, reference), ecu, 0);
    CF_XML_EACH (reference, ecu, "ASSOCIATED-I-PDU-GROUP-REF")
        read_group(self, cf_arxml_follow(self, reference), ecu, 0);
}

static void read_network_management(cf_arxml *self, const cf_xml *configuration)
{
    CF_XML_EACH (node, configuration, "CAN-NM-NODE") {
        const cf_xml *ecu =
            cf_xml_above(cf_arxml_follow_below(self, node, "CONTROLLER-REF"), "ECU-INSTANCE");
        CF_XML_EACH (reference, node, "TX-NM-PDU-REF")
            add_party(self, cf_arxml_follow(self, reference), ecu, true);
        CF_XML_EACH (reference, node, "RX-NM-PDU-REF")
            add_party(self, cf_arxml_follow(self, reference), ecu, false);
    }
}

static void read_ports(cf_arxml *self, const cf_xml *triggering)
{
    self->receivers = (cf_names){0};
    self->has_ports = false;
    CF_XML_EACH (reference, triggering, "FRAME-PORT-REF") {
        const cf_xml *port = cf_arxml_follow(self, reference);
        const bool sends = cf_arxml_says(port, "COMMUNICATION-DIRECTION", "OUT");
        cf_builder_add_name(self->builder,
                            sends ? &self->builder->message.senders : &self->receivers,
                            cf_arxml_name(cf_xml_above(port, "ECU-INSTANCE")));
        self->has_ports |= port != NULL;
    }
}

static void read_frame(cf_arxml *self, const cf_xml *triggering, bool is_j1939)
{
    cf_builder *builder = self->builder;
    const cf_xml *reference = cf_xml_child(triggering, "FRAME-REF");
    const cf_xml *frame = cf_arxml_follow(self, reference);
    builder->line = triggering->line;
    cf_builder_begin(builder, cf_arxml_name(frame ? frame : triggering));
    if (!cf_arxml_require(self, reference))
        cf_builder_spoil(builder, "it has no FRAME-REF; add one");
    cf_builder_set_id(builder, cf_arxml_required_whole(self, triggering, "IDENTIFIER"),
                      cf_arxml_says(triggering, "CAN-ADDRESSING-MODE", "EXTENDED"));
    builder->message.is_j1939 = is_j1939 && builder->message.flags & CF_FRAME_EXTENDED;
    const bool is_fd = cf_arxml_says(triggering, "CAN-FRAME-TX-BEHAVIOR", "CAN-FD") ||
                       cf_arxml_says(triggering, "CAN-FRAME-RX-BEHAVIOR", "CAN-FD") ||
                       cf_arxml_says(triggering, "CAN-FD-FRAME-SUPPORT", "true");
    cf_builder_set_length(builder, cf_arxml_required_whole(self, frame, "FRAME-LENGTH"), is_fd,
                          true);
    read_ports(self, triggering);
    self->selectors = 0;
    CF_XML_EACH (mapping, frame, "PDU-TO-FRAME-MAPPING") {
        /* A PDU starts at a byte, which a big-endian position names by its highest bit. */
        const uint64_t start = cf_arxml_whole(self, cf_xml_child(mapping, "START-POSITION"), 0);
        cf_arxml_read_pdu(self, cf_arxml_require(self, cf_xml_child(mapping, "PDU-REF")),
                          start & ~7ULL);
    }
    cf_builder_end(builder);
}

static bool is_can_cluster(const cf_xml *element)
{
    return cf_xml_is(element, "CAN-CLUSTER") || cf_xml_is(element, "J-1939-CLUSTER") ||
           cf_xml_is(element, "TTCAN-CLUSTER");
}

static void read_setting(cf_arxml *self, const cf_xml *element)
{
    if (cf_xml_is(element, "ECU-INSTANCE"))
        read_ecu(self, element);
    else if (cf_xml_is(element, "NM-CONFIG"))
        read_network_management(self, element);
    else if (cf_xml_is(element, "SYSTEM"))
        self->header_is_little_endian |= cf_arxml_says(element, "CONTAINER-I-PDU-HEADER-BYTE-ORDER",
                                                       "MOST-SIGNIFICANT-BYTE-LAST");
    else if (cf_xml_is(element, "LIN-CLUSTER") || cf_xml_is(element, "FLEXRAY-CLUSTER") ||
             cf_xml_is(element, "ETHERNET-CLUSTER"))
        cf_builder_warn(self->builder, "this %s is not CAN; it is left out", element->tag);
}

static void read_cluster(cf_arxml *self, const cf_xml *element)
{
    if (!is_can_cluster(element))
        return;
    cf_builder_enter_cluster(self->builder, cf_arxml_name(element));
    CF_XML_EACH (triggering, element, "CAN-FRAME-TRIGGERING")
        if (!self->builder->errors)
            read_frame(self, triggering, cf_xml_is(element, "J-1939-CLUSTER"));
}

/* Visits what the packages below `parent` hold, without entering it. */
static void visit(cf_arxml *self, const cf_xml *parent, void (*read)(cf_arxml *, const cf_xml *))
{
    for (const cf_xml *child = parent->child; child && !self->builder->errors;
         child = child->next) {
        self->builder->line = child->line;
        if (cf_xml_is(parent, "ELEMENTS"))
            read(self, child);
        else
            visit(self, child, read);
    }
}

static void read_arxml(cf_builder *builder, char *text)
{
    cf_arxml self = {.builder = builder, .root = cf_xml_parse(builder, text, " BASE ")};
    if (!self.root)
        return;
    cf_arxml_index(&self);
    visit(&self, self.root, read_setting);
    visit(&self, self.root, read_cluster);
    if (!builder->clusters.count)
        cf_arxml_read_configuration(&self);
    builder->line = 0;
    if (!builder->errors && !builder->clusters.count && !builder->message_count &&
        !builder->left_out)
        cf_builder_error(builder, "this AUTOSAR file has no CAN cluster, nor the Com and CanIf of "
                                  "an ECU; give a system description or an ECU extract");
    free(self.paths.slots);
}

static bool recognises(const char *text)
{
    return cf_xml_has_root(text, "AUTOSAR");
}

const cf_database_format cf_database_arxml = {"arxml", CF_DATABASE_MAX_XML, recognises, read_arxml};
