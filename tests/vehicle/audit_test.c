#include <string.h>

#include "tests/vehicle/rig.h"

/* The example of Davis, Burns, Bril and Lukkien. Its first instance alone gives C a wrong 3 ms. */
TEST(Timing, TheThreeMessageCaseGivesTwoThreeAndThreeAndAHalfMilliseconds)
{
    const scenario_run audit = audit_scenario(
        "canflow: 1\nduration: 1s\nbuses: {b: {bitrate: 125k}}\n"
        "messages: {A: {id: 1, length: 7}, B: {id: 2, length: 7}, C: {id: 3, length: 7}}\n"
        "ecus: {e: {send: [{message: A, every: 2.5ms}, {message: B, every: 3.5ms}, "
        "{message: C, every: 3.5ms}]}}\n"
        "expect: {message: C, max_latency: 3.25ms}\n",
        "dynamic");
    EXPECT_EQ(number_at(audit, "messages/A/worst_case_us"), 2000);
    EXPECT_EQ(number_at(audit, "messages/B/worst_case_us"), 3000);
    EXPECT_EQ(number_at(audit, "messages/C/worst_case_us"), 3500);
    EXPECT_TRUE(json_is_true(json_at(audit.json, "messages/B/meets_deadline")));
    EXPECT_TRUE(json_is_false(json_at(audit.json, "messages/C/meets_deadline")));
}

TEST(Timing, TrailersAndAuthenticatorsCountInTheModesThatSendThem)
{
    const char *yaml =
        TWO_BUSES "messages:\n"
                  "  L: {bus: in, id: 1, length: 2, label: [a], carry_label: true}\n"
                  "  S: {bus: out, id: 1, length: 2, secoc: {key: " RFC_4493_KEY "}}\n"
                  "ecus: {e: {buses: [in, out], send: [{message: L, every: 1ms}, "
                  "{message: S, every: 1ms}]}}\n";
    const scenario_run ghost = audit_scenario(yaml, "ghost");
    EXPECT_EQ(number_at(audit_scenario(yaml, "static"), "messages/L/worst_case_us"), 2 * (55 + 30));
    EXPECT_EQ(number_at(ghost, "messages/L/worst_case_us"), 2 * (55 + 20));
    EXPECT_EQ(number_at(ghost, "messages/S/worst_case_us"), 2 * (55 + 60));
}

static void expect_no_bound(const char *ecus, const char *why)
{
    const scenario_run audit = audit_scenario(
        test_format(TWO_BUSES
                    "messages: {in.M: {id: 1, length: 0}, N: {bus: out, id: 2, length: 0}}\n"
                    "ecus: %s\n",
                    ecus),
        "dynamic");
    EXPECT_TRUE(json_is_null(json_at(audit.json, "messages/M/worst_case_us")));
    EXPECT_CONTAINS(text_at(audit, "messages/M/no_bound"), why);
}

TEST(Timing, WhereThereIsNoBoundItSaysWhy)
{
    test_write("a.log", "(0.0) in 001#\n");
    test_write("e.c", "#include \"e.gen.h\"\n");
    expect_no_bound("{e: {buses: in}}", "nothing sends it");
    expect_no_bound("{e: {buses: in, send: {message: M, every: 109us}}}", "full");
    expect_no_bound("{e: {buses: in, replay: a.log}}", "replays a log");
    expect_no_bound("{e: {buses: in, source: e.c}}", "assume_every");
    expect_no_bound("{e: {buses: in, send: {message: M, at: 0}}, "
                    "f: {buses: [in, out], forward: {from: M, to: N}}, "
                    "g: {buses: [in, out], forward: {from: N, to: M}}}",
                    "min_interval");
    expect_no_bound("{e: {buses: in, send: {message: M, at: 0}}}\n"
                    "faults: {bus: in, bit_error_rate: 1e-9}",
                    "errors");
}

TEST(Timing, CodeIsBoundedByWhatItIsAssumedToWrite)
{
    test_write("e.c", "#include \"e.gen.h\"\n");
    const scenario_run audit =
        audit_scenario(SCENARIO_HEAD "messages: {M: {id: 1, length: 0}, N: {id: 2, length: 8}}\n"
                                     "ecus: {e: {source: e.c, assume_every: {N: 10ms}}}\n",
                       "dynamic");
    EXPECT_EQ(number_at(audit, "messages/N/worst_case_us"), 2 * 135);
}

