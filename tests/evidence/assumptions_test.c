/* A result says what it was made from, and what it assumes. */
#include <string.h>
#include <unistd.h>

#include "tests/vehicle/rig.h"

static const char *write_replay(const char *expect)
{
    test_write("a.log", "(0.0) b 001#0102\n(0.1) b 001#01\n(0.2) b 001#R\n(0.3) b 1F1#01\n"
                        "(0.4) b 1F1#02\n(0.5) b 00000002#01\n");
    return test_write("s.yaml", test_format(SCENARIO_HEAD
                                            "messages: {M: {id: 1, length: 2}, Never: {id: 2, "
                                            "length: 1, label: left}}\n"
                                            "ecus: {car: {replay: a.log}, unit: {receive: all}}\n"
                                            "expect: %s\n",
                                            expect));
}

TEST(Assumptions, AreOnTheVerdictsOwnLine)
{
    const char *path = write_replay("{no_flow: {label: left, to: unit}}");
    const char *clause =
        "expectations met; this rests on 2 assumed ECUs (unit, car), 3 frames of 2 "
        "undeclared identifiers and 1 frame of a wrong length\n";
    const test_output run = CANFLOW("run", path);
    EXPECT_CONTAINS(run.out, test_format("PASSED: 1 of 1 %s", clause));
    EXPECT_CONTAINS(run.out, "and so public:\n    1F1, 00000002\n");
    EXPECT_CONTAINS(
        run.out, "1 labeled message that never came, of which the run shows nothing:\n    Never\n");
    EXPECT_CONTAINS(CANFLOW("audit", path).out, test_format("PASSED: 1 of 1 no_flow %s", clause));
}

TEST(Assumptions, FramesThatNoDatabaseDescribesCanBeExpected)
{
    const scenario_run run = run_scenario_file(
        write_replay("[{bus: b, undeclared: 0, wrong_length: {max: 1}}]"), "dynamic");
    EXPECT_STATUS(run.output, 1);
    EXPECT_EQ(number_at(run, "buses/b/undeclared"), 3);
    EXPECT_EQ(number_at(run, "buses/b/wrong_length"), 1);
    EXPECT_STREQ(text_at(run, "expectations/0/finding"), "it is 3: 1F1, 00000002");
    EXPECT_STREQ(text_at(run, "expectations/1/state"), "passed");
}

TEST(Assumptions, ATrailerAnAuthenticatorOrPaddingIsNoWrongLength)
{
    const char *yaml =
        SCENARIO_HEAD "messages:\n"
                      "  L: {id: 1, length: 2, label: left, carry_label: true}\n"
                      "  S: {id: 2, length: 9, fd: true, secoc: {key: " RFC_4493_KEY "}}\n"
                      "ecus: {e: {send: [{message: L, at: 0}, {message: S, at: 0}]}}\n"
                      "expect: {bus: b, undeclared: 0, wrong_length: 0}\n";
    EXPECT_STATUS(run_scenario(yaml, "dynamic").output, 0);
    EXPECT_STATUS(run_scenario(yaml, "ghost").output, 0);
}

TEST(Assumptions, EachEcuHasItsStanding)
{
    test_write("empty.c", "#include \"ecus/ecu.h\"\n");
    test_write("leaky.c", "#include \"leaky.gen.h\"\nstatic unsigned char n;\n"
                          "void on_S(cf_ecu *self, const S *s) { (void)self; n = *s->data; }\n"
                          "void on_tick(cf_ecu *self) { write_P(self, &(P){{n}}); }\n");
    const char *yaml =
        SCENARIO_HEAD "messages: {S: {id: 1, length: 1, label: left}, P: {id: 2, length: 1}}\n"
                      "ecus:\n"
                      "  stand_in: {send: {message: S, every: 100ms}}\n"
                      "  rogue: {raw: true}\n"
                      "  plain: {source: empty.c}\n"
                      "  leaky: {source: leaky.c, clearance: left, receive: S, tick: 100ms}\n";
    const scenario_run run = run_scenario(yaml, "dynamic");
    EXPECT_STREQ(text_at(run, "ecus/stand_in/standing"), "assumed");
    EXPECT_STREQ(text_at(run, "ecus/stand_in/proof"), "checked");
    EXPECT_STREQ(text_at(run, "ecus/rogue/standing"), "raw");
    EXPECT_STREQ(text_at(run, "ecus/plain/standing"), "enforced");
    EXPECT_STREQ(text_at(run, "ecus/leaky/standing"), "watched");
    EXPECT_CONTAINS(CANFLOW("run", test_path("s.yaml")).out, "and 1 unproved ECU (leaky)\n");
    EXPECT_STREQ(text_at(audit_scenario(yaml, "dynamic"), "ecus/leaky/standing"), "unproved");
}

TEST(Assumptions, VerifyCallsNoEcuWithoutCodeProved)
{
    const char *path = write_replay("[]");
    const test_output verify = CANFLOW("verify", path, "--mode", "static");
    EXPECT_STATUS(verify, 0);
    EXPECT_LACKS(verify.out, "proved");
    EXPECT_CONTAINS(verify.out, "this rests on 2 assumed ECUs without code (car, unit)");
    EXPECT_CONTAINS(CANFLOW("verify", path, "--json").out, "\"standing\": \"assumed\"");
}

