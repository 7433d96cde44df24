/* Programs as ECUs: their keys, the policy, and their ends. */
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/programs/rig.h"

static const char labelled[] =
    SCENARIO_HEAD "messages:\n"
                  "  Open: {id: 0x100, length: 1, label: low}\n"
                  "  Secret: {id: 0x200, length: 1, label: left}\n"
                  "ecus:\n"
                  "  inner:\n"
                  "    label: left\n"
                  "    program: [sh, -c, 'cansend b 100#01; cansend b 200#02']\n"
                  "  clock: {send: [{message: Open, every: 600ms}]}\n"
                  "  outer: {program: [sh, -c, 'exec candump -L b >dump']}\n";

TEST(Programs, TheGuardJudgesWritesAndDeliveriesInEveryEnforcingMode)
{
    need_program("candump");
    static const char *const modes[] = {"dynamic", "static", "ghost"};
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {
        const scenario_run run = run_scenario(labelled, modes[i]);
        EXPECT_STATUS(run.output, 0);
        EXPECT_STREQ(frames_of(run.trace), "100#00 200#02 100#00 ");
        EXPECT_STREQ(frames_of(test_read(test_path("dump"))), "100#00 100#00 ");
        EXPECT_STREQ(text_at(run, "refusals/0/ecu"), "inner");
        EXPECT_CONTAINS(text_at(run, "refusals/0/at"), "s.yaml:12");
        EXPECT_STREQ(text_at(run, "ecus/inner/standing"), "enforced");
    }
    EXPECT_STATUS(run_scenario(labelled, "off").output, 0);
    EXPECT_EQ(count_lines_with(test_read(test_path("dump")), "#"), 4);
}

TEST(Programs, OneThatHaltsOnAViolationWritesNoMore)
{
    need_program("cansend");
    const test_output run = CANFLOW("run", test_write("s.yaml", labelled), "--set",
                                    "ecus.inner.on_violation=halt", "--out", test_path("out"));
    EXPECT_CONTAINS(run.out, "'inner' halted on a violation");
    EXPECT_LACKS(test_read(test_path("out/trace.log")), "200#");
}

TEST(Programs, OneWithAClearanceIsNeverProved)
{
    const char *path =
        test_write("s.yaml", SCENARIO_HEAD "ecus: {p: {clearance: high, program: 'true'}}\n");
    EXPECT_STATUS(CANFLOW("run", path, "--mode", "static"), 3);
    EXPECT_STATUS(CANFLOW("verify", path), 3);
    EXPECT_CONTAINS(text_at(run_scenario_file(path, "dynamic"), "ecus/p/unproved"),
                    "a program cannot be proved");
}

static void expect_mistake(const char *ecu, const char *text)
{
    const test_output run = CANFLOW(
        "check",
        test_write("s.yaml",
                   test_format(SCENARIO_HEAD "messages: {M: {id: 1, length: 0}}\necus: {p: {%s}}\n",
                               ecu)));
    EXPECT_STATUS(run, 2);
    EXPECT_CONTAINS(run.err, text);
}

TEST(Programs, EachMistakeIsNamed)
{
    expect_mistake("program: []", "s.yaml:7:");
    expect_mistake("program: [no-such-program]", "there is no program 'no-such-program'");
    expect_mistake("program: [./s.yaml]", "that it is executable");
    expect_mistake("program: candump b", "give its words as a list");
    expect_mistake("program: [[a]]", "s.yaml:7:");
    expect_mistake("program: sh, tick: 1ms", "'tick' is for C code");
    expect_mistake("program: sh, send: [{message: M, every: 1s}]", "an ECU of its own");
    expect_mistake("program: sh, interfaces: {can0: c}", "no bus is named 'c'");
    expect_mistake("program: sh, interfaces: {a23456789abcdefg: b}", "up to 15");
    expect_mistake("interfaces: {can0: b}", "'interfaces' is for a program");
}

TEST(Programs, AMissingInterfaceGetsANote)
{
    need_program("cansend");
    const scenario_run run =
        run_scenario(SCENARIO_HEAD "ecus: {p: {program: [cansend, can0, 123#]}}\n", "dynamic");
    EXPECT_STATUS(run.output, 1);
    EXPECT_CONTAINS(run.output.err, "asked for the interface 'can0', and has only b");
    EXPECT_STREQ(text_at(run, "ecus/p/state"), "exited");
}

TEST(Programs, ACrashEndsOnlyThatEcu)
{
    static const char *const names[] = {"crash", "scribble"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const scenario_run run = run_scenario(
            test_format(SCENARIO_HEAD "messages: {M: {id: 1, length: 0}}\n"
                                      "ecus:\n"
                                      "  p: {program: ['%s', %s], interfaces: {vcan0: b}}\n"
                                      "  q: {send: [{message: M, every: 100ms}]}\n",
                        PROBE, names[i]),
            "dynamic");
        EXPECT_STATUS(run.output, 1);
        EXPECT_STREQ(text_at(run, "ecus/p/state"), "crashed");
        EXPECT_EQ(number_at(run, "messages/M/sent"), 10);
    }
}

