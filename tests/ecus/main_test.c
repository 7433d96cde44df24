/* A source with `main`, cf_ecu_send, and the C library's clocks. */
#include <string.h>

#include "tests/ecus/rig.h"

#define HEADERS                                                                                    \
    "#include <poll.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <sys/time.h>\n#include " \
    "<time.h>\n#include <unistd.h>\n"
#define NOW_US "(unsigned long)(cf_ecu_time_ns(cf_ecu_self()) / 1000)"

/* The code behaves alike in canflow's process and in its own. */
static scenario_run run_both_ways(const char *code, const char *ecus)
{
    write_ecu("x.c", test_format(HEADERS "%s", code));
    const scenario_run isolated = RUN_ECUS(ecus, "--isolate"), run = RUN_ECUS(ecus);
    EXPECT_STREQ(isolated.trace, run.trace);
    EXPECT_STREQ(isolated.output.out, run.output.out);
    EXPECT_STREQ(isolated.output.err, run.output.err);
    return run;
}

/* A standard frame of 8 bytes takes from 108 to 132 bits to the end of its EOF, at 2 us each. */
TEST(EcuMain, AWaitEndsWithAFrameOrAtItsTimeout)
{
    const scenario_run run = run_both_ways(
        "int main(void) { for (;;) { cf_ecu_frame f;\n"
        "  bool got = cf_ecu_wait(cf_ecu_self(), 400000000, &f);\n"
        "  printf(\"%d %x %x %lu;\", got, f.id, f.data[0], " NOW_US " / 1000); } }\n",
        "  x: {source: x.c, receive: In}\n  s: {send: {message: In, at: 100ms, data: AB}}\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.output.err, "1 10 ab 100;0 0 0 500;0 0 0 900;");
}

TEST(EcuMain, FramesThatComeDuringASleepWaitInOrderAndHandlersInterruptIt)
{
    const scenario_run run = run_both_ways(
        "static volatile int ticks;\nvoid on_tick(cf_ecu *self) { ticks++; }\n"
        "int main(void) { cf_ecu_frame f; usleep(350000);\n"
        "  while (cf_ecu_wait(cf_ecu_self(), 0, &f)) printf(\"%x \", f.id);\n"
        "  printf(\"%d %lu\", ticks, " NOW_US "); }\n",
        "  x: {source: x.c, receive: all, tick: 100ms}\n"
        "  s: {send: [{message: Calm, at: 1ms}, {message: In, at: 2ms}, {message: Secret, at: 3ms},"
        " {message: Out, at: 4ms}]}\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.output.err, "30 10 20 4 350000");
    EXPECT_STREQ(text_at(run, "ecus/x/state"), "running");
}

TEST(EcuMain, EveryClockAndSleepIsTheRuns)
{
    const scenario_run run = run_both_ways(
        "static void show(void) { struct timespec a, b; struct timeval c;\n"
        "  clock_gettime(CLOCK_MONOTONIC, &a); timespec_get(&b, TIME_UTC); gettimeofday(&c, "
        "NULL);\n"
        "  printf(\"%ld %ld %ld %ld %ld;\", a.tv_nsec, b.tv_nsec, c.tv_usec, clock(), time(NULL) - "
        "946684800); }\n"
        "void on_start(cf_ecu *self) { sleep(1000); show(); }\n"
        "int main(void) { nanosleep(&(struct timespec){0, 1500}, NULL); show();\n"
        "  clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){946684800, 7000}, "
        "NULL);\n"
        "  poll(NULL, 0, 2); select(0, NULL, NULL, NULL, &(struct timeval){0, 10}); show();\n"
        "  sleep(3600); show(); }\n",
        "  x: {source: x.c}\n");
    EXPECT_STREQ(run.output.err, "0 0 0 0 0;1500 1500 1 1 0;2017000 2017000 2017 2017 0;");
}

TEST(EcuMain, ALoopThatOnlyPollsMovesTimeOn)
{
    const scenario_run run = run_both_ways(
        "int main(void) { while (clock() < 50) {}\n  printf(\"%lu \", " NOW_US " / 5);\n"
        "  while (!cf_ecu_wait(cf_ecu_self(), 0, NULL)) {}\n  printf(\"%lu\", " NOW_US
        " / 1000); }\n",
        "  x: {source: x.c, receive: In}\n  s: {send: {message: In, at: 20ms}}\n");
    EXPECT_STREQ(run.output.err, "10 20");
}

TEST(EcuMain, AFullQueueIsAWaitSoNothingIsDropped)
{
    const scenario_run run = run_both_ways(
        "int main(void) { for (int i = 0; i < 200; i++) write_Out(cf_ecu_self(), &(Out){{i}}); }\n",
        "  x: {source: x.c, queue: 2}\n");
    EXPECT_EQ(number_at(run, "messages/Out/sent"), 200);
    EXPECT_EQ(number_at(run, "messages/Out/dropped"), 0);
}

TEST(EcuMain, EachReturnFromAWaitBeginsAtItsFramesLabel)
{
    const scenario_run run = run_both_ways(
        "int main(void) { for (cf_ecu_frame f;; cf_ecu_send(cf_ecu_self(), &f)) {\n"
        "  cf_ecu_wait(cf_ecu_self(), UINT64_MAX, &f); f.id = 0x123; } }\n",
        "  x: {source: x.c, clearance: high, receive: [In, Secret], cflags: -fno-builtin}\n"
        "  s: {send: [{message: Secret, at: 1ms, data: '5E'}, {message: In, at: 2ms, data: "
        "'11'}]}\n");
    EXPECT_CONTAINS(run.trace, "123#11");
    EXPECT_LACKS(run.trace, "123#5E");
    EXPECT_CONTAINS(text_at(run, "refusals/0/at"), "x.c:8");
    EXPECT_STREQ(text_at(run, "refusals/0/raised_by"), "Secret");
}

TEST(EcuMain, AnExitWithZeroEndsOnlyMain)
{
    write_ecu("x.c", HEADERS "int main(void) { exit(0); }\n"
                             "void on_tick(cf_ecu *self) { write_Out(self, &(Out){{1}}); }\n");
    const scenario_run run = RUN_ECUS("  x: {source: x.c, tick: 100ms}\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "020#01"), 10);
}

TEST(EcuMain, HowItEndsIsSaid)
{
    static const char *const endings[][2] = {
        {"int main(void) { sleep(0); return 3; }", "left main with status 3"},
        {"int main(void) { for (;;) {} }", "did not wait in main within its watchdog's 0.2 s"},
        {"void on_start(cf_ecu *self) { cf_ecu_wait(self, 1, NULL); }",
         "only main may call cf_ecu_wait"},
    };
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        write_ecu("x.c", test_format(HEADERS "%s\n", endings[i][0]));
        const scenario_run run = RUN_ECUS("  x: {source: x.c, watchdog: 200ms, receive: In}\n");
        EXPECT_STATUS(run.output, 1);
        EXPECT_CONTAINS(run.output.err, endings[i][1]);
    }
}

TEST(EcuSend, AnyIdentifierAndLengthGoesOutAtTheLabelOfItsIdentifier)
{
    const scenario_run run = run_both_ways(
        "static void transmit(cf_ecu_frame frame) { cf_ecu_send(cf_ecu_self(), &frame); }\n"
        "void on_start(cf_ecu *self) {\n"
        "  transmit((cf_ecu_frame){.id = 0x18DA00F1, .extended = 1, .length = 2, .data = {1, 2, "
        "3}});\n"
        "  transmit((cf_ecu_frame){.id = 0x701, .remote = 1, .length = 1});\n"
        "  transmit((cf_ecu_frame){.id = 0x702, .fd = 1, .length = 9, .data = {[8] = 9, 0xEE}});\n"
        "  transmit((cf_ecu_frame){.id = 0x50, .length = 1, .data = {5}});\n"
        "  transmit((cf_ecu_frame){.id = 0x800}); }\n",
        "  x: {source: x.c}\n  low: {receive: Kept}\n");
    EXPECT_CONTAINS(run.trace, "18DA00F1#0102\n");
    EXPECT_CONTAINS(run.trace, "701#R1\n");
    EXPECT_CONTAINS(run.trace, "702##1000000000000000009000000\n");
    EXPECT_EQ(number_at(run, "messages/Kept/withheld/low"), 1);
    EXPECT_CONTAINS(text_at(run, "ecus/x/ending"), "no frame has identifier 0x800");
}
