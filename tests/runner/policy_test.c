/* The policy and the expectations, on ECUs without C. */
#include "tests/runner/rig.h"

TEST(Policy, AReleaseEndsWithItsPhase)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "phases: [{name: boot, until: 300ms}, {name: drive}]\n"
                      "messages: {M: {id: 1, length: 0, label: right}}\n"
                      "ecus: {x: {label: left, send: {message: M, every: 100ms}}, y: {label: "
                      "right, receive: all}}\n"
                      "releases: [{ecu: x, message: M, during: boot, reason: set-up}]\n"
                      "expect:\n  - {message: M, during: boot, sent: 3, released: 3, refused: 0, "
                      "delivered: {y: 3}}\n"
                      "  - {message: M, during: drive, sent: 0, refused: 7}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "001#"), 3);
    EXPECT_EQ(number_at(run, "releases/0/uses"), 3);
    EXPECT_NEAR(number_at(run, "refusals/0/first_s"), 0.3, 0);
    EXPECT_STREQ(text_at(run, "refusals/0/ecu"), "x");
}

TEST(Policy, HaltStopsAnEcuAtItsFirstViolation)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {Bad: {id: 1, length: 0}, Good: {id: 2, length: 0, label: high}, "
                      "In: {id: 3, length: 0}}\n"
                      "ecus:\n  x: {label: left, on_violation: halt, receive: all,\n"
                      "      send: [{message: Good, every: 100ms}, {message: Bad, at: 250ms}]}\n"
                      "  y: {send: {message: In, every: 100ms}}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/Good/written"), 3);
    EXPECT_EQ(number_at(run, "messages/In/delivered/x"), 3);
    EXPECT_STREQ(text_at(run, "ecus/x/state"), "halted");
}

#define CARRIED                                                           \
    SCENARIO_HEAD                                                         \
    "messages: {M: {id: 1, length: 1, label: high, carry_label: true}}\n" \
    "ecus:\n  left: {label: left, receive: all}\n  right: {label: right, receive: all}\n"

TEST(Policy, ACarriedLabelDecidesDelivery)
{
    const char *yaml = CARRIED "  x: {label: left, send: {message: M, at: 0s, data: AB}}\n";
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_CONTAINS(run.trace, "001#AB02\n");
    EXPECT_EQ(number_at(run, "messages/M/delivered/left"), 1);
    EXPECT_EQ(number_at(run, "messages/M/withheld/right"), 1);
    EXPECT_CONTAINS(run_scenario(yaml, "off").trace, "001#AB\n");
}

TEST(Policy, AReplayedOrRawFrameGetsTheBoundWhateverItCarries)
{
    test_write("in.log", "(1.0) can0 001#AB01\n");
    const scenario_run run = run_scenario(
        CARRIED "  x: {replay: in.log}\n  rogue: {raw: true, send: {message: M, at: 1ms}}\n",
        "dynamic");
    EXPECT_EQ(number_at(run, "messages/M/withheld/left"), 2);
    EXPECT_EQ(number_at(run, "messages/M/delivered/rogue"), 1);
}

TEST(Policy, AReplayIsCheckedLikeAnyWriter)
{
    test_write("in.log", "(1.0) can0 001#\n(1.0) can0 002#\n");
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "default_label: high\nmessages: {M: {id: 1, length: 0, label: low}}\n"
                      "ecus: {x: {label: left, replay: in.log}, y: {label: left, receive: all}}\n",
        "dynamic");
    EXPECT_EQ(number_at(run, "messages/M/refused"), 1);
    EXPECT_EQ(number_at(run, "messages/002/withheld/y"), 1);
    EXPECT_EQ(number_at(run, "default_label_frames"), 1);
}

TEST(Policy, AnUndeclaredFrameCannotSlipPastABusClearance)
{
    test_write("in.log", "(1.0) can0 001#\n(1.0) can0 002#\n");
    const char *path = test_write(
        "s.yaml", "canflow: 1\nlattice: {tags: [t]}\ndefault_label: [t]\n"
                  "buses: {b: {bitrate: 500k, clearance: []}}\n"
                  "messages: {M: {id: 1, length: 0, label: []}}\necus: {x: {replay: in.log}}\n");
    for (int i = 0; i < 2; i++) {
        const test_output run = CANFLOW(i ? "run" : "check", path);
        EXPECT_STATUS(run, 2);
        EXPECT_CONTAINS(run.err, "in.log:2: error: identifier 002 falls under default_label");
    }
}

