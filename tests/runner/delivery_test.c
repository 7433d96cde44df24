/* Who the engine gives a frame to, by docs/model.md, diagnostics.md and vehicle.md. */
#include "tests/runner/stage.h"

#define MESSAGES                                                         \
    "messages:\n"                                                        \
    "  Public: {id: 0x101, length: 1}\n"                                 \
    "  Secret: {id: 0x102, length: 1, label: [a]}\n"                     \
    "  Carried: {id: 0x103, length: 1, label: [a], carry_label: true}\n" \
    "  Mixed: {id: 0x104, length: 2,\n"                                  \
    "          signals: {x: {start: 0, bits: 8}, belt: {start: 8, bits: 8}}}\n"
#define BELT_RULE "{signals: belt, label: [a], scope: signal}"
#define SIGNED \
    "  Signed: {id: 0x105, length: 1, secoc: {key: \"000102030405060708090A0B0C0D0E0F\"}}\n"
#define TEN_BYTES "62F19001020304050607"

/* `more` is another ECU. With a raw one, the engine takes its receivers one by one. */
static void expect_deliveries(const char *more)
{
    stage_start(test_format(STAGE_HEAD MESSAGES
                            "  G: {id: 0x18FEF100, extended: true, transport: j1939, length: 1}\n"
                            "labels: [" BELT_RULE ", {messages: G, source: 0x1C, label: [a]}]\n"
                            "ecus:\n"
                            "  table: {receive: all}\n"
                            "  s: {source: e.c, clearance: [a], receive: all}\n"
                            "  low: {source: e.c, receive: all}\n"
                            "  high: {source: e.c, clearance: [a], receive: all}\n"
                            "  frail: {source: e.c, receive: all}\n"
                            "  deaf: {source: e.c}\n%s",
                            more),
                CF_MODE_DYNAMIC);
    stage_code("frail")->crashes = true;
    stage_write("s", "Public", "01", LOW);
    stage_write("s", "Secret", "02", LOW);
    stage_write("s", "Carried", "03", LOW);
    stage_write("s", "Carried", "04", TAG_A);
    stage_write("s", "Mixed", "0506", LOW);
    stage_send("s", stage_frame(0x18FEF11C, "07"), LOW);
    stage_send("s", stage_frame(0x18FEF122, "08"), LOW);
    stage_run(MS);
    EXPECT_STREQ(stage_given("low"), "Public[]:01 Carried[]:03 Mixed[]:0500 G[]:08 ");
    EXPECT_STREQ(stage_given("high"), "Public[]:01 Secret[a]:02 Carried[]:03 Carried[a]:04 "
                                      "Mixed[a]:0506 G[a]:07 G[]:08 ");
    EXPECT_STREQ(stage_given("s"), "");
    EXPECT_STREQ(stage_given("deaf"), "");
    EXPECT_STREQ(stage_given("frail"), "Public[]:01 ");
    EXPECT_EQ(stage.results.ecus[stage_index("frail")].fate, CF_FATE_CRASHED);

    EXPECT_EQ(stage.results.buses[0].frames, 7);
    EXPECT_STREQ(stage_counts("Carried"), "written 2 sent 2 ");
    EXPECT_STREQ(stage_receipts("Carried", "table"), "delivered 1 withheld 1 ");
    EXPECT_STREQ(stage_receipts("Mixed", "low"), "delivered 1 masked 1 ");
    EXPECT_STREQ(stage_receipts("Public", "s"), "");
    stage_close();
}

TEST(EngineDelivery, AFrameGoesToEachOtherLiveSubscriberThatIsClearedForIt)
{
    expect_deliveries("");
    expect_deliveries("  rogue: {raw: true}\n");
}

static void note_receipt(void *context, const cf_envelope *envelope, cf_receipt receipt)
{
    const char **list = context;
    *list = test_format("%s%s:%s ", *list, envelope->topic->message.name,
                        receipt == CF_REJECTED ? "rejected" : "given");
}

