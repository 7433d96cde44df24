/* Ways round a label or a condition, each of which must be closed. */
#include "base/memory.h"
#include "tests/realtime/rig.h"
#include "tests/vehicle/rig.h"

static scenario_run run_unproved(const char *yaml)
{
    const scenario_run run = gather_run(CANFLOW("run", test_write("s.yaml", yaml), "--no-proof",
                                                "--json", "--out", test_path("out")));
    if (!run.json)
        EXPECT_STATUS(run.output, 0);
    ASSERT_TRUE(run.json);
    return run;
}

/* The ECU `e` keeps B, which is 07, and A comes after it. */
#define KEEPER(out)                                                              \
    TWO_BUSES "messages:\n"                                                      \
              "  in.A: {id: 1, length: 1, label: [a]}\n"                         \
              "  in.B: {id: 2, length: 1, label: [b]}\n"                         \
              "  in.Open: {id: 3, length: 1}\n"                                  \
              "  out.Out: {id: 4, length: 1, " out "}\n"                         \
              "ecus:\n"                                                          \
              "  s: {buses: in, send: [{message: B, at: 0, data: \"07\"},\n"     \
              "      {message: A, every: 400ms}, {message: Open, at: 600ms}]}\n" \
              "  e: {buses: [in, out], source: e.c, clearance: [a, b], receive: [A, B, Open]}\n"

static void write_keeper(const char *trigger)
{
    test_write("e.c", test_format("#include \"e.gen.h\"\nstatic uint8_t kept;\n"
                                  "void on_B(cf_ecu *self, const B *b) { kept = b->data[0]; }\n"
                                  "void on_%s(cf_ecu *self, const %s *m)\n"
                                  "{ write_Out(self, &(Out){{kept}}); }\n",
                                  trigger, trigger));
}

TEST(Detours, ConditionsHoldForCodeWhoseLabelIsBesideTheRelease)
{
    write_keeper("A");
    const scenario_run run = run_unproved(
        KEEPER("label: [a]") "releases: {ecu: e, message: Out, from: [b], after: Open, "
                             "reason: r}\n");
    EXPECT_EQ(number_at(run, "messages/Out/refused"), 2);
    EXPECT_EQ(count_lines_with(run.trace, "004#07"), 1);
}

TEST(Detours, AReleaseDoesNotExcuseAFrameThatCarriesLessThanItsMessagesLabel)
{
    write_keeper("Open");
    const scenario_run run =
        run_unproved(KEEPER("label: [b], carry_label: true") "releases: {ecu: e, message: Out, "
                                                             "from: [a], reason: r}\n");
    EXPECT_STATUS(run.output, 1);
    EXPECT_EQ(json_array_size(json_at(run.json, "leaks")), 1);
}

TEST(Detours, ALimitToSignalsLeavesAGroupTheLabelOfItsSender)
{
    test_write("truck.log", "(0.0) in 18FEF11C#07\n(0.1) in 18FEF122#09\n");
    const scenario_run run = run_unproved(
        TWO_BUSES "messages:\n"
                  "  in.G: {id: 0x18FEF100, extended: true, transport: j1939, length: 1,\n"
                  "         signals: {x: {start: 0, bits: 8}}}\n"
                  "labels: {messages: G, source: 0x1C, label: [b]}\n"
                  "releases: {ecu: e, message: G, from: [a], signals: x, reason: r}\n"
                  "ecus: {e: {buses: in, replay: truck.log}, low: {buses: in, receive: G}}\n");
    EXPECT_EQ(number_at(run, "messages/G/withheld/low"), 1);
    EXPECT_CONTAINS(run.trace, "18FEF100#09");
}

#define CHANNELS(bus)                                                                        \
    "  " bus ".Request: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 64, functional: " \
    "0x7DF}\n"                                                                               \
    "  " bus ".Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 64}\n"
