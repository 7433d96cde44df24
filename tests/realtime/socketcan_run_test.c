/* Runs on SocketCAN, with stock can-utils as the other side. */
#include <stdlib.h>

#include "tests/realtime/rig.h"

#define UNIT "tests/realtime/fixtures/unit.yaml --socketcan b=vcan0"
#define ENDLESS_HEAD                                              \
    "canflow: 1\n"                                                \
    "duration: 1h\n"                                              \
    "lattice: {order: [[low, left, high], [low, right, high]]}\n" \
    "buses: {b: {bitrate: 500k}}\n"

static const char two_buses[] = "canflow: 1\n"
                                "duration: 200ms\n"
                                "buses: {front: {bitrate: 500k}, rear: {bitrate: 500k}}\n"
                                "messages:\n"
                                "  Beat: {bus: front, id: 1, length: 1}\n"
                                "  Wide: {bus: rear, id: 2, length: 12, fd: true, brs: false}\n"
                                "ecus:\n"
                                "  nose: {buses: [front], send: [{message: Beat, every: 50ms}]}\n"
                                "  tail: {buses: [front, rear], receive: all}\n"
                                "expect:\n"
                                "  - {message: Beat, sent: 4, delivered: {tail: 4}}\n";

static void expect_error(test_output output, int status, const char *text)
{
    EXPECT_STATUS(output, status);
    EXPECT_CONTAINS(output.err, text);
}

TEST(SocketCanOptions, EachMistakeIsNamedWithItsRemedy)
{
    const char *path = test_write("s.yaml", two_buses);
    expect_error(CANFLOW("run", path, "--only", "nose"), 2, "add --socketcan");
    expect_error(CANFLOW("run", path, "--socketcan", "frnt=x"), 2, "did you mean 'front'");
    expect_error(CANFLOW("run", path, "--socketcan", "x"), 2, "write --socketcan BUS=x");
    expect_error(CANFLOW("run", path, "--socketcan", "front=x"), 2, "add --socketcan rear=");
    expect_error(CANFLOW("run", path, "--socketcan", "front=x,front=y"), 2, "twice");
    expect_error(CANFLOW("run", path, "--socketcan", "front=x", "--socketcan", "rear=x"), 2,
                 "both on 'x'");
    expect_error(CANFLOW("run", path, "--socketcan", "front=x", "--only", "nos"), 2,
                 "did you mean 'nose'");
    expect_error(CANFLOW("run", path, "--socketcan", "front=", "--only", "nose"), 2, "named ''");
}

TEST(SocketCanOptions, WithoutTheInterfaceNothingIsWritten)
{
    expect_error(CANFLOW("run", test_write("s.yaml", two_buses), "--socketcan", "front=absent0",
                         "--only", "nose", "--out", test_path("out")),
                 4, "canflow-vcan");
    EXPECT_STATUS(RUN("test", "-e", test_path("out")), 1);
}

/* It also spares the guest the compiler's work. */
TEST(SocketCanOptions, TheFixtureWithCBuilds)
{
    EXPECT_STATUS(CANFLOW("check", "tests/realtime/fixtures/unit.yaml"), 0);
}

TEST(VcanRun, AnUnfitInterfaceIsStatusFourWithItsCommand)
{
    const char *path = test_write("s.yaml", two_buses);
    expect_error(CANFLOW("run", path, "--socketcan", "front=vcan0,rear=vcan7"), 4,
                 "ip link add vcan7");
    EXPECT_STATUS(RUN("ip", "link", "set", "vcan1", "down"), 0);
    expect_error(CANFLOW("run", path, "--socketcan", "front=vcan0,rear=vcan1"), 4,
                 "ip link set vcan1 up");
    EXPECT_STATUS(RUN("ip", "link", "set", "vcan1", "mtu", "16", "up"), 0);
    expect_error(CANFLOW("run", path, "--socketcan", "front=vcan0,rear=vcan1"), 4, "mtu 72 up");
}

TEST(VcanRun, OnlyRunsAPartAndSaysWhatItCouldNotCheck)
{
    const test_output run = CANFLOW("run", test_write("s.yaml", two_buses), "--socketcan",
                                    "front=vcan0", "--only", "nose");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "not checked that Beat: delivered to tail is 4: --only leaves");
    EXPECT_CONTAINS(run.out, "1 of 1 expectations met");
    EXPECT_CONTAINS(run.out, "Times were measured");
    EXPECT_CONTAINS(run.out, "From outside");
}

