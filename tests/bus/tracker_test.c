#include "bus/policy/tracker.h"

#include <stdlib.h>

#include "base/text.h"
#include "bus/hex.h"
#include "bus/policy/labelling.h"
#include "bus/transport/isotp.h"
#include "bus/transport/j1939.h"
#include "tests/harness/test.h"

/* Labels are shown as hex digits. */
enum { SECRET = 1, OTHER = 2, ASKED = 4, SIGNAL = 8, MS = 1000000, X = CF_FRAME_EXTENDED };
enum { RESPONSE, VIN, KEY, REQUEST, SHARED, SECOND, CARD, SPEED, CONTROL, DATA, FAR, TOPICS };

typedef struct {
    cf_link links[5];
    cf_topic topics[TOPICS], *list[TOPICS];
    cf_bus buses[2];
    cf_network network;
    cf_classifier classifier;
    cf_tracker wire, written;
    uint64_t now_ns;
    cf_origin origin;
    cf_piece piece;
    cf_text said;
} bench;

static void note_break(void *context, const cf_topic *topic, cf_break cause,
                       const cf_transfer *transfer)
{
    cf_text_printf(&((bench *)context)->said, "(%s %s%s)", topic->message.name,
                   cf_break_names[cause], transfer ? "" : "!");
}

static bench *open_bench(void)
{
    bench *self = cf_alloc(1, sizeof *self);
    cf_topic *t = self->topics;
    const uint32_t ids[][2] = {{0x7E8, 0x7E0}, {0x7E0, 0x7E8}, {0x7DF, 0x7E8}, {0x7E1, 0x7E9}};
    for (size_t i = 0; i < 4; i++) {
        self->links[i] = cf_isotp_link(ids[i][0], ids[i][1], 0);
        self->links[i].most = 30;
    }
    self->links[2].is_functional = true;
    t[RESPONSE] = (cf_topic){.message = {.name = "Response", .id = 0x7E8},
                             .link = &self->links[0],
                             .entries = &t[VIN],
                             .is_carrier = true};
    t[VIN] = (cf_topic){.message = {.name = "Vin", .id = 0x7E8, .length = 20},
                        .label = SECRET,
                        .outer = t,
                        .next_entry = &t[KEY],
                        .prefix = (const uint8_t *)"\x62",
                        .prefix_size = 1};
    t[KEY] = (cf_topic){.message = {.name = "Key", .id = 0x7E8, .length = 20},
                        .label = OTHER,
                        .outer = t,
                        .prefix = (const uint8_t *)"\x67",
                        .prefix_size = 1};
    t[REQUEST] = (cf_topic){.message = {.name = "Request", .id = 0x7E0},
                            .label = ASKED,
                            .link = &self->links[1],
                            .functional_link = &self->links[2],
                            .is_carrier = true};
    t[SHARED] = (cf_topic){.message = {.name = "7DF", .id = 0x7DF}, .is_carrier = true};
    t[SECOND] = (cf_topic){.message = {.name = "Second", .id = 0x7E1},
                           .label = OTHER,
                           .link = &self->links[3],
                           .functional_link = &self->links[2]};
    t[CARD] =
        (cf_topic){.message = {.name = "Card", .id = 0x18EF2001, .flags = X, .is_j1939 = true},
                   .label = SECRET,
                   .signal_bound = SIGNAL};
    t[SPEED] =
        (cf_topic){.message = {.name = "Speed", .id = 0x18FEF100, .flags = X, .is_j1939 = true}};
    t[CONTROL] =
        (cf_topic){.message = {.name = "CM", .id = 0x1CECFEFE, .flags = X, .is_j1939 = true},
                   .is_carrier = true};
    t[DATA] = (cf_topic){.message = {.name = "DT", .id = 0x1CEBFEFE, .flags = X, .is_j1939 = true},
                         .is_carrier = true};
    t[FAR] = (cf_topic){
        .message = {.name = "Far", .id = 0x7E8}, .bus = 1, .label = ASKED, .link = &self->links[0]};
    for (size_t i = 0; i < TOPICS; i++)
        (self->list[i] = &t[i])->index = i;
    cf_label_carriers(self->list, TOPICS, 0);
    self->buses[0].name = self->buses[1].name = "b";
    self->network = (cf_network){.buses = self->buses,
                                 .bus_count = 2,
                                 .topics = (const cf_topic *const *)self->list,
                                 .topic_count = TOPICS};
    cf_classifier_init(&self->classifier, &self->network);
    self->wire =
        (cf_tracker){.classifier = &self->classifier, .on_break = note_break, .context = self};
    self->written.classifier = &self->classifier;
    self->now_ns = MS;
    return self;
}

