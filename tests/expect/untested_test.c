/* A claim that passes without testing anything says so. */
#include "base/memory.h"
#include "tests/runner/rig.h"

/* Loud is sent in the first phase, Barred is always refused, and nothing writes Quiet. */
static scenario_run expecting(const char *more_ecus, const char *entry)
{
    test_write("drive.log", "(1.000000) can0 1F1#0102\n(1.020000) can0 1F1#0103\n");
    return run_scenario(
        test_format("canflow: 1\nduration: 1s\nlattice: {tags: [t]}\n"
                    "phases: [{name: one, until: 500ms}, {name: two, until: 2s}, {name: three}]\n"
                    "buses: {b: {bitrate: 1M}, idle: {bitrate: 1M}}\n"
                    "messages: {b.Loud: {id: 257, length: 1, label: t}, b.Quiet: {id: 2, length: "
                    "1}, b.Barred: {id: 3, length: 1}}\n"
                    "ecus:\n"
                    "  x: {buses: b, label: t, receive: all, send: [{message: Loud, every: 100ms, "
                    "during: one}, {message: Barred, at: 0}]}\n"
                    "  y: {buses: b, receive: all}\n"
                    "  deaf: {buses: b}\n%s"
                    "expect: [{%s}]\n",
                    more_ecus, entry),
        "dynamic");
}

static bool has_caveat(scenario_run run)
{
    EXPECT_STATUS(run.output, 0);
    return json_is_true(json_at(run.json, "expectations/0/caveat"));
}

#define CAR "  car: {buses: b, replay: drive.log}\n"

TEST(Untested, AClaimThatNothingPutToTheTestPassesWithACaveat)
{
    static const char *const cases[][3] = {
        {CAR, "message: Quiet, delivered: {y: 0}", "no Quiet was written"},
        {CAR, "message: Quiet, withheld: {y: {max: 3}}", "no Quiet was written"},
        {CAR, "message: Quiet, refused: 0", "no Quiet was written"},
        {"", "message: Loud, dropped: 0, during: two", "no Loud was written during two"},
        {"", "message: Quiet, sent: 0", "no ECU can write Quiet"},
        {"", "message: Loud, sent: 0, during: three", "the run ended before that phase"},
        {"", "message: Loud, delivered: {x: 0}", "none came to 'x'"},
        {"", "message: Loud, delivered: {deaf: 0}", "'deaf' does not receive it"},
        {"", "message: Loud, released: 0", "no release names the message"},
        {"", "message: Loud, rejected: {y: 0}", "has no 'secoc'"},
        {"", "message: Loud, forged: {y: 0}", "no raw node"},
        {"", "bus: b, error_frames: 0", "without 'faults'"},
        {"", "bus: b, bus_offs: {x: 0}", "without 'faults'"},
        {"", "bus: idle, max_load: 30%", "carried no frame"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run = expecting(cases[i][0], cases[i][1]);
        EXPECT_TRUE(has_caveat(run));
        EXPECT_CONTAINS(text_at(run, "expectations/0/finding"), cases[i][2]);
    }
}

TEST(Untested, AZeroThatCouldHaveBeenMoreHasNoCaveat)
{
    static const char *const cases[][2] = {
        {CAR, "message: Quiet, sent: 0"},
        {"", "message: Loud, sent: 0, during: two"},
        {"", "message: Loud, refused: 0"},
        {"", "message: Loud, delivered: {y: 0}"},
        {"", "message: Barred, delivered: {y: 0}"},
        {"  rogue: {buses: b, raw: true}\n", "message: Loud, forged: {y: 0}"},
        {"", "bus: b, max_load: 30%"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_FALSE(has_caveat(expecting(cases[i][0], cases[i][1])));
}

TEST(Untested, ModeOffRefusesAndWithholdsNothingWhateverIsSent)
{
    expecting(
        "", "message: Loud, refused: 0, withheld: {y: 0}}, {message: Loud, refused: 0, modes: off");
    const test_output run = CANFLOW("run", test_path("s.yaml"), "--mode", "off");
    EXPECT_STATUS(run, 0);
    EXPECT_EQ(count_lines_with(run.out, "mode off checks nothing"), 2);
}

TEST(Untested, ABoundThatAlwaysHoldsDrawsAWarning)
{
    EXPECT_CONTAINS(expecting("", "message: Loud, sent: {min: 0}").output.err, "cannot fail");
    EXPECT_CONTAINS(expecting("", "bus: b, max_load: 1").output.err, "cannot fail");
}

TEST(Untested, DigitsThatWouldNameAMessageInAnotherNotationDrawAWarningAnywhere)
{
    static const char *const cases[][2] = {
        {CAR, "message: b.257, sent: 0"},
        {CAR, "message: b.00000101, sent: 0"},
        {"  z: {buses: b, receive: 257}\n", "bus: b, max_load: 30%"},
        {"  z: {buses: b, send: {message: 257, at: 0}}\n", "bus: b, max_load: 30%"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_CONTAINS(expecting(cases[i][0], cases[i][1]).output.err,
                        "and not Loud, which is \"101\" in hex");
    EXPECT_LACKS(expecting(CAR, "message: b.1F1, sent: 2").output.err, "warning");
}