TEST(Policy, AMessageGetsTheJoinOfAllThatLabelsIt)
{
    test_write("car.dbc", "BO_ 1 WheelFront: 1 X\n SG_ Odometer : 0|8@1+ (1,0) [0|0] \"\" X\n\n"
                          "BO_ 2 WheelRear: 1 X\n\nBO_ 3 Horn: 1 X\n\nBO_ 4 Door: 1 X\n");
    const scenario_run run =
        run_scenario("canflow: 1\nduration: 1s\nlattice: {tags: [a, b, c]}\ndefault_label: [c]\n"
                     "buses: {b: {bitrate: 500k, dbc: car.dbc}}\nmessages: {Door: {label: [b]}}\n"
                     "labels: [{messages: [\"Wheel*\", Door], label: [a]}, {signals: \"Odo*\", "
                     "label: b}]\necus: {x: }\n",
                     "dynamic");
    static const char *const expected[][3] = {
        {"WheelFront", "a", "b"}, {"WheelRear", "a"}, {"Horn", "c"}, {"Door", "a", "b"}};
    for (size_t i = 0; i < 4; i++) {
        json_t *label = json_pack("[s,s*]", expected[i][1], expected[i][2]);
        EXPECT_TRUE(
            json_equal(json_at(run.json, test_format("messages/%s/label", expected[i][0])), label));
        json_decref(label);
    }
}

static test_output expecting(const char *expectation)
{
    return CANFLOW(
        "run",
        test_write("s.yaml",
                   test_format("canflow: 1\nduration: 1s\nlattice: {tags: [t]}\nphases: [{name: "
                               "one, until: 500ms}, {name: two}]\n"
                               "buses: {b: {bitrate: 1M, stuffing: worst}}\n"
                               "messages: {M: {id: 1, length: 1, label: t, signals: {n: {start: 0, "
                               "bits: 8}}}, Quiet: {id: 2, length: 0}}\n"
                               "ecus: {x: {send: {message: M, every: 100ms, signals: {n: "
                               "counter}}}, y: {receive: all}, z: {label: t, receive: all}}\n"
                               "expect: [%s]\n",
                               expectation)));
}

TEST(Expectation, EachKindPassesAtItsBoundAndFailsJustPastIt)
{
    static const char *const pairs[][2] = {
        {"message: M, sent: 10", "message: M, sent: 11"},
        {"message: M, written: {min: 10}", "message: M, written: {min: 11}"},
        {"message: M, sent: {max: 10}", "message: M, sent: {max: 9}"},
        {"message: M, sent: 5, during: two", "message: M, sent: 10, during: two"},
        {"message: M, delivered: {z: 10, y: 0}", "message: M, delivered: {y: 10}"},
        {"message: M, withheld: {y: 10, z: 0}", "message: M, withheld: {y: 0}"},
        {"message: M, max_latency: 62us", "message: M, max_latency: 61999ns"},
        {"message: Quiet, sent: 0", "message: Quiet, max_latency: 1s"},
        {"message: M, signal: n, min: 0, max: 9", "message: M, signal: n, max: 8"},
        {"message: M, signal: n, min: 5, during: two", "message: M, signal: n, min: 5"},
        {"message: M, signal: n, at: 300062us, min: 3",
         "message: M, signal: n, at: 300061us, min: 3"},
        {"message: M, signal: n, at: 62us, max: 0", "message: M, signal: n, at: 0s, max: 0"},
        {"max_load: 0.066%", "max_load: 0.00064"},
        {"message: M, sent: 3, modes: [off]", "message: M, sent: 3, modes: [off, dynamic]"},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        EXPECT_STATUS(expecting(test_format("{%s}", pairs[i][0])), 0);
        EXPECT_STATUS(expecting(test_format("{%s}", pairs[i][1])), 1);
    }
}

TEST(Expectation, AFailureSaysWhereAndWhatWasFound)
{
    EXPECT_CONTAINS(expecting("{message: M, sent: 11}").out,
                    "s.yaml:8:29: expected M: sent is 11, but it is 10\n");
}
