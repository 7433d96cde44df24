/* The unit of plain-leak.c, mended: each report is made in a buffer of its own. */
#include "telematics.gen.h"

static uint8_t counter;

void on_Position(cf_ecu *self, const Position *position)
{
    const float fix[] = {(float)position->latitude, (float)position->longitude};
    cf_ecu_write(self, MESSAGE_Track, fix, sizeof fix);
}

void on_tick(cf_ecu *self)
{
    const uint8_t health[8] = {counter++};
    cf_ecu_write(self, MESSAGE_Health, health, sizeof health);
}