TEST(EngineDelivery, AForgeryOfASignedMessageReachesNeitherCodeNorAForward)
{
    const char *receipts = "";
    stage_load(STAGE_HEAD MESSAGES SIGNED "  Out: {id: 0x200, length: 1}\n"
                                          "ecus:\n"
                                          "  s: {source: e.c}\n"
                                          "  r: {source: e.c, receive: [Public, Secret, Signed],\n"
                                          "      forward: {from: Signed, to: Out}}\n"
                                          "  rogue: {raw: true}\n",
               CF_MODE_DYNAMIC);
    stage_open();
    stage_write("rogue", "Signed", "01", LOW);
    stage_write("rogue", "Public", "02", LOW);
    stage_write("s", "Signed", "03", LOW);
    stage_wire();
    stage_run(2 * MS);
    EXPECT_STREQ(stage_given("r"), "Public[]:02 Signed[]:03 ");
    EXPECT_STREQ(stage_wire(), "200#03 ");
    EXPECT_STREQ(stage_receipts("Signed", "r"), "delivered 1 rejected 1 ");
    EXPECT_STREQ(stage_receipts("Public", "r"), "delivered 1 forged 1 ");
    const cf_forgery *forgery = stage.results.flows[stage_topic("Signed")->index]->forgeries;
    ASSERT_TRUE(forgery);
    EXPECT_EQ(forgery->sent, 1);

    /* A driver is told of all but what is withheld. */
    stage.engine.options.on_receipt = note_receipt;
    stage.engine.options.receipt_context = (void *)&receipts;
    stage_write("rogue", "Signed", "01", LOW);
    stage_write("rogue", "Secret", "01", LOW);
    stage_write("rogue", "Public", "01", LOW);
    stage_run(2 * MS);
    EXPECT_STREQ(receipts, "Signed:rejected Public:given ");
    stage_close();
}

TEST(EngineDelivery, AForwardHoldsWhatItsEcuIsGivenForItsDelay)
{
    stage_start(STAGE_HEAD MESSAGES
                "  Out: {id: 0x200, length: 2}\n"
                "labels: " BELT_RULE "\n"
                "ecus:\n"
                "  s: {source: e.c}\n"
                "  g: {receive: all, forward: [{from: Mixed, to: Out, delay: 5ms},\n"
                "                              {from: Secret, to: Carried}]}\n",
                CF_MODE_DYNAMIC);
    stage_write("s", "Public", "01", LOW);
    stage_write("s", "Secret", "02", LOW);
    stage_write("s", "Mixed", "0304", LOW);
    stage_write("s", "Mixed", "0506", LOW);
    stage_wire();
    stage_run(6 * MS);
    EXPECT_STREQ(stage_wire(), "");
    stage_run(7 * MS);
    EXPECT_STREQ(stage_wire(), "200#0300 200#0500 ");
    EXPECT_STREQ(stage_counts("Out"), "written 2 sent 2 ");

    /* As if it held all that it can. */
    stage.engine.timers[stage_node("g")->forward_timer].gateway->bulk_size = SIZE_MAX;
    stage_write("s", "Mixed", "0708", LOW);
    stage_run(20 * MS);
    EXPECT_STREQ(stage_counts("Out"), "written 3 sent 2 dropped 1 ");
    stage_close();
}

TEST(EngineDelivery, AMessageOpensAReleaseOnceItHasBeenSent)
{
    stage_start(STAGE_HEAD MESSAGES "  Out: {id: 0x200, length: 1}\n"
                                    "ecus: {s: {source: e.c}, e: {source: e.c, label: [a]}}\n"
                                    "releases: {ecu: e, message: Out, after: Public, reason: r}\n",
                CF_MODE_DYNAMIC);
    stage_write("s", "Public", "01", LOW);
    EXPECT_TRUE(stage_write("e", "Out", "02", LOW).refused);
    stage_carry();
    EXPECT_FALSE(stage_write("e", "Out", "02", LOW).refused);
    stage_close();
}

static const char *kept_by(const char *ecu, const char *message, const char *hex)
{
    stage_code(ecu)->records = true;
    stage_write("s", message, hex, LOW);
    stage_run(MS);
    stage_code(ecu)->records = false;
    return stage_kept();
}

