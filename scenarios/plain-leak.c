/* A telematics unit with a bug: its two reports share one buffer, and the public one is shorter. */
#include "telematics.gen.h"

#include <string.h>

static uint8_t buffer[8];
static uint8_t counter;

void on_Position(cf_ecu *self, const Position *position)
{
    const float fix[] = {(float)position->latitude, (float)position->longitude};
    memcpy(buffer, fix, sizeof fix);
    cf_ecu_write(self, MESSAGE_Track, buffer, sizeof buffer);
}

void on_tick(cf_ecu *self)
{
    buffer[0] = counter++;
    cf_ecu_write(self, MESSAGE_Health, buffer, sizeof buffer);
}
