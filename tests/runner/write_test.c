/* What becomes of a write in the engine, by docs/model.md, diagnostics.md and vehicle.md. */
#include "ecus/process/view/leak.h"
#include "runner/results/measurement.h"
#include "tests/runner/stage.h"

#define KEY "secoc: {key: \"000102030405060708090A0B0C0D0E0F\"}"
#define TWO_SIGNALS "signals: {x: {start: 0, bits: 8}, y: {start: 8, bits: 8}}"
#define GROUP "extended: true, transport: j1939"
#define VIN_FIRST stage_frame(0x7E8, "100A62F190010203")
#define VIN_NEXT stage_frame(0x7E8, "2104050607")

static cf_frame with_flags(cf_frame frame, uint8_t flags)
{
    frame.flags |= flags;
    return frame;
}

static const char *const plain =
    STAGE_HEAD "messages:\n"
               "  Public: {id: 0x101, length: 2}\n"
               "  Secret: {id: 0x102, length: 12, fd: true, label: [a]}\n"
               "  Let: {id: 0x18FEF100, " GROUP ", length: 1}\n"
               "ecus: {other: {label: [b]}, e: {source: e.c, clearance: [a, b]}}\n"
               "releases: {ecu: e, message: Let, from: [a], reason: r}\n";

TEST(EngineWrite, AWriteGoesOutOnlyIfItsLabelFlowsToTheMessages)
{
    stage_start(plain, CF_MODE_DYNAMIC);
    EXPECT_FALSE(stage_write("e", "Public", "0708", LOW).refused);
    EXPECT_EQ(stage_write("e", "Secret", "0102030405060708090A0B0C", LOW).label, TAG_A);
    EXPECT_EQ(stage_last_offer()->label, TAG_A);
    EXPECT_EQ(stage_last_offer()->sender, stage_index("e"));
    EXPECT_EQ(stage_last_offer()->written_ns, MS);
    EXPECT_STREQ(stage_wire(), "101#0708 102##0102030405060708090A0B0C ");

    EXPECT_TRUE(stage_write("e", "Public", "0708", TAG_A).refused);
    EXPECT_TRUE(stage_write("other", "Public", "0708", LOW).refused);
    EXPECT_TRUE(stage_send("e", stage_frame(0x101, "07"), TAG_A).refused);
    EXPECT_TRUE(stage_send("e", stage_frame(0x555, "07"), TAG_A).refused);
    EXPECT_STREQ(stage_wire(), "");
    EXPECT_STREQ(stage_counts("Public"), "written 4 refused 3 ");
    EXPECT_STREQ(stage_counts("Secret"), "written 1 ");
    EXPECT_STREQ(stage_kept(), "");
    stage_close();

    stage_start(plain, CF_MODE_OFF);
    EXPECT_FALSE(stage_write("e", "Public", "0708", TAG_A).refused);
    EXPECT_STREQ(stage_wire(), "101#0708 ");
    stage_close();
}

TEST(EngineWrite, ReleasesAndRefusalsAreCountedAndJournalledAtTheirLabels)
{
    stage_start(plain, CF_MODE_DYNAMIC);
    EXPECT_FALSE(stage_write("e", "Let", "01", LOW).refused);
    EXPECT_FALSE(stage_write("e", "Let", "02", TAG_A).refused);
    EXPECT_EQ(stage_last_offer()->label, LOW);
    EXPECT_TRUE(stage_write("e", "Let", "03", TAG_B).refused);
    EXPECT_STREQ(stage_wire(), "18FEF100#01 18FEF100#02 ");
    EXPECT_STREQ(stage_counts("Let"), "written 3 refused 1 released 1 ");
    EXPECT_EQ(stage.results.release_uses[0], 1);
    EXPECT_STREQ(stage_kept(), "release[a]:e,write,Let,,[a]>[] ");

    const cf_ecu_port *port = &stage_code("e")->port;
    port->refusal(port->context,
                  &(cf_refusal){.operation = "unlabel", .from = BOTH, .current = TAG_B});
    EXPECT_STREQ(stage_kept(), "refusal[b]:e,unlabel,,,[ab]>[] ");
    ASSERT_EQ(stage.results.refusal_count, 1);
    EXPECT_EQ(stage.results.refusals[0]->ecu, stage_index("e"));
    EXPECT_EQ(stage.results.refusals[0]->first_ns, MS);
    stage_close();
}

