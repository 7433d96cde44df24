/* The paper's case studies. Their workloads check each result and each refusal. */
#include <string.h>

#include "tests/harness/test.h"

#define CASES "bench/cases/"

static test_output compile(const char *source, const char *mode)
{
    return RUN(CASES "build.sh", test_built("canflow"), source, mode, test_path("client.o"), "-O2");
}

static test_output run_workload(const char *name, const char *source, const char *mode)
{
    static const char *const macros[][2] = {
        {"off", "OFF"}, {"dynamic", "DYNAMIC"}, {"static", "STATIC"}, {"ghost", "GHOST"}};
    size_t at = 0;
    while (strcmp(macros[at][0], mode) != 0)
        at++;
    ASSERT_TRUE(EXPECT_STATUS(compile(source, mode), 0));
    ASSERT_TRUE(
        EXPECT_STATUS(RUN("clang", "-I.", test_format("-DIFC_MODE=IFC_%s", macros[at][1]),
                          test_format(CASES "harness/%s_workload.c", name), CASES "harness/host.c",
                          test_path("client.o"), "-o", test_path("workload")),
                      0));
    return RUN(test_path("workload"), "2", "7");
}

/* In static and ghost, there is an object only if both halves of the proof succeed. */
static void expect_right_in_every_mode(const char *name, int operations_per_round)
{
    static const char *const modes[] = {"off", "dynamic", "static", "ghost"};
    const char *operations = test_format("%d ", 2 * operations_per_round);
    for (size_t i = 0; i < 4; i++) {
        const test_output run = run_workload(name, test_format(CASES "%s.c", name), modes[i]);
        EXPECT_STATUS(run, 0);
        EXPECT_EQ(strncmp(run.out, operations, strlen(operations)), 0);
    }
}

static const char *replace(const char *text, const char *old, const char *new)
{
    const char *at = strstr(text, old);
    ASSERT_TRUE(at);
    return test_format("%.*s%s%s", (int)(at - text), text, new, at + strlen(old));
}

/* Writes a copy of the case study with one change, and returns its source. */
static const char *mutate(const char *name, const char *old, const char *new, bool shrinks)
{
    const char *header = test_read(test_format(CASES "%s.h", name));
    test_write(test_format("%s.h", name),
               shrinks ? replace(header, "DB_PAPERS = 2000", "DB_PAPERS = 4") : header);
    return test_write(test_format("%s.c", name),
                      replace(test_read(test_format(CASES "%s.c", name)), old, new));
}

static void expect_the_library_to_refuse(const char *name, const char *guard, const char *breach)
{
    const char *source = mutate(name, guard, "(0)", false);
    EXPECT_STATUS(run_workload(name, source, "dynamic"), 0);
    const test_output unenforced = run_workload(name, source, "off");
    EXPECT_STATUS(unenforced, 1);
    EXPECT_CONTAINS(unenforced.err, breach);
}

static void expect_refuted(const char *source, const char *cause)
{
    const test_output proof = compile(source, "ghost");
    EXPECT_STATUS(proof, 3);
    EXPECT_CONTAINS(proof.out, "refuted");
    EXPECT_CONTAINS(proof.err, cause);
}

static const char bus_guard[] = "(!ifc_can_flow(sender_label(packet), mailbox_label(packet->to)))";
static const char mmu_guard[] =
    "(!(writes ? ifc_can_flow(mine, theirs) : ifc_can_flow(theirs, mine)))";
static const char db_guard[] = "(!ifc_can_flow(authors, clearance))";

TEST(CaseStudies, BusIsProvedAndForwardsTheSamePacketsInEveryMode)
{
    expect_right_in_every_mode("bus", 2 * 5 * 5);
}

TEST(CaseStudies, MmuIsProvedAndGivesTheSameSumsInEveryMode)
{
    expect_right_in_every_mode("mmu", 16);
}

TEST(CaseStudies, DbIsProvedAndReviewsMarysPapersInEveryMode)
{
    expect_right_in_every_mode("db", 1992);
}

TEST(CaseStudies, WithoutItsGuardBusIsRefutedAndOnlyDynamicRefuses)
{
    expect_the_library_to_refuse("bus", bus_guard, "a forbidden packet was forwarded");
    expect_refuted(test_path("bus.c"), "ifc_ref_write needs");
}

/* The prover takes too long over this one for a test. */
TEST(CaseStudies, WithoutItsGuardMmuStillRefusesInDynamic)
{
    expect_the_library_to_refuse("mmu", mmu_guard, "a forbidden write was not refused");
}

TEST(CaseStudies, WithoutItsGuardDbIsRefutedAndOnlyDynamicRefuses)
{
    expect_the_library_to_refuse("db", db_guard, "a conflict did not stop");
    expect_refuted(mutate("db", db_guard, "(0)", true), "ifc_to_labeled needs");
}

/* No check of dynamic fails here, so only noninterference can catch it. */
TEST(CaseStudies, AScoreCopiedOutOfToLabeledIsRefuted)
{
    expect_refuted(mutate("db", "    return entry;",
                          "    ((db_paper *)paper)->reviewer = entry.score;\n    return entry;",
                          true),
                   "reviewer leaks a secret");
}
