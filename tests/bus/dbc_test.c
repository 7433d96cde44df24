#include "bus/database/database.h"

#include <string.h>

#include "base/text.h"
#include "bus/signal.h"
#include "tests/harness/test.h"

#define SIGNAL(head) " SG_ " head "@1+ (1,0) [0|0] \"\" X\n"
#define FIRST "BO_ 1 A: 8 X\n" SIGNAL("a : 0|8")
#define SECOND "BO_ 2 B: 8 X\n" SIGNAL("b : 0|8")

static cf_arena arena;
static const char *said;

static cf_database parse(const char *text, cf_status expected)
{
    cf_database database;
    cf_diag diag = {0};
    const cf_status status =
        cf_database_parse(&database, "x.dbc", text, strlen(text), &arena, &diag);
    said = test_diag_text(&diag);
    if (status != expected) {
        ADD_FAILURE("status %d for:\n%.500s\n%s", status, text, said);
        test_stop();
    }
    return database;
}

static cf_database load_example(void)
{
    const cf_database database = parse(test_read("fuzz/seeds/dbc/body.dbc"), CF_OK);
    EXPECT_STREQ(said, "");
    ASSERT_EQ(database.message_count, 2);
    return database;
}

TEST(Dbc, MessagesHaveTheirAttributesAndLongNames)
{
    const cf_database database = load_example();
    const cf_message *status = &database.messages[0], *paged = &database.messages[1];
    ASSERT_EQ(database.nodes.count, 2);
    EXPECT_STREQ(database.nodes.items[1], "DoorModule");
    EXPECT_STREQ(status->name, "BodyStatus");
    EXPECT_EQ(status->flags, 0);
    EXPECT_EQ(status->cycle_ns, 20000000);
    EXPECT_EQ(status->place.line, 13);
    ASSERT_EQ(status->senders.count, 2);
    EXPECT_STREQ(status->senders.items[0], "DoorModule");
    EXPECT_EQ(paged->id, status->id);
    EXPECT_EQ(paged->flags, CF_FRAME_EXTENDED | CF_FRAME_FD);
    EXPECT_EQ(paged->cycle_ns, 100000000);
}

TEST(Dbc, SignalsHaveTheirTypesAndValueNames)
{
    const cf_database database = load_example();
    const cf_signal *signals = database.messages[0].signals;
    const uint8_t data[CF_FD_MAX_LENGTH] = {0x90, 0x11, 0xFF, 0x80, 0, 0, 0x60, 0x40};
    EXPECT_NEAR(cf_signal_decode(&signals[0], data), 100, 0);
    EXPECT_NEAR(cf_signal_decode(&signals[1], data), -11, 0);
    EXPECT_NEAR(cf_signal_decode(&signals[3], data), 3.5, 0);
    EXPECT_EQ(signals[1].initial_raw, 60);
    EXPECT_STREQ(signals[1].receivers.items[1], "DoorModule");
    EXPECT_EQ(signals[2].receivers.count, 0);
    ASSERT_EQ(signals[2].value_name_count, 2);
    EXPECT_STREQ(signals[2].value_names[1].text, "on");
    EXPECT_STREQ(signals[3].name, "FinalDriveRatio");
    EXPECT_EQ(database.messages[1].signals[3].value_names[0].raw, -1);
}

TEST(Dbc, ANestedSignalNeedsAllItsMultiplexers)
{
    const cf_signal *signals = load_example().messages[1].signals;
    for (unsigned byte = 0; byte < 256; byte++) {
        const uint8_t data[CF_FD_MAX_LENGTH] = {(uint8_t)byte};
        EXPECT_EQ(cf_signal_is_present(&signals[2], data), byte % 16 == 0);
        EXPECT_EQ(cf_signal_is_present(&signals[3], data),
                  byte == 0x21 || byte == 0x31 || byte == 0x71);
    }
}

TEST(Dbc, FdComesFromTheFormatOrTheLength)
{
    const cf_database database =
        parse("BO_ 1 A: 8 X\nBO_ 2 B: 8 X\nBO_ 3 C: 16 X\nBO_ 4 D: 1785 X\n"
              "BA_ \"VFrameFormat\" BO_ 1 14;\nBA_ \"CANFD_BRS\" BO_ 3 0;\n",
              CF_OK);
    EXPECT_EQ(database.messages[0].flags, CF_FRAME_FD | CF_FRAME_BRS);
    EXPECT_EQ(database.messages[1].flags, 0);
    EXPECT_EQ(database.messages[2].flags, CF_FRAME_FD);
    EXPECT_EQ(database.messages[3].flags, 0);
    EXPECT_EQ(
        parse(FIRST "BA_DEF_DEF_ \"VFrameFormat\" \"StandardCAN_FD\";", CF_OK).messages->flags,
        CF_FRAME_FD | CF_FRAME_BRS);
}

