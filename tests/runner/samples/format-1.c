#include "motor.gen.h"

void on_tick(cf_ecu *self)
{
    (void)self;
}
