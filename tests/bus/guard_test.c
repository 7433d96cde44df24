#include "bus/policy/guard.h"

#include <string.h>

#include "base/random.h"
#include "bus/policy/conditions.h"
#include "tests/harness/test.h"

enum { LOW = 0, LEFT = 1, RIGHT = 2, HIGH = 3, TOP = 7 };

static const cf_lattice order = {
    .count = 5,
    .names = (const char *[]){"low", "left", "right", "high", "top"},
    .labels = (const ifc_label_t[]){LOW, LEFT, RIGHT, HIGH, TOP},
};
static const cf_lattice tags = {.of_tags = true};

static cf_write_verdict write_as(cf_mode mode, cf_principal writer, ifc_label_t current,
                                 const cf_topic *topic, unsigned phase)
{
    const cf_guard guard = cf_guard_make(mode, &order);
    return cf_guard_write(&guard, &writer, current, topic, phase);
}

TEST(Guard, AWriteNeedsTheCurrentLabelToFlowToTheMessage)
{
    const cf_topic left = {.label = LEFT};
    const cf_principal low = {.label = LOW, .clearance = LOW};
    EXPECT_FALSE(write_as(CF_MODE_DYNAMIC, low, LOW, &left, 0).refused); /* above its clearance */
    EXPECT_FALSE(write_as(CF_MODE_DYNAMIC, low, LEFT, &left, 0).refused);
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, low, RIGHT, &left, 0).refused);
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, low, HIGH, &left, 0).refused);
    EXPECT_EQ(write_as(CF_MODE_DYNAMIC, low, HIGH, &left, 0).label, HIGH);
}

TEST(Guard, AWriterCannotClaimLessThanItsOwnLabel)
{
    const cf_principal right = {.label = RIGHT, .clearance = RIGHT};
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, right, LOW, &(cf_topic){.label = LEFT}, 0).refused);
    EXPECT_EQ(
        write_as(CF_MODE_DYNAMIC, right, LOW, &(cf_topic){.label = TOP, .carries_label = true}, 0)
            .label,
        RIGHT);
}

TEST(Guard, EachEnforcingModeRefusesWhatItKnowsToBeTooHighButNeverARawNode)
{
    const cf_topic low = {.label = LOW};
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        EXPECT_EQ(write_as(mode, (cf_principal){0, HIGH, HIGH, false}, HIGH, &low, 0).refused,
                  mode != CF_MODE_OFF);
        EXPECT_FALSE(write_as(mode, (cf_principal){0, LOW, HIGH, false}, LOW, &low, 0).refused);
        EXPECT_FALSE(write_as(mode, (cf_principal){0, HIGH, HIGH, true}, HIGH, &low, 0).refused);
        EXPECT_EQ(cf_guard_make(mode, &order).checks, mode == CF_MODE_DYNAMIC);
        EXPECT_EQ(cf_guard_make(mode, &order).needs_proof,
                  mode == CF_MODE_STATIC || mode == CF_MODE_GHOST);
    }
}

TEST(Guard, AReleaseCoversOneEcuInItsPhasesUpToItsLabel)
{
    const cf_release second = {.ecu = 4, .from = LEFT, .phases = CF_BIT(1)};
    const cf_release first = {.ecu = 9, .from = TOP, .phases = CF_BIT(5), .next = &second};
    const cf_topic topic = {.label = LOW, .carries_label = true, .releases = &first};
    const cf_principal writer = {.index = 4, .label = LOW, .clearance = HIGH};

    const cf_write_verdict released = write_as(CF_MODE_DYNAMIC, writer, LEFT, &topic, 1);
    EXPECT_TRUE(!released.refused && released.release == &second);
    EXPECT_EQ(released.label, LOW);
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, writer, LEFT, &topic, 0).refused);
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, writer, HIGH, &topic, 1).refused);
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, writer, LEFT, &topic, 5).refused);
    EXPECT_TRUE(write_as(CF_MODE_DYNAMIC, writer, LOW, &topic, 1).release == NULL);
    EXPECT_TRUE(write_as(CF_MODE_STATIC, writer, LEFT, &topic, 1).release == &second);
    EXPECT_TRUE(write_as(CF_MODE_STATIC, writer, LOW, &topic, 1).release == NULL);
    EXPECT_TRUE(write_as(CF_MODE_GHOST, writer, LOW, &topic, 1).release == &second);
    EXPECT_TRUE(write_as(CF_MODE_OFF, writer, LEFT, &topic, 1).release == NULL);
}

