#include "ecus/process/channel.h"

#include <string.h>

#include "bus/signal.h"
#include "runner/scenario/scenario.h"
#include "tests/runner/rig.h"

TEST(EcuDescription, ASandboxLearnsTheLayoutsAndNothingOfOtherEcus)
{
    const char *path = test_write(
        "s.yaml", SCENARIO_HEAD
        "messages:\n"
        "  Secret: {id: 1, length: 8, label: right}\n"
        "  Level: {id: 2, length: 2, signals: {v: {start: 8, bits: 8, signed: true, scale: 0.5}}}\n"
        "ecus:\n"
        "  unit: {label: left, receive: [Level]}\n"
        "  neighbour: {label: right, send: [{message: Secret, at: 0s, data: "
        "\"5041594C4F414421\"}]}\n"
        "releases:\n"
        "  - {ecu: neighbour, message: Level, reason: hush}\n");
    cf_scenario scenario;
    cf_diag diag = {0};
    cf_scenario_load(&scenario, path, &diag);
    ASSERT_EQ(diag.errors, 0);
    cf_text bytes = {0};
    cf_ecu_description_write(
        &bytes, &(cf_ecu_image){.library = "unit.so", .handlers = (const char *[]){"a", "b"}},
        &(cf_ecu_setting){.network = &scenario.network, .spec = &scenario.ecus[0]}, true);
    EXPECT_FALSE(memmem(bytes.bytes, bytes.length, "PAYLOAD!", 8));
    EXPECT_FALSE(memmem(bytes.bytes, bytes.length, "neighbour", 9));

    cf_ecu_description description;
    cf_ecu_description_read(&description, bytes.bytes);
    const cf_topic *level = description.network.topics[1];
    EXPECT_NEAR(cf_signal_decode(level->message.signals, (const uint8_t[64]){0, 0xFD}), -1.5, 0);
    EXPECT_TRUE(level->releases == NULL);
    EXPECT_TRUE(cf_ecu_subscribes(&description.spec, level));
    EXPECT_FALSE(cf_ecu_subscribes(&description.spec, description.network.topics[0]));
    cf_arena_free(&description.arena);
    cf_text_free(&bytes);
    cf_diag_free(&diag);
    cf_scenario_free(&scenario);
}
