/* --coverage and --debug. The sanitizers and --isolate are tried with memory and main. */
#include <stdlib.h>

#include "tests/ecus/rig.h"

#define BRANCHES                                 \
    "void on_In(cf_ecu *self, const In *in) {\n" \
    "  if (in->data[0] == 1)\n"                  \
    "    write_Out(self, &(Out){{1}});\n"        \
    "  if (in->data[0] == 2)\n"                  \
    "    write_Out(self, &(Out){{2}});\n"        \
    "}\n"
#define TWO_ECUS                                                         \
    "  x: {source: x.c, receive: In}\n  y: {source: x.c, receive: In}\n" \
    "  s: {send: {message: In, every: 100ms, data: '01'}}\n"

TEST(EcuCoverage, CountsEachLineOverAllEcusAndOnlyThisRun)
{
    write_ecu("x.c", BRANCHES);
    static const char *const ways[][2] = {{"gcc", NULL}, {"gcc", "--isolate"}, {"clang", NULL}};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        setenv("CANFLOW_CC", ways[i][0], 1);
        const scenario_run run = RUN_ECUS(TWO_ECUS, "--coverage", ways[i][1]);
        EXPECT_STREQ(run.output.err, "");
        const char *info = test_read(test_path("out/coverage.info"));
        EXPECT_EQ(count_lines_with(info, "SF:"), 1);
        EXPECT_CONTAINS(info, "FN:2,on_In\nFNDA:20,on_In\n");
        EXPECT_CONTAINS(info, "DA:3,20\nDA:4,20\nDA:5,20\nDA:6,0\n");
        EXPECT_CONTAINS(info, "BRF:4\nBRH:2\n");
        EXPECT_EQ(number_at(run, "coverage/covered"), number_at(run, "coverage/lines") - 1);
        EXPECT_EQ(json_array_size(json_at(run.json, "unproved")), 0);
    }
    EXPECT_CONTAINS(CANFLOW("run", test_path("s.yaml"), "--coverage").out,
                    "Coverage: 5 of 6 lines (83.3%)");
}

TEST(EcuCoverage, ASweepsIsThatOfAllItsRuns)
{
    write_ecu("x.c", BRANCHES);
    RUN_ECUS("  x: {source: x.c, receive: In}\n  s: {send: {message: In, at: 0s, data: '01'}}\n",
             "--coverage");
    const char *path = test_path("s.yaml"), *out = test_path("sweep"),
               *set = "ecus.s.send.data=01,02";
    const test_output sweep = CANFLOW("sweep", path, "--out", out, "--set", set, "--coverage");
    EXPECT_STATUS(sweep, 0);
    EXPECT_CONTAINS(sweep.out, "lines (100.0%)");
    EXPECT_CONTAINS(test_read(test_path("sweep/coverage.info")), "FNDA:2,on_In\n");
    EXPECT_CONTAINS(test_read(test_path("sweep/runs/1/coverage.info")), "DA:6,0\n");
    EXPECT_CONTAINS(CANFLOW("sweep", path, "--out", out, "--set", set).err, "--coverage differs");
}

TEST(EcuDebug, CodeIsUnoptimisedAndHasNoWatchdog)
{
    write_ecu("x.c", "#include <sys/times.h>\n#ifndef __OPTIMIZE__\n"
                     "void on_start(cf_ecu *self) { struct tms t; for (clock_t end = times(&t) + "
                     "35; times(&t) < end;) {}\n"
                     "  write_Out(self, &(Out){{1}}); }\n#endif\n");
    EXPECT_CONTAINS(RUN_ECUS("  x: {source: x.c, watchdog: 1ms}\n", "--debug").trace, "020#01");
}

TEST(EcuDebug, WhatRunsIsThenNotWhatWasProved)
{
    write_ecu("x.c", "void on_Secret(cf_ecu *self, const Secret *s) { write_Kept(self, "
                     "&(Kept){{s->data[0]}}); }\n");
    const char *ecus = "  x: {source: x.c, clearance: high, receive: Secret}\n"
                       "  s: {send: {message: Secret, at: 0s, data: '07'}}\n";
    EXPECT_EQ(json_array_size(json_at(RUN_ECUS(ecus, "--mode", "ghost").json, "unproved")), 0);
    const scenario_run run = RUN_ECUS(ecus, "--mode", "ghost", "--debug");
    EXPECT_CONTAINS(run.trace, "050#07");
    EXPECT_CONTAINS(text_at(run, "ecus/x/unproved"), "is not what the prover sees");
    write_ecu("x.c",
              "void on_Secret(cf_ecu *self, const Secret *s) { write_Out(self, &(Out){{0}}); }\n");
    EXPECT_STATUS(RUN_ECUS(ecus, "--mode", "ghost", "--debug").output, 3);
}