TEST(Guard, WithholdsAboveTheClearanceInEveryModeButOff)
{
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        const cf_guard guard = cf_guard_make(mode, &order);
        EXPECT_TRUE(cf_guard_admits(&guard, &(cf_principal){.clearance = HIGH}, LEFT));
        EXPECT_EQ(cf_guard_admits(&guard, &(cf_principal){.clearance = RIGHT}, LEFT),
                  mode == CF_MODE_OFF);
        EXPECT_TRUE(cf_guard_admits(&guard, &(cf_principal){.raw = true}, TOP));
    }
}

static cf_topic carrier(ifc_label_t bound, uint16_t length)
{
    return (cf_topic){.message.length = length, .label = bound, .carries_label = true};
}

static cf_frame sealed(const cf_guard *guard, const cf_topic *topic, ifc_label_t label)
{
    cf_frame frame = {.length = (uint8_t)topic->message.length};
    memset(frame.data, 0xEE, sizeof frame.data);
    cf_guard_seal(guard, topic, label, &frame);
    return frame;
}

TEST(Guard, ATrailerFollowsThePayloadInTheModesThatTrack)
{
    const cf_topic topic = carrier(HIGH, 2);
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        const cf_guard guard = cf_guard_make(mode, &order);
        const bool tracks = mode == CF_MODE_DYNAMIC || mode == CF_MODE_STATIC;
        const cf_frame frame = sealed(&guard, &topic, RIGHT);
        EXPECT_EQ(frame.length, tracks ? 3 : 2);
        EXPECT_EQ(frame.data[2], tracks ? 0x03 : 0xEE);
        const cf_frame marked = {.length = 3, .data = {0, 0, 0x03}};
        EXPECT_EQ(cf_guard_label(&guard, &topic, &marked, true), tracks ? RIGHT : HIGH);
        EXPECT_EQ(write_as(mode, (cf_principal){0}, LEFT, &topic, 0).label, tracks ? LEFT : HIGH);
    }
}

TEST(Guard, AnFdFrameIsFilledWithZerosAfterItsTrailer)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &order);
    const cf_topic topic = carrier(HIGH, 8);
    const cf_frame frame = sealed(&guard, &topic, LOW);
    EXPECT_EQ(frame.length, 12);
    EXPECT_TRUE(!memcmp(frame.data + 7, "\xEE\x01\0\0\0", 5));
}

TEST(Guard, OnlyDataFramesOfCarryingMessagesHaveTrailers)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &order);
    const cf_topic plain = {.message.length = 2, .label = HIGH}, carrying = carrier(HIGH, 2);
    EXPECT_EQ(cf_guard_trailer_size(&order, &plain), 0);
    EXPECT_EQ(sealed(&guard, &plain, LOW).length, 2);
    EXPECT_EQ(write_as(CF_MODE_DYNAMIC, (cf_principal){0}, LOW, &plain, 0).label, HIGH);
    cf_frame frame = {.length = 3, .data = {0, 0, 0x01}};
    EXPECT_EQ(cf_guard_label(&guard, &plain, &frame, true), HIGH);
    frame.flags = CF_FRAME_REMOTE;
    EXPECT_EQ(cf_guard_label(&guard, &carrying, &frame, true), HIGH);
    frame.length = 2;
    cf_guard_seal(&guard, &carrying, LOW, &frame);
    EXPECT_EQ(frame.length, 2);
}

TEST(Guard, ADoubtfulTrailerCountsAsTheBound)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &order);
    const cf_topic topic = carrier(HIGH, 0);
    cf_frame frame = sealed(&guard, &topic, LOW);
    EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), LOW);
    EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, false), HIGH);
    frame.length = 0;
    EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), HIGH);
    frame.length = 1;
    for (unsigned byte = 4; byte <= 256; byte++) { /* 05 is `top`, which is above the bound */
        frame.data[0] = (uint8_t)byte;
        EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), HIGH);
    }
    const cf_topic top = carrier(TOP, 0);
    frame = sealed(&guard, &top, 4); /* bits that are no label */
    EXPECT_EQ(frame.data[0], 0x05);
}