TEST(Inputs, HaveTheirDigestsAndAreTheSameFromAnyFolder)
{
    test_write("p/abc.h", "/* */\n");
    test_write("p/e.c", "#include \"ecus/ecu.h\"\n#include \"abc.h\"\n");
    test_write("p/a.log", "(0.0) b 001#\n");
    const char *path =
        test_write("p/s.yaml", SCENARIO_HEAD "ecus: {e: {source: e.c}, f: {replay: a.log}}\n");
    const scenario_run run = run_scenario_file(path, "dynamic");
    const char *listed = "";
    for (size_t i = 0; i < json_array_size(json_at(run.json, "inputs")); i++)
        listed =
            test_format("%s%s  %s\n", listed, text_at(run, test_format("inputs/%zu/sha256", i)),
                        text_at(run, test_format("inputs/%zu/path", i)));
    const char *script = "c=$(realpath \"$2\"); cd \"$1\"; sha256sum s.yaml a.log abc.h e.c\n"
                         "\"$c\" audit s.yaml --out ../one >/dev/null; cd ..\n"
                         "\"$c\" audit p/s.yaml --out two >/dev/null\n"
                         "for f in one two; do \"$c\" report $f >/dev/null; done; diff -r one two";
    const test_output sums = RUN("sh", "-ec", script, "sh", test_path("p"), test_built("canflow"));
    EXPECT_STATUS(sums, 0);
    EXPECT_STREQ(listed, sums.out);
    EXPECT_CONTAINS(CANFLOW("--version").out, text_at(run, "version"));
}

TEST(Folders, AnAuditGivesJUnitAndAPageThatOpensWithItsAnswer)
{
    const char *path = write_replay("[{no_flow: {label: left, to: unit}}, {message: M, sent: 3}]");
    EXPECT_STATUS(CANFLOW("audit", path, "--out", test_path("out")), 0);
    const char *junit = test_read(test_path("out/junit.xml"));
    EXPECT_CONTAINS(junit, "tests=\"1\" failures=\"0\"");
    EXPECT_CONTAINS(junit, "it relies on these assumed ECUs: unit, car");
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).out, "of an audit that passed");
    const char *at = test_read(test_path("out/report.html"));
    static const char *const in_order[] = {"Can &#39;left&#39; data reach unit?",
                                           "<b>No</b>, if 2 assumed ECUs",
                                           "id='assumptions'",
                                           "1F1, 00000002",
                                           "id='inputs'",
                                           "a.log",
                                           "id='policy'",
                                           "class='wiring'"};
    for (size_t i = 0; i < sizeof in_order / sizeof *in_order; i++)
        ASSERT_TRUE((at = strstr(at, in_order[i])));

    EXPECT_STATUS(CANFLOW("audit", write_replay("[]"), "--out", test_path("out")), 0);
    EXPECT_TRUE(access(test_path("out/report.html"), F_OK) != 0);
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).out, "of an audit that checked no claim");
}

TEST(Folders, AnAuditLeavesARunItsJUnitAndItsPage)
{
    const char *path = write_replay("{message: M, sent: 3}");
    EXPECT_STATUS(CANFLOW("audit", path, "--out", test_path("out")), 0);
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out")), 0);
    EXPECT_STATUS(CANFLOW("audit", path, "--out", test_path("out")), 0);
    EXPECT_CONTAINS(test_read(test_path("out/junit.xml")), "M: sent is 3");
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).out, "of a run that passed");
}

TEST(Folders, SeveralScenariosGetOneJUnitAndOnePage)
{
    const char *format =
        SCENARIO_HEAD "messages: {M: {id: 1, length: 0}}\n"
                      "ecus: {e: {send: {message: M, at: 0}}}\nexpect: {message: M, sent: %s}\n";
    const char *good = test_write("good.yaml", test_format(format, "1"));
    const char *bad = test_write("bad.yaml", test_format(format, "2"));
    const char *broken = test_write("broken.yaml", test_format(format, "many"));
    EXPECT_STATUS(CANFLOW("run", good, bad, broken, "--out", test_path("out")), 2);
    EXPECT_CONTAINS(test_read(test_path("out/junit.xml")),
                    "tests=\"5\" failures=\"1\" errors=\"1\"");
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).out, "of a suite that failed");
    const char *page = test_read(test_path("out/report.html"));
    EXPECT_CONTAINS(page, "1 of 3 passed");
    EXPECT_CONTAINS(page, "<h1 id='s2-verdict'>bad <b class='state bad'>");
    EXPECT_CONTAINS(page, "broken.yaml:8:");

    test_write("good.yaml", test_format(format, "{min: 1}"));
    EXPECT_STATUS(CANFLOW("run", good, "--out", test_path("out/good")), 0);
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).err,
                    "not of the run that the folder lists");
}