TEST(VcanRun, CansendReachesCodeAndCandumpSeesOnlyWhatIsAllowed)
{
    const scenario_run run = run_beside(UNIT, "listen\n"
                                              "cansend vcan0 010#0200\n"
                                              "cansend vcan0 010#015A\n"
                                              "await grep -q 020#015A \"$dir/dump\"\n");
    EXPECT_STATUS(run.output, 0);
    const char *dump = test_read(test_path("dump"));
    EXPECT_CONTAINS(dump, "020#0201");
    EXPECT_EQ(count_lines_with(dump, " 020#"), number_at(run, "messages/Answer/written"));
    EXPECT_LACKS(dump, " 030#");
    EXPECT_EQ(number_at(run, "messages/Public/refused"), 1);
    EXPECT_CONTAINS(text_at(run, "refusals/0/at"), "unit.c:");
    EXPECT_EQ(number_at(run, "messages/Command/outside"), 2);
    EXPECT_EQ(number_at(run, "messages/Command/delivered/unit"), 2);
    EXPECT_EQ(number_at(run, "messages/Answer/withheld/other"), 2);
    expect_balance(run);
}

TEST(VcanRun, ATrailerFromOutsideCountsAsTheBound)
{
    const scenario_run run = run_beside(UNIT, "listen\n"
                                              "cansend vcan0 010#0101\n"
                                              "await grep -q 020#0101 \"$dir/dump\"\n"
                                              "cansend vcan0 040#0701\n");
    EXPECT_STATUS(run.output, 0);
    /* The clock's frame, and its copy. */
    EXPECT_EQ(count_lines_with(run.trace, "040#0701"), 2);
    EXPECT_EQ(number_at(run, "messages/Report/delivered/unit"), 1);
    EXPECT_EQ(number_at(run, "messages/Report/withheld/unit"), 1);
}

