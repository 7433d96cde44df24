/* Building code as it comes: many files, other languages, and its own flags. */
#include <stdlib.h>
#include <string.h>

#include "runner/scenario/cflags.h"
#include "tests/ecus/rig.h"

#define WRITES(bytes) "void on_start(cf_ecu *self) { write_Out(self, &(Out){{" bytes "}}); }\n"

TEST(EcuSources, GlobsFindEachFileOnceAndNoticeANewOne)
{
    write_ecu("glue.c",
              "int a(void), b(void); __attribute__((weak)) int c(void) { return 0; }\n" WRITES(
                  "a(), b(), c()"));
    test_write("st[a]ck/a.c", "int a(void) { return 1; }\n");
    test_write("st[a]ck/deep/er/b.c", "int b(void) { return 2; }\n");
    const char *ecus = "  x: {source: [glue.c, 'st[a]ck/a.c', 'st*/**/*.c']}\n";
    EXPECT_CONTAINS(RUN_ECUS(ecus).trace, "020#010200");
    test_write("st[a]ck/c.c", "int c(void) { return 3; }\n");
    EXPECT_CONTAINS(RUN_ECUS(ecus).trace, "020#010203");
    const test_output none = RUN_ECUS("  x: {source: 'src/*.c', tick: 1s}\n").output;
    EXPECT_STATUS(none, 2);
    EXPECT_CONTAINS(none.err, "no file matches");
    EXPECT_EQ(count_lines_with(none.err, "error:"), 1);
}

TEST(EcuSources, OldCodeKeepsItsOwnBoolAndItsOwnSleep)
{
    write_ecu("glue.c", "int sleep(int); extern int time;\n" WRITES("sleep(1), time"));
    test_write("old.c", "typedef enum { false, true } bool;\nint time = 4;\n"
                        "int sleep(int n) { bool b = true; return n + b; }\n"
                        "void absent(void);\nvoid unused(void) { absent(); }\n");
    const scenario_run run = RUN_ECUS("  x: {source: [glue.c, old.c]}\n");
    EXPECT_STREQ(run.output.err, "");
    EXPECT_CONTAINS(run.trace, "020#0204");
}

TEST(EcuSources, CxxHasItsOwnStaticsHeapAndExceptions)
{
    write_ecu("x.cpp", "#include <vector>\n"
                       "inline uint8_t &calls() { static uint8_t count; return count; }\n"
                       "static std::vector<uint8_t> values{4, 5};\n"
                       "void on_start(cf_ecu *self) { Out out{{++calls(), values[1]}};\n"
                       "  try { values.at(2); } catch (...) { out.data[2] = 6; }\n"
                       "  write_Out(self, &out); }\n"
                       "void on_In(cf_ecu *self, In *) {}\n");
    const char *ecus =
        "  x: {source: x.cpp, receive: In, cflags: [-std=c99, -std=c++14]}\n  y: {source: x.cpp}\n";
    const scenario_run run = RUN_ECUS(ecus);
    EXPECT_EQ(count_lines_with(run.trace, "020#010506"), 2);
    EXPECT_CONTAINS(run.output.err, "on_In of 'x' is never called; include the generated header");
    EXPECT_EQ(json_array_size(json_at(run.json, "unproved")), 0);
    const test_output proved = RUN_ECUS(ecus, "--mode", "static").output;
    EXPECT_STATUS(proved, 3);
    EXPECT_CONTAINS(proved.err, "x.cpp is C++, so this ECU cannot be proved");
}

static void pack(const char *flags, int value)
{
    const char *source = test_write("crc.c", test_format("int crc(void) { return %d; }\n", value));
    EXPECT_STATUS(RUN("cc", "-fPIC", "-c", "-o", test_path("crc.o"), source), 0);
    remove(test_path("libcrc.a"));
    EXPECT_STATUS(RUN("ar", flags, test_path("libcrc.a"), test_path("crc.o")), 0);
}

