/* The vehicle's computer. It configures the motor during startup, and throughout it watches the
 * pedals and reports on the trip. It uses whichever of its messages the scenario declares;
 * docs/ecus.md lists them. */
#include "computer.gen.h"

#ifndef PARAM_torque_limit_nm
#define PARAM_torque_limit_nm 250
#endif

_Static_assert(CF_TICK_NS > 0, "the computer needs a 'tick', such as 100ms");

#define SILENCE_NS 250000000U

enum { FAULT_NONE, FAULT_PEDAL_SILENT, FAULT_BOTH_PEDALS };

static uint64_t pedal_heard_ns;
static bool both_pedals;

#ifdef CF_RECEIVES_Pedal
void on_Pedal(cf_ecu *self, const Pedal *pedal)
{
    pedal_heard_ns = cf_ecu_time_ns(self);
    (void)pedal;
#ifdef CF_HAS_Pedal__brake
    both_pedals = pedal->position > 10 && pedal->brake > 10;
#endif
}
#endif

static void configure_motor(cf_ecu *self)
{
    (void)self;
#ifdef PHASE_startup
    if (cf_ecu_phase(self) != PHASE_startup)
        return;
#endif
#ifdef CF_HAS_MotorConfig
    write_MotorConfig(self, &(MotorConfig){.torque_limit = PARAM_torque_limit_nm});
#endif
}

static void report(cf_ecu *self)
{
    static uint8_t counter;
    const uint64_t now_ns = cf_ecu_time_ns(self);
    const uint8_t fault = now_ns - pedal_heard_ns > SILENCE_NS ? FAULT_PEDAL_SILENT
                          : both_pedals                        ? FAULT_BOTH_PEDALS
                                                               : FAULT_NONE;
    (void)fault;
#ifdef CF_HAS_ComputerLog
    ComputerLog entry = {0};
#ifdef CF_HAS_ComputerLog__counter
    entry.counter = counter;
#endif
#ifdef CF_HAS_ComputerLog__uptime
    entry.uptime = (double)now_ns / 1e9;
#endif
#ifdef CF_HAS_ComputerLog__fault
    entry.fault = fault;
#endif
    write_ComputerLog(self, &entry);
#endif
    counter++;
}

void on_tick(cf_ecu *self)
{
    configure_motor(self);
    report(self);
}
