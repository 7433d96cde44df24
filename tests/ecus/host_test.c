/* The host's trusted files, with this file's functions as an ECU's code. */
#include "ecus/host/instance.h"

#include <unistd.h>

#include "tests/ecus/bench.h"

#define MULTI_LEVEL "label: left, clearance: high"

static bench world;
static cf_host *host;
static cf_code *code;
static int calls;

static void load(const char *keys, cf_mode mode)
{
    /* A home is used once, as a sanitizer remembers what an abandoned stack held. */
    static size_t homes;
    cf_diag diag = {0};
    bench_open(&world, keys, mode);
    world.image.home = cf_region_home(homes++, 1000);
    world.image.awaits_frames = true;
    ASSERT_EQ(cf_host_backend.load(&code, &world.image, &world.setting, &diag), CF_OK);
    host = cf_host_of(code);
    calls = 0;
}

static void unload(void)
{
    cf_host_backend.unload(code);
    cf_scenario_free(&world.scenario);
}

#define CODE(name) \
    static void name(void *self __attribute__((unused)), const void *given __attribute__((unused)))
#define AT(time_ns) ((cf_instant){time_ns, 0})

static bool tick(cf_stack_function *function)
{
    host->on_tick = (cf_handler){function, "on_tick"};
    return cf_host_tick(code, (cf_instant){5, 3});
}

static bool deliver(cf_payload payload)
{
    return cf_host_deliver(code, AT(7), &payload);
}

static cf_payload frame_of(size_t topic)
{
    return bench_payload(world.topics[topic], world.topics[topic]->message.length, 1);
}

static ifc_label_t current(void)
{
    return ifc_current(cf_ecu_context(NULL));
}

static const char *ending(void)
{
    return cf_host_backend.describe_fate(code, &world.scenario.arena);
}

CODE(count)
{
    calls++;
}

CODE(crash)
{
    cf_ecu_fail_guard("x.c:9", "a guard");
}

/* ---- Activations ---- */

static ifc_label_t seen_label;
static uint64_t seen_ns;
static union {
    cf_ecu_frame frame;
    uint8_t bytes[202];
    double value;
} seen;

CODE(look)
{
    calls++;
    seen_label = current();
    seen_ns = cf_ecu_time_ns(self);
    EXPECT_TRUE(self == cf_ecu_self());
    EXPECT_EQ(ifc_clearance(cf_ecu_context(self)), world.spec.principal.clearance);
}

CODE(look_at_frame)
{
    look(self, NULL);
    seen.frame = *(const cf_ecu_frame *)given;
}

static size_t look_size;

CODE(look_at_message)
{
    look(self, NULL);
    memcpy(seen.bytes, given, look_size);
    memset((void *)given, 0xEE, look_size);
}

CODE(raise_label)
{
    EXPECT_EQ(cf_ecu_phase(self), 3);
    ifc_raise(cf_ecu_context(self), world.high);
}

TEST(Host, EachActivationBeginsAtTheEcusLabelJoinedWithItsFrames)
{
    load(MULTI_LEVEL, CF_MODE_DYNAMIC);
    EXPECT_TRUE(tick(NULL));
    EXPECT_TRUE(tick(raise_label));
    EXPECT_TRUE(tick(look));
    EXPECT_EQ(seen_label, world.left);
    EXPECT_EQ(seen_ns, 5);
    host->on_frame.function = look_at_frame;
    EXPECT_TRUE(deliver(frame_of(SECRET)));
    EXPECT_EQ(seen_label, world.high);
    EXPECT_EQ(seen_ns, 7);
    host->on_frame.function = NULL;
    host->mailboxes[PUBLIC]->handler.function = host->mailboxes[SECRET]->handler.function = look;
    EXPECT_TRUE(deliver(frame_of(PUBLIC)));
    EXPECT_EQ(seen_label, world.left);
    EXPECT_TRUE(deliver(frame_of(SECRET)));
    EXPECT_EQ(seen_label, world.high);
    unload();
}