TEST(EcuSources, AnArchiveIsLinkedAgainWhenItChangesAndIsNeverProved)
{
    write_ecu("glue.c", "int crc(void);\n" WRITES("crc()"));
    const char *ecus = "  x: {source: [libcrc.a, glue.c], clearance: high}\n";
    pack("rcs", 1);
    EXPECT_CONTAINS(RUN_ECUS(ecus).trace, "020#01");
    pack("rcs", 2);
    const scenario_run run = RUN_ECUS(ecus);
    EXPECT_CONTAINS(run.trace, "020#02");
    EXPECT_STREQ(text_at(run, "unproved/0"), "x");
    EXPECT_STATUS(RUN_ECUS(ecus, "--mode", "ghost").output, 3);
    EXPECT_CONTAINS(RUN_ECUS("  x: {source: [glue.c, crc.o]}\n").trace, "020#02");
    pack("rcsT", 3);
    EXPECT_CONTAINS(RUN_ECUS(ecus).output.err, "nor an archive that holds its members");
}

TEST(EcuFlags, DefinesAndCflagsReachTheCompilerAndTheProverAlike)
{
    test_write("inc/forced.h", "#define FORCED 9\n");
    write_ecu("x.c", WRITES("SIZE, ON, OFF, TWICE(3), sizeof NAME, (char)200 > 0, FORCED"));
    const char *ecus =
        "  x:\n    source: x.c\n"
        "    defines: {SIZE: 0x40, ON: ~, OFF: false, 'TWICE(n)': 2 * n, NAME: '\"a b\"'}\n"
        "    cflags: -DSIZE=1 -funsigned-char -O0 -Wlogical-op -include 'inc/forced.h'\n";
    EXPECT_CONTAINS(RUN_ECUS(ecus).trace, "020#40010006040109");
    EXPECT_CONTAINS(RUN_ECUS(ecus, "--mode", "ghost").trace, "020#40010006040109");
    test_write("inc/forced.h", "#define FORCED 8\n");
    EXPECT_CONTAINS(RUN_ECUS(ecus).trace, "020#40010006040108");
    EXPECT_CONTAINS(RUN_ECUS(ecus, "--mode", "ghost").trace, "020#40010006040108");
}

TEST(EcuFlags, AProofIsOfTheFlagsThatItWasMadeWith)
{
    write_ecu("x.c", "void on_Secret(cf_ecu *self, const Secret *s) {\n"
                     "  if (LEAKS || (char)200 > 0) write_Out(self, &(Out){{s->data[0]}}); }\n");
    static const struct {
        const char *keys;
        int status;
    } cases[] = {{"defines: {LEAKS: 0}, cflags: -fsigned-char", 0},
                 {"defines: {LEAKS: 1}, cflags: -fsigned-char", 3},
                 {"defines: {LEAKS: 0}, cflags: -funsigned-char", 3},
                 {"defines: {LEAKS: 0}, cflags: -fsigned-char -ffast-math", 3}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *ecus = test_format("  x: {source: x.c, clearance: high, receive: Secret, %s}\n",
                                       cases[i].keys);
        EXPECT_STATUS(RUN_ECUS(ecus, "--mode", "ghost").output, cases[i].status);
    }
}

TEST(EcuFlags, NoMacroOrHeaderOfTheUsersChangesTheLibrary)
{
    test_write("own/ifc/ifc.h", "#error this is not the library\n");
    write_ecu(
        "x.c",
        "void on_Secret(cf_ecu *self, const Secret *s) { IFC_LABELED(int) kept; int one = 1;\n"
        "  ifc_label(cf_ecu_context(self), &kept, LABEL_low, &one); }\n");
    const scenario_run run =
        RUN_ECUS("  x: {source: x.c, label: high, receive: Secret, defines: {current: clearance, "
                 "'__builtin_expect(a,b)': 1},"
                 " cflags: [-iquote, own, -Iown]}\n  s: {send: {message: Secret, at: 0s}}\n");
    EXPECT_STREQ(text_at(run, "refusals/0/operation"), "ifc_label");
}

