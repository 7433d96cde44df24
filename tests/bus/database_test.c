/* ARXML, KCD and SYM. The three examples describe much the same bus. */
#include "bus/database/database.h"

#include <string.h>

#include "base/random.h"
#include "bus/pages.h"
#include "bus/signal_text.h"
#include "tests/harness/test.h"

#define ARXML "fuzz/seeds/arxml/system.arxml"
#define KCD "fuzz/seeds/kcd/car.kcd"
#define SYM "fuzz/seeds/sym/car.sym"

static cf_arena arena;
static const char *said;

static cf_database parse(const char *text, cf_status expected)
{
    cf_database database;
    cf_diag diag = {0};
    const cf_status status = cf_database_parse(&database, "x", text, strlen(text), &arena, &diag);
    said = test_diag_text(&diag);
    if (status != expected) {
        ADD_FAILURE("status %d: %s", status, said);
        test_stop();
    }
    return database;
}

static const char *replace(const char *text, const char *old, const char *new)
{
    const char *found = strstr(text, old);
    ASSERT_TRUE(found);
    return test_format("%.*s%s%s", (int)(found - text), text, new, found + strlen(old));
}

static const char *decode(const char *database, const char *frame)
{
    const test_output run =
        CANFLOW("decode", "--dbc", database, test_write("log", test_format("(0.0) c %s\n", frame)));
    ASSERT_TRUE(EXPECT_STATUS(run, 0));
    return strchr(run.out, '\n') + 1;
}

TEST(Database, EachFormatDecodesTheSameFrames)
{
    static const char *const paths[] = {ARXML, KCD, SYM};
    for (size_t i = 0; i < CF_COUNT(paths); i++) {
        const char *status = decode(paths[i], "100#DC000FFE01");
        EXPECT_CONTAINS(status, "peed = 100 km");
        EXPECT_CONTAINS(status, "Tilt = -2\n    Lamp = 1 (on");
        EXPECT_CONTAINS(decode(paths[i], "00000200#01CDCCCC3D"), " = 1\n    Ratio = 0.1\n");
        const char *page = decode(paths[i], i == 2 ? "00000200#0A05" : "00000200#0205");
        EXPECT_CONTAINS(page, "Gear = 5\n");
        EXPECT_LACKS(page, "Ratio");
    }
}

TEST(Database, XmlFormatsHaveNodesClustersAndTimes)
{
    static const char *const paths[] = {ARXML, KCD};
    for (size_t i = 0; i < CF_COUNT(paths); i++) {
        cf_database database = parse(test_read(paths[i]), CF_OK);
        EXPECT_STREQ(said, "");
        const cf_message *status = database.messages;
        EXPECT_EQ(status->length, 5);
        EXPECT_EQ(status->cycle_ns, 2500000);
        EXPECT_STREQ(status->senders.items[0], "Body");
        EXPECT_STREQ(status->signals->receivers.items[0], "Dash");
        EXPECT_NEAR(status->signals->maximum, 300, 0);
        ASSERT_EQ(database.clusters.count, 2);
        ASSERT_EQ(cf_database_select(&database, "drive", CF_NOWHERE, &arena, &(cf_diag){0}), CF_OK);
        ASSERT_EQ(database.message_count, 1);
        EXPECT_STREQ(database.messages->name, "Torque");
        EXPECT_EQ(database.nodes.count, 0);
    }
}

TEST(Database, XmlMayBeSavedInManyWays)
{
    const char *text = replace(test_read(KCD), "km/h", "\xB4\xF2");
    EXPECT_STREQ(parse(replace(text, "UTF-8", "GBK"), CF_OK).messages->signals->unit, "打");
    EXPECT_STREQ(said, "");
    text = replace(test_read(KCD), "UTF-8", "UTF-16");
    EXPECT_EQ(parse(test_format("\xEF\xBB\xBF\r\n\r\n%s\x1A", text), CF_OK).messages->place.line,
              8);
    EXPECT_EQ(parse("<k:NetworkDefinition><k:Bus><k:Message id='1' "
                    "name='A'/></k:Bus></k:NetworkDefinition>",
                    CF_OK)
                  .message_count,
              1);
}