#define PART_AND_VIN                                                         \
    TWO_BUSES "messages:\n" CHANNELS(                                        \
        "in") "  Part: {within: Response, prefix: \"62F187\", length: 32}\n" \
              "  Vin: {within: Response, prefix: \"62F190\", length: 20, label: [a]}\n"

TEST(Detours, AServerDoesNotPutASecretIdentifierIntoTheRoomOfAPublicOne)
{
    const char *yaml = PART_AND_VIN
        "ecus:\n"
        "  t: {buses: in, receive: Response, send: {message: Request, at: 0, data: \"%s\"}}\n"
        "  e: {buses: in, use: uds, uds: {request: Request, response: Response,\n"
        "      data: {F187: {text: P}, F190: {text: 1M8GDM9AXKP042788}}}}\n";
    for (const char *const *mode = (const char *const[]){"dynamic", "ghost", NULL}; *mode; mode++) {
        const scenario_run run = run_scenario(test_format(yaml, "22F187F190"), *mode);
        EXPECT_EQ(number_at(run, "messages/Part/refused"), 1);
        EXPECT_LACKS(run.trace, "7E8#");
    }
    EXPECT_EQ(number_at(run_unproved(test_format(yaml, "22F187F187")), "messages/Part/delivered/t"),
              1);
}

TEST(Detours, TheRestOfATransferWhoseFirstFrameIsLostDoesNotCompleteAnother)
{
    test_write("car.log", "(0.00) in 7E8#100A62F187000000\n(0.11) in 7E8#2100000000\n"
                          "(0.12) in 7E8#100A62F190070707\n(0.30) in 7E8#2107070707\n");
    const scenario_run run = run_unproved(
        PART_AND_VIN "ecus: {e: {buses: in, replay: car.log}, t: {buses: in, receive: Response}}\n"
                     "faults: {ecu: e, silent: true, from: 100ms, until: 200ms}\n");
    EXPECT_CONTAINS(run.trace, "7E8#2107070707");
    EXPECT_EQ(number_at(run, "messages/Part/sent"), 0);
}

TEST(Detours, ABusesClearanceHoldsOnTheIdentifiersOfTransports)
{
    /* A frame of no transfer, and an ordinary one where flow control may come. */
    static const char *const frames[] = {".id = 0x1CEBFF00, .extended = true", ".id = 0x7E8"};
    for (size_t i = 0; i < 2; i++) {
        test_write("e.c", test_format("#include \"e.gen.h\"\nvoid on_start(cf_ecu *self)\n"
                                      "{ cf_ecu_send(self, &(cf_ecu_frame){%s, .length = 1,\n"
                                      "                                    .data = {7}}); }\n",
                                      frames[i]));
        const scenario_run run = run_unproved(
            "canflow: 1\nduration: 1s\nlattice: {tags: [a]}\ndefault_label: [a]\n"
            "buses: {port: {bitrate: 500k, clearance: []}}\n"
            "messages:\n"
            "  G: {id: 0x18FEF100, extended: true, transport: j1939, length: 8, label: []}\n"
            "  Request: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 64, label: []}\n"
            "ecus: {e: {label: [a], source: e.c}}\n");
        EXPECT_LACKS(run.trace, "#07");
        EXPECT_EQ(json_array_size(json_at(run.json, "refusals")), 1);
    }
}

TEST(Detours, TheAuditFollowsFramesThatAreSentOrForwardedOnTheIdentifierOfATransport)
{
    static const char *const ways[] = {
        "  t: {buses: out, send: {message: out.7DF, at: 0, data: \"023E00\"}}\n",
        "  t: {buses: in, send: {message: in.7DF, at: 0, data: \"023E00\"}}\n"
        "  g: {buses: [in, out], forward: {from: in.7DF, to: out.7DF}}\n",
    };
    for (size_t i = 0; i < 2; i++) {
        const scenario_run run = run_unproved(
            test_format(TWO_BUSES "messages:\n" CHANNELS("in")
                            CHANNELS("out") "ecus:\n%s  e: {buses: out, receive: out.Request}\n"
                                            "expect: [{message: out.Request, delivered: {e: 1}}, "
                                            "{no_flow: {from: t, to: e}},\n"
                                            "         {no_flow: {from: out.7DF, to: e}}]\n",
                        ways[i]));
        EXPECT_STREQ(text_at(run, "expectations/0/state"), "passed");
        EXPECT_STREQ(text_at(run, "expectations/1/state"), "failed");
        EXPECT_STREQ(text_at(run, "expectations/2/state"), "failed");
    }
}