TEST(Guard, NoUsualPaddingIsATrailer)
{
    static const uint8_t paddings[] = {0x00, 0xFF, 0xAA, 0x55, 0xCC};
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &tags);
    for (unsigned count = 1; count <= 64; count++) {
        const cf_topic topic = carrier(UINT64_MAX >> (64 - count), 1);
        for (size_t i = 0; i < sizeof paddings; i++) {
            cf_frame frame = {.length = 12};
            memset(frame.data, paddings[i], sizeof frame.data);
            EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), topic.label);
        }
    }
}

TEST(Guard, ATrailerWithBitsBeyondItsTagsCountsAsTheBound)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &tags);
    const cf_topic two = carrier(0x11, 0), all = carrier(UINT64_MAX, 0);
    EXPECT_EQ(cf_guard_label(&guard, &two, &(cf_frame){.length = 1, .data = {0x03}}, true), 0x10);
    EXPECT_EQ(cf_guard_label(&guard, &two, &(cf_frame){.length = 1, .data = {0x05}}, true), 0x11);
    const cf_frame wide = {.length = 12, .data = {1, 1, 1, 1, 1, 1, 1, 1, 1, 3}};
    EXPECT_EQ(cf_guard_label(&guard, &all, &wide, true), UINT64_MAX);
}

TEST(Guard, EverySetOfTagsSurvivesTheWire)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &tags);
    uint64_t random = 4;
    for (unsigned i = 0; i < 5000; i++) {
        const cf_topic topic = carrier(i % 65 ? cf_random_next(&random) >> i % 64 : UINT64_MAX, 3);
        const ifc_label_t label = cf_random_next(&random) & topic.label;
        const cf_frame frame = sealed(&guard, &topic, label);
        ASSERT_EQ(cf_guard_label(&guard, &topic, &frame, true), label);
    }
    EXPECT_EQ(cf_guard_trailer_size(&tags, &(cf_topic){.carries_label = true, .label = 0}), 1);
    EXPECT_EQ(cf_guard_trailer_size(&tags, &(cf_topic){.carries_label = true, .label = 0x7F}), 1);
    EXPECT_EQ(cf_guard_trailer_size(&tags, &(cf_topic){.carries_label = true, .label = 0xFF}), 2);
}

TEST(Guard, EveryElementOfALargeOrderSurvivesTheWire)
{
    ifc_label_t labels[CF_MAX_ELEMENTS];
    for (size_t i = 0; i < CF_MAX_ELEMENTS; i++)
        labels[i] = i;
    for (size_t count = 128; count <= CF_MAX_ELEMENTS; count += 128) {
        const cf_lattice large = {.count = count, .labels = labels};
        const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &large);
        const cf_topic topic = carrier(count - 1, 1);
        for (size_t i = 0; i < count; i++) {
            const cf_frame frame = sealed(&guard, &topic, i);
            EXPECT_EQ(frame.length, 1 + count / 128);
            EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), i);
        }
    }
}

static const cf_signal selector = {.start = 0, .bits = 4};
static const cf_signal speed = {.start = 8,
                                .bits = 8,
                                .multiplexer = &selector,
                                .mux_ranges = &(cf_mux_range){1, 1},
                                .mux_range_count = 1};
static const cf_signal *const released_signals[] = {&selector, &speed};

TEST(Guard, ALimitHoldsForItsEcuAndPhasesInEveryModeButOff)
{
    const cf_release whole = {.ecu = 1, .phases = CF_BIT(0)};
    const cf_release limited = {.ecu = 1, .phases = CF_BIT(1), .signal_count = 2, .next = &whole};
    const cf_topic topic = {.releases = &limited};
    const cf_principal writer = {.index = 1}, raw = {.index = 1, .raw = true}, other = {.index = 2};
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        const cf_guard guard = cf_guard_make(mode, &order);
        EXPECT_TRUE(cf_guard_find_limit(&guard, &writer, &topic, 1) ==
                    (mode == CF_MODE_OFF ? NULL : &limited));
        EXPECT_FALSE(cf_guard_find_limit(&guard, &writer, &topic, 0));
        EXPECT_FALSE(cf_guard_find_limit(&guard, &raw, &topic, 1));
        EXPECT_FALSE(cf_guard_find_limit(&guard, &other, &topic, 1));
    }
}

