#include <stdlib.h>

#include "bus/checksum.h"
#include "tests/vehicle/rig.h"

static const char dbc[] = "BU_: A B C\n"
                          "BO_ 16 Beat: 4 A\n"
                          " SG_ Level : 0|8@1- (1,0) [0|0] \"\" B\n"
                          " SG_ Beat_Cnt : 8|2@1+ (1,0) [0|0] \"\" B\n"
                          " SG_ Beat_Cs : 24|8@1+ (1,0) [0|0] \"\" B\n"
                          "BO_ 32 Paged: 2 B\n"
                          " SG_ One m1 : 8|8@1+ (1,0) [0|0] \"\" C\n"
                          " SG_ Two m2 : 8|8@1+ (1,0) [0|0] \"\" C\n"
                          " SG_ Page M : 0|8@1+ (1,0) [0|0] \"\" C\n"
                          "BO_ 48 Orphan: 1 Vector__XXX\n"
                          "BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 1000;\n"
                          "BA_DEF_ SG_ \"GenSigStartValue\" INT -100 100;\n"
                          "BA_ \"GenMsgCycleTime\" BO_ 16 200;\n"
                          "BA_ \"GenSigStartValue\" SG_ 16 Level -2;\n"
                          "BA_ \"GenSigStartValue\" SG_ 32 Page 1;\n"
                          "BA_ \"GenSigStartValue\" SG_ 32 One 17;\n"
                          "BA_ \"GenSigStartValue\" SG_ 32 Two 34;\n";

static const char *with_dbc(const char *rest)
{
    test_write("car.dbc", dbc);
    return test_format("canflow: 1\nduration: 1s\nlattice: {tags: [a]}\n"
                       "buses: {b: {bitrate: 500k, dbc: car.dbc}}\n%s",
                       rest);
}

TEST(RestBus, SendsStartValuesAtCycleTimesWithCountersAndChecksums)
{
    const scenario_run run = run_scenario(
        with_dbc("restbus: {default_every: 250ms, counters: '*_Cnt', checksums: {'*_Cs': sum}}"),
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(count_lines_with(run.trace, "010#FE0000FE"), 2);
    EXPECT_EQ(count_lines_with(run.trace, "010#FE0100FF"), 1);
    EXPECT_EQ(count_lines_with(run.trace, "010#FE030001"), 1);
    EXPECT_EQ(number_at(run, "messages/Beat/delivered/B"), 5);
    EXPECT_EQ(number_at(run, "messages/Beat/delivered/C"), 0);
    EXPECT_EQ(count_lines_with(run.trace, "020#0111"), 4);
    EXPECT_EQ(number_at(run, "messages/Orphan/sent"), 4);
}

TEST(RestBus, LeavesOutNodesAndMessagesThatTheScenarioTakesOver)
{
    const scenario_run run = run_scenario(
        with_dbc("restbus: {except: [B]}\necus: {A: {send: {message: Beat, at: 0, data: '07'}}}"),
        "dynamic");
    EXPECT_EQ(number_at(run, "messages/Beat/sent"), 1);
    EXPECT_EQ(number_at(run, "messages/Paged/sent"), 0);
    EXPECT_EQ(number_at(run, "messages/Orphan/sent"), 10);
}

TEST(RestBus, ANodeIsCheckedAndProvedLikeAnyWriter)
{
    const char *yaml = with_dbc("restbus: {nodes: [A]}\necus: {A: {label: [a]}}");
    EXPECT_EQ(number_at(run_scenario(yaml, "dynamic"), "messages/Beat/refused"), 5);
    EXPECT_STATUS(run_scenario(yaml, "static").output, 3);
    EXPECT_STATUS(run_scenario(yaml, "ghost").output, 3);
}

TEST(RestBus, SlipsAreErrors)
{
    expect_bad_scenario(with_dbc("restbus: {nodes: [D]}"), "no node named 'D'");
    expect_bad_scenario(with_dbc("restbus: {counters: ['*_cnt']}"), "matches no signal");
    expect_bad_scenario(with_dbc("restbus: {checksums: {'*_Cs': crc}}"), "crc8");
    expect_bad_scenario(TWO_BUSES "restbus: {bus: in}", "give it a 'dbc'");
}

TEST(RestBus, AWholeFordPowertrainRunsAndIsAudited)
{
    char *path = realpath(test_shared("corpus/dbc/ford_lincoln_base_pt.dbc"), NULL);
    const char *yaml = test_format(
        "canflow: 1\nduration: 1s\nbuses: {pt: {bitrate: 500k, data_bitrate: 2M, dbc: '%s'}}\n"
        "restbus: {default_every: 1s, counters: ['*_No_Cnt'], checksums: {'*_No_Cs': sum}}",
        path);
    free(path);
    const scenario_run run = run_scenario(yaml, "dynamic"), audit = audit_scenario(yaml, "dynamic");
    EXPECT_STATUS(run.output, 0);
    const json_t *rows = json_at(run.json, "messages");
    ASSERT_TRUE(json_array_size(rows) > 300);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const char *row =
            test_format("messages/%s", text_at(run, test_format("messages/%zu/name", i)));
        EXPECT_EQ(number_at(run, test_format("%s/dropped", row)), 0);
        const double bound = number_at(audit, test_format("%s/worst_case_us", row));
        EXPECT_TRUE(bound > 0 && json_number_value(json_at(
                                     run.json, test_format("%s/latency_us/max", row))) <= bound);
    }
    EXPECT_TRUE(find_flow(audit, "IPMA_ADAS", "PSCM", NULL));
}