TEST(Detours, TheAuditFollowsAGroupThroughAForwardOfItsPieces)
{
    const scenario_run run = run_unproved(
        TWO_BUSES
        "messages:\n"
        "  in.G: {id: 0x18FEEC00, extended: true, transport: j1939, length: 9, label: [a]}\n"
        "  out.H: {id: 0x18FEF100, extended: true, transport: j1939, length: 8, label: [a]}\n"
        "ecus:\n"
        "  s: {buses: in, send: {message: G, at: 0, data: \"070707070707070707\"}}\n"
        "  g: {buses: [in, out], clearance: [a], forward: {from: in.1CEBFEFE, to: out.1CEBFEFE}}\n"
        "  dongle: {buses: out, raw: true}\n"
        "expect: {no_flow: {from: G, to: dongle}}\n");
    EXPECT_CONTAINS(run.trace, "out 1CEBFEFE#0107070707070707");
    EXPECT_STATUS(run.output, 1);
}

#define GROUP(keys)                                      \
    TWO_BUSES "messages:\n"                              \
              "  in.B: {id: 2, length: 1, label: [b]}\n" \
              "  in.G: {id: 0x18FEF100, transport: j1939, length: 4, " keys "}\n"

TEST(Detours, ALoggedTransferOfAGroupThatCarriesItsLabelHasTheBound)
{
    test_write("truck.log", "(0.00) in 1CECFF1C#20090002FFF1FE00\n"
                            "(0.05) in 1CEBFF1C#0107070707070707\n"
                            "(0.10) in 1CEBFF1C#020707FFFFFFFFFF\n");
    const scenario_run run = run_unproved(
        GROUP("label: [a], carry_label: true") "ecus: {e: {buses: in, replay: truck.log}, low: "
                                               "{buses: in, receive: G}}\n");
    EXPECT_EQ(number_at(run, "messages/G/withheld/low"), 1);
}

TEST(Detours, AGroupThatIsLimitedToSignalsDoesNotGetOutWholeInATransfer)
{
    test_write("e.c",
               "#include \"e.gen.h\"\nstatic uint8_t kept;\n"
               "void on_B(cf_ecu *self, const B *b) { kept = b->data[0]; }\n"
               "void on_tick(cf_ecu *self) {\n"
               "    cf_ecu_frame frame = {.id = 0x1CECFF00, .extended = true, .length = 8,\n"
               "                          .data = {0x20, 9, 0, 2, 0xFF, 0xF1, 0xFE}};\n"
               "    cf_ecu_send(self, &frame);\n"
               "    frame = (cf_ecu_frame){.id = 0x1CEBFF00, .extended = true, .length = 8,\n"
               "                           .data = {1, 0, kept}};\n"
               "    cf_ecu_send(self, &frame);\n"
               "}\n");
    const scenario_run run = run_unproved(
        GROUP("signals: {lamp: {start: 0, bits: 8}}") "releases: {ecu: e, message: G, from: [b], "
                                                      "signals: lamp, reason: r}\n"
                                                      "ecus:\n"
                                                      "  s: {buses: in, send: {message: B, at: 0, "
                                                      "data: \"07\"}}\n"
                                                      "  e: {buses: in, source: e.c, clearance: "
                                                      "[b], receive: B, tick: 600ms}\n");
    EXPECT_EQ(number_at(run, "messages/G/refused"), 2);
    EXPECT_LACKS(run.trace, "1CECFF00#");
}

