/* Labels on signals, and releases with conditions, in whole runs. */
#include "tests/vehicle/rig.h"

static const char *const enforcing[] = {"dynamic", "static", "ghost"};

#define CABIN                                                                                  \
    TWO_BUSES "messages:\n"                                                                    \
              "  Cabin: {bus: in, id: 1, length: 3, signals: &s {door: {start: 0, bits: 8},\n" \
              "          belt: {start: 8, bits: 8}, guard: {start: 16, bits: 8}}}\n"           \
              "  Copy: {bus: out, id: 2, length: 3}\n"                                         \
              "  Belt: {bus: in, id: 3, length: 1, label: [a]}\n"                              \
              "labels: {signals: belt, label: [a], scope: signal}\n"

TEST(SignalLabels, AReceiverGetsZerosForWhatItMayNotSeeAndForTheChecksumOverIt)
{
    const char *yaml = CABIN
        "ecus:\n"
        "  s: {buses: in, send: {message: Cabin, at: 0, signals: {door: 1, belt: 2, guard: sum}}}\n"
        "  g: {buses: [in, out], forward: {from: Cabin, to: Copy}}\n"
        "  full: {buses: in, clearance: [a], receive: Cabin}\n"
        "expect: {message: Cabin, delivered: {g: 1}, masked: {g: 1, full: 0}, modes: [dynamic, "
        "static, ghost]}\n";
    for (size_t i = 0; i < 3; i++) {
        const scenario_run run = run_scenario(yaml, enforcing[i]);
        EXPECT_STATUS(run.output, 0);
        EXPECT_CONTAINS(run.trace, "001#010203\n");
        EXPECT_CONTAINS(run.trace, "002#010000\n");
        EXPECT_EQ(number_at(run, "messages/Cabin/masked/g"), 1);
    }
    EXPECT_CONTAINS(run_scenario(yaml, "off").trace, "002#010203\n");
}

TEST(SignalLabels, AForwardThatIsGivenTheSignalHasItsLabel)
{
    const char *yaml =
        CABIN "ecus:\n"
              "  s: {buses: in, send: {message: Cabin, at: 0}}\n"
              "  g: {buses: [in, out], clearance: [a], forward: {from: Cabin, to: Copy}}\n";
    EXPECT_EQ(number_at(run_scenario(yaml, "dynamic"), "messages/Copy/refused"), 1);
    EXPECT_STATUS(run_scenario(yaml, "static").output, 3);
}

TEST(SignalLabels, CodeMayFillASecretSignalFromAPlainVariableButNoOther)
{
    for (int is_leaky = 0; is_leaky <= 1; is_leaky++) {
        test_write(
            "e.c",
            test_format(
                "#include \"e.gen.h\"\nstatic uint8_t kept;\n"
                "void on_Belt(cf_ecu *self, const Belt *b) { (void)self; kept = b->data[0]; }\n"
                "void on_tick(cf_ecu *self) { write_Cabin(self, &(Cabin){.%s = kept}); }\n",
                is_leaky ? "door" : "belt"));
        const char *yaml =
            CABIN "ecus:\n"
                  "  s: {buses: in, send: {message: Belt, at: 0, data: \"07\"}}\n"
                  "  e: {buses: in, source: e.c, clearance: [a], receive: Belt, tick: 500ms}\n";
        EXPECT_STATUS(run_scenario(yaml, "dynamic").output, is_leaky);
        EXPECT_STATUS(run_scenario(yaml, "ghost").output, is_leaky ? 3 : 0);
    }
}

