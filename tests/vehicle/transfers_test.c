/* ISO-TP and J1939 in whole runs. */
#include <string.h>

#include "tests/vehicle/rig.h"

#define VIN "62F190 4142434445464748494A4B4C4D4E4F5051"
#define DIAGNOSTICS                                                                            \
    "canflow: 1\nduration: 3s\nlattice: {tags: [id, x]}\n"                                     \
    "buses: {b: {bitrate: 500k, data_bitrate: 2M}}\n"                                          \
    "messages:\n"                                                                              \
    "  Request: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 4095, functional: 0x7DF}\n" \
    "  Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 4095}\n"                   \
    "  Vin: {within: Response, prefix: \"62F190\", length: 20, label: [id]}\n"                 \
    "  Part: {within: Response, prefix: \"62F187\", length: 12}\n"                             \
    "  Unlocked: {within: Response, prefix: \"6702\", length: 2}\n"                            \
    "  Out: {id: 0x100, length: 8}\n"

static const char *const enforcing[] = {"dynamic", "static", "ghost"};

static void expect_passes(const char *yaml, const char *mode)
{
    EXPECT_STATUS(CANFLOW("run", test_write("s.yaml", yaml), "--mode", mode), 0);
}

TEST(Transfers, ATransferIsNamedByItsPrefixAndAnyOtherHasTheJoin)
{
    for (size_t i = 0; i < 3; i++) {
        const scenario_run run = run_scenario(
            DIAGNOSTICS
            "ecus:\n"
            "  engine:\n"
            "    send:\n"
            "      - {message: Response, at: 0, data: \"" VIN "\"}\n"
            "      - {message: Part, at: 0, data: \"62F187 313233343536\"}\n"
            "      - {message: Response, at: 0, data: \"62F187 31 F190 4142434445464748\"}\n"
            "      - {message: Response, at: 0, data: \"7F2233\"}\n"
            "  tester: {receive: [Response]}\n"
            "expect:\n"
            "  - {message: Vin, sent: 1, withheld: {tester: 1}, data: \"62F19041\"}\n"
            "  - {message: Part, sent: 1, delivered: {tester: 1}}\n"
            "  - {message: Response, sent: 2, delivered: {tester: 1}, broken: 0}\n",
            enforcing[i]);
        EXPECT_STATUS(run.output, 0);
        EXPECT_CONTAINS(run.trace, "7E8#101462F190414243\n");
        EXPECT_EQ(count_lines_with(run.trace, "7E0#300000"), 3); /* also for what is withheld */
        EXPECT_STREQ(text_at(run, "messages/Vin/within"), "Response");
    }
}

/* Code that has the first byte of each frame and payload that it is given come out as Out. */
#define ECHO                                               \
    "#include \"e.gen.h\"\n"                               \
    "void on_frame(cf_ecu *self, const cf_ecu_frame *f)\n" \
    "{ write_Out(self, &(Out){{f->data[0], f->data[1]}}); }\n"