TEST(Detours, TheAuditKnowsThatAForgeryCanCloseAReleaseButNotOpenOne)
{
    const char *yaml =
        TWO_BUSES "messages:\n"
                  "  in.Key: {id: 1, length: 1, secoc: {key: " RFC_4493_KEY "}}\n"
                  "  out.Out: {id: 2, length: 1}\n"
                  "releases: {ecu: e, message: Out, %s: Key, reason: r}\n"
                  "ecus:\n"
                  "  dongle: {buses: in, raw: true}\n"
                  "  e: {buses: [in, out], label: [a], send: {message: Out, every: 100ms}}\n"
                  "  brake: {buses: out, receive: Out}\n"
                  "expect: {no_flow: {from: dongle, to: brake}}\n";
    EXPECT_STATUS(audit_scenario(test_format(yaml, "after"), "dynamic").output, 0);
    EXPECT_STATUS(audit_scenario(test_format(yaml, "until"), "dynamic").output, 1);
}

#define STATE_AND_OUT                                                                    \
    TWO_BUSES "messages:\n"                                                              \
              "  in.Response: {id: 0x7E8, transport: isotp, length: 7,\n"                \
              "                signals: {on: {start: 8, bits: 8}}}\n"                    \
              "  State: {within: Response, prefix: \"50\", length: 2,\n"                 \
              "          signals: {on: {start: 8, bits: 8}}}\n"                          \
              "  out.Out: {id: 2, length: 1}\n%s"                                        \
              "releases: {ecu: e, message: Out, %s, reason: r}\n"                        \
              "ecus:\n"                                                                  \
              "  s: {buses: in, send: [{message: Response, at: 0, data: \"%s\"},\n"      \
              "                        {message: Response, at: 500ms, data: \"%s\"}]}\n" \
              "  e: {buses: [in, out], label: [a],\n"                                    \
              "      send: [{message: Out, at: 250ms}, {message: Out, at: 750ms}]}\n"

TEST(Detours, ATransferThatIsTooLongForAnEntryClosesAReleaseButOpensNone)
{
    static const struct {
        const char *condition, *first, *second;
        int refused;
    } cases[] = {{"until: State", "7E00", "500000", 1},
                 {"when: {State.on: 1}", "5001", "500000", 1},
                 {"when: {Response.on: 1}", "7E01", "5000", 1},
                 {"when: {State.on: 1}", "500100", "500100", 2},
                 {"after: State", "500100", "500100", 2}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run = run_unproved(
            test_format(STATE_AND_OUT, "", cases[i].condition, cases[i].first, cases[i].second));
        EXPECT_EQ(number_at(run, "messages/Out/refused"), cases[i].refused);
    }
    expect_bad_scenario(
        test_format(STATE_AND_OUT,
                    "  Other: {within: Response, prefix: \"5009\", length: 2, label: [b]}\n",
                    "until: State", "00", "00"),
        "too long for State is labeled '[b]'");
    EXPECT_TRUE(
        find_flow(audit_scenario(test_format(STATE_AND_OUT "  t: {buses: out, receive: Out}\n", "",
                                             "until: State", "7E00", "500000"),
                                 "dynamic"),
                  "s", "t", NULL));
}

#define TWO_OF_A_GROUP                                                            \
    TWO_BUSES "messages:\n"                                                       \
              "  in.G: {id: 0x18FEF100, transport: j1939, length: 1,\n"           \
              "         signals: {x: {start: 0, bits: 8}}}\n"                     \
              "  in.H: {id: %s, transport: j1939, length: 1,\n"                   \
              "         signals: {y: {start: 0, bits: 8}}}\n"                     \
              "labels: {%s, label: [a]}\n"                                        \
              "ecus: {e: {buses: in, send: {message: H, at: 0, data: \"07\"}},\n" \
              "       low: {buses: in, receive: all}}\n"

