/* canflow generates this header from the scenario: a struct for each message, with read_ and write_
 * functions. To see it: canflow check scenario.yaml --headers include */
#include "dashboard.gen.h"

static double speed_kmh;

/* Called for each Speed frame. */
void on_Speed(cf_ecu *self, const Speed *speed)
{
    (void)self;
    speed_kmh = speed->kmh;
}

/* Called every `tick`. */
void on_tick(cf_ecu *self)
{
    write_Warning(self, &(Warning){.too_fast = speed_kmh > PARAM_limit_kmh});
}
