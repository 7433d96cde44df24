#include "edr/table.h"

#include <string.h>

const cf_edr_definition cf_edr_table[] = {
    [CF_EDR_SPEED] = {"speed", "Speed", "km/h", .is_series = true},
    [CF_EDR_PEDAL] = {"pedal", "Accelerator pedal", "%", .is_series = true},
    [CF_EDR_BRAKE] = {"brake", "Service brake", "", "off", "on", true},
    [CF_EDR_DRIVER_BELT] = {"driver_belt", "Driver's belt at -1 s", "", "unbuckled", "buckled",
                            false},
    [CF_EDR_AIRBAG_LAMP] = {"airbag_lamp", "Air bag lamp at -1 s", "", "off", "on", false},
    [CF_EDR_DELTA_V] = {"delta_v", "Delta-V", "km/h", .is_series = true},
    [CF_EDR_MAX_DELTA_V] = {"max_delta_v", "Maximum delta-V", .unit = "km/h"},
    [CF_EDR_MAX_DELTA_V_TIME] = {"max_delta_v_time", "Time of maximum delta-V", .unit = "ms"},
    [CF_EDR_DRIVER_AIRBAG] = {"driver_airbag", "Driver's air bag", "", "not deployed", "deployed",
                              false},
    [CF_EDR_DRIVER_AIRBAG_TIME] = {"driver_airbag_time", "Time to deploy, driver", .unit = "ms"},
    [CF_EDR_PASSENGER_AIRBAG] = {"passenger_airbag", "Passenger's air bag", "", "not deployed",
                                 "deployed", false},
    [CF_EDR_PASSENGER_AIRBAG_TIME] = {"passenger_airbag_time", "Time to deploy, passenger",
                                      .unit = "ms"},
};

cf_edr_role cf_edr_role_of(const char *name)
{
    cf_edr_role role = CF_EDR_SPEED;
    while (role < CF_EDR_EXTRA && strcmp(cf_edr_table[role].name, name) != 0)
        role++;
    return role;
}
