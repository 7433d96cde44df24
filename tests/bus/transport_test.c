/* The expected frames are written out from the standards' layouts. */
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "bus/hex.h"
#include "bus/transport/isotp.h"
#include "bus/transport/j1939.h"
#include "tests/harness/test.h"

enum { MS = 1000000 };

static uint8_t counting[UINT16_MAX];

static void note(cf_text *wire, const cf_frame *frame)
{
    cf_text_printf(wire, "%X#", frame->id);
    for (size_t i = 0; i < frame->length; i++)
        cf_text_printf(wire, "%02X", frame->data[i]);
    cf_text_printf(wire, " ");
    EXPECT_TRUE(cf_frame_is_valid(frame));
}

/* Sends 1, 2, 3... over a link on which frames take no time. Returns the frames. */
static const char *exchange(cf_link link, size_t length, uint64_t *took_ns)
{
    for (size_t i = 0; i < sizeof counting; i++)
        counting[i] = (uint8_t)(i + 1 + i / 256);
    cf_outflow out;
    cf_inflow in = {.link = link};
    cf_text wire = {0};
    cf_frame frame;
    uint64_t now_ns = 0;
    size_t completed = 0;
    cf_outflow_start(&out, &link, counting, length, 0);
    while (out.state != CF_OUTFLOW_IDLE && cf_outflow_next(&out, now_ns = out.due_ns, &frame)) {
        note(&wire, &frame);
        cf_outflow_sent(&out, now_ns);
        const cf_inflow_step progress = cf_inflow_hear(&in, &frame, now_ns);
        completed += progress.is_complete;
        if (progress.wants_flow) {
            cf_inflow_make_flow(&in, &frame);
            note(&wire, &frame);
            cf_outflow_hear(&out, &frame, now_ns);
        }
    }
    EXPECT_EQ(completed, length <= link.most);
    EXPECT_EQ(out.failure != CF_BREAK_NONE, length > link.most);
    EXPECT_TRUE(!completed || (in.length == length && !memcmp(in.data, counting, length)));
    if (took_ns)
        *took_ns = now_ns;
    const char *text = test_format("%s", wire.bytes);
    cf_text_free(&wire);
    free(in.data);
    return text;
}

static cf_frame frame_of(const char *text)
{
    char *hash;
    cf_frame frame = {.id = (uint32_t)strtoul(text, &hash, 16)};
    frame.flags = hash - text > 3 ? CF_FRAME_EXTENDED : 0;
    frame.length = (uint8_t)cf_hex_parse(hash + 1, frame.data, sizeof frame.data);
    return frame;
}

/* What each frame does: its role's letter, ! if it completes, ? if it is doubtful, and breaks. */
static const char *hear_all(cf_link link, uint64_t gap_ns, const char *frames)
{
    cf_inflow in = {.link = link};
    cf_text said = {0};
    uint64_t now_ns = 0;
    for (char *at = strtok(test_format("%s", frames), " "); at; at = strtok(NULL, " ")) {
        const cf_frame frame = frame_of(at);
        const cf_inflow_step step = cf_inflow_hear(&in, &frame, now_ns += gap_ns);
        cf_text_printf(&said, "%c%s%s", "-FNCS"[step.role], step.is_complete ? "!" : "",
                       step.is_doubtful ? "?" : "");
        if (step.ended || step.fault)
            cf_text_printf(&said, "(%s)", cf_break_names[step.ended ? step.ended : step.fault]);
    }
    const char *text = test_format("%s", said.bytes);
    cf_text_free(&said);
    free(in.data);
    return text;
}

TEST(Transport, IsotpFramesAreLaidOutAsTheStandardSays)
{
    cf_link link = cf_isotp_link(0x7E8, 0x7E0, 0);
    EXPECT_STREQ(exchange(link, 7, NULL), "7E8#0701020304050607 ");
    EXPECT_STREQ(exchange(link, 8, NULL), "7E8#1008010203040506 7E0#300000 7E8#210708 ");
    EXPECT_CONTAINS(exchange(link, 4095, NULL), "7E8#1FFF010203040506 ");
    EXPECT_CONTAINS(exchange(link, 4096, NULL), "7E8#1000000010000102 ");
    EXPECT_CONTAINS(exchange(link, 112, NULL), "7E8#2F696A6B6C6D6E6F 7E8#2070 ");
    link.padding = 0xAA;
    link.address = 0xF1;
    link.flow_address = 0x12;
    EXPECT_STREQ(exchange(link, 7, NULL),
                 "7E8#F110070102030405 7E0#12300000AAAAAAAA 7E8#F1210607AAAAAAAA ");
    link = cf_isotp_link(1, 2, CF_FRAME_FD);
    EXPECT_STREQ(exchange(link, 8, NULL), "1#00080102030405060708CCCC ");
    EXPECT_LACKS(exchange(link, 62, NULL), "2#");
    EXPECT_CONTAINS(exchange(link, 63, NULL), "3D3E 2#300000 1#213F ");
}