TEST(Dbc, AWideIdentifierWithoutBit31IsExtended)
{
    const cf_database database =
        parse("BO_ 2048 1st: 8 X\nBA_ \"GenMsgCycleTime\" BO_ 2048 5;", CF_OK);
    EXPECT_STREQ(database.messages->name, "1st");
    EXPECT_EQ(database.messages->flags, CF_FRAME_EXTENDED);
    EXPECT_EQ(database.messages->cycle_ns, 5000000);
    EXPECT_CONTAINS(said, "x.dbc:1: warning: the identifier of '1st' needs 29 bits");
}

TEST(Dbc, NoOddityLosesTheMessageAfterIt)
{
    static const char *const cases[][2] = {
        {"CM_ BO_ 1 \"never closed\n", "3: warning: this comment"},
        {"CM_ BO_ 1 \"no semicolon\"\n", "3: warning: this comment"},
        {"CM_ BO_ 1 \"a 5\" wheel\";\n", "3: warning: this comment"},
        {"CM_ BO_ 1 \"once:\nBO_ 9 Old: 8 X\n\";\n", "3: warning: this comment holds"},
        {"CM_ BO_ 1 \"C:\\\";\n", NULL},
        {"CM_ SG_ 1 a\n\"see http://x;\nVAL_ is a keyword\" ;\n", NULL},
        {"VAL_ 1 a 0 \"off\"\n", "3: warning: this statement has no ';'"},
        {"VAL_ 1 a 0 \"off ;\n", "3: warning: cannot read"},
        {"VAL_ 1 a 0 \"off\"\n  1.0 \"on\";\n", NULL},
        {"VAL_ 1 gone 0 \"off\";\n", "3: warning: 'A' has no signal 'gone'"},
        {"SIG_VALTYPE_ 7 a : 1;\n", "3: warning: no message has the number 7"},
        {"SIG_VALTYPE_ 1 a : 1;\n", "read as an integer"},
        {"BA_ \"VFrameFormat\" BO_ 1 StandardCAN;\n", NULL},
        {"SIG_GROUP_ 1 GROUP_BO_1 1 : a;\n", NULL},
        {"some note\n", "3: warning: this line is no DBC statement"},
        {"// BO_ 9 Old: 8 X\n/* BO_ 8 Older: 8 X\n*/", NULL},
        {"NS_ : // all\n CM_ // one\n # two\n /* a:\n b */\n SIG_VALTYPE_\n SG_MUL_VAL_\n", NULL},
        {"BU_: X // the first\n Y /* the: second */\n", NULL},
        {"NS_ :\n CM_\n BO_TX_BU_\nBU_:\n X\n Y\n", NULL},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const cf_database database =
            parse(test_format(FIRST "%s" SECOND "CM_ \"end\";", cases[i][0]), CF_OK);
        ASSERT_EQ(database.message_count, 2);
        EXPECT_EQ(database.messages[0].signal_count, 1);
        EXPECT_EQ(database.messages[1].signal_count, 1);
        if (cases[i][1])
            EXPECT_CONTAINS(said, cases[i][1]);
        else
            EXPECT_STREQ(said, "");
    }
}

