#include "receiver.gen.h"

static volatile uint8_t latest;

void on_Ping(cf_ecu *self, const Ping *ping)
{
    (void)self;
    latest = ping->data[0];
}