TEST(Host, ConstructorsComeBeforeTheStartAndNothingFollowsADeath)
{
    static cf_stack_function *const orders[][4] = {
        {look, count, count, count}, {count, crash, count, count}, {count, count, crash, count}};
    for (int i = 0; i < 3; i++) {
        load("", CF_MODE_DYNAMIC);
        host->library.constructors = orders[i];
        host->library.destructors = host->library.end = orders[i] + 2;
        host->on_start = (cf_handler){orders[i][2], "on_start"};
        EXPECT_EQ(cf_host_start(code, AT(9)), i == 0);
        EXPECT_EQ(calls, i ? i : 3);
        EXPECT_EQ(seen_ns, 9);
        EXPECT_CONTAINS(ending(), i == 0   ? "running"
                                  : i == 1 ? "(a guard) in a constructor"
                                           : "in on_start");
        unload();
    }
    for (int i = 0; i < 2; i++) {
        load("", CF_MODE_DYNAMIC);
        host->on_frame.function = i ? count : crash;
        host->mailboxes[PUBLIC]->handler.function = i ? crash : count;
        EXPECT_FALSE(deliver(frame_of(PUBLIC)));
        EXPECT_EQ(calls, i);
        EXPECT_STREQ(cf_host_backend.locate_fault(code, &world.scenario.arena), "x.c:9");
        unload();
    }
}

TEST(Host, AFrameIsShownAsItCameWithNothingOfTheOneBefore)
{
    load("", CF_MODE_DYNAMIC);
    host->on_frame.function = look_at_frame;
    static const struct {
        uint8_t length, flags;
    } frames[] = {
        {64, CF_FRAME_FD}, {8, CF_FRAME_EXTENDED}, {12, CF_FRAME_FD}, {3, 0}, {8, CF_FRAME_REMOTE}};
    for (size_t i = 0; i < CF_COUNT(frames); i++) {
        cf_payload payload = bench_payload(&world.undeclared, frames[i].length, 1);
        payload.id = (uint32_t)(0x100 + i);
        payload.flags = frames[i].flags;
        cf_ecu_frame expected = {payload.id,
                                 1,
                                 frames[i].length,
                                 frames[i].flags == CF_FRAME_EXTENDED,
                                 frames[i].flags == CF_FRAME_REMOTE,
                                 frames[i].flags == CF_FRAME_FD,
                                 {0}};
        memcpy(expected.data, payload.data, expected.remote ? 0 : expected.length);
        EXPECT_TRUE(deliver(payload));
        EXPECT_EQ(
            memcmp(&seen.frame, &expected, offsetof(cf_ecu_frame, data) + sizeof expected.data), 0);
    }
    unload();
}

TEST(Host, OnlyAValueReachesItsHandlerAndOnlyAFrameReachesOnFrame)
{
    load("", CF_MODE_DYNAMIC);
    host->mailboxes[PUBLIC]->handler.function = count;
    cf_payload payload = frame_of(PUBLIC);
    payload.flags = CF_FRAME_REMOTE;
    deliver(payload);
    payload.flags = 0;
    payload.form = CF_FORM_PIECE;
    deliver(payload);
    deliver(frame_of(FAR));
    EXPECT_EQ(calls, 0);
    host->on_frame.function = count;
    payload.form = CF_FORM_WHOLE;
    deliver(payload);
    EXPECT_EQ(calls, 1);
    unload();
}

static void deliver_whole(size_t topic, uint16_t length)
{
    cf_payload payload = bench_payload(world.topics[topic], length, 1);
    payload.form = CF_FORM_WHOLE;
    EXPECT_TRUE(deliver(payload));
}

CODE(read_long)
{
    EXPECT_EQ(cf_ecu_read_fields(self, LONG, seen.bytes, "here"), IFC_OK);
}

TEST(Host, AMessageHasOnlyItsOwnBytes)
{
    load("", CF_MODE_DYNAMIC);
    host->mailboxes[LONG]->handler.function = look_at_message;
    look_size = 202;
    deliver_whole(LONG, 200);
    EXPECT_EQ(seen.bytes[0] + seen.bytes[201], 200 + 200);
    deliver_whole(LONG, 8);
    EXPECT_EQ(seen.bytes[0] + seen.bytes[9] + seen.bytes[10] + seen.bytes[201], 8 + 8);

    deliver_whole(ENTRY, 5); /* which has no handler of its own */
    EXPECT_EQ(seen.bytes[0] + seen.bytes[6] + seen.bytes[7], 5 + 5);
    host->mailboxes[ENTRY]->handler.function = count;
    deliver_whole(ENTRY, 4);
    EXPECT_EQ(seen.bytes[0], 5);
    tick(read_long);
    EXPECT_EQ(seen.bytes[0] + seen.bytes[5] + seen.bytes[6], 4 + 4);

    /* A log may hold more than its message does. */
    host->mailboxes[PUBLIC]->handler.function = look_at_message;
    look_size = 8;
    deliver(bench_payload(world.topics[PUBLIC], 200, 1));
    EXPECT_EQ(seen.bytes[7], 8);
    EXPECT_TRUE(host->mailboxes[LEFT]->topic == world.topics[LEFT]);
    unload();
}