TEST(EngineWrite, TheLimitsOfAReleaseAreHeldAgainstAWholePayloadAndShutOutPieces)
{
    stage_start(STAGE_HEAD "messages:\n"
                           "  Long: {id: 0x700, transport: isotp, peer: 0x708, length: 9,\n"
                           "         " TWO_SIGNALS "}\n"
                           "ecus: {e: {source: e.c, label: [a]}}\n"
                           "releases: {ecu: e, message: Long, limits: {x: {min: 1, max: 5}},\n"
                           "           reason: r}\n",
                CF_MODE_DYNAMIC);
    const cf_write_verdict verdict = stage_write("e", "Long", "0600", LOW);
    EXPECT_TRUE(verdict.refused);
    /* Its first byte is the transport's, and within the limits. */
    EXPECT_TRUE(stage_send("e", stage_frame(0x700, "020600"), LOW).refused);
    EXPECT_STREQ(stage_wire(), "");

    /* That it was refused tells of what the conditions have seen. */
    cf_refusal refusal = cf_refusal_of_write(&verdict, "e.c:3");
    refusal.current = TAG_B;
    cf_node_report_refusal(stage_node("e"), &refusal, MS);
    EXPECT_STREQ(stage_kept(), "refusal[ab]:e,write,Long,e.c:3,[a]>[] ");

    EXPECT_FALSE(stage_write("e", "Long", "0500", LOW).refused);
    EXPECT_STREQ(stage_wire(), "700#020500 ");
    stage_close();
}

static const char *const diagnostic =
    STAGE_HEAD "messages:\n" STAGE_CHANNELS "  Public: {id: 0x101, length: 1}\n"
               "  Big: {id: 0x18FEF100, " GROUP ", length: 9}\n"
               "ecus:\n"
               "  low: {source: e.c}\n"
               "  multi: {source: e.c, clearance: [a]}\n"
               "  beside: {source: e.c, label: [b]}\n"
               "  released: {source: e.c, label: [b]}\n"
               "  lowering: {source: e.c, label: [a]}\n"
               "releases: [{ecu: released, message: Vin, reason: r},\n"
               "           {ecu: lowering, message: Vin, from: [a], reason: r}]\n";

TEST(EngineWrite, APayloadIsNamedByItsBytesAndGoesByItsTransport)
{
    stage_start(diagnostic, CF_MODE_DYNAMIC);
    EXPECT_TRUE(stage_write("multi", "Response", "7F2231", TAG_A).refused);
    EXPECT_FALSE(stage_write("multi", "Response", "62F19007", TAG_A).refused);
    EXPECT_STREQ(stage_wire(), "7E8#0462F19007 ");
    EXPECT_EQ(stage_last_offer()->label, TAG_A);
    EXPECT_EQ(stage_last_offer()->sender, stage_index("multi"));
    EXPECT_EQ(stage_last_offer()->written_ns, MS);
    EXPECT_STREQ(stage_counts("Response"), "written 1 refused 1 ");
    EXPECT_STREQ(stage_counts("Vin"), "written 1 ");

    stage_write("low", "Big", "0102030405060708", LOW);
    EXPECT_STREQ(stage_wire(), "18FEF100#0102030405060708 ");
    stage_write("low", "Big", "010203040506070809", LOW);
    EXPECT_CONTAINS(stage_wire(), "ECFF00#20090002FFF1FE00 ");
    stage_close();
}

static void expect_piece(const char *ecu, cf_frame frame, ifc_label_t label, cf_maker maker)
{
    const cf_write_verdict verdict = stage_send(ecu, frame, LOW);
    ASSERT_TRUE(!verdict.refused && verdict.is_piece);
    EXPECT_EQ(stage_last_offer()->label, label);
    EXPECT_EQ(stage_last_offer()->maker, maker);
}

