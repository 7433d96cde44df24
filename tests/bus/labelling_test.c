#include "bus/policy/labelling.h"

#include "tests/harness/test.h"

enum { A = 1, B = 2, C = 4, D = 8, E = 16 };

TEST(Labelling, RulesAddUpAndOnlyAMessagesOwnTakesTheDefaultOff)
{
    cf_arena arena = {0};
    const cf_signal signal = {.name = "s", .bits = 1};
    cf_topic named = {.has_default_label = true};
    cf_topic other = {
        .message = {.signals = &signal, .signal_count = 1}, .label = E, .has_default_label = true};
    cf_label_message(&named, A);
    cf_label_message(&named, B);
    cf_label_finish(&named, D);
    EXPECT_TRUE(named.label == (A | B) && !named.has_default_label);
    cf_label_signal(&other, &signal, A, &arena);
    cf_label_signal(&other, &signal, B, &arena);
    cf_label_source(&other, 7, C, &arena);
    cf_label_finish(&other, D);
    EXPECT_TRUE(other.label == (D | E) && other.has_default_label && other.is_special);
    EXPECT_TRUE(other.signal_labels[0] == (A | B) && other.signal_bound == (A | B));
    EXPECT_TRUE(other.sources->address == 7 && other.sources->label == C);

    for (int i = 0; i < 2; i++) {
        cf_topic entry = {.outer = i ? &other : &named, .has_default_label = true};
        cf_label_finish(&entry, C);
        EXPECT_TRUE(entry.label == entry.outer->label && entry.has_default_label == i);
    }
    named.message = other.message;
    cf_label_finish(&named, D);
    cf_label_checksum(&named, NULL);
    cf_arena_free(&arena);
}

#define PAGE(its_start, mux, value)                                                              \
    {                                                                                            \
        "", .start = (its_start), .bits = 8, .multiplexer = &signals[mux], .mux_range_count = 1, \
            .mux_ranges = &ranges[value]                                                         \
    }

TEST(Labelling, ASignalsLabelSpreadsToWhatGivesItAway)
{
    static const cf_mux_range ranges[] = {{0, 0}, {1, 1}, {2, 2}};
    static const cf_signal signals[] = {{"chained", .start = 10, .bits = 4},
                                        {"overlapping", .start = 4, .bits = 8},
                                        {"secret", .start = 0, .bits = 5},
                                        {"page", .start = 16, .bits = 8},
                                        PAGE(24, 3, 0),
                                        PAGE(24, 3, 1),
                                        PAGE(24, 3, 2),
                                        PAGE(28, 3, 1),
                                        {"hidden page", .start = 40, .bits = 8},
                                        PAGE(48, 8, 0),
                                        {"MsgCrc", .start = 56, .bits = 8},
                                        {"beside it", .start = 63, .bits = 2},
                                        {"guard", .start = 72, .bits = 8},
                                        {"beside that", .start = 79, .bits = 2},
                                        {"other page", .start = 88, .bits = 8},
                                        PAGE(35, 14, 2)};
    cf_arena arena = {0};
    cf_topic topic = {.message = {.signals = signals, .signal_count = 15}};
    cf_label_signal(&topic, &signals[2], A, &arena);
    cf_label_signal(&topic, &signals[5], B, &arena);
    cf_label_signal(&topic, &signals[8], C, &arena);
    cf_label_finish(&topic, 0);
    const ifc_label_t all = A | B | C,
                      expected[] = {A, A, A, 0, 0, B, 0, B, C, C, all, all, 0, 0, 0};
    for (size_t i = 0; i < 15; i++)
        EXPECT_EQ(topic.signal_labels[i], expected[i]);
    cf_label_checksum(&topic, &signals[12]);
    EXPECT_EQ(topic.signal_labels[13], all);

    /* Pages of one multiplexer never meet, but those of two can. */
    const cf_signal *pages = signals + 3;
    topic = (cf_topic){.message = {.signals = pages, .signal_count = 4}};
    cf_label_signal(&topic, &signals[5], B, &arena);
    cf_label_finish(&topic, 0);
    EXPECT_EQ(topic.signal_labels[1] | topic.signal_labels[3], 0);
    topic = (cf_topic){.message = {.signals = signals, .signal_count = 16}};
    cf_label_signal(&topic, &signals[15], D, &arena);
    cf_label_finish(&topic, 0);
    EXPECT_EQ(topic.signal_labels[7], D);
    cf_arena_free(&arena);
}

TEST(Labelling, ACarrierHasAllThatTravelsOrIsAnsweredOnIt)
{
    const cf_link link = {.flow_id = 2};
    cf_topic entry = {.message.id = 1, .label = B},
             peer = {.message.id = 2, .label = C, .is_carrier = true};
    cf_topic outer = {
        .message.id = 1, .label = A, .link = &link, .entries = &entry, .is_carrier = true};
    cf_topic back = {.message.id = 3, .label = D, .link = &link};
    cf_topic *const isotp[] = {&outer, &peer, &back};
    cf_label_carriers(isotp, 3, E);
    EXPECT_TRUE(outer.stray_label == (A | B) && outer.piece_bound == (A | B));
    EXPECT_TRUE(peer.stray_label == C && peer.piece_bound == (A | B | C | D) && !back.piece_bound);

    cf_topic ring[3] = {
        {.message = {.id = 0x18EF0001, .is_j1939 = true}, .label = A, .next_in_group = &ring[1]},
        {.message = {.id = 0x18EF0002, .is_j1939 = true}, .label = B, .next_in_group = &ring[2]},
        {.message = {.id = 0x0CEF0001, .is_j1939 = true}, .label = C, .next_in_group = &ring[0]}};
    cf_topic control = {.message.is_j1939 = true, .is_carrier = true};
    cf_topic *const j1939[] = {ring, ring + 1, ring + 2, &control};
    cf_label_carriers(j1939, 4, E);
    EXPECT_TRUE(ring[0].elsewhere == (B | C) && ring[0].label == (A | C) && ring[0].is_special);
    EXPECT_EQ(ring[1].label, B);
    EXPECT_EQ(control.stray_label, A | B | C | E);
}

/* Of a message whose neighbour in its group has A from sender 1, and B from sender 2. */
static ifc_label_t label_beside_senders(uint32_t id)
{
    const cf_source_label second = {2, B, NULL}, first = {1, A, &second};
    cf_topic ring[2] = {{.message.id = 0x18EF0001, .sources = &first, .next_in_group = &ring[1]},
                        {.message.id = id, .label = C, .next_in_group = &ring[0]}};
    cf_label_carriers((cf_topic *const[]){ring, ring + 1}, 2, 0);
    return ring[1].label;
}

TEST(Labelling, ASendersLabelGoesToTheMessageThatHasItsAddress)
{
    EXPECT_EQ(label_beside_senders(0x0CEF0001), A | C);
    EXPECT_EQ(label_beside_senders(0x18EF0002), B | C);
    EXPECT_EQ(label_beside_senders(0x18EF0003), C);
    EXPECT_EQ(label_beside_senders(0x18EF0501), C);
}
