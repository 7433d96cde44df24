/* canflow fuzz. Its limits here are trials, so no test depends on the machine's speed. */
#include <stdlib.h>
#include <unistd.h>

#include "tests/realtime/rig.h"

#define NETWORK                                                                            \
    "canflow: 1\nduration: 1s\nlattice: {tags: [location]}\nbuses: {b: {bitrate: 500k}}\n" \
    "messages:\n  Command: {id: 0x7E0, length: 8}\n  Report: {id: 0x7E8, length: 8}\n"     \
    "  Position: {id: 0x200, length: 8, label: [location]}\n"
#define UNIT(keys) \
    "ecus:\n  unit: {source: unit.c, clearance: [location], receive: all, " keys "}\n"

static const char *fixture(const char *name, bool is_mended)
{
    test_write("unit.c", test_read(test_format("tests/hunt/fixtures/%s.c", name)));
    return test_format(NETWORK UNIT("tick: 10ms, params: {mended: %d}"), is_mended);
}

static void write_unit(const char *code)
{
    test_write("unit.c", test_format("#include \"unit.gen.h\"\n%s\n", code));
}

static scenario_run fuzz(const char *yaml, const char *trials)
{
    const scenario_run run =
        gather_run(CANFLOW("fuzz", test_write("s.yaml", yaml), "--ecu", "unit", "--first",
                           "--trials", trials, "--json", "--out", test_path("found")));
    if (!run.json)
        EXPECT_STATUS(run.output, 0);
    ASSERT_TRUE(run.json);
    return run;
}

/* Returns what the run of its scenario prints. */
static const char *expect_finding(scenario_run run, const char *kind, const char *site)
{
    ASSERT_TRUE(EXPECT_STATUS(run.output, 1));
    EXPECT_STREQ(text_at(run, "findings/0/kind"), kind);
    EXPECT_CONTAINS(text_at(run, "findings/0/at"), site);
    const test_output again = CANFLOW("run", "--sanitize", text_at(run, "findings/0/scenario"));
    EXPECT_STATUS(again, 1);
    return again.out;
}

TEST(Hunt, FindsALeakBehindThreeCommandsAndMakesItSmall)
{
    const scenario_run run = fuzz(fixture("commands", false), "5000");
    EXPECT_CONTAINS(expect_finding(run, "leak", "unit.c:35"), "leaked Position into Report");
    EXPECT_STREQ(text_at(run, "findings/0/scenario"), test_path("found/unit-1/scenario.yaml"));
    EXPECT_EQ(number_at(run, "findings/0/frames"), 4);
    EXPECT_CONTAINS(test_read(test_path("found/unit-1/scenario.yaml")), "\"27A55AC300000000\"");
}

TEST(Hunt, FindsAnOverflowInATransfer)
{
    const scenario_run run = fuzz(fixture("transfer", false), "5000");
    EXPECT_CONTAINS(expect_finding(run, "crash", "unit.c:27"), "global-buffer-overflow");
    /* The first frame brings 6 of the buffer's 256 bytes, and each other 7. */
    EXPECT_EQ(number_at(run, "findings/0/frames"), 1 + 36);
}

TEST(Hunt, FindsNothingInTheMendedTwinsAndSaysHowFarItGot)
{
    static const char *const names[] = {"commands", "transfer"};
    for (size_t i = 0; i < 2; i++) {
        const scenario_run run = fuzz(fixture(names[i], true), "400");
        EXPECT_STATUS(run.output, 0);
        EXPECT_EQ(number_at(run, "trials"), 400);
        EXPECT_TRUE(2 * number_at(run, "coverage/reached") > number_at(run, "coverage/lines"));
        EXPECT_EQ(access(test_path("found"), F_OK), -1);
    }
}

