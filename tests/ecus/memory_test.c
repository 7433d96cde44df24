/* One ECU's bug reaches no other, and is blamed on its line. */
#include <stdlib.h>
#include <string.h>

#include "ecus/host/region.h"
#include "tests/ecus/rig.h"

#define BUGS "tests/ecus/fixtures/bugs.c"

/* The victim has a value in each kind of memory, and its 10 frames show them. */
static scenario_run run_bug(const char *bug, const char *flag)
{
    write_ecu("victim.c", "#include <stdlib.h>\n"
                          "static volatile uint8_t seven = 7, *nine;\n"
                          "int main(void) { volatile uint8_t five = 5; *(nine = malloc(24)) = 9;\n"
                          "  for (;;) { write_Calm(cf_ecu_self(), &(Calm){{seven, *nine, five}});\n"
                          "    cf_ecu_wait(cf_ecu_self(), 100000000, NULL); } }\n");
    char *source = realpath(BUGS, NULL);
    const char *ecus = test_format("  before: {source: victim.c, receive: Kept}\n"
                                   "  x: {source: '%s', receive: In, queue: 1, cflags: -w}\n"
                                   "  s: {send: {message: In, at: 250ms, data: '%s'}}\n",
                                   source, bug);
    free(source);
    const scenario_run run = RUN_ECUS(ecus, flag);
    EXPECT_EQ(count_lines_with(run.trace, "030#070905"), 10);
    return run;
}

static const char *line_with(const char *comment)
{
    const char *text = test_read(BUGS), *at = strstr(text, test_format("/* %s */", comment));
    ASSERT_TRUE(at != NULL);
    size_t line = 1;
    for (; text < at; text++)
        line += *text == '\n';
    return test_format("bugs.c:%zu", line);
}

static void expect_fault(const char *const fault[3], const char *flag)
{
    const scenario_run run = run_bug(fault[0], flag);
    EXPECT_STATUS(run.output, 1);
    EXPECT_CONTAINS(text_at(run, "ecus/x/ending"), fault[1]);
    EXPECT_CONTAINS(text_at(run, "ecus/x/ended_at"), line_with(fault[2]));
    EXPECT_CONTAINS(run.output.err, test_format("%s; ", line_with(fault[2])));
    EXPECT_TRUE(json_is_false(json_object_get(run.json, "passed")));
}

static const char *const faults[][3] = {
    {"01", "Segmentation fault", "fill"},
    {"02", "Segmentation fault", "fill"},
    {"03", "Segmentation fault", "fill"},
    {"04", "overran an array on its stack", "smashed"},
    {"05", "Segmentation fault", "far"},
    {"06", "Segmentation fault", "beyond the message"},
    {"07", "Segmentation fault", "under"},
    {"08", "double free", "twice"},
    {"09", "it freed what is no block", "inside"},
    {"0A", "Segmentation fault", "callback"},
    {"0B", "Segmentation fault", "in libc"},
    {"0C", "stack overflow", "deep"},
    {"0D", "its heap was overwritten", "header"},
    {"0E", "40 is no message of this ECU", "no message"},
};

TEST(EcuMemory, ABugEndsOnlyItsOwnEcuAndNamesItsLine)
{
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++)
        expect_fault(faults[i], NULL);
}

TEST(EcuMemory, AnIsolatedEcusFaultHasItsLineToo)
{
    expect_fault(faults[0], "--isolate");
    expect_fault(faults[13], "--isolate");
}

TEST(EcuMemory, AQuietBugHarmsNoOtherEcu)
{
    static const char *const bugs[] = {"20", "21", "23", "24"};
    for (size_t i = 0; i < sizeof bugs / sizeof *bugs; i++)
        EXPECT_STATUS(run_bug(bugs[i], NULL).output, 0);
    EXPECT_CONTAINS(run_bug("30", NULL).trace, "020#30");
}

TEST(EcuMemory, TheSanitizersFindTheQuietBugs)
{
    static const char *const findings[][3] = {
        {"20", "heap-use-after-free", "fill"},
        {"21", "heap-buffer-overflow", "fill"},
        {"22", "global-buffer-overflow", "fill"},
        {"04", "stack-buffer-overflow", "fill"},
        {"23", "stack-use-after-return", "fill"},
        {"24", "Segmentation fault", "past the message"},
        {"25", "shift", "shift"},
    };
    for (size_t i = 0; i < sizeof findings / sizeof *findings; i++)
        expect_fault(findings[i], "--sanitize");
    const scenario_run sound = run_bug("00", "--sanitize");
    EXPECT_STATUS(sound.output, 0);
    EXPECT_STREQ(sound.output.err, "");
}

