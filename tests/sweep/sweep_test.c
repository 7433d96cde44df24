/* canflow sweep, on one machine. */
#include <unistd.h>

#include "tests/sweep/rig.h"

static double figure(const json_t *root, const char *path)
{
    if (!json_is_number(json_at(root, path)))
        ADD_FAILURE("there is no number at %s", path);
    return json_number_value(json_at(root, path));
}

/* One shard of one draws no plot, which takes longer than these runs. */
#define QUICKLY "--shard", "1/1"
#define RESULTS "out/shard-1-of-1.json"

TEST(Sweep, EachRunEqualsARunOfTheEditedScenario)
{
    const char *path = test_write("s.yaml", NOISY_SCENARIO);
    const test_output sweep = SWEEP("out", GRID, "-j2", "--trace");
    EXPECT_STATUS(sweep, 0);
    EXPECT_CONTAINS(sweep.out, "12 of 12 runs passed");

    EXPECT_STATUS(CANFLOW("run", path, "--set", "buses.b.bitrate=250k", "--seed", "2", "--out",
                          test_path("alone")),
                  0);
    EXPECT_STATUS(RUN("diff", "-r", "-x", "run.json", test_path("alone"), test_path("out/runs/5")),
                  0);
    EXPECT_STATUS(RUN("sed", "-i", "s/500k/250k/", path), 0);
    EXPECT_STATUS(CANFLOW("run", path, "--seed", "2", "--out", test_path("alone")), 0);
    EXPECT_STATUS(RUN("cmp", test_path("alone/trace.log"), test_path("out/runs/5/trace.log")), 0);
    EXPECT_STATUS(RUN("cmp", test_path("alone/trace.log"), test_path("out/runs/6/trace.log")), 1);

    const char *csv = test_read(test_path("out/sweep.csv"));
    EXPECT_EQ(count_lines_with(csv, ","), 13);
    EXPECT_CONTAINS(csv, "run,\"buses.b.bitrate\",mode,seed,result,written,sent,refused,");
    EXPECT_CONTAINS(csv, "\n1,\"250k\",\"off\",1,\"passed\",110,110,0,");
    EXPECT_CONTAINS(csv, "\n12,\"500k\",\"dynamic\",3,\"passed\",110,100,10,");
    EXPECT_CONTAINS(test_read(test_path("out/sweep.svg")), "buses.b.bitrate");
    EXPECT_CONTAINS(test_read(test_path("out/sweep.png")), "PNG");
}

TEST(Sweep, FailuresReachTheStatusAndJUnitAsText)
{
    test_write("s.yaml", NOISY_SCENARIO "expect: [{message: M, sent: 100}]\n");
    const test_output sweep =
        SWEEP("out", "--set", "duration=1s,2s", "--set", "name=\"=<a> & `b`, 'c'\"", "--json");
    EXPECT_STATUS(sweep, 1);
    EXPECT_STREQ(test_read(test_path("out/sweep.json")), sweep.out);
    EXPECT_CONTAINS(test_read(test_path("out/sweep.svg")), "=&lt;a> &amp; `b`");
    const test_output read =
        RUN("/usr/bin/python3", "-c",
            "import csv, sys, xml.etree.ElementTree as x\n"
            "s = x.parse(sys.argv[1] + '/junit.xml').find('testsuite')\n"
            "print(s.get('name'), s.get('tests'), s.get('failures'), [len(c) for c in s])\n"
            "print(s[1][0].get('message'))\n"
            "print([(r['sent'], r['result']) for r in csv.DictReader(open(sys.argv[1] + "
            "'/sweep.csv'))])",
            test_path("out"));
    EXPECT_STREQ(read.out, "=<a> & `b`, 'c' 2 1 [0, 1]\n"
                           "failed: expected M: sent is 100, but it is 200\n"
                           "[('100', 'passed'), ('200', 'failed')]\n");
}

