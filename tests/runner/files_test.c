/* The commands that read DBC files and logs. */
#include <jansson.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/harness/test.h"

#define DBC "fuzz/seeds/dbc/body.dbc"

static const char frames[] = "(1700000000.000100) can1 123#1122334455667788\n"
                             "(1700000000.000200) can0 00000123#\n"
                             "(1700000000.000300) can0 1FFFFFFF#R3\n"
                             "(1700000001.000000) can1 456##3000102030405060708090A0B\n";

/* The JSON without its spaces and line breaks, if it is JSON. */
static const char *compact(test_output output)
{
    EXPECT_STATUS(output, 0);
    json_t *json = json_loads(output.out, JSON_REJECT_DUPLICATES, NULL);
    ASSERT_TRUE(json != NULL);
    char *text = json_dumps(json, JSON_COMPACT);
    const char *result = test_format("%s", text);
    free(text);
    json_decref(json);
    return result;
}

TEST(DbcCommand, ListsMessagesAndSignals)
{
    const test_output output = CANFLOW("dbc", DBC);
    EXPECT_STATUS(output, 0);
    EXPECT_CONTAINS(output.out, "100 BodyStatus: 8 bytes, every 20 ms, from DoorModule, Dash\n");
    EXPECT_CONTAINS(output.out, "signed, if Part is 2 to 3, 7\n2 messages, 8 signals\n");

    const char *json = compact(CANFLOW("dbc", DBC, "--json"));
    EXPECT_CONTAINS(json,
                    "{\"id\":256,\"extended\":true,\"name\":\"Paged\",\"length\":12,\"fd\":true");
    EXPECT_CONTAINS(json, "{\"name\":\"Temperature\",\"start\":23,\"bits\":10,\"big_endian\":true");
    EXPECT_CONTAINS(json, "\"multiplexer\":\"Part\",\"multiplexer_ranges\":[[2,3],[7,7]]");
}

TEST(DbcCommand, TextFromTheFileStaysText)
{
    const char *dbc = test_write("x.dbc", "BO_ 1 A\033[2J: 1 X\n"
                                          " SG_ s\\ : 0|8@1+ (1,0) [0|1e999] \"\033]0;\" X\n"
                                          "VAL_ 1 s\\ 0 \"\\\"\033\xC2\x9B\";\n");
    const char *log = test_write("log", "(1.0) can0 001#00\n");
    EXPECT_CONTAINS(CANFLOW("dbc", dbc).out, "A\\x1B[2J");
    EXPECT_LACKS(CANFLOW("dbc", dbc).out, "\033");
    EXPECT_CONTAINS(CANFLOW("decode", "--dbc", dbc, log).out, "= 0 \\x1B]0; (\"\\x1B\\xC2\\x9B)");
    EXPECT_CONTAINS(compact(CANFLOW("dbc", dbc, "--json")), "A\\u001B[2J");
    EXPECT_CONTAINS(compact(CANFLOW("decode", "--dbc", dbc, log, "--json")), "{\"s\\\\\":0}");
}

TEST(Decode, PrintsOnlyTheSignalsThatAFrameHolds)
{
    const char *log = test_write("log", "(1.0) can0 100#9011FF8000006040\n"
                                        "(2.0) can0 100#9001\n"
                                        "(3.0) can0 100#R8\n"
                                        "(4.0) can0 00000100##000FFFFFFFFFFFFFFFF000000\n"
                                        "(5.0) can0 00000100##071FF00000000000000000000\n"
                                        "(6.0) can0 101#00\n");
    const test_output output = CANFLOW("decode", "--dbc", DBC, log);
    EXPECT_STATUS(output, 0);
    EXPECT_STREQ(output.out, "(1.000000) can0 100#9011FF8000006040 BodyStatus\n"
                             "    Speed = 100 km/h\n    Temperature = -11 °C\n"
                             "    Lamp = 1 (on)\n    FinalDriveRatio = 3.5\n"
                             "(2.000000) can0 100#9001 BodyStatus\n"
                             "    Speed = 100 km/h\n    Lamp = 0 (off)\n"
                             "(3.000000) can0 100#R8 BodyStatus\n"
                             "(4.000000) can0 00000100##000FFFFFFFFFFFFFFFF000000 Paged\n"
                             "    Page = 0\n    Odometer = 18446744073709551615 m\n"
                             "(5.000000) can0 00000100##071FF00000000000000000000 Paged\n"
                             "    Page = 1\n    Part = 7\n    Gear = -1 (reverse)\n"
                             "(6.000000) can0 101#00\n");
    EXPECT_CONTAINS(output.err, ":2: warning: frames that are shorter than the database says");
    EXPECT_CONTAINS(output.err, "not in the database: 1 of 6");
}

TEST(Decode, JsonIsOneDocumentEvenWithNanOrNoFrames)
{
    const char *log = test_write("log", "(1.5) can0 100#9011FF80FFFFFFFF\n(2.0) can0 101#\n");
    EXPECT_STREQ(compact(CANFLOW("decode", "--json", "--dbc", DBC, log)),
                 "{\"canflow\":1,\"frames\":[{\"time_s\":1.5,\"channel\":\"can0\",\"id\":256,"
                 "\"extended\":false,\"frame\":\"100#9011FF80FFFFFFFF\",\"name\":\"BodyStatus\","
                 "\"signals\":{\"Speed\":100,\"Temperature\":-11,\"Lamp\":1,"
                 "\"FinalDriveRatio\":null},\"value_names\":{\"Lamp\":\"on\"}},"
                 "{\"time_s\":2.0,\"channel\":\"can0\",\"id\":257,\"extended\":false,"
                 "\"frame\":\"101#\",\"name\":null,\"signals\":{},\"value_names\":{}}]}");
    EXPECT_STREQ(compact(CANFLOW("decode", "--json", "--dbc", DBC, "-")),
                 "{\"canflow\":1,\"frames\":[]}");
}

