/* Databases in scenarios and commands. */
#include <string.h>

#include "tests/harness/test.h"

#define ARXML "fuzz/seeds/arxml/system.arxml"
#define SIGNAL(name, start) " SG_ " name " : " start "|8@1+ (1,0) [0|0] \"\" Dash\n"

static test_output run(const char *database, const char *bus, const char *rest)
{
    test_write("car", database);
    return CANFLOW(
        "run",
        test_write("s.yaml",
                   test_format("canflow: 1\nduration: 1s\nlattice: {tags: [a, b]}\nbuses: {%s, "
                               "bitrate: 500k, data_bitrate: 2M, dbc: car}}\n%s\n",
                               bus, rest)),
        "--out", test_path("out"));
}

static size_t count_in_trace(const char *text)
{
    size_t count = 0;
    for (const char *at = test_read(test_path("out/trace.log")); (at = strstr(at, text)); at++)
        count++;
    return count;
}

TEST(Databases, ABusTakesTheClusterOfItsNameOrItsChoice)
{
    const char *text = test_read(ARXML), *rest = "restbus: {nodes: all}";
    EXPECT_STATUS(run(text, "comfort: {stuffing: exact", rest), 0);
    EXPECT_EQ(count_in_trace(" 100#3C00000000\n"), 400);
    EXPECT_STATUS(run(text, "comfort: {cluster: Drive", rest), 0);
    EXPECT_EQ(count_in_trace("\n"), count_in_trace(" 100#000000\n"));
    EXPECT_CONTAINS(run(text, "car: {cluster: Driver", rest).err,
                    "no cluster named 'Driver'; choose from 'Comfort', 'Drive'");
    const test_output mixed = run(text, "car: {stuffing: exact", rest);
    EXPECT_STATUS(mixed, 2);
    EXPECT_CONTAINS(mixed.err, "this puts the messages of 'Comfort', 'Drive' on one bus");
}

TEST(Databases, DecodeTellsClustersApart)
{
    const char *log = test_write("log", "(0.0) can0 100#0000000000\n");
    const test_output first = CANFLOW("decode", "--dbc", ARXML, log);
    EXPECT_CONTAINS(first.out, " Status\n");
    EXPECT_CONTAINS(first.err, "in several clusters");
    EXPECT_CONTAINS(CANFLOW("decode", "--dbc", ARXML, log, "--cluster", "Drive").out, " Torque\n");
    const test_output named = CANFLOW("decode", "--dbc", ARXML, log, "--channel", "can0=drive");
    EXPECT_CONTAINS(named.out, " Torque\n");
    EXPECT_STREQ(named.err, "");
}

TEST(Databases, AContainerHasTheLabelsOfWhatItMayHold)
{
    static const char *const cases[][2] = {
        {"labels: [{signals: ['Lat*'], label: [a]}]", "[b]"},
        {"labels: [{signals: ['Lat*'], label: [a], scope: signal}]", "[b]"},
        {"labels: [{messages: [PlacePdu], label: [a]}]", "[b]"},
        {"default_label: [b]\nlabels: [{messages: [PlacePdu], label: [a]}]", "[b]"},
        {"default_label: [b]\nlabels: [{messages: [PlacePdu], label: [a]}]", "[a]"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        EXPECT_STATUS(
            run(test_read(ARXML), "comfort: {stuffing: exact",
                test_format(
                    "%s\necus:\n  gps: {send: [{message: Box, every: 100ms}]}\n"
                    "  low: {label: %s, receive: [Box]}\n  high: {label: [a, b], receive: [Box]}\n"
                    "expect: [{message: Box, delivered: {low: 0, high: 10}}]",
                    cases[i][0], cases[i][1])),
            0);
}

TEST(Databases, ALabelThatMayBeMeantForWhatWasLostIsAnError)
{
#define GOOD "BO_ 1 Door: 1 Body\n" SIGNAL("GpsLock", "0")
    static const char *const cases[][3] = {
        {GOOD "BO_ 2 Place: 2 Body\n SG_ GpsX : 0|8@1+ (0,5,0)\n", "Gps*",
         "'Gps*' should label 'Place'"},
        {GOOD "BO_ 1 Place: 1 Body\n" SIGNAL("GpsX", "0"), "Gps*", "'Gps*' should label 'Place'"},
        {GOOD "bo_ 2 Place: 1 Body\n", "GpsLock", "car:3: error: a name is lost here"},
        {GOOD "BO_ 1 Place: 1 Body\n" SIGNAL("GpsX", "0"), "GpsLock", NULL},
        {GOOD "BO_ 1073741826 Place: 1 Body\n" SIGNAL("GpsX", "0"), "Gps*", NULL},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const test_output output =
            run(cases[i][0], "car: {stuffing: exact",
                test_format("restbus: {nodes: all}\nlabels: [{signals: ['%s'], label: [a]}]",
                            cases[i][1]));
        EXPECT_STATUS(output, cases[i][2] ? 2 : 0);
        EXPECT_CONTAINS(output.err, cases[i][2] ? cases[i][2] : "warning");
    }
}

TEST(Databases, ARestBusPadsOddLengthsAndMayLeaveOutEvents)
{
    static const char text[] = "BO_ 1 Long: 9 Body\n" SIGNAL(
        "x", "64") "BO_ 2 Crash: 0 Body\n"
                   "BA_ \"GenSigStartValue\" SG_ 1 x 7;\nBA_ \"GenMsgSendType\" BO_ 2 \"Event\";\n";
    EXPECT_STATUS(run(text, "car: {stuffing: exact", "restbus: {nodes: all}"), 0);
    EXPECT_EQ(count_in_trace(" 001##1000000000000000007000000\n"), 10);
    EXPECT_EQ(count_in_trace(" 002#"), 10);
    EXPECT_STATUS(run(text, "car: {stuffing: exact", "restbus: {send_events: false}"), 0);
    EXPECT_EQ(count_in_trace(" 001#"), 10);
    EXPECT_EQ(count_in_trace(" 002#"), 0);
}

TEST(Databases, ABusNeedsANameThatItsTraceCanBeReadWith)
{
    const char *const names[] = {"CAN#1", "a b", test_format("%064d", 0), test_format("b%062d", 0),
                                 "车身"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const test_output output =
            run("BO_ 1 A: 0 X\n", test_format("'%s': {stuffing: exact", names[i]),
                "restbus: {nodes: all}");
        EXPECT_STATUS(output, i < 3 ? 2 : 0);
        if (i < 3)
            EXPECT_CONTAINS(output.err, "its interface in the trace");
        else
            EXPECT_STREQ(CANFLOW("convert", test_path("out/trace.log")).out,
                         test_read(test_path("out/trace.log")));
    }
}

TEST(Databases, DecodeGivesEachSignalItsOwnKey)
{
    const char *database =
        test_write("x", "BO_ 1 A: 3 X\n" SIGNAL("x", "0") SIGNAL("x#2", "8") SIGNAL("x", "16"));
    EXPECT_CONTAINS(
        CANFLOW("decode", "--json", "--dbc", database, test_write("log", "001#010203\n")).out,
        "{\"x\": 1, \"x#2\": 2, \"x#3\": 3}");
}

TEST(Databases, ConvertNamesTheChannelsThatAscRenumbers)
{
    const char *log = test_write("log", "(1.0) vcan0 123#\n(2.0) can0 124#\n");
    EXPECT_CONTAINS(CANFLOW("convert", log, "--to", "asc").err,
                    "vcan0 is channel 1, can0 is channel 2");
    EXPECT_STREQ(CANFLOW("convert", log, "--to", "asc", "--channel", "vcan0=5").err, "");
}
