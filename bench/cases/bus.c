#include "bus.h"

static IFC_REF(uint8_t) mailboxes[BUS_NODES];

static ifc_label_t mailbox_label(unsigned node)
{
    return bus_labels[BUS_DRIVING][node];
}

static bool has_route(const bus_packet *packet)
{
    return packet->phase < BUS_PHASES && packet->from < BUS_NODES && packet->to < BUS_NODES;
}

static ifc_label_t sender_label(const bus_packet *packet)
{
    return bus_labels[packet->phase][packet->from];
}

void bus_start(ifc_context *self)
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    for (unsigned node = 0; node < BUS_NODES; node++)
        ifc_ref_new(self, &mailboxes[node], mailbox_label(node), &(uint8_t){0});
}

bool bus_forward(ifc_context *self, const bus_packet *packet)
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    ifc_requires(!has_route(packet) || ifc_spec_label_of(&packet->data) == sender_label(packet));
    if (!has_route(packet))
        return false;
    if (!ifc_can_flow(sender_label(packet), mailbox_label(packet->to)))
        return false;
    uint8_t data;
    return ifc_unlabel(self, &packet->data, &data) == IFC_OK &&          /* the paper's readBUS */
           ifc_ref_write(self, &mailboxes[packet->to], &data) == IFC_OK; /* and its writeBUS */
}

uint8_t bus_receive(ifc_context *self, uint8_t node)
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    uint8_t data = 0;
    if (node < BUS_NODES)
        ifc_ref_read(self, &mailboxes[node], &data);
    return data;
}
