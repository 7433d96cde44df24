#include <math.h>
#include <string.h>

#include "tests/vehicle/rig.h"

/* A bit takes a microsecond. The controllers are numbered as the ECUs are. */
static scenario_run run_faults(const char *ecus, const char *faults)
{
    return run_scenario(test_format("canflow: 1\nduration: 1s\n"
                                    "buses: {b: {bitrate: 1M, stuffing: worst}}\n"
                                    "messages: {M: {id: 0x10, length: 8}}\n"
                                    "ecus: {%s}\nfaults: [%s]\n",
                                    ecus, faults),
                        "dynamic");
}

#define ONE_FRAME "a: {send: {message: M, at: 0}}"
#define LISTENER ", z: {receive: all}"

TEST(Faults, BusOffComesAtTheThirtySecondErrorInARow)
{
    const scenario_run run =
        run_faults(ONE_FRAME LISTENER, "{ecu: a, bit_error_rate: 1, stays_off: true}");
    EXPECT_EQ(number_at(run, "controllers/0/transmit_errors"), 32);
    EXPECT_EQ(number_at(run, "controllers/0/tec"), 256);
    EXPECT_STREQ(text_at(run, "controllers/0/state"), "bus-off");
    EXPECT_EQ(number_at(run, "controllers/1/rec"), 32);
    EXPECT_EQ(number_at(run, "messages/M/pending"), 1);
    /* An attempt is a bit and an error frame of 20. Intermissions are 3, and 8 more once passive.
     */
    EXPECT_NEAR(number_at(run, "controllers/0/first_bus_off_s") * 1e6, 32 * 21 + 31 * 3 + 16 * 8,
                0.01);
}

TEST(Faults, ANodeRejoinsAfter128RunsOfElevenRecessiveBitsAndRetransmits)
{
    const scenario_run run =
        run_faults(ONE_FRAME LISTENER, "{ecu: a, bit_error_rate: 1, until: 1ms}");
    /* The first run begins with the last error frame's delimiter. The frame is 132 bits. */
    EXPECT_EQ(number_at(run, "messages/M/latency_us/max"), 893 - 8 + 128 * 11 + 132);
    EXPECT_EQ(number_at(run, "messages/M/delivered/z"), 1);
    EXPECT_STREQ(text_at(run, "controllers/0/state"), "error-active");
    EXPECT_EQ(number_at(run, "controllers/1/rec"), 31);
}

TEST(Faults, OnAFullBusEachFrameIsOneRun)
{
    const scenario_run run = run_faults(ONE_FRAME ", z: {send: {message: '7FF', every: 50us}}",
                                        "{ecu: a, bit_error_rate: 1, until: 3ms}");
    const double off_us = number_at(run, "controllers/0/first_bus_off_s") * 1e6;
    EXPECT_NEAR(number_at(run, "messages/M/latency_us/max"), off_us + 3 + 127 * 55 + 132, 0.01);
}

TEST(Faults, ALoneNodeGoesPassiveButNeverBusOff)
{
    const scenario_run run = run_faults(ONE_FRAME, "{needs_ack: true}");
    EXPECT_STREQ(text_at(run, "controllers/0/state"), "error-passive");
    EXPECT_EQ(number_at(run, "controllers/0/tec"), 128);
    EXPECT_EQ(number_at(run, "messages/M/pending"), 1);
    EXPECT_TRUE(number_at(run, "buses/b/error_frames") > 1000);
}

TEST(Faults, AFrameGoesOutOnceAnotherNodeWakesToAcknowledgeIt)
{
    const scenario_run run =
        run_faults(ONE_FRAME LISTENER, "{needs_ack: true}, {ecu: z, silent: true, until: 100ms}");
    EXPECT_NEAR(number_at(run, "messages/M/latency_us/max"), 100000 + 200, 100);
}

TEST(Faults, ASilentNodeNeitherSendsNorHears)
{
    const scenario_run run = run_faults("a: {send: {message: M, every: 10ms}}" LISTENER,
                                        "{ecu: a, silent: true, from: 100ms, until: 200ms}, "
                                        "{ecu: z, silent: true, from: 700ms}");
    EXPECT_EQ(number_at(run, "messages/M/dropped"), 10);
    EXPECT_EQ(number_at(run, "messages/M/sent"), 90);
    EXPECT_EQ(number_at(run, "messages/M/delivered/z"), 60);
}

TEST(Faults, TwoSendersOfOneIdentifierCollideUntilTheyArePassive)
{
    const scenario_run run = run_faults("a: {send: {message: M, at: 0, data: '0F'}}, "
                                        "c: {send: {message: M, at: 0, data: '01'}}" LISTENER,
                                        "{collisions: true}");
    EXPECT_EQ(number_at(run, "buses/b/error_frames"), 16);
    EXPECT_EQ(number_at(run, "controllers/0/tec"), 17 * 8 - 1);
    EXPECT_EQ(number_at(run, "controllers/1/tec"), 16 * 8 - 1);
    EXPECT_CONTAINS(run.trace, "010#0100000000000000\n(");
    EXPECT_EQ(number_at(run, "messages/M/delivered/z"), 2);
}