TEST(Host, ASignalThatIsNotSelectedIsZeroWhateverCameBefore)
{
    for (int is_large = 0; is_large < 2; is_large++) {
        load("", CF_MODE_DYNAMIC);
        cf_mailbox *mailbox = host->mailboxes[LEFT];
        mailbox->handler.function = look_at_message;
        look_size = mailbox->layout.size = is_large ? 128 : 16; /* as if more fields followed */
        deliver(frame_of(LEFT));
        deliver(frame_of(LEFT));
        EXPECT_NEAR(seen.value, 2, 0);
        EXPECT_EQ(seen.bytes[8] + seen.bytes[look_size - 1], 0);
        unload();
    }
}

/* ---- Reading ---- */

static unsigned message;
static size_t size;
static ifc_status status;

CODE(read_bytes)
{
    memset(&seen, 0xEE, sizeof seen);
    status = cf_ecu_read_bytes(self, message, seen.bytes, size, "read");
    seen_label = current();
    cf_ecu_write_bytes(self, PUBLIC, NULL, 0, "write");
}

CODE(read_fields)
{
    memset(&seen, 0xEE, sizeof seen);
    status = cf_ecu_read_fields(self, message, &seen, "read");
    seen_label = current();
}

TEST(Host, AReadRaisesTheLabelInTheModesThatTrackIt)
{
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        load("clearance: high", mode);
        const bool tracks = mode == CF_MODE_DYNAMIC || mode == CF_MODE_STATIC;
        message = LEFT;
        tick(read_fields);
        EXPECT_NEAR(seen.value, 0, 0); /* not its offset, as none has come */
        EXPECT_EQ(seen_label, tracks ? world.left : IFC_BOTTOM);
        deliver(frame_of(LEFT));
        tick(read_fields);
        EXPECT_NEAR(seen.value, 2, 0);

        deliver(bench_payload(world.topics[SECRET], 12, 1));
        message = SECRET;
        size = 10;
        world.verdict.refused = true;
        tick(read_bytes);
        EXPECT_EQ(status, IFC_OK);
        EXPECT_EQ(memcmp(seen.bytes, "\1\2\3\4\5\6\7\10\0\0\xEE", 11), 0);
        EXPECT_EQ(world.label, tracks ? world.high : IFC_BOTTOM);
        EXPECT_TRUE(world.refusal.raised_by == (tracks ? world.topics[SECRET] : NULL));
        size = 2;
        tick(read_bytes);
        EXPECT_EQ(memcmp(seen.bytes, "\1\2\xEE", 3), 0);
        unload();
    }
}

CODE(read_beside_the_label)
{
    ifc_raise(cf_ecu_context(self), world.high & ~world.left);
    read_fields(self, NULL);
    read_fields(self, NULL);
}

TEST(Host, OnlyAReadThatRaisesTheLabelCanBeBlamed)
{
    load("clearance: high", CF_MODE_DYNAMIC);
    message = LEFT;
    tick(read_beside_the_label);
    EXPECT_EQ(host->activation.rise_count, 2);
    EXPECT_EQ(host->activation.rises[1].label, world.high);
    unload();
}