static void close_bench(bench *self)
{
    cf_tracker_free(&self->wire);
    cf_tracker_free(&self->written);
    cf_classifier_free(&self->classifier);
    cf_text_free(&self->said);
    free(self);
}

static void take(bench *self, const cf_frame *frame, bool is_written)
{
    const cf_topic *carrier = cf_classify(&self->classifier, 0, frame->id, frame->flags);
    self->piece =
        is_written
            ? cf_tracker_hear_write(&self->written, &self->wire, carrier, frame, self->now_ns)
            : cf_tracker_hear(&self->wire, carrier, frame, &self->origin, self->now_ns);
    cf_text_printf(&self->said, "%c%X", "-FNCS"[self->piece.role], (unsigned)self -> piece.label);
    cf_payload whole;
    while (cf_tracker_take_whole(&self->wire, &whole))
        cf_text_printf(&self->said, "[%s %X %u]", whole.topic->message.name, (unsigned)whole.label,
                       whole.length);
}

/* For each frame: its role's letter and its label, after what it broke and before what it
 * completed.
 * "+" is 2 s, and a frame after "w" is one that a stack writes. */
static const char *hear(bench *self, const char *frames)
{
    self->said.length = 0;
    for (char *at = strtok(test_format("%s", frames), " "), *hash; at; at = strtok(NULL, " ")) {
        if (*at == '+') {
            self->now_ns += 2000 * (uint64_t)MS;
            continue;
        }
        cf_frame frame = {.id = (uint32_t)strtoul(at + (*at == 'w'), &hash, 16)};
        frame.flags = frame.id > CF_STANDARD_MAX_ID ? X : 0;
        frame.length = (uint8_t)cf_hex_parse(hash + 1, frame.data, sizeof frame.data);
        take(self, &frame, *at == 'w');
    }
    return self->said.bytes;
}

static void expect_heard(const char *frames, const char *said)
{
    bench *self = open_bench();
    EXPECT_STREQ(hear(self, frames), said);
    close_bench(self);
}

#define VIN_1 "7E8#100D620000000000 "
#define KEY_1 "7E8#100D670000000000 "
#define PUBLIC_1 "7E8#100D500000000000 "
#define LAST "7E8#2100000000000000 "
#define GO "7E0#300000 "

TEST(Tracker, EveryFrameOfATransferAndItsFlowControlHasItsLabel)
{
    expect_heard(VIN_1 GO LAST PUBLIC_1 GO LAST, "F1C1N1[Vin 1 13]F0C0N0[Response 0 13]");
    expect_heard(LAST GO "7E8#30",
                 "(Response stray_frame!)S3(Request stray_frame!)S7(Response stray_frame!)S7");
    expect_heard(PUBLIC_1 LAST "+ " GO, "F0N0[Response 0 13](Request stray_frame!)S7");
    expect_heard("7DF#023E00 7DF#30", "F6[Request 4 2][Second 2 2]-0");
    expect_heard("7DF#07", "(Request wrong_length!)(Second wrong_length!)S6");
    expect_heard("7E8#1040620000000000 7E0#320000", "(Response too_long)F1C1");
}