static void expect_limited(const cf_topic *topic, cf_frame frame, cf_frame expected)
{
    cf_guard_apply_limit(
        &(cf_release){.topic = topic, .signals = released_signals, .signal_count = 2}, &frame);
    EXPECT_EQ(frame.flags, expected.flags);
    EXPECT_EQ(frame.length, expected.length);
    EXPECT_TRUE(!memcmp(frame.data, expected.data, sizeof frame.data));
}

TEST(Guard, ALimitLeavesOnlyTheReleasedSignalsThatTheFrameHolds)
{
    const cf_topic topic = {.message.length = 3};
    expect_limited(&topic, (cf_frame){.flags = CF_FRAME_FD, .length = 4, .data = {0xF1, 7, 8, 9}},
                   (cf_frame){.length = 3, .data = {1, 7}});
    expect_limited(&topic, (cf_frame){.length = 3, .data = {2, 7}},
                   (cf_frame){.length = 3, .data = {2}});
    expect_limited(&topic, (cf_frame){.length = 1, .data = {1, 7}},
                   (cf_frame){.length = 3, .data = {1}});
    expect_limited(&topic, (cf_frame){.flags = CF_FRAME_REMOTE, .length = 3, .data = {1, 7}},
                   (cf_frame){.length = 3});
}

TEST(Guard, ALimitedFrameIsPaddedUnlessAnAuthenticatorIsToFollow)
{
    cf_topic topic = {.message = {.flags = CF_FRAME_FD, .length = 9}};
    expect_limited(&topic, (cf_frame){0}, (cf_frame){.flags = CF_FRAME_FD, .length = 12});
    topic.secoc = &(cf_secoc){0};
    expect_limited(&topic, (cf_frame){0}, (cf_frame){.flags = CF_FRAME_FD, .length = 9});
}

TEST(Guard, GhostTakesTheCurrentLabelAsTheLeastThatItCanBe)
{
    const cf_release release = {.from = LEFT, .phases = CF_ALL_PHASES};
    const cf_topic topic = {.label = LOW, .releases = &release};
    const cf_principal writer = {.clearance = LEFT};
    EXPECT_TRUE(write_as(CF_MODE_GHOST, writer, LOW, &topic, 0).release);
    EXPECT_TRUE(write_as(CF_MODE_GHOST, writer, TOP, &topic, 0).refused);
    EXPECT_TRUE(write_as(CF_MODE_GHOST, (cf_principal){0}, RIGHT, &topic, 0).refused);
}

TEST(Guard, InAnOrderATrailerHoldsTheLabelsPlaceAndNotItsBits)
{
    const cf_lattice chain = {.count = 3, .labels = (const ifc_label_t[]){0x3FF, 0, 0xF}};
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &chain);
    const cf_topic topic = carrier(0x3FF, 0);
    const cf_frame frame = sealed(&guard, &topic, 0xF);
    EXPECT_EQ(frame.length, 1);
    EXPECT_EQ(frame.data[0], 0x03);
    EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), 0xF);
}

TEST(Guard, AByteAboveTheLastDigitDoesNotCarryIntoTheNext)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &tags);
    const cf_topic topic = carrier(0xFF, 0);
    const cf_frame frame = {.length = 2, .data = {0x82, 0x01}};
    EXPECT_EQ(cf_guard_label(&guard, &topic, &frame, true), 0xFF);
}

TEST(Guard, SealingLeavesTheLengthOfAFrameWithoutATrailer)
{
    const cf_guard guard = cf_guard_make(CF_MODE_DYNAMIC, &order);
    cf_frame frame = {.length = 5};
    cf_guard_seal(&guard, &(cf_topic){.message.length = 2}, LOW, &frame);
    EXPECT_EQ(frame.length, 5);
}

static cf_write_verdict judge_as(cf_mode mode, cf_principal writer, ifc_label_t current,
                                 cf_name name, bool is_met)
{
    const cf_guard guard = cf_guard_make(mode, &order);
    return cf_guard_judge(&guard, &writer, current, name,
                          (cf_open_releases){0, (const bool[]){!is_met}});
}

