/* Inside the AUTOSAR reader. A system description gives clusters, whose frames hold PDUs, which
 * hold signals. An ECU's configuration gives the same from the side of its Com and CanIf. */
#ifndef CF_BUS_DATABASE_ARXML_READER_H
#define CF_BUS_DATABASE_ARXML_READER_H

#include "bus/database/xml.h"

typedef struct {
    cf_builder *builder;
    cf_xml *root;
    cf_index paths; /* the elements that have a SHORT-NAME, by the hash of their path */
    bool header_is_little_endian;
    /* Of the frame being read. */
    cf_names receivers;
    bool has_ports;
    unsigned selectors;
} cf_arxml;

/* The ECUs that PDU groups and network management name for a PDU, in its `note`. */
typedef struct {
    cf_names senders, receivers;
} cf_arxml_parties;

void cf_arxml_index(cf_arxml *self);
/* Each of these takes NULL, and gives NULL for what is not there. */
const char *cf_arxml_name(const cf_xml *element);
cf_xml *cf_arxml_follow(const cf_arxml *self, const cf_xml *reference);
/* A number for the path, whether or not the file has what it leads to; 0 for NULL. */
uint64_t cf_arxml_key(const cf_xml *reference);
/* Follows the first such reference at any depth. */
cf_xml *cf_arxml_follow_below(const cf_arxml *self, const cf_xml *parent, const char *tag);
/* Follows a reference that the message cannot do without, and spoils that if it leads nowhere. */
cf_xml *cf_arxml_require(cf_arxml *self, const cf_xml *reference);

/* Also binary, octal, true and false. */
bool cf_arxml_parse(const char *text, cf_number *number);
/* Spoils the message if the element is there and is not a whole number. */
uint64_t cf_arxml_whole(cf_arxml *self, const cf_xml *element, uint64_t otherwise);
/* The same for a child that must be there. */
uint64_t cf_arxml_required_whole(cf_arxml *self, const cf_xml *parent, const char *tag);
bool cf_arxml_says(const cf_xml *parent, const char *tag, const char *text);

/* All of a signal but its place and receivers, from an I-SIGNAL-TO-I-PDU-MAPPING. False if that
 * maps no signal. */
bool cf_arxml_read_signal(cf_arxml *self, const cf_xml *mapping, cf_signal_draft *draft);
/* Adds the PDU's signals to the message, from the given bit on. */
void cf_arxml_read_pdu(cf_arxml *self, const cf_xml *pdu, uint64_t offset);
/* The messages of an ECU's configuration. */
void cf_arxml_read_configuration(cf_arxml *arxml);

#endif
