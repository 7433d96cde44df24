/* What the commands do to files that are there before them. */
#include "tests/runner/rig.h"

#define SENDER(data)                                    \
    SCENARIO_HEAD "messages: {M: {id: 1, length: 1}}\n" \
                  "ecus:\n  x: {send: {message: M, every: 100ms, data: " data "}}\n"
#define LOGGER "  logger: {use: recorder, receive: [M]}\n"
#define ENDLESS                                                                                   \
    "canflow: 1\nduration: 1000h\nbuses: {b: {bitrate: 1M}}\nmessages: {M: {id: 1, length: 0}}\n" \
    "ecus: {x: {send: {message: M, every: 1ms}}}\n"
#define LOG "(1.000000) b 001#01\n(1.010000) b 001#02\n"
#define REPLAY(path) \
    "canflow: 1\nbuses: {b: {bitrate: 500k}}\necus: {car: {replay: \"" path "\"}}\n"

/* Runs the script in the test's directory, with the program as $0. */
static test_output script(const char *text)
{
    return RUN("bash", "-c", test_format("set -m; canflow=$(realpath \"$0\"); cd \"$1\"; %s", text),
               test_built("canflow"), test_path(""));
}

static const char *listing(const char *folder)
{
    return RUN("env", "LC_ALL=C", "ls", "-A", test_path(folder)).out;
}

static void expect_spared(const char *command, const char *input)
{
    const char *before = test_read(test_path(input));
    const test_output run = script(command);
    EXPECT_STATUS(run, 2);
    EXPECT_CONTAINS(run.err, "would overwrite the file that is read");
    EXPECT_STREQ(test_read(test_path(input)), before);
}

TEST(Folder, NoCommandReplacesWhatItReads)
{
    test_write("out/trace.log", LOG);
    test_write("direct.yaml", REPLAY("out/trace.log"));
    expect_spared("$canflow run direct.yaml --out out", "out/trace.log");
    test_write("linked.yaml", REPLAY("link.log"));
    expect_spared("ln -s out/trace.log link.log; $canflow run linked.yaml --out out/.",
                  "out/trace.log");
    test_write("piped.yaml", REPLAY("-"));
    expect_spared("$canflow run piped.yaml --out out <out/trace.log", "out/trace.log");
    expect_spared("$canflow convert - --out out/trace.log <out/trace.log", "out/trace.log");

    test_write("all/ghost/trace.log", LOG);
    test_write("later.yaml", REPLAY("all/ghost/trace.log"));
    test_write("ghost.yaml", SENDER("AA"));
    expect_spared("$canflow compare later.yaml --out all", "all/ghost/trace.log");
    expect_spared("$canflow run ghost.yaml later.yaml --out all", "all/ghost/trace.log");

    test_write("out/audit.json", SENDER("AA"));
    expect_spared("$canflow audit out/audit.json --out out", "out/audit.json");
    test_write("out/logger.frames.log", LOG);
    test_write("logged.yaml", SCENARIO_HEAD "ecus: {car: {replay: out/logger.frames.log},\n"
                                            "  logger: {use: recorder, receive: all}}\n");
    expect_spared("$canflow run logged.yaml --mode off --out out", "out/logger.frames.log");
    test_write("x.gen.h", "int mine;\n");
    test_write("code.yaml", SCENARIO_HEAD "ecus: {x: {source: x.gen.h}}\n");
    expect_spared("$canflow check code.yaml --headers .", "x.gen.h");
}

TEST(Folder, ASweepSparesInputsAmongItsRuns)
{
    test_write("s.yaml", SENDER("AA"));
    test_write("again.yaml", REPLAY("out/runs/1/trace.log"));
    EXPECT_STATUS(script("$canflow sweep s.yaml --trace --shard 1/1 --out out"), 0);
    expect_spared("$canflow sweep again.yaml --restart --out out", "out/runs/1/trace.log");
}

TEST(Folder, AnExportSparesItsKey)
{
    test_write("key", "000102030405060708090a0b0c0d0e0f000102030405060708090a0b0c0d0e0f\n");
    test_write("s.yaml", SENDER("AA") "  box: {use: recorder, record: {key_file: key}}\n");
    EXPECT_STATUS(script("$canflow run s.yaml --mode off --out out"), 0);
    expect_spared("$canflow edr export out/box.edr --key-file key --format csv --out key", "key");
}

TEST(Folder, OlderResultsGoAndOtherFilesStay)
{
    test_write("a.yaml", SENDER("AA") LOGGER "  box: {use: recorder, record: {}}\n");
    test_write("b.yaml", SENDER("BB"));
    test_write("out/notes.txt", "mine");
    test_write("out/saved.frames.log", LOG);
    EXPECT_STATUS(script("$canflow run a.yaml --mode off --out out && $canflow report out"), 0);
    EXPECT_CONTAINS(listing("out"), "logger.frames.log\nnotes.txt\nreport.html\n");
    /* The copy has lost the list of its files, as an older canflow's results have none. */
    EXPECT_STATUS(script("cp -r out copy; for folder in out copy; do "
                         "$canflow run b.yaml --no-trace --out $folder || exit; done"),
                  0);
    EXPECT_STREQ(listing("out"),
                 "box.edr\njunit.xml\nlogger.edr\nnotes.txt\nsaved.frames.log\nsummary.json\n");
    EXPECT_STREQ(listing("copy"), listing("out"));
}