TEST(Sweep, AModeThatIsNotProvedDoesNotPass)
{
    test_write("s.yaml", NOISY_SCENARIO);
    EXPECT_STATUS(SWEEP("out", "--modes", "all", QUICKLY), 3);
    const json_t *results = read_json(RESULTS);
    EXPECT_TRUE(json_is_false(json_at(results, "passed")));
    EXPECT_STREQ(json_string_value(json_at(results, "runs/1/result")), "passed");
    EXPECT_STREQ(json_string_value(json_at(results, "runs/3/result")), "not proved");
    EXPECT_CONTAINS(json_string_value(json_at(results, "runs/3/reasons/0")), "s.yaml:11:");
    EXPECT_LACKS(test_read(test_path(RESULTS)), test_path(""));
}

TEST(Sweep, SetReachesListsNewKeysAndDottedNamesButNotAliases)
{
    test_write("s.yaml", "canflow: 1\nduration: 1s\nlattice: {tags: [p, q]}\n"
                         "buses: {b: {bitrate: 500k}}\n"
                         "messages: {M: {id: 1, length: 0}}\n"
                         "ecus:\n  a.b: &one {send: [{message: M, every: 100ms}]}\n  a: *one\n");
    EXPECT_STATUS(SWEEP("out", "--set", "ecus.a.b.send.M.every=10ms", "--set",
                        "ecus.a.send.0.offset=0s, 500ms", "--set", "ecus.a.label=[],[p, q]",
                        "--seeds", "7,9-10", QUICKLY),
                  0);
    const json_t *results = read_json(RESULTS);
    EXPECT_EQ(json_array_size(json_at(results, "runs")), 12);
    EXPECT_EQ(figure(results, "runs/0/sent"), 100 + 10);
    EXPECT_EQ(figure(results, "runs/3/refused"), 10);
    EXPECT_EQ(figure(results, "runs/6/sent"), 100 + 5);
    EXPECT_EQ(figure(results, "runs/6/seed"), 7);
    EXPECT_EQ(figure(results, "runs/11/seed"), 10);
}

TEST(Sweep, BadOptionsAreRefusedBeforeAnythingIsWritten)
{
    static const char *const cases[][3] = {
        {"--set", "buses.c.bitrate=1M", "'buses' has no 'c'"},
        {"--set", "buses.b.bitrat=1M", "did you mean 'bitrate'?"},
        {"--set", "buses.b.bitrate=1M,fast", "--set buses.b.bitrate=fast: error: 'fast' is not"},
        {"--set", "buses.b.bitrate=1M,1M", "a value twice"},
        {"--set", "buses.b.bitrate=1M,", "an empty value"},
        {"--set", "buses.b.bitrate=[1M", "not valid YAML"},
        {"--set", "buses.b.bitrate", "write it like"},
        {"--set", "ecus.x.send.1.every=1s", "position from 0"},
        {"--set", "ecus.x.replay='-'", "standard input"},
        {"--set", "duration.x=1", "end the path"},
        {"--set", "seed=1,2", "use --seeds"},
        {"--seeds", "0", "--seeds cannot be"},
        {"--seeds", "5-1", "--seeds cannot be"},
        {"--seeds", "1-3,2", "none repeated"},
        {"--seeds", "1,", "--seeds cannot be"},
        {"--seeds", "0-9223372036854775807", "at most 100000 runs"},
        {"--modes", "dynamic,gost", "did you mean 'ghost'?"},
        {"--shard", "0/2", "from 1 to N"},
        {"--shard", "3/2", "from 1 to N"},
        {"--shard", "1", "from 1 to N"},
        {"-j", "0", "-j cannot be"},
    };
    test_write("s.yaml", NOISY_SCENARIO);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const test_output sweep = SWEEP("out", cases[i][0], cases[i][1]);
        EXPECT_STATUS(sweep, 2);
        EXPECT_CONTAINS(sweep.err, cases[i][2]);
    }
    EXPECT_CONTAINS(SWEEP("out", "--set", "buses.b.bitrate=1M", "--set", "buses={}").err,
                    "change the same value");
    EXPECT_TRUE(access(test_path("out"), F_OK) != 0);

    const char *own = test_write("mine/runs/notes.txt", "mine");
    EXPECT_STATUS(SWEEP("mine", "--restart"), 2);
    EXPECT_STREQ(test_read(own), "mine");
}

