#include <string.h>
#include <zlib.h>

#include "base/file.h"
#include "base/memory.h"
#include "bus/log/candump_text.h"
#include "bus/log/writer.h"
#include "tests/harness/test.h"

#define SEED(name) "fuzz/seeds/log/" name
#define TWELVE "000102030405060708090A0B"

static const char *said;

/* As candump -L lines, with times from the first frame and channels in order of appearance. */
static const char *read_file(const char *path, cf_status expected)
{
    cf_diag diag = {0};
    cf_text text = {0};
    cf_text_add(&text, "", 0);
    cf_log *log;
    cf_status status = cf_log_open(&log, path, &diag);
    int64_t first_ns = 0;
    for (cf_log_entry entry = {0}; status == CF_OK && cf_log_next(log, &entry);) {
        char name[16], line[CF_CANDUMP_MAX_LINE + sizeof name];
        const size_t length = (size_t)snprintf(name, sizeof name, "can%u", entry.channel);
        first_ns = text.length ? first_ns : entry.time_ns;
        entry.time_ns -= first_ns;
        const char *end =
            cf_candump_format(line, cf_log_time_us(&entry), name, length, &entry.frame);
        cf_text_add(&text, line, (size_t)(end - line));
    }
    status = status == CF_OK ? cf_log_close(log) : status;
    said = test_diag_text(&diag);
    if (status != expected)
        ADD_FAILURE("status %d for %s: %s", status, path, said);
    const char *lines = test_format("%s", text.bytes);
    cf_text_free(&text);
    return lines;
}

static const char *read_text(const char *text)
{
    return read_file(test_write("log", text), CF_OK);
}

/* Frees `bytes`. */
static const char *read_bytes(cf_text *bytes, cf_status expected)
{
    ASSERT_EQ(cf_file_write(test_path("log"), bytes->bytes, bytes->length, &(cf_diag){0}), CF_OK);
    cf_text_free(bytes);
    return read_file(test_path("log"), expected);
}

static cf_text bytes_of(const char *path)
{
    cf_text bytes = {0};
    ASSERT_EQ(cf_file_read(path, 1 << 20, &bytes, &(cf_diag){0}), CF_OK);
    return bytes;
}

TEST(Log, ReadsCandumpLogLines)
{
    static const char frames[] = "(0.000000) can0 123#1122334455667788\n"
                                 "(0.000100) can1 00000123#\n"
                                 "(0.000200) can0 7FF#R\n"
                                 "(0.000300) can0 1FFFFFFF#R3\n"
                                 "(0.000500) can1 456##3" TWELVE "\n"
                                 "(-0.000050) can0 001#DEADBEEF00010203\n";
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
        const char *digest = RUN("sha256sum", test_write("frames", lines)).out;
        EXPECT_STREQ(test_format("%s %.64s", row[0], digest), test_format("%s %s", row[0], row[3]));
    }
}