TEST(Tracker, WhatIsLeftOfABrokenTransferLiftsTheNextWhileItCanCome)
{
    expect_heard(VIN_1 PUBLIC_1 LAST, "F1(Vin interleaved)F0N3[Response 3 13]");
    expect_heard(VIN_1 KEY_1 LAST, "F1(Vin interleaved)F2N3[Response 3 13]");
    expect_heard(VIN_1 PUBLIC_1 PUBLIC_1 LAST,
                 "F1(Vin interleaved)F0(Response interleaved)F0N3[Response 3 13]");
    expect_heard(VIN_1 "+ " PUBLIC_1 PUBLIC_1 LAST,
                 "F1(Vin timeout)F0(Response interleaved)F0N0[Response 0 13]");
    expect_heard(VIN_1 VIN_1 LAST, "F1(Vin interleaved)F1N1[Vin 1 13]");
    expect_heard(PUBLIC_1 "7E8#100D62 " LAST, "F0(Response wrong_length!)S3N3[Response 3 13]");
    expect_heard(VIN_1 "7E8#0150 + 7E8#0162", "F1(Vin interleaved)F0[Response 0 1]F1[Vin 1 1]");
    expect_heard(VIN_1 PUBLIC_1 LAST "7E8#0162",
                 "F1(Vin interleaved)F0N3[Response 3 13]F1[Vin 1 1]");
}

TEST(Tracker, AFrameKeepsTheLabelOfItsWriteAndOnlyAJudgedFirstFrameIsLower)
{
    bench *self = open_bench();
    self->origin = (cf_origin){.maker = CF_MADE_LOWERED, .sender = 7};
    EXPECT_STREQ(hear(self, VIN_1), "F0");
    EXPECT_TRUE(self->piece.wants_flow && self->piece.transfer->origin.sender == 7 &&
                self->piece.transfer->began_ns == MS);
    self->origin = (cf_origin){.label = ASKED};
    EXPECT_STREQ(hear(self, GO LAST), "C4N7(Vin interleaved)");
    self->origin = (cf_origin){.label = SECRET};
    EXPECT_STREQ(hear(self, "7E8#0150"), "F3[Response 3 1]");
    self->origin = (cf_origin){.maker = CF_MADE_BY_SENDER, .label = SECRET};
    hear(self, VIN_1);
    self->origin.label = 0;
    EXPECT_STREQ(hear(self, PUBLIC_1 LAST "7DF#013E"),
                 "(Vin interleaved)F0N0[Response 0 13]F6[Request 4 1][Second 2 1]");
    EXPECT_STREQ(self->piece.name.topic->message.name, "Request");
    hear(self, VIN_1);
    self->said.length = 0;
    cf_tracker_expire(&self->wire, 1001 * MS);
    cf_tracker_expire(&self->wire, 1002 * MS);
    EXPECT_STREQ(self->said.bytes, "(Vin timeout)");
    close_bench(self);
}

TEST(Tracker, AStacksFramesAreNamedAsItWritesThem)
{
    bench *self = open_bench();
    EXPECT_STREQ(hear(self, "w" GO "w" LAST "w" VIN_1 "w" LAST "+ " KEY_1 "w" GO "w7E0#30 + w" GO),
                 "S7S3F1N1F2C2S7S7");
    hear(self, "w" VIN_1);
    cf_piece_forget(&self->piece);
    EXPECT_STREQ(hear(self, "w" PUBLIC_1 "w" LAST "+ w" PUBLIC_1), "F0N3F0");
    cf_piece_forget(&self->piece);
    EXPECT_STREQ(hear(self, "w" LAST), "S3");
    cf_piece_forget(&self->piece);
    close_bench(self);
}

#define CARD_1 "1CEC2001#10090002FF00EF00 "
#define SPEED_1 "1CEC2001#10090002FFF1FE00 "
#define DT_1 "1CEB2001#0100000000000000 "
#define DT_2 "1CEB2001#0200000000000000 "
#define CTS "1CEC0120#110201FFFF00EF00 "

TEST(Tracker, J1939TransfersAreToldApartByTheirEnds)
{
    expect_heard(CARD_1 "1CECFF01#20090002FFF1FE00 1CEC2002#10090002FFF1FE00 " CTS DT_1 DT_2,
                 "F9F0F0C9N9N9[Card 1 9]");
    expect_heard(CARD_1 SPEED_1 DT_1 DT_2, "F9(Card interleaved)F0N9N9(Speed interleaved)");
    expect_heard(DT_1 "1CEC2001#10", "(DT stray_frame!)S1(CM stray_frame!)S1");
    bench *self = open_bench();
    hear(self, CARD_1);
    EXPECT_EQ(self->piece.name.label, SECRET);
    EXPECT_STREQ(hear(self, "w" CTS), "C9");
    EXPECT_EQ(self->piece.name.label, SECRET | SIGNAL);
    close_bench(self);
}