TEST(Transfers, BrokenOnesAreNamedAndLowerNoLabel)
{
    test_write("e.c", ECHO);
    test_write("l.log", "(1.00) b 7E8#101462F190414243\n(1.01) b 7E8#224B4C4D4E4F5051\n"
                        "(1.02) b 7E8#101462F190414243\n(1.03) b 7E8#100962F187313233\n"
                        "(1.04) b 7E8#214445464748494A\n(1.05) b 7E8#224B4C4D4E4F5051\n"
                        "(2.50) b 7E8#2199\n(2.51) b 7E8#0755\n(2.52) b 7E8#025003\n"
                        "(2.60) b 7E8#100962F187313233\n");
    const scenario_run run = run_scenario(
        DIAGNOSTICS "ecus: {car: {replay: l.log}, e: {source: e.c, receive: [Response]}}\n",
        "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "100#"), 3);
    EXPECT_EQ(count_lines_with(run.trace, "100#1009"), 2);
    EXPECT_EQ(count_lines_with(run.trace, "100#0250"), 1);
    EXPECT_EQ(number_at(run, "messages/Vin/broken/lost_frame"), 1);
    EXPECT_EQ(number_at(run, "messages/Vin/broken/interleaved"), 1);
    EXPECT_EQ(number_at(run, "messages/Vin/dropped"), 2);
    EXPECT_EQ(number_at(run, "messages/Response/broken/stray_frame"), 1);
    EXPECT_EQ(number_at(run, "messages/Response/broken/wrong_length"), 1);
    EXPECT_EQ(number_at(run, "messages/Response/withheld/e"), 1); /* it may hold the VIN's frame */
    EXPECT_EQ(number_at(run, "messages/Part/broken/timeout"), 1);
}

TEST(Transfers, CodeDealsInWholePayloadsInEveryModeAndInAProcessOfItsOwn)
{
    test_write("server.c", "#include \"server.gen.h\"\n"
                           "void on_Request(cf_ecu *self, const Request *r)\n"
                           "{\n"
                           "    static Response out;\n"
                           "    out.length = (uint16_t)(r->length * 100);\n"
                           "    out.data[0] = r->data[0] + 0x40;\n"
                           "    write_Response(self, &out);\n"
                           "    write_Vin(self, &(Vin){.length = 999});\n"
                           "}\n");
    test_write("e.c",
               "#include \"e.gen.h\"\n"
               "void on_Response(cf_ecu *self, const Response *r)\n"
               "{ write_Out(self, &(Out){{r->data[0], r->length >> 8, r->length & 255}}); }\n");
    const char *yaml = DIAGNOSTICS "ecus:\n"
                                   "  server: {source: server.c, receive: [Request]}\n"
                                   "  e: {source: e.c, receive: [Response], send: [\n"
                                   "    {message: Request, at: 0, data: \"310102030405060708\"},\n"
                                   "    {message: \"7DF\", at: 1s, data: \"023E00\"}]}\n";
    for (size_t i = 0; i < 3; i++) {
        const scenario_run run = run_scenario(yaml, enforcing[i]);
        ASSERT_TRUE(EXPECT_STATUS(run.output, 0));
        EXPECT_CONTAINS(run.trace, "100#710384");
        EXPECT_CONTAINS(run.trace, "100#7E00C8");
        EXPECT_EQ(count_lines_with(run.trace, "7E8#101462F190"), 2);
        EXPECT_EQ(count_lines_with(run.trace, "100#"), 2);
    }
    const char *plain = run_scenario(yaml, "dynamic").trace;
    EXPECT_STATUS(CANFLOW("run", test_path("s.yaml"), "--isolate", "--out", test_path("apart")), 0);
    EXPECT_STREQ(test_read(test_path("apart/trace.log")), plain);
}

#define OWN_STACK                                                                            \
    "#include \"e.gen.h\"\n"                                                                 \
    "void on_frame(cf_ecu *self, const cf_ecu_frame *f)\n"                                   \
    "{\n"                                                                                    \
    "    if (f->id == 0x7E8 && f->data[0] >> 4 == 1)\n"                                      \
    "        cf_ecu_send(self, &(cf_ecu_frame){.id = 0x7E0, .length = 3, .data = {0x30, 0, " \
    "1}});\n"                                                                                \
    "}\n"

TEST(Transfers, AUsersStackAnswersOnlyWhatItIsClearedForAndItsAnswerHasThatLabel)
{
    test_write("e.c", OWN_STACK);
    const char *yaml =
        DIAGNOSTICS "ecus:\n"
                    "  engine: {send: [{message: Vin, at: 0}, {message: Part, at: 0}]}\n"
                    "  e: {source: e.c, clearance: [%s], receive: [Response]}\n";
    scenario_run run = run_scenario(test_format(yaml, ""), "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "7E0#"), 1);
    EXPECT_EQ(number_at(run, "messages/Vin/broken/timeout"), 1);
    EXPECT_EQ(number_at(run, "messages/Vin/dropped"), 1);
    EXPECT_EQ(number_at(run, "messages/Part/sent"), 1);
    run = run_scenario(test_format(yaml, "id"), "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "7E0#300001"), 2);
    EXPECT_EQ(json_array_size(json_at(run.json, "refusals")), 0);
    EXPECT_EQ(json_array_size(json_at(run.json, "leaks")), 0);
}

TEST(Transfers, ALeakThroughALengthOrAPrefixIsSeenAndNeverProved)
{
    static const char *const writes[] = {
        "write_Part(self, &(Part){.length = 4 + (kept & 1)});",
        "cf_ecu_write(self, MESSAGE_Part, \"abcdefg\", 4U + (kept & 1));",
        "write_Response(self, &(Response){4, {0x62, 0xF1, 0x87, kept}});",
        "cf_ecu_send(self, &(cf_ecu_frame){.id = 0x7E8, .length = 3, .data = {2, 0x50, kept}});"};
    for (size_t i = 0; i < sizeof writes / sizeof *writes; i++) {
        test_write("e.c", test_format("#include \"e.gen.h\"\nstatic uint8_t kept;\n"
                                      "void on_Response(cf_ecu *self, const Response *r)\n"
                                      "{ (void)self; kept = r->data[3]; }\n"
                                      "void on_tick(cf_ecu *self) { %s }\n",
                                      writes[i]));
        const scenario_run run = run_scenario(
            DIAGNOSTICS
            "ecus:\n"
            "  engine: {receive: [Response], send: {message: Vin, at: 100ms, data: \"" VIN "\"}}\n"
            "  e: {source: e.c, clearance: [id], tick: 1s, receive: [Response]}\n",
            "dynamic");
        EXPECT_STREQ(text_at(run, "leaks/0/kind"), "content");
        EXPECT_TRUE(CANFLOW("verify", test_path("s.yaml")).status != 0);
    }
}

TEST(Transfers, AReleaseFromAnEntrysOwnLabelLowersItWhileItIsOpen)
{
    const char *yaml = DIAGNOSTICS
        "ecus:\n"
        "  engine:\n"
        "    send:\n"
        "      - {message: Vin, every: 500ms}\n"
        "      - {message: Unlocked, at: 700ms}\n"
        "      - {message: Response, at: 1200ms, data: \"" VIN "F187\"}\n"
        "  tester: {receive: [Response]}\n"
        "releases: {ecu: engine, message: Vin, from: [id], after: Unlocked, for: 1s, reason: r}\n"
        "expect:\n"
        "  - {message: Vin, released: 2, delivered: {tester: 2}, withheld: {tester: 4}}\n"
        "  - {message: Response, withheld: {tester: 1}}\n";
    for (size_t i = 0; i < 3; i++)
        expect_passes(yaml, enforcing[i]);
    EXPECT_STATUS(
        audit_scenario(test_format("%s  - {no_flow: {from: Vin, to: tester}}\n", yaml), "dynamic")
            .output,
        1);
}

TEST(Transfers, ExtendedAddressesShareAnIdentifierAndFdFramesArePadded)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD
        "messages:\n"
        "  A: {id: 0x6F1, transport: isotp, peer: 0x612, address: 0x12, length: 99,\n"
        "      label: high, block_size: 1, st_min: 500us, padding: 0x55}\n"
        "  B: {id: 0x6F1, transport: isotp, peer: 0x640, address: 0x40, length: 99}\n"
        "  C: {id: 0x612, transport: isotp, peer: 0x6F1, address: 0xF1, length: 99}\n"
        "  F: {id: 0x700, transport: isotp, peer: 0x701, fd: true, length: 5000}\n"
        "ecus:\n"
        "  t: {send: [{message: A, at: 0, length: 13}, {message: B, at: 0, length: 9},\n"
        "             {message: F, at: 0}]}\n"
        "  u: {receive: all}\n"
        "expect: [{message: A, withheld: {u: 1}}, {message: [B, F], delivered: {u: 1}}]\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "612#F13001F555555555"), 2);
    EXPECT_CONTAINS(run.trace, "700##110000000138800");
}

#define TRUCK                                                                       \
    "canflow: 1\nduration: 2s\nlattice: {tags: [a]}\nbuses: {b: {bitrate: 250k}}\n" \
    "messages:\n"                                                                   \
    "  Card: {id: 0x18FE6B31, transport: j1939, length: 20, label: [a]}\n"          \
    "  Speed: {id: 0x18FEF100, transport: j1939, length: 8}\n"                      \
    "  Out: {id: 0x100, length: 8}\n"

TEST(Transfers, EveryFrameOfAJ1939TransferHasItsGroupsLabel)
{
    test_write("e.c", ECHO);
    test_write("l.log", "(1.00) b 1CECFF77#20090002FF6BFE00\n(1.01) b 1CECFF78#20090002FFF1FE00\n"
                        "(1.05) b 1CEBFF77#01AAAAAAAAAAAAAA\n(1.06) b 1CEBFF78#01BBBBBBBBBBBBBB\n"
                        "(1.10) b 1CEBFF77#02AAAAFFFFFFFFFF\n(1.11) b 1CEBFF78#02BBBBFFFFFFFFFF\n"
                        "(1.20) b 1CEBFF79#01AAAAAAAAAAAAAA\n(1.30) b 0CFEF105#AA00000000000000\n"
                        "(1.40) b 0CFEF106#BB00000000000000\n");
    const scenario_run run =
        run_scenario(TRUCK "labels: {messages: Speed, source: 5, label: [a]}\n"
                           "ecus: {truck: {replay: l.log}, e: {source: e.c, receive: all}}\n"
                           "expect:\n"
                           "  - {message: Card, sent: 1, withheld: {e: 1}}\n"
                           "  - {message: Speed, sent: 3, withheld: {e: 1}}\n"
                           "  - {message: Speed, source: 6, delivered: {e: 1}, data: BB00}\n"
                           "  - {no_flow: {label: a, to: e}}\n",
                     "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "100#"), 4);
    EXPECT_LACKS(run.trace, "100#01AA");
    EXPECT_LACKS(run.trace, "100#AA");
}

TEST(Transfers, TheAuditsBoundHoldsInARunAndIsNotGivenWhereCodeAnswers)
{
    const char *yaml = SCENARIO_HEAD
        "messages:\n"
        "  Long: {id: 0x200, transport: isotp, peer: 0x300, length: 200, block_size: 4, st_min: "
        "1ms}\n"
        "  High: {id: 0x100, length: 8}\n"
        "  Low: {id: 0x400, length: 8}\n"
        "ecus:\n"
        "  s: {send: [{message: Long, every: 200ms, data: random}, {message: Long, every: 300ms},\n"
        "             {message: High, every: 1ms}, {message: Low, every: 10ms}]}\n"
        "  e: {receive: [Long]%s}\n";
    const scenario_run run = run_scenario(test_format(yaml, ""), "dynamic");
    const scenario_run audit = audit_scenario(test_format(yaml, ""), "dynamic");
    for (size_t i = 0; i < 3; i++) {
        const char *name = (const char *[]){"Long", "High", "Low"}[i];
        const double seen = number_at(run, test_format("messages/%s/latency_us/max", name));
        const double bound = number_at(audit, test_format("messages/%s/worst_case_us", name));
        EXPECT_TRUE(seen > 0 && seen <= bound);
        EXPECT_TRUE(i || bound < 3 * seen);
    }
    test_write("e.c", OWN_STACK);
    EXPECT_CONTAINS(audit_scenario(test_format(yaml, ", source: e.c"), "dynamic").output.out,
                    "may come from the code of 'e'");
}

TEST(Transfers, MistakesInAScenarioAreExplained)
{
    static const char *const rows[][2] = {
        {"A: {id: 1, length: 8, peer: 2}", "add transport: isotp"},
        {"A: {id: 1, length: 80, transport: isotp}", "'peer'"},
        {"A: {id: 1, length: 80, transport: isotp, peer: 1}", "own identifier"},
        {"A: {id: 1, length: 80, transport: isotp, peer: 2, st_min: 1500us}", "cannot say"},
        {"A: {id: 1, length: 80, transport: isotp, peer: 2, carry_label: true}", "one frame"},
        {"A: {id: 1, length: 8, source: 1, label: [x]}", "no J1939 group"},
        {"A: {within: Out, prefix: \"01\", length: 2}", "has no transport"},
        {"A: {within: Response, prefix: \"01020304050607\", length: 9}", "1 to 6 bytes"},
        {"A: {within: Response, prefix: \"6702\", length: 9}", "already has this prefix"},
        {"A: {id: 0x7E8, transport: isotp, peer: 2, length: 9, address: 1}", "already has this id"},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
        expect_bad_scenario(test_format(DIAGNOSTICS "  %s\necus: {e: {}}\n", rows[i][0]),
                            rows[i][1]);
    expect_bad_scenario(DIAGNOSTICS "ecus: {e: {send: {message: Vin, at: 0, data: \"4142\"}}}\n",
                        "prefix");
}

TEST(Transfers, DecodePutsThemTogetherAndNamesThem)
{
    const char *log = test_write(
        "l.log", "(1.0) b 7E0#0322F190\n(1.1) b 7E8#037F2233\n(1.2) b 7E8#100862F190414243\n"
                 "(1.3) b 7E0#300000\n(1.4) b 7E8#214445\n(1.5) b 7E8#214445\n"
                 "(1.6) b 1CECFF77#20090002FF6BFE00\n(1.7) b 1CEBFF77#0167120000000000\n"
                 "(1.8) b 1CEBFF77#020000FFFFFFFFFF\n(1.9) b 714#023E00\n"
                 "(2.0) b 0CF00433#0000008025000000\n");
    const test_output text =
        CANFLOW("decode", "--dbc", "scenarios/truck.dbc", "--isotp", "714:77E", log);
    EXPECT_CONTAINS(text.out, "UDS ReadDataByIdentifier request");
    EXPECT_CONTAINS(text.out, "negative response: securityAccessDenied");
    EXPECT_CONTAINS(text.out, "ISO-TP 8 bytes: 62F1904142434445\n");
    EXPECT_CONTAINS(text.out, "broken transfer: stray_frame");
    EXPECT_CONTAINS(text.out, "PGN 65131 from 77 to FF, 9 bytes: 671200000000000000 DriverCard");
    EXPECT_CONTAINS(text.out, "UDS TesterPresent request");
    EXPECT_CONTAINS(text.out, "1200");
    json_t *json =
        json_loads(CANFLOW("decode", "--json", "--dbc", "scenarios/truck.dbc", log).out, 0, NULL);
    EXPECT_STREQ(json_string_value(json_at(json, "frames/1/transfer/refusal")),
                 "securityAccessDenied");
    EXPECT_EQ(json_number_value(json_at(json, "frames/8/transfer/signals/Number")), 4711);
    EXPECT_EQ(json_integer_value(json_at(json, "frames/10/source")), 0x33);
    json_decref(json);
    EXPECT_CONTAINS(CANFLOW("decode", log).out, "UDS ReadDataByIdentifier response");
    EXPECT_STATUS(CANFLOW("decode", "--isotp", "714", log), 2);
}