TEST(Faults, EqualFramesBecomeOne)
{
    const scenario_run run =
        run_faults(ONE_FRAME ", c: {send: {message: M, at: 0}}" LISTENER, "{collisions: true}");
    EXPECT_EQ(number_at(run, "messages/M/sent"), 2);
    EXPECT_EQ(number_at(run, "messages/M/delivered/z"), 1);
    EXPECT_EQ(number_at(run, "buses/b/error_frames"), 0);
}

TEST(Faults, BitErrorsComeAtTheirRateAndFollowTheSeed)
{
    const char *ecus = "a: {send: {message: M, every: 250us}}" LISTENER;
    const scenario_run run = run_faults(ecus, "{bit_error_rate: 0.0005}");
    const double failure = 1 - pow(1 - 0.0005, 132), expected = 4000 * failure / (1 - failure);
    EXPECT_NEAR(number_at(run, "buses/b/error_frames"), expected, 4 * sqrt(expected));
    EXPECT_STREQ(run_faults(ecus, "{bit_error_rate: 0.0005}").output.out, run.output.out);
    EXPECT_STATUS(CANFLOW("run", test_path("s.yaml"), "--seed", "2", "--out", test_path("2")), 0);
    EXPECT_LACKS(test_read(test_path("2/trace.log")), run.trace);
}

TEST(Faults, SlipsAreErrors)
{
    const char *head = SCENARIO_HEAD "ecus: {a: {}}\nfaults: ";
    expect_bad_scenario(test_format("%s{bit_error_rate: 2}", head), "from 0 to 1");
    expect_bad_scenario(test_format("%s{silent: true}", head), "'ecu' is missing");
    expect_bad_scenario(test_format("%s{ecu: a}", head), "nothing goes wrong");
    expect_bad_scenario(test_format("%s{ecu: a, silent: true, from: 1s, until: 1s}", head),
                        "'until'");
}

static scenario_run run_with_deadline(const char *trouble, const char *during)
{
    return run_scenario(test_format(SCENARIO_HEAD
                                    "phases: [{name: calm, until: 450ms}, {name: rough}]\n"
                                    "messages: {M: {id: 0x100, length: 1}}\n"
                                    "expect: {message: M, max_latency: 1ms, during: %s}\n"
                                    "ecus:\n"
                                    "  e: {send: {message: M, every: 100ms}}\n%s",
                                    during, trouble),
                        "dynamic");
}

TEST(Faults, AFrameThatNeverGetsThroughMissesItsDeadline)
{
    const char *flood = "  rogue: {raw: true, send: {message: '000', every: 50us, during: rough}}";
    const char *bus_off = "faults: {ecu: e, bit_error_rate: 1, stays_off: true, from: 450ms}";
    const char *late = "a frame was still waiting after 500000 us";
    EXPECT_STREQ(text_at(run_with_deadline(flood, "[calm, rough]"), "expectations/0/finding"),
                 late);
    EXPECT_STATUS(run_with_deadline(bus_off, "[calm, rough]").output, 1);
    EXPECT_STATUS(run_with_deadline(flood, "calm").output, 0);
    /* One that the end of the run cuts short is not late yet. */
    EXPECT_STATUS(run_with_deadline("  f: {send: {message: M, at: 999990us}}", "rough").output, 0);
}

TEST(Faults, AnErrorPassiveNodeSetsEsiInItsFdFramesUntilItRecovers)
{
    /* Alone, it stays at a TEC of 128, and its first success takes that to 127. */
    const char *path = test_write(
        "s.yaml", "canflow: 1\nduration: 30ms\nbuses: {b: {bitrate: 1M, data_bitrate: 2M}}\n"
                  "messages: {M: {id: 0x10, length: 1, fd: true}}\n"
                  "ecus: {a: {send: {message: M, every: 20ms, data: AA}}, z: {}}\n"
                  "faults: [{bus: b, needs_ack: true}, {ecu: z, silent: true, until: 10ms}]\n");
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out")), 0);
    const char *trace = test_read(test_path("out/trace.log"));
    EXPECT_CONTAINS(trace, "010##3AA\n(946684800.020");
    EXPECT_STREQ(strrchr(trace, ' '), " 010##1AA\n");
}

TEST(Faults, EachOfManyWindowsHoldsForItsOwnTime)
{
    const char *faults = "{ecu: z, silent: true, from: 995ms}";
    for (int ms = 900; ms >= 0; ms -= 100)
        faults =
            test_format("%s, {ecu: a, silent: true, from: %dms, until: %dms}", faults, ms, ms + 30);
    const scenario_run run = run_faults("a: {send: {message: M, every: 5ms}}" LISTENER, faults);
    EXPECT_EQ(number_at(run, "messages/M/dropped"), 60);
    EXPECT_EQ(number_at(run, "messages/M/delivered/z"), 139);
}

TEST(Faults, ANodeSendsAtOnceWhileAnotherWaitsToRejoin)
{
    const scenario_run run = run_faults(ONE_FRAME ", z: {send: {message: '7FF', at: 1500us}}",
                                        "{ecu: a, bit_error_rate: 1, until: 1ms}");
    EXPECT_EQ(number_at(run, "messages/7FF/latency_us/max"), 52);
}
