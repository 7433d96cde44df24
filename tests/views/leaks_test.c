/* What views call a leak, and how a run tells of it. */
#include "tests/verify/support.h"
#include "tests/views/rig.h"

TEST(Views, ASecretInAPlainVariableIsALeakThatFailsTheRun)
{
    write_unit(LEAKY);
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    EXPECT_STATUS(run.output, 1);
    ASSERT_EQ(leak_count(run), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/ecu"), "unit");
    EXPECT_STREQ(text_at(run, "leaks/0/bus"), "can");
    EXPECT_STREQ(text_at(run, "leaks/0/message"), "Public");
    EXPECT_STREQ(text_at(run, "leaks/0/kind"), "content");
    EXPECT_EQ(json_array_size(json_at(run.json, "leaks/0/observer")), 0);
    /* Other was withheld from the view too, but makes no difference. */
    EXPECT_EQ(json_array_size(json_at(run.json, "leaks/0/secrets")), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/secrets/0"), "Secret");
    EXPECT_EQ(json_array_size(json_at(run.json, "leaks/0/signals")), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/signals/0"), "value");
    EXPECT_EQ(number_at(run, "leaks/0/count"), 7);
    EXPECT_NEAR(number_at(run, "leaks/0/first_s"), 0.3, 1e-9);
    EXPECT_CONTAINS(text_at(run, "leaks/0/at"), "unit.c:3");
    EXPECT_STREQ(text_at(run, "leaks/0/sent"), "0307000000000000");
    EXPECT_STREQ(text_at(run, "leaks/0/without_secrets"), "0300000000000000");
    EXPECT_STREQ(text_at(run, "ecus/unit/standing"), "watched");
    EXPECT_EQ(count_lines_with(run.trace, "110#"), 10);
}

TEST(Views, ALeakIsInEveryReport)
{
    write_unit(LEAKY);
    const char *path = test_write("s.yaml", NETWORK SENDERS TICKING
                                  "  box: {use: recorder, label: [a, b], record: {}}\n"
                                  "  low: {use: recorder, record: {}}\n");
    const test_output run = CANFLOW("run", path, "--no-proof", "--out", test_path("out"));
    EXPECT_CONTAINS(run.out,
                    "unit.c:3: 'unit' leaked Secret into Public 7 times, from 0.3 s to 0.9 s");
    EXPECT_CONTAINS(run.out,
                    "value is 7, not 0; it wrote 0307000000000000, and without the secrets 03000");
    EXPECT_CONTAINS(run.out, "FAILED: 1 ECU leaked");
    const char *junit = test_read(test_path("out/junit.xml"));
    EXPECT_CONTAINS(junit, "failures=\"1\"");
    EXPECT_CONTAINS(junit, "leaked Secret into Public");
    EXPECT_CONTAINS(CANFLOW("edr", "show", test_path("out/box.edr")).out,
                    "7 leaks of unit's content of Public, from [a] to [], at unit.c:3");
    /* That there was a leak depends on the secret. */
    EXPECT_LACKS(CANFLOW("edr", "show", test_path("out/low.edr")).out, "leak");
    EXPECT_STATUS(CANFLOW("report", test_path("out")), 0);
    EXPECT_CONTAINS(test_read(test_path("out/report.html")), "0307000000000000");

    const test_output swept =
        CANFLOW("sweep", path, "--no-proof", "--seeds", "2", "--out", test_path("sweep"));
    EXPECT_STATUS(swept, 1);
    EXPECT_CONTAINS(swept.out, "leaked Secret into Public");
    const test_output compared = CANFLOW("compare", path, "--no-proof", "--out", test_path("all"));
    EXPECT_STATUS(compared, 1);
    EXPECT_CONTAINS(compared.out, "leaked Secret into Public");
}

TEST(Views, AnExpectationDecidesInPlaceOfTheRule)
{
    write_unit(LEAKY);
    EXPECT_STATUS(
        run_watched(NETWORK SENDERS TICKING "expect: {ecu: unit, leaks: 7}\n", NULL).output, 0);
    EXPECT_STATUS(
        run_watched(NETWORK SENDERS TICKING "expect: {ecu: unit, leaks: {max: 6}}\n", NULL).output,
        1);
    static const char *const of_something_else[] = {"{ecu: unit, leaks: 0, kind: timing}",
                                                    "{ecu: one, leaks: 0}",
                                                    "{ecu: unit, leaks: {min: 1}, modes: static}"};
    for (size_t i = 0; i < sizeof of_something_else / sizeof *of_something_else; i++)
        EXPECT_STATUS(
            run_watched(test_format(NETWORK SENDERS TICKING "expect: %s\n", of_something_else[i]),
                        NULL)
                .output,
            1);
    const scenario_run off =
        run_scenario(NETWORK SENDERS TICKING "expect: {ecu: unit, leaks: 0}\n", "off");
    EXPECT_EQ(leak_count(off), 0);
    EXPECT_STREQ(text_at(off, "expectations/0/state"), "skipped");
}

TEST(Views, NoLeaksWithoutASecretSaysThatItTestedNothing)
{
    write_unit(LEAKY);
    const scenario_run run =
        run_watched(NETWORK "ecus:\n" TICKING "expect: {ecu: unit, leaks: 0}\n", NULL);
    EXPECT_STATUS(run.output, 0);
    EXPECT_CONTAINS(text_at(run, "expectations/0/finding"), "tests nothing");
}

TEST(Views, AFrameThatASecretAddsOrHoldsBackIsContent)
{
    write_unit("void on_tick(cf_ecu *self) {\n"
               "    if (!secret) write_Public(self, &(Public){0});\n"
               "    write_Errors(self, &(Errors){0}); }\n"
               "void on_Ask(cf_ecu *self, const Ask *ask) {\n"
               "    if (secret && !count++) write_Errors(self, &(Errors){0}); }");
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    ASSERT_EQ(leak_count(run), 2);
    EXPECT_STREQ(text_at(run, "leaks/0/kind"), "content");
    EXPECT_TRUE(json_is_null(json_at(run.json, "leaks/0/sent")));
    EXPECT_CONTAINS(text_at(run, "leaks/0/at"), "unit.c:4");
    EXPECT_STREQ(text_at(run, "leaks/1/kind"), "content");
    EXPECT_EQ(number_at(run, "leaks/1/count"), 1);
    EXPECT_TRUE(json_is_null(json_at(run.json, "leaks/1/without_secrets")));
}

TEST(Views, TheSameFramesAtOtherTimesAreTimingAndFailOnlyAnExpectation)
{
    write_unit("static int wait;\n"
               "void on_Ask(cf_ecu *self, const Ask *ask) { wait = 1 + secret; }\n"
               "void on_tick(cf_ecu *self) { if (wait && !--wait) write_Public(self, "
               "&(Public){count++}); }");
    /* The last answer would come after the end. */
    static const char yaml[] = NETWORK SENDERS UNIT("source: unit.c, tick: 12500us");
    const scenario_run run = run_watched(yaml, NULL);
    EXPECT_STATUS(run.output, 0);
    ASSERT_EQ(leak_count(run), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/kind"), "timing");
    EXPECT_NEAR(number_at(run, "leaks/0/delay_s"), 7 * 0.0125, 1e-9);
    EXPECT_STATUS(run_watched(test_format("%sexpect: {ecu: unit, leaks: 0}\n", yaml), NULL).output,
                  1);
}

TEST(Views, AFrameThatSecretOnesCrowdOutIsAQueueLeak)
{
    static const char code[] = "void on_tick(cf_ecu *self) { write_%s; write_%s; }";
    static const char yaml[] = NETWORK SENDERS UNIT("source: unit.c, tick: 100ms, queue: 1");
    write_unit(test_format(code, "Kept(self, &(Kept){0})", "Public(self, &(Public){0})"));
    const scenario_run run = run_watched(yaml, NULL);
    EXPECT_STATUS(run.output, 0);
    ASSERT_EQ(leak_count(run), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/kind"), "queue");
    EXPECT_STREQ(text_at(run, "leaks/0/secrets/0"), "Kept");
    EXPECT_EQ(number_at(run, "leaks/0/count"), 10);

    write_unit(test_format(code, "Public(self, &(Public){0})", "Kept(self, &(Kept){0})"));
    const scenario_run upward = run_watched(yaml, NULL);
    EXPECT_EQ(number_at(upward, "messages/Kept/dropped"), 10);
    EXPECT_EQ(leak_count(upward), 0);
}

TEST(Views, OneSecretInAnothersMessageIsALeakToThatObserver)
{
    write_unit("void on_Other(cf_ecu *self, const Other *other) { count = other->value; }\n"
               "void on_tick(cf_ecu *self) { write_Kept(self, &(Kept){secret + count}); }");
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    ASSERT_EQ(leak_count(run), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/observer/0"), "a");
    EXPECT_STREQ(text_at(run, "leaks/0/secrets/0"), "Other");
    EXPECT_STREQ(text_at(run, "leaks/0/without_secrets"), "07");
}

TEST(Views, AReleasedWriteIsJudgedAtItsFrom)
{
    static const char yaml[] = NETWORK SENDERS TICKING
        "phases: [{name: early, until: 550ms}, {name: late}]\n"
        "releases: [{ecu: unit, message: Public, from: [%s], during: [%s], reason: test}]\n";
    write_unit(LEAKY);
    EXPECT_EQ(leak_count(run_watched(test_format(yaml, "a", "early, late"), NULL)), 0);
    EXPECT_EQ(number_at(run_watched(test_format(yaml, "b", "early, late"), NULL), "leaks/0/count"),
              7);
    EXPECT_EQ(number_at(run_watched(test_format(yaml, "a", "early"), NULL), "leaks/0/count"), 4);
}

TEST(Views, EachSignalIsJudgedAtItsOwnLabel)
{
    static const char yaml[] =
        NETWORK SENDERS TICKING "labels: [{signals: [%s], label: [a], scope: signal}]\n";
    write_unit(LEAKY);
    EXPECT_EQ(leak_count(run_watched(test_format(yaml, "value"), NULL)), 0);
    EXPECT_EQ(leak_count(run_watched(test_format(yaml, "count"), NULL)), 1);
}

TEST(Views, WhatFollowsFromARefusalIsNoLeakAndHidesNone)
{
    static const char code[] = "void on_tick(cf_ecu *self) {\n"
                               "    write_Errors(self, &(Errors){count + %s});\n"
                               "    if (secret) read_Secret(self);\n"
                               "    count += write_Public(self, &(Public){0}) != IFC_OK; }";
    write_unit(test_format(code, "0"));
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    EXPECT_EQ(number_at(run, "messages/Public/refused"), 7);
    EXPECT_EQ(leak_count(run), 0);

    write_unit(test_format(code, "(cf_ecu_time_ns(self) > 600000000 ? secret : 0)"));
    const scenario_run later = run_watched(NETWORK SENDERS TICKING, NULL);
    ASSERT_EQ(leak_count(later), 1);
    EXPECT_STREQ(text_at(later, "leaks/0/message"), "Errors");
    EXPECT_EQ(number_at(later, "leaks/0/count"), 3);
}

TEST(Views, AWriteThatOnlyTheViewIsRefusedIsALeak)
{
    write_unit("void on_tick(cf_ecu *self) { if (!secret) read_Secret(self); write_Public(self, "
               "&(Public){0}); }");
    EXPECT_EQ(number_at(run_watched(NETWORK SENDERS TICKING, NULL), "leaks/0/count"), 7);
}

TEST(Views, ACarriedLabelIsTheObserver)
{
    static const char yaml[] = NETWORK
        "  Carried: {id: 0x130, length: 1, label: [a, b], carry_label: true}\n" SENDERS TICKING;
    write_unit("void on_tick(cf_ecu *self) { write_Carried(self, "
               "&(Carried){{read_Secret(self).value + secret}}); }");
    EXPECT_EQ(leak_count(run_watched(yaml, NULL)), 0);
    write_unit("void on_tick(cf_ecu *self) { write_Carried(self, &(Carried){{secret}}); }");
    EXPECT_EQ(leak_count(run_watched(yaml, NULL)), 1);
}

TEST(Views, ALeakInTheChoiceOfAnIdentifierIsSeen)
{
    write_unit(
        "void on_tick(cf_ecu *self) { cf_ecu_send(self, &(cf_ecu_frame){.id = 0x700 + secret}); }");
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    ASSERT_EQ(leak_count(run), 2);
    EXPECT_STREQ(text_at(run, "leaks/0/message"), "707");
    EXPECT_STREQ(text_at(run, "leaks/1/message"), "700");
}

TEST(Views, TheShippedLeakIsFoundMendedAndProved)
{
    const scenario_run found = run_scenario_file("scenarios/plain-leak.yaml", "dynamic");
    EXPECT_STATUS(found.output, 0);
    EXPECT_STREQ(text_at(found, "leaks/0/secrets/0"), "Position");
    const scenario_run mended =
        gather_run(CANFLOW("run", "scenarios/plain-leak-mended.yaml", "--no-proof", "--json"));
    EXPECT_STATUS(mended.output, 0);
    EXPECT_STREQ(text_at(mended, "ecus/telematics/standing"), "watched");
    need_prover();
    EXPECT_STATUS(CANFLOW("run", "scenarios/plain-leak.yaml", "--mode", "ghost"), 3);
    const scenario_run proved = run_scenario_file("scenarios/plain-leak-mended.yaml", "ghost");
    EXPECT_STATUS(proved.output, 0);
    EXPECT_STREQ(text_at(proved, "ecus/telematics/standing"), "proved");
}

TEST(Views, NoProofIsOnlyForDynamic)
{
    const test_output run =
        CANFLOW("run", "scenarios/plain-leak.yaml", "--no-proof", "--mode", "static");
    EXPECT_STATUS(run, 2);
    EXPECT_CONTAINS(run.err, "leave out --no-proof");
}
