#include "tests/vehicle/rig.h"

#define PAIR "signals: {x: {start: 0, bits: 8}, y: {start: 8, bits: 8}}"

/* Ten frames of 11 22 at the label [a], which `gate` may hear. */
static const char *secret_source(const char *gate, const char *rest)
{
    return test_format(TWO_BUSES
                       "phases: [{name: early, until: 500ms}, {name: late}]\n"
                       "messages:\n"
                       "  In: {bus: in, id: 0x10, length: 2, label: [a], " PAIR "}\n"
                       "  Out: {bus: out, id: 0x20, length: 2, label: [], " PAIR "}\n"
                       "ecus:\n"
                       "  source: {buses: in, send: {message: In, every: 100ms, data: '1122'}}\n"
                       "  sink: {buses: out, receive: all}\n"
                       "  gate: {buses: [in, out], %s}\n%s",
                       gate, rest);
}

#define FORWARDER "clearance: [a], forward: {from: In, to: Out}"
#define RELEASE_X "releases: {ecu: gate, message: Out, from: [a], signals: [x], reason: r}"

TEST(Gateway, ClassicBecomesFdAndLatencyIsEndToEnd)
{
    const scenario_run run = run_scenario(
        "canflow: 1\nduration: 1s\n"
        "buses: {in: {bitrate: 1M, stuffing: worst}, out: {bitrate: 1M, stuffing: worst}}\n"
        "messages: {in.M: {id: 1, length: 2}, out.M: {id: 2, length: 12, fd: true, brs: false}}\n"
        "ecus:\n"
        "  source: {buses: in, send: {message: M, at: 0, data: 'A1B2'}}\n"
        "  gate: {buses: [in, out], forward: {from: in.M, to: out.M, delay: 2ms}}\n",
        "dynamic");
    EXPECT_CONTAINS(run.trace, "out 002##0A1B200000000000000000000");
    /* 55 + 10n and 67 + 10n bits, less the intermissions. */
    EXPECT_EQ(number_at(run, "messages/1/latency_us/max"), 72 + 2000 + 184);
}

TEST(Gateway, BySignalConvertsValuesAndLeavesTheRest)
{
    const scenario_run run = run_scenario(
        TWO_BUSES "messages:\n"
                  "  In: {bus: in, id: 1, length: 2, " PAIR "}\n"
                  "  Out: {bus: out, id: 2, length: 3, signals: "
                  "{z: {start: 15, bits: 16, big_endian: true, scale: 0.1}}}\n"
                  "ecus:\n"
                  "  source: {buses: in, send: {message: In, at: 0, signals: {x: 9, y: 100}}}\n"
                  "  gate: {buses: [in, out], forward: {from: In, to: Out, signals: {z: y}}}\n",
        "dynamic");
    EXPECT_CONTAINS(run.trace, "out 002#0003E8");
}

TEST(Gateway, AForwardDownIsRefusedAndNotProved)
{
    const char *yaml = secret_source(FORWARDER, "");
    EXPECT_EQ(number_at(run_scenario(yaml, "off"), "messages/Out/sent"), 10);
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_EQ(number_at(run, "messages/Out/refused"), 10);
    EXPECT_STREQ(text_at(run, "refusals/0/raised_by"), "In");
    EXPECT_STATUS(run_scenario(yaml, "static").output, 3);
    EXPECT_STATUS(run_scenario(yaml, "ghost").output, 3);
    EXPECT_STATUS(CANFLOW("verify", test_path("s.yaml")), 3);
}

TEST(Gateway, WhatItIsNotClearedForIsWithheldInEveryEnforcingMode)
{
    const scenario_run run =
        run_scenario(secret_source("forward: {from: In, to: Out}", ""), "ghost");
    EXPECT_EQ(number_at(run, "messages/In/withheld/gate"), 10);
    EXPECT_EQ(number_at(run, "messages/Out/written"), 0);
}

TEST(Gateway, TheProofNeedsAReleaseInEachPhaseOfTheForward)
{
    const char *release =
        "releases: {ecu: gate, message: Out, from: [a], during: early, reason: r}";
    EXPECT_STATUS(run_scenario(secret_source(FORWARDER, release), "ghost").output, 3);
    const scenario_run run = run_scenario(
        secret_source("clearance: [a], forward: {from: In, to: Out, during: early}", release),
        "ghost");
    EXPECT_EQ(number_at(run, "messages/Out/sent"), 5);
}

static const char *mixed_source(const char *out)
{
    return test_format(
        TWO_BUSES "messages:\n"
                  "  In: {bus: in, id: 1, length: 1, label: [a], carry_label: true}\n"
                  "  Out: {bus: out, id: 2, length: 1, %s}\n"
                  "ecus:\n"
                  "  high: {buses: in, label: [a], send: {message: In, every: 100ms, data: 'AA'}}\n"
                  "  low: {buses: in, send: {message: In, every: 100ms, offset: 1ms, data: '01'}}\n"
                  "  sink: {buses: out, receive: all}\n"
                  "  gate: {buses: [in, out], clearance: [a], "
                  "forward: {from: In, to: Out, min_interval: 50ms}}\n",
        out);
}

TEST(Gateway, RefusedFramesDoNotUseUpTheRateLimit)
{
    const char *yaml = mixed_source("label: []");
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "002#01"), 10);
    EXPECT_EQ(number_at(run, "messages/Out/refused"), 10);
    EXPECT_STATUS(run_scenario(yaml, "static").output, 3);
}

