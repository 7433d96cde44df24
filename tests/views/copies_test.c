/* Views of every sort of code: they accuse no correct ECU, change nothing, and say what they miss.
 */
#include "tests/views/rig.h"

static void expect_clean(scenario_run run)
{
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(leak_count(run), 0);
    EXPECT_STREQ(text_at(run, "ecus/unit/standing"), "watched");
}

static void expect_gap(scenario_run run, const char *reason)
{
    EXPECT_EQ(leak_count(run), 0);
    EXPECT_STREQ(text_at(run, "ecus/unit/standing"), "unproved");
    EXPECT_CONTAINS(text_at(run, "ecus/unit/unwatched"), reason);
}

TEST(ViewCopies, AddressesClocksAndRandAreTheSameAndPrintingIsDropped)
{
    write_unit(
        "#include <stdio.h>\n#include <stdlib.h>\n#include <time.h>\n"
        "void on_tick(cf_ecu *self) {\n"
        "    int local; struct timespec now; clock_gettime(CLOCK_REALTIME, &now);\n"
        "    printf(\"tick %d\\n\", count);\n"
        "    write_Public(self, &(Public){count++, (uintptr_t)&local ^ (uintptr_t)&count ^ "
        "(uintptr_t)self ^\n"
        "        (uintptr_t)malloc(16) ^ (uintptr_t)&puts ^ rand() ^ now.tv_nsec ^ time(NULL)});\n"
        "    write_Kept(self, &(Kept){secret}); }");
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    expect_clean(run);
    EXPECT_EQ(count_lines_with(run.output.err, "tick "), 10);
}

TEST(ViewCopies, CodeInAProcessOfItsOwnIsWatchedToo)
{
    write_unit(LEAKY);
    static const char *const flags[] = {"--isolate", "--sanitize", "--coverage"};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        const scenario_run run = run_watched(NETWORK SENDERS TICKING, flags[i]);
        EXPECT_EQ(number_at(run, "leaks/0/count"), 7);
        EXPECT_CONTAINS(text_at(run, "leaks/0/at"), "unit.c:3");
    }
}

