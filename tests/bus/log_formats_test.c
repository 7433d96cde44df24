/* MF4, pcap, and the text and CSV of other tools. */
#include "tests/bus/log_reading.h"

#define LOGGER "fuzz/seeds/mf4/logger.mf4"
#define SORTED "fuzz/seeds/mf4/sorted.mf4"
#define FIRST "(0.000000) can0 123#1122\n"

static const char logger_frames[] = FIRST "(0.001000) can1 00000456##1" TWELVE "\n"
                                          "(0.002000) can1 00000457##155\n"
                                          "(0.003000) can0 7FF#0001020304050607_E\n";

static char *find(const cf_text *bytes, const char *text)
{
    char *found = memmem(bytes->bytes, bytes->length, text, strlen(text));
    ASSERT_TRUE(found);
    return found;
}

TEST(Mf4, ReadsAnUnfinalizedUnsortedFile)
{
    EXPECT_STREQ(read_file(LOGGER, CF_OK), logger_frames);
    EXPECT_CONTAINS(said, "its last record is cut short");
    EXPECT_CONTAINS(said, "skipped 1 event that is not a CAN frame, at record 3");
}

TEST(Mf4, SpaceThatWasNeverWrittenEndsAnUnfinalizedFile)
{
    enum { CUT_RECORD = 9 };
    for (int filler = 0; filler < 3; filler++) {
        cf_text bytes = bytes_of(LOGGER);
        bytes.length -= CUT_RECORD;
        for (int i = 0; i < 100000; i++)
            cf_text_add(&bytes, &"\0\xFF?"[filler], 1);
        EXPECT_STREQ(read_bytes(&bytes, filler < 2 ? CF_OK : CF_BAD_INPUT), logger_frames);
        EXPECT_LACKS(said, "cut short");
    }
    EXPECT_CONTAINS(said, "the MF4 data is damaged after record 5");
}

TEST(Mf4, MergesSortedAndPackedGroupsByTime)
{
    EXPECT_STREQ(read_file(SORTED, CF_OK), FIRST "(0.001000) can1 00000456##0" TWELVE "\n"
                                                 "(0.002000) can1 7FF#R3\n"
                                                 "(0.003000) can0 124#\n"
                                                 "(0.004000) can0 125#1122\n");
    EXPECT_CONTAINS(said, "skipped 1 error frame");
    EXPECT_CONTAINS(said, "skipped 2 events");
}

TEST(Mf4, ComesThroughAPipeAndGzipToo)
{
    const test_output piped =
        RUN("sh", "-c", "gzip -c \"$1\" | \"$0\" convert -", test_built("canflow"), SORTED);
    EXPECT_STATUS(piped, 0);
    EXPECT_CONTAINS(piped.out, "(0.005000) can0 125#1122\n");
    EXPECT_STREQ(piped.out, CANFLOW("convert", SORTED).out);
}