TEST(EngineWrite, AFrameOfAUsersOwnStackIsJudgedAsItsTransfer)
{
    stage_start(diagnostic, CF_MODE_DYNAMIC);
    /* What follows a first frame that was refused is of no transfer. */
    EXPECT_TRUE(stage_send("beside", VIN_FIRST, LOW).refused);
    EXPECT_TRUE(stage_send("beside", VIN_NEXT, LOW).refused);
    EXPECT_STREQ(stage_wire(), "");
    EXPECT_STREQ(stage_counts("Vin"), "written 1 refused 1 ");
    EXPECT_STREQ(stage_counts("Response"), "written 1 refused 1 ");

    expect_piece("low", VIN_FIRST, LOW, CF_MADE_ELSEWHERE);
    expect_piece("low", VIN_NEXT, TAG_A, CF_MADE_ELSEWHERE);
    expect_piece("multi", VIN_FIRST, TAG_A, CF_MADE_ELSEWHERE);
    EXPECT_STREQ(stage_kept(), "");

    expect_piece("released", VIN_FIRST, TAG_A, CF_MADE_ELSEWHERE);
    expect_piece("released", VIN_NEXT, TAG_A, CF_MADE_ELSEWHERE);
    EXPECT_STREQ(stage_kept(), "release[b]:released,write,Vin,,[b]>[a] ");
    expect_piece("lowering", VIN_FIRST, LOW, CF_MADE_LOWERED);
    EXPECT_STREQ(stage_counts("Vin"), "written 1 refused 1 released 2 ");
    stage_close();
}

TEST(EngineWrite, ForwardsAndReplaysAreJudgedAlike)
{
    stage_start(diagnostic, CF_MODE_DYNAMIC);
    cf_node *node = stage_node("multi");
    cf_envelope envelope = {.topic = stage_topic("Public"), .frame = stage_frame(0x101, "07")};
    EXPECT_FALSE(cf_node_judge(node, &envelope, NULL, LOW).refused);
    EXPECT_TRUE(cf_node_judge(node, &envelope, NULL, TAG_A).refused);
    EXPECT_STREQ(stage_counts("Public"), "written 2 refused 1 ");

    const cf_envelope first = {.topic = stage_topic("Response"), .frame = VIN_FIRST};
    envelope = first;
    EXPECT_TRUE(cf_node_judge(node, &envelope, NULL, TAG_A).topic == stage_topic("Vin"));
    envelope = first;
    const cf_piece piece = cf_node_name_piece(node, &envelope);
    EXPECT_FALSE(cf_node_judge_piece(node, &envelope, &piece, TAG_A).refused);
    EXPECT_EQ(envelope.sender, stage_index("multi"));
    stage_close();
}

#define CLEARED_FOR(clearance)                                                    \
    STAGE_LATTICE "duration: 1s\ndefault_label: [a]\n"                            \
                  "phases: [{name: early, until: 1ms}, {name: late}]\n"           \
                  "buses: {can: {bitrate: 500k, clearance: " clearance "}}\n"     \
                  "messages:\n"                                                   \
                  "  G: {id: 0x18FEF100, " GROUP ", length: 9, label: []}\n"      \
                  "  Request: {id: 0x7E0, transport: isotp, peer: 0x7E8,\n"       \
                  "            length: 64, label: []}\n"                          \
                  "ecus: {low: {source: e.c}, high: {source: e.c, label: [a]},\n" \
                  "       tester: {source: e.c}}\n"                               \
                  "expect: {message: \"*\", refused: 0, during: late}\n"