TEST(Timing, AReplayedFrameMayBlockForLongerThanItsDeclaredLength)
{
    test_write("a.log", test_format("(0.0) b 10000200##0%0128d\n", 0));
    const char *yaml = SCENARIO_HEAD
        "messages: {H: {id: 1, length: 0}, L: {id: 0x10000200, extended: true, length: 0, label: "
        "high}}\n"
        "ecus: {e: {send: {message: H, at: 1us}}, player: {label: high, replay: a.log}}\n";
    const double seen_us = number_at(run_scenario(yaml, "dynamic"), "messages/H/latency_us/max");
    EXPECT_TRUE(seen_us > 2 * 8 * 64);
    EXPECT_TRUE(seen_us <= number_at(audit_scenario(yaml, "dynamic"), "messages/H/worst_case_us"));
}

TEST(Timing, AnEcusFaultSparesTheBusesThatItIsNotOn)
{
    const scenario_run audit = audit_scenario(
        TWO_BUSES "messages: {M: {bus: in, id: 1, length: 0}}\n"
                  "ecus: {e: {buses: in, send: {message: M, at: 0}}, f: {buses: out}}\n"
                  "faults: {ecu: f, bit_error_rate: 0.5}\n",
        "dynamic");
    EXPECT_EQ(number_at(audit, "messages/M/worst_case_us"), 2 * 55);
}

