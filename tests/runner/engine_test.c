/* The engine under a driver that keeps bad time, as the real-time one may. */
#include "runner/engine/engine.h"

#include "tests/runner/rig.h"

static void count_offer(void *count, const cf_envelope *envelope)
{
    (void)envelope;
    ++*(int *)count;
}

/* Code in another process, which writes the first message on each tick, whatever the phase. */
typedef struct {
    cf_code code;
    cf_ecu_setting setting;
    int wakes;
} writer;

static cf_status load_writer(cf_code **code, const cf_ecu_image *image,
                             const cf_ecu_setting *setting, cf_diag *diag)
{
    (void)diag;
    writer *self = image->context;
    *self = (writer){.code.backend = image->backend, .setting = *setting};
    *code = &self->code;
    return CF_OK;
}

static void unload_writer(cf_code *code)
{
    (void)code;
}

static bool tick_writer(cf_code *code, cf_instant now)
{
    (void)now;
    const cf_ecu_setting *setting = &((writer *)code)->setting;
    const cf_payload payload =
        cf_payload_of_frame(setting->network->topics[0], &(cf_frame){0}, IFC_BOTTOM);
    setting->port.write(setting->port.context, &payload);
    return true;
}

static bool wake_writer(cf_code *code, cf_instant now)
{
    (void)now;
    ((writer *)code)->wakes++;
    return true;
}

static const cf_backend writer_backend = {
    .load = load_writer, .unload = unload_writer, .tick = tick_writer, .wake = wake_writer};

typedef struct {
    cf_diag diag;
    cf_results results;
    cf_engine engine;
    writer writer;
    cf_ecu_image image;
    cf_build build;
    int offers;
} bench;

static void open_bench(bench *self, const cf_scenario *scenario, cf_mode mode)
{
    static const volatile sig_atomic_t interrupt = 0;
    *self = (bench){.image = {.backend = &writer_backend, .context = &self->writer},
                    .build = {.images = &self->image}};
    cf_results_init(&self->results, scenario, mode, 1);
    const cf_engine_options options = {.build = &self->build,
                                       .recorders =
                                           cf_recorders_make_relay((cf_recorders_relay){0}),
                                       .interrupt = &interrupt};
    ASSERT_EQ(cf_engine_open(&self->engine, &self->results, &options,
                             (cf_driver){&self->offers, count_offer}, &self->diag),
              CF_OK);
}

static void close_bench(bench *self)
{
    EXPECT_EQ(cf_engine_close(&self->engine), CF_OK);
    EXPECT_EQ(cf_recorders_close(self->engine.options.recorders, false), CF_OK);
    cf_results_free(&self->results);
}

/* The frames that reach the wire if the first timer fires at `time_ns`. */
static int frames_at(const cf_scenario *scenario, cf_mode mode, uint64_t time_ns)
{
    bench self;
    open_bench(&self, scenario, mode);
    cf_engine_set_time(&self.engine, time_ns);
    cf_engine_fire(&self.engine);
    close_bench(&self);
    return self.offers;
}

/* `x` is the one ECU, and may write M from its label while it is early. */
static void expect_frames(const char *x, int late_frames)
{
    const char *path = test_write(
        "s.yaml",
        test_format(SCENARIO_HEAD "phases: [{name: early, until: 100ms}, {name: late}]\n"
                                  "messages: {M: {id: 1, length: 1}}\n"
                                  "ecus: {x: %s}\n"
                                  "releases: [{ecu: x, message: M, during: early, reason: r}]\n",
                    x));
    cf_scenario scenario;
    cf_diag diag = {0};
    ASSERT_EQ(cf_scenario_load(&scenario, path, &diag), CF_OK);
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        EXPECT_EQ(frames_at(&scenario, mode, 99999999), 1);
        EXPECT_EQ(frames_at(&scenario, mode, 100000000), mode == CF_MODE_OFF ? 1 : late_frames);
    }
    cf_scenario_free(&scenario);
}

TEST(Engine, ASendThatOutlivesItsReleaseIsRefusedEvenIfProved)
{
    expect_frames("{label: high, send: {message: M, at: 50ms}}", 0);
    EXPECT_STATUS(CANFLOW("verify", test_path("s.yaml")), 0);
}

TEST(Engine, ALateSendThatNeedsNoReleaseGoesOutWhateverItsClearance)
{
    expect_frames("{clearance: high, send: {message: M, at: 50ms}}", 1);
}

TEST(Engine, CodeInAnotherProcessIsCheckedEvenIfProved)
{
    expect_frames("{label: high, use: computer, tick: 1s}", 0);
    expect_frames("{clearance: high, use: computer, tick: 1s}", 1);
}

/* How often the code has been woken, once all that is due by `time_ns` has fired. */
static int wakes_by(bench *self, uint64_t time_ns)
{
    while (cf_engine_due_ns(&self->engine) <= time_ns) {
        cf_engine_set_time(&self->engine, cf_engine_due_ns(&self->engine));
        cf_engine_fire(&self->engine);
    }
    return self->writer.wakes;
}

TEST(Engine, CodeIsWokenOnceAtTheLastTimeThatItAskedForOrWhenThereIsRoom)
{
    const char *path =
        test_write("s.yaml", SCENARIO_HEAD "messages: {M: {id: 1, length: 1}}\n"
                                           "ecus: {x: {use: computer, tick: 1s, queue: 1}}\n");
    cf_scenario scenario;
    cf_diag diag = {0};
    ASSERT_EQ(cf_scenario_load(&scenario, path, &diag), CF_OK);
    bench self;
    open_bench(&self, &scenario, CF_MODE_OFF);
    const cf_ecu_port *port = &self.writer.setting.port;
    EXPECT_TRUE(port->await_room(port->context, 0));

    port->wake_at(port->context, 30);
    port->wake_at(port->context, 10);
    port->wake_at(port->context, 20);
    EXPECT_EQ(wakes_by(&self, 19), 0);
    EXPECT_EQ(wakes_by(&self, 20), 1);
    port->wake_at(port->context, 40);
    port->wake_at(port->context, CF_NEVER);
    EXPECT_EQ(wakes_by(&self, 100), 1);

    EXPECT_FALSE(port->await_room(port->context, 0));
    cf_engine_dequeue(&self.engine, &(cf_envelope){.topic = scenario.network.topics[0]});
    port->wake_at(port->context, 500);
    EXPECT_EQ(wakes_by(&self, 100), 2);
    EXPECT_EQ(wakes_by(&self, 1000), 2);
    close_bench(&self);
    cf_scenario_free(&scenario);
}
