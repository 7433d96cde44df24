/* A multi-level ECU. Plain variables are public here, so each secret has a labeled reference. */
#include "telematics.gen.h"

#define HARD_BRAKING_M_S2 5.0

static IFC_REF(Trip) trip;
static IFC_REF(Score) score;
static uint8_t counter;

void on_start(cf_ecu *self)
{
    ifc_ref_new(cf_ecu_context(self), &trip, LABEL_location, &(Trip){0});
    ifc_ref_new(cf_ecu_context(self), &score, LABEL_driver, &(Score){0});
}

void on_Position(cf_ecu *self, const Position *position)
{
    Trip now = {0};
    ifc_ref_read(cf_ecu_context(self), &trip, &now);
    if (position->east > now.furthest)
        ifc_ref_write(cf_ecu_context(self), &trip, &(Trip){.furthest = position->east});
}

void on_Braking(cf_ecu *self, const Braking *braking)
{
    Score now = {0};
    ifc_ref_read(cf_ecu_context(self), &score, &now);
    if (braking->deceleration > HARD_BRAKING_M_S2)
        now.hard_braking++;
    ifc_ref_write(cf_ecu_context(self), &score, &now);
}

static ifc_status report_trip(cf_ecu *self)
{
    Trip now = {0};
    ifc_ref_read(cf_ecu_context(self), &trip, &now);
    return write_Trip(self, &now);
}

static ifc_status report_score(cf_ecu *self)
{
    Score now = {0};
    ifc_ref_read(cf_ecu_context(self), &score, &now);
    return write_Score(self, &now);
}

/* Each report raises the current label, and ifc_to_labeled brings it down again for the next. */
void on_tick(cf_ecu *self)
{
    IFC_LABELED(ifc_status) outcome;
    ifc_to_labeled(cf_ecu_context(self), &outcome, LABEL_location, report_trip(self));
    ifc_to_labeled(cf_ecu_context(self), &outcome, LABEL_driver, report_score(self));
    write_Alive(self, &(Alive){.counter = counter++});
}
