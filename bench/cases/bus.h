/* BUS, after the LIO* paper: forwards packets between the nodes of an event data recorder. */
#ifndef CF_BENCH_BUS_H
#define CF_BENCH_BUS_H

#define IFC_LABEL_BITS 8
#include "ifc/ifc.h"

/* The lattice: public below computer and motor, those below both, and both below edr. */
#define BUS_LABEL_PUBLIC IFC_BOTTOM
#define BUS_LABEL_COMPUTER IFC_TAG(0)
#define BUS_LABEL_MOTOR IFC_TAG(1)
#define BUS_LABEL_BOTH (BUS_LABEL_COMPUTER | BUS_LABEL_MOTOR)
#define BUS_LABEL_EDR (BUS_LABEL_BOTH | IFC_TAG(2))

/* One node for each label, so that routes cover every pair of labels. */
enum { BUS_PEDALS, BUS_COMPUTER, BUS_MOTOR, BUS_DASHBOARD, BUS_RECORDER, BUS_NODES };
enum { BUS_STARTUP, BUS_DRIVING, BUS_PHASES };

/* The label of what each node sends. The computer has no secrets until startup is over, and so
 * may configure the motor. After that, neither may hear the other. */
static const ifc_label_t bus_labels[BUS_PHASES][BUS_NODES] = {
    {BUS_LABEL_PUBLIC, BUS_LABEL_PUBLIC, BUS_LABEL_MOTOR, BUS_LABEL_BOTH, BUS_LABEL_EDR},
    {BUS_LABEL_PUBLIC, BUS_LABEL_COMPUTER, BUS_LABEL_MOTOR, BUS_LABEL_BOTH, BUS_LABEL_EDR},
};

typedef struct {
    uint8_t phase, from, to;
    IFC_LABELED(uint8_t) data; /* at bus_labels[phase][from] */
} bus_packet;

/* Each call takes a new context, at IFC_BOTTOM with clearance IFC_TOP. */

/* Call it once, first. */
void bus_start(ifc_context *self);
/* Puts the packet's data in its receiver's mailbox. False if there is no such route, or the policy
 * forbids it. */
bool bus_forward(ifc_context *self, const bus_packet *packet);
/* The last byte that reached the node. Raises the current label to the node's. */
uint8_t bus_receive(ifc_context *self, uint8_t node);

#endif
