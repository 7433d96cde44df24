#include "bus/policy/network.h"

#include "tests/harness/test.h"

/* Not in ascending order, as a scenario need not name them so. */
static const cf_lattice order = {
    .count = 4,
    .names = (const char *[]){"low", "left", "top", "right"},
    .labels = (const ifc_label_t[]){0, 3, 15, 12},
};
static const cf_lattice tags = {
    .of_tags = true,
    .count = 3,
    .names = (const char *[]){"a", "b", "c"},
    .labels = (const ifc_label_t[]){1, 2, 4},
};

TEST(Network, APhaseEndsJustBeforeItsUntil)
{
    const cf_network network = {.phases = (cf_phase[]){{"a", 10}, {"b", 20}, {"c", CF_NEVER}}};
    EXPECT_EQ(cf_network_phase_at(&network, 9), 0);
    EXPECT_EQ(cf_network_phase_at(&network, 10), 1);
    EXPECT_EQ(cf_network_phase_at(&network, 20), 2);
}

TEST(Network, OneNumberOnAnotherBusOrInAnotherFormatIsAnotherTopic)
{
    EXPECT_TRUE(cf_topic_key(0, 5, 0) != cf_topic_key(1, 5, 0));
    EXPECT_TRUE(cf_topic_key(0, 5, 0) != cf_topic_key(0, 5, CF_FRAME_EXTENDED));
    EXPECT_EQ(cf_topic_key(0, 5, 0), cf_topic_key(0, 5, CF_FRAME_FD | CF_FRAME_REMOTE));
}

TEST(Network, MadeUpBitsRoundUpToTheLeastLabelAboveThem)
{
    EXPECT_EQ(cf_lattice_round_up(&order, 0), 0);
    EXPECT_EQ(cf_lattice_round_up(&order, 1), 3);
    EXPECT_EQ(cf_lattice_round_up(&order, 5), 15);
    EXPECT_EQ(cf_lattice_round_up(&order, 16), 15);
    EXPECT_EQ(cf_lattice_round_up(&tags, 5), 5);
    EXPECT_EQ(cf_lattice_round_up(&tags, 8), 7);
}

TEST(Network, ALabelIsNamedAsAScenarioWritesIt)
{
    cf_arena arena = {0};
    EXPECT_STREQ(cf_lattice_name(&order, 12, &arena), "right");
    EXPECT_STREQ(cf_lattice_name(&order, 10, &arena), "0xA");
    EXPECT_STREQ(cf_lattice_name(&tags, 0, &arena), "[]");
    EXPECT_STREQ(cf_lattice_name(&tags, 5, &arena), "[a, c]");
    EXPECT_STREQ(cf_lattice_name(&tags, 9, &arena), "0x9");
    cf_arena_free(&arena);
}

TEST(Network, ASignalHasItsMessagesLabelAndItsOwn)
{
    static const cf_signal signals[] = {{0}, {.multiplexer = signals}};
    cf_topic topic = {.message = {.id = 5, .signals = signals}, .label = 1};
    EXPECT_EQ(cf_topic_signal_label(&topic, &signals[1]), 1);
    topic.signal_labels = (const ifc_label_t[]){2, 4};
    EXPECT_EQ(cf_topic_signal_label(&topic, &signals[1]), 5);
    EXPECT_EQ(cf_topic_selector_label(&topic, &signals[1]), 3);
    EXPECT_EQ(cf_topic_selector_label(&topic, &signals[0]), 0);
    EXPECT_TRUE(cf_topic_has_identifier(&topic, 5, 0) &&
                !cf_topic_has_identifier(&topic, 5, CF_FRAME_EXTENDED));
}
