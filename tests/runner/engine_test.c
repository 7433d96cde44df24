/* The engine under a driver that keeps bad time, as the real-time one may. */
#include "runner/engine/engine.h"

#include "tests/runner/rig.h"

static void count_offer(void *count, const cf_envelope *envelope)
{
    (void)envelope;
    ++*(int *)count;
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
    const cf_engine_options options = {
        .recorders = cf_recorders_make_relay((cf_recorders_relay){0}), .interrupt = &interrupt};
    ASSERT_EQ(cf_engine_open(&engine, &results, &options, (cf_driver){&count, count_offer}, &diag),
              CF_OK);
    cf_engine_set_time(&engine, time_ns);
    cf_engine_fire(&engine);
    EXPECT_EQ(cf_engine_close(&engine), CF_OK);
    EXPECT_EQ(cf_recorders_close(options.recorders, false), CF_OK);
    cf_results_free(&results);
    return count;
}

TEST(Engine, ASendThatOutlivesItsReleaseIsRefusedEvenIfProved)
{
    const char *path = test_write("s.yaml", SCENARIO_HEAD
                                  "phases: [{name: early, until: 100ms}, {name: late}]\n"
                                  "messages: {M: {id: 1, length: 1}}\n"
                                  "ecus: {x: {label: high, send: {message: M, at: 50ms}}}\n"
                                  "releases: [{ecu: x, message: M, during: early, reason: r}]\n");
    EXPECT_STATUS(CANFLOW("verify", path), 0);
    cf_scenario scenario;
    cf_diag diag = {0};
    ASSERT_EQ(cf_scenario_load(&scenario, path, &diag), CF_OK);
    for (cf_mode mode = CF_MODE_OFF; mode <= CF_MODE_GHOST; mode++) {
        EXPECT_EQ(frames_at(&scenario, mode, 99999999), 1);
        EXPECT_EQ(frames_at(&scenario, mode, 100000000), mode == CF_MODE_OFF);
    }
    cf_scenario_free(&scenario);
}