TEST(Guard, ConditionsHoldInEveryEnforcingModeAndForEveryWriteOfMultiLevelCode)
{
    cf_release release = {.from = HIGH, .phases = 1, .conditions = &(cf_conditions){.for_ns = 1}};
    const cf_name name = {&(cf_topic){.releases = &release}, LOW};
    const cf_principal writer = {.clearance = HIGH};
    for (cf_mode mode = CF_MODE_DYNAMIC; mode <= CF_MODE_GHOST; mode++) {
        release.is_by_multi_level = false;
        cf_write_verdict verdict = judge_as(mode, writer, LEFT, name, false);
        EXPECT_TRUE(verdict.refused && verdict.is_silent && verdict.label == LEFT);
        EXPECT_TRUE(judge_as(mode, writer, LEFT, name, true).release == &release);
        EXPECT_FALSE(judge_as(mode, writer, LOW, name, false).refused);
        EXPECT_FALSE(judge_as(mode, writer, TOP, name, true).is_silent);
        release.is_by_multi_level = true;
        verdict = judge_as(mode, writer, LOW, name, false);
        EXPECT_TRUE(verdict.refused && verdict.is_silent && verdict.label == HIGH);
    }
    release.conditions = NULL;
    EXPECT_FALSE(judge_as(CF_MODE_GHOST, writer, LOW, name, false).refused);
}

TEST(Guard, ConditionsHoldForMultiLevelCodeAtALabelThatTheReleaseDoesNotCover)
{
    const cf_release release = {.from = RIGHT,
                                .phases = 1,
                                .is_by_multi_level = true,
                                .conditions = &(cf_conditions){.for_ns = 1}};
    const cf_name name = {&(cf_topic){.label = LEFT, .releases = &release}, LEFT};
    const cf_principal writer = {.clearance = HIGH};
    for (cf_mode mode = CF_MODE_DYNAMIC; mode <= CF_MODE_GHOST; mode++) {
        EXPECT_TRUE(judge_as(mode, writer, LEFT, name, false).is_silent);
        EXPECT_FALSE(judge_as(mode, writer, LEFT, name, true).refused);
        EXPECT_TRUE(judge_as(mode, writer, HIGH, name, true).refused);
        EXPECT_FALSE(judge_as(mode, writer, HIGH, name, false).is_silent);
    }
}

TEST(Guard, MultiLevelCodeIsRefusedAWriteThatItsLimitCannotCutDown)
{
    const cf_release release = {
        .from = HIGH, .phases = 1, .signal_count = 1, .is_by_multi_level = true};
    const cf_name name = {&(cf_topic){.releases = &release}, LOW};
    const cf_principal writer = {.clearance = HIGH};
    EXPECT_TRUE(judge_as(CF_MODE_DYNAMIC, writer, LOW, name, false).refused);
    const cf_write_verdict frame = judge_as(CF_MODE_DYNAMIC, writer, LOW, name, true);
    EXPECT_FALSE(frame.refused || frame.release);
}

TEST(Guard, ALimitedFrameKeepsOnlyAddressesThatGiveItALabel)
{
    const cf_topic group = {.message.id = 0x100, .sources = &(cf_source_label){5, LEFT, NULL}};
    cf_frame labeled = {.id = 0x105}, other = {.id = 0x106};
    cf_guard_apply_limit(&(cf_release){.topic = &group}, &labeled);
    cf_guard_apply_limit(&(cf_release){.topic = &group}, &other);
    EXPECT_EQ(labeled.id, 0x105);
    EXPECT_EQ(other.id, 0x100);
}

