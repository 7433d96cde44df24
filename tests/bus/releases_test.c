#include "bus/policy/conditions.h"

#include "tests/harness/test.h"

enum { A = 1, B = 2, C = 4, D = 8 };

TEST(ReleaseSet, AReleaseIsFoundByItsEcuPhaseLabelAndConditions)
{
    const cf_release release = {.index = 1, .ecu = 3, .from = A | B, .phases = CF_BIT(2)};
    const cf_topic topic = {.label = C, .releases = &release};
    const cf_open_releases open = cf_releases_of_phase(2);
    EXPECT_TRUE(cf_releases_find(open, &topic, 3, A) == &release);
    EXPECT_TRUE(cf_releases_find((cf_open_releases){2, (const bool[]){true, false}}, &topic, 3, A));
    EXPECT_FALSE(
        cf_releases_find((cf_open_releases){2, (const bool[]){false, true}}, &topic, 3, A));
    EXPECT_FALSE(cf_releases_find(cf_releases_of_phase(1), &topic, 3, A));
    EXPECT_FALSE(cf_releases_find(open, &topic, 4, A));
    EXPECT_TRUE(cf_releases_allow(open, &topic, 3, B) && cf_releases_allow(open, &topic, 3, C));
    EXPECT_FALSE(cf_releases_allow(open, &topic, 3, B | C));
    const cf_release own = {.topic = &topic, .from = A};
    EXPECT_TRUE(cf_release_may_depend_on(&own, A) && cf_release_may_depend_on(&own, C));
    EXPECT_FALSE(cf_release_may_depend_on(&own, A | C));
}

static bool lowers(ifc_label_t outer, ifc_label_t entry, ifc_label_t from)
{
    const cf_topic topic = {.label = entry, .outer = &(cf_topic){.label = outer}};
    return cf_release_would_lower(&(cf_release){.topic = &topic, .from = from});
}

TEST(ReleaseSet, OnlyOneFromAnEntrysOwnLabelLowersIt)
{
    EXPECT_TRUE(lowers(A, A | B, A | B));
    EXPECT_FALSE(lowers(A, A | B, A | B | C) || lowers(A, A, A) || lowers(A, B, B));
    EXPECT_FALSE(cf_release_would_lower(&(cf_release){.topic = &(cf_topic){.label = 0}}));
}

TEST(ReleaseSet, TwoClashIfTheCurrentLabelWouldChooseBetweenThem)
{
    const cf_release plain = {.phases = 1}, higher = {.phases = 1, .from = A};
    const cf_release kinds[] = {{.phases = 1, .conditions = &(cf_conditions){.for_ns = 1}},
                                {.phases = 1, .lowers = true},
                                {.phases = 1, .signal_count = 1}};
    EXPECT_FALSE(cf_releases_clash(&plain, &higher));
    for (const cf_release *kind = kinds; kind < kinds + 3; kind++) {
        EXPECT_TRUE(cf_releases_clash(kind, &higher) && cf_releases_clash(&higher, kind));
        EXPECT_EQ(cf_releases_clash(kind, &plain) && cf_releases_clash(&plain, kind),
                  kind->signal_count);
        EXPECT_FALSE(cf_releases_clash(kind, &(cf_release){.phases = 2, .from = A}));
        EXPECT_FALSE(cf_releases_clash(kind, &(cf_release){.phases = 1, .from = A, .ecu = 1}));
    }
}

static const cf_mux_range one = {1, 1};
static const cf_signal signals[] = {
    {.bits = 8, .scale = 0.1, .multiplexer = &signals[1], .mux_ranges = &one, .mux_range_count = 1},
    {.start = 8, .bits = 8, .scale = 1},
    {.bits = 32, .scale = 1, .is_float = true}};
static const cf_secoc secoc;

typedef struct {
    cf_topic topics[4];
    cf_release releases[2]; /* the first has no conditions */
    cf_network network;
    cf_gates gates;
    cf_arena arena;
} bench;

static void open_bench(bench *self, const cf_conditions *conditions)
{
    self->releases[0].next = &self->releases[1];
    self->releases[1] = (cf_release){.index = 1, .conditions = conditions};
    self->topics[0].releases = self->releases;
    self->network = (cf_network){.releases = self->releases, .release_count = 2, .topic_count = 4};
    cf_gates_init(&self->gates, &self->network, &self->arena);
}

static cf_payload payload(const cf_topic *topic, const char *bytes)
{
    static uint8_t data[CF_FD_MAX_LENGTH];
    for (size_t i = 0; bytes[i]; i++)
        data[i] = (uint8_t)bytes[i];
    return (cf_payload){topic, .data = data, .length = (uint16_t)strlen(bytes)};
}

static void see(bench *self, size_t topic, const char *bytes, uint64_t now_ns)
{
    const cf_payload sent = payload(&self->topics[topic], bytes);
    cf_gates_see(&self->gates, &sent, now_ns);
}

static bool is_open(bench *self, const char *bytes, uint64_t now_ns)
{
    const cf_payload write = payload(self->topics, bytes);
    const cf_open_releases open = cf_gates_open(&self->gates, &write, 0, now_ns);
    EXPECT_FALSE(open.unmet[0]);
    return !open.unmet[1];
}

