/* One suite for both buses: each test runs on the simulated bus, and again on SocketCAN. */

#include "tests/realtime/rig.h"

#define BUS_TEST(name)                  \
    static void name(const char *wire); \
    TEST(EitherBus, name)               \
    {                                   \
        name(NULL);                     \
    }                                   \
    TEST(VcanEitherBus, name)           \
    {                                   \
        name("vcan0");                  \
    }                                   \
    static void name(const char *wire)

static scenario_run run_text(const char *yaml, const char *mode, const char *wire)
{
    return run_on(test_write("s.yaml", yaml), mode, wire);
}

BUS_TEST(EveryKindOfFrameArrives)
{
    const scenario_run run =
        run_text(SCENARIO_HEAD "messages:\n"
                               "  Classic: {id: 0x123, length: 2}\n"
                               "  Long: {id: 0x123, extended: true, length: 1}\n"
                               "  Asked: {id: 0x200, length: 4}\n"
                               "  Wide: {id: 0x300, fd: true, length: 12}\n"
                               "ecus:\n"
                               "  from:\n"
                               "    receive: all\n"
                               "    send:\n"
                               "      - {message: Classic, at: 0s, data: CAFE}\n"
                               "      - {message: Long, at: 0s, data: AB}\n"
                               "      - {message: Asked, at: 0s, remote: true}\n"
                               "      - {message: Wide, at: 0s, data: 0102030405060708090A0B0C}\n"
                               "  to: {receive: all}\n",
                 "dynamic", wire);
    EXPECT_STATUS(run.output, 0);
    EXPECT_CONTAINS(run.trace, " b 123#CAFE\n");
    EXPECT_CONTAINS(run.trace, " b 00000123#AB\n");
    EXPECT_CONTAINS(run.trace, " b 200#R4\n");
    EXPECT_CONTAINS(run.trace, " b 300##10102030405060708090A0B0C\n");
    for (int i = 0; i < 4; i++) {
        EXPECT_EQ(number_at(run, test_format("messages/%d/delivered/to", i)), 1);
        EXPECT_EQ(number_at(run, test_format("messages/%d/delivered/from", i)), 0);
        EXPECT_EQ(number_at(run, test_format("messages/%d/outside", i)), 0);
    }
    EXPECT_STREQ(text_at(run, "timing"), wire ? "measured" : "simulated");
}

static const char policy[] =
    SCENARIO_HEAD "phases: [{name: early, until: 950ms}, {name: late}]\n"
                  "messages:\n"
                  "  Left: {id: 1, length: 1, label: left}\n"
                  "  Down: {id: 2, length: 1, label: low}\n"
                  "  Marked: {id: 3, length: 1, label: high, carry_label: true}\n"
                  "ecus:\n"
                  "  from:\n"
                  "    label: left\n"
                  "    send:\n"
                  "      - {message: Left, every: 100ms}\n"
                  "      - {message: Marked, every: 250ms}\n"
                  "      - {message: Down, at: 0s, data: \"01\"}\n"
                  "      - {message: Down, at: 960ms, data: \"02\"}\n"
                  "  peer: {label: left, receive: all}\n"
                  "  stranger: {label: right, receive: all}\n"
                  "releases: [{ecu: from, message: Down, during: [early], reason: test}]\n";

BUS_TEST(WritesAreRefusedOrReleasedAndFramesWithheld)
{
    const scenario_run run = run_text(policy, "dynamic", wire);
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/Left/delivered/peer"), 10);
    EXPECT_EQ(number_at(run, "messages/Left/delivered/stranger"), 0);
    EXPECT_EQ(number_at(run, "messages/Left/withheld/stranger"), 10);
    EXPECT_EQ(number_at(run, "messages/Down/released"), 1);
    EXPECT_EQ(number_at(run, "messages/Down/refused"), 1);
    EXPECT_EQ(number_at(run, "refusals/0/count"), 1);
    EXPECT_CONTAINS(run.trace, "002#01");
    EXPECT_LACKS(run.trace, "002#02");
    /* Its bound is above both, so only its trailer lets it through. */
    EXPECT_EQ(number_at(run, "messages/Marked/delivered/peer"), 4);
    EXPECT_EQ(number_at(run, "messages/Marked/withheld/stranger"), 4);
    expect_balance(run);
}

BUS_TEST(OffEnforcesNothing)
{
    const scenario_run run = run_text(policy, "off", wire);
    EXPECT_EQ(number_at(run, "messages/Left/delivered/stranger"), 10);
    EXPECT_CONTAINS(run.trace, "002#02");
}