static const char *frames_of_source(const char *name, const char *more)
{
    char *source = realpath(test_format("tests/programs/fixtures/%s", name), NULL);
    const scenario_run run = run_scenario(
        test_format(SCENARIO_HEAD "messages: {M: {id: 0x100, length: 1}}\n"
                                  "ecus:\n"
                                  "  p: {source: '%s', receive: [M], interfaces: {can0: b}%s}\n"
                                  "  q: {send: [{message: M, every: 600ms, data: '2A'}]}\n",
                    source, more),
        "dynamic");
    free(source);
    EXPECT_STATUS(run.output, 0);
    return frames_of(run.trace);
}

TEST(Programs, SourcesWithSocketsAndThreadsRunAsOne)
{
    EXPECT_STREQ(frames_of_source("daemon.c", ""), "100#2A 101#2A 700# 700# 100#2A 101#2A 700# ");
    EXPECT_STREQ(frames_of_source("mixed.c", ", tick: 500ms"),
                 "100#2A 700#00 101#2A 300# 700#05 100#2A 101#2A ");
}

/* ---- The command ---- */

static const char beating[] = "messages: {M: {id: 1, length: 0}}\n"
                              "ecus: {q: {send: [{message: M, every: 1s}]}}\n";

TEST(Command, TheRunEndsWithItAndIsJudged)
{
    const char *rest = test_format("%sexpect: [{message: M, sent: 61}]\n", beating);
    const scenario_run run = RUN_COMMAND(rest, "sleep", "60.5");
    EXPECT_STATUS(run.output, 0);
    EXPECT_NEAR(number_at(run, "simulated_s"), 60.5, 0);
    EXPECT_STATUS(RUN_COMMAND(rest, "sleep", "2").output, 1);
    const test_output failed = RUN_COMMAND(rest, "sh", "-c", "sleep 60.5; exit 3").output;
    EXPECT_STATUS(failed, 1);
    EXPECT_CONTAINS(failed.err, "'command' ended its process with status 3");
}

TEST(Command, HasStandardOutputUnlessThatIsForJson)
{
    EXPECT_CONTAINS(RUN_COMMAND("", "echo", "hello").output.err, "hello");
    EXPECT_CONTAINS(CANFLOW("run", test_path("s.yaml"), "--", "echo", "--help.").out, "--help.\n");
}

TEST(Command, OneThatOnlyListensIsStoppedAtTheDuration)
{
    need_program("candump");
    const scenario_run run = RUN_COMMAND(beating, "candump", "b");
    EXPECT_STATUS(run.output, 0);
    EXPECT_NEAR(number_at(run, "simulated_s"), 1, 0);
}

TEST(Command, OneThatWaitsInVainIsAnError)
{
    need_program("candump");
    const test_output run =
        RUN_COMMAND(beating, "sh", "-c", "cansend b 002#; candump b,123:7FF").output;
    EXPECT_STATUS(run, 1);
    EXPECT_CONTAINS(run.err, "with no time-out, and nothing came");
}

TEST(Command, AFileThatItNamesIsNotReplacedByTheResults)
{
    const char *log = test_write("out/trace.log", "(1.000000) b 123#\n");
    EXPECT_STATUS(RUN_COMMAND("", "cat", log).output, 2);
    EXPECT_CONTAINS(test_read(log), "123#");
}

TEST(Command, ScenariosMayStillFollowTheDashes)
{
    const char *path = test_write("s.yaml", test_format(SCENARIO_HEAD "%s", beating));
    EXPECT_STATUS(CANFLOW("run", "--", path), 0);
    EXPECT_CONTAINS(CANFLOW("run", path, "--", path).out, "2 of 2 scenarios passed");
}

TEST(Command, ThePytestStarterPasses)
{
    if (RUN("/usr/bin/python3", "-c", "import can, pytest").status != 0)
        test_skip("python-can or pytest is not installed");
    EXPECT_STATUS(CANFLOW("init", test_path("door"), "--pytest"), 0);
    const test_output run = CANFLOW("run", test_path("door/scenario.yaml"), "--",
                                    "/usr/bin/python3", "-m", "pytest", test_path("door"));
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "3 passed");
    EXPECT_CONTAINS(run.out, "door: 62.2");
}

/* ---- No process outlives the run: one that did would become this test's child ---- */

#define STUBBORN "trap '' TERM; setsid sleep 1000 & (sleep 1000 &); "

TEST(Programs, NothingOutlivesTheRun)
{
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    EXPECT_STATUS(RUN_COMMAND("ecus: {p: {program: [sh, -c, \"" STUBBORN "sleep 1000\"]}}\n", "sh",
                              "-c", STUBBORN "sleep 1")
                      .output,
                  0);
    EXPECT_EQ(waitpid(-1, NULL, WNOHANG), -1);
}

TEST(Programs, NothingOutlivesARunThatIsKilled)
{
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    const char *path = test_write("s.yaml", SCENARIO_HEAD);
    int output[2];
    ASSERT_EQ(pipe(output), 0);
    const pid_t run = fork();
    if (run == 0) {
        dup2(output[1], STDOUT_FILENO);
        execl(test_built("canflow"), "canflow", "run", path, "--pace", "1", "--", "sh", "-c",
              STUBBORN "sleep 0.1; echo; sleep 1000", NULL);
        _exit(1);
    }
    close(output[1]);
    char ready;
    ASSERT_EQ(read(output[0], &ready, 1), 1);
    kill(run, SIGKILL);
    size_t ended = 0;
    while (wait(NULL) > 0)
        ended++;
    /* canflow and the keeper, which has waited for the rest. */
    EXPECT_EQ(ended, 2);
}
