/* What was written for format 1, or by it, keeps working. format-1/ is never made again: if a test
 * here fails, mend the program, or add a migration. Only a wrong result may be corrected there. */
#include <string.h>

#include "tests/runner/rig.h"
#include "tests/verify/support.h"

#define SAMPLES "tests/release/format-1/"

/* A sentence is for people, and its words may change. */
static bool is_prose(const json_t *value)
{
    return json_is_string(value) && strchr(json_string_value(value), ' ');
}

static bool is_measured(const char *path)
{
    return !strncmp(path, "socketcan", strlen("socketcan")) &&
           (strstr(path, "/latency_us/") || strstr(path, "/max_late_us") || strstr(path, "/guest"));
}

static void expect_kept(const json_t *old, const json_t *now, const char *path)
{
    if (now && is_measured(path)) {
        EXPECT_EQ(json_is_number(now), json_is_number(old));
    } else if (!now || (json_typeof(old) != json_typeof(now))) {
        ADD_FAILURE("%s is gone, or has another type", path);
    } else if (json_is_object(old)) {
        for (void *at = json_object_iter((json_t *)old); at;
             at = json_object_iter_next((json_t *)old, at))
            expect_kept(json_object_iter_value(at), json_object_get(now, json_object_iter_key(at)),
                        test_format("%s/%s", path, json_object_iter_key(at)));
    } else if (json_is_array(old)) {
        for (size_t i = 0; i < json_array_size(old); i++)
            expect_kept(json_array_get(old, i), json_array_get(now, i),
                        test_format("%s/%zu", path, i));
    } else if (!is_prose(old) && !json_equal(old, now)) {
        ADD_FAILURE("%s has another value", path);
    }
}

static void expect_output(const char *sample, test_output run, int status)
{
    EXPECT_STATUS(run, status);
    json_t *old = json_load_file(test_format(SAMPLES "%s", sample), 0, NULL);
    json_t *now = json_loads(run.out, 0, NULL);
    ASSERT_TRUE(old);
    expect_kept(old, now, sample);
    json_decref(old);
    json_decref(now);
}

TEST(Format1, EveryJsonFieldIsStillPrintedWithItsValue)
{
    need_prover();
    const char *scenario = SAMPLES "scenario.yaml";
    expect_output("run/summary.json", CANFLOW("run", scenario, "--json"), 0);
    expect_output("check.json", CANFLOW("check", scenario, "--json"), 0);
    expect_output("audit.json", CANFLOW("audit", scenario, "--json"), 0);
    expect_output("verify.json", CANFLOW("verify", scenario, "--mode", "static", "--json"), 3);
    expect_output("compare/compare.json",
                  CANFLOW("compare", scenario, "--out", test_path("compare"), "--json"), 0);
    expect_output("dbc.json", CANFLOW("dbc", SAMPLES "car.dbc", "--json"), 0);
    expect_output("edr.json", CANFLOW("edr", "verify", "tests/edr/samples/format-1.edr", "--json"),
                  0);
}

TEST(VcanFormat1, EveryFieldOfAMeasuredRunIsStillPrinted)
{
    expect_output("socketcan.json",
                  CANFLOW("run", SAMPLES "socketcan.yaml", "--socketcan", "body=vcan0", "--only",
                          "door,display", "--json"),
                  0);
}

TEST(Format1, ARecordersFileIsShownAsItWas)
{
    expect_output("edr-show.json",
                  CANFLOW("edr", "show", "tests/edr/samples/format-1.edr", "--json"), 0);
}

TEST(Format1, DecodeStillPrintsAnObjectForEachFrame)
{
    const test_output run =
        CANFLOW("decode", SAMPLES "drive.log", "--dbc", SAMPLES "car.dbc", "--json");
    expect_output("decode.json", run, 0);
}

TEST(Format1, StoredResultsStillOpen)
{
    EXPECT_STATUS(RUN("cp", "-R", SAMPLES "run", SAMPLES "compare", test_path(".")), 0);
    const test_output merged = CANFLOW("merge", SAMPLES "shards", "--out", test_path("sweep"));
    EXPECT_STATUS(merged, 0);
    EXPECT_STREQ(test_read(test_path("sweep/sweep.csv")), test_read(SAMPLES "sweep.csv"));

    static const char *const shown[][2] = {{"run", "a fix is no position"},
                                           {"compare", "not proved"},
                                           {"sweep", "2 of 2 runs passed"}};
    for (size_t i = 0; i < sizeof shown / sizeof *shown; i++) {
        EXPECT_STATUS(CANFLOW("report", test_path(shown[i][0])), 0);
        EXPECT_CONTAINS(test_read(test_path(test_format("%s/report.html", shown[i][0]))),
                        shown[i][1]);
    }
}

TEST(Format1, EveryCommandKeepsItsFlags)
{
    const test_table commands = test_read_table(SAMPLES "flags.tsv");
    ASSERT_TRUE(commands.rows > 0);
    for (size_t i = 0; i < commands.rows; i++) {
        const char *help = CANFLOW(commands.cells[i][0], "--help").out;
        for (char *flags = commands.cells[i][1]; flags;)
            EXPECT_CONTAINS(help, test_format("\n  %s ", strsep(&flags, " ")));
    }
}