TEST(Host, AReadAboveTheClearanceIsRefusedWhereThatIsCheckedAndGivesZeros)
{
    for (cf_mode mode = CF_MODE_DYNAMIC; mode <= CF_MODE_STATIC; mode++) {
        load("label: left", mode);
        deliver(frame_of(SECRET));
        message = SECRET;
        size = 8;
        for (int i = 0; i < 2; i++) {
            tick(i ? read_bytes : read_fields);
            EXPECT_EQ(status, mode == CF_MODE_DYNAMIC ? IFC_REFUSED : IFC_OK);
            EXPECT_EQ(seen.bytes[7], mode == CF_MODE_DYNAMIC ? 0 : 8);
            EXPECT_EQ(seen_label, mode == CF_MODE_DYNAMIC ? world.left : world.high);
        }
        EXPECT_EQ(world.refusals, mode == CF_MODE_DYNAMIC ? 2 : 0);
        EXPECT_EQ(world.refusal.current, mode == CF_MODE_DYNAMIC ? world.left : 0);
        unload();
    }
}

TEST(Host, AMessageThatIsNotTheEcusEndsIt)
{
    static const unsigned numbers[] = {FAR, 1U << 30};
    for (size_t i = 0; i < CF_COUNT(numbers); i++) {
        load("", CF_MODE_OFF);
        message = numbers[i];
        EXPECT_FALSE(tick(read_fields));
        EXPECT_CONTAINS(ending(), "is no message of this ECU");
        unload();
    }
}

/* ---- Writing ---- */

CODE(write_bytes)
{
    status = cf_ecu_write_bytes(
        self, message, size ? bench_payload(world.topics[0], 0, 1).data : NULL, size, "x.c:1");
    calls++;
}

CODE(write_fields)
{
    status = cf_ecu_write_fields(self, LEFT, &(double){6}, "x.c:2");
}

CODE(write_with_a_lowered_context)
{
    ifc_init(cf_ecu_context(self), IFC_BOTTOM, world.high);
    write_bytes(self, NULL);
}

TEST(Host, AWriteHasItsOwnBytesAndAtLeastTheLabelThatItsActivationBeganAt)
{
    load("clearance: high", CF_MODE_DYNAMIC);
    static const struct {
        unsigned message;
        size_t size, length, given;
    } writes[] = {{LONG, 250, 200, 200},
                  {LONG, 9, 9, 9},
                  {PUBLIC, 9, 8, 8},
                  {PUBLIC, 3, 8, 3},
                  {PUBLIC, 0, 8, 0}};
    for (size_t i = 0; i < CF_COUNT(writes); i++) {
        message = writes[i].message;
        size = writes[i].size;
        tick(write_bytes);
        EXPECT_EQ(status, IFC_OK);
        EXPECT_EQ(world.written.length, writes[i].length);
        EXPECT_EQ(world.written.form, message == LONG ? CF_FORM_WHOLE : CF_FORM_FRAME);
        for (size_t at = 0; at < (message == LONG ? 200 : 64); at++)
            EXPECT_EQ(world.written.data[at], at < writes[i].given ? at + 1 : 0);
    }
    tick(write_fields);
    EXPECT_EQ(world.data[0], 5);
    EXPECT_STREQ(code->site, "x.c:2");
    EXPECT_EQ(world.refusals + world.questions, 0);

    host->on_frame.function = write_with_a_lowered_context;
    deliver(frame_of(SECRET));
    EXPECT_EQ(world.label, world.high);
    unload();
}

CODE(break_a_rule_of_the_library)
{
    ifc_on_refusal(cf_ecu_context(self), "ifc_label", world.high, world.left, "x.c:3");
    calls++;
}

TEST(Host, ARefusalIsReportedAndHaltsAnEcuThatAsksForThat)
{
    for (int halts = 0; halts < 2; halts++) {
        for (int way = 0; way < 3; way++) {
            load(halts ? "clearance: high, on_violation: halt" : "clearance: high",
                 CF_MODE_DYNAMIC);
            world.verdict = (cf_write_verdict){.refused = true, .is_silent = way == 1};
            host->on_frame =
                (cf_handler){way == 2 ? break_a_rule_of_the_library : write_bytes, "on_frame"};
            status = IFC_OK;
            EXPECT_EQ(deliver(frame_of(SECRET)), !halts);
            EXPECT_EQ(calls, !halts);
            EXPECT_EQ(status, way == 0 && !halts ? IFC_REFUSED : IFC_OK);
            EXPECT_EQ(world.refusals, 1);
            EXPECT_STREQ(world.refusal.site, way == 2 ? "x.c:3" : "x.c:1");
            EXPECT_TRUE(world.refusal.raised_by == world.topics[SECRET]);
            unload();
        }
    }
}

static cf_ecu_frame outgoing;