TEST(Transport, AnIsotpSenderKeepsToTheBlockSizeAndTheGap)
{
    cf_link link = cf_isotp_link(1, 2, 0);
    link.block_size = 2;
    link.st_min = 0xF3;
    uint64_t took_ns;
    EXPECT_STREQ(exchange(link, 34, &took_ns),
                 "1#1022010203040506 2#3002F3 1#210708090A0B0C0D 1#220E0F1011121314 2#3002F3 "
                 "1#2315161718191A1B 1#241C1D1E1F202122 ");
    EXPECT_EQ(took_ns, 600000);
    link.most = 33;
    EXPECT_STREQ(exchange(link, 34, NULL), "1#1022010203040506 2#3202F3 ");
    EXPECT_EQ(cf_isotp_gap_ns(0x80), 127 * MS);
    EXPECT_EQ(cf_isotp_st_min(900000), 0xF9);
    EXPECT_EQ(cf_isotp_st_min(127 * (uint64_t)MS), 0x7F);
    EXPECT_EQ(cf_isotp_st_min(1500000), CF_NO_BYTE);
}

TEST(Transport, AnIsotpSenderWaitsASecondFromTheLastWordOfItsReceiver)
{
    const cf_link link = cf_isotp_link(1, 2, 0);
    const cf_frame wait = frame_of("002#310000"), other = frame_of("003#300000");
    cf_outflow out;
    cf_frame frame;
    cf_outflow_start(&out, &link, counting, 20, 0);
    EXPECT_TRUE(cf_outflow_next(&out, 0, &frame));
    cf_outflow_sent(&out, 5);
    EXPECT_EQ(cf_outflow_due_ns(&out), 1000 * MS + 5);
    cf_outflow_hear(&out, &wait, 7);
    cf_outflow_hear(&out, &other, 9);
    EXPECT_FALSE(cf_outflow_next(&out, 1000 * MS + 6, &frame) || out.failure);
    EXPECT_FALSE(cf_outflow_next(&out, 1000 * MS + 7, &frame));
    EXPECT_EQ(out.failure, CF_BREAK_TIMEOUT);
}

#define FIRST "001#1014010203040506 "
#define ONE "001#2101020304050607 "
#define TWO "001#2201020304050607 "

TEST(Transport, EachWayToBreakAnIsotpTransferIsNamedOnce)
{
    const cf_link link = cf_isotp_link(1, 2, 0);
    EXPECT_STREQ(hear_all(link, MS, FIRST "002#300000 " ONE TWO TWO), "FCNN!S(stray_frame)");
    EXPECT_STREQ(hear_all(link, MS, FIRST TWO FIRST ONE TWO), "FS(lost_frame)FNN!");
    EXPECT_STREQ(hear_all(link, MS, FIRST ONE ONE TWO), "FNS(repeated_frame)S");
    EXPECT_STREQ(hear_all(link, MS, FIRST ONE "001#0155 " TWO), "FNF!(interleaved)S");
    EXPECT_STREQ(hear_all(link, MS, FIRST ONE FIRST ONE TWO), "FNF(interleaved)NN!?");
    EXPECT_STREQ(hear_all(link, MS, FIRST "001#2101 " TWO), "FS(wrong_length)S");
    EXPECT_STREQ(hear_all(link, MS, "001#0501 001#00 001#1007010203040506 001#1014"),
                 "S(wrong_length)S(wrong_length)S(wrong_length)S(wrong_length)");
    EXPECT_STREQ(hear_all(link, MS, "001#1000FFFFFFFF0102 " ONE), "F(too_long)S");
    EXPECT_STREQ(hear_all(link, MS, FIRST "002#320000 003#00 001#300000"), "FC(too_long)--");
    EXPECT_STREQ(hear_all(link, 1001 * MS, FIRST ONE), "FS(timeout)");
    EXPECT_STREQ(hear_all(link, 900 * MS, FIRST "002#310000 " ONE TWO), "FCNN!");
}

