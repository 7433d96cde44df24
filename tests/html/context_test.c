/* What a summary holds for the page. */
#include <stdlib.h>

#include "runner/results/timeline.h"
#include "tests/runner/rig.h"

TEST(Timeline, KeepsEachTimeWhileThereAreFew)
{
    cf_timeline timeline = {0};
    for (uint64_t i = CF_MAX_MARKS; i-- > 0;)
        cf_timeline_add(&timeline, (cf_mark){i, i, 1});
    ASSERT_EQ(timeline.count, CF_MAX_MARKS);
    for (size_t i = 0; i < CF_MAX_MARKS; i++)
        EXPECT_EQ(timeline.marks[i].last_ns, i);
    free(timeline.marks);
}

TEST(Timeline, StaysBoundedAndCountsEachTimeInItsOwnMark)
{
    enum { TIMES = 5000 };
    static uint64_t times[TIMES];
    cf_timeline timeline = {0};
    srandom(1);
    for (size_t i = 0; i < TIMES; i++) {
        times[i] = i * 1000000 + (uint64_t)random() % 90000000;
        cf_timeline_add(&timeline, (cf_mark){times[i], times[i], 1});
    }
    EXPECT_TRUE(timeline.count <= CF_MAX_MARKS && timeline.count >= CF_MAX_MARKS / 2);
    uint64_t total = 0;
    for (const cf_mark *mark = timeline.marks; mark < timeline.marks + timeline.count; mark++) {
        uint64_t inside = 0;
        for (size_t i = 0; i < TIMES; i++)
            inside += times[i] >= mark->first_ns && times[i] <= mark->last_ns;
        EXPECT_EQ(mark->count, inside);
        EXPECT_TRUE(mark == timeline.marks || mark[-1].last_ns < mark->first_ns);
        total += mark->count;
    }
    EXPECT_EQ(total, TIMES);
    free(timeline.marks);
}

TEST(Context, ALatticeOfTagsListsTheLabelsInUseAndWhatTheyCover)
{
    const scenario_run run = run_scenario("canflow: 1\nduration: 1s\nlattice: {tags: [a, b, c]}\n"
                                          "buses: {b: {bitrate: 500k}}\n"
                                          "ecus: {x: {label: [a, b], clearance: [a, b, c]}}\n",
                                          "dynamic");
    char *labels = json_dumps(json_at(run.json, "lattice/labels"), JSON_COMPACT);
    EXPECT_STREQ(labels, "[{\"label\":[],\"covers\":[]},{\"label\":[\"a\"],\"covers\":[0]},"
                         "{\"label\":[\"b\"],\"covers\":[0]},{\"label\":[\"c\"],\"covers\":[0]},"
                         "{\"label\":[\"a\",\"b\"],\"covers\":[1,2]},"
                         "{\"label\":[\"a\",\"b\",\"c\"],\"covers\":[3,4]}]");
    free(labels);
}

TEST(Context, AnEcuIsCalledProvedOnlyWhereItWas)
{
    static const char *const cases[][2] = {
        {"off", "none"}, {"dynamic", "checked"}, {"static", "proved"}, {"ghost", "proved"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const scenario_run run =
            run_scenario(SCENARIO_HEAD "ecus: {x: {label: low}, r: {raw: true}}\n", cases[i][0]);
        EXPECT_STREQ(text_at(run, "ecus/x/proof"), cases[i][1]);
        EXPECT_STREQ(text_at(run, "ecus/r/proof"), "raw");
    }
    const scenario_run leak = run_scenario_file("scenarios/leak.yaml", "dynamic");
    EXPECT_STREQ(text_at(leak, "ecus/navigation/proof"), "unproved");
    EXPECT_STATUS(CANFLOW("run", "scenarios/leak.yaml", "--out", test_path("leak")), 0);
    EXPECT_STATUS(CANFLOW("report", test_path("leak")), 0);
    EXPECT_CONTAINS(test_read(test_path("leak/report.html")), "unproved</a>: <b>navigation</b>");
}

TEST(Context, TheSummaryHasTheAuditOrThePageSaysThatItDoesNot)
{
    const scenario_run run = run_scenario_file("scenarios/leak.yaml", "off");
    json_t *audit =
        json_loads(CANFLOW("audit", "scenarios/leak.yaml", "--mode", "off", "--json").out, 0, NULL);
    EXPECT_TRUE(json_array_size(json_at(audit, "flows")) > 0);
    EXPECT_TRUE(json_equal(json_at(run.json, "audit/flows"), json_at(audit, "flows")));
    json_decref(audit);

    const char *yaml = SCENARIO_HEAD "ecus:\n";
    for (int i = 0; i < 129; i++)
        yaml = test_format("%s  e%d: {label: low}\n", yaml, i);
    EXPECT_STATUS(CANFLOW("run", test_write("many.yaml", yaml), "--out", test_path("many")), 0);
    EXPECT_STATUS(CANFLOW("report", test_path("many")), 0);
    EXPECT_CONTAINS(test_read(test_path("many/report.html")), "The run kept no audit");
}