TEST(EngineWrite, NothingGoesOntoABusAboveItsClearance)
{
    /* Undeclared; ordinary where flow control may come; of no transfer; an undeclared group. */
    const cf_frame frames[] = {stage_frame(0x555, "07"), stage_frame(0x7E8, "07"),
                               stage_frame(0x1CEBFF00, "07"),
                               stage_frame(0x1CECFF00, "20090002FFF2FE00")};
    const char *const writers[] = {"low", "low", "high", "low"};
    stage_start(CLEARED_FOR("[a]"), CF_MODE_DYNAMIC);
    for (size_t i = 0; i < CF_COUNT(frames); i++)
        EXPECT_FALSE(stage_send(writers[i], frames[i], LOW).refused);
    EXPECT_STREQ(stage_wire(), "555#07 7E8#07 1CEBFF00#07 1CECFF00#20090002FFF2FE00 ");
    EXPECT_STREQ(stage_counts("7E8"), "written 1 ");
    stage_close();

    stage_start(CLEARED_FOR("[]"), CF_MODE_DYNAMIC);
    for (size_t i = 0; i < CF_COUNT(frames); i++)
        EXPECT_TRUE(stage_send(writers[i], frames[i], LOW).refused);
    EXPECT_STREQ(stage_wire(), "");
    EXPECT_STREQ(stage_counts("555"), "written 1 refused 1 ");
    const cf_flow *flow = stage.results.flows[stage_topic("555")->index];
    EXPECT_EQ(cf_results_outcome(&stage.results, flow, CF_REFUSED, CF_BIT(1)), 1);

    /* Flow control has the label of the transfer that it answers, not that of its identifier. */
    stage_send("tester", stage_frame(0x7E0, "100A010203040506"), LOW);
    stage_carry();
    EXPECT_FALSE(stage_send("low", stage_frame(0x7E8, "300000"), LOW).refused);
    /* A stray frame is judged by what its writer can know. */
    EXPECT_FALSE(stage_send("tester", frames[2], LOW).refused);
    stage_close();
}

static const char *const reworked =
    STAGE_HEAD "messages:\n"
               "  Limited: {id: 0x101, length: 2, " TWO_SIGNALS "}\n"
               "  Signed: {id: 0x102, length: 1, " KEY "}\n"
               "  Wide: {id: 0x103, length: 8, fd: true, " KEY "}\n"
               "  Carried: {id: 0x104, length: 1, label: [a], carry_label: true}\n"
               "ecus:\n"
               "  e: {source: e.c, clearance: [a], receive: Signed}\n"
               "  r: {source: e.c, receive: Signed}\n"
               "  rogue: {source: e.c, raw: true}\n"
               "releases: {ecu: e, message: Limited, from: [a], signals: y, reason: r}\n";

static void echo(const char *message, cf_frame frame)
{
    cf_envelope envelope = {
        .topic = stage_topic(message), .frame = frame, .sender = (uint32_t)stage_index("rogue")};
    cf_node_enqueue(stage_node("rogue"), &envelope, NULL, true);
}

TEST(EngineWrite, AFrameIsCutDownToItsReleasedSignalsAndGetsItsTrailer)
{
    stage_start(reworked, CF_MODE_DYNAMIC);
    stage_write("e", "Limited", "0708", TAG_A);
    stage_write("r", "Limited", "0708", LOW);
    EXPECT_STREQ(stage_wire(), "101#0008 101#0708 ");

    stage_write("e", "Carried", "07", LOW);
    stage_write("e", "Carried", "07", TAG_A);
    echo("Carried", stage_frame(0x104, "0702"));
    EXPECT_STREQ(stage_wire(), "104#0701 104#0702 104#0702 ");

    /* Only a trailer needs the frame to be of its message's kind. */
    stage_send("r", with_flags(stage_frame(0x104, "07"), CF_FRAME_FD), LOW);
    stage_send("r", with_flags(stage_frame(0x104, "00"), CF_FRAME_REMOTE), LOW);
    stage_send("r", with_flags(stage_frame(0x101, "07"), CF_FRAME_FD), LOW);
    EXPECT_STREQ(stage_wire(), "104#0701 104#R 101##07 ");
    stage_close();
}

TEST(EngineWrite, OnlyABarePayloadFromAnEcuWithTheKeyIsSigned)
{
    stage_start(reworked, CF_MODE_DYNAMIC);
    stage_write("rogue", "Signed", "07", LOW);
    echo("Signed", stage_frame(0x102, "07"));
    stage_send("e", stage_frame(0x102, "07AABBCCDD"), LOW);
    stage_send("e", with_flags(stage_frame(0x102, "00"), CF_FRAME_REMOTE), LOW);
    EXPECT_EQ(stage_last_offer()->frame.length, 1);
    EXPECT_STREQ(stage_wire(), "102#0700000000 102#07 102#07AABBCCDD 102#R ");
    stage_run(MS);
    EXPECT_STREQ(stage_given("r"), "");

    stage_write("e", "Signed", "07", LOW);
    EXPECT_CONTAINS(stage_wire(), "102#0701");
    /* Its own writer does not take a copy for new. */
    echo("Signed", stage_last_offer()->frame);
    stage_run(MS);
    EXPECT_STREQ(stage_given("r"), "Signed[]:07 ");
    EXPECT_STREQ(stage_given("e"), "");

    stage_send("e", stage_frame(0x103, "0102030405060708"), LOW);
    EXPECT_CONTAINS(stage_wire(), "103##010203040506070801");
    stage_close();
}