TEST(Guard, AnOpenReleaseThatLowersGivesAnEntryItsOuterLabel)
{
    const cf_release release = {.from = HIGH,
                                .phases = 1,
                                .lowers = true,
                                .is_by_multi_level = true,
                                .conditions = &(cf_conditions){.for_ns = 1}};
    const cf_topic entry = {
        .label = HIGH, .outer = &(cf_topic){.label = LEFT}, .releases = &release};
    const cf_principal writer = {.clearance = TOP};
    EXPECT_EQ(judge_as(CF_MODE_DYNAMIC, writer, HIGH, (cf_name){&entry, HIGH}, true).label, LEFT);
    EXPECT_EQ(judge_as(CF_MODE_DYNAMIC, writer, HIGH, (cf_name){&entry, TOP}, true).label, TOP);
    const cf_write_verdict closed =
        judge_as(CF_MODE_DYNAMIC, writer, HIGH, (cf_name){&entry, HIGH}, false);
    EXPECT_TRUE(!closed.refused && closed.label == HIGH);
}

TEST(Guard, AJournalKeepsAUseOrARefusalAtTheLabelOfAllThatDecidedIt)
{
    const cf_guard dynamic = cf_guard_make(CF_MODE_DYNAMIC, &tags),
                   ghost = cf_guard_make(CF_MODE_GHOST, &tags);
    const cf_principal writer = {.label = 1, .clearance = 7};
    cf_topic topic = {.label = 16};
    cf_release release = {.topic = &topic, .from = 15};
    topic.releases = &release;
    EXPECT_EQ(cf_guard_label_use(&dynamic, &writer, 2, &release), 3);
    EXPECT_EQ(cf_guard_label_use(&ghost, &writer, 2, &release), 7);
    EXPECT_EQ(cf_guard_label_refusal(&writer, 32, &topic), 32);
    release.is_by_multi_level = true;
    EXPECT_EQ(cf_guard_label_use(&dynamic, &writer, 2, &release), 15);
    release.conditions = &(cf_conditions){.for_ns = 1};
    EXPECT_EQ(cf_guard_label_use(&dynamic, &writer, 2, &release), 31);
    EXPECT_EQ(cf_guard_label_refusal(&writer, 32, &topic), 63);
    EXPECT_EQ(cf_guard_label_refusal(&(cf_principal){.index = 1}, 32, &topic), 32);
}

TEST(Guard, APieceKeepsItsWritersLabelOrTheOneThatItWasJudgedAt)
{
    const cf_principal writer = {.label = LEFT};
    cf_write_verdict verdict = {.label = TOP};
    EXPECT_EQ(cf_guard_label_piece(&writer, false, RIGHT, &verdict), HIGH);
    EXPECT_EQ(cf_guard_label_piece(&writer, true, RIGHT, &verdict), TOP);
    EXPECT_EQ(cf_guard_label_piece(&(cf_principal){.raw = true}, true, RIGHT, &verdict), LOW);
    verdict.release = &(cf_release){0};
    EXPECT_EQ(cf_guard_label_piece(&writer, false, RIGHT, &verdict), TOP);
}

TEST(Guard, OnlyAWriteThatNothingCouldChangeIsPlain)
{
    const cf_principal writer = {.label = LEFT};
    EXPECT_TRUE(cf_guard_is_plain_write(&writer, RIGHT, &(cf_topic){.label = HIGH}));
    const cf_topic others[] = {{.label = LEFT},
                               {.label = RIGHT},
                               {.label = TOP, .carries_label = true},
                               {.label = TOP, .is_special = true},
                               {.label = TOP, .releases = &(cf_release){0}}};
    for (size_t i = 0; i < CF_COUNT(others); i++)
        EXPECT_FALSE(cf_guard_is_plain_write(&writer, RIGHT, &others[i]));
    const cf_bus bus = {.clearance = LEFT};
    EXPECT_TRUE(cf_guard_bus_admits(&writer, &bus, others) &&
                !cf_guard_bus_admits(&writer, &bus, others + 1));
    EXPECT_TRUE(cf_guard_bus_admits(&(cf_principal){.raw = true}, &bus, others + 1));
}

TEST(Guard, AGroupsFrameHasTheLabelOfItsSender)
{
    const cf_guard guard = cf_guard_make(CF_MODE_GHOST, &order);
    const cf_frame frame = {.id = 5};
    EXPECT_EQ(cf_guard_unseal(&guard, &(cf_topic){.sources = &(cf_source_label){5, LEFT, NULL}},
                              &frame, true)
                  .label,
              LEFT);
    EXPECT_EQ(cf_guard_label(&guard, &(cf_topic){.elsewhere = RIGHT}, &frame, true), RIGHT);
}
