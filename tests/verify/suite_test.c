/* The correct and the faulty clients. A fixture's first line gives its verdict and words of its
 * error, and the error must be on the line that is marked "here". One that is about another
 * compiler or target says so with #error "skipped, as ...". */
#include <glob.h>
#include <string.h>

#include "tests/verify/ruling.h"

static size_t marked_line(const char *source)
{
    const char *mark = strstr(source, "/* here */");
    size_t line = mark ? 1 : 0;
    for (const char *at = source; mark && at < mark; at++)
        line += *at == '\n';
    return line;
}

static bool has_error_at(const char *text, const char *place)
{
    for (const char *at = text; (at = strstr(at, place)); at++) {
        const char *error = strstr(at, " error: ");
        if (error && error < at + strlen(place) + strlen("123: "))
            return true;
    }
    return false;
}

/* An ECU's chain of notes may lead to the marked line. "guarded" is proved, with such a guard. */
static void check_ecu(const char *path, const char *mode, const char *claim, const char *words)
{
    const char *said =
        ruling_text(rule_on(scenario_for(path), mode[0] == 's' ? CF_MODE_STATIC : CF_MODE_GHOST));
    const size_t line = marked_line(test_read(path));
    const bool agrees = said[0] == claim[0] || (said[0] == 'g' && claim[0] == 'p');
    if (!agrees || !strstr(said, words) || (line && !strstr(said, test_format("line %zu:", line))))
        ADD_FAILURE("%s in %s is not as its first line says:\n%s", path, mode, said);
}

static void check_fixture(const char *path, const char *mode)
{
    const char *source = test_read(path), *claim = source + strlen("/* ");
    if (!strncmp(claim, "Only in ", strlen("Only in "))) {
        if (claim[strlen("Only in ")] != mode[0])
            return;
        claim = strchr(claim, ',') + 2;
    }
    const int length = (int)strcspn(claim, ": ");
    const bool is_correct = claim[0] == 'p';
    const char *words = is_correct
                            ? ""
                            : test_format("%.*s", (int)(strstr(claim, " */") - claim) - length - 2,
                                          claim + length + 2);
    if (strstr(source, "ecu.h")) {
        check_ecu(path, mode, claim, words);
        return;
    }
    const test_output run = CANFLOW("verify", path, "--mode", mode, "--json");
    const char *skipped = strstr(run.err, "\"skipped, as ");
    if (skipped) {
        printf("%s is %.*s\n", path, (int)strcspn(skipped + 1, "\""), skipped + 1);
        return;
    }
    if (run.status != (is_correct ? CF_OK : CF_NOT_PROVED) ||
        !strstr(run.out, test_format("\"verdict\": \"%.*s\"", length, claim)) ||
        !strstr(run.err, words) ||
        (marked_line(source) &&
         !has_error_at(run.err, test_format("%s:%zu:", path, marked_line(source)))))
        ADD_FAILURE("%s in %s is not as its first line says:\n%s%s", path, mode, run.err, run.out);
}

static void check_fixtures(const char *pattern, size_t at_least)
{
    need_prover();
    glob_t found;
    ASSERT_EQ(glob(fixture_path(pattern), 0, NULL, &found), 0);
    EXPECT_TRUE(found.gl_pathc >= at_least);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        check_fixture(found.gl_pathv[i], "static");
        check_fixture(found.gl_pathv[i], "ghost");
    }
    globfree(&found);
}

TEST(ProverSuite, CorrectClientsAreProved)
{
    check_fixtures("correct/*.c", 25);
}

TEST(ProverSuite, FaultyClientsFromAToOAreNotProved)
{
    check_fixtures("faulty/[a-o]*.c", 20);
}

TEST(ProverSuite, FaultyClientsFromPToZAreNotProved)
{
    check_fixtures("faulty/[p-z]*.c", 20);
}

static void check_pairs(const char *pattern)
{
    need_prover();
    glob_t found;
    ASSERT_EQ(glob(fixture_path(pattern), 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i], *scenario = scenario_for(path);
        const cf_mode mode = i % 2 ? CF_MODE_GHOST : CF_MODE_STATIC;
        const char *said = ruling_text(rule_on(scenario, mode));
        if (said[0] != 'p' && said[0] != 'g')
            ADD_FAILURE("%s is not proved:\n%s", path, said);
        said =
            ruling_text(rule_on(test_write("leaky.yaml", test_format("%s    defines: {LEAKY: 1}\n",
                                                                     test_read(scenario))),
                                mode));
        if (said[0] != 'u' || !strstr(said, "may leak"))
            ADD_FAILURE("the leak in the twin of %s is not found:\n%s", path, said);
    }
    globfree(&found);
}

TEST(ProverPairs, FromAToLEachIsProvedAndItsLeakyTwinIsNot)
{
    check_pairs("pairs/[a-l]*.c");
}

TEST(ProverPairs, FromMToZEachIsProvedAndItsLeakyTwinIsNot)
{
    check_pairs("pairs/[m-z]*.c");
}

TEST(ProverSuite, AnAbortInAContractDoesNotEndTheCodeAfterIt)
{
    need_prover();
    const char *scenario = test_read(scenario_for(fixture_path("abort_in_a_contract.c")));
    const test_output run =
        CANFLOW("verify", test_write("one.yaml", test_format("%s    label: both\n", scenario)),
                "--mode=static");
    EXPECT_STATUS(run, CF_NOT_PROVED);
    EXPECT_CONTAINS(run.err, "write_Public needs 'both' to flow to 'public'");
}