/* 0x4B is the catalogued check value of CRC-8/SAE-J1850. */
TEST(Checksum, Crc8OfTheNineDigitsIsItsCheckValueWhereverItLies)
{
    cf_frame last = {.length = 10, .data = "123456789?"},
             first = {.length = 10, .data = "?123456789"};
    cf_checksum crc = {.kind = CF_CHECKSUM_CRC8};
    cf_checksum_place(&crc, &(cf_signal){.start = 72, .bits = 8}, NULL, 0);
    cf_checksum_store(&crc, last.data, last.length);
    cf_checksum_place(&crc, &(cf_signal){.start = 7, .bits = 8, .big_endian = true}, NULL, 0);
    cf_checksum_store(&crc, first.data, first.length);
    EXPECT_EQ(last.data[9], 0x4B);
    EXPECT_EQ(first.data[0], 0x4B);
}

TEST(Checksum, InASendItCoversTheSignalsThatAreWrittenAfterIt)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {M: {id: 1, length: 3, signals: {x: {start: 0, bits: 8}, "
                      "n: {start: 8, bits: 8}, k: {start: 16, bits: 8}}}}\n"
                      "ecus: {e: {send: {message: M, every: 500ms, "
                      "signals: {x: xor, n: counter, k: 0x0F}}}}",
        "dynamic");
    EXPECT_CONTAINS(run.trace, "001#0F000F");
    EXPECT_CONTAINS(run.trace, "001#0E010F");
}

static const char *warnings_for_ecu(const char *ecu)
{
    test_write("two.dbc", "BU_: Camera Dash\nBO_ 1 Lane: 1 Camera\n"
                          " SG_ side : 0|8@1+ (1,0) [0|0] \"\" Dash\n");
    const char *yaml = test_format("canflow: 1\nduration: 1s\nlattice: {tags: [a]}\n"
                                   "buses: {b: {bitrate: 500k, dbc: two.dbc}}\n"
                                   "restbus: {nodes: all}\necus: {%s}\n",
                                   ecu);
    const test_output check = CANFLOW("check", test_write("s.yaml", yaml));
    EXPECT_STATUS(check, 0);
    return check.err;
}

TEST(RestBus, AMisspeltNodeDoesNotSilentlyStayAtTheBottomLabel)
{
    EXPECT_STREQ(warnings_for_ecu("Camera: {label: [a]}"), "");
    EXPECT_CONTAINS(warnings_for_ecu("Camra: {label: [a]}"), "did you mean 'Camera'?");
    EXPECT_CONTAINS(warnings_for_ecu("CAMERA: {label: [a], receive: all}"),
                    "the rest-bus adds its own 'Camera', at the bottom label");
}

/* Two databases that each name a node `shared`, which hears the one and speaks on the other. */
static scenario_run audit_two_databases(const char *shared, const char *ecus)
{
    const char *format = "BU_: %1$s %2$s\nBO_ 1 Of%2$s: 1 %2$s\n"
                         " SG_ v : 0|8@1+ (1,0) [0|0] \"\" %1$s\nBO_ 2 To%2$s: 1 %1$s\n"
                         " SG_ v : 0|8@1+ (1,0) [0|0] \"\" %2$s\n";
    test_write("a.dbc", test_format(format, shared, "A"));
    test_write("b.dbc", test_format(format, shared, "B"));
    return audit_scenario(
        test_format("canflow: 1\nduration: 1s\n"
                    "buses: {a: {bitrate: 500k, dbc: a.dbc}, b: {bitrate: 500k, dbc: b.dbc}}\n"
                    "restbus: [{bus: a}, {bus: b}]\necus: {%s}\n",
                    ecus),
        "dynamic");
}

TEST(RestBus, APlaceholderInTwoDatabasesIsNoGateway)
{
    const scenario_run audit = audit_two_databases("XXX", "");
    EXPECT_TRUE(find_flow(audit, "A", "XXX", NULL) && find_flow(audit, "b_XXX", "B", NULL));
    EXPECT_FALSE(find_flow(audit, "A", "B", NULL));
    EXPECT_STREQ(audit.output.err, "");
    EXPECT_TRUE(find_flow(audit_two_databases("XXX", "XXX: {buses: [a, b]}"), "A", "B", NULL));
}

TEST(RestBus, ANodeInTwoDatabasesJoinsTheirBusesWithAWarningUntilItIsConfirmed)
{
    const scenario_run audit = audit_two_databases("Node1", "");
    EXPECT_TRUE(find_flow(audit, "A", "B", NULL));
    EXPECT_CONTAINS(audit.output.err, "joins their buses: Node1;");
    EXPECT_STREQ(audit_two_databases("Node1", "Node1: {buses: [a, b]}").output.err, "");
}