CODE(send_frame)
{
    status = (cf_ecu_send)(self, &outgoing);
}

TEST(Host, AFrameIsSentAsItIsAtTheCurrentLabel)
{
    static const struct {
        cf_ecu_frame given;
        cf_frame sent;
    } frames[] = {
        {{.id = 0x7FF, .length = 2, .data = {1, 2, 3}}, {0x7FF, 0, 2, {1, 2}}},
        {{.id = 0x800, .bus = 1, .extended = 1, .remote = 1},
         {0x800, CF_FRAME_EXTENDED | CF_FRAME_REMOTE, 0, {0}}},
        {{.length = 9, .fd = 1, .data = {[8] = 1, 2}},
         {0, CF_FRAME_FD | CF_FRAME_BRS, 12, {[8] = 1}}},
        {{.bus = 1, .length = 64, .fd = 1}, {0, CF_FRAME_FD, 64, {0}}},
    };
    load(MULTI_LEVEL, CF_MODE_DYNAMIC);
    host->on_frame.function = send_frame;
    for (size_t i = 0; i < CF_COUNT(frames); i++) {
        outgoing = frames[i].given;
        world.verdict.refused = i == 3;
        deliver(frame_of(SECRET));
        EXPECT_EQ(status, i == 3 ? IFC_REFUSED : IFC_OK);
        EXPECT_EQ(
            memcmp(&world.frame, &frames[i].sent, offsetof(cf_frame, data) + CF_FD_MAX_LENGTH), 0);
        EXPECT_EQ(world.bus, outgoing.bus);
        EXPECT_EQ(world.label, world.high);
    }
    EXPECT_STREQ(code->site, "cf_ecu_send");
    EXPECT_EQ(world.questions, 0);
    unload();
}

TEST(Host, AFrameThatCannotExistOrIsForAnotherBusEndsTheEcu)
{
    static const struct {
        cf_ecu_frame frame;
        const char *ending;
    } frames[] = {{{.bus = 2}, "not on bus 2"},
                  {{.bus = 64}, "not on bus 64"},
                  {{.id = 0x800}, "no frame has"},
                  {{.length = 9}, "no frame has"},
                  {{.length = 255, .fd = 1}, "no frame has"}};
    for (size_t i = 0; i < CF_COUNT(frames); i++) {
        load("", CF_MODE_OFF);
        outgoing = frames[i].frame;
        EXPECT_FALSE(tick(send_frame));
        EXPECT_CONTAINS(ending(), frames[i].ending);
        EXPECT_EQ(world.sends, 0);
        unload();
    }
}

/* ---- Recording ---- */

CODE(record)
{
    status = cf_ecu_record_frame(self, "x.c:4");
}

CODE(record_when_raised)
{
    ifc_raise(cf_ecu_context(self), world.high);
    record(self, NULL);
}

TEST(Host, OnlyAFramesHandlerRecordsAndOnlyAtTheLabelThatItBeganAt)
{
    for (cf_mode mode = CF_MODE_DYNAMIC; mode <= CF_MODE_STATIC; mode++) {
        load(MULTI_LEVEL, mode);
        host->on_frame.function = record;
        deliver(frame_of(PUBLIC));
        tick(record);
        EXPECT_EQ(status, IFC_OK);
        EXPECT_EQ(world.records, 1);
        host->on_frame.function = record_when_raised;
        deliver(frame_of(PUBLIC));
        EXPECT_EQ(status, mode == CF_MODE_DYNAMIC ? IFC_REFUSED : IFC_OK);
        EXPECT_EQ(world.records, mode == CF_MODE_DYNAMIC ? 1 : 2);
        unload();
    }
}

/* ---- main ---- */

static void (*main_body)(void);
static int main_status;

static int run_body(int count, char **arguments, char **environment)
{
    EXPECT_TRUE(count == 1 && arguments[0] && !arguments[1] && !*environment);
    main_body();
    return main_status;
}

static bool start_main(void (*body)(void))
{
    main_body = body;
    host->loop.function = (cf_stack_function *)(void (*)(void))run_body;
    return cf_host_start(code, AT(0));
}

static bool wake(void)
{
    cf_task_current = NULL; /* as if another ECU had run */
    return cf_main_loop_wake(code, AT(world.wake_ns));
}

