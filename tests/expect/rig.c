#include "tests/expect/rig.h"

scenario_run run_vehicle(const char *ecus, const char *expect)
{
    test_write("v.dbc", "BU_: X\n"
                        "BO_ 16 Switch: 1 X\n SG_ pressed : 0|1@1+ (1,0) [0|1] \"\" X\n"
                        "BO_ 32 Lamp: 1 X\n SG_ state : 0|2@1+ (1,0) [0|3] \"\" X\n"
                        "BO_ 48 Gear: 1 X\n SG_ position : 0|3@1+ (1,0) [0|7] \"\" X\n"
                        "BO_ 64 Torque: 3 X\n SG_ crc : 0|8@1+ (1,0) [0|255] \"\" X\n"
                        " SG_ alive : 8|4@1+ (1,0) [0|15] \"\" X\n"
                        " SG_ torque : 16|8@1- (0.5,0) [-64|63] \"Nm\" X\n"
                        "BO_ 80 Paged: 2 X\n SG_ page M : 0|8@1+ (1,0) [0|255] \"\" X\n"
                        " SG_ tick m1 : 8|8@1+ (1,0) [0|255] \"\" X\n"
                        "VAL_ 32 state 0 \"dark\" 1 \"lit\";\n"
                        "VAL_ 48 position 0 \"P\" 1 \"R\" 2 \"N\" 3 \"D\";\n");
    return run_scenario(
        test_format("canflow: 1\nduration: 1s\nphases: [{name: one, until: 500ms}, {name: two}]\n"
                    "buses: {b: {bitrate: 1M, stuffing: worst, dbc: v.dbc}}\n"
                    "ecus: {%s}\nexpect: [%s]\n",
                    ecus, expect),
        "dynamic");
}