TEST(EngineDelivery, ARecorderKeepsFramesAsTheWireHadThemButForWhatIsMasked)
{
    stage_start(STAGE_HEAD MESSAGES
                "  Long: {id: 0x700, transport: isotp, peer: 0x708, length: 70,\n"
                "         signals: {v: {start: 0, bits: 8}}}\n"
                "labels: " BELT_RULE "\n"
                "ecus:\n"
                "  s: {source: e.c}\n"
                "  bare: {source: e.c, receive: all}\n"
                "  frames: {source: e.c, receive: all, record: {events: 2}}\n"
                "  signals: {source: e.c, receive: all, record: {extra: {v: Long.v}}}\n",
                CF_MODE_DYNAMIC);
    EXPECT_STREQ(kept_by("bare", "Carried", "07"), "103#0701 ");
    EXPECT_STREQ(kept_by("bare", "Mixed", "0708"), "104#0700 ");
    EXPECT_STREQ(kept_by("bare", "Long", "0708"), "700#020708 ");
    EXPECT_STREQ(kept_by("frames", "Long", "0708"), "700#020708 ");
    EXPECT_STREQ(kept_by("signals", "Long", "0708"), "700#0708 ");
    EXPECT_STREQ(kept_by("signals", "Long", test_format("%0140d", 0)),
                 test_format("700#%0128d ", 0));
    stage_close();
}

#define PIECES "Response[a]~100A62F190010203 Response[a]~2104050607 "
#define WITH_FLOW "Response[a]~100A62F190010203 Request[a]~300000 Response[a]~2104050607 "
#define WHOLE "Vin[a]=" TEN_BYTES " "

static const char *const diagnostic =
    STAGE_HEAD "messages:\n" STAGE_CHANNELS "ecus:\n"
               "  table: {clearance: [a], receive: Response}\n"
               "  s: {source: e.c, clearance: [a], receive: Response}\n"
               "  low: {source: e.c, receive: Response}\n"
               "  high: {source: e.c, clearance: [a], receive: Response}\n"
               "  entry: {source: e.c, clearance: [a], receive: Vin}\n"
               "  stack: {source: e.c, clearance: [a], receive: Request}\n"
               "  frail: {source: e.c, clearance: [a], receive: Response}\n"
               "  deaf: {source: e.c, clearance: [a]}\n"
               "  rogue: {source: e.c, raw: true}\n";

TEST(EngineDelivery, EachFrameOfATransferHasItsLabelAndFlowControlIsForThoseWhoDoTheirOwn)
{
    stage_load(diagnostic, CF_MODE_DYNAMIC);
    stage.images[stage_index("stack")].sends_frames = true;
    stage_open();
    stage_code("frail")->crashes = true;
    stage_write("s", "Vin", TEN_BYTES, TAG_A);
    stage_run(100 * MS);
    EXPECT_STREQ(stage_wire(), "7E8#100A62F190010203 7E0#300000 7E8#2104050607 ");
    EXPECT_STREQ(stage_given("high"), PIECES WHOLE);
    EXPECT_STREQ(stage_given("entry"), PIECES WHOLE);
    EXPECT_STREQ(stage_given("rogue"), WITH_FLOW WHOLE);
    EXPECT_STREQ(stage_given("stack"), "Request[a]~300000 ");
    EXPECT_STREQ(stage_given("frail"), "Response[a]~100A62F190010203 ");
    EXPECT_STREQ(stage_given("low"), "");
    EXPECT_STREQ(stage_given("deaf"), "");
    EXPECT_STREQ(stage_given("s"), "");
    EXPECT_STREQ(stage_counts("Vin"), "written 1 sent 1 ");
    EXPECT_STREQ(stage_receipts("Vin", "low"), "withheld 1 ");
    stage_close();
}

TEST(EngineDelivery, AnEcuThatMissesAFrameOfATransferDoesNotGetItsPayload)
{
    static const char *const expected[] = {"Response[a]~2104050607 ", PIECES WHOLE,
                                           "Response[a]~100A62F190010203 "};
    stage_start(diagnostic, CF_MODE_DYNAMIC);
    for (size_t missed = 0; missed < 3; missed++) {
        stage_write("s", "Vin", TEN_BYTES, TAG_A);
        for (size_t i = 0; i < 3; i++) {
            stage_node("high")->misses_frame = i == missed;
            stage_carry();
        }
        EXPECT_STREQ(stage_given("high"), expected[missed]);
    }
    stage_node("rogue")->misses_frame = true;
    stage_given("rogue");
    stage_send("s", stage_frame(0x555, "07"), LOW);
    stage_carry();
    EXPECT_STREQ(stage_given("rogue"), "");
    stage_close();
}

