/* Simulated time, queues and replays. With `stuffing: worst` at 1M, a frame of n bytes takes
 * 52 + 10n microseconds, and 3 more pass before the next; the times here follow from that. */
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "tests/runner/rig.h"

#define HEAD "canflow: 1\nstart_time: 0\nbuses: {b: {bitrate: 1M, stuffing: worst}}\n"
#define MESSAGES                    \
    "messages:\n"                   \
    "  A: {id: 0x100, length: 0}\n" \
    "  B: {id: 0x200, length: 0}\n" \
    "  C: {id: 0x300, length: 0}\n" \
    "  N: {id: 0x400, length: 1, signals: {n: {start: 0, bits: 2}}}\n"

TEST(Simulation, WritesOfOneInstantAllCompete)
{
    const scenario_run run =
        run_scenario(HEAD MESSAGES "duration: 1ms\necus:\n"
                                   "  x: {send: [{message: C, at: 0ms}, {message: B, at: 0ms}]}\n"
                                   "  y: {send: {message: A, at: 0ms}}\n",
                     "dynamic");
    EXPECT_STREQ(run.trace, "(0.000052) b 100#\n(0.000107) b 200#\n(0.000162) b 300#\n");
    EXPECT_EQ(number_at(run, "messages/C/latency_us/max"), 162);
    EXPECT_NEAR(number_at(run, "buses/b/load"), 0.165, 1e-12);
}

TEST(Simulation, AFrameWrittenByTheEndOfTheIntermissionCompetes)
{
    const char *format =
        HEAD MESSAGES "duration: 1ms\necus:\n"
                      "  x: {send: [{message: B, at: 0ms}, {message: C, at: 1us}]}\n"
                      "  y: {send: {message: A, at: %s}}\n";
    EXPECT_CONTAINS(run_scenario(test_format(format, "55us"), "dynamic").trace,
                    "(0.000107) b 100#");
    EXPECT_CONTAINS(run_scenario(test_format(format, "55001ns"), "dynamic").trace,
                    "(0.000107) b 300#");
}

TEST(Simulation, DataBeatsRemoteAndStandardBeatsExtended)
{
    const scenario_run run = run_scenario(
        HEAD "duration: 1ms\nmessages:\n  S: {id: 0x100, length: 1}\n"
             "  E: {id: 0x04000000, extended: true, length: 0}\n"
             "  Lower: {id: 0x03FFFFFF, extended: true, length: 0}\necus:\n"
             "  x: {send: [{message: E, at: 0s, remote: true}, {message: E, at: 0s}]}\n"
             "  y: {send: [{message: S, at: 0s, remote: true}, {message: S, at: 0s}]}\n"
             "  z: {send: {message: Lower, at: 0s}}\n",
        "dynamic");
    EXPECT_STREQ(run.trace, "(0.000077) b 03FFFFFF#\n(0.000142) b 100#00\n(0.000197) b 100#R1\n"
                            "(0.000277) b 04000000#\n(0.000357) b 04000000#R\n");
}

TEST(Simulation, AFrameIsSentIfItsEofEndsByTheDuration)
{
    const char *format =
        HEAD MESSAGES "duration: %s\necus: {x: {send: {message: A, every: 100us}}}\n";
    scenario_run run = run_scenario(test_format(format, "152us"), "dynamic");
    EXPECT_EQ(number_at(run, "messages/A/sent"), 2);
    run = run_scenario(test_format(format, "151999ns"), "dynamic");
    EXPECT_EQ(number_at(run, "messages/A/sent"), 1);
    EXPECT_EQ(number_at(run, "messages/A/pending"), 1);
    run = run_scenario(test_format(format, "200us"), "dynamic");
    EXPECT_EQ(number_at(run, "messages/A/written"), 2);
}

TEST(Simulation, AFullQueueDropsAndTheRestGoOldestFirst)
{
    const scenario_run run = run_scenario(
        HEAD MESSAGES
        "duration: 1ms\necus:\n"
        "  x: {queue: 2, send: {message: N, every: 1us, until: 10us, signals: {n: counter}}}\n",
        "dynamic");
    EXPECT_STREQ(run.trace, "(0.000062) b 400#00\n(0.000127) b 400#01\n(0.000192) b 400#02\n");
    EXPECT_EQ(number_at(run, "messages/N/dropped"), 7);
}

