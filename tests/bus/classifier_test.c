#include "bus/policy/classifier.h"

#include "tests/harness/test.h"

enum { X = CF_FRAME_EXTENDED };

#define GROUP(number, its_id, next)                                                             \
    {                                                                                           \
        .message = {.id = (its_id), .flags = X, .is_j1939 = true}, .index = (number), .bus = 1, \
        .next_in_group = (next)                                                                 \
    }

static const cf_topic topics[] = {
    {.message.id = 5},
    {.message.id = 5, .index = 1, .outer = &topics[0]},
    GROUP(2, 0x18FEF3FE, NULL),
    GROUP(3, 0x18EF0102, &topics[4]),
    GROUP(4, 0x18EF0203, &topics[5]),
    GROUP(5, 0x18EF0303, &topics[3]),
    GROUP(6, 0x180001FE, NULL),
    {.message = {.id = 0x18FEF100, .flags = X}, .index = 7, .bus = 2}};
static const cf_network network = {
    .default_label = 9,
    .buses = (const cf_bus[]){{.name = "a"}, {.name = "b"}, {.name = "c"}},
    .bus_count = 3,
    .topics = (const cf_topic *const[]){topics, topics + 1, topics + 2, topics + 3, topics + 4,
                                        topics + 5, topics + 6, topics + 7},
    .topic_count = 8};

TEST(Classifier, AFrameIsItsMessageOrItsGroupWhateverTheAddresses)
{
    cf_classifier self;
    cf_classifier_init(&self, &network);
    EXPECT_TRUE(cf_classify(&self, 0, 5, 0) == topics && self.topics[7] == &topics[7]);
    EXPECT_EQ(cf_classify(&self, 1, 0x0CFEF31C, X)->index, 2);
    EXPECT_EQ(cf_classify(&self, 1, 0x0CEF0203, X)->index, 4);
    EXPECT_EQ(cf_classify(&self, 1, 0x0CEF0303, X)->index, 5);
    EXPECT_EQ(cf_classify(&self, 1, 0x0CEF0903, X)->index, 5);
    EXPECT_EQ(cf_classify(&self, 1, 0x0CEF0909, X)->index, 3);
    EXPECT_FALSE(cf_classifier_find(&self, 1, 5, 0) || cf_classifier_find(&self, 0, 0x0CFEF31C, X));
    EXPECT_FALSE(cf_classifier_find(&self, 2, 0x18FEF101, X));
    EXPECT_TRUE(cf_classifier_find(&self, 2, 0x18FEF100, X) == &topics[7]);
    EXPECT_TRUE(cf_classifier_find(&self, 1, 0x0CFEF31C, X) == &topics[2]);
    EXPECT_TRUE(cf_classify(&self, 1, 5, 0)->undeclared);
    EXPECT_EQ(self.j1939_buses, CF_BIT(1));
    cf_classifier_free(&self);
}

TEST(Classifier, OtherIdentifiersHaveTheDefaultLabelAndBoundedRoom)
{
    cf_classifier self;
    cf_classifier_init(&self, &network);
    const cf_topic *made = cf_classify(&self, 0, 6, 0);
    EXPECT_TRUE(made->undeclared && made->label == 9 && made->index == 8 && self.topics[8] == made);
    EXPECT_TRUE(cf_classify(&self, 0, 6, 0) == made);
    for (uint32_t id = 0; id < 2048; id++)
        ASSERT_TRUE(!cf_classify(&self, 0, id, X)->is_remainder);
    const cf_topic *rest = cf_classify(&self, 0, 5000, X);
    EXPECT_TRUE(rest->is_remainder && rest->label == 9 && cf_classify(&self, 0, 5001, X) == rest);
    EXPECT_STREQ(rest->full_name, "(others)");
    EXPECT_FALSE(cf_classify(&self, 0, 7, 0)->is_remainder);
    cf_classifier_free(&self);
}
