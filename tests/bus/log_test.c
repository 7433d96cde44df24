#include <zlib.h>

#include "tests/bus/log_reading.h"

TEST(Log, ReadsCandumpLogLines)
{
    static const char frames[] = "(0.000000) can0 123#1122334455667788\n"
                                 "(0.000100) can1 00000123#\n"
                                 "(0.000200) can0 7FF#R\n"
                                 "(0.000300) can0 1FFFFFFF#R3\n"
                                 "(0.000500) can1 456##3" TWELVE "\n"
                                 "(-0.000050) can0 001#DEADBEEF00010203_C\n";
    EXPECT_STREQ(read_file(SEED("compact.log"), CF_OK), frames);
    EXPECT_CONTAINS(said, "compact.log:5: warning: skipped 1 error frame");
    EXPECT_STREQ(read_file(SEED("compact.log.gz"), CF_OK), frames);
}

TEST(Log, ReadsCandumpColumns)
{
    EXPECT_STREQ(read_file(SEED("columns.txt"), CF_OK), "(0.000000) can0 123#1122\n"
                                                        "(0.000100) can0 00000456##3" TWELVE "\n"
                                                        "(0.000200) can0 7FF#R3\n");
    EXPECT_STREQ(read_text("  vcan0  123   [1]  AB\n  vcan1  124  [01]  CD\n"),
                 "(0.000000) can0 123#AB\n(0.000000) can1 124##0CD\n");
}

TEST(Log, SumsDeltasAcrossSkippedLines)
{
    EXPECT_CONTAINS(read_file(SEED("deltas.txt"), CF_OK), "(0.875000) can0 123#0102030405060708");
    EXPECT_LACKS(said, "-td");
}

TEST(Log, TellsTimesFromZeroFromDeltasOrSaysThatItCannot)
{
    const char *text = "";
    for (int i = 0; i < 12; i++)
        text = test_format("%s (%03d.000000)  can0  123   [0]\n", text, i);
    EXPECT_CONTAINS(read_text(text), "(10.000000) can0 123#\n(11.000000) can0 123#\n");
    EXPECT_STREQ(said, "");
    EXPECT_CONTAINS(read_text("(000.0) c 123 [0]\n(001.0) c 123 [0]\n(002.0) c 123 [0]\n"), "(3.0");
    EXPECT_CONTAINS(said, "could be from candump -td or -tz");
}

TEST(Log, ReadsAsc)
{
    EXPECT_STREQ(read_file(SEED("vector.asc"), CF_OK), "(0.000000) can0 123#1122\n"
                                                       "(0.001000) can1 00000123#R\n"
                                                       "(0.002000) can0 050#33\n"
                                                       "(0.006000) can1 456##1" TWELVE "\n"
                                                       "(0.007000) can1 00000457##255\n"
                                                       "(0.008000) can0 458#66\n"
                                                       "(0.009000) can0 459#R4\n");
    EXPECT_CONTAINS(said, ":10: warning: skipped 1 error frame");
    EXPECT_CONTAINS(said, ":11: warning: skipped 2 events");
}

TEST(Log, ReadsDecimalRelativeAndHeaderlessAsc)
{
    EXPECT_STREQ(read_text("base dec  timestamps relative\n0.5 1 256 Rx d 2 16 255\n"
                           "0.25 1 ErrorFrame\n0.125 1 256x Rx d 0\n"),
                 "(0.000000) can0 100#10FF\n(0.375000) can0 00000100#\n");
    EXPECT_STREQ(read_text("1.5 1 100 Rx d 1 10\n"), "(0.000000) can0 100#10\n");
}

TEST(Log, ReadsTrc)
{
    EXPECT_STREQ(read_file(SEED("peak1.trc"), CF_OK),
                 "(0.000000) can0 123#1122\n(0.001000) can0 00000123#R4\n");
    EXPECT_STREQ(read_file(SEED("peak2.trc"), CF_OK), "(0.000000) can0 123#1122\n"
                                                      "(0.001000) can1 00000456##3" TWELVE "\n"
                                                      "(0.001500) can0 7FF#R3\n");
    EXPECT_STREQ(read_text(";####\n 1) 5 0123 1 AB\n 2) 7 0124 1 ERROR 00\n"),
                 "(0.000000) can0 123#AB\n");
    EXPECT_STREQ(read_text(";$FILEVERSION=1.2\n1)1.5 2 Rx 0123 1 AB\n"),
                 "(0.000000) can0 123#AB\n");
    EXPECT_STREQ(read_text(";$FILEVERSION=2.0\n;$COLUMNS=O,T,I,d,l,D\n"
                           "1,5 FB 0123 Rx 12 00 01 02 03 04 05 06 07 08 09 0A 0B\n"),
                 "(0.000000) can0 123##1" TWELVE "\n");
}