TEST(Folder, ALogThatIsReplayedIsNoOlderResult)
{
    test_write("a.yaml", SENDER("AA"));
    test_write("again.yaml", REPLAY("out/trace.log"));
    EXPECT_STATUS(script("$canflow run a.yaml --out out && "
                         "$canflow run again.yaml --no-trace --out out"),
                  0);
    EXPECT_EQ(count_lines_with(test_read(test_path("out/trace.log")), "001#AA"), 10);
}

TEST(Folder, AFailureAtAnyFileLeavesTheOlderResults)
{
    test_write("a.yaml", SENDER("AA"));
    test_write("b.yaml", SENDER("BB") "name: other\n");
    static const char *const commands[] = {"run", "compare", "audit"};
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        const test_output run = script(test_format(
            "rm -rf out before; $canflow %s a.yaml --out out >/dev/null && cp -r out before && "
            "size=$(find out -type f -printf '%%s\\n' | sort -n | tail -1) && "
            "prlimit --fsize=$((size - 200)) $canflow %s b.yaml --out out",
            commands[i], commands[i]));
        EXPECT_STATUS(run, 4);
        EXPECT_STATUS(RUN("diff", "-r", test_path("before"), test_path("out")), 0);
    }
}

TEST(Folder, AFolderInAFilesWayIsLeftAlone)
{
    test_write("a.yaml", SENDER("AA"));
    test_write("out/summary.json/mine", "");
    EXPECT_STATUS(script("$canflow run a.yaml --out out"), 4);
    EXPECT_STREQ(listing("out"), "summary.json\n");
}

TEST(Folder, ASecondRunIsRefusedAndAKilledOneLeavesNothing)
{
    test_write("a.yaml", SENDER("AA"));
    test_write("endless.yaml", ENDLESS);
    const test_output run =
        script("$canflow run endless.yaml --out out & "
               "until [ -d out/.canflow-results/new ]; do sleep 0.02; done; "
               "$canflow run a.yaml --out out; echo second $?; kill -9 $!; wait; "
               "touch out/trace.log.$!.part; $canflow run a.yaml --out out");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "second 4");
    EXPECT_CONTAINS(run.err, "another run is writing here");
    EXPECT_STREQ(listing("out"), "junit.xml\nsummary.json\ntrace.log\n");
}

/* The states that a kill leaves in each half of a commit. */
TEST(Folder, ACommitThatWasCutIsUndoneOrFinished)
{
    test_write("a.yaml", SENDER("AA"));
    static const char *const cuts[] = {
        "mkdir $work/old; mv out/summary.json $work/old; echo later >$work/new/trace.log",
        "mkdir $work/gone; echo older >$work/gone/trace.log; mv out/summary.json $work/new"};
    for (size_t i = 0; i < 2; i++) {
        EXPECT_STATUS(
            script(test_format("$canflow run a.yaml --out out; work=out/.canflow-results; "
                               "mkdir -p $work/new; %s; $canflow report out",
                               cuts[i])),
            0);
        EXPECT_STREQ(listing("out"), "junit.xml\nreport.html\nsummary.json\ntrace.log\n");
        EXPECT_CONTAINS(test_read(test_path("out/trace.log")), "001#AA");
    }
}

TEST(Folder, RewrittenFilesKeepTheirPermissions)
{
    test_write("a.yaml", SENDER("AA"));
    const test_output run =
        script("umask 022; both() { $canflow run a.yaml --out out >/dev/null; "
               "$canflow convert out/trace.log --out a.asc; }; both; chmod 600 out/trace.log; "
               "chmod 640 a.asc; both; stat -c %a out/trace.log a.asc out/junit.xml");
    EXPECT_STREQ(run.out, "600\n640\n644\n");
}

/* The command has caught the signal, number 2, once its mask of caught signals has that bit. */
#define INTERRUPT                                                                                 \
    " & until (( 0x$(awk '/^SigCgt/ {print $2}' /proc/$!/status) & 2 )) && "                      \
    "[ /proc/$!/exe -ef $canflow ] && grep -q '^State:.S' /proc/$!/status; do sleep 0.02; done; " \
    "kill -INT $!; trap : INT; wait $!"

TEST(Folder, AnInterruptEndsTheWaitForAQuietPipe)
{
    test_write("piped.yaml", REPLAY("-"));
    test_write("named.yaml", REPLAY("unopened"));
    test_write("log", LOG "(1.020000) b 001#");
    const test_output run = script("mkfifo pipe unopened; exec 3<>pipe; cat log >&3; "
                                   "$canflow run piped.yaml --out out <pipe" INTERRUPT);
    EXPECT_STATUS(run, 130);
    EXPECT_CONTAINS(test_read(test_path("out/summary.json")), "\"interrupted\": true");
    EXPECT_LACKS(test_read(test_path("out/trace.log")), "001#\n");
    EXPECT_STATUS(script("$canflow run named.yaml --out named" INTERRUPT), 130);
    EXPECT_CONTAINS(test_read(test_path("named/summary.json")), "\"interrupted\": true");
}

TEST(Folder, AnInterruptedConversionLeavesTheOlderFile)
{
    test_write("out/a.asc", "older");
    test_write("log", LOG);
    const test_output run = script("mkfifo pipe; exec 3<>pipe; cat log >&3; "
                                   "$canflow convert - --out out/a.asc <pipe" INTERRUPT);
    EXPECT_STATUS(run, 130);
    EXPECT_CONTAINS(run.err, "interrupted, so this was not written");
    EXPECT_STREQ(listing("out"), "a.asc\n");
    EXPECT_STREQ(test_read(test_path("out/a.asc")), "older");
}