TEST(Detours, ASendersLabelHoldsForWhicheverMessageOfTheGroupHasItsAddress)
{
    static const char *const cases[][2] = {{"0x0CFEF100", "messages: G, source: 0"},
                                           {"0x18FEF11C", "messages: G, source: 0x1C"}};
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run =
            run_unproved(test_format(TWO_OF_A_GROUP, cases[i][0], cases[i][1]));
        EXPECT_EQ(number_at(run, "messages/H/withheld/low"), 1);
    }
}

TEST(Detours, APriorityDoesNotTakeASignalsLabelOff)
{
    expect_bad_scenario(test_format(TWO_OF_A_GROUP, "0x0CFEF100", "signals: x, scope: signal"),
                        "differ only in priority");
    const scenario_run run =
        run_unproved(test_format(TWO_OF_A_GROUP, "0x0CFEF100", "signals: [x, y], scope: signal"));
    EXPECT_EQ(number_at(run, "messages/H/masked/low"), 1);
}

TEST(Detours, TheRestOfAMalformedFirstFrameDoesNotCompleteAPublicTransfer)
{
    static const char *const logs[] = {
        "(0.0) in 7E8#100A62F187000000\n(0.1) in 7E8#100A62F19007\n(0.2) in 7E8#2107070707\n",
        "(0.0) in 7E8#100762F190070707\n(0.1) in 7E8#100A62F187000000\n(0.2) in 7E8#2107070707\n"};
    for (size_t i = 0; i < CF_COUNT(logs); i++) {
        test_write("car.log", logs[i]);
        const scenario_run run = run_unproved(
            PART_AND_VIN
            "ecus: {e: {buses: in, replay: car.log}, t: {buses: in, receive: Response}}\n");
        EXPECT_EQ(number_at(run, "messages/Part/sent"), 0);
        EXPECT_EQ(number_at(run, "messages/Response/withheld/t"), 1);
    }
}

TEST(Detours, TheLoaderWarnsOfAPublicIdentifierWithRoomForASecretOne)
{
    test_write("car.log", "(0.00) in 7E8#101762F18750F190\n(0.01) in 7E8#2107070707070707\n"
                          "(0.02) in 7E8#2207070707070707\n(0.03) in 7E8#23070707\n");
    const char *path =
        test_write("s.yaml", PART_AND_VIN
                   "ecus: {e: {buses: in, replay: car.log}, t: {buses: in, receive: Response}}\n"
                   "expect: {message: Part, delivered: {t: 1}}\n");
    const test_output roomy = CANFLOW("run", path, "--set", "messages.Part.length=23");
    EXPECT_STATUS(roomy, 0);
    EXPECT_CONTAINS(roomy.err, "'Part' has room for 'Vin'");
    const test_output tight = CANFLOW("run", path, "--set", "messages.Part.length=22");
    EXPECT_STATUS(tight, 1);
    EXPECT_LACKS(tight.err, "has room");
}

TEST(Detours, ARecorderTakesNoValueFromTheFramesOfATransfer)
{
    const char *yaml = TWO_BUSES "messages:\n"
                                 "  in.R: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 64,\n"
                                 "         signals: {x: {start: 0, bits: 8}}}\n"
                                 "ecus:\n"
                                 "  e: {buses: in, replay: car.log}\n"
                                 "  r: {buses: in, %s, receive: all, record: {extra: {x: R.x}}}\n";
    test_write("r.c",
               "#include \"r.gen.h\"\n"
               "void on_frame(cf_ecu *self, const cf_ecu_frame *f) { cf_ecu_record(self); }\n"
               "void on_R(cf_ecu *self, const R *r) { cf_ecu_record(self); }\n");
    const char *own = test_format(yaml, "source: r.c");
    test_write("car.log", "(0.0) in 7E8#100A62F187000000\n");
    EXPECT_CONTAINS(run_unproved(own).output.err, "never heard R.x");
    test_write("car.log", "(0.0) in 7E8#0162\n");
    EXPECT_LACKS(run_unproved(own).output.err, "never heard R.x");
    expect_bad_scenario(test_format(yaml, "use: recorder"), "hears only frames");
}
