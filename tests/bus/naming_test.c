#include "bus/policy/naming.h"

#include <stdlib.h>

#include "bus/policy/passages.h"
#include "tests/harness/test.h"

enum { A = 1, B = 2, C = 4, D = 8, E = 16, F = 32 };

#define BYTES(text) (const uint8_t *)(text), sizeof(text) - 1
#define ENTRY(text, most, its_label, next)                                                       \
    {                                                                                            \
        .message = {.id = 0x7E8, .length = (most)}, .label = (its_label), .outer = &outer,       \
        .prefix = (const uint8_t *)(text), .prefix_size = sizeof(text) - 1, .next_entry = (next) \
    }

static const cf_link link = {.id = 0x7E8, .flow_id = 0x7E0}, alias = {.id = 0x7DF};
static const cf_topic outer;
static const cf_topic other = ENTRY("x", 3, A | D, NULL);
static const cf_topic longer = ENTRY("abc", 5, B, &other);
static const cf_topic shorter = ENTRY("ab", 9, A | C, &longer);
static const cf_topic longest = ENTRY("abcd", 6, B | C, &shorter);
static const cf_topic outer = {.message = {.id = 0x7E8, .length = 20},
                               .index = 4,
                               .label = A,
                               .link = &link,
                               .functional_link = &alias,
                               .entries = &longest};

static void expect_name(cf_name name, const cf_topic *topic, ifc_label_t label)
{
    EXPECT_TRUE(name.topic == topic);
    EXPECT_EQ(name.label, label);
}

TEST(Naming, TheLongestPrefixNamesATransferThatIsNotTooLong)
{
    expect_name(cf_name_transfer(&outer, BYTES("abcx"), 5), &longer, B);
    expect_name(cf_name_transfer(&other, BYTES("abcd"), 6), &longest, B | C);
    expect_name(cf_name_transfer(&outer, BYTES("abxx"), 9), &shorter, A | C);
    expect_name(cf_name_transfer(&outer, BYTES("ab"), 2), &shorter, A | C);
    expect_name(cf_name_transfer(&outer, (const uint8_t *)"abcd", 3, 3), &longer, B);
    expect_name(cf_name_transfer(&outer, BYTES("abcx"), 6), &outer, A | B | C);
    expect_name(cf_name_transfer(&outer, BYTES("axxx"), 4), &outer, A | B | C);
    expect_name(cf_name_transfer(&outer, BYTES("yyyy"), 4), &outer, A);
    /* A first frame that is too short to tell. */
    expect_name(cf_name_transfer(&outer, (const uint8_t *)"abxx", 2, 5), &outer, A | B | C);

    cf_topic masked = other, lone = outer;
    masked.signal_bound = E;
    masked.label = D;
    lone.entries = &masked;
    expect_name(cf_name_transfer(&lone, BYTES("xxxx"), 4), &lone, A | D | E);
}

TEST(Naming, AValueHasItsPrefixAndFitsItsLength)
{
    const struct {
        const cf_topic *topic;
        const char *given, *fitted;
    } rows[] = {{&longer, "1", "abc"},
                {&longer, "1234", "abc4"},
                {&longer, "1234567", "abc45"},
                {&outer, "12", "12"}};
    for (size_t i = 0; i < CF_COUNT(rows); i++) {
        cf_bulk *bulk =
            cf_bulk_fit(rows[i].topic, (const uint8_t *)rows[i].given, strlen(rows[i].given));
        EXPECT_STREQ((const char *)bulk->data, rows[i].fitted);
        EXPECT_EQ(bulk->length, strlen(rows[i].fitted));
        free(bulk);
    }
    cf_bulk *empty = cf_bulk_fit(&outer, BYTES(""));
    EXPECT_EQ(empty->length, 1);
    empty->data[0] = 'x';
    expect_name(cf_name_write(&outer, empty, 0), &other, A | D);
    expect_name(cf_name_write(&outer, NULL, 0x7E8), &outer, A);
    free(empty);
}

static const cf_source_label second = {2, C, NULL}, first = {1, B, &second};
static const cf_signal signals[2];
static const cf_topic group = {
    .message = {.id = 0x18EF2001, .is_j1939 = true, .signals = signals, .signal_count = 2},
    .label = A,
    .sources = &first,
    .elsewhere = D,
    .signal_labels = (const ifc_label_t[]){E, F}};

TEST(Naming, AGroupHasTheLabelsOfItsSenderAndFromElsewhereOfItsSiblings)
{
    EXPECT_EQ(cf_topic_label_by(&group, 0x0CEF2001), A | B);
    EXPECT_EQ(cf_topic_label_by(&group, 0x18EF2002), A | C | D);
    EXPECT_EQ(cf_topic_label_by(&group, 0x18EF2103), A | D);
    cf_bulk *bulk = cf_bulk_make(9, BYTES(""));
    expect_name(cf_name_write(&group, bulk, 0x18EF2002), &group, A | B);
    expect_name(cf_name_write(&group, NULL, 0x18EF2002), &group, A | C | D);
    free(bulk);
}