static const char *warnings_under(const char *assumptions)
{
    const scenario_run run = run_scenario(
        test_format(SCENARIO_HEAD "messages: {M: {id: 1, length: 1}, N: {id: 2, length: 1}}\n"
                                  "ecus: {e: {source: e.c, tick: 10ms, assume_every: %s}}\n",
                    assumptions),
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    return run.output.err;
}

TEST(Timing, ARunWarnsOnceOfCodeThatWritesMoreThanIsAssumed)
{
    test_write("e.c", "#include \"e.gen.h\"\n"
                      "void on_tick(cf_ecu *self) { write_M(self, &(M){{0}}); }\n");
    EXPECT_STREQ(warnings_under("{M: 10ms}"), "");
    EXPECT_EQ(
        count_lines_with(warnings_under("{M: 10001us}"), "M twice within 10000 us, at 0.01 s"), 1);
    EXPECT_EQ(count_lines_with(warnings_under("{N: 10ms}"), "'e' wrote M at 0 s"), 1);
}

static const char *chain(const char *middle, const char *rest)
{
    return test_format(SCENARIO_HEAD
                       "phases: [{name: early, until: 500ms}, {name: late}]\n"
                       "messages: {S: {id: 1, length: 1, label: left}, P: {id: 2, length: 1}}\n"
                       "ecus:\n"
                       "  first: {label: left, send: {message: S, every: 10ms, during: early}}\n"
                       "  middle: {receive: S, %s}\n"
                       "  last: {receive: P}\n%s",
                       middle, rest);
}

#define STAND_IN "clearance: left, send: {message: P, every: 10ms}"
#define LATE_RELEASE "releases: {ecu: middle, message: P, from: left, during: late, reason: why}\n"

TEST(Audit, AnEcuRemembersSoAFlowCanSpanPhases)
{
    const scenario_run audit = audit_scenario(chain(STAND_IN, LATE_RELEASE), "dynamic");
    EXPECT_TRUE(find_flow(audit, "first", "middle", "early"));
    EXPECT_FALSE(find_flow(audit, "first", "middle", "late"));
    EXPECT_FALSE(find_flow(audit, "first", "last", "early"));
    EXPECT_FALSE(find_flow(audit, "last", "first", NULL));
    const scenario_run flow = {audit.output, find_flow(audit, "first", "last", "late"), NULL};
    EXPECT_STREQ(text_at(flow, "path/0/earlier_phase"), "early");
    EXPECT_STREQ(text_at(flow, "path/1/release/reason"), "why");
    EXPECT_TRUE(
        json_is_false(json_at(find_flow(audit, "middle", "last", "late"), "needs_release")));
}

TEST(Audit, NoFlowFailsTheAuditAndTheRunWithThePath)
{
    const char *claim = "expect: {no_flow: {from: first, to: last}}\n";
    EXPECT_STATUS(audit_scenario(chain(STAND_IN, claim), "dynamic").output, 0);
    EXPECT_STATUS(audit_scenario(chain(STAND_IN, claim), "off").output, 1);
    const char *yaml = chain(STAND_IN, test_format(LATE_RELEASE "%s", claim));
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_STATUS(run.output, 1);
    EXPECT_STREQ(
        text_at(run, "expectations/0/finding"),
        "there is one in late: first > S (in early) > middle > P (release on line 12) > last");
    EXPECT_STATUS(audit_scenario(yaml, "dynamic").output, 1);
    EXPECT_STATUS(audit_scenario(chain(STAND_IN, LATE_RELEASE
                                       "expect: {no_flow: {from: S, to: P}, during: early}"),
                                 "dynamic")
                      .output,
                  0);
    expect_bad_scenario(chain(STAND_IN, "expect: {no_flow: {from: frist, to: last}}"), "'first'");
}

TEST(Audit, OnlyAProofKeepsMultiLevelCodeFromPassingAllOn)
{
    const char *yaml = chain("clearance: left, tick: 10ms, source: middle.c", "");
    const char *code = "#include \"middle.gen.h\"\nstatic unsigned char n;\n"
                       "void on_S(cf_ecu *self, const S *s) { (void)self, (void)s; %s }\n"
                       "void on_tick(cf_ecu *self) { write_P(self, &(P){{n}}); }\n";
    test_write("middle.c", test_format(code, ""));
    EXPECT_FALSE(find_flow(audit_scenario(yaml, "dynamic"), "first", "last", NULL));
    test_write("middle.c", test_format(code, "n++;"));
    const json_t *flow = find_flow(audit_scenario(yaml, "ghost"), "first", "last", "late");
    EXPECT_TRUE(json_is_true(json_at(flow, "path/1/unproved")));
}

TEST(Audit, CodeThatCanOpenFilesReachesOtherSuchCode)
{
    test_write("e.c", "#include <stdio.h>\n#include \"ecus/ecu.h\"\n"
                      "void on_start(cf_ecu *self) { (void)self; fclose(fopen(\"x\", \"r\")); }\n");
    const scenario_run audit =
        audit_scenario(TWO_BUSES "ecus: {high: {buses: in, label: [a], source: e.c}, "
                                 "low: {buses: out, source: e.c}}",
                       "dynamic");
    EXPECT_TRUE(find_flow(audit, "high", "low", NULL));
}

TEST(Audit, ARawNodeBridgesItsBusesWhateverTheLabels)
{
    const scenario_run audit =
        audit_scenario(TWO_BUSES "messages: {S: {bus: in, id: 1, length: 1, label: [a]}}\n"
                                 "ecus:\n"
                                 "  first: {buses: in, send: {message: S, at: 0}}\n"
                                 "  rogue: {buses: [in, out], raw: true}\n"
                                 "  last: {buses: out, receive: all}\n",
                       "dynamic");
    EXPECT_STREQ(
        json_string_value(json_at(find_flow(audit, "first", "last", NULL), "path/1/message")),
        "(undeclared)");
    EXPECT_STREQ(text_at(audit, "raw_nodes/rogue/hears_above_clearance/0"), "S");
    EXPECT_STREQ(text_at(audit, "raw_nodes/rogue/forges/0"), "S");
}

TEST(Audit, ACarriedLabelIsFollowedAlongThePath)
{
    const scenario_run audit = audit_scenario(
        TWO_BUSES "messages:\n"
                  "  In: {bus: in, id: 1, length: 1, label: [a], carry_label: true}\n"
                  "  Out: {bus: out, id: 1, length: 1, label: [a], carry_label: true}\n"
                  "ecus:\n"
                  "  high: {buses: in, label: [a], send: {message: In, at: 0}}\n"
                  "  low: {buses: in, send: {message: In, at: 0}}\n"
                  "  gate: {buses: [in, out], clearance: [a], forward: {from: In, to: Out}}\n"
                  "  last: {buses: out, receive: all}\n",
        "dynamic");
    EXPECT_TRUE(find_flow(audit, "low", "last", NULL));
    EXPECT_FALSE(find_flow(audit, "high", "last", NULL));
}

TEST(Audit, OneSignalIsFollowedThroughAGateway)
{
    const char *yaml =
        test_format("%s  - {no_flow: {from: body.Motion, signal: speed, to: tester}}\n",
                    test_read("scenarios/gateway.yaml"));
    const scenario_run audit = audit_scenario(yaml, "dynamic");
    EXPECT_STREQ(text_at(audit, "expectations/0/state"), "passed");
    EXPECT_STREQ(text_at(audit, "expectations/3/state"), "failed");
    memset(strstr(yaml, "signals: [speed],"), ' ', strlen("signals: [speed],"));
    EXPECT_STREQ(text_at(audit_scenario(yaml, "dynamic"), "expectations/0/state"), "failed");
}

TEST(Audit, FindsWhatIsUnlabeledOrWiderThanNeeded)
{
    const scenario_run audit =
        audit_scenario(chain("clearance: high, forward: {from: S, to: P, during: late}",
                             "releases:\n"
                             "- {ecu: middle, message: P, from: high, reason: r}\n"
                             "- {ecu: first, message: S, reason: r}\n"),
                       "dynamic");
    EXPECT_STREQ(text_at(audit, "unlabeled/0"), "P");
    EXPECT_CONTAINS(text_at(audit, "findings/0/text"), "is from 'high'; 'left' is enough");
    EXPECT_CONTAINS(text_at(audit, "findings/1/text"), "in phase 'early'");
    EXPECT_STREQ(text_at(audit, "findings/2/kind"), "release_unneeded");
    EXPECT_CONTAINS(text_at(audit, "findings/3/text"), "'middle' is cleared for 'high'; 'left'");
    EXPECT_EQ(json_array_size(json_at(audit.json, "findings")), 4);
}

/* Of Pad, or In, which has the same bytes, only the check byte goes on to the last ECU. */
static scenario_run claim_with_check_byte(const char *pad, const char *message)
{
    const char *yaml = test_format(
        TWO_BUSES "messages:\n"
                  "  Pad: {bus: in, id: 2, length: 2,\n"
                  "        signals: &both {pin: {start: 0, bits: 8}, check: {start: 8, bits: 8}}}\n"
                  "  In: {bus: in, id: 1, length: 2, signals: *both}\n"
                  "  Out: {bus: out, id: 1, length: 1, signals: {check: {start: 0, bits: 8}}}\n"
                  "ecus:\n"
                  "  gate: {buses: [in, out], forward: {from: In, to: Out, signals: [check]}}\n"
                  "  relay: {buses: in, forward: {from: Pad, to: In}}\n"
                  "  keys: {buses: in, %s}\n"
                  "  last: {buses: out, receive: all}\n"
                  "expect: [{no_flow: {from: %s, signal: pin, to: last}}]\n",
        pad, message);
    return audit_scenario(yaml, "dynamic");
}

#define PAD_WITH(check) "send: {message: Pad, at: 0, signals: {pin: 66, check: " check "}}"

TEST(Audit, ASignalFlowsOnInItsChecksumEvenOneMadeBeforeAGateway)
{
    EXPECT_STREQ(
        text_at(claim_with_check_byte(PAD_WITH("counter"), "In"), "expectations/0/finding"),
        "there is none");
    EXPECT_STATUS(claim_with_check_byte(PAD_WITH("xor"), "Pad").output, 1);
    EXPECT_STATUS(claim_with_check_byte(PAD_WITH("xor"), "In").output, 1);
}

TEST(Audit, ASignalsClaimSaysWhereALogCouldHideAChecksum)
{
    test_write("a.log", "(0.0) in 002#4242\n");
    EXPECT_STATUS(claim_with_check_byte("replay: a.log", "In").output, 0);
    EXPECT_CONTAINS(CANFLOW("audit", test_path("s.yaml")).out,
                    "there is none, unless 'keys' puts a checksum");
    EXPECT_CONTAINS(CANFLOW("run", test_path("s.yaml"), "--out", test_path("out")).out,
                    "unless 'keys'");
    EXPECT_STATUS(CANFLOW("report", test_path("out")), 0);
    EXPECT_CONTAINS(test_read(test_path("out/report.html")), "unless &#39;keys&#39;");
}

/* After 2,100 frames are lost, the door rejects the next, but then accepts the copy of it. */
TEST(Audit, ARawNodeGetsACopyThroughAfterItsSenderWasSilent)
{
    const char *yaml =
        SCENARIO_HEAD "messages: {M: {id: 1, length: 1, secoc: {key: " RFC_4493_KEY "}}}\n"
                      "ecus:\n"
                      "  key: {send: {message: M, every: 400us, until: 850ms}}\n"
                      "  door: {receive: M}\n"
                      "  rogue: {raw: true, forward: {from: M, to: M}}\n"
                      "faults: {ecu: key, silent: true, until: 840ms}\n";
    EXPECT_EQ(number_at(run_scenario(yaml, "dynamic"), "messages/M/forged/door"), 1);
    EXPECT_TRUE(find_flow(audit_scenario(yaml, "dynamic"), "rogue", "door", NULL));
}

TEST(Audit, AMessageReachesTheOnlyEcuThatCouldAlsoWriteIt)
{
    test_write(
        "unit.c",
        "#include \"unit.gen.h\"\n"
        "void on_In(cf_ecu *self, const In *in) { write_Out(self, &(Out){{*in->data}}); }\n");
    const scenario_run audit = audit_scenario(
        TWO_BUSES "messages: {In: {bus: in, id: 1, length: 1}, Out: {bus: out, id: 1, length: 1}}\n"
                  "ecus: {unit: {buses: [in, out], source: unit.c, receive: In}}\n"
                  "expect: [{no_flow: {from: In, to: unit}}, {no_flow: {from: In, to: Out}}]\n",
        "dynamic");
    EXPECT_STREQ(text_at(audit, "expectations/0/state"), "failed");
    EXPECT_STREQ(text_at(audit, "expectations/1/state"), "failed");
}
