/* Lists and globs, wherever an expectation has a name. */
#include "base/memory.h"
#include "tests/expect/rig.h"

#define ECUS                                                                                      \
    "x: {send: [{message: Torque, every: 100ms, counter: alive}, {message: Gear, every: 0.5s}]}," \
    "dash: {receive: all}, door: {receive: Gear}"

static const char *claims_of(const char *entry)
{
    const scenario_run run = run_vehicle(ECUS, test_format("{%s}", entry));
    const char *claims = run.json ? "" : run.output.err;
    for (size_t i = 0; i < json_array_size(json_at(run.json, "expectations")); i++)
        claims = test_format(
            "%s%s%s; ", claims, text_at(run, test_format("expectations/%zu/claim", i)),
            json_is_true(json_at(run.json, test_format("expectations/%zu/caveat", i))) ? "?" : "");
    return claims;
}

TEST(Globs, MakeAClaimForEachThingThatTheyMatch)
{
    static const char *const cases[][2] = {
        {"message: [Gear, 'T*'], sent: 2", "Gear: sent is 2; Torque: sent is 2; "},
        {"message: 'b.0[34]0', sent: 2", "Gear: sent is 2; Torque: sent is 2; "},
        {"message: Gear, delivered: {'d*': 2}",
         "Gear: delivered to dash is 2; Gear: delivered to door is 2; "},
        {"message: '*', counter: 'al*'", "Torque: alive counts from 0 to 15; "},
        {"message: '*', counter: alive", "Torque: alive counts from 0 to 15; "},
        {"message: Torque, signal: [crc, 't*'], max: 1",
         "Torque: crc is at most 1; Torque: torque is at most 1; "},
        {"message: Gear, sent: 1, during: 't*'", "Gear: sent during two is 1; "},
        {"bus: '*', max_load: 1%", "b: load is at most 1%; "},
        {"message: '*', signal: crc, equals: 0, after: 'G*', within: 1s",
         "Torque: crc is 0 within 1 s after each Gear; "},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_STREQ(claims_of(cases[i][0]), cases[i][1]);
}

TEST(Globs, OneThatMatchesNothingIsAnError)
{
    static const char *const entries[] = {
        "message: 'Z*', refused: 0",
        "message: [Gear, 'Z*'], refused: 0",
        "message: Gear, delivered: {'Z*': 0}",
        "message: Gear, signal: 'Z*', max: 1",
        "message: '*', counter: 'Z*'",
        "message: Gear, sent: 1, during: 'Z*'",
        "bus: 'Z*', max_load: 1%",
        "message: Gear, after: 'Z*', within: 1s",
    };
    for (size_t i = 0; i < CF_COUNT(entries); i++)
        EXPECT_CONTAINS(claims_of(entries[i]), "error: 'Z*' matches no ");
    EXPECT_CONTAINS(claims_of("message: [], sent: 0"), "names no message");
}

TEST(Globs, HaveACaveatOnlyIfTheyTestNothingAtAll)
{
    EXPECT_LACKS(claims_of("message: '*', refused: 0, delivered: {door: {max: 2}}"), "?");
    EXPECT_STREQ(claims_of("message: '[SL]*', refused: 0"),
                 "Switch: refused is 0?; Lamp: refused is 0; ");
}

TEST(Globs, ACountAlsoCoversIdentifiersThatNothingDeclares)
{
    test_write("d.log", "(1.0) can0 001#00\n(1.6) can0 7DF#00\n");
    const char *head = SCENARIO_HEAD "phases: [{name: one, until: 500ms}, {name: two}]\n"
                                     "messages: {M: {id: 1, length: 1, label: high}}\n"
                                     "ecus: {x: {label: left, replay: d.log}}\n"
                                     "expect: {message: '*', refused: 0, during: ";
    EXPECT_STATUS(run_scenario(test_format("%sone}", head), "dynamic").output, 0);
    const scenario_run run = run_scenario(test_format("%stwo}", head), "dynamic");
    EXPECT_STATUS(run.output, 1);
    EXPECT_STREQ(text_at(run, "expectations/0/claim"), "7DF: refused during two is 0");
}

TEST(Globs, ANameThatLooksLikeOneStillMeansItself)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {'M[1]': {id: 1, length: 1, signals: {'s*': {start: 0, bits: 1}, "
                      "sx: {start: 1, bits: 1}}}, M1: {id: 2, length: 1}}\n"
                      "ecus: {x: {send: {message: 'M[1]', at: 0}}, 'y?': {receive: all}, yz: }\n"
                      "expect: {message: 'M[1]', delivered: {'y?': 1}, signal: 's*', max: 0}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(json_array_size(json_at(run.json, "expectations")), 2);
}