BUS_TEST(ABurstOverflowsTheQueueAndACrashEndsOnlyItsEcu)
{
    const scenario_run run = run_on("tests/realtime/fixtures/faulty.yaml", "dynamic", wire);
    EXPECT_STATUS(run.output, 1);
    EXPECT_EQ(count_lines_with(run.trace, "020#EBFF"), 8); /* -21 */
    EXPECT_EQ(number_at(run, "messages/Burst/dropped"), 12);
    EXPECT_STREQ(text_at(run, "ecus/faulty/ending"), "crashed (Aborted) in on_Go");
    EXPECT_EQ(number_at(run, "messages/Beat/sent"), 10);
    expect_balance(run);
}

BUS_TEST(ARunWithoutADurationEndsWithItsReplayOnEachBus)
{
    test_write("in.log", "(5.0) a 100#01\n(5.1) c 100#02\n(5.2) a 1FFFFFFF#03\n");
    const scenario_run run = run_text("canflow: 1\n"
                                      "buses: {a: {bitrate: 500k}, c: {bitrate: 500k}}\n"
                                      "ecus:\n"
                                      "  player: {buses: [a, c], replay: in.log}\n"
                                      "  both: {buses: [a, c], receive: all}\n"
                                      "  one: {buses: [c], receive: all}\n",
                                      "dynamic", wire ? "a=vcan0,c=vcan1" : NULL);
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "buses/a/frames"), 2);
    EXPECT_CONTAINS(run.trace, " c 100#02\n");
    for (int i = 0; i < 3; i++) {
        EXPECT_EQ(number_at(run, test_format("messages/%d/delivered/both", i)), 1);
        EXPECT_EQ(number_at(run, test_format("messages/%d/delivered/one", i)), i == 2);
    }
    EXPECT_TRUE(number_at(run, "simulated_s") >= 0.2);
    expect_balance(run);
}

/* The key is RFC 4493's, and the signed frame is as OpenSSL makes it. */
BUS_TEST(AGatewaySignsWhatItForwardsAndAForgeryIsRejected)
{
    const scenario_run run = run_text(
        "canflow: 1\n"
        "duration: 1500ms\n"
        "buses: {a: {bitrate: 500k}, c: {bitrate: 500k}}\n"
        "messages:\n"
        "  In: {bus: a, id: 1, length: 4}\n"
        "  Out: {bus: c, id: 0x123, length: 4, secoc: {key: 2b7e151628aed2a6abf7158809cf4f3c}}\n"
        "ecus:\n"
        "  from: {buses: [a], send: [{message: In, at: 0s, data: \"11223344\"}]}\n"
        "  gateway: {buses: [a, c], forward: [{from: In, to: Out, delay: 1ms}]}\n"
        "  rogue: {buses: [c], raw: true, send: [{message: Out, at: 0s}]}\n"
        "  to: {buses: [c], receive: all}\n",
        "dynamic", wire ? "a=vcan0,c=vcan1" : NULL);
    EXPECT_STATUS(run.output, 0);
    EXPECT_CONTAINS(run.trace, " c 123#1122334401FD0872\n");
    EXPECT_EQ(number_at(run, "messages/Out/delivered/to"), 1);
    EXPECT_EQ(number_at(run, "messages/Out/rejected/to"), 1);
    EXPECT_EQ(number_at(run, "ecus/to/lost"), 0);
    expect_balance(run);
}

static double most_late_us(scenario_run run)
{
    double most = 0;
    for (size_t i = 0; i < json_array_size(json_at(run.json, "ecus")); i++) {
        const double late_us = number_at(run, test_format("ecus/%zu/max_late_us", i));
        most = late_us > most ? late_us : most;
    }
    return most;
}

BUS_TEST(TheRecorderScenarioPasses)
{
    const scenario_run run = run_on("scenarios/edr.yaml", "dynamic", wire);
    EXPECT_EQ(number_at(run, "messages/MotorStatus/sent"), 1000);
    EXPECT_EQ(number_at(run, "messages/MotorStatus/withheld/computer"), 1000);
    EXPECT_EQ(number_at(run, "messages/ComputerLog/withheld/motor"), 100);
    EXPECT_STREQ(text_at(run, "recorders/0/ecu"), "recorder");
    expect_balance(run);
    /* Its claims about speed at a time, and about phases, need a machine that keeps time. */
    if (run.output.status == 1 && most_late_us(run) > 200000)
        test_skip(test_format("the counts hold, but the machine held an ECU up for %.0f ms",
                              most_late_us(run) / 1e3));
    EXPECT_STATUS(run.output, 0);
}