TEST(EcuMemory, EachKindOfMemoryIsFarFromAnyOtherEcusAndTheSameInEveryRun)
{
    if (!cf_region_home(0, 1))
        test_skip("addresses have only 32 bits here");
    write_ecu("x.c", "#include <stdio.h>\n#include <stdlib.h>\nstatic int data;\n"
                     "void on_In(cf_ecu *self, const In *in) { int local;\n"
                     "  printf(\"%p %p %p %p %p \", &data, &local, malloc(1), self, in); }\n");
    const char *ecus = "  a: {source: x.c, receive: In}\n  b: {source: x.c, receive: In}\n"
                       "  s: {send: {message: In, at: 0s}}\n";
    const char *printed = RUN_ECUS(ecus).output.err;
    EXPECT_STREQ(RUN_ECUS(ecus).output.err, printed);
    long long addresses[10];
    char *at = (char *)printed;
    for (size_t i = 0; i < 10; i++)
        ASSERT_TRUE((addresses[i] = strtoll(at, &at, 16)) != 0);
    for (size_t i = 0; i < 25; i++)
        EXPECT_TRUE(llabs(addresses[i / 5] - addresses[5 + i % 5]) > 128LL << 32);
}

TEST(EcuMemory, NoRegisterHoldsWhatAnotherEcuLeftThere)
{
#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)
    write_ecu("keeper.c", "void on_tick(cf_ecu *self) {\n"
                          "  __asm__ volatile(\"pcmpeqb %%xmm13, %%xmm13; mov $-1, %%r11\" ::: "
                          "\"xmm13\", \"r11\"); }\n");
    write_ecu("spy.c",
              "void on_tick(cf_ecu *self) { uint64_t a, b;\n"
              "  __asm__ volatile(\"mov %%r11, %0; movq %%xmm13, %1\" : \"=m\"(a), \"=m\"(b));\n"
              "  a |= b; cf_ecu_write(self, MESSAGE_Out, &a, 8); }\n");
    const scenario_run run = RUN_ECUS("  keeper: {source: keeper.c, tick: 100ms, label: high}\n"
                                      "  spy: {source: spy.c, tick: 100ms}\n");
    EXPECT_EQ(count_lines_with(run.trace, "020#0000000000000000"), 10);
#endif
}

TEST(EcuMemory, AVariableWhoseDeclarationIsJumpedOverHoldsNothingOfTheLibrarys)
{
#ifdef __x86_64__
    setenv("CANFLOW_CC", "gcc", 1);
    write_ecu("x.c", "#include <stdio.h>\n"
                     "__attribute__((noinline)) static void leak(cf_ecu *self) { goto out;\n"
                     "  volatile uint64_t words[200] = {1};\n"
                     "  out:; uint64_t any = 0; for (int i = 0; i < 200; i++) any |= words[i];\n"
                     "  cf_ecu_write(self, MESSAGE_Out, &any, 8); }\n"
                     "void on_start(cf_ecu *self) { printf(\"%.1f\", 0.5); leak(self); }\n");
    EXPECT_CONTAINS(RUN_ECUS("  x: {source: x.c}\n").trace, "020#0000000000000000");
#endif
}

TEST(EcuMemory, ADestructorThatWritesOrCrashesCostsNoResult)
{
    write_ecu(
        "x.c",
        "#include <stdio.h>\n#include <stdlib.h>\n"
        "static void bye(void) { puts(\"bye\"); write_Out(cf_ecu_self(), &(Out){{2}}); abort(); }\n"
        "__attribute__((constructor)) static void hello(void) {\n"
        "  atexit(bye); write_Out(cf_ecu_self(), &(Out){{1}}); }\n"
        "__attribute__((destructor)) static void last(void) { puts(\"last\"); abort(); }\n");
    const scenario_run run = RUN_ECUS("  x: {source: x.c}\n");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.output.err, "bye\nlast\n");
    EXPECT_EQ(number_at(run, "messages/Out/written"), 1);
}

TEST(EcuMemory, CodeThatSharesTheLibrarysHeapOrStateGetsAProcessToItself)
{
    write_ecu("x.c",
              "#define _GNU_SOURCE\n#include <signal.h>\n#include <stdio.h>\n#include <stdlib.h>\n"
              "void on_tick(cf_ecu *self) { char *text; signal(SIGSEGV, SIG_DFL);\n"
              "  if (cf_ecu_time_ns(self)) raise(SIGSEGV);\n"
              "  int size = asprintf(&text, \"%s\", getenv(\"WORD\"));\n"
              "  cf_ecu_write(self, MESSAGE_Out, text, size); free(text); }\n");
    setenv("WORD", "AB", 1);
    const scenario_run run = RUN_ECUS("  x: {source: x.c, tick: 500ms}\n");
    EXPECT_STATUS(run.output, 1);
    EXPECT_CONTAINS(run.trace, "020#414200");
    EXPECT_STREQ(text_at(run, "ecus/x/state"), "crashed");
}