TEST(Log, ReadsCsvByItsHeader)
{
    EXPECT_STREQ(read_file(SEED("gvret.csv"), CF_OK),
                 "(0.000000) can0 123#1122\n(-0.004000) can1 00000123#\n");
    EXPECT_STREQ(read_text("D2;\"Time Stamp\";D1;ID;Extended;LEN\nB;7;1;\"1A\";FALSE;2\n;;;;;\n"),
                 "(0.000000) can0 01A#010B\n");
    EXPECT_STREQ(said, "");
}

TEST(Log, WarnsOfWhatItAssumesInACsv)
{
    EXPECT_STREQ(read_text("Time Stamp,ID,Extended,LEN,D1\n1.000000,1,false,0\n"
                           "1.500000,100000,false,0\n"),
                 "(0.000000) can0 001#\n(0.500000) can0 00100000#\n");
    EXPECT_CONTAINS(said, ":2: warning: these times have a fraction");
    EXPECT_CONTAINS(said, ":3: warning: 100000 is too large for a standard identifier");
}

TEST(Log, ReadsBlfObjectsAcrossContainers)
{
    EXPECT_STREQ(read_file(SEED("vector.blf"), CF_OK), "(0.000000) can0 123#1122\n"
                                                       "(0.001000) can1 00000123#R3\n"
                                                       "(0.002000) can0 456##1" TWELVE "\n"
                                                       "(0.003000) can0 457##255\n");
    EXPECT_CONTAINS(said, "skipped 1 error frame, at object 3");
    EXPECT_CONTAINS(said, "skipped 1 event that is not a CAN frame, at object 4");
}

TEST(Log, BlfFieldsAfterTheDataAreNotData)
{
    EXPECT_STREQ(read_file(SEED("short_data.blf"), CF_OK),
                 "(0.000000) can0 457##0010203040506070800000000\n");
}

TEST(Log, APackedFileThatIsCutOrDamagedIsAnError)
{
    static const char *const paths[] = {SEED("vector.blf"), SEED("compact.log.gz")};
    for (size_t i = 0; i < CF_COUNT(paths); i++) {
        cf_text bytes = bytes_of(paths[i]);
        bytes.length -= 10;
        read_bytes(&bytes, CF_BAD_INPUT);
        EXPECT_CONTAINS(said, "cut short");
        bytes = bytes_of(paths[i]);
        bytes.bytes[i ? bytes.length - 6 : 190] ^= 1;
        read_bytes(&bytes, CF_BAD_INPUT);
        EXPECT_CONTAINS(said, "damaged");
    }
}

TEST(Log, ReadsEveryMemberOfAGzipFile)
{
    cf_text bytes = bytes_of(SEED("compact.log.gz"));
    ASSERT_EQ(cf_file_read(SEED("compact.log.gz"), 1 << 20, &bytes, &(cf_diag){0}), CF_OK);
    const char *once = read_file(SEED("compact.log"), CF_OK);
    EXPECT_STREQ(read_bytes(&bytes, CF_OK), test_format("%s%s", once, once));
}

TEST(Log, BytesAfterGzipDataAreNoDamage)
{
    static const char *const tails[] = {"x", "\x1F", "\x1F!", "\n(9.0) can0 123#\n"};
    const char *frames = read_file(SEED("compact.log"), CF_OK);
    for (size_t i = 0; i < 2 * CF_COUNT(tails); i++) {
        cf_text bytes = bytes_of(SEED("compact.log.gz"));
        cf_text_add(&bytes, "\0\0", i % 2 * 2);
        cf_text_printf(&bytes, "%s", tails[i / 2]);
        EXPECT_STREQ(read_bytes(&bytes, CF_OK), frames);
        EXPECT_CONTAINS(said, "warning: other bytes follow its gzip data");
    }
}

