/* Simulated CAN sockets, against stock tools and against Linux's own. */
#include <string.h>

#include "tests/programs/rig.h"

#define SOCKET_CASES                                                                            \
    "filters", "fd_frames", "own_frames_and_stamps", "addresses", "copies_and_epoll", "cycles", \
        "changes", "j1939"

TEST(ProgramSockets, BehaveAsLinuxs)
{
    EXPECT_STATUS(RUN_COMMAND("", PROBE, SOCKET_CASES).output, 0);
}

/* The same cases, so that they are known to say what Linux does. */
TEST(VcanProgramSockets, LinuxsBehaveSoToo)
{
    EXPECT_STATUS(RUN(PROBE, SOCKET_CASES), 0);
}

static const char tools[] =
    "canflow: 1\n"
    "duration: 1h\n"
    "buses: {body: {bitrate: 500k, data_bitrate: 2M}}\n"
    "ecus:\n"
    "  gen: {program: [cangen, body, -g, 10, -n, 3, -I, 7F0, -L, 1, -D, i]}\n"
    "  one: {program: [cansend, can7, '12345678##1112233'], interfaces: {can7: body}}\n"
    "  play: {program: [canplayer, -I, drive.log, body=can0]}\n";

static const char *write_tools(void)
{
    test_write("drive.log",
               "(5.000000) can0 700#01\n(5.000000) can0 001#R\n(5.050000) can0 300#\n");
    return test_write("tools.yaml", tools);
}

static void expect_frames_of_tools(const char *trace)
{
    static const char *const frames[] = {"7F0#00", "7F0#01", "7F0#02", "12345678##1112233",
                                         "700#01", "001#R",  "300#"};
    EXPECT_EQ(count_lines_with(trace, "#"), sizeof frames / sizeof *frames);
    for (size_t i = 0; i < sizeof frames / sizeof *frames; i++)
        EXPECT_CONTAINS(trace, frames[i]);
    EXPECT_TRUE(strstr(trace, "700#01") < strstr(trace, "001#R"));
}

TEST(ProgramSockets, StockToolsRunAsEcus)
{
    need_program("candump");
    const scenario_run run = run_scenario_file(write_tools(), "dynamic");
    EXPECT_STATUS(run.output, 0);
    expect_frames_of_tools(run.trace);
    EXPECT_CONTAINS(run.trace, "(946684800.020");
    EXPECT_CONTAINS(run.trace, "(946684800.05");
    EXPECT_STREQ(text_at(run, "ecus/gen/state"), "finished");
}

TEST(VcanProgramSockets, StockToolsGiveTheSameFramesOnARealKernel)
{
    const scenario_run run =
        run_beside(test_format("%s --socketcan vcan0", write_tools()),
                   "has_no_program() { ! pgrep -P \"$(pgrep -d, -P $run)\" >/dev/null; }\n"
                   "has_keepers() { [ \"$(pgrep -c -P $run keep:)\" = 3 ]; }\n"
                   "await has_keepers; sleep 0.5; await has_no_program\n");
    expect_frames_of_tools(run.trace);
    EXPECT_CONTAINS(text_at(run, "ecus/gen/unproved"), "plain process");
}

TEST(VcanProgramSockets, TheCommandEndsARealRunWithItsStatus)
{
    const scenario_run run = gather_run(
        CANFLOW("run", test_write("s.yaml", SCENARIO_HEAD), "--socketcan", "vcan1", "--json",
                "--out", test_path("out"), "--", "sh", "-c", "cansend b 123#45; exit 7"));
    EXPECT_STATUS(run.output, 1);
    EXPECT_STREQ(frames_of(run.trace), "123#45 ");
    EXPECT_CONTAINS(text_at(run, "ecus/command/ending"), "status 7");
}

TEST(ProgramSockets, CandumpPrintsTheTrace)
{
    need_program("candump");
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {M: {id: 1, length: 1}, F: {id: 2, length: 12, fd: true}}\n"
                      "ecus:\n"
                      "  from: {send: [{message: M, every: 300ms}, {message: F, every: 400ms}]}\n"
                      "  dump: {program: [sh, -c, 'exec candump -L any >dump']}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "#"), 7);
    EXPECT_STREQ(RUN("sed", "s/^(0/(/; s/  */ /g", test_path("dump")).out, run.trace);
}

TEST(ProgramSockets, AFullQueueIsAWait)
{
    need_program("cangen");
    const scenario_run run = RUN_COMMAND("", "cangen", "b", "-g", "0", "-n", "500", "-I", "123");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/123/sent"), 500);
    EXPECT_TRUE(number_at(run, "buses/b/load") > 0.999);
}

TEST(ProgramSockets, WhatWaitsInLineAtTheEndIsPending)
{
    need_program("cangen");
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "ecus: {gen: {queue: 10, program: [cangen, b, -g, 0, -I, 123]}}\n", "off");
    EXPECT_EQ(number_at(run, "messages/123/pending"), 10);
    EXPECT_EQ(number_at(run, "messages/123/written"), number_at(run, "messages/123/sent") + 10);
}

TEST(ProgramSockets, IsotpToolsKeepToFlowControl)
{
    need_program("isotpsend");
    const scenario_run run = RUN_COMMAND(
        "ecus: {far: {program: [sh, -c, 'isotprecv -s 7E8 -d 7E0 -b 1 -m 5 -p AA b >got']}}\n",
        "sh", "-c", "echo 1 2 3 4 5 6 7 8 9 A B C D E F | isotpsend -s 7E0 -d 7E8 b");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(frames_of(run.trace),
                 "7E0#100F010203040506 7E8#300105AAAAAAAAAA 7E0#210708090A0B0C0D "
                 "7E8#300105AAAAAAAAAA 7E0#220E0F ");
    EXPECT_STREQ(test_read(test_path("got")), "01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F \n");
}

TEST(ProgramSockets, J1939ToolsPassAFile)
{
    need_program("j1939cat");
    const char *text = test_format("%01000d", 7);
    const scenario_run run =
        RUN_COMMAND("ecus: {far: {program: [sh, -c, 'j1939cat b:0x90 -r >got']}}\n", "j1939cat",
                    "-i", test_write("sent", text), "b:0x80", ":0x90,0x12300");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(test_read(test_path("got")), text);
    EXPECT_EQ(count_lines_with(run.trace, " 1CEB9080#"), (1000 + 6) / 7);
}