TEST(EngineWrite, AFullQueueDropsAndThatIsALeakIfItHoldsASecret)
{
    static cf_watch watches[2];
    const char *const watched[] = {"code", "table"};
    stage_load(STAGE_HEAD "messages:\n" STAGE_CHANNELS "  Public: {id: 0x101, length: 1}\n"
                          "  Secret: {id: 0x102, length: 1, label: [a]}\n"
                          "ecus: {e: {source: e.c, queue: 2}, code: {source: e.c, queue: 1},\n"
                          "       table: {queue: 1}}\n",
               CF_MODE_DYNAMIC);
    for (size_t i = 0; i < 2; i++)
        stage.results.ecus[stage_index(watched[i])].watch = &watches[i];
    stage_open();
    for (int i = 0; i < 3; i++)
        EXPECT_FALSE(stage_write("e", "Public", test_format("0%d", i), LOW).refused);
    stage_send("e", stage_frame(0x7E0, "023E00"), LOW);
    EXPECT_STREQ(stage_wire(), "101#00 101#01 ");
    EXPECT_STREQ(stage_counts("Public"), "written 3 dropped 1 ");
    EXPECT_STREQ(stage_counts("Request"), "written 1 dropped 1 ");

    stage_code("code")->code.site = "e.c:3";
    for (size_t i = 0; i < 2; i++) {
        stage_write(watched[i], "Secret", "07", LOW);
        stage_write(watched[i], "Public", "07", LOW);
        ASSERT_EQ(watches[i].leak_count, 1);
        EXPECT_EQ(watches[i].leaks[0].kind, CF_LEAK_QUEUE);
        EXPECT_STREQ(watches[i].leaks[0].site, i ? "" : "e.c:3");
    }
    stage_close();
}

static void write_or_send(bool sends, const char *ecu, ifc_label_t current)
{
    if (sends)
        stage_send(ecu, stage_frame(0x101, "07"), current);
    else
        stage_write(ecu, "Public", "07", current);
}

TEST(EngineWrite, ASimulatedRunWarnsOfCodeThatWritesMoreOftenThanAssumed)
{
    static struct cf_measurement measurement;
    for (int run = 0; run < 4; run++) {
        const bool sends = run & 1, is_measured = run & 2;
        stage_load(STAGE_HEAD "messages:\n" STAGE_CHANNELS "  Public: {id: 0x101, length: 1}\n"
                              "ecus: {free: {source: e.c},\n"
                              "       e: {source: e.c, assume_every: {Public: 10ms}}}\n",
                   CF_MODE_DYNAMIC);
        stage.results.measurement = is_measured ? &measurement : NULL;
        stage_open();
        write_or_send(sends, "free", LOW);
        write_or_send(sends, "e", LOW);
        write_or_send(sends, "e", TAG_A);
        stage_send("e", stage_frame(0x7E0, "023E00"), LOW);
        stage_send("e", stage_frame(0x555, "07"), LOW);
        EXPECT_STREQ(test_diag_text(&stage.diag), "");
        write_or_send(sends, "e", LOW);
        if (!is_measured)
            EXPECT_CONTAINS(test_diag_text(&stage.diag), "'e' wrote Public twice");
        stage_close();
    }
}

TEST(EngineWrite, OnlyAReleaseLowersATransfer)
{
    stage_start(STAGE_HEAD "messages:\n"
                           "  G: {id: 0x18FEF100, " GROUP ", length: 1, label: [a],\n"
                           "      carry_label: true}\n"
                           "ecus: {e: {source: e.c}}\n",
                CF_MODE_DYNAMIC);
    expect_piece("e", stage_frame(0x1CECFF00, "20090002FFF1FE00"), LOW, CF_MADE_ELSEWHERE);
    stage_close();
}
