/* canflow as a checker of recordings. */
#include <stdlib.h>
#include <string.h>

#include "tests/runner/rig.h"

static scenario_run check_drive(const char *log)
{
    char *dbc = realpath(test_shared("corpus/dbc/hyundai_i30_2014.dbc"), NULL);
    const char *yaml =
        test_format("canflow: 1\nbuses: {c: {bitrate: 500k, dbc: '%s'}}\n"
                    "ecus: {car: {replay: drive.log}}\n"
                    "expect:\n"
                    "  - {message: CLU2, cycle: {min: 85ms, max: 115ms}}\n"
                    "  - {message: CLU2, counter: CF_Clu_AliveCnt2}\n"
                    "  - {message: [SAS1, EMS6, TCS1], cycle: {max: 30ms}}\n"
                    "  - {message: SAS1, counter: MsgCount}\n"
                    "  - {message: EMS6, counter: AliveCounter}\n"
                    "  - {message: TCS1, counter: {signal: AliveCounter_TCS1, max: 14}}\n",
                    dbc);
    free(dbc);
    test_write("drive.log", log);
    return run_scenario(yaml, "dynamic");
}

TEST(Recording, TheGenesisDriveKeepsItsCyclesAndCountersUntilAFrameIsRemoved)
{
    const char *log = test_read(test_shared("corpus/logs/hyundai_genesis_drive.log"));
    EXPECT_STATUS(check_drive(log).output, 0);

    const char *line = strstr(log + strlen(log) / 2, " 690#");
    while (line[-1] != '\n')
        line--;
    const double removed_s = strtod(line + 1, NULL) - strtod(log + 1, NULL);
    const scenario_run run =
        check_drive(test_format("%.*s%s", (int)(line - log), log, strchr(line, '\n') + 1));
    EXPECT_EQ(count_lines_with(run.output.out, "\"failed_s\""), 2);
    /* The frame is overdue 15 ms after its time, and the next shows the counter's jump. */
    EXPECT_NEAR(number_at(run, "expectations/0/failed_s"), removed_s + 0.015, 0.008);
    EXPECT_NEAR(number_at(run, "expectations/1/failed_s"), removed_s + 0.1, 0.008);
}
