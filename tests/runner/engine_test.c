/* The engine under a driver that keeps bad time, as the real-time one may. */
#include "runner/engine/engine.h"

#include "tests/runner/rig.h"

static void count_offer(void *count, const cf_envelope *envelope)
{
    (void)envelope;
    ++*(int *)count;
}

/* Code in another process, which writes the first message on each tick, whatever the phase. */
static cf_status load_writer(void *saved, const cf_ecu_setting *setting, cf_diag *diag)
{
    (void)diag;
    *(const cf_ecu_setting **)saved = setting;
    return CF_OK;
}

static bool activate_writer(void *saved, cf_activation kind, cf_instant now, const cf_topic *topic,
                            const cf_frame *frame, ifc_label_t label)
{
    (void)kind, (void)now, (void)topic, (void)frame;
    const cf_ecu_setting *setting = *(const cf_ecu_setting **)saved;
    setting->port.write(setting->port.context, setting->network->topics[0], &(cf_frame){0}, label);
    return true;
}

/* The frames that reach the wire if the first timer fires at `time_ns`. */
static int frames_at(const cf_scenario *scenario, cf_mode mode, uint64_t time_ns)
{
    static const volatile sig_atomic_t interrupt = 0;
    cf_diag diag = {0};
    cf_results results;
    cf_engine engine;
    int count = 0;
    cf_results_init(&results, scenario, mode, 1);
    const cf_ecu_setting *setting = NULL;
    const cf_ecu_remote writer = {&setting, load_writer, activate_writer, CF_FATE_ALIVE, NULL};
    const cf_engine_options options = {
        .build = &(cf_build){.images = &(cf_ecu_image){.remote = &writer}},
        .recorders = cf_recorders_make_relay((cf_recorders_relay){0}),
        .interrupt = &interrupt};
    ASSERT_EQ(cf_engine_open(&engine, &results, &options, (cf_driver){&count, count_offer}, &diag),
              CF_OK);
    cf_engine_set_time(&engine, time_ns);
    cf_engine_fire(&engine);
    EXPECT_EQ(cf_engine_close(&engine), CF_OK);
    EXPECT_EQ(cf_recorders_close(options.recorders, false), CF_OK);
    cf_results_free(&results);
    return count;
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
