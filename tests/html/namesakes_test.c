/* Messages that share a name, on one bus or on two, are told apart in all results. */
#include "tests/vehicle/rig.h"

static const char *write_namesakes(void)
{
    test_write("in.dbc", "BU_: A\nBO_ 1 Twin: 1 A\nBO_ 2 Twin: 1 A\n");
    return test_write("s.yaml",
                      "canflow: 1\nduration: 1s\nlattice: {tags: [a]}\n"
                      "buses: {in: {bitrate: 500k, dbc: in.dbc}, out: {bitrate: 500k}}\n"
                      "messages: {out.Twin: {id: 3, length: 1}}\n"
                      "ecus:\n"
                      "  high: {buses: in, label: [a], send: [{message: '001', at: 0}, "
                      "{message: '002', at: 0}]}\n"
                      "  low: {buses: [in, out], receive: all, send: {message: out.Twin, at: 0}}\n"
                      "  rogue: {buses: in, raw: true}\n"
                      "releases: {ecu: high, message: in.002, reason: why}\n");
}

TEST(Namesakes, AreToldApartInRefusalsReleasesAndWhatARawNodeHeard)
{
    const scenario_run run = run_scenario_file(write_namesakes(), "dynamic");
    EXPECT_STREQ(text_at(run, "refusals/0/message"), "Twin");
    EXPECT_STREQ(text_at(run, "refusals/0/full_name"), "in.Twin@001");
    EXPECT_STREQ(text_at(run, "releases/0/full_name"), "in.Twin@002");
    EXPECT_STREQ(text_at(run, "raw_nodes/rogue/heard/0/full_name"), "in.Twin@002");
    EXPECT_STREQ(text_at(run, "messages/2/full_name"), "out.Twin");
}

TEST(Namesakes, AreToldApartInThePageAndThePlotsData)
{
    EXPECT_STATUS(CANFLOW("compare", write_namesakes(), "--out", test_path("out")), 0);
    const char *data = test_read(test_path("out/latency.csv"));
    EXPECT_CONTAINS(data, ",\"in\",\"Twin@001\"\n");
    EXPECT_CONTAINS(data, ",\"in\",\"Twin@002\"\n");
    EXPECT_CONTAINS(data, ",\"out\",\"Twin\"\n");
    EXPECT_STATUS(CANFLOW("report", test_path("out")), 0);
    const char *page = test_read(test_path("out/report.html"));
    EXPECT_CONTAINS(page, "write in.Twin@001");
    EXPECT_CONTAINS(page, "write in.Twin@002");
}
