#include "bus/policy/delivery.h"

#include "tests/harness/test.h"

enum { A = 1, B = 2, C = 4, D = 8 };

static cf_delivery give(cf_mode mode, cf_principal receiver, cf_payload heard,
                        cf_secoc_receiver *freshness)
{
    static uint8_t room[128];
    const cf_guard guard = cf_guard_make(mode, NULL);
    memset(room, 0x55, sizeof room);
    return cf_delivery_decide(&guard, &receiver, &heard, freshness, room);
}

static const cf_mux_range one = {1, 1};
static const cf_signal signals[] = {
    {.start = 0, .bits = 8},
    {.start = 8, .bits = 8},
    {.start = 16, .bits = 8},
    {.start = 24, .bits = 8, .multiplexer = &signals[4], .mux_ranges = &one, .mux_range_count = 1},
    {.start = 32, .bits = 8}};

static void expect_given(const ifc_label_t labels[5], ifc_label_t clearance, const char *heard,
                         const char *given, ifc_label_t label)
{
    cf_topic topic = {.message = {.signals = signals, .signal_count = 5, .length = 1},
                      .label = D,
                      .signal_labels = labels};
    cf_frame frame = {.length = (uint8_t)strlen(heard)};
    for (size_t i = 0; i < 5; i++)
        topic.signal_bound |= labels[i];
    memcpy(frame.data, heard, frame.length);
    const cf_delivery got = give(CF_MODE_GHOST, (cf_principal){.clearance = clearance | D},
                                 cf_payload_of_frame(&topic, &frame, D), NULL);
    EXPECT_EQ(got.receipt, topic.signal_bound & ~clearance ? CF_MASKED : CF_DELIVERED);
    EXPECT_TRUE(cf_receipt_is_given(got.receipt) && !cf_delivery_is_verbatim(&topic));
    EXPECT_TRUE(got.payload.length == frame.length &&
                !memcmp(got.payload.data, given, frame.length));
    EXPECT_EQ(got.payload.data == frame.data, got.receipt == CF_DELIVERED);
    EXPECT_EQ(got.payload.label, label | D);
    EXPECT_EQ(cf_delivery_read_label(&topic, clearance), label | D);
}

TEST(Delivery, SignalsAboveTheClearanceAreZerosAndTheRestAddTheirLabels)
{
    const ifc_label_t labels[] = {A, B, C, 0, 0};
    expect_given(labels, A | B, "abcde", "ab\0de", A | B);
    expect_given(labels, A | B | C, "abcde", "abcde", A | B | C);
}

TEST(Delivery, AMultiplexedSignalIsHiddenWhereItMayBePresent)
{
    const ifc_label_t labels[] = {0, 0, 0, A, 0}, both[] = {0, 0, 0, A, A};
    expect_given(labels, 0, "abcd\1", "abc\0\1", 0);
    expect_given(labels, 0, "abcd\2", "abcd\2", 0);
    expect_given(labels, 0, "abcd", "abc\0", 0);
    expect_given(both, 0, "abcd\2", "abc\0\0", 0);

    const cf_signal far[] = {
        {.bits = 8, .multiplexer = &far[1], .mux_ranges = &one, .mux_range_count = 1},
        {.start = 8 * 70, .bits = 8}};
    const cf_topic topic = {.message = {.signals = far, .signal_count = 2},
                            .signal_labels = (const ifc_label_t[]){A, 0},
                            .signal_bound = A};
    const uint8_t data[80] = {9, [70] = 1};
    cf_payload whole = {&topic, .data = data, .length = 80, .form = CF_FORM_WHOLE};
    EXPECT_EQ(give(CF_MODE_DYNAMIC, (cf_principal){0}, whole, NULL).payload.data[0], 0);
    whole.form = CF_FORM_PIECE;
    EXPECT_EQ(give(CF_MODE_DYNAMIC, (cf_principal){0}, whole, NULL).receipt, CF_DELIVERED);
    whole.label = A;
    EXPECT_EQ(give(CF_MODE_DYNAMIC, (cf_principal){0}, whole, NULL).receipt, CF_WITHHELD);
}

TEST(Delivery, NoCodeSeesATrailerAndOnlyARawNodeAnAuthenticator)
{
    static const cf_secoc secoc = {.data_id = 1};
    const cf_topic sealed = {.message.length = 2, .secoc = &secoc};
    const cf_topic carried = {.message.length = 2, .carries_label = true},
                   plain = {.message.length = 2};
    cf_frame frame = {.length = 2};
    cf_secoc_sign(&secoc, 1, &frame);
    cf_secoc_receiver freshness = {0};
    cf_payload heard = cf_payload_of_frame(&sealed, &frame, 0);
    heard.form = CF_FORM_WHOLE;
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){0}, heard, &freshness).receipt, CF_REJECTED);
    heard.form = CF_FORM_FRAME;
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){0}, heard, &freshness).payload.length, 2);
    EXPECT_FALSE(
        cf_receipt_is_given(give(CF_MODE_OFF, (cf_principal){0}, heard, &freshness).receipt));
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){0}, heard, NULL).payload.length, 2);
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){.raw = true}, heard, &freshness).payload.length, 6);
    heard.topic = &plain;
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){0}, heard, &freshness).payload.length, 6);
    heard.topic = &carried;
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){.raw = true}, heard, NULL).payload.length, 2);
    heard.length = 1;
    EXPECT_EQ(give(CF_MODE_OFF, (cf_principal){0}, heard, NULL).payload.length, 1);
    EXPECT_TRUE(cf_delivery_is_verbatim(&plain));
    EXPECT_FALSE(cf_delivery_is_verbatim(&sealed) || cf_delivery_is_verbatim(&carried));
}

TEST(Delivery, WhatIsWithheldIsNotLookedAt)
{
    static const cf_secoc secoc;
    const cf_topic topic = {.secoc = &secoc};
    cf_secoc_receiver freshness = {0};
    EXPECT_EQ(give(CF_MODE_STATIC, (cf_principal){0},
                   cf_payload_of_frame(&topic, &(cf_frame){0}, A), &freshness)
                  .receipt,
              CF_WITHHELD);
}