/* Runs 1 and 2 are short. The ECU of run 3 waits for as long as the file `hold` exists. It
 * spins, as its sleeps would be simulated. */
static void write_scenario_that_waits(void)
{
    test_write("s.yaml", SCENARIO_HEAD "messages: {M: {id: 1, length: 0}}\n"
                                       "ecus:\n  x: {send: {message: M, every: 100ms}}\n"
                                       "  box: {use: recorder}\n"
                                       "  w: {source: w.c, tick: 2500ms, watchdog: 60s}\n");
    test_write("w.c", test_format("#include <stdio.h>\n#include <unistd.h>\n#include \"w.gen.h\"\n"
                                  "static int ticks;\nvoid on_tick(cf_ecu *self) {\n"
                                  "  if (ticks++ == 0) return;\n"
                                  "  fclose(fopen(\"%s\", \"w\"));\n"
                                  "  while (!access(\"%s\", F_OK)) {}\n}\n",
                                  test_path("waiting"), test_path("hold")));
}

#define DURATIONS "--set", "duration=1s,2s,3s,4s", "-j1", QUICKLY

/* Starts the sweep, and does `action` in the shell once run 3 waits. */
static test_output disturb_sweep(const char *action)
{
    test_write("hold", "");
    unlink(test_path("waiting"));
    return RUN(
        "sh", "-c",
        test_format("here=$1; shift; \"$@\" & sweep=$!\n"
                    "while [ ! -e \"$here/waiting\" ] && kill -0 $sweep; do sleep 0.01; done\n"
                    "%s; rm \"$here/hold\"; wait $sweep",
                    action),
        "sh", test_path(""), test_built("canflow"), "sweep", test_path("s.yaml"), "--out",
        test_path("out"), DURATIONS);
}

TEST(Sweep, ResumesAfterASignalWithTheSameBytes)
{
    write_scenario_that_waits();
    const test_output stopped = disturb_sweep("kill -TERM $sweep");
    EXPECT_STATUS(stopped, 128 + 15);
    EXPECT_CONTAINS(stopped.err, "interrupted after 2 of 4 runs");
    EXPECT_STATUS(disturb_sweep("kill -KILL $sweep"), 128 + 9);
    EXPECT_TRUE(access(test_path(RESULTS), F_OK) != 0);

    const char *mark = test_write("out/runs/1/mark", "");
    test_write("out/runs/2/run.json", "{\"canflow\": 1, \"ru");
    const test_output resumed = SWEEP("out", DURATIONS);
    EXPECT_STATUS(resumed, 0);
    EXPECT_CONTAINS(resumed.err, "1 of 4 runs were done before");
    EXPECT_EQ(unlink(mark), 0);
    for (int run = 1; run <= 4; run++)
        EXPECT_EQ(figure(read_json(test_format("out/runs/%d/summary.json", run)),
                         "recorders/0/ignition_cycle"),
                  1);
    EXPECT_STATUS(SWEEP("whole", DURATIONS), 0);
    EXPECT_STATUS(RUN("diff", "-r", test_path("out"), test_path("whole")), 0);
}

TEST(Sweep, IsNotMixedWithAnEditOrASecondSweepWhileItRuns)
{
    write_scenario_that_waits();
    const test_output sweep = disturb_sweep("\"$@\"; echo '/* new */' >>\"$here/w.c\"");
    EXPECT_STATUS(sweep, 2);
    EXPECT_CONTAINS(sweep.err, "another sweep is writing here");
    EXPECT_CONTAINS(sweep.err, "w.c: error: it was written while the sweep ran");
    EXPECT_STREQ(RUN("ls", "-A", test_path("out/runs")).out, "1\n2\n");
}