TEST(Gateway, ARateLimitedMessageHasItsBoundNotACarriedLabel)
{
    const scenario_run run = run_scenario(mixed_source("label: [a], carry_label: true"), "dynamic");
    EXPECT_CONTAINS(run.output.err, "remove its carry_label");
    EXPECT_EQ(number_at(run, "messages/Out/dropped"), 10);
    EXPECT_EQ(count_lines_with(run.trace, "002#AA\n"), 10);
}

TEST(Gateway, GhostRefusesADeliveryThatRestsOnAForwardsTrailer)
{
    const char *yaml =
        TWO_BUSES "messages:\n"
                  "  In: {bus: in, id: 1, length: 1}\n"
                  "  Out: {bus: out, id: 2, length: 1, label: [a], carry_label: true}\n"
                  "ecus:\n"
                  "  source: {buses: in, send: {message: In, at: 0}}\n"
                  "  sink: {buses: out, receive: all}\n"
                  "  gate: {buses: [in, out], forward: {from: In, to: Out}}\n";
    EXPECT_EQ(number_at(run_scenario(yaml, "static"), "messages/Out/delivered/sink"), 1);
    EXPECT_STATUS(run_scenario(yaml, "ghost").output, 3);
}

TEST(Gateway, SlipsAreErrors)
{
    expect_bad_scenario(secret_source("forward: {from: In, to: In}", ""), "on its own bus");
    expect_bad_scenario(secret_source("forward: {from: In}", ""), "'to' is missing");
    expect_bad_scenario(secret_source("forward: {from: In, to: Out, signals: [q]}", ""), "'q'");
    expect_bad_scenario(TWO_BUSES
                        "messages: {in.M: {id: 1, length: 8}, out.M: {id: 1, length: 2}}\n"
                        "ecus: {g: {buses: [in, out], forward: {from: in.M, to: out.M}}}",
                        "forward it by 'signals'");
}

TEST(LimitedRelease, HoldsForEveryKindOfWriterInEveryEnforcingMode)
{
    static const char *const modes[] = {"dynamic", "static", "ghost"};
    static const char *const writers[] = {
        FORWARDER,
        "label: [a], send: {message: Out, every: 100ms, data: '1122'}",
        "clearance: [a], receive: In, source: gate.c",
    };
    test_write("gate.c", "#include \"gate.gen.h\"\n"
                         "void on_In(cf_ecu *self, const In *in)\n"
                         "{ write_Out(self, &(Out){.x = in->x, .y = in->y}); }\n");
    for (size_t i = 0; i < 9; i++) {
        const scenario_run run =
            run_scenario(secret_source(writers[i / 3], RELEASE_X), modes[i % 3]);
        EXPECT_STATUS(run.output, 0);
        EXPECT_EQ(count_lines_with(run.trace, "020#1100\n"), 10);
    }
}

TEST(LimitedRelease, AReplayedFrameLosesItsLengthAndKindToo)
{
    test_write("a.log", "(1.0) out 020#1122334455\n(1.1) out 020##111\n");
    const scenario_run run =
        run_scenario(secret_source("label: [a], replay: a.log", RELEASE_X), "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "020#1100\n"), 2);
}

TEST(LimitedRelease, AMultiplexedSignalDoesNotLetItsAlternativesOut)
{
    test_write("m.dbc", "BO_ 1 M: 2 e\n"
                        " SG_ page M : 0|8@1+ (1,0) [0|0] \"\" x\n"
                        " SG_ open m0 : 8|8@1+ (1,0) [0|0] \"\" x\n"
                        " SG_ secret m1 : 8|8@1+ (1,0) [0|0] \"\" x\n");
    const char *head = "canflow: 1\nduration: 1s\nlattice: {tags: [a]}\n"
                       "buses: {b: {bitrate: 500k, dbc: m.dbc}}\n"
                       "ecus: {e: {label: [a], send: [{message: M, at: 0, data: '0011'}, "
                       "{message: M, at: 1ms, data: '0122'}]}}\n"
                       "releases: {ecu: e, message: M, reason: r, signals: ";
    const scenario_run run = run_scenario(test_format("%s[page, open]}", head), "dynamic");
    EXPECT_CONTAINS(run.trace, "001#0011");
    EXPECT_CONTAINS(run.trace, "001#0100");
    expect_bad_scenario(test_format("%s[open]}", head), "add 'page'");
}

TEST(LimitedRelease, CannotShareAPhaseWithAnother)
{
    expect_bad_scenario(
        secret_source(FORWARDER, "releases: [{ecu: gate, message: Out, from: [b], reason: r}, "
                                 "{ecu: gate, message: Out, from: [a], signals: x, reason: r}]"),
        "holds at the same time");
}

TEST(VcanVehicle, AGatewayLimitsWhatItForwardsOnSocketCan)
{
    const test_output run =
        CANFLOW("run",
                test_write("s.yaml", secret_source(FORWARDER, RELEASE_X
                                                   "\nexpect:\n"
                                                   "- {message: Out, delivered: {sink: {min: 1}}}\n"
                                                   "- {message: Out, signal: x, min: 0x11}\n"
                                                   "- {message: Out, signal: y, max: 0}\n")),
                "--socketcan", "in=vcan0", "--socketcan", "out=vcan1");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "3 of 3 expectations met");
}

TEST(Gateway, ARawNodesEchoKeepsTheTrailerThatItHeard)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {M: {id: 1, length: 1, label: high, carry_label: true}}\n"
                      "ecus:\n"
                      "  e: {send: {message: M, at: 0, data: '07'}}\n"
                      "  rogue: {raw: true, forward: {from: M, to: M}}\n"
                      "  low: {receive: M}\n",
        "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, " 001#0701"), 2);
    EXPECT_EQ(number_at(run, "messages/M/delivered/low"), 1);
    EXPECT_EQ(number_at(run, "messages/M/withheld/low"), 1);
}
