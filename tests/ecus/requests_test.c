/* What the guard tells a sandbox, and what it makes of the answers, whatever they claim. */
#include "ecus/process/proxy.h"

#include <sys/socket.h>
#include <unistd.h>

#include "tests/ecus/bench.h"

static bench world;
static cf_proxy proxy;
static cf_sandbox_request request;
static cf_sandbox_order order;
static int sandbox;

static void begin(const char *keys)
{
    int ends[2];
    bench_open(&world, keys, CF_MODE_DYNAMIC);
    ASSERT_EQ(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends), 0);
    proxy = (cf_proxy){
        .image = &world.image, .setting = world.setting, .channel = ends[0], .began_ns = 10};
    sandbox = ends[1];
}

static void end(void)
{
    close(sandbox);
    close(proxy.channel);
    cf_proxy_free(&proxy);
    cf_scenario_free(&world.scenario);
}

/* Gives the size of the payload's bytes that came. */
static ssize_t give(const cf_payload *payload)
{
    cf_proxy_order(&proxy, payload ? CF_ON_FRAME : CF_ON_TICK, (cf_instant){6, 2}, payload);
    return recv(sandbox, &order, sizeof order, 0) - (ssize_t)offsetof(cf_sandbox_order, data);
}

static void give_frame_of(const cf_topic *topic)
{
    const cf_payload payload = bench_payload(topic, 1, 1);
    give(&payload);
}

#define SERVE(...) \
    (request = (cf_sandbox_request){__VA_ARGS__}, cf_proxy_serve(&proxy, &request, sizeof request))
#define WRITE_PUBLIC .verb = CF_SANDBOX_WRITE, .topic = PUBLIC, .length = 8

static cf_sandbox_verdict answer(void)
{
    cf_sandbox_verdict verdict = {0};
    EXPECT_EQ(recv(sandbox, &verdict, sizeof verdict, 0), sizeof verdict);
    return verdict;
}

TEST(Requests, AnOrderHoldsItsPayloadAndNothingOfTheOneBefore)
{
    begin("");
    cf_payload payload = bench_payload(world.topics[LEFT], 3, 1);
    payload.flags = CF_FRAME_FD;
    payload.form = CF_FORM_PIECE;
    EXPECT_EQ(give(&payload), 3);
    EXPECT_TRUE(order.kind == CF_ON_FRAME && order.now.time_ns == 6 && order.now.phase == 2);
    EXPECT_TRUE(order.topic == LEFT && order.bus == 1 && order.label == world.left &&
                order.id == 2);
    EXPECT_TRUE(order.length == 3 && order.flags == CF_FRAME_FD && order.form == CF_FORM_PIECE &&
                order.data[2] == 3);
    EXPECT_EQ(give(NULL), 0);
    EXPECT_TRUE(order.kind == CF_ON_TICK && !order.topic && !order.label && !order.id &&
                !order.length);
    give_frame_of(&world.undeclared);
    EXPECT_EQ(order.topic, world.setting.network->topic_count);
    end();
}

TEST(Requests, NoClaimedLabelCountsAsLessThanTheEcusAndItsFrames)
{
    begin("label: left, clearance: high");
    give(NULL);
    EXPECT_TRUE(SERVE(WRITE_PUBLIC, .data = {9}));
    EXPECT_TRUE(world.label == world.left && world.data[0] == 9 && world.written.id == 1);
    EXPECT_FALSE(answer().refused);
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_SEND, .bus = 1, .id = 5, .length = 1, .data = {8},
                      .current = ~world.high));
    EXPECT_TRUE(world.label == world.high && world.bus == 1 && world.frame.id == 5 &&
                world.frame.data[0] == 8);
    EXPECT_EQ(answer().topic, world.setting.network->topic_count);
    give_frame_of(world.topics[SECRET]);
    EXPECT_TRUE(SERVE(WRITE_PUBLIC));
    EXPECT_EQ(answer().label, world.high);
    end();
}

TEST(Requests, OnlyASegmentedMessageMayBeShorterThanItsLength)
{
    begin("");
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_WRITE, .topic = LONG, .length = 100));
    EXPECT_TRUE(world.written.length == 100 && world.written.form == CF_FORM_WHOLE);
    EXPECT_TRUE(SERVE(WRITE_PUBLIC));
    EXPECT_EQ(world.written.form, CF_FORM_FRAME);
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_WRITE, .topic = LONG, .length = 201));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_WRITE, .topic = PUBLIC, .length = 7));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_WRITE, .topic = PUBLIC, .length = 9));
    end();
}