TEST(Database, XmlThatIsBrokenOrReachesOutsideIsRefused)
{
    const char *text = test_read(KCD);
    parse(test_format("%.400s", text), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "error: this is not well-formed XML");
    const char *entity =
        test_format("?><!DOCTYPE x [<!ENTITY e SYSTEM \"%s\">]>", test_write("e", "x"));
    parse(replace(text, "?>", entity), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "x:1: error: this DOCTYPE may bring in entities");
    for (text = "<AUTOSAR>"; strlen(text) < 1000;)
        text = test_format("%s<a>", text);
    parse(text, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "limit of 256 deep");
    parse("<AUTOSAR/>", CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "has no CAN cluster");
}

TEST(Database, AFaultCostsItsMessageAlone)
{
    static const char *const cases[][4] = {
        {KCD, "offset=\"20\"", "offset=\"x\"", "12: warning: 'Status' is left out: the 'offset'"},
        {KCD, "id=\"0x200\"", "id=\"0x20000000\"", "more than 29 bits"},
        {SYM, "20,12", "20", "19: warning: 'Status' is left out: cannot read the type, place"},
        {SYM, "Sig=Ratio 8", "Sig=Rate 8", "{SIGNALS} has no 'Rate'"},
        {SYM, "ID=100h", "ID=0h-1FFFFFFFh", "range of at most 4096"},
        {ARXML, "/P/Tilt", "/P/Gone", "'Status' is left out: it needs /P/Gone"},
        {ARXML, "/P/RatioPdu", "/P/PagedPdu", "its PDUs form a circle"},
        {ARXML, "<IDENTIFIER>512</IDENTIFIER>", "", "has no IDENTIFIER"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const char *text = test_read(cases[i][0]);
        const size_t all = parse(text, CF_OK).message_count;
        EXPECT_EQ(parse(replace(text, cases[i][1], cases[i][2]), CF_OK).message_count, all - 1);
        EXPECT_CONTAINS(said, cases[i][3]);
        EXPECT_CONTAINS(said, test_format("messages that are left out: 1 of %zu", all));
    }
}

TEST(Database, AnEmptyFileOrANulIsNamed)
{
    parse("", CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "it is empty");
    cf_diag diag = {0};
    EXPECT_EQ(cf_database_parse(&(cf_database){0}, "x", "BU_: A\0B\n", 9, &arena, &diag),
              CF_BAD_INPUT);
    EXPECT_CONTAINS(test_diag_text(&diag), "a NUL after 6 bytes");
}

TEST(Sym, HasRangesDefaultsAndFd)
{
    const cf_database database = parse(test_read(SYM), CF_OK);
    ASSERT_EQ(database.message_count, 4);
    EXPECT_EQ(database.messages[0].cycle_ns, 20000000);
    EXPECT_EQ(database.messages[0].signals->initial_raw, 60);
    EXPECT_STREQ(database.messages[0].signals[2].value_names[1].text, "on, (lit)");
    EXPECT_EQ(database.messages[0].signals[2].value_names[2].raw, -1);
    EXPECT_EQ(database.messages[3].id, 0x301);
    EXPECT_EQ(database.messages[3].flags, CF_FRAME_FD);
    EXPECT_STREQ(decode(SYM, "301##0A1A2A3A4A5A6A7A8A9AAABAC"),
                 "    Serial = A1A2A3A4A5A6A7A8A9AAABAC\n");
}

TEST(Arxml, ASecuredPduHasItsTrailerAfterItsPayload)
{
    EXPECT_STREQ(decode(ARXML, "300#0005A0000102"),
                 "    Gear = 5\n    Signed_Freshness = 10\n    Signed_Authenticator = 258\n");
    const char *text = replace(
        test_read(ARXML), "<AUTH-INFO",
        "<USE-SECURED-PDU-HEADER>SECURED-PDU-HEADER-08-BIT</USE-SECURED-PDU-HEADER><AUTH-INFO");
    EXPECT_CONTAINS(decode(test_write("x", text), "300#020005A0000102"),
                    "Gear = 5\n    Signed_Freshness = 10\n");
}

TEST(Arxml, AContainerHoldsItsPdusInAnyOrder)
{
    EXPECT_STREQ(decode(ARXML, "400##0"
                               "000007060005A0000102"
                               "00000901FF"
                               "0A0B0C012A"),
                 "  SignedPdu:\n    Gear = 5\n    SignedPdu_Freshness = 10\n    "
                 "SignedPdu_Authenticator = 258\n  PlacePdu:\n    Latitude = 42\n");
    EXPECT_STREQ(decode(ARXML, "400#0A0B0C012A000000"), "  PlacePdu:\n    Latitude = 42\n");
    const test_output twice = CANFLOW("decode", "--json", "--dbc", ARXML,
                                      test_write("log", "400##00A0B0C01010A0B0C01020000\n"));
    EXPECT_CONTAINS(twice.out, "{\"Latitude\": 1, \"Latitude#2\": 2}, \"value_names\": {}, "
                               "\"contained\": [\"PlacePdu\", \"PlacePdu\"]}");
}

TEST(Arxml, AContainersHeadersMayBeLongLittleEndianOrAbsent)
{
    const char *text = replace(test_read(ARXML), ">SHORT-HEADER", ">NO-HEADER");
    EXPECT_CONTAINS(decode(test_write("x", text), "400#2A000005A0000102"),
                    "    Latitude = 42\n    Gear = 5\n");
    text = replace(test_read(ARXML), ">SHORT-HEADER", ">LONG-HEADER");
    for (int i = 0; i < 4; i++)
        text = replace(text, "ID-SHORT", "ID-LONG");
    text = replace(text, "</ELEMENTS>",
                   "<SYSTEM><CONTAINER-I-PDU-HEADER-BYTE-ORDER>MOST-SIGNIFICANT-BYTE-LAST</"
                   "CONTAINER-I-PDU-HEADER-BYTE-ORDER></SYSTEM></ELEMENTS>");
    EXPECT_STREQ(decode(test_write("x", text), "400##00C0B0A00010000002A000000"),
                 "  PlacePdu:\n    Latitude = 42\n");
}

TEST(Arxml, HasFirstValuesAndPdusInsideFrames)
{
    const cf_message *messages = parse(test_read(ARXML), CF_OK).messages;
    EXPECT_EQ(messages[0].signals->initial_raw, 60);
    EXPECT_EQ(messages[1].signals->initial_raw, 2);
    EXPECT_EQ(messages[4].signals->start, 16);
}

TEST(Arxml, WarnsOfValuesThatItCannotGiveRightly)
{
    static const char *const cases[][3] = {
        {"<V>1</V>", "<V>1</V><V>3</V>", "'Halves' is not one scale and offset"},
        {">2C<", ">SM<", "'Tilt' has the encoding SM"},
        {"/P/Halves", "/Q/Halves", "/Q/Halves is not in this file"},
        {"</ELEMENTS>", "<LIN-CLUSTER/></ELEMENTS>", "this LIN-CLUSTER is not CAN"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        parse(replace(test_read(ARXML), cases[i][0], cases[i][1]), CF_OK);
        EXPECT_CONTAINS(said, cases[i][2]);
    }
}

TEST(Arxml, AnEcusConfigurationGivesItsFrames)
{
    const char *path = "fuzz/seeds/arxml/configuration.arxml";
    EXPECT_STREQ(decode(path, "00000100#0FFE01"), "    Tilt = -2\n    Lamp = 1\n");
    EXPECT_EQ(parse(test_read(path), CF_OK).messages->cycle_ns, 100000000);
    EXPECT_EQ(parse(replace(test_read(path), ">8<", ">7<"), CF_OK).messages->signals->start, 7);
    EXPECT_STREQ(said, "");
    EXPECT_EQ(parse(replace(test_read(path), ">8<", ">3<"), CF_OK).messages->signals->start, 3);
    EXPECT_CONTAINS(said, "does not show which end of 'Tilt'");
}

TEST(Pages, SelectWhatTryingEachSignalWould)
{
    enum { COUNT = 40 };
    uint64_t random = 1;
    for (int round = 0; round < 50; round++) {
        cf_signal signals[COUNT];
        cf_mux_range ranges[COUNT][2];
        for (size_t i = COUNT; i--;) {
            for (size_t k = 0; k < 2; k++) {
                ranges[i][k].first = cf_random_next(&random) % 16;
                ranges[i][k].last = ranges[i][k].first + cf_random_next(&random) % 6;
            }
            const size_t above = i + 1 + cf_random_next(&random) % 30;
            signals[i] = (cf_signal){.start = (uint16_t)(cf_random_next(&random) % 61),
                                     .bits = 4,
                                     .is_signed = i % 2,
                                     .multiplexer = above < COUNT ? &signals[above] : NULL,
                                     .mux_ranges = ranges[i],
                                     .mux_range_count = 2};
        }
        cf_pages *pages =
            cf_pages_make(&(cf_message){.signals = signals, .signal_count = COUNT}, &arena);
        for (uint8_t length = 0; length < 32; length++) {
            cf_frame frame = {.length = length / 3};
            memcpy(frame.data, &(uint64_t){cf_random_next(&random)}, 8);
            const size_t *indexes,
                count = cf_pages_select(pages, frame.data, frame.length, &indexes);
            size_t next = 0;
            for (size_t i = 0; i < COUNT; i++)
                if (cf_signal_has_value(&signals[i], &frame))
                    ASSERT_TRUE(next < count && indexes[next++] == i);
            ASSERT_EQ(next, count);
        }
    }
}

TEST(SignalText, IsWhatAPersonWouldWrite)
{
    static const struct {
        cf_signal signal;
        uint64_t raw;
        const char *text;
    } cases[] = {
        {{.bits = 16, .scale = 0.1, .offset = -3276.7}, 32767, "0"},
        {{.bits = 16, .scale = 0.1, .offset = -40}, 401, "0.1"},
        {{.bits = 16, .scale = 0.1, .offset = -40}, 399, "-0.1"},
        {{.bits = 32, .scale = 1e-7, .offset = -210}, 2100000001, "0.0000001"},
        {{.bits = 8, .scale = -0.5}, 0, "0"},
        {{.bits = 8, .scale = 2500}, 4, "10000"},
        {{.bits = 64, .scale = 1, .offset = -1}, UINT64_MAX, "18446744073709551614"},
        {{.bits = 64, .scale = 0.001, .is_signed = true}, 1ULL << 63, "-9223372036854775.808"},
        {{.bits = 64, .scale = 3}, 1ULL << 63, "2.76701161105643e+19"},
        {{.bits = 16, .scale = 1 / 30.0, .offset = -100.1}, 3003, "0"},
        {{.bits = 16, .scale = 1 / 30.0, .offset = -100.1}, 3006, "0.1"},
        {{.bits = 32, .scale = 1, .is_float = true}, 0x42C86666, "100.2"},
        {{.bits = 32, .scale = 1, .offset = -100, .is_float = true}, 0x42C86666, "0.2"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        uint8_t data[CF_FD_MAX_LENGTH] = {0};
        cf_signal_set_raw(&cases[i].signal, data, cases[i].raw);
        cf_signal_printer printer = cf_signal_printer_make(&cases[i].signal);
        cf_text text = {0};
        cf_signal_print(&printer, data, false, &text);
        EXPECT_STREQ(text.bytes, cases[i].text);
        cf_text_free(&text);
        cf_signal_printer_free(&printer);
    }
}
