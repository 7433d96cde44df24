#include "base/suggest.h"

#include "tests/harness/test.h"

static const char *suggested(const char *typed)
{
    cf_suggestion suggestion = {.typed = typed};
    cf_suggestion_offer(&suggestion, "MotorConfigs");
    cf_suggestion_offer(&suggestion, "MotorConfig");
    cf_suggestion_offer(&suggestion, "bus");
    return test_format("%s", cf_suggestion_text(&suggestion, "none"));
}

TEST(Suggest, PicksTheClosestName)
{
    EXPECT_STREQ(suggested("MotorConfg"), "did you mean 'MotorConfig'?");
    EXPECT_STREQ(suggested("bsu"), "did you mean 'bus'?");
    EXPECT_STREQ(suggested("BUS"), "did you mean 'bus'?");
}

TEST(Suggest, StaysSilentWhenNothingIsClose)
{
    EXPECT_STREQ(suggested("brake"), "none");
    EXPECT_STREQ(suggested(""), "none");
    EXPECT_STREQ(suggested(test_format("%500s", "bus")), "none");
}