TEST(ViewCopies, AMainLoopKeepsItsOwnTimeAndWaitsForRoomAsTheOriginalDoes)
{
    static const char code[] =
        "#include <unistd.h>\n"
        "int main(void) { for (;;) {\n"
        "    for (int i = 0; i < 20; i++) write_Kept(cf_ecu_self(), &(Kept){secret});\n"
        "    for (int i = 0; i < 20; i++) write_Public(cf_ecu_self(), &(Public){count++});\n"
        "    usleep(70000 + %s); } }";
    static const char yaml[] = NETWORK SENDERS UNIT("source: unit.c, queue: 4");
    write_unit(test_format(code, "0"));
    expect_clean(run_watched(yaml, NULL));
    write_unit(test_format(code, "100 * secret"));
    const scenario_run run = run_watched(yaml, NULL);
    ASSERT_EQ(leak_count(run), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/kind"), "timing");
}

TEST(ViewCopies, CodeThatIsNotRepeatableIsNeverCalledLeaky)
{
    write_unit("#include <stdio.h>\n"
               "void on_tick(cf_ecu *self) { uint64_t noise = 0; FILE *file = "
               "fopen(\"/dev/urandom\", \"r\");\n"
               "    if (secret && fread(&noise, 7, 1, file)) count++;\n"
               "    fclose(file); write_Public(self, &(Public){0, noise}); }");
    const scenario_run run =
        run_watched(NETWORK SENDERS TICKING "expect: {ecu: unit, leaks: 0}\n", NULL);
    expect_gap(run, "not repeatable");
    EXPECT_CONTAINS(text_at(run, "expectations/0/finding"), "tests nothing");
}

TEST(ViewCopies, AViewWritesNoFileAndASecretThroughOneIsSeen)
{
    write_unit(test_format("#include <stdio.h>\n"
                           "void on_tick(cf_ecu *self) { FILE *file = fopen(\"%s\", \"a\"); "
                           "fprintf(file, \"%%d\\n\", secret); fclose(file);\n"
                           "    file = fopen(\"%s\", \"w\"); fputc(secret, file); fclose(file);\n"
                           "    file = fopen(\"%s\", \"r\"); write_Public(self, &(Public){0, "
                           "fgetc(file)}); fclose(file); }",
                           test_path("log"), test_path("stash"), test_path("stash")));
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    EXPECT_STREQ(test_read(test_path("log")), "0\n0\n0\n7\n7\n7\n7\n7\n7\n7\n");
    EXPECT_STREQ(test_read(test_path("stash")), "\7");
    EXPECT_EQ(number_at(run, "leaks/0/count"), 7);
}

TEST(ViewCopies, AViewThatDiesIsAGapAndNoFaultOfTheRun)
{
    static const char code[] = "void on_tick(cf_ecu *self) { if (++count > 5 && !secret) %s; "
                               "write_Public(self, &(Public){0}); }";
    write_unit(test_format(code, "*(volatile int *)0 = 0"));
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    EXPECT_STATUS(run.output, 0);
    expect_gap(run, "without its secrets it crashed (Segmentation fault) in on_tick at 0.5 s");
    write_unit(test_format(code, "for (;;) __asm__ volatile(\"\")"));
    expect_gap(
        run_watched(NETWORK SENDERS UNIT("source: unit.c, tick: 100ms, watchdog: 500ms"), NULL),
        "did not return");
}

TEST(ViewCopies, ALeakBeforeACrashIsKeptAndTheCrashIsNone)
{
    write_unit("void on_tick(cf_ecu *self) { write_Errors(self, &(Errors){secret});\n"
               "    if (++count > 5 && secret) *(volatile int *)0 = 0;\n"
               "    write_Public(self, &(Public){0}); }");
    const scenario_run run = run_watched(NETWORK SENDERS TICKING, NULL);
    EXPECT_STREQ(text_at(run, "ecus/unit/state"), "crashed");
    ASSERT_EQ(leak_count(run), 1);
    EXPECT_STREQ(text_at(run, "leaks/0/message"), "Errors");
}

TEST(ViewCopies, ALongRunLosesNothingBetweenTheProcesses)
{
    write_unit(LEAKY);
    const scenario_run run = run_watched(
        NETWORK SENDERS
        "  unit: {clearance: [a], receive: Secret, source: unit.c, tick: 10us, queue: 1}\n",
        "--no-trace");
    /* Secret's frame has ended within a millisecond of 250 ms. */
    EXPECT_NEAR(number_at(run, "leaks/0/count"), 74950, 50);
}

/* `inputs` tags each have a message that the ECU receives, and all tags have one that it could
 * write. */
static const char *many_labels(size_t tags, size_t inputs)
{
    const char *names = "t0", *messages = "", *received = "In0";
    for (size_t i = 0; i < tags; i++) {
        names = i ? test_format("%s, t%zu", names, i) : names;
        received = i && i < inputs ? test_format("%s, In%zu", received, i) : received;
        messages = test_format("%s  In%zu: {id: %zu, length: 1, label: [t%zu]}\n", messages, i,
                               0x100 + i, i);
    }
    return test_format(
        "canflow: 1\nduration: 10ms\nlattice: {tags: [%s]}\nbuses: {can: {bitrate: 500k}}\n"
        "messages:\n%secus: {unit: {source: unit.c, tick: 5ms, clearance: [%s], receive: [%s]}}\n",
        names, messages, names, received);
}

TEST(ViewCopies, ThereIsOneForEachSetOfInputsUpToALimit)
{
    test_write(
        "unit.c",
        "#include \"unit.gen.h\"\nvoid on_tick(cf_ecu *self) { write_In39(self, &(In39){0}); }\n");
    const scenario_run few = run_watched(many_labels(40, 2), NULL);
    expect_clean(few);
    EXPECT_EQ(number_at(few, "ecus/unit/views"), 3);
    const scenario_run many = run_watched(many_labels(40, 40), NULL);
    EXPECT_EQ(number_at(many, "ecus/unit/views"), 16);
    expect_gap(many, "limit of 16 views, so In39");
}

TEST(ViewCopies, AProgramIsWatched)
{
    const scenario_run correct = run_watched(write_program("(unsigned long)&f >> 12"), NULL);
    expect_clean(correct);
    EXPECT_EQ(count_lines_with(correct.output.err, "asked"), 10);
    const scenario_run leaky = run_watched(write_program("i ? 0 : secret"), NULL);
    EXPECT_STATUS(leaky.output, 1);
    EXPECT_EQ(number_at(leaky, "leaks/0/count"), 7);
    EXPECT_STREQ(text_at(leaky, "leaks/0/sent"), "07");
    EXPECT_STREQ(text_at(leaky, "leaks/0/secrets/0"), "Secret");
}