TEST(Transport, J1939GoesByBamToEveryoneAndByRtsToOne)
{
    uint64_t took_ns;
    EXPECT_STREQ(exchange(cf_j1939_link(0x18FEE31C, CF_J1939_EVERYONE), 9, &took_ns),
                 "1CECFF1C#20090002FFE3FE00 1CEBFF1C#0101020304050607 1CEBFF1C#020809FFFFFFFFFF ");
    EXPECT_EQ(took_ns, 100 * MS);
    cf_link link = cf_j1939_link(0x18EF2A1C, 0x2A);
    link.block_size = 2;
    EXPECT_STREQ(exchange(link, 15, NULL),
                 "1CEC2A1C#100F0003FF00EF00 1CEC1C2A#110201FFFF00EF00 1CEB2A1C#0101020304050607 "
                 "1CEB2A1C#0208090A0B0C0D0E 1CEC1C2A#110103FFFF00EF00 1CEB2A1C#030FFFFFFFFFFFFF "
                 "1CEC1C2A#130F0003FF00EF00 ");
    EXPECT_CONTAINS(exchange(link, CF_J1939_MAX_LENGTH, NULL), "1CEB2A1C#FF");
    link.most = 14;
    EXPECT_CONTAINS(exchange(link, 15, NULL), " 1CEC1C2A#FF02FFFFFF00EF00 ");
    EXPECT_EQ(cf_j1939_group(0x18EF2A1C), 0xEF00);
    EXPECT_EQ(cf_j1939_group(0x0DFEF31C), 0x1FEF3);
}

#define RTS "1CEC2A1C#100F0003FF00EF00 "
#define DT(number) "1CEB2A1C#0" #number "01020304050607 "

TEST(Transport, AJ1939ReceiverMayHoldAskAgainOrAbort)
{
    const cf_link link = cf_j1939_link(0x18EF2A1C, 0x2A);
    EXPECT_STREQ(hear_all(link, MS, RTS DT(1) DT(2) "1CEC1C2A#110202FFFF00EF00 " DT(2) DT(3)),
                 "FNNCNN!");
    EXPECT_STREQ(hear_all(link, MS, RTS "1CEC1C2A#FF01FFFFFF00EF00 " DT(1)), "FC(aborted)S");
    EXPECT_STREQ(hear_all(link, MS, RTS "1CEC2A1C#100F0004FF00EF00 " DT(1)), "FS(interleaved)S");
    EXPECT_STREQ(hear_all(link, 800 * MS, RTS DT(1) DT(2)), "FNS(timeout)");

    const cf_frame hold = frame_of("1CEC1C2A#1100FFFFFF00EF00");
    cf_outflow out;
    cf_frame frame;
    cf_outflow_start(&out, &link, counting, 15, 0);
    EXPECT_TRUE(cf_outflow_next(&out, 0, &frame));
    cf_outflow_sent(&out, 0);
    cf_outflow_hear(&out, &hold, 100 * MS);
    EXPECT_FALSE(cf_outflow_next(&out, 1349 * MS, &frame));
    EXPECT_TRUE(cf_outflow_next(&out, 1350 * MS, &frame) && cf_j1939_is_abort(&frame));
    cf_outflow_sent(&out, 1350 * MS);
    EXPECT_TRUE(out.state == CF_OUTFLOW_IDLE && out.failure == CF_BREAK_TIMEOUT);
}

TEST(Transport, NoFramesMakeAReceiverHoldMoreThanItsLimit)
{
    uint64_t random = 1;
    cf_inflow ends[] = {{.link = cf_isotp_link(1, 2, CF_FRAME_FD)},
                        {.link = cf_j1939_link(0x18EF2A1C, 0x2A)}};
    const char *const starts[] = {"001#1014", "001#10", "001#21", "001#22", "001#00",
                                  RTS,        DT(1),    DT(2),    DT(3),    "1CEC1C2A#11"};
    size_t completed = 0;
    ends[0].link.most = ends[1].link.most = 30;
    for (uint64_t i = 0; i < 100000; i++) {
        cf_frame frame = frame_of(starts[cf_random_next(&random) % 10]);
        const uint8_t length = cf_frame_dlc_length(cf_random_next(&random) % 16);
        while (frame.length < length)
            frame.data[frame.length++] = (uint8_t)cf_random_next(&random);
        cf_inflow *end = &ends[frame.id != 1];
        if (cf_inflow_hear(end, &frame, i * MS).is_complete) {
            completed++;
            ASSERT_TRUE(end->size == end->length && end->size <= 30);
        }
    }
    EXPECT_TRUE(completed > 100);
    free(ends[0].data);
    free(ends[1].data);
}