TEST(Log, ALengthCodeAbove8IsKept)
{
#define EIGHT "01 02 03 04 05 06 07 08"
    static const char *const texts[] = {
        "(0.0) c 123#0102030405060708_E\n",
        "c 123 {E} " EIGHT "\n",
        "0.0 1 123 Rx d E " EIGHT "\n",
        "0.0 CANFD 1 Rx 123 0 0 e 8 " EIGHT " 0 0 0\n",
        ";$FILEVERSION=1.1\n1) 0 Rx 0123 14 " EIGHT "\n",
        "TimestampEpoch;ID;DLC;DataBytes\n0;123;14;0102030405060708\n"};
    for (size_t i = 0; i < CF_COUNT(texts); i++)
        EXPECT_STREQ(read_text(texts[i]), "(0.000000) can0 123#0102030405060708_E\n");
    static const char frames[] =
        "(0.000000) can0 123#0102030405060708_9\n(0.000000) can0 123#R8_F\n";
    static const char *const outputs[] = {"x.log", "x.asc", "x.pcap"};
    for (size_t i = 0; i < CF_COUNT(outputs); i++) {
        EXPECT_STATUS(CANFLOW("convert", test_write("in", frames), "--out", test_path(outputs[i])),
                      0);
        EXPECT_STREQ(read_file(test_path(outputs[i]), CF_OK), frames);
    }
    const test_output plain = CANFLOW("convert", test_path("x.asc"));
    EXPECT_LACKS(plain.out, "_");
    EXPECT_CONTAINS(plain.err, "warning: frames whose length code of 9 to 15 is shown as 8: 2");
}

TEST(Log, WhatAToolPrintsBesideItsFramesIsNotCalledUnreadable)
{
    static const char *const texts[] = {
        "\033[1m\033[31mcan0\033[0m  123   [1]  01\n",
        "can0 123 [1] 00000001\n",
        "can0 20000004 [8] 0 4 0 0 0 0 0 0 ERRORFRAME\n\tlost-arbitration{at bit "
        "3}\n\tbus-off\ncan0 123 [1] 01\n",
        "base hex\n0.0 CANFD Start of measurement\n0.0 CANFD 1 Status:chip status\n0.0 1 123 Rx d "
        "1 01\n",
        "base hex\n0.0 Start der Messung\n0.0 CANFD Trigger block\n0.0 1 123 Rx d 1 01\n",
    };
    for (size_t i = 0; i < CF_COUNT(texts); i++) {
        EXPECT_STREQ(read_text(texts[i]), "(0.000000) can0 123#01\n");
        EXPECT_LACKS(said, "cannot be read");
    }
}

TEST(Log, CanXlFramesAreCountedAsSuch)
{
    static const char *const texts[] = {"(0.0) c 00242#80:01:00000000#0A0B0C\n",
                                        "c 00242 [0003] (80:01:00000000) 0A 0B 0C\n",
                                        "0.2 CANXL 1 Rx XLFF 98000 400 242 01 0 2 3\n",
                                        ";$FILEVERSION=2.0\n1 1.0 XL 0242 Rx 1 0A\n"};
    for (size_t i = 0; i < CF_COUNT(texts); i++) {
        EXPECT_STREQ(read_text(texts[i]), "");
        EXPECT_CONTAINS(said, "skipped 1 CAN XL frame");
    }
}

TEST(Log, LineEndsAndEncodingsChangeNothingAcrossBlocks)
{
    static const char *const ends[] = {"\n", "\r\n", "\r"};
    for (size_t form = 0; form < 2 * CF_COUNT(ends); form++) {
        cf_text expected = {0}, text = {0}, bytes = {0};
        for (int i = 0; i < 6000; i++) {
            cf_text_printf(&expected, "(%d.000000) can0 123#%04X\n", i, i);
            cf_text_printf(&text, "(%d.000000) can0 123#%04X%s", i, i, ends[form / 2]);
        }
        cf_text_printf(&text, "junk");
        cf_text_printf(&bytes, "%s", form % 2 ? "\xFF\xFE" : "\xEF\xBB\xBF");
        for (size_t i = 0; i < text.length; i++)
            cf_text_add(&bytes, (char[]){text.bytes[i], 0}, 1 + form % 2);
        EXPECT_TRUE(!strcmp(read_bytes(&bytes, CF_OK), expected.bytes));
        EXPECT_CONTAINS(said, ":6001: warning: skipped 1 entry");
        cf_text_free(&text);
        cf_text_free(&expected);
    }
}