TEST(Dbc, OddSignalsAreKeptWithAWarning)
{
    static const char *const cases[][2] = {
        {SIGNAL("s : 4|8"), "shares bits"},
        {SIGNAL("s : 60|8"), "does not fit"},
        {SIGNAL("s : 8|136"), "has 136 bits"},
        {SIGNAL("s : 8|0"), "has 0 bits"},
        {SIGNAL("a : 8|8"), "two signals named"},
        {SIGNAL("s m : 8|8"), "as the multiplexer"},
        {SIGNAL("s m1 : 8|8"), "no multiplexer"},
        {" SG_ s : 8|8@1+ (1,0) [|] \"\" X\n", "the range"},
        {" SG_ s : 8|8@1+ (0,1)\n", "scale of 0"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        EXPECT_EQ(parse(test_format(FIRST "%s", cases[i][0]), CF_OK).messages->signal_count, 2);
        EXPECT_CONTAINS(said, "x.dbc:3: warning: ");
        EXPECT_CONTAINS(said, cases[i][1]);
    }
}

TEST(Dbc, MessagesOfOneNameAreKeptWithAWarning)
{
    EXPECT_EQ(parse(FIRST "BO_ 2 A: 8 X\n", CF_OK).message_count, 2);
    EXPECT_CONTAINS(said, "3: warning: the message on line 1 is named 'A' too");
    parse(FIRST SECOND "BA_ \"SystemMessageLongSymbol\" BO_ 2 \"A\";", CF_OK);
    EXPECT_CONTAINS(said, "is named 'A' too");
}

TEST(Dbc, SignalLinesMayBeSpacedAndQuotedLoosely)
{
    const cf_database database =
        parse("BO_ 1 A : 8\r"
              "SG_\ta:0 | 8 @ 0 - ( +1E-1 , -.5 )[-1.79769313486232E+308|0]\"\"\"X,\r"
              "  Y Z // note\r"
              "SG_ b : 32|8@1+ (1,0) [0|0] \"\xB0\x43\" X\r\n\x1A",
              CF_OK);
    const cf_signal *signals = database.messages->signals;
    ASSERT_EQ(database.messages->signal_count, 2);
    EXPECT_NEAR(signals[0].scale, 0.1, 0);
    EXPECT_NEAR(signals[0].offset, -0.5, 0);
    EXPECT_STREQ(signals[0].unit, "\"");
    EXPECT_EQ(signals[0].receivers.count, 3);
    EXPECT_STREQ(signals[1].unit, "°C");
}

TEST(Dbc, AQuotedUnitMayHoldLineEnds)
{
    const cf_database database = parse(
        "BO_ 1 A: 8 X\n SG_ a : 0|8@1+ (1,0) [0|0] \"m\r\n/s\n\n\" X\n" SIGNAL("b : 8|8"), CF_OK);
    ASSERT_EQ(database.messages->signal_count, 2);
    EXPECT_STREQ(database.messages->signals[0].unit, "m /s");
    EXPECT_STREQ(said, "");
}

TEST(Dbc, SavvyCansByteOrdersAlsoGiveTheType)
{
    const cf_signal *signals =
        parse("BO_ 1 A: 24 X\n SG_ a : 7|32@2- (1,0)\n SG_ b : 32|32@5+ (1,0)\n"
              " SG_ c : 71|64@3+ (1,0)\n SG_ d : 128|64@6- (1,0)\n",
              CF_OK)
            .messages->signals;
    const uint8_t data[CF_FD_MAX_LENGTH] = {0x3F, 0xC0, [6] = 0xC0,  0x3F,
                                            0x3F, 0xF8, [22] = 0xF8, 0x3F};
    for (size_t i = 0; i < 4; i++)
        EXPECT_NEAR(cf_signal_decode(&signals[i], data), 1.5, 0);
}

TEST(Dbc, AttributesKeepAllTheirDigits)
{
    static const struct {
        const char *text;
        uint64_t raw;
    } starts[] = {{"72623859790382857", 0x0102030405060709},
                  {"18446744073709551614", UINT64_MAX - 1},
                  {"\"0xFFFFFFFFFFFFFFFD\"", UINT64_MAX - 2},
                  {"-9223372036854775807", 0x8000000000000001},
                  {"2.6", 3},
                  {"1e3", 1000}};
    for (size_t i = 0; i < CF_COUNT(starts); i++)
        EXPECT_EQ(
            parse(test_format(FIRST "BA_ \"GenSigStartValue\" SG_ 1 a %s;", starts[i].text), CF_OK)
                .messages->signals->initial_raw,
            starts[i].raw);
    EXPECT_EQ(parse(FIRST "BA_ \"GenMsgCycleTime\" BO_ 1 2.5;", CF_OK).messages->cycle_ns, 2500000);
    EXPECT_EQ(parse(FIRST "BA_DEF_DEF_ \"GenMsgCycleTime\" 0.25;", CF_OK).messages->cycle_ns,
              250000);
}

TEST(Dbc, TheSendTypeTellsEventsFromCycles)
{
    static const struct {
        const char *type;
        int cycle_ms;
        bool is_event;
    } cases[] = {{"Cyclic", 0, false},         {"Event", 100, true},   {"spontaneous", 0, true},
                 {"EventPeriodic", 10, false}, {"IfActive", 10, true}, {"NoMsgSendType", 10, false},
                 {"NoMsgSendType", 0, true},   {"", 0, false}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_EQ(
            parse(test_format(FIRST
                              "BA_DEF_ BO_ \"GenMsgSendType\" ENUM \"Cyclic\",\"%s\";\n"
                              "BA_ \"GenMsgSendType\" BO_ 1 1;\nBA_ \"GenMsgCycleTime\" BO_ 1 %d;",
                              cases[i].type, cases[i].cycle_ms),
                  CF_OK)
                .messages->is_event,
            cases[i].is_event);
}

TEST(Dbc, AParameterGroupIsExtendedAndNeverFd)
{
    static const char *const marks[] = {"BA_ \"ProtocolType\" \"J1939\";",
                                        "BA_DEF_DEF_ \"VFrameFormat\" \"J1939PG\";",
                                        "BA_ \"VFrameFormat\" BO_ 2566841342 3;", ""};
    for (size_t i = 0; i < CF_COUNT(marks); i++) {
        const cf_message *messages =
            parse(test_format(FIRST "BO_ 2566841342 Long: 20 X\n%s", marks[i]), CF_OK).messages;
        EXPECT_FALSE(messages[0].is_j1939);
        EXPECT_EQ(messages[1].is_j1939, *marks[i] != '\0');
        EXPECT_EQ(!(messages[1].flags & CF_FRAME_FD), *marks[i] != '\0');
    }
}

TEST(Dbc, TextThatIsUnlikeCp1252DrawsAWarning)
{
    static const char *const foreign[] = {"\xB4\xF2\xBF\xAA", "\xBF\xAA", "\x83\x68\x83\x41",
                                          "\xE4\xE2\xE5\xF0\xFC"};
    for (size_t i = 0; i < CF_COUNT(foreign); i++) {
        parse(test_format(FIRST "VAL_ 1 a 0 \"%s\";", foreign[i]), CF_OK);
        EXPECT_CONTAINS(said, "x.dbc:3: warning: this text is not UTF-8");
    }
    parse(FIRST "VAL_ 1 a 0 \"gr\xF6\xDF"
                "er als 5 \xB0"
                "C\";",
          CF_OK);
    EXPECT_STREQ(said, "");
}

TEST(Dbc, RangesInSeveralStatementsAddUp)
{
    const cf_signal *signals =
        parse(FIRST SIGNAL("b m1 : 8|8") "SG_MUL_VAL_ 1 b a 1-1;\nSG_MUL_VAL_ 1 b a 4-5;", CF_OK)
            .messages->signals;
    for (uint8_t page = 0; page < 8; page++)
        EXPECT_EQ(cf_signal_is_present(&signals[1], (uint8_t[CF_FD_MAX_LENGTH]){page}),
                  page == 1 || page == 4 || page == 5);
}

TEST(Dbc, OneBadStatementCostsAtMostItsMessage)
{
    enum { NOTHING, NAMED = 1, NAMELESS = 2 }; /* what a label could miss */
    static const struct {
        const char *text, *warning;
        size_t messages;
        unsigned loss;
    } cases[] = {
        {"BO_ 1 B: 8 X\n", "3: warning: 'B' has the identifier 0x1, as 'A' on line 1", 3, NAMED},
        {"BO_ 4096 B: 8 X\nBO_ 2147487744 C: 8 X\n", "has the identifier 0x1000", 4, NAMED},
        {"BO_ 1073741825 B: 8 X\n" SIGNAL("b : 8|8"), "more than 29 bits", 2, NOTHING},
        {"BO_ 4294967298 B: 8 X\n", "messages that are left out: 1 of 3", 2, NOTHING},
        {"BO_ 2 B: 65536 X\n", "limit of 65535 bytes", 2, NAMED},
        {"BO_ 2A B: 8 X\n", "'B' is left out: cannot read this message", 2, NAMED | NAMELESS},
        {"BO_ 2 B: 8 X" SIGNAL("b : 0|8"), "cannot read this message", 2, NAMED | NAMELESS},
        {"bo_ 2 B: 8 X\n", "3: warning: this looks like a message", 2, NAMELESS},
        {"SG b : 8|8@1+ (1,0)\n", "looks like a message or a signal", 2, NAMELESS},
        {"// BO_ 2 B: 8 X\n" SIGNAL("b : 8|8"), "4: warning: it is not clear which", 2, NAMELESS},
        {"B 2\n" SIGNAL("b : 8|8"), "4: warning: it is not clear which", 2, NAMELESS},
        {"VAL_ 1 a 0 \"x\" BO_ 2 B: 8 X\n", "runs into a message", 2, NAMELESS},
        {"VAL_ 1 a 0 \"x\" BO_ 2 B: 8 X;\n" SIGNAL("b : 8|8"), "it is not clear which", 2,
         NAMELESS},
        {" SG_ b : 8|8@1+ (0,5,0) [0|0] \"\" X\n", "scale, offset and range", 1, NAMED},
        {" SG_ b : 8|8@2+ (1,0) [0|0] \"\" X\n", "bit layout", 1, NAMED},
        {" SG_ b : 8|8@1+ (1,0) [0|0] \"\" X" SIGNAL("c : 16|8"), "receivers", 1, NAMED | NAMELESS},
        {" SG_ two words : 8|8@1+ (1,0) [0|0] \"\" X\n", "name", 1, NAMED | NAMELESS},
        {"BA_ \"SystemSignalLongSymbol\" SG_ 1 a \"Long;\n", "long name", 2, NAMELESS},
        {"BA_ \"VFrameFormat\" BO_ 1 \"ExtendedCAN\";\n", "write that as 2147483649", 1, NAMED},
        {"SIG_VALTYPE_ 1 a : float;\n", "signal type", 1, NAMED},
        {"SG_MUL_VAL_ 1 a a 3;\n", "multiplexer values", 1, NAMED},
        {"SG_MUL_VAL_ 1 a a 1-1;\n", "form a circle", 1, NAMED},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const cf_database database =
            parse(test_format(FIRST "%sBO_ 9 Last: 8 X\n", cases[i].text), CF_OK);
        EXPECT_CONTAINS(said, cases[i].warning);
        ASSERT_EQ(database.message_count, cases[i].messages);
        EXPECT_STREQ(database.messages[cases[i].messages - 1].name, "Last");
        EXPECT_EQ(database.dropped_count + (database.nameless_loss.line ? NAMELESS : 0),
                  cases[i].loss);
    }
}

TEST(Dbc, OtherFilesAreRefusedInOneLine)
{
    static const char *const texts[] = {"", "canflow: 1\nname: x\n", "(1.0) can0 123#11\n"};
    for (size_t i = 0; i < CF_COUNT(texts); i++) {
        parse(texts[i], CF_BAD_INPUT);
        EXPECT_CONTAINS(said, "x.dbc: error: this is not a DBC file");
        EXPECT_LACKS(said, "warning");
    }
}

static const char *repeated(const char *start, const char *part, size_t count)
{
    cf_text text = {0};
    cf_text_add(&text, start, strlen(start));
    while (count--)
        cf_text_add(&text, part, strlen(part));
    const char *result = test_format("%s", text.bytes);
    cf_text_free(&text);
    return result;
}

TEST(Dbc, RepeatedWarningsAreSummedUp)
{
    parse(repeated(FIRST, "VAL_ 9 a 0 \"x\";\n", 50), CF_OK);
    EXPECT_CONTAINS(said, "x.dbc:6: warning: 47 more like the warning for line 3");
    EXPECT_LACKS(said, "x.dbc:7:");
}

TEST(Dbc, LimitsAreErrors)
{
    parse(repeated("", "EV_;", 1000001), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "limit of 1000000 statements");
    parse(repeated("BU_: ", "x", 513), CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "limit of 512 bytes");
    parse("BO_ 1 A: 65536 X", CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "limit of 65535 bytes");
    EXPECT_CONTAINS(said, "error: none of its messages can be used");
    parse(FIRST "/* BO_ 2 B: 8 X\n", CF_BAD_INPUT);
    EXPECT_CONTAINS(said, "never ends");

    cf_diag diag = {0};
    EXPECT_EQ(cf_database_load(&(cf_database){0}, "/dev/zero", &arena, &diag), CF_BAD_INPUT);
    EXPECT_CONTAINS(test_diag_text(&diag), "limit of 32 MiB");
}