TEST(Gates, OneOpensAfterAMessageForATimeOrUntilAnother)
{
    bench self = {0};
    cf_conditions conditions = {{(const cf_topic *[]){&self.topics[1]}, 1},
                                {(const cf_topic *[]){&self.topics[2]}, 1},
                                .for_ns = 10};
    open_bench(&self, &conditions);
    see(&self, 3, "", 0);
    cf_gates_see(&self.gates, &(cf_payload){&self.topics[1], .flags = CF_FRAME_REMOTE}, 0);
    EXPECT_FALSE(is_open(&self, "", 0));
    see(&self, 1, "", 5);
    see(&self, 3, "", 6);
    EXPECT_TRUE(is_open(&self, "", 14) && !is_open(&self, "", 15));
    see(&self, 2, "", 7);
    EXPECT_FALSE(is_open(&self, "", 8));

    self.topics[1].secoc = self.topics[2].secoc = &secoc;
    see(&self, 1, "forged", 20);
    EXPECT_FALSE(is_open(&self, "", 20));
    cf_frame frame = {0};
    cf_secoc_sign(&secoc, 1, &frame);
    const cf_payload genuine = cf_payload_of_frame(&self.topics[1], &frame, 0);
    cf_gates_see(&self.gates, &genuine, 20);
    EXPECT_TRUE(is_open(&self, "", 20));
    see(&self, 2, "forged", 21);
    EXPECT_FALSE(is_open(&self, "", 21));
    cf_arena_free(&self.arena);
}

TEST(Gates, OneHoldsWhileTheLatestValueIsInItsRange)
{
    bench self = {0};
    open_bench(&self,
               &(cf_conditions){.when = &(cf_signal_range){&self.topics[1], signals, 0.2, 0.3},
                                .when_count = 1});
    EXPECT_FALSE(is_open(&self, "", 0));
    see(&self, 1, "\3\1", 0); /* 3 * 0.1 is above 0.3 */
    see(&self, 2, "\4\1", 0);
    see(&self, 1, "\4", 0);
    see(&self, 1, "\4\2", 0);
    EXPECT_TRUE(is_open(&self, "", 0));
    see(&self, 1, "\4\1", 0);
    EXPECT_FALSE(is_open(&self, "", 0));
    see(&self, 1, "\1\1", 0);
    EXPECT_FALSE(is_open(&self, "", 0));
    cf_arena_free(&self.arena);
}

TEST(Gates, WhatOnlyBeginsAsAnEntryClosesOneAndOpensNone)
{
    bench self = {0};
    self.topics[2] =
        (cf_topic){.outer = &self.topics[1], .prefix = (const uint8_t *)"PP", .prefix_size = 2};
    open_bench(&self, &(cf_conditions){.until = {(const cf_topic *[]){&self.topics[2]}, 1}});
    see(&self, 3, "PP", 0);
    see(&self, 1, "P", 0);
    see(&self, 1, "PQ", 0);
    EXPECT_TRUE(is_open(&self, "", 0));
    see(&self, 1, "PP", 0);
    EXPECT_FALSE(is_open(&self, "", 0));

    self.topics[2].prefix_size = 1;
    open_bench(&self,
               &(cf_conditions){.when = &(cf_signal_range){&self.topics[2], &signals[1], 1, 1},
                                .when_count = 1});
    see(&self, 1, "P\1", 0);
    EXPECT_FALSE(is_open(&self, "", 0));
    see(&self, 2, "P\1", 0);
    see(&self, 1, "P\1", 0);
    see(&self, 1, "Q\2", 0);
    EXPECT_TRUE(is_open(&self, "", 0));
    see(&self, 1, "P\2", 0);
    EXPECT_FALSE(is_open(&self, "", 0));
    cf_arena_free(&self.arena);
}

TEST(Gates, LimitsNeedAWholePayloadThatHoldsTheSignal)
{
    bench self = {0};
    cf_signal_range range = {self.topics, signals, 0.2, 0.3};
    open_bench(&self, &(cf_conditions){.limits = &range, .limit_count = 1});
    EXPECT_TRUE(is_open(&self, "\2\1", 0) && is_open(&self, "\4\2", 0));
    EXPECT_FALSE(is_open(&self, "\4\1", 0) || is_open(&self, "\2", 0));
    cf_payload write = payload(self.topics, "\2\1");
    write.form = CF_FORM_PIECE;
    EXPECT_TRUE(cf_gates_open(&self.gates, &write, 0, 0).unmet[1]);
    EXPECT_FALSE(self.gates.unmet[0]);
    self.releases[0].signal_count = 1;
    EXPECT_TRUE(cf_gates_open(&self.gates, &write, 0, 0).unmet[0]);
    range = (cf_signal_range){self.topics, &signals[2], -1, 0};
    EXPECT_FALSE(is_open(&self, "\1\1\1\1", 0)); /* a float just above 0 */
    cf_arena_free(&self.arena);
}