TEST(Convert, WritingThenReadingGivesTheSameFrames)
{
    const char *log = test_write("log", frames), *asc = test_path("out.asc");
    EXPECT_STREQ(CANFLOW("convert", log).out, frames);
    EXPECT_STATUS(CANFLOW("convert", log, "--out", asc), 0);
    EXPECT_CONTAINS(test_read(asc), "date Tue Nov 14 10:13:20.000 pm 2023\n");
    const test_output again = CANFLOW("convert", asc);
    EXPECT_STREQ(again.out, "(0.000100) can1 123#1122334455667788\n"
                            "(0.000200) can0 00000123#\n"
                            "(0.000300) can0 1FFFFFFF#R3\n"
                            "(1.000000) can1 456##3000102030405060708090A0B\n");
    EXPECT_STREQ(again.err, "");
}

TEST(Convert, PcapHoldsSocketCanFrames)
{
    static const char expected[] =
        "\xD4\xC3\xB2\xA1\2\0\4\0\0\0\0\0\0\0\0\0\xFF\xFF\0\0\xE3\0\0\0"
        "\1\0\0\0\2\0\0\0\x10\0\0\0\x10\0\0\0\xC0\0\1\x23\3\0\0\0\0\0\0\0\0\0\0\0"
        "\3\0\0\0\0\0\0\0\x48\0\0\0\x48\0\0\0\0\0\4\x56\1\5\0\0\xAB";
    const char *log = test_write("log", "(1.000002) a 00000123#R3\n(3.0) b 456##1AB\n");
    const test_output output = CANFLOW("convert", log, "--out", test_path("out.pcap"));
    EXPECT_STATUS(output, 0);
    EXPECT_CONTAINS(output.err, "pcap has no channels");
    cf_text bytes = {0};
    ASSERT_EQ(cf_file_read(test_path("out.pcap"), 1000, &bytes, &(cf_diag){0}), CF_OK);
    ASSERT_EQ(bytes.length, 24 + 16 + 16 + 16 + 72);
    EXPECT_TRUE(!memcmp(bytes.bytes, expected, sizeof expected));
    cf_text_free(&bytes);
}

TEST(Convert, ReadsGzipFromAPipe)
{
    const test_output output = RUN("sh", "-c", "gzip <\"$1\" | \"$0\" convert -",
                                   test_built("canflow"), test_write("log", frames));
    EXPECT_STATUS(output, 0);
    EXPECT_STREQ(output.out, frames);
}

TEST(Convert, ChannelsCanBeRenamedAndPicked)
{
    const char *log = "fuzz/seeds/log/peak2.trc";
    EXPECT_STREQ(CANFLOW("convert", log, "--only", "1", "--channel", "can0=body").out,
                 "(0.001500) body 123#1122\n(0.003000) body 7FF#R3\n");
    const test_output output = CANFLOW("convert", log, "--channel", "3=body");
    EXPECT_STATUS(output, 2);
    EXPECT_CONTAINS(output.err, "names no channel of this log; it has '1', '2'");
    EXPECT_STATUS(CANFLOW("convert", log, "--channel", "1=two words"), 2);
}

TEST(Convert, TimesCanBeDeclaredAbsolute)
{
    EXPECT_CONTAINS(CANFLOW("convert", "fuzz/seeds/log/deltas.txt", "--times", "absolute").out,
                    "(0.125000) can0");
}

TEST(Convert, AFailureLeavesNoFile)
{
    const char *log = test_write("log", "(1.0) can0 123#\n(-1.0) can0 123#\n");
    const test_output output = CANFLOW("convert", log, "--out", test_path("out.pcap"));
    EXPECT_STATUS(output, 2);
    EXPECT_CONTAINS(output.err, ":2: error: pcap holds no time that is negative");
    EXPECT_TRUE(access(test_path("out.pcap"), F_OK) != 0);
    EXPECT_STATUS(CANFLOW("convert", log, "--out", test_path("out.blf")), 2);
}

TEST(Convert, NeverOverwritesTheLogThatItReads)
{
    const char *text = "(1.0) can0 123#\n(2.0) can0 20000004#0004000000000000\n";
    const char *log = test_write("a.log", text);
    EXPECT_STATUS(CANFLOW("convert", log, "--out", test_path("./a.log")), 2);
    EXPECT_STREQ(test_read(log), text);
}

TEST(Convert, DoubtfulTimesNameTheOptionThatReadsThemTheOtherWay)
{
    const char *columns = test_write("a", "(000.5) can0 123 [0]\n(000.7) can0 123 [0]\n");
    const test_output summed = CANFLOW("convert", columns);
    EXPECT_CONTAINS(summed.out, "(1.200000)");
    EXPECT_CONTAINS(summed.err, "use canflow convert --times absolute");
    const char *lines = test_write("b", "(000.5) can0 123#\n(000.7) can0 123#\n");
    const test_output kept = CANFLOW("convert", lines);
    EXPECT_CONTAINS(kept.out, "(0.700000)");
    EXPECT_CONTAINS(kept.err, "use canflow convert --times delta");
}