static uint64_t timeout_ns;
static bool got;

static void wait_for_ever_more(void)
{
    for (;; calls++) {
        seen_label = current();
        ifc_raise(cf_ecu_context(NULL), world.high);
        record(NULL, NULL);
        got = cf_ecu_wait(NULL, timeout_ns, calls == 9 ? NULL : &seen.frame);
    }
}

TEST(HostMain, EachReturnFromAWaitIsAnActivationAtItsFramesLabel)
{
    load(MULTI_LEVEL, CF_MODE_OFF);
    timeout_ns = 100;
    EXPECT_TRUE(start_main(wait_for_ever_more));
    EXPECT_EQ(seen_label, world.left);
    EXPECT_EQ(world.wake_ns, 100);
    EXPECT_TRUE(deliver(frame_of(SECRET)));
    EXPECT_TRUE(got && seen.frame.id == 3 && seen_label == world.high);
    EXPECT_TRUE(host->loop.letters[0].topic == world.topics[SECRET]);
    EXPECT_EQ(world.wake_ns, 107);
    timeout_ns = UINT64_MAX;
    EXPECT_TRUE(wake());
    EXPECT_TRUE(!got && seen.frame.id == 0 && seen_label == world.left);
    EXPECT_EQ(world.wake_ns, CF_NEVER);
    calls = 9;
    deliver(frame_of(PUBLIC));
    deliver(frame_of(PLAIN));
    deliver_whole(LONG, 100);
    EXPECT_EQ(calls, 11);
    EXPECT_EQ(world.records, 0);
    host->loop.letters = NULL; /* as in code that never waits for a frame */
    EXPECT_TRUE(deliver(frame_of(PUBLIC)));
    unload();
}

static void sleep_then_wait(void)
{
    cf_ecu_wait(NULL, 1, NULL);
    ifc_raise(cf_ecu_context(NULL), world.high);
    cf_main_loop_sleep(host, 50);
    wait_for_ever_more();
}

CODE(sleep_in_a_handler)
{
    ifc_raise(cf_ecu_context(NULL), world.high);
    cf_main_loop_sleep(host, 1000);
    seen_label = current();
    for (int i = 0; i < 200; i++)
        cf_ecu_time_ns(self);
    calls = -1;
}

TEST(HostMain, FramesWaitInOrderWithTheirLabelsUntilThereIsNoRoom)
{
    load(MULTI_LEVEL, CF_MODE_DYNAMIC);
    timeout_ns = 1000;
    start_main(sleep_then_wait);
    wake();
    EXPECT_TRUE(tick(sleep_in_a_handler));
    EXPECT_TRUE(calls == -1 && seen_label == world.high);
    EXPECT_EQ(world.wake_ns, 51);
    calls = 10;
    const int saved = dup(STDERR_FILENO);
    ASSERT_TRUE(freopen(test_path("err"), "w", stderr) != NULL);
    for (uint32_t i = 0; i < CF_MAX_LETTERS + 2; i++) {
        cf_payload payload = frame_of(i % 2 ? PUBLIC : SECRET);
        payload.id = i;
        ASSERT_TRUE(deliver(payload));
        if (i >= CF_MAX_LETTERS - 1) {
            fflush(stderr);
            EXPECT_EQ(strlen(test_read(test_path("err"))) / 100, i >= CF_MAX_LETTERS);
        }
    }
    dup2(saved, fileno(stderr));
    close(saved);
    wake();
    EXPECT_EQ(seen_label, world.left);
    for (uint32_t i = 0; i < CF_MAX_LETTERS; i++) {
        ASSERT_EQ(world.wake_ns, 51);
        wake();
        ASSERT_TRUE(got && seen.frame.id == i && seen_label == (i % 2 ? world.left : world.high));
        if (i == 0)
            deliver(frame_of(PLAIN));
    }
    wake();
    EXPECT_EQ(seen.frame.id, 7);
    EXPECT_EQ(world.wake_ns, 1051);
    wake();
    EXPECT_TRUE(!got && seen.frame.id == 0);
    unload();
}

static void write_twice(void)
{
    cf_ecu_wait(NULL, 1, NULL);
    write_fields(NULL, NULL);
    ifc_init(cf_ecu_context(NULL), IFC_BOTTOM, world.high);
    send_frame(NULL, NULL);
    cf_ecu_wait(NULL, 1, NULL);
    ifc_raise(cf_ecu_context(NULL), world.high);
    write_fields(NULL, NULL);
}

