#include "tests/realtime/rig.h"
#include "tests/vehicle/rig.h"

static const char *signed_scenario(const char *secoc, const char *ecus, const char *rest)
{
    return test_format(SCENARIO_HEAD "messages:\n"
                                     "  M: {id: 0x123, length: 4, secoc: %s}\n"
                                     "ecus:\n"
                                     "  sender: {receive: M, send: {message: M, every: 100ms, "
                                     "data: '11223344'}}\n"
                                     "  lock: {receive: M}\n%s%s",
                       secoc, ecus, rest);
}

#define KEYED "{key: " RFC_4493_KEY "}"
#define REPLAYER "  rogue: {raw: true, forward: {from: M, to: M, delay: 10ms}}\n"

TEST(SecOc, TheFirstFrameIsTheOneThatOpenSslGives)
{
    const scenario_run run = run_scenario(signed_scenario(KEYED, "", ""), "ghost");
    EXPECT_CONTAINS(run.trace, "123#1122334401FD0872");
    EXPECT_EQ(number_at(run, "messages/M/delivered/lock"), 10);
}

TEST(SecOc, AReplayIsRejectedEvenByTheFramesOwnSender)
{
    const char *yaml = signed_scenario(KEYED, REPLAYER, "");
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "123#1122334401FD0872"), 2);
    EXPECT_EQ(number_at(run, "messages/M/rejected/lock"), 10);
    EXPECT_EQ(number_at(run, "messages/M/rejected/sender"), 10);
    EXPECT_EQ(number_at(run, "raw_nodes/rogue/sent/0/rejected/lock"), 10);
    EXPECT_EQ(number_at(run, "raw_nodes/rogue/heard/0/frames"), 10);
    EXPECT_FALSE(find_flow(audit_scenario(yaml, "dynamic"), "rogue", "lock", NULL));
}

TEST(SecOc, ACopyOfAMissedFrameGetsThroughAndTheAuditSaysSo)
{
    const char *yaml =
        signed_scenario(KEYED, REPLAYER, "faults: {ecu: lock, silent: true, until: 205ms}");
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_EQ(number_at(run, "messages/M/forged/lock"), 1);
    EXPECT_EQ(number_at(run, "messages/M/delivered/lock"), 8);
    EXPECT_TRUE(find_flow(audit_scenario(yaml, "dynamic"), "rogue", "lock", NULL));
}

TEST(SecOc, CodeSeesOnlyGenuinePayloads)
{
    test_write("unit.c",
               "#include <stdlib.h>\n#include \"unit.gen.h\"\n"
               "void on_frame(cf_ecu *self, const cf_ecu_frame *frame)\n"
               "{ (void)self; if (frame->length != 4 || frame->data[0] != 0x11) abort(); }\n");
    const scenario_run run = run_scenario(
        signed_scenario(KEYED,
                        "  unit: {receive: all, source: unit.c}\n"
                        "  rogue: {raw: true, send: {message: M, at: 5ms, data: 'FF'}}\n",
                        ""),
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/M/delivered/unit"), 10);
    EXPECT_EQ(number_at(run, "messages/M/rejected/unit"), 1);
}

TEST(SecOc, AnAuthenticatedMessageHasItsBoundNotACarriedLabel)
{
    const scenario_run run =
        run_scenario(signed_scenario(KEYED ", label: high, carry_label: true", "", ""), "dynamic");
    EXPECT_EQ(number_at(run, "messages/M/withheld/lock"), 10);
}

TEST(SecOc, AKeyIsInNoOutputHoweverItIsMistyped)
{
    static const char *const slips[] = {
        RFC_4493_KEY,
        "{" RFC_4493_KEY "}",
        "{key:" RFC_4493_KEY "}",
        "{key: 0x" RFC_4493_KEY "}",
        "{key: " RFC_4493_KEY "0}",
        "{key_file: " RFC_4493_KEY "}",
        "{key: " RFC_4493_KEY ", data_id: " RFC_4493_KEY "}",
    };
    for (size_t i = 0; i < sizeof slips / sizeof *slips; i++)
        EXPECT_LACKS(expect_bad_scenario(signed_scenario(slips[i], "", ""), "s.yaml:7:"), "2b7e");

    test_write("m.key", "\xEF\xBB\xBF" RFC_4493_KEY "\r\n");
    const char *path = test_write("s.yaml", signed_scenario("{key_file: m.key}", REPLAYER, ""));
    const test_output run = CANFLOW("run", path, "--out", test_path("out"));
    const test_output audit = CANFLOW("audit", path, "--out", test_path("out"));
    EXPECT_CONTAINS(test_read(test_path("out/trace.log")), "123#1122334401FD0872");
    EXPECT_LACKS(test_format("%s%s%s%s", run.out, run.err, audit.out, audit.err), "2b7e");
    EXPECT_STATUS(RUN("grep", "-ri", "2b7e1516", test_path("out")), 1);
}

TEST(SecOc, NoRoomAndASharedDataIdAreErrors)
{
    expect_bad_scenario(SCENARIO_HEAD "messages: {M: {id: 1, length: 5, secoc: " KEYED
                                      "}}\necus: {}",
                        "add fd: true");
    expect_bad_scenario(TWO_BUSES "messages: {in.M: &m {id: 1, length: 4, secoc: " KEYED
                                  "}, out.M: *m}\necus: {}",
                        "give another data_id");
}

TEST(Rogue, AFloodHoldsBackAFrameForAsLongAsItLasts)
{
    const scenario_run run = run_scenario_file("scenarios/flood.yaml", "dynamic");
    EXPECT_NEAR(number_at(run, "messages/BrakeLight/latency_us/max"), 200000, 1000);
    EXPECT_TRUE(number_at(run, "messages/BrakeCommand/latency_us/max") < 1000);
}

TEST(Rogue, TheSummarySaysWhatItHeardAndWhatGotThrough)
{
    const test_output run = CANFLOW(
        "run", test_write("s.yaml", SCENARIO_HEAD
                          "messages: {M: {id: 1, length: 1, label: left}}\n"
                          "ecus:\n"
                          "  owner: {label: left, receive: all, send: {message: M, every: 100ms}}\n"
                          "  rogue: {raw: true, send: {message: M, every: 250ms, offset: 1ms}}\n"));
    EXPECT_CONTAINS(run.out, "rogue     M           10     4  owner (4)       heard above its");
}

TEST(VcanVehicle, AReplayIsRejectedOnSocketCan)
{
    const scenario_run run =
        run_on(test_write("s.yaml", signed_scenario(KEYED, REPLAYER, "")), "dynamic", "b=vcan0");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/M/delivered/lock"), 10);
    EXPECT_TRUE(number_at(run, "messages/M/rejected/lock") > 0);
    EXPECT_EQ(number_at(run, "messages/M/rejected/lock"),
              number_at(run, "raw_nodes/rogue/sent/0/frames"));
    EXPECT_EQ(number_at(run, "ecus/lock/lost"), 0);
}
