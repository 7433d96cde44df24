/* A navigation unit with a bug: every tenth health report has the latitude in its debug field. */
#include "navigation.gen.h"

static uint8_t counter;

void on_tick(cf_ecu *self)
{
    Health health = {.counter = counter++};
    if (counter % 10 == 0)
        health.debug = read_Position(self).latitude;
    write_Health(self, &health);
}