TEST(Log, ABrokenLineIsCountedAndNeverBecomesAFrame)
{
    static const char *const cases[][2] = {
        {"(1.0) c 123#\n", "(1.0) c 123#112\n(1.0) c 123#11 22\n(1.0 c 123#\n"},
        {"(1.0) c 123#\n", "(1.0) \033[2J 123#\n(9999999999.0) c 123#\n(1.0) c 800#\n"},
        {"c 123 [0]\n", "c 123 [2] 11\nc 123 [1] 11 22\nc 123 [9] 1 2 3 4 5 6 7 8 9\n"},
        {"1.0 1 123 Rx d 0\n", "1.0 1 123 Rx d 2 11\n1.0 1 Door Rx d 0\n1.0 1 123 R\n"},
        {";$FILEVERSION=1.1\n1) 1 Rx 0123 0\n", "2) 1 Rx 0123 2 11\n3) 1 Rx\n4) 1 ?? 0123 0\n"},
        {"Time Stamp,ID,LEN,D1\n1,123,0\n", "1,123,2,11\n1.000,123,0\n1,1.00E+05,0\n"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        EXPECT_STREQ(read_text(test_format("%s%s", cases[i][0], cases[i][1])),
                     "(0.000000) can0 123#\n");
        EXPECT_CONTAINS(said, "skipped 3 entries that cannot be read");
    }
}

TEST(Log, ALastLineThatMayBeCutGetsAWarning)
{
    EXPECT_STREQ(read_text("(1.0) can0 123#11"), "(0.000000) can0 123#11\n");
    EXPECT_CONTAINS(said, ":1: warning: the last line has no end");
}

TEST(Log, OnlyAFileWithNothingUnreadablePassesForEmpty)
{
    EXPECT_STREQ(read_text(""), "");
    EXPECT_CONTAINS(said, "holds no frames");
    read_file("fuzz/seeds/dbc/body.dbc", CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "no CAN log that canflow knows");
    read_file(test_write("log", "base hex\n1.0 1 Door Rx d 0\n"), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, ":2: error: this looks like Vector ASC, but no frame");
    read_file("fuzz", CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "cannot read it");
}

TEST(Log, LimitsAreErrors)
{
    read_file("/dev/zero", CF_BAD_INPUT);
    read_file(test_write("log", test_format("(1.0) c 123#\n%065537d", 0)), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, ":2: error: this line is over the limit of 64 KiB");

    cf_text text = {0};
    for (int i = 0; i <= CF_LOG_MAX_CHANNELS; i++)
        cf_text_printf(&text, "(1.0) can%d 123#\n", i);
    read_bytes(&text, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, ":257: error: the log is over the limit of 256 channels");

    for (int i = 0; i <= 100001; i++)
        cf_text_printf(&text, "%s", i ? "x\n" : "123#\n");
    read_bytes(&text, CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "over 100000 entries in a row");

    gzFile bomb = gzopen(test_path("bomb"), "wb");
    const char *comment = test_format("#%060000d\n", 0);
    for (int i = 0; i < 300; i++)
        gzputs(bomb, comment);
    gzclose(bomb);
    read_file(test_path("bomb"), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "limit of 200 times its size");
}

TEST(LogCorpus, EveryLogGivesItsExpectedFrames)
{
    const test_table logs = test_read_table(test_shared("corpus/expected/logs.tsv"));
    ASSERT_TRUE(logs.rows > 0);
    for (size_t i = 0; i < logs.rows; i++) {
        char **row = logs.cells[i];
        const char *lines = read_file(test_shared(test_format("corpus/logs/%s", row[0])), CF_OK);
        EXPECT_LACKS(said, "cannot be read");
        /* The expected lines have no length codes. */
        const char *digest =
            RUN("sh", "-c", "sed 's/_.$//' \"$0\" | sha256sum", test_write("frames", lines)).out;
        EXPECT_STREQ(test_format("%s %.64s", row[0], digest), test_format("%s %s", row[0], row[3]));
    }
}