static const char *announce(bench *self, unsigned source, unsigned destination)
{
    return hear(self, test_format("1CEC%02X%02X#10090002FFF1FE00", destination, source));
}

TEST(Tracker, OnlyAJ1939TransferThatIsOverAndForgottenMakesRoom)
{
    bench *self = open_bench();
    for (unsigned source = 0; source < 256; source++)
        ASSERT_TRUE(EXPECT_STREQ(announce(self, source, 0x20), "F0"));
    EXPECT_STREQ(announce(self, 1, 0x21), "(CM stray_frame!)S1");
    hear(self, DT_1 DT_2);
    EXPECT_STREQ(announce(self, 1, 0x21), "(CM stray_frame!)S1");
    self->now_ns += 800 * MS;
    EXPECT_STREQ(announce(self, 1, 0x21), "F0");
    hear(self, "1CEB2002#0200000000000000 + 1CEB2003#0100000000000000");
    EXPECT_EQ(self->wire.session_count, 256);
    close_bench(self);
}

TEST(Tracker, EachBusHasItsOwnTransfers)
{
    bench *self = open_bench();
    const cf_topic far = {.message = self->topics[CONTROL].message, .bus = 1};
    const cf_frame card = {0x1CEC2001, X, 8, {0x10, 9, 0, 2, 0xFF, 0, 0xEF, 0}};
    const cf_frame vin = {0x7E8, 0, 8, {0x10, 13, 0x62}};
    EXPECT_EQ(cf_tracker_hear(&self->wire, &far, &card, &self->origin, MS).role, CF_PIECE_FIRST);
    cf_tracker_hear(&self->wire, &self->topics[FAR], &vin, &self->origin, MS);
    EXPECT_STREQ(hear(self, "w" GO CARD_1), "S7F9");
    close_bench(self);
}

TEST(Tracker, AnIdentifierThatOnlyLooksLikeJ1939MakesNoSession)
{
    bench *self = open_bench();
    const cf_frame card = {0x1CEC2001, X, 8, {0x10, 9, 0, 2, 0xFF, 0, 0xEF, 0}};
    cf_tracker_hear(&self->wire, &self->topics[RESPONSE], &card, &self->origin, MS);
    EXPECT_EQ(self->wire.session_count, 0);
    EXPECT_STREQ(hear(self, VIN_1 "7E8#2200000000000000"), "F1(Vin lost_frame)S3");
    close_bench(self);
}

TEST(Tracker, ASessionIsKeptWhileItIsOpenOrItsRestCanCome)
{
    bench *self = open_bench();
    for (unsigned source = 0; source < 256; source++)
        announce(self, source, 0x20);
    self->now_ns += 2000 * (uint64_t)MS;
    cf_transfer *first = self->wire.transfers[self->wire.count - 1];
    EXPECT_TRUE(first->inflow.is_open);
    EXPECT_CONTAINS(announce(self, 1, 0x21), "(CM stray_frame!)S1");
    for (size_t i = 0; i < self->wire.count; i++)
        self->wire.transfers[i]->inflow.remnant.deadline_ns = self->now_ns;
    EXPECT_STREQ(announce(self, 1, 0x21), "(CM stray_frame!)S1");
    close_bench(self);
}

TEST(Tracker, DoubtKeepsTheLabelThatATransferHad)
{
    bench *self = open_bench();
    self->origin = (cf_origin){.maker = CF_MADE_LOWERED, .label = SIGNAL};
    hear(self, PUBLIC_1);
    self->origin = (cf_origin){.label = ASKED};
    EXPECT_STREQ(hear(self, LAST), "NF(Response interleaved)");
    close_bench(self);
}

TEST(Tracker, AMalformedFirstFrameKeepsTheLabelOfWhatBrokeBefore)
{
    bench *self = open_bench();
    self->origin.label = ASKED;
    hear(self, PUBLIC_1);
    self->origin.label = 0;
    EXPECT_CONTAINS(hear(self, PUBLIC_1 "7E8#100D62 " LAST), "N7");
    close_bench(self);
}
