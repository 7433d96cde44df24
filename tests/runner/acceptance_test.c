/* Whole scenarios: the reference ones, and those that are shipped. */
#include <glob.h>

#include "tests/runner/rig.h"

TEST(Acceptance, ArbitrationMatchesItsTraceToTheMicrosecond)
{
    const scenario_run run =
        run_scenario_file(test_shared("acceptance/arbitration.yaml"), "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.trace, test_read(test_shared("acceptance/arbitration.trace")));
}

TEST(Acceptance, ARealCarsTrafficKeepsItsPrivacyPolicy)
{
    const scenario_run run =
        run_scenario_file(test_shared("acceptance/kona-privacy.yaml"), "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "buses/ccan/frames"), 17173);
}

TEST(Acceptance, DynamicStopsEveryBreachOfThePapersPolicy)
{
    EXPECT_STATUS(CANFLOW("run", test_shared("acceptance/paper-policy.yaml")), 0);
    EXPECT_STATUS(CANFLOW("run", test_shared("acceptance/paper-policy.yaml"), "--mode", "off"), 1);
}

TEST(Acceptance, AnOrderThatIsNoLatticeIsRefused)
{
    const test_output run = CANFLOW("run", test_shared("acceptance/not-a-lattice.yaml"));
    EXPECT_STATUS(run, 2);
    EXPECT_CONTAINS(run.err, "'a' and 'b' have no least upper bound");
}

TEST(Shipped, EveryScenarioPassesWithoutAWarning)
{
    glob_t found;
    ASSERT_EQ(glob("scenarios/*.yaml", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const test_output run = CANFLOW("run", found.gl_pathv[i]);
        EXPECT_STATUS(run, 0);
        EXPECT_STREQ(run.err, "");
    }
    globfree(&found);
}

TEST(Shipped, TheLeakReachesTheWireOnlyInOff)
{
    const char *latitude = "3436DE02\n"; /* 48117300, lowest byte first */
    const scenario_run off = run_scenario_file("scenarios/leak.yaml", "off");
    const scenario_run dynamic = run_scenario_file("scenarios/leak.yaml", "dynamic");
    EXPECT_STATUS(off.output, 0);
    EXPECT_EQ(count_lines_with(off.trace, latitude), 5);
    EXPECT_EQ(count_lines_with(dynamic.trace, latitude), 0);
    EXPECT_STREQ(text_at(dynamic, "refusals/0/at"), "scenarios/leak.c:11");
    EXPECT_STREQ(text_at(dynamic, "refusals/0/raised_at"), "scenarios/leak.c:10");
}

TEST(Shipped, TheMotorAcceleratesAsItsTorqueAndMassSay)
{
    /* 100 Nm is 2800 N. On 1000 kg, less 0.12 for rolling, that is 2.68 m/s2: 9.65 km/h after a
     * second, less under 0.01 for drag and up to 0.2 for the two ticks before the first frames. */
    const scenario_run run = run_scenario(
        SCENARIO_HEAD
        "messages:\n"
        "  Pedal: {id: 1, length: 1, signals: {position: {start: 0, bits: 8}}}\n"
        "  MotorConfig: {id: 2, length: 1, signals: {torque_limit: {start: 0, bits: 8}}}\n"
        "  MotorStatus: {id: 3, length: 3, signals: {torque: {start: 0, bits: 8}, speed: {start: "
        "8, bits: 16, scale: 0.01}}}\n"
        "ecus:\n  driver: {send: {message: Pedal, every: 10ms, signals: {position: 100}}}\n"
        "  c: {use: computer, tick: 100ms, params: {torque_limit_nm: 100}}\n"
        "  m: {use: motor, tick: 10ms, receive: all, params: {mass_kg: 1000}}\n"
        "expect:\n  - {message: MotorStatus, signal: torque, min: 0, max: 100}\n"
        "  - {message: MotorStatus, signal: speed, at: 1s, min: 9.44, max: 9.65}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.output.err, "");
}

TEST(Shipped, TheRecorderStoresWhatItIsClearedForAndNoMore)
{
    const char *path = test_write(
        "s.yaml", SCENARIO_HEAD
        "messages: {L: {id: 1, length: 1, label: left}, R: {id: 2, length: 1, label: right}}\n"
        "ecus:\n  x: {send: [{message: L, every: 100ms, data: AA}, {message: R, every: 100ms}]}\n"
        "  box: {use: recorder, label: left, receive: all}\n");
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out")), 0);
    const char *stored = test_read(test_path("out/box.frames.log"));
    EXPECT_EQ(count_lines_with(stored, "001#AA"), 10);
    EXPECT_LACKS(stored, "002#");
}