TEST(Requests, WhatNoSoundSandboxAsksIsNotDone)
{
    begin("");
    give(NULL);
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_WRITE, .topic = FAR, .length = 8));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_WRITE, .topic = UINT64_C(1) << 40));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_SEND, .bus = 2));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_SEND, .bus = 64));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_SEND, .length = 9));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_ROOM, .bus = 2));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_WAKE_AT, .time_ns = -1));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_RECORD));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_DONE, .fate = CF_FATE_HALTED));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_DONE, .fate = 99));
    EXPECT_FALSE(SERVE(.verb = 1U << 30));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_FAILED, .texts = {"why"}));
    EXPECT_STREQ(cf_proxy_read_failure(&proxy, &request), "why");
    request = (cf_sandbox_request){WRITE_PUBLIC};
    EXPECT_FALSE(cf_proxy_serve(&proxy, &request, CF_SANDBOX_SHORT_REQUEST - 1));
    proxy.began_ns = 0; /* as before the first order */
    EXPECT_FALSE(SERVE(WRITE_PUBLIC));
    EXPECT_FALSE(SERVE(.verb = CF_SANDBOX_SEND));
    EXPECT_EQ(world.writes + world.sends + world.records + world.wakes + world.questions, 0);
    EXPECT_EQ(proxy.fate, CF_FATE_ALIVE);
    end();
}

TEST(Requests, AnEcuThatHaltsOnAViolationCanDoNothingElseAfterOne)
{
    for (int halts = 0; halts < 2; halts++) {
        begin(halts ? "on_violation: halt" : "");
        EXPECT_TRUE(SERVE(WRITE_PUBLIC) && SERVE(.verb = CF_SANDBOX_DONE));
        EXPECT_TRUE(proxy.ending == NULL);
        world.verdict.refused = true;
        EXPECT_TRUE(SERVE(WRITE_PUBLIC));
        EXPECT_EQ(SERVE(WRITE_PUBLIC), !halts);
        EXPECT_EQ(SERVE(.verb = CF_SANDBOX_DONE), !halts);
        const cf_fate fate = halts ? CF_FATE_HALTED : CF_FATE_CRASHED;
        EXPECT_TRUE(
            SERVE(.verb = CF_SANDBOX_DONE, .fate = fate, .ending = {"ended", {.addresses = {4}}}));
        EXPECT_TRUE(proxy.fate == fate && proxy.fault_place.addresses[0] == 4);
        EXPECT_STREQ(proxy.ending, "ended");
        end();
    }
}

static void count_call(void *count)
{
    ++*(int *)count;
}

TEST(Requests, TimesAreNoEarlierThanTheOrderAndTextsHaveAnEnd)
{
    begin("");
    int calls = 0;
    proxy.before_write = count_call;
    proxy.context = &calls;
    for (int64_t time_ns = 5; time_ns < 20; time_ns += 10) {
        SERVE(WRITE_PUBLIC, .time_ns = time_ns);
        SERVE(.verb = CF_SANDBOX_DONE, .time_ns = time_ns);
        EXPECT_EQ(proxy.written_ns, time_ns < 10 ? 10 : 15);
        EXPECT_EQ(proxy.delivered_ns, proxy.written_ns);
    }
    EXPECT_EQ(calls, 2);
    for (uint32_t verb = CF_SANDBOX_WRITE; verb <= CF_SANDBOX_REFUSAL; verb += CF_SANDBOX_REFUSAL) {
        request = (cf_sandbox_request){.verb = verb, .length = 8};
        memset(request.site, 'a', sizeof request.site);
        memset(request.texts, 'a', sizeof request.texts);
        EXPECT_TRUE(cf_proxy_serve(&proxy, &request, sizeof request));
    }
    EXPECT_EQ(strlen(proxy.code.site), CF_SANDBOX_SITE_SIZE - 1);
    EXPECT_EQ(strlen(world.refusal.raised_at), CF_SANDBOX_TEXT_SIZE - 1);
    end();
}

TEST(Requests, ARefusalNamesOnlyWhatTheSandboxKnows)
{
    begin("clearance: high");
    const uint64_t undeclared = world.setting.network->topic_count;
    give_frame_of(world.topics[SECRET]);
    SERVE(.verb = CF_SANDBOX_SEND);
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_REFUSAL, .topic = undeclared, .raised_by = undeclared));
    EXPECT_TRUE(world.refusal.topic == &world.undeclared &&
                world.refusal.raised_by == world.topics[SECRET]);
    EXPECT_TRUE(world.refusal.current == world.high && !world.refusal.raised_at);
    SERVE(.verb = CF_SANDBOX_REFUSAL, .topic = LEFT, .raised_by = FAR);
    EXPECT_TRUE(world.refusal.topic == world.topics[LEFT] && !world.refusal.raised_by);
    end();
}

TEST(Requests, RecordsWakesAndQuestionsReachThePort)
{
    begin("");
    give_frame_of(world.topics[PUBLIC]);
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_RECORD) && world.records == 1);
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_WAKE_AT, .time_ns = 8) && world.wake_ns == 8);
    world.full_times = 1;
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_ROOM, .bus = 1) && answer().refused);
    EXPECT_TRUE(SERVE(.verb = CF_SANDBOX_ROOM, .bus = 1) && !answer().refused);
    end();
}