#define STEERING                                                                                 \
    TWO_BUSES "messages:\n"                                                                      \
              "  Cruise: {bus: in, id: 1, length: 1, signals: {engaged: {start: 0, bits: 1}}}\n" \
              "  Lane: {bus: in, id: 2, length: 2, label: [a], signals: &s\n"                    \
              "         {torque: {start: 0, bits: 16, signed: true}}}\n"                         \
              "  Steer: {bus: out, id: 3, length: 2, signals: *s}\n"                             \
              "  Status: {bus: out, id: 4, length: 1}\n"                                         \
              "  Other: {bus: in, id: 5, length: 1, label: [b]}\n"                               \
              "ecus:\n"                                                                          \
              "  car: {buses: in, send: {message: Cruise, every: 100ms,\n"                       \
              "        signals: {engaged: [[200ms, 0], [200ms, 1], [900ms, 1], [900ms, 0]]}}}\n" \
              "  camera: {buses: in, send: {message: Lane, every: 100ms, offset: 50ms,\n"        \
              "           signals: {torque: {50ms: 0, 950ms: 576}}}}\n"                          \
              "  eps: {buses: out, receive: all}\n"
#define LANE_KEEPING                                                                \
    "releases: {ecu: adas, message: Steer, from: [a], when: {Cruise.engaged: 1},\n" \
    "           limits: {torque: {min: -384, max: 384}}, reason: lane keeping}\n"   \
    "expect: {message: Steer, sent: 5, refused: 5, signal: torque, min: 128, max: 384}\n"

TEST(Conditions, ASignalAndLimitsHoldAForwardAndCodeAlikeInEveryEnforcingMode)
{
    test_write("adas.c", "#include \"adas.gen.h\"\n"
                         "void on_Lane(cf_ecu *self, const Lane *lane)\n"
                         "{\n"
                         "    if (write_Steer(self, &(Steer){lane->torque}) != IFC_OK)\n"
                         "        write_Steer(self, &(Steer){1});\n"
                         "}\n");
    for (size_t i = 0; i < 6; i++) {
        const scenario_run run = run_scenario(
            test_format(STEERING "  adas: {buses: [in, out], clearance: [a], %s}\n" LANE_KEEPING,
                        i % 2 ? "source: adas.c, receive: Lane"
                              : "forward: {from: Lane, to: Steer}"),
            enforcing[i / 2]);
        EXPECT_STATUS(run.output, 0);
        EXPECT_STREQ(text_at(run, "releases/0/conditions/0"), "while Cruise.engaged is 1");
    }
}

TEST(Conditions, TheAuditFollowsAConditionAndTheLoaderRefusesOneThatWouldLeak)
{
    const char *yaml =
        STEERING "  adas: {buses: [in, out], clearance: [a], forward: {from: Lane, to: Steer}}\n"
                 "releases: {ecu: adas, message: Steer, from: [a], %s reason: r}\n"
                 "expect: {no_flow: {from: Cruise, to: eps}}\n";
    EXPECT_STATUS(audit_scenario(test_format(yaml, ""), "dynamic").output, 0);
    EXPECT_STATUS(audit_scenario(test_format(yaml, "until: Cruise,"), "dynamic").output, 1);
    expect_bad_scenario(test_format(yaml, "after: Other,"), "would give it away");
    expect_bad_scenario(test_format(yaml, "for: 1s,"), "add 'after'");
    expect_bad_scenario(test_format(yaml, "when: {engaged: 1},"), "names no message");
    expect_bad_scenario(test_format(yaml, "limits: {torque: {min: 1, max: 0}},"), "swap them");
}

TEST(Releases, ARefusalBlamesTheFirstReadThatNoReleaseCovers)
{
    test_write("e.c",
               "#include \"e.gen.h\"\nvoid on_tick(cf_ecu *self)\n"
               "{ (void)read_B(self); (void)read_A(self); write_Out(self, &(Out){{0}}); }\n");
    const char *path = test_write(
        "s.yaml", TWO_BUSES
        "messages:\n"
        "  in.A: {id: 1, length: 1, label: [a]}\n"
        "  in.B: {id: 2, length: 1, label: [b]}\n"
        "  in.Out: {id: 3, length: 1}\n"
        "ecus: {e: {buses: in, source: e.c, clearance: [a, b], tick: 1s, receive: [A, B]}}\n"
        "releases: [{ecu: e, message: Out, from: [a], reason: r},\n"
        "           {ecu: e, message: Out, from: [b], reason: r}]\n");
    EXPECT_CONTAINS(CANFLOW("run", path).out, "in the read of A");
}
