/* A motor controller: pedal to torque to speed, within the limit that it is configured with.
 * It uses whichever of its messages the scenario declares; docs/ecus.md lists them. */
#include "motor.gen.h"

#ifndef PARAM_mass_kg
#define PARAM_mass_kg 1500
#endif
#ifndef PARAM_max_torque_nm
#define PARAM_max_torque_nm 400
#endif
#ifndef PARAM_initial_speed_kmh
#define PARAM_initial_speed_kmh 0
#endif

_Static_assert(CF_TICK_NS > 0, "the motor needs a 'tick', such as 10ms");

#define KMH_PER_MS 3.6
#define NEWTONS_PER_NM 28.0 /* a 9:1 gear on wheels of 0.32 m */
#define DRAG_KG_PER_M 0.4
#define ROLLING_MS2 0.12
#define FULL_BRAKE_MS2 8.0

/* Until it is configured, the motor gives no torque. */
static double limit_nm;
static double speed_ms = PARAM_initial_speed_kmh / KMH_PER_MS;

static double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

#ifdef CF_RECEIVES_MotorConfig
void on_MotorConfig(cf_ecu *self, const MotorConfig *config)
{
    (void)self;
    limit_nm = clamp(config->torque_limit, 0, PARAM_max_torque_nm);
}
#endif

typedef struct {
    double pedal, brake; /* from 0 to 1 */
} controls;

static controls read_controls(cf_ecu *self)
{
    controls now = {0, 0};
    (void)self;
#ifdef CF_RECEIVES_Pedal
    const Pedal pedal = read_Pedal(self);
    now.pedal = clamp(pedal.position / 100.0, 0, 1);
#ifdef CF_HAS_Pedal__brake
    now.brake = clamp(pedal.brake / 100.0, 0, 1);
#endif
#endif
    return now;
}

/* What a collision adds to the vehicle's acceleration, in m/s^2. */
static double read_collision(cf_ecu *self)
{
    (void)self;
#if defined(CF_RECEIVES_Impact) && defined(CF_HAS_Impact__acceleration)
    return read_Impact(self).acceleration;
#else
    return 0;
#endif
}

void on_tick(cf_ecu *self)
{
    const controls now = read_controls(self);
    const double demand_nm = now.brake > 0 ? 0 : now.pedal * PARAM_max_torque_nm;
    const double torque_nm = clamp(demand_nm, 0, limit_nm);

    const double force_n = torque_nm * NEWTONS_PER_NM - DRAG_KG_PER_M * speed_ms * speed_ms;
    const double acceleration = force_n / PARAM_mass_kg - ROLLING_MS2 - now.brake * FULL_BRAKE_MS2;
    speed_ms += (acceleration + read_collision(self)) * (CF_TICK_NS / 1e9);
    if (speed_ms < 0)
        speed_ms = 0;

#ifdef CF_HAS_MotorStatus
    MotorStatus status = {0};
#ifdef CF_HAS_MotorStatus__torque
    status.torque = torque_nm;
#endif
#ifdef CF_HAS_MotorStatus__speed
    status.speed = speed_ms * KMH_PER_MS;
#endif
#ifdef CF_HAS_MotorStatus__limited
    status.limited = demand_nm > torque_nm;
#endif
    write_MotorStatus(self, &status);
#endif
}