TEST(HostMain, AWriteWaitsForRoomAndKeepsItsLabelThoughAHandlerRanMeanwhile)
{
    load("clearance: high", CF_MODE_DYNAMIC);
    start_main(write_twice);
    world.full_times = 2;
    deliver(frame_of(SECRET));
    for (int i = 0; i < 2; i++) {
        EXPECT_TRUE(world.writes == 0 && world.wake_ns == CF_NEVER && world.bus == 1);
        tick(count);
        cf_main_loop_wake(code, AT(8));
    }
    EXPECT_TRUE(world.writes == 1 && world.sends == 1 && world.label == world.high);
    EXPECT_EQ(world.questions, 4);
    world.full_times = 1;
    wake();
    tick(count);
    cf_main_loop_wake(code, AT(10));
    EXPECT_TRUE(world.writes == 2 && world.label == world.high);
    unload();
}

static void read_the_clock(void)
{
    for (;; calls++)
        cf_ecu_time_ns(NULL);
}

static uint64_t step(void)
{
    const uint64_t now_ns = world.wake_ns;
    wake();
    return world.wake_ns - now_ns;
}

TEST(HostMain, PollsMoveTimeOnInStepsThatGrowToALimit)
{
    load("", CF_MODE_DYNAMIC);
    start_main(read_the_clock);
    EXPECT_TRUE(calls == 100 && world.wake_ns == 1000);
    for (int i = 0; i < 600; i++)
        wake();
    EXPECT_NEAR((double)step(), 100500, 500);
    unload();
}

static void poll_and_work(void)
{
    for (int i = 0; i < 400; i++)
        cf_main_loop_sleep(host, 0);
    write_fields(NULL, NULL);
    for (int i = 0; i < 300; i++)
        cf_main_loop_sleep(host, 0);
    cf_main_loop_sleep(host, 5);
    for (;;)
        cf_main_loop_sleep(host, 0);
}

TEST(HostMain, AWriteMakesTheStepsSmallAgainAndASleepAlsoMakesPollsFree)
{
    load("", CF_MODE_DYNAMIC);
    start_main(poll_and_work);
    for (int call = 1; call <= 801; call++) {
        const uint64_t step_ns = step();
        if (call < 100 || (call > 700 && call <= 800))
            ASSERT_EQ(step_ns, 0);
        else if (call == 100 || call == 400 || call == 801)
            ASSERT_EQ(step_ns, 1000);
        else
            ASSERT_TRUE(call == 700 ? step_ns == 5 : step_ns > 1000);
    }
    unload();
}

static void return_after_a_frame(void)
{
    cf_ecu_wait(NULL, 5, NULL);
}

CODE(wait_in_a_handler)
{
    cf_ecu_wait(self, 1, NULL);
}

static void crash_main(void)
{
    crash(NULL, NULL);
}

TEST(HostMain, OnlyItsOwnReturnOfZeroIsNoFault)
{
    for (main_status = 0; main_status < 2; main_status++) {
        load("", CF_MODE_DYNAMIC);
        start_main(return_after_a_frame);
        tick(count);
        EXPECT_EQ(deliver(frame_of(PUBLIC)), main_status == 0);
        EXPECT_EQ(world.wakes, 1);
        EXPECT_CONTAINS(ending(), main_status ? "left main with status 1" : "running");
        for (int i = 0; !main_status && i < 2; i++)
            EXPECT_TRUE(wake() && deliver(frame_of(PUBLIC)) && !host->loop.count && tick(count));
        unload();
    }
}

TEST(HostMain, AFaultEndsItWhereverItIs)
{
    static const char *const endings[] = {"only main may", "(a guard) in main", "status 2"};
    main_status = 2;
    for (int i = 0; i < 3; i++) {
        load("", CF_MODE_DYNAMIC);
        if (i == 0)
            EXPECT_FALSE(tick(wait_in_a_handler));
        else
            EXPECT_FALSE(start_main(i == 1 ? crash_main : return_after_a_frame) && wake());
        EXPECT_CONTAINS(ending(), endings[i]);
        unload();
    }
}