TEST(Naming, ABoundJoinsThePartsThatAClearanceLetsIn)
{
    EXPECT_EQ(cf_topic_bound(&group), A | B | C | D | E | F);
    EXPECT_EQ(cf_topic_bound_within(&group, C | F), C | F);
    EXPECT_EQ(cf_topic_arrival_label(&group), A | B | C | D);
    EXPECT_EQ(cf_topic_value_label(&group, &signals[1]), A | B | C | D | F);
    EXPECT_EQ(cf_topic_bound(&outer), A | B | C | D);
    EXPECT_EQ(cf_topic_bound_within(&outer, B | D), B);
}

TEST(Naming, AWriteCanTurnOutToBeAnEntryWithALongerPrefix)
{
    EXPECT_TRUE(cf_topic_can_be_renamed(&outer) && cf_topic_can_be_renamed(&longer));
    EXPECT_FALSE(cf_topic_can_be_renamed(&longest) || cf_topic_can_be_renamed(&other));
    EXPECT_EQ(cf_topic_floor(&shorter), 0);
    EXPECT_EQ(cf_topic_floor(&longest), B | C);
    EXPECT_EQ(cf_topic_floor(&other), A | D);
    EXPECT_TRUE(cf_topic_is_within(&other, &outer) && cf_topic_is_within(&other, &other));
    EXPECT_FALSE(cf_topic_is_within(&outer, &other));
}

TEST(Naming, ATopicTravelsAndIsAnsweredOnItsOwnBusAndIdentifiers)
{
    const cf_topic peer = {.message.id = 0x7E0}, shared = {.message.id = 0x7DF};
    const cf_topic control = {.message.is_j1939 = true};
    EXPECT_TRUE(cf_topic_travels_on(&other, &outer) && cf_topic_travels_on(&other, &shared));
    EXPECT_FALSE(cf_topic_travels_on(&other, &peer) || cf_topic_travels_on(&peer, &shared));
    EXPECT_FALSE(cf_topic_travels_on(&outer, &(cf_topic){.message.id = 0x7E8, .bus = 1}));
    EXPECT_TRUE(cf_topic_travels_on(&group, &control) && !cf_topic_travels_on(&outer, &control));
    EXPECT_TRUE(cf_topic_is_answered_on(&other, &peer));
    EXPECT_FALSE(cf_topic_is_answered_on(&other, &outer) || cf_topic_is_answered_on(&peer, &peer));
    EXPECT_FALSE(cf_topic_is_answered_on(&other, &(cf_topic){.message.id = 0x7E0, .bus = 1}));
    EXPECT_EQ(cf_topic_link(&other).flow_id, 0x7E0);
    EXPECT_EQ(cf_topic_link(&group).destination, 0x20);
    EXPECT_EQ(cf_topic_lane(&other), cf_topic_lane(&outer));
    EXPECT_TRUE(cf_topic_lane(&outer) != cf_topic_lane(&(cf_topic){.message.id = 0x7E8}));
    cf_topic sibling = group;
    sibling.index = 9;
    sibling.message.id = 0x18E12001;
    EXPECT_EQ(cf_topic_lane(&sibling), cf_topic_lane(&group));
}

/* Against every transfer of up to 4 significant bytes. */
TEST(Passages, TheSamplesMeetEveryPairOfNames)
{
    cf_topic far = {.message.length = 8, .label = E, .link = &link};
    const cf_topic near = {.message.length = 4,
                           .label = F,
                           .outer = &far,
                           .prefix = (const uint8_t *)"abx",
                           .prefix_size = 3};
    far.entries = &near;
    cf_passages all = {0}, sampled = {0};
    for (unsigned n = 0; n < 6 * 6 * 6 * 6 * 20; n++) {
        const uint8_t head[20] = {(uint8_t) "abcdxy"[n % 6], (uint8_t) "abcdxy"[n / 6 % 6],
                                  (uint8_t) "abcdxy"[n / 36 % 6], (uint8_t) "abcdxy"[n / 216 % 6]};
        const size_t length = 1 + n / 1296, cut = length < 8 ? length : 8;
        cf_passages_add(&all, cf_name_transfer(&outer, head, length, length),
                        cf_name_transfer(&far, head, cut, cut));
    }
    cf_passages_add_copies(&sampled, &outer, &far);
    const size_t count = sampled.count;
    for (size_t i = 0; i < all.count; i++)
        cf_passages_add(&sampled, all.items[i].from, all.items[i].to);
    EXPECT_EQ(sampled.count, count);
    EXPECT_EQ(count, all.count);
    free(all.items);
    free(sampled.items);
}
