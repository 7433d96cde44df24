/* A door lock. It locks again a minute after it is unlocked, or when the car drives off. */
#include "door.gen.h"

static bool locked = true;
static uint64_t unlocked_ns;

static void report(cf_ecu *self)
{
    write_Door(self, &(Door){.locked = locked});
}

void on_Key(cf_ecu *self, const Key *key)
{
    locked = !key->unlock;
    unlocked_ns = cf_ecu_time_ns(self);
    report(self);
}

void on_Speed(cf_ecu *self, const Speed *speed)
{
    (void)self;
    locked |= speed->kmh > PARAM_lock_above_kmh;
}

void on_tick(cf_ecu *self)
{
    locked |= (double)(cf_ecu_time_ns(self) - unlocked_ns) >= PARAM_relock_s * 1e9;
    report(self);
}