TEST(VcanRun, UnprovedCodeHasOneChannelAndIsNotBelievedOnIt)
{
    ASSERT_EQ(setenv("UNIT_TEST_KEY", "1", 1), 0);
    const scenario_run run =
        run_beside(UNIT, "listen\n"
                         "for c in 3 4 5 6 7; do cansend vcan0 010#0${c}00; done\n"
                         "await grep -q 020#07 \"$dir/dump\"\n"
                         "cansend vcan0 010#0800\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_CONTAINS(run.trace, "020#0301"); /* its claim was refused */
    EXPECT_LACKS(run.trace, " 030#");
    EXPECT_CONTAINS(run.trace, "020#0401"); /* no socket */
    EXPECT_CONTAINS(run.trace, "020#0501"); /* no process */
    EXPECT_CONTAINS(run.trace,
                    "020#0605"); /* three standard streams, the host's copy of one, the channel */
    EXPECT_CONTAINS(run.trace, "020#0701"); /* no environment */
    EXPECT_CONTAINS(text_at(run, "ecus/unit/ending"), "misused the channel");
}

TEST(VcanRun, WithheldIdentifiersStopInTheKernel)
{
    const scenario_run run = run_beside(UNIT, "cat /proc/net/can/rcvlist_* >\"$dir/filters\"\n");
    EXPECT_STATUS(run.output, 0);
    const char *filters = test_read(test_path("filters"));
    /* 'unit' takes all but Secret; 'other' takes Public, but not Answer. */
    EXPECT_EQ(count_lines_with(filters, " 050 "), 1);
    EXPECT_EQ(count_lines_with(filters, " 030 "), 1);
    EXPECT_EQ(count_lines_with(filters, " 020 "), 0);
}

TEST(VcanRun, AKilledEcuIsReportedAndTheOthersGoOn)
{
    const scenario_run run = run_beside(UNIT, "listen\n"
                                              "victim=$(pgrep -P $run -x ecu:other)\n"
                                              "kill -KILL $victim\n"
                                              "await test ! -e /proc/$victim\n"
                                              "cansend vcan0 010#0177\n"
                                              "await grep -q 020#0177 \"$dir/dump\"\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(text_at(run, "ecus/other/state"), "crashed");
    EXPECT_CONTAINS(run.output.err, "'other' was ended by signal 9");
    EXPECT_STREQ(text_at(run, "ecus/unit/state"), "running");
}

TEST(VcanRun, NoProcessOutlivesARunThatIsKilled)
{
    const scenario_run run = run_beside(UNIT, "ecus=$(pgrep -d, -P $run)\n"
                                              "all=$ecus,$(pgrep -d, -P $ecus)\n"
                                              "ps -o comm= -p $all >\"$dir/names\"\n"
                                              "kill -KILL $run\n"
                                              "are_gone() { ! ps -o stat= -p $all | grep -qv Z; }\n"
                                              "await are_gone\n");
    EXPECT_EQ(count_lines_with(test_read(test_path("names")), "ecu:"), 3);
    EXPECT_EQ(count_lines_with(test_read(test_path("names")), "code:unit"), 1);
    EXPECT_STATUS(run.output, 0);
}

TEST(VcanRun, AnInterfaceThatGoesDownEndsTheRunWithOneErrorAndKeepsItsFrames)
{
    const scenario_run run = run_beside(UNIT, "cansend vcan0 7F0#AA\n"
                                              "ip link set vcan0 down\n"
                                              "wait $run || exit $?\n");
    EXPECT_STATUS(run.output, 4);
    EXPECT_EQ(count_lines_with(run.output.err, "'vcan0' is down"), 1);
    EXPECT_CONTAINS(run.trace, " 7F0#AA");
    EXPECT_TRUE(json_is_true(json_at(run.json, "interrupted")));
    EXPECT_TRUE(json_is_false(json_at(run.json, "passed")));
}

/* The reports are those of linux/can/error.h: a missing ACK, error-passive, and bus-off. The run
 * ends by itself, after its replay, so that it is judged. */
TEST(VcanRun, ErrorsThatTheInterfaceReportsAreCountedAndJudged)
{
    test_write("s.yaml", "canflow: 1\n"
                         "buses: {b: {bitrate: 500k}}\n"
                         "ecus: {unit: {replay: {file: two.log}}}\n"
                         "expect:\n"
                         "  - {bus: b, bus_offs: {unit: 0}}\n"
                         "  - {bus: b, error_frames: {max: 1}}\n");
    test_write("two.log", "(0.0) b 001#\n(3.0) b 001#\n");
    const scenario_run run =
        run_beside("\"$dir/s.yaml\" --socketcan vcan0", "kill -STOP $run\n"
                                                        "cansend vcan0 20000020#0000000000000000\n"
                                                        "cansend vcan0 20000004#0020000000008005\n"
                                                        "cansend vcan0 20000040#0000000000000000\n"
                                                        "kill -CONT $run\n"
                                                        "wait $run || exit $?\n");
    EXPECT_STATUS(run.output, 1);
    EXPECT_EQ(number_at(run, "buses/b/frames"), 2);
    EXPECT_EQ(number_at(run, "buses/b/error_frames"), 1);
    EXPECT_STREQ(text_at(run, "controllers/0/state"), "bus-off");
    EXPECT_EQ(number_at(run, "controllers/0/bus_offs"), 1);
    EXPECT_EQ(number_at(run, "controllers/0/tec"), 128);
    EXPECT_STREQ(text_at(run, "expectations/0/finding"), "it is 1");
    EXPECT_CONTAINS(text_at(run, "expectations/1/finding"), "need not report");
}

TEST(VcanRun, CanplayerPlaysATraceToThePartThatRuns)
{
    const char *body =
        "messages:\n"
        "  Left: {id: 1, length: 1, label: left}\n"
        "  Wide: {id: 0x12345, extended: true, length: 16, fd: true, brs: false}\n"
        "ecus:\n"
        "  from: {send: [{message: Left, every: 100ms}, {message: Wide, every: 200ms}]}\n"
        "  to: {label: right, receive: all}\n";
    EXPECT_STATUS(CANFLOW("run", test_write("s.yaml", test_format(SCENARIO_HEAD "%s", body)),
                          "--out", test_path("first")),
                  0);
    test_write("endless.yaml", test_format(ENDLESS_HEAD "%s", body));
    const scenario_run run = run_beside("\"$dir/endless.yaml\" --socketcan b=vcan0 --only to",
                                        "canplayer -I \"$dir/first/trace.log\" vcan0=b\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "buses/b/outside"), 15);
    EXPECT_EQ(number_at(run, "messages/Left/withheld/to"), 10);
    EXPECT_EQ(number_at(run, "messages/Wide/delivered/to"), 5);
    EXPECT_STREQ(text_at(run, "ecus/from/state"), "absent");
}

static const char listeners[] = ENDLESS_HEAD "default_label: left\n"
                                             "messages: {Open: {id: 7, length: 8, label: low}}\n"
                                             "ecus:\n"
                                             "  most: {label: left, receive: all}\n"
                                             "  least: {receive: all}\n";

static void expect_accounted_for(scenario_run run, double frames)
{
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "buses/b/outside") + number_at(run, "buses/b/lost"), frames);
    for (int i = 0; i < 2; i++)
        EXPECT_EQ(number_at(run, test_format("ecus/%d/delivered", i)) +
                      number_at(run, test_format("ecus/%d/withheld", i)) +
                      number_at(run, test_format("ecus/%d/lost", i)),
                  frames);
    EXPECT_EQ(number_at(run, "ecus/most/withheld"), 0);
    EXPECT_TRUE(number_at(run, "ecus/least/withheld") > number_at(run, "ecus/least/delivered"));
}

/* Both the run and an ECU are stopped for the first part, so that their sockets overflow. */
TEST(VcanRun, AFloodOf100000FramesIsDeliveredWithheldOrLost)
{
    test_write("s.yaml", listeners);
    const scenario_run run = run_beside("\"$dir/s.yaml\" --socketcan vcan0 --no-trace",
                                        "stopped=\"$run $(pgrep -P $run -x ecu:most)\"\n"
                                        "kill -STOP $stopped\n"
                                        "cangen vcan0 -g 0 -I i -n 90000\n"
                                        "kill -CONT $stopped\n"
                                        "cangen vcan0 -g 0 -I i -n 10000\n");
    expect_accounted_for(run, 100000);
    EXPECT_TRUE(number_at(run, "buses/b/lost") > 0);
    EXPECT_TRUE(number_at(run, "ecus/most/lost") > 0);
    EXPECT_TRUE(number_at(run, "ecus/most/delivered") > 0);
    /* Its socket took only identifier 7, which comes once in each 2048, so it missed none. */
    EXPECT_EQ(number_at(run, "ecus/least/delivered"), 44 + 5);
}

TEST(VcanRun, WritesThatTheKernelWillNotTakeAreCounted)
{
    EXPECT_STATUS(RUN("tc", "qdisc", "add", "dev", "vcan0", "root", "pfifo", "limit", "0"), 0);
    const char *path = test_write("s.yaml", "canflow: 1\n"
                                            "duration: 1200ms\n"
                                            "buses: {b: {bitrate: 500k}}\n"
                                            "messages: {M: {id: 1, length: 1}}\n"
                                            "ecus: {from: {send: [{message: M, every: 100ms}]}}\n");
    const scenario_run run = run_on(path, "dynamic", "vcan0");
    EXPECT_EQ(number_at(run, "messages/M/written"), 12);
    EXPECT_EQ(number_at(run, "messages/M/sent"), 0);
    EXPECT_TRUE(number_at(run, "messages/M/lost") + number_at(run, "messages/M/pending") == 12);
    EXPECT_TRUE(number_at(run, "messages/M/lost") > 0 ||
                number_at(run, "ecus/from/max_late_us") > 2e5);
}

/* The interface takes one frame at a time, and about 100 a second. */
TEST(VcanRun, AForwardsDelayDoesNotUseUpItsTimeToWaitForTheKernel)
{
    EXPECT_STATUS(
        RUN("sh", "-c", "tc qdisc add dev vcan1 root tbf rate 12800bit burst 16 limit 16"), 0);
    const char *path = test_write(
        "s.yaml", "canflow: 1\n"
                  "duration: 1200ms\n"
                  "buses: {a: {bitrate: 500k}, c: {bitrate: 500k}}\n"
                  "messages: {M: {bus: a, id: 1, length: 1}, N: {bus: c, id: 2, length: 1}}\n"
                  "ecus:\n"
                  "  from: {buses: a, send: {message: M, every: 1ms, until: 5ms}}\n"
                  "  gate: {buses: [a, c], forward: {from: M, to: N, delay: 1001ms}}\n");
    const scenario_run run = run_on(path, "dynamic", "a=vcan0,c=vcan1");
    if (number_at(run, "messages/N/written") < 5)
        test_skip("the machine held the first ECU up for too long");
    EXPECT_EQ(number_at(run, "messages/N/lost"), 0);
    expect_balance(run);
}

TEST(VcanRun, CompareMeasuresAllFourModes)
{
    const test_output run = CANFLOW("compare", test_write("s.yaml", two_buses), "--socketcan",
                                    "front=vcan0,rear=vcan1", "--out", test_path("out"));
    EXPECT_STATUS(run, 0);
    EXPECT_EQ(count_lines_with(run.out, " passed "), 4);
    EXPECT_EQ(count_lines_with(test_read(test_path("out/latency.csv")), "Beat"), 4);
    EXPECT_CONTAINS(test_read(test_path("out/latency.svg")), "(measured");
    EXPECT_CONTAINS(test_read(test_path("out/compare.json")), "\"timing\": \"measured\"");
}
