/* Uses each public name of ecus/ecu.h, and each operation of ifc/ifc.h that an ECU may. */
#include "unit.gen.h"

#if !defined(CF_HAS_Trip) || !defined(CF_HAS_Trip__east) || !defined(CF_RECEIVES_Position)
#error "the generated header lacks its tests"
#endif

static IFC_REF(uint8_t) east;
static uint8_t alive;
IFC_INVARIANT(alive <= 1);

void on_start(cf_ecu *self)
{
    ifc_ref_new(cf_ecu_context(self), &east, ifc_join(IFC_BOTTOM, LABEL_private), &(uint8_t){0});
}

void on_frame(cf_ecu *self, const cf_ecu_frame *frame)
{
    if (frame->id == 0x100 && !frame->bus && frame->length == 1 && frame->data[0] == 200 &&
        !(frame->extended || frame->remote || frame->fd))
        cf_ecu_record(self);
}

void on_Position(cf_ecu *self, const Position *position)
{
    ifc_ref_write(cf_ecu_context(self), &east, &position->east);
}

static uint8_t stored(ifc_context *context)
{
    uint8_t value = 0;
    ifc_ref_read(context, &east, &value);
    return value;
}

static uint8_t latest(cf_ecu *self)
{
    uint8_t byte = 0;
    cf_ecu_read(self, MESSAGE_Position, &byte, 1);
    return byte == read_Position(self).east;
}

void on_tick(cf_ecu *self)
{
    ifc_context *context = cf_ecu_context(self);
    IFC_LABELED(uint8_t) gain = {0}, before = {0}, agrees = {0};
    IFC_BOX(uint8_t) box = {0};
    ifc_label(context, &gain, LABEL_public, &(uint8_t){PARAM_gain});
    ifc_to_labeled(context, &before, LABEL_private, stored(context));
    ifc_to_labeled_floating(context, &agrees, latest(self));
    ifc_box(context, &box, LABEL_private, &before);

    alive = cf_ecu_time_ns(self) % CF_TICK_NS == 0;
    if (cf_ecu_phase(self) == PHASE_driving)
        cf_ecu_write(self, MESSAGE_Alive, &alive, 1);

    uint8_t a = 0, b = 0, c = 0;
    if (ifc_can_flow(ifc_tag_of(&box), LABEL_private) &&
        ifc_raise(context, LABEL_private) == IFC_OK)
        ifc_unbox(context, &box, &a);
    ifc_unlabel(context, &gain, &b);
    ifc_unlabel(context, &agrees, &c);
    ifc_lower_clearance(context, LABEL_private);
    write_Trip(self, &(Trip){.east = (uint8_t)(a * b * c)});
}
