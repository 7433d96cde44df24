/* The files and streams of run, check and compare. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/runner/rig.h"

#define EVERY_KIND                                                                            \
    SCENARIO_HEAD                                                                             \
    "messages:\n  S: {id: 1, length: 2}\n  E: {id: 1, extended: true, length: 8}\n"           \
    "  F: {id: 2, fd: true, length: 64}\n"                                                    \
    "ecus: {x: {send: [{message: S, every: 100ms, data: BEEF}, {message: E, every: 100ms},\n" \
    "  {message: F, every: 100ms}, {message: S, every: 100ms, remote: true}]}}\n"

#define ENDLESS                                                                                   \
    "canflow: 1\nduration: 1000h\nbuses: {b: {bitrate: 1M}}\nmessages: {M: {id: 1, length: 0}}\n" \
    "ecus: {x: {send: {message: M, every: 1ms}}, flood: {queue: 1, send: {message: M, every: "    \
    "1us}}}\n"

TEST(Output, Log2ascAndPythonCanReadTheTrace)
{
    EXPECT_STATUS(CANFLOW("run", test_write("s.yaml", EVERY_KIND), "--out", test_path("out")), 0);
    const char *trace = test_path("out/trace.log");
    const test_output asc = RUN("log2asc", "-I", trace, "b");
    EXPECT_STATUS(asc, 0);
    EXPECT_EQ(count_lines_with(asc.out, " Rx "), 40);
    EXPECT_EQ(count_lines_with(asc.out, "BE EF"), 10);

    const test_output python =
        RUN("/usr/bin/python3", "-c",
            "import can, sys\nm = list(can.LogReader(sys.argv[1]))\n"
            "print(len(m), sum(x.is_fd for x in m), sum(x.is_remote_frame for x in m),"
            " sum(x.is_extended_id for x in m), sum(x.data == b'\\xbe\\xef' for x in m))",
            trace);
    EXPECT_STREQ(python.out, "40 10 10 10 10\n");
}

TEST(Output, TwoRunsGiveTheSameBytes)
{
    EXPECT_STATUS(CANFLOW("run", "scenarios/edr.yaml", "--out", test_path("a")), 0);
    EXPECT_STATUS(CANFLOW("run", "scenarios/edr.yaml", "--out", test_path("b")), 0);
    EXPECT_STATUS(RUN("diff", "-r", test_path("a"), test_path("b")), 0);
}

TEST(Output, FilesAreWrittenOnlyWhereAsked)
{
    test_write("here/s.yaml", EVERY_KIND);
    char *program = realpath(test_built("canflow"), NULL);
    EXPECT_STATUS(RUN("env", "-C", test_path("here"), program, "run", "s.yaml"), 0);
    free(program);
    EXPECT_STREQ(RUN("ls", "-A", test_path("here")).out, "s.yaml\n");
    const test_output run =
        CANFLOW("run", test_path("here/s.yaml"), "--json", "--no-trace", "--out", test_path("a/b"));
    EXPECT_STREQ(RUN("ls", "-A", test_path("a/b")).out, "junit.xml\nsummary.json\n");
    EXPECT_STREQ(test_read(test_path("a/b/summary.json")), run.out);
}

TEST(Output, SeveralScenariosGetAFolderEachAndTheWorstStatus)
{
    const char *good = test_write("good.yaml", EVERY_KIND);
    const char *bad = test_write("bad.yaml", EVERY_KIND "expect: {message: F, sent: 0}\n");
    const test_output run = CANFLOW("run", bad, good, "--out", test_path("out"));
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.out, "1 of 2 scenarios passed");
    EXPECT_CONTAINS(test_read(test_path("out/good/summary.json")), "\"passed\": true");
    EXPECT_STATUS(CANFLOW("run", good, good, "--out", test_path("out")), 2);
}

TEST(Output, JunitIsWellFormedWhateverTheNames)
{
    const char *path =
        test_write("s.yaml", SCENARIO_HEAD "name: '<a href=\"x\">&'\n"
                                           "messages: {']]><M': {id: 1, length: 0}}\necus: {x: }\n"
                                           "expect: [{message: ']]><M', sent: 1, refused: 0}, "
                                           "{message: '001', sent: 0, modes: off}]\n");
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out")), 1);
    const test_output parsed =
        RUN("/usr/bin/python3", "-c",
            "import sys, xml.etree.ElementTree as E\ns = E.parse(sys.argv[1]).find('testsuite')\n"
            "print(s.get('name'), s.get('tests'), len(s), s.get('failures'), s.get('skipped'),"
            " s.find('*[failure]').get('name'))",
            test_path("out/junit.xml"));
    EXPECT_STREQ(parsed.out, "<a href=\"x\">&.dynamic 4 4 1 1 ]]><M: sent is 1\n");
}

TEST(Output, AnInterruptedRunLeavesWholeFilesThatAgree)
{
    const test_output run =
        RUN("bash", "-c",
            "set -m; \"$0\" run \"$1\" --out \"$2\" & until [ $(awk '/^wchar/ {print $2}' "
            "/proc/$!/io) -gt 60000 ]; do "
            "sleep 0.05; done;"
            " kill -INT $!; trap : INT; wait $!",
            test_built("canflow"), test_write("s.yaml", ENDLESS), test_path("out"));
    EXPECT_STATUS(run, 130);
    EXPECT_CONTAINS(run.out, "INTERRUPTED");
    EXPECT_STREQ(RUN("ls", test_path("out")).out, "junit.xml\nsummary.json\ntrace.log\n");
    json_t *summary = json_load_file(test_path("out/summary.json"), 0, NULL);
    EXPECT_TRUE(json_is_true(json_at(summary, "interrupted")) &&
                json_is_false(json_at(summary, "passed")));
    EXPECT_EQ(count_lines_with(test_read(test_path("out/trace.log")), " b 001#\n"),
              json_integer_value(json_at(summary, "buses/b/frames")));
    json_decref(summary);
}

TEST(Output, AFullDiskStopsTheRunAndKeepsTheOlderFiles)
{
    test_write("out/trace.log", "older\n");
    const test_output run = RUN("prlimit", "--fsize=100000", test_built("canflow"), "run",
                                test_write("s.yaml", ENDLESS), "--out", test_path("out"));
    EXPECT_STATUS(run, 4);
    EXPECT_CONTAINS(run.err, "trace.log: error: cannot write it");
    EXPECT_STREQ(RUN("ls", test_path("out")).out, "trace.log\n");
    EXPECT_STREQ(test_read(test_path("out/trace.log")), "older\n");
}

TEST(Output, CheckWritesHeadersThatAnEditorCanCompile)
{
    EXPECT_STATUS(CANFLOW("check", "scenarios/leak.yaml", "--headers", test_path("include")), 0);
    EXPECT_STATUS(RUN("cc", "-std=c11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only",
                      "-I", test_path("include"), "scenarios/leak.c"),
                  0);
}

TEST(Compare, DrawsEveryModeAndKeepsTheDataBesideIt)
{
    const char *path = test_write(
        "s.yaml",
        "canflow: 1\nname: \"`touch owned` @x ' \\\\\"\nduration: 1s\nlattice: {tags: [t]}\n"
        "buses: {b: {bitrate: 1M, stuffing: worst}}\n"
        "messages: {'=`touch owned`\",<': {id: 1, length: 1, carry_label: true}, No: {id: 2, "
        "length: 0}}\n"
        "ecus: {x: {send: {message: '001', every: 100ms}}, y: {label: t, send: {message: No, at: "
        "1ms}}}\n"
        "expect: {message: No, refused: 1}\n");
    const test_output run = CANFLOW("compare", path, "--out", test_path("my plots"));
    EXPECT_STATUS(run, 0);
    const char *data = test_read(test_path("my plots/latency.csv"));
    EXPECT_CONTAINS(data, "\noff,1,10,62,62,62,62,\"b\",\"'=`touch owned`\"\",<\"\n");
    EXPECT_CONTAINS(data, "\ndynamic,1,10,72,72,72,72,");
    const char *svg = test_read(test_path("my plots/latency.svg"));
    EXPECT_CONTAINS(svg, "dynamic (10 frames)");
    EXPECT_CONTAINS(svg, "ghost: not proved");
    EXPECT_CONTAINS(svg, "`touch owned` @x");
    EXPECT_TRUE(access(test_path("my plots/owned"), F_OK) != 0);
    EXPECT_TRUE(!memcmp(test_read(test_path("my plots/latency.png")), "\x89PNG", 4));
}

TEST(Compare, AModeThatIsNoLongerProvedLosesItsOlderVerdict)
{
    const char *sender = SCENARIO_HEAD "messages: {M: {id: 1, length: 1}}\n"
                                       "ecus: {x: {label: %s, send: {message: M, at: 1ms}}}\n";
    const char *out = test_path("out"), *junit = test_path("out/ghost/junit.xml");
    EXPECT_STATUS(
        CANFLOW("compare", test_write("s.yaml", test_format(sender, "low")), "--out", out), 0);
    EXPECT_EQ(access(junit, F_OK), 0);
    EXPECT_STATUS(
        CANFLOW("compare", test_write("s.yaml", test_format(sender, "high")), "--out", out), 0);
    EXPECT_EQ(access(junit, F_OK), -1);
    EXPECT_EQ(access(test_path("out/ghost/summary.json"), F_OK), -1);
}

TEST(Compare, ARunWithNoFramesStillGetsAPlot)
{
    EXPECT_STATUS(CANFLOW("compare", test_write("s.yaml", SCENARIO_HEAD "ecus: {x: }\n"), "--out",
                          test_path("out")),
                  0);
    EXPECT_CONTAINS(test_read(test_path("out/latency.svg")), "off (0 frames)");
}

TEST(Compare, AMissingGnuplotIsNamed)
{
    const test_output run = RUN("env", "PATH=/nonexistent", test_built("canflow"), "compare",
                                test_write("s.yaml", EVERY_KIND), "--out", test_path("out"));
    EXPECT_STATUS(run, 4);
    EXPECT_CONTAINS(run.err, "gnuplot is needed");
}