TEST(Mf4, NamesWhatItCannotRead)
{
    static const struct {
        const char *place;
        size_t offset;
        char byte;
        const char *error;
    } cases[] = {
        {"4.11", 0, '3', "not version 4"}, {"##DZ", 26, 2, "Zstandard"},
        {"##DZ", 55, 0x55, "damaged"},     {"##CG", 2, 'X', "damaged"},
        {"##CG", 80, 5, "cut short"},      {"##HD", 24 + 7, 1, "cut short"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        cf_text bytes = bytes_of(SORTED);
        find(&bytes, cases[i].place)[cases[i].offset] = cases[i].byte;
        read_bytes(&bytes, CF_BAD_INPUT);
        EXPECT_CONTAINS(said, cases[i].error);
    }
    cf_text bytes = bytes_of(LOGGER);
    for (char *name; (name = memmem(bytes.bytes, bytes.length, "CAN_Data", 8));)
        *name = 'M';
    read_bytes(&bytes, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "no CAN_DataFrame channel");

    bytes = bytes_of(SORTED);
    memcpy(find(&bytes, "##DG") + 24, find(&bytes, "##HD") + 24, 8);
    read_bytes(&bytes, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "its links form a circle");
}

TEST(Pcap, ReadsABigEndianCookedCaptureInNanoseconds)
{
    EXPECT_STREQ(read_file("fuzz/seeds/pcap/cooked.pcap", CF_OK),
                 FIRST "(0.001000) can0 00000456##1" TWELVE "\n(0.003000) can0 7FF#R3\n");
    EXPECT_CONTAINS(said, "skipped 1 error frame, at packet 3");
    EXPECT_CONTAINS(said, "skipped 1 event that is not a CAN frame, at packet 5");
    EXPECT_CONTAINS(said, "skipped 1 CAN XL frame");
}

TEST(Pcap, EachInterfaceHasItsNameLinkTypeAndClock)
{
    EXPECT_STREQ(CANFLOW("convert", "fuzz/seeds/pcap/mixed.pcapng").out,
                 "(5.000000) body 123#1122\n(5.500000) if7 456##255\n(6.000000) can0 "
                 "124#0001020304050607\n");
}

TEST(Pcap, ReadsWhatCanflowWrites)
{
    static const char frames[] = FIRST "(0.000001) can0 1FFFFFFF##3" TWELVE
                                       "\n(1.000000) can0 001##0\n(2.000000) can0 7FF#R3\n";
    EXPECT_STATUS(CANFLOW("convert", test_write("in", frames), "--out", test_path("x.pcap")), 0);
    EXPECT_STREQ(read_file(test_path("x.pcap"), CF_OK), frames);
}

TEST(Pcap, NamesWhatItCannotRead)
{
    cf_text bytes = bytes_of("fuzz/seeds/pcap/cooked.pcap");
    bytes.bytes[23] = 1;
    read_bytes(&bytes, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "link type 1, which is not CAN");
    bytes = bytes_of("fuzz/seeds/pcap/mixed.pcapng");
    bytes.length--;
    EXPECT_CONTAINS(read_bytes(&bytes, CF_BAD_INPUT), FIRST);
    EXPECT_CONTAINS(said, "cut short after packet 3");
    bytes = bytes_of("fuzz/seeds/pcap/mixed.pcapng");
    bytes.bytes[bytes.length - 1] = 1;
    read_bytes(&bytes, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "damaged after packet 3");
}

TEST(LogFormats, EachToolsFileGivesItsFrames)
{
    static const char *const cases[][2] = {
        {SEED("busmaster.log"), "(0.001000) can1 00000456##0" TWELVE "\n(0.002000) can0 7FF#R3\n"},
        {SEED("canking.txt"), "(0.001000) can1 00000456#55\n(0.002000) can0 7FF#R3\n"},
        {SEED("ovms.crtd"), "(0.001000) can1 00000456#55\n"},
        {SEED("python-can.txt"), "(0.001000) can1 00000456##1" TWELVE "\n(0.002000) can0 7FF#R3\n"},
        {SEED("python-can.csv"), "(0.001000) can0 00000456##0" TWELVE "\n(0.002000) can0 7FF#R3\n"},
        {SEED("canedge.csv"), "(0.001000) can1 00000456##1" TWELVE "\n(0.002000) can0 7FF#R3\n"},
        {SEED("cl2000.txt"), "(0.001000) can0 00000456#55\n"},
        {SEED("cabana.csv"), "(0.001000) can1 456#55\n"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        EXPECT_STREQ(read_file(cases[i][0], CF_OK), test_format(FIRST "%s", cases[i][1]));
        EXPECT_LACKS(said, "cannot be read");
    }
    EXPECT_CONTAINS(CANFLOW("convert", SEED("canedge.csv")).out, "(1700000000.101000) can1 ");
    EXPECT_STREQ(read_text("ID,Data Bytes\n00000123,11 22 \n"), FIRST);
    EXPECT_STREQ(read_text("Bus,MessageID,Message,MessageLength,Time\n0,0x123,0x1122,2,0.5\n"),
                 FIRST);
}

TEST(LogFormats, BusmasterMayBeDecimalAndRelative)
{
    EXPECT_STREQ(read_text("***BUSMASTER Ver 3.2.2***\n***DEC***\n***RELATIVE MODE***\n"
                           "00:00:00:0010 Rx 1 291 s 2 017 034\n00:00:01:0005 Rx 1 16 x 0\n"),
                 FIRST "(1.000500) can0 00000010#\n");
}

TEST(LogFormats, CanKingsDecimalIsNotTakenForHex)
{
    read_file(test_write("log", "Chn Identifier Flg\n 0  291  2  17  34  1.0 R\n"), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "save it with hexadecimal numbers");
}

TEST(LogFormats, ASpreadsheetsNumbersChangeNothing)
{
    static const char *const texts[] = {
        "Time Stamp,ID,LEN,D1,D2\n1.0E+06,123,2,11,22\n1.5015e6,1,1,2\n",
        "Time Stamp,ID,Bus,LEN,D1,D2\n1000000.0,123,0.0,2.0,11,22.0\n1501500.00,1.0,0.0,1.0,2\n",
        "sep=;\nDrive 1;;\n;;\nTime "
        "Stamp;ID;Extended;LEN;D1;D2\n1;123;FALSCH;2;11;22\n1,5015;1;FALSCH;1;2\n",
        "TimestampEpoch,ID,DataLength,DataBytes\n1.7E+09,123,2,1122\n\"1700000000,5015\",1,1,2\n",
        "Time "
        "Stamp,ID,Extended,Bus,LEN,D1,D2\n1000000,123,0E+00,0E+00,2E+00,11,22\n1501500,1,0,0,1.00E+"
        "00,2\n",
        "time\taddr\tbus\tdata\n5e-5\t0x123\t0\t0x1122\n.50155\t1\t0\t0x02\n",
    };
    for (size_t i = 0; i < CF_COUNT(texts); i++)
        EXPECT_STREQ(read_text(texts[i]), FIRST "(0.501500) can0 001#02\n");
    read_text("Time Stamp,ID,LEN,D1\n1.58167E+15,123,0\n");
    EXPECT_CONTAINS(said, ":2: warning: a spreadsheet may have rounded times");
    read_file(test_write("log", "Time Stamp;ID;LEN;D1\n1.234;123;0\n1.234.567;123;0\n"),
              CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "no thousands separators");
}
