/* Users' C: the API, the policy as code meets it, faults, and the build. */
#include <stdlib.h>
#include <string.h>

#include "tests/runner/rig.h"

#define MESSAGES                                                                                   \
    SCENARIO_HEAD "messages:\n"                                                                    \
                  "  Public: {id: 1, length: 8}\n"                                                 \
                  "  Secret: {id: 2, length: 1, label: high, signals: {v: {start: 0, bits: 8}}}\n" \
                  "  Left: {id: 3, length: 1, label: left, signals: {v: {start: 0, bits: 8}}}\n"   \
                  "  Carried: {id: 4, length: 1, label: high, carry_label: true}\n"

/* The code starts on line 2 of x.c. It hears Secret, with v = 7, ten times. */
static scenario_run run_code(const char *keys, const char *code, const char *mode)
{
    test_write("x.c", test_format("#include \"x.gen.h\"\n%s", code));
    return run_scenario(
        test_format(MESSAGES
                    "ecus:\n  x: {source: x.c, %s}\n"
                    "  s: {send: {message: Secret, every: 100ms, offset: 1ms, signals: {v: 7}}}\n",
                    keys),
        mode);
}

#define MULTI_LEVEL "clearance: high, tick: 100ms, receive: [Secret, Left]"

TEST(EcuCode, ReadingRaisesTheLabelEvenIfNothingHasArrived)
{
    const scenario_run run = run_code(MULTI_LEVEL,
                                      "void on_tick(cf_ecu *self) {\n"
                                      "write_Public(self, &(Public){{1}});\n"
                                      "(void)read_Left(self);\n"
                                      "write_Left(self, &(Left){2});\n"
                                      "write_Public(self, &(Public){{3}});\n}\n",
                                      "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "001#01"), 10); /* so each tick starts low again */
    EXPECT_EQ(count_lines_with(run.trace, "003#02"), 10);
    EXPECT_LACKS(run.trace, "001#03");
    EXPECT_CONTAINS(text_at(run, "refusals/0/at"), "x.c:6");
    EXPECT_CONTAINS(text_at(run, "refusals/0/raised_at"), "x.c:4");
    EXPECT_STREQ(text_at(run, "refusals/0/raised_by"), "Left");
}

TEST(EcuCode, AHandlerStartsAtItsFramesLabel)
{
    const char *code = "void on_Secret(cf_ecu *self, const Secret *s) { write_Public(self, "
                       "&(Public){{s->v}}); }\n";
    const scenario_run run = run_code(MULTI_LEVEL, code, "dynamic");
    EXPECT_EQ(number_at(run, "messages/Public/refused"), 10);
    EXPECT_STREQ(text_at(run, "refusals/0/raised_by"), "Secret");
    EXPECT_EQ(count_lines_with(run_code(MULTI_LEVEL, code, "off").trace, "001#07"), 10);
}

TEST(EcuCode, AReadAboveTheClearanceIsRefusedAndGivesZeros)
{
    const scenario_run run = run_code(
        "tick: 100ms, receive: all",
        "void on_tick(cf_ecu *self) { write_Public(self, &(Public){{read_Secret(self).v, 9}}); }\n",
        "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "001#0009"), 10);
    EXPECT_STREQ(text_at(run, "refusals/0/operation"), "read");
    EXPECT_EQ(json_array_size(json_at(run.json, "unproved")), 0);
}

TEST(EcuCode, ToLabeledKeepsAReadFromRaisingTheActivation)
{
    const scenario_run run =
        run_code(MULTI_LEVEL,
                 "void on_tick(cf_ecu *self) {\n"
                 "ifc_context *c = cf_ecu_context(self); IFC_LABELED(int) kept; int v = 0;\n"
                 "ifc_to_labeled(c, &kept, LABEL_high, read_Secret(self).v + 1);\n"
                 "write_Carried(self, &(Carried){{0xAA}});\n"
                 "ifc_unlabel(c, &kept, &v);\n"
                 "write_Carried(self, &(Carried){{v}});\n"
                 "write_Public(self, &(Public){{v}});\n"
                 "ifc_label(c, &kept, LABEL_low, &v);\n}\n",
                 "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "004#AA01"), 10);
    EXPECT_EQ(count_lines_with(run.trace, "004#0803"), 9);
    EXPECT_CONTAINS(text_at(run, "refusals/0/raised_at"), "x.c:6");
    EXPECT_STREQ(text_at(run, "refusals/1/operation"), "ifc_label");
}

TEST(EcuCode, HaltEndsTheActivationAtTheViolation)
{
    const scenario_run run = run_code(
        "label: left, on_violation: halt, tick: 100ms",
        "void on_tick(cf_ecu *self) { while (write_Public(self, &(Public){{0}}) != IFC_OK) {}\n"
        "write_Left(self, &(Left){1}); }\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(number_at(run, "messages/Public/refused"), 1);
    EXPECT_EQ(number_at(run, "messages/Left/written"), 0);
}

TEST(EcuCode, ALeakThatOnlyAProofCouldSeeIsMarkedUnproved)
{
    const scenario_run run =
        run_code(MULTI_LEVEL,
                 "static uint8_t n;\n"
                 "void on_Secret(cf_ecu *self, const Secret *s) { n += s->v == 251; }\n"
                 "void on_tick(cf_ecu *self) { write_Public(self, &(Public){{n}}); }\n",
                 "dynamic");
    EXPECT_STREQ(text_at(run, "unproved/0"), "x");
    EXPECT_CONTAINS(CANFLOW("run", test_path("s.yaml"), "--out", test_path("out")).out,
                    "'x' is unproved");
    EXPECT_CONTAINS(test_read(test_path("out/junit.xml")), "<skipped message=\"unproved: ");
}

TEST(EcuCode, AWayRoundTheBusIsMarkedUnproved)
{
    const scenario_run run =
        run_code("label: high, receive: all",
                 "#include <stdlib.h>\n"
                 "void on_Secret(cf_ecu *self, const Secret *s) { srandom(s->v); }\n",
                 "dynamic");
    EXPECT_CONTAINS(text_at(run, "ecus/x/unproved"), "srandom");
}

TEST(EcuCode, NoEcuFindsAnothersData)
{
    test_write(
        "both.c",
        "#include <alloca.h>\n#include <errno.h>\n#include <stdlib.h>\n#include <string.h>\n"
        "#include \"spy.gen.h\"\n"
        "uint8_t global;\n"
        "static uint8_t any(volatile uint8_t *p, size_t n, int fill) {\n"
        "  uint8_t seen = 0, run = 0; /* one such byte may be part of an address of its own */\n"
        "  for (size_t i = 0; i < n; i++) { run = p[i] == 0x5A ? run + 1 : 0; seen |= run > 6; "
        "p[i] = fill; }\n"
        "  return seen; }\n"
        "void on_tick(cf_ecu *self) {\n"
        "  uint8_t local[512], *heap = realloc(malloc(100), 4000), was = global, error = errno;\n"
        "  if (PARAM_fill) srand(1); else if (!cf_ecu_time_ns(self)) srand(1);\n"
        "  int first = rand(); static int before; uint8_t same = first == before; before = first;\n"
        "  Public out = {{any(local, 512, PARAM_fill), any(heap, 4000, PARAM_fill),\n"
        "                 any(alloca(4000), 4000, PARAM_fill), was, error, same}};\n"
        "  free(heap); global = errno = PARAM_fill;\n"
        "  if (!PARAM_fill) write_Public(self, &out);\n}\n");
    const scenario_run run = run_scenario(
        MESSAGES "ecus:\n"
                 "  keeper: {source: both.c, label: high, tick: 100ms, params: {fill: 0x5A}}\n"
                 "  spy: {source: both.c, tick: 100ms, params: {fill: 0}}\n",
        "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "001#0000000000000000"), 10);
    EXPECT_EQ(json_array_size(json_at(run.json, "unproved")), 0);
}

TEST(EcuCode, AllocaAndVariableArraysStartZeroed)
{
    const scenario_run run =
        run_code("tick: 100ms",
                 "#include <alloca.h>\n"
                 "static uint8_t use(volatile uint8_t *p, size_t n) {\n"
                 "  uint8_t seen = 0; while (n--) { seen |= p[n]; p[n] = 1; } return seen; }\n"
                 "void on_tick(cf_ecu *self) {\n"
                 "  volatile size_t n = 4000; uint8_t *made = alloca(n), array[n];\n"
                 "  write_Public(self, &(Public){{use(made, n), use(array, n), 7}}); }\n",
                 "dynamic");
    EXPECT_EQ(count_lines_with(run.trace, "001#000007"), 10);
}

TEST(EcuCode, AFaultyEcuIsNamedAndTheOutputIsKept)
{
    static const char *const faults[][3] = {
        {"*(volatile int *)8 = 1;", "crashed",
         "'x' crashed (Segmentation fault) in on_tick at 0.3 s"},
        {"abort();", "crashed", "(Aborted)"},
        {"deep(0);", "crashed", "(stack overflow)"},
        {"exit(0);", "exited", "called exit(0)"},
        {"for (;;) {}", "hung", "'x' did not return from on_tick"},
        {"for (;;) { write_Left(self, &(Left){0}); free(malloc(9)); }", "hung", "did not return"},
    };
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        const scenario_run run =
            run_code("tick: 100ms, watchdog: 500ms",
                     test_format("#include <stdlib.h>\n"
                                 "int deep(volatile char *p) { volatile char a[900]; a[0] = 1; "
                                 "return p == a ? 0 : deep(a) + a[0]; }\n"
                                 "void on_tick(cf_ecu *self) { static int n; if (n++ == 3) { %s }\n"
                                 "write_Public(self, &(Public){{0}}); }\n",
                                 faults[i][0]),
                     "dynamic");
        EXPECT_STATUS(run.output, 1);
        EXPECT_STREQ(text_at(run, "ecus/x/state"), faults[i][1]);
        EXPECT_CONTAINS(run.output.err, faults[i][2]);
        EXPECT_EQ(count_lines_with(run.trace, "001#"), 3);
        EXPECT_EQ(count_lines_with(run.trace, "002#"), 10);
    }
}

TEST(EcuCode, WhatAnEcuPrintsStaysOutOfTheResults)
{
    const scenario_run run = run_code(
        "", "#include <stdio.h>\nvoid on_start(cf_ecu *self) { printf(\"hello\"); }\n", "dynamic");
    EXPECT_TRUE(run.json != NULL);
    EXPECT_STREQ(run.output.err, "hello");
}

TEST(EcuCode, ErrorsPointAtTheUsersLineWithBothCompilers)
{
    static const char *const mistakes[][2] = {
        {"write_Public(self, &(Left){0});", "incompatible pointer type"},
        {"write_Pubilc(self, 0);", "write_Pubilc"},
        {"(void)read_Secret(self);", "does not receive Secret"},
        {"ifc_init(cf_ecu_context(self), 0, 0);", "ifc_init"},
        {"cf_ecu_context(self)->ifc_tcb_state.current = 0;", "poisoned"},
        {"(void)ifc_current(cf_ecu_context(self));", "IFC_BOX"},
    };
    for (size_t i = 0; i < 2 * (sizeof mistakes / sizeof *mistakes); i++) {
        setenv("CANFLOW_CC", i % 2 ? "clang" : "gcc", 1);
        const test_output run =
            run_code("", test_format("void on_start(cf_ecu *self) {\n%s\n}\n", mistakes[i / 2][0]),
                     "off")
                .output;
        EXPECT_STATUS(run, 2);
        EXPECT_CONTAINS(run.err, mistakes[i / 2][1]);
        const char *line = strstr(run.err, "x.c:3:");
        EXPECT_CONTAINS(line ? test_format("%.*s", (int)strcspn(line, "\n"), line) : run.err,
                        ": error: ");
    }
}

TEST(EcuCode, HandlersThatCannotRunAndMissingFunctionsAreReported)
{
    const test_output run =
        run_code("receive: Left",
                 "void on_tick(cf_ecu *self) {}\nvoid on_Lefft(cf_ecu *self, const Left *m) {}\n"
                 "void on_Secret(cf_ecu *self, const Secret *m) {}\n",
                 "dynamic")
            .output;
    EXPECT_CONTAINS(run.err, "on_tick of 'x' is never called; give the ECU a 'tick'");
    EXPECT_CONTAINS(run.err, "on_Lefft of 'x' is never called; did you mean 'on_Left'?");
    EXPECT_CONTAINS(run.err, "on_Secret of 'x' is never called; add the message");
    const test_output missing =
        run_code("", "void absent(void);\nvoid on_start(cf_ecu *self) { absent(); }\n", "off")
            .output;
    EXPECT_STATUS(missing, 2);
    EXPECT_CONTAINS(missing.err, "uses 'absent', which nothing defines");
}

TEST(EcuCode, IsCompiledAgainOnlyWhenSomethingChanges)
{
    const char *wrapper = test_write(
        "cc", test_format("#!/bin/sh\necho >>'%s'\nexec cc \"$@\"\n", test_write("calls", "")));
    EXPECT_STATUS(RUN("chmod", "+x", wrapper), 0);
    setenv("CANFLOW_CC", wrapper, 1);
    test_write("my dir #1/value.h", "#define VALUE 0x11\n");
    test_write("main.c",
               "#include \"ecu.gen.h\"\nint value(void);\n"
               "void on_start(cf_ecu *self) { write_Public(self, &(Public){{value()}}); }\n");
    test_write("value.c", "#include <value.h>\nint value(void) { return VALUE; }\n");
    const char *yaml = MESSAGES "ecus: {x: {source: [main.c, value.c], include: 'my dir #1'}}\n";
    EXPECT_CONTAINS(run_scenario(yaml, "dynamic").trace, "001#11");
    const char *calls = test_read(test_path("calls"));
    EXPECT_CONTAINS(run_scenario(yaml, "dynamic").trace, "001#11");
    EXPECT_STREQ(test_read(test_path("calls")), calls);
    test_write("my dir #1/value.h", "#define VALUE 0x22\n");
    EXPECT_CONTAINS(run_scenario(yaml, "dynamic").trace, "001#22");
}

TEST(EcuCode, AMissingCompilerIsAFailureOfTheEnvironment)
{
    setenv("CANFLOW_CC", "/nonexistent/cc", 1);
    EXPECT_STATUS(run_code("", "", "dynamic").output, 4);
}
