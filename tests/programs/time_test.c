/* Programs in step with simulated time, and those that cannot be. */
#include <stdlib.h>

#include "tests/programs/rig.h"

TEST(ProgramTime, SleepsAndTimersTakeExactlyTheirTime)
{
    EXPECT_STATUS(RUN_COMMAND("", PROBE, "sleeps", "timers", "busy_waits").output, 0);
}

TEST(ProgramTime, ThreadsWaitForEachOther)
{
    EXPECT_STATUS(RUN_COMMAND("", PROBE, "threads").output, 0);
    EXPECT_STATUS(RUN_COMMAND("", PROBE, "wake_after_a_child").output, 0);
}

TEST(ProgramTime, ProcessesWaitForEachOther)
{
    EXPECT_STATUS(RUN_COMMAND("", PROBE, "processes").output, 0);
}

TEST(ProgramTime, RacesEndAlikeInEveryRunOfASeed)
{
    need_program("cansend");
    const char *first = RUN_COMMAND("", PROBE, "races").trace;
    EXPECT_EQ(count_lines_with(first, "#"), 4 * 20 + 3);
    for (int i = 0; i < 5; i++)
        EXPECT_STREQ(RUN_COMMAND("", PROBE, "races").trace, first);
    EXPECT_LACKS(RUN_COMMAND("seed: 2\n", PROBE, "races").trace, first);
}

TEST(ProgramTime, TwoProgramsCanShareAPipe)
{
    need_program("cansend");
    EXPECT_STATUS(RUN("mkfifo", test_path("pipe")), 0);
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "ecus:\n"
                      "  in: {program: [sh, -c, 'read -r frame <pipe; cansend b $frame']}\n"
                      "  out: {program: [sh, -c, 'exec >pipe; sleep 0.5; echo 123#; sleep 9']}\n",
        "dynamic");
    EXPECT_CONTAINS(run.trace, "(946684800.500");
}

TEST(ProgramTime, TheCommandsInputTakesNoTime)
{
    need_program("canplayer");
    const test_output run = RUN("sh", "-c", "(sleep 0.3; echo '(1.000000) b 123#') | \"$@\"", "sh",
                                test_built("canflow"), "run", test_write("s.yaml", SCENARIO_HEAD),
                                "--out", test_path("out"), "--", "canplayer");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(test_read(test_path("out/trace.log")), "(946684800.00");
}

static const char *write_probe(const char *name)
{
    return test_write("s.yaml",
                      test_format("canflow: 1\n"
                                  "duration: 100ms\n"
                                  "buses: {vcan0: {bitrate: 500k}}\n"
                                  "ecus: {probe: {program: ['%s', %s], watchdog: 50ms}}\n",
                                  PROBE, name));
}

static void expect_out_of_step(const char *name, const char *cause)
{
    const scenario_run run = run_scenario_file(write_probe(name), "dynamic");
    EXPECT_STATUS(run.output, 1);
    EXPECT_CONTAINS(run.output.err, "'probe' cannot be kept in step");
    EXPECT_CONTAINS(text_at(run, "ecus/probe/ending"), cause);
}

TEST(ProgramTime, WhatCannotBeKeptInStepIsNamed)
{
    expect_out_of_step("spin", "a spin on another thread's flag");
    expect_out_of_step("never_waits", "never a moment in which all its threads waited");
    expect_out_of_step("direct_sleep", "direct system call (ppoll)");
    expect_out_of_step("direct_socket", "CAN socket by a direct system call");
    expect_out_of_step("direct_read", "CAN socket by a direct system call");
    expect_out_of_step("direct_write", "CAN socket by a direct system call");
}

TEST(ProgramTime, AStaticBinaryIsRefusedAsTheProgramAndNamedAsAChild)
{
    need_program("busybox");
    if (RUN("sh", "-c", "ldd $(command -v busybox)").status == 0)
        test_skip("busybox is not static");
    const test_output alone = RUN_COMMAND("", "busybox", "true").output;
    EXPECT_STATUS(alone, 2);
    EXPECT_CONTAINS(alone.err, "'busybox' is a static binary");
    EXPECT_STATUS(RUN_COMMAND("", "sh", "-c", "busybox echo a | grep -q a").output, 0);
    const test_output child = RUN_COMMAND("", "sh", "-c", "busybox sleep 100").output;
    EXPECT_STATUS(child, 1);
    EXPECT_CONTAINS(child.err, "'busybox' waits for the real clock");
}

TEST(ProgramTime, TheRunEndsThoughAProgramWritesOnAfterSigterm)
{
    EXPECT_STATUS(CANFLOW("run", write_probe("stubborn_flood")), 0);
}

TEST(ProgramTime, APaceLetsThemRun)
{
    static const char *const names[] = {"never_waits", "direct_sleep", "spin"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        EXPECT_STATUS(CANFLOW("run", write_probe(names[i]), "--pace", "1"), 0);
    const test_output run = CANFLOW("run", test_write("s.yaml", SCENARIO_HEAD), "--pace", "1",
                                    "--out", test_path("out"), "--", PROBE, "spin");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(test_read(test_path("out/trace.log")), "123#01");
}

TEST(ProgramTime, APacedRunIsNeverAheadOfTheWallClock)
{
    const test_output run =
        RUN("timeout", "-s", "INT", "--preserve-status", "1", test_built("canflow"), "run",
            test_write("s.yaml", SCENARIO_HEAD "ecus: {idle: {}}\n"), "--pace", "0.001", "--json");
    EXPECT_TRUE(run.status != 0);
    EXPECT_LACKS(run.out, "\"passed\": true");
    EXPECT_STATUS(CANFLOW("run", test_path("s.yaml"), "--pace", "1000"), 0);
    EXPECT_STATUS(CANFLOW("run", test_path("s.yaml"), "--pace", "0"), 2);
}