TEST(Sweep, DoesNotResumeAfterAnyInputHasChanged)
{
    static const char *const files[][2] = {
        {"s.yaml", "canflow: 1\nduration: 1s\nbuses: {b: {bitrate: 500k, dbc: b.dbc}}\n"
                   "ecus: {r: {replay: r.log}, c: {source: c.c, include: inc, params: {k: 1}}}\n"},
        {"b.dbc", "BO_ 1 M: 1 X\n"},
        {"r.log", "(1.0) b 001#00\n"},
        {"c.c", "#include \"near.h\"\n"},
        {"near.h", "#pragma once\n#define FAR <far.h>\n#include FAR\n"},
        {"inc/far.h", "#include \"../near.h\"\n"},
    };
    const size_t count = sizeof files / sizeof *files;
    for (size_t i = 0; i < count; i++)
        test_write(files[i][0], files[i][1]);
    EXPECT_STATUS(SWEEP("out", "--seeds", "2", QUICKLY), 0);
    for (size_t i = 0; i < count; i++) {
        test_write(files[i][0], test_format("%s\n", files[i][1]));
        const test_output sweep = SWEEP("out", "--seeds", "2", QUICKLY);
        EXPECT_STATUS(sweep, 2);
        EXPECT_CONTAINS(sweep.err, test_format("'%s' differs; add --restart", files[i][0]));
        test_write(files[i][0], files[i][1]);
    }
    EXPECT_CONTAINS(SWEEP("out", "--seeds", "2-3").err, "--seeds differs");
    EXPECT_CONTAINS(SWEEP("out", "--seeds", "2", "--modes", "off").err, "--modes differs");
    EXPECT_CONTAINS(SWEEP("out", "--seeds", "2", "--set", "duration=2s").err, "--set differs");
    EXPECT_CONTAINS(SWEEP("out", "--set", "ecus.c.params.kk=2").err, "'params' has no 'kk'");
    EXPECT_CONTAINS(SWEEP("out", "--seeds", "2", QUICKLY).err, "2 of 2 runs were done before");

    test_write("r.log", "(1.0) b 001#00\n(1.1) b 001#00\n");
    EXPECT_STATUS(SWEEP("out", "--restart", QUICKLY), 0);
    EXPECT_EQ(figure(read_json(RESULTS), "runs/0/sent"), 2);
    EXPECT_STREQ(RUN("ls", "-A", test_path("out/runs")).out, "1\n");
}

TEST(Sweep, ARunThatDiesIsAnErrorAndIsTriedAgain)
{
    test_write("s.yaml", SCENARIO_HEAD "ecus: {d: {source: d.c, tick: 1500ms}}\n");
    test_write("d.c", "#include <signal.h>\n#include \"d.gen.h\"\nstatic int ticks;\n"
                      "void on_tick(cf_ecu *self) { if (ticks++) raise(SIGKILL); }\n");
    const test_output sweep = SWEEP("out", "--set", "duration=2s,1s", QUICKLY);
    EXPECT_STATUS(sweep, 2);
    EXPECT_CONTAINS(sweep.out, "its process ended early (Killed)");
    EXPECT_CONTAINS(sweep.out, "1 of 2 runs passed");
    EXPECT_CONTAINS(SWEEP("out", "--set", "duration=2s,1s", QUICKLY).err,
                    "1 of 2 runs were done before");
}

TEST(Sweep, ShowsProgressOnATerminal)
{
    write_scenario_that_waits();
    test_write("hold", "");
    const test_output shown = RUN(
        "/usr/bin/python3", "-c",
        "import os, pty, sys\n"
        "def read(fd):\n"
        "    data = os.read(fd, 4096)\n"
        "    if b'2 of 4 runs' in data and os.path.exists(sys.argv[1]): os.remove(sys.argv[1])\n"
        "    return data\n"
        "pty.spawn(sys.argv[2:], read)",
        test_path("hold"), test_built("canflow"), "sweep", test_path("s.yaml"), "--out",
        test_path("out"), DURATIONS);
    EXPECT_CONTAINS(shown.out, "[############            ]  50%  2 of 4 runs, 0 not passed");
}