TEST(EcuFlags, AFlagThatReadsOtherFilesOrSetsTheModeIsAnError)
{
    static const char *const keys[] = {"cflags: '@more'",
                                       "cflags: '-Wp,-DX'",
                                       "cflags: -fplugin=x",
                                       "cflags: -Xclang",
                                       "cflags: -B.",
                                       "cflags: -specs=x",
                                       "cflags: -MMD",
                                       "cflags: -include-pch",
                                       "cflags: -I",
                                       "cflags: -I-",
                                       "cflags: -Iabsent",
                                       "cflags: -fprofile-use",
                                       "cflags: other.c",
                                       "cflags: -UIFC_WATCH",
                                       "cflags: [[-w]]",
                                       "defines: {IFC_MODE: 1}",
                                       "defines: {A: \"1\\n#include <x>\"}",
                                       "defines: {'A B': 1}",
                                       "defines: {A: [1]}",
                                       "defines: [A]",
                                       "compile_commands: x.c"};
    write_ecu("x.c", "");
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        const test_output run = RUN_ECUS(test_format("  x: {source: x.c, %s}\n", keys[i])).output;
        EXPECT_STATUS(run, 2);
        EXPECT_EQ(count_lines_with(run.err,
                                   strstr(keys[i], "compile_") ? "x.c:1: error: " : "s.yaml:13:"),
                  1);
    }
}

TEST(EcuFlags, EachSourceHasItsOwnFromTheBuildAndGlueHasTheFirsts)
{
    write_ecu("glue.c",
              "#include <value.h>\nint a(void), b(void);\n" WRITES("a(), b(), VALUE, WHICH, LAST"));
    test_write("p/inc dir/value.h", "#define VALUE 7\n");
    test_write("p/a.c", "#include <value.h>\nint a(void) { return WHICH + sizeof TEXT; }\n");
    test_write("p/b.c", "int b(void) { return WHICH + (__STDC_VERSION__ == 199901); }\n");
    test_write("p/build/more.rsp", "-D WHICH=0x20\n");
    test_write("p/build/compile_commands.json",
               "[{\"directory\": \".\", \"file\": \"../a.c\", \"command\": \"arm-none-eabi-gcc "
               "-mthumb -MD -MF a.d "
               "-I\\\"../inc dir\\\" -DWHICH=0x10 -DLAST=1 -DTEXT=\\\\\\\"ab\\\\\\\" -DIFC_MODE=1 "
               "-o a.o -c ../a.c\"},\n"
               " {\"directory\": \".\", \"file\": \"../b.c\", \"arguments\": [\"cc\", "
               "\"@more.rsp\", \"-std=c99\"]}]\n");
    const char *ecus = "  x: {source: [glue.c, 'p/*.c'], compile_commands: "
                       "p/build/compile_commands.json, defines: {LAST: 2}}\n";
    EXPECT_CONTAINS(RUN_ECUS(ecus).trace, "020#1321071002");
    EXPECT_CONTAINS(RUN_ECUS(ecus, "--mode", "static").trace, "020#1321071002");
    EXPECT_CONTAINS(
        RUN_ECUS("  x: {source: glue.c, compile_commands: p/build/compile_commands.json}\n")
            .output.err,
        "lists none of this ECU's sources");
}

TEST(EcuFlags, ACommandIsSplitAsAShellSplitsIt)
{
    const char *line = " a\\ b  'c \\\" d'\"e\\\"\\n\" \"\" -DX=\\\"y\\\"\t";
    cf_arena arena = {0};
    cf_argv words = {0};
    cf_cflags_split(line, &words, &arena);
    const char *ours = "";
    for (size_t i = 0; i < words.count; i++)
        ours = test_format("%s[%s]", ours, words.items[i]);
    EXPECT_STREQ(ours, RUN("sh", "-c", test_format("printf '[%%s]' %s", line)).out);
    free(words.items);
    cf_arena_free(&arena);
}