TEST(Hunt, FindsARefusalByASignalsValueAndKeepsOlderFindings)
{
    write_unit("void on_Gear(cf_ecu *self, const Gear *gear) {\n"
               "    if (gear->speed > 123.4 && gear->speed < 123.6) read_Position(self);\n"
               "    write_Report(self, &(Report){0}); }");
    static const char yaml[] = NETWORK
        "  Gear: {id: 1, length: 4, signals: {speed: {start: 3, bits: 19, scale: 0.01}}}\n" UNIT(
            "");
    test_write("found/unit-1/scenario.yaml", "older");
    const scenario_run run = fuzz(yaml, "5000");
    EXPECT_CONTAINS(expect_finding(run, "refusal", "unit.c:4"), "was refused the write of Report");
    EXPECT_STREQ(test_read(test_path("found/unit-1/scenario.yaml")), "older");
    /* The same seed finds the same, which needs no second copy. */
    EXPECT_STREQ(text_at(fuzz(yaml, "5000"), "findings/0/scenario"),
                 test_path("found/unit-2/scenario.yaml"));
}

TEST(Hunt, FindsACrashByAShortFrameInAMainLoop)
{
    write_unit(
        "#include <string.h>\nint main(void) { cf_ecu_frame frame; uint8_t copy[8];\n"
        "    for (;;) if (cf_ecu_wait(cf_ecu_self(), 50000000, &frame) && frame.id == 0x7E0) {\n"
        "        memcpy(copy, frame.data + 2, (uint8_t)(frame.length - 2));\n"
        "        cf_ecu_write(cf_ecu_self(), MESSAGE_Report, copy, 1); } }");
    const scenario_run run = fuzz(NETWORK UNIT(""), "5000");
    expect_finding(run, "crash", "unit.c:5");
    EXPECT_EQ(number_at(run, "unrepeated"), 0);
    EXPECT_CONTAINS(test_read(text_at(run, "findings/0/scenario")), "length: ");
}

TEST(Hunt, FindsAHang)
{
    write_unit("void on_Command(cf_ecu *self, const Command *c) {\n"
               "    while (c->data[0] == 0x42) __asm__ volatile(\"\"); }");
    expect_finding(fuzz(NETWORK UNIT("watchdog: 200ms"), "5000"), "hang", "unit.c:3");
}

TEST(Hunt, SendsWholePayloadsOfATransport)
{
    write_unit("#include <string.h>\nstatic uint8_t name[40];\n"
               "void on_Request(cf_ecu *self, const Request *r) {\n"
               "    if (r->data[0] == 0x2E) memcpy(name, r->data, r->length);\n"
               "    write_Report(self, &(Report){{name[1]}}); }");
    expect_finding(
        fuzz(NETWORK
             "  Request: {id: 0x600, transport: isotp, peer: 0x608, length: 300}\n" UNIT(""),
             "5000"),
        "crash", "unit.c:5");
}

TEST(Hunt, SaysWhenItsViewsCouldNotWatch)
{
    write_unit(
        "#include <sys/random.h>\n#include <sys/syscall.h>\nlong syscall(long, ...);\n"
        "void on_tick(cf_ecu *self) { Report noise; syscall(SYS_getrandom, noise.data, 8, 0);\n"
        "    write_Report(self, &noise); }");
    const scenario_run run = fuzz(NETWORK UNIT("tick: 10ms"), "10");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "unwatched_trials"), 10);
    EXPECT_CONTAINS(text_at(run, "unwatched"), "not repeatable");
}

TEST(Hunt, BadUsageSaysWhatToDo)
{
    write_unit("");
    const char *path = test_write("s.yaml", NETWORK UNIT("") "  plain: {}\n");
    static const char *const cases[][3] = {{"--ecu", "unti", "did you mean 'unit'"},
                                           {"--ecu", "plain", "has no code"},
                                           {"--time", "soon", "write it as 30s"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const test_output run = CANFLOW("fuzz", path, cases[i][0], cases[i][1]);
        EXPECT_STATUS(run, 2);
        EXPECT_CONTAINS(run.err, cases[i][2]);
    }
}