TEST(Simulation, BusesDoNotDelayEachOtherAndNamesakesStayApart)
{
    const scenario_run run = run_scenario(
        "canflow: 1\nstart_time: 0\nduration: 1ms\n"
        "buses: {p: {bitrate: 1M, stuffing: worst}, q: {bitrate: 500k, stuffing: worst}}\n"
        "messages: {p.M: {id: 1, length: 0}, q.M: {id: 1, length: 0}}\necus:\n"
        "  x: {buses: [p, q], send: [{message: q.M, at: 0s}, {message: p.M, at: 0s}]}\n"
        "  y: {buses: [q], receive: [M]}\n"
        "expect: [{message: p.M, delivered: {y: 0}}, {bus: q, message: M, delivered: {y: 1}}]\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.trace, "(0.000052) p 001#\n(0.000104) q 001#\n");
}

TEST(Simulation, SignalsCountWrapAndInterpolate)
{
    const scenario_run run = run_scenario(
        HEAD "duration: 5ms\nmessages:\n  M: {id: 1, length: 4, signals: {n: {start: 0, bits: 2},\n"
             "    v: {start: 8, bits: 8, scale: 0.5, offset: -10},\n"
             "    k: {start: 23, bits: 12, big_endian: true, signed: true}}}\n"
             "ecus: {x: {send: {message: M, every: 1ms, signals: {n: counter, k: -2, v: {1ms: 0, "
             "3ms: 10}}}}}\n",
        "off");
    EXPECT_STREQ(run.trace,
                 "(0.000092) b 001#0014FFE0\n(0.001092) b 001#0114FFE0\n(0.002092) b 001#021EFFE0\n"
                 "(0.003092) b 001#0328FFE0\n(0.004092) b 001#0028FFE0\n");
}

TEST(Simulation, AReplayKeepsFileOrderAndDoesNotWaitOnAStepBack)
{
    test_write("in.log", "(50.000000) can0 300#\n(50.000000) can0 100#\n(50.001000) can0 7AB#\n"
                         "(49.000000) can0 000007AB#\n");
    const scenario_run run =
        run_scenario(HEAD MESSAGES "ecus: {car: {replay: in.log, queue: 1}}\n", "dynamic");
    EXPECT_STREQ(
        run.trace,
        "(0.000052) b 300#\n(0.000107) b 100#\n(0.001052) b 7AB#\n(0.001132) b 000007AB#\n");
    EXPECT_NEAR(number_at(run, "simulated_s"), 0.001132, 1e-12);
    EXPECT_EQ(number_at(run, "messages/7AB/sent"), 1);
    EXPECT_EQ(number_at(run, "messages/000007AB/sent"), 1);
}

TEST(Simulation, AReplayThatTheDurationCutsShortLeavesItsDueFramesPending)
{
    test_write(
        "in.log",
        "(1.0) can0 100#\n(1.0) can0 100#\n(1.0) can0 100#\n(1.0) can0 100#\n(2.0) can0 100#\n");
    const scenario_run run =
        run_scenario(HEAD MESSAGES "duration: 60us\necus: {car: {replay: in.log}}\n", "dynamic");
    EXPECT_EQ(number_at(run, "messages/A/written"), 4);
    EXPECT_EQ(number_at(run, "messages/A/sent"), 1);
    EXPECT_EQ(number_at(run, "messages/A/pending"), 3);
}

TEST(Simulation, ChannelsGoToTheirBuses)
{
    test_write("in.log", "(1.0) can0 001#\n(1.0) can1 002#\n(1.0) can2 003#\n");
    const char *format = "canflow: 1\nbuses: {p: {bitrate: 1M}, q: {bitrate: 1M}}\n"
                         "ecus: {car: {buses: [p, q], replay: %s}}\n";
    scenario_run run = run_scenario(
        test_format(format, "{file: in.log, channels: {can0: q, can1: p}}"), "dynamic");
    EXPECT_CONTAINS(run.trace, " q 001#");
    EXPECT_CONTAINS(run.trace, " p 002#");
    EXPECT_LACKS(run.trace, "003#");
    EXPECT_CONTAINS(run.output.err, "'can2' are left out");
    run = run_scenario(test_format(format, "in.log"), "dynamic");
    EXPECT_STATUS(run.output, 2);
    EXPECT_CONTAINS(run.output.err, "in.log:1: error: channel 'can0' is none of the buses");
}

TEST(Simulation, AReplayThatCanNeverWinTheBusIsAnErrorNotAHang)
{
    test_write("in.log", "(1.0) can0 300#\n");
    const scenario_run run = run_scenario(
        HEAD MESSAGES "ecus: {car: {replay: in.log}, flood: {send: {message: A, every: 50us}}}\n",
        "off");
    EXPECT_STATUS(run.output, 2);
    EXPECT_CONTAINS(run.output.err, "would never end");
}

TEST(Simulation, EndlessIdentifiersShareOneRow)
{
    cf_text log = {0};
    for (unsigned i = 0; i < 3000; i++)
        cf_text_printf(&log, "(1.0) can0 %08X#\n", i);
    test_write("in.log", log.bytes);
    cf_text_free(&log);
    const scenario_run run =
        run_scenario(HEAD "ecus: {car: {replay: in.log}, y: {receive: all}}\n", "dynamic");
    EXPECT_EQ(number_at(run, "buses/b/frames"), 3000);
    EXPECT_EQ(number_at(run, "messages/(others)/delivered/y"), 3000 - 2048);
    EXPECT_CONTAINS(run.trace, "00000BB7#");
}

static const char *random_network(uint64_t *random)
{
    static const char *const labels[] = {"low", "left", "right", "high"};
    cf_text yaml = {0};
    cf_text_printf(&yaml, SCENARIO_HEAD "messages:\n");
    for (unsigned i = 0; i < 8; i++)
        cf_text_printf(&yaml,
                       "  M%u: {id: %u, length: 2, label: %s, carry_label: %s, signals: {r: "
                       "{start: 0, bits: 16}}}\n",
                       i, i, labels[cf_random_next(random) % 4], i % 2 ? "true" : "false");
    cf_text_printf(&yaml, "ecus:\n");
    for (unsigned i = 0; i < 8; i++)
        cf_text_printf(&yaml,
                       "  e%u: {label: %s, queue: 3, receive: all, send: {message: M%u, every: "
                       "%uus, signals: {r: random}}}\n",
                       i, labels[cf_random_next(random) % 4], i,
                       100 + (unsigned)(cf_random_next(random) % 900));
    const char *text = test_format("%s", yaml.bytes);
    cf_text_free(&yaml);
    return text;
}

TEST(Simulation, EveryWriteIsAccountedForOnRandomNetworks)
{
    uint64_t random = 5;
    double dropped = 0, refused = 0;
    for (int network = 0; network < 8; network++) {
        const scenario_run run = run_scenario(random_network(&random), "dynamic");
        for (unsigned i = 0; i < 8; i++) {
#define OF(field) number_at(run, test_format("messages/M%u/%s", i, field))
            EXPECT_EQ(OF("written"), OF("sent") + OF("refused") + OF("dropped") + OF("pending"));
            EXPECT_EQ(count_lines_with(run.trace, test_format(" %03X#", i)), OF("sent"));
            for (unsigned e = 0; e < 8; e++)
                EXPECT_EQ(OF(test_format("delivered/e%u", e)) + OF(test_format("withheld/e%u", e)),
                          e == i ? 0 : OF("sent"));
            dropped += OF("dropped");
            refused += OF("refused");
        }
    }
    EXPECT_TRUE(dropped > 0 && refused > 0);
}

TEST(Simulation, TheSeedDecidesTheBytes)
{
    const char *yaml = random_network(&(uint64_t){6});
    const scenario_run first = run_scenario(yaml, "off"), again = run_scenario(yaml, "off");
    EXPECT_STREQ(first.trace, again.trace);
    EXPECT_STREQ(first.output.out, again.output.out);
    EXPECT_STATUS(CANFLOW("run", test_path("s.yaml"), "--mode", "off", "--seed", "2", "--out",
                          test_path("other")),
                  0);
    EXPECT_TRUE(strcmp(first.trace, test_read(test_path("other/trace.log"))) != 0);
}