TEST(EngineDelivery, AForwardPassesOnPayloadsOfAMessageAndPiecesOfABareIdentifier)
{
    stage_start(STAGE_HEAD "messages:\n" STAGE_CHANNELS "  Out: {id: 0x200, length: 3}\n"
                           "  Short: {id: 0x700, transport: isotp, length: 3}\n"
                           "ecus:\n"
                           "  s: {source: e.c}\n"
                           "  g: {forward: [{from: Short, to: Out}, {from: \"7DF\", to: Out}]}\n",
                CF_MODE_DYNAMIC);
    stage_write("s", "Short", "7F2231", LOW);
    stage_run(2 * MS);
    EXPECT_STREQ(stage_wire(), "700#037F2231 200#7F2231 ");
    stage_send("s", stage_frame(0x7DF, "023E00"), LOW);
    stage_run(2 * MS);
    EXPECT_STREQ(stage_wire(), "7DF#023E00 200#023E00 ");
    stage_close();
}

TEST(EngineDelivery, EachTransferIsCountedOnce)
{
    /* The second takes the place of the first, whose last frame then completes it. */
    stage_start(diagnostic, CF_MODE_DYNAMIC);
    stage_write("s", "Vin", TEN_BYTES, TAG_A);
    stage_send("rogue", stage_frame(0x7E8, "100A62F190070707"), LOW);
    stage_run(2 * MS);
    EXPECT_STREQ(stage_counts("Vin"), "written 2 sent 1 dropped 1 ");
    stage_close();

    /* In real time, an ECU's process leaves the others' writes to the monitor. */
    stage_load(diagnostic, CF_MODE_DYNAMIC);
    stage.options.only = &stage.scenario.ecus[stage_index("high")];
    stage_open();
    cf_engine_deliver(&stage.engine, &(cf_envelope){.frame = stage_frame(0x7E8, "0462F19007"),
                                                    .topic = stage_topic("Response"),
                                                    .sender = (uint32_t)stage_index("s")});
    EXPECT_CONTAINS(stage_given("high"), "Vin[a]=62F19007");
    EXPECT_LACKS(stage_counts("Vin"), "written");
    stage_close();
}

TEST(EngineDelivery, AProgramsNextFrameGoesWhenItsLastHasBeenSent)
{
    stage_load(diagnostic, CF_MODE_DYNAMIC);
    stage.images[stage_index("s")].backend = &stage_program;
    stage_open();
    const cf_frame frames[] = {stage_frame(0x555, "01"), stage_frame(0x7E0, "023E00"),
                               stage_frame(0x7E0, "023E80")};
    const char *const texts[] = {"555#01 ", "7E0#023E00 ", "7E0#023E80 "};
    for (size_t i = 0; i < 3; i++)
        stage_send("s", frames[i], LOW);
    for (size_t i = 0; i < 3; i++) {
        EXPECT_STREQ(stage_wire(), texts[i]);
        stage_carry();
        EXPECT_EQ(stage_code("s")->ends_heard, i + 1);
    }
    stage_close();
}

TEST(EngineDelivery, TheTraceHasEveryFrameAndARunWithoutADurationEndsWithItsLog)
{
    test_write("car.log", "(0.00) can 101#01\n(0.01) can 102#03\n");
    stage_load(STAGE_LATTICE "buses: {can: {bitrate: 500k}}\n" MESSAGES
                             "ecus: {car: {replay: car.log},\n"
                             "       s: {send: {message: Public, at: 5ms, data: \"02\"}}}\n",
               CF_MODE_DYNAMIC);
    ASSERT_EQ(
        cf_trace_create(&stage.options.trace, test_path("trace.log"), &stage.scenario, &stage.diag),
        CF_OK);
    stage_open();
    stage_run(20 * MS);
    EXPECT_EQ(stage.engine.end_ns, 10 * MS + 1000);
    EXPECT_EQ(cf_trace_close(stage.options.trace, true, &stage.diag), CF_OK);
    const char *trace = test_read(test_path("trace.log"));
    EXPECT_CONTAINS(trace, ".001001) can 101#01\n");
    EXPECT_CONTAINS(trace, ".005001) can 101#02\n");
    EXPECT_CONTAINS(trace, ".010001) can 102#03\n");
    stage_close();
}
