/* Views in real time. */
#include "tests/views/rig.h"

TEST(VcanViews, ALeakIsSeenAndItsTwinIsClean)
{
    const char *path = test_write("s.yaml", NETWORK SENDERS TICKING);
    write_unit(LEAKY);
    const scenario_run leaky =
        gather_run(CANFLOW("run", path, "--no-proof", "--json", "--socketcan", "can=vcan0"));
    EXPECT_STATUS(leaky.output, 1);
    ASSERT_EQ(leak_count(leaky), 1);
    EXPECT_STREQ(text_at(leaky, "leaks/0/secrets/0"), "Secret");
    EXPECT_CONTAINS(text_at(leaky, "leaks/0/at"), "unit.c:3");

    write_unit(
        "void on_tick(cf_ecu *self) { write_Public(self, &(Public){count++, (uintptr_t)&count});\n"
        "    write_Kept(self, &(Kept){secret}); }");
    const scenario_run correct =
        gather_run(CANFLOW("run", path, "--no-proof", "--json", "--socketcan", "can=vcan0"));
    EXPECT_STATUS(correct.output, 0);
    EXPECT_STREQ(text_at(correct, "ecus/unit/standing"), "watched");
}

TEST(VcanViews, AProgramAboveOneLabelRunsBehindTheGuardAndIsWatched)
{
    const char *path = test_write("s.yaml", write_program("i ? 0 : secret"));
    const scenario_run leaky =
        gather_run(CANFLOW("run", path, "--json", "--socketcan", "can=vcan0"));
    EXPECT_STATUS(leaky.output, 1);
    ASSERT_EQ(leak_count(leaky), 1);
    EXPECT_STREQ(text_at(leaky, "leaks/0/sent"), "07");
    EXPECT_TRUE(number_at(leaky, "messages/Errors/sent") > 6);

    write_program("i");
    const scenario_run correct =
        gather_run(CANFLOW("run", path, "--json", "--socketcan", "can=vcan0"));
    EXPECT_STATUS(correct.output, 0);
    EXPECT_STREQ(text_at(correct, "ecus/unit/standing"), "watched");
}
