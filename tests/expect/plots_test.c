/* Signals over time, in the report and from `decode --plot`. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runner/output/series.h"
#include "tests/runner/rig.h"

TEST(Series, AMillionPointsKeepTheirPeaksAndEndsInBoundedRoom)
{
    cf_series series = {0};
    for (uint64_t i = 0; i < 1000000; i++)
        cf_series_add(&series, 1000 * i,
                      i == 123457   ? 9
                      : i == 123458 ? -7
                      : i == 5      ? NAN
                                    : (double)(i % 3));
    EXPECT_TRUE(series.count <= CF_MAX_STRETCHES && series.count > CF_MAX_STRETCHES / 2);
    cf_sample points[CF_STRETCH_POINTS], before = {0};
    size_t peaks = 0;
    for (size_t i = 0; i < series.count; i++) {
        for (size_t k = 0, count = cf_stretch_points(&series.stretches[i], points); k < count;
             k++) {
            EXPECT_TRUE(points[k].time_ns >= before.time_ns);
            before = points[k];
            peaks += (before.value == 9 && before.time_ns == 123457000) ||
                     (before.value == -7 && before.time_ns == 123458000);
        }
    }
    EXPECT_EQ(peaks, 2);
    EXPECT_EQ(before.time_ns, 999999000);
    free(series.stretches);
}

static const char *page_of(const char *expect)
{
    const char *path = test_write(
        "s.yaml",
        test_format(
            SCENARIO_HEAD
            "phases: [{name: '<early>', until: 0.5s}, {name: late}]\n"
            "messages: {M: {id: 1, length: 1, label: left, signals: {'a<b': {start: 0, bits: 8, "
            "unit: V}}}, Low: {id: 2, length: 1, signals: {c: {start: 0, bits: 8}}}}\n"
            "ecus: {x: {label: left, send: [{message: M, every: 200us, signals: {'a<b': [[0.75s, "
            "1], [0.75s, 200], [750.1ms, 200], [750.1ms, 1]]}}, {message: Low, at: 0.25s}]}}\n"
            "expect: [%s]\n",
            expect));
    CANFLOW("run", path, "--out", test_path("out"));
    EXPECT_STATUS(CANFLOW("report", test_path("out")), 0);
    return test_read(test_path("out/report.html"));
}

/* The chart is 1,000 wide from x = 110, for one second. */
TEST(SignalPlot, TheReportDrawsASignalWithItsBoundsPhasesFailuresAndRefusals)
{
    const char *page = page_of("{message: M, signal: 'a<b', max: 100, during: late}, "
                               "{message: Low, signal: c, max: 1}");
    EXPECT_CONTAINS(page, "<h3>M.a&lt;b (V)</h3>");
    EXPECT_CONTAINS(page, "<text x='4' y='13'>&lt;early&gt;</text>");
    EXPECT_CONTAINS(page, "<path class='bound' d='M610.0 95.3h500.0'");
    EXPECT_CONTAINS(page, "V30.3H"); /* the one frame at 200, of 5,000 */
    EXPECT_CONTAINS(page, "<title>failure, first at 0.750");
    EXPECT_CONTAINS(page, "<title>refusal, first at 0.25 s");
    EXPECT_CONTAINS(page, "No frame had a value for it.");
    EXPECT_LACKS(page, "<title>leak");
}

TEST(SignalPlot, MarksALeakAtItsTime)
{
    test_write("y.c", "#include \"y.gen.h\"\nstatic uint8_t kept;\n"
                      "void on_In(cf_ecu *self, const In *m) { (void)self; kept = m->v; }\n"
                      "void on_tick(cf_ecu *self) { write_Out(self, &(Out){.v = kept}); }\n");
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {In: {id: 1, length: 1, label: left, signals: &v {v: {start: 0, "
                      "bits: 8}}}, Out: {id: 2, length: 1, signals: *v}}\n"
                      "ecus: {x: {label: left, send: {message: In, at: 0.45s, data: '07'}}, "
                      "y: {source: y.c, clearance: left, receive: In, tick: 100ms}}\n"
                      "expect: {message: Out, signal: v, max: 9}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 1);
    EXPECT_STATUS(CANFLOW("report", test_path("out0")), 0);
    EXPECT_CONTAINS(test_read(test_path("out0/report.html")), "<title>leak, first at 0.5 s");
}

TEST(SignalPlot, ALaterRunThatNamesNoSignalLeavesNoneBehind)
{
    EXPECT_CONTAINS(page_of("{message: M, signal: 'a<b', max: 100}"), "id='signals'");
    EXPECT_LACKS(page_of("{message: M, refused: 0}"), "id='signals'");
}

TEST(SignalPlot, AnEditedFileOfSignalsHarmsNoReport)
{
    page_of("{message: M, signal: 'a<b', max: 100}");
    test_write(
        "out/signals.json",
        "{\"canflow\": 1, \"signals\": [7, {\"points\": [1e308, -1e308, -5, 1e308, \"x\"], "
        "\"claims\": [{\"min\": 3, \"spans_s\": [9, 1], \"timeline\": [{\"first_s\": 1e300}]}]}]}");
    EXPECT_STATUS(CANFLOW("report", test_path("out")), 0);
    test_write("out/signals.json", "[");
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).err,
                    "signals.json: warning: it cannot be read");
}

static test_output decode(const char *file, const char *signal)
{
    const char *dbc =
        test_write("d.dbc", "BU_: X\nBO_ 1 M: 2 X\n"
                            " SG_ speed : 0|8@1+ (0.5,0) [0|0] \"km/h `id`'\" X\n"
                            " SG_ still : 8|8@1+ (1,0) [0|0] \"\" X\n"
                            "BO_ 2 Absent: 1 X\n SG_ gone : 0|8@1+ (1,0) [0|0] \"\" X\n");
    const char *log =
        test_write("d.log", "(7.0) can0 003#00\n(7.5) can0 001#0207\n(8.0) can0 001#R\n"
                            "(9.0) can0 001#FF07\n");
    return CANFLOW("decode", "--dbc", dbc, log, "--plot", test_path(file),
                   signal ? "--signal" : NULL, signal);
}

TEST(DecodePlot, DrawsTheChosenSignalsOrElseThoseThatChange)
{
    const test_output run = decode("p.svg", NULL);
    EXPECT_STATUS(run, 0);
    EXPECT_LACKS(run.out, "speed =");
    EXPECT_CONTAINS(test_read(test_path("p.svg")), "M.speed (km/h `id`");
    EXPECT_LACKS(test_read(test_path("p.svg")), "M.still");

    EXPECT_STATUS(decode("p.gp", "M.s*"), 0);
    EXPECT_CONTAINS(test_read(test_path("p.gp")), "0.5 1\n2 127.5\n\n\n0.5 7\n2 7\n");
    EXPECT_STATUS(decode("p.PNG", "still"), 0);
    EXPECT_TRUE(!strncmp(test_read(test_path("p.PNG")), "\x89PNG", 4));
}

TEST(DecodePlot, AMistakeIsAnErrorAndWritesNothing)
{
    EXPECT_CONTAINS(decode("p.svg", "sped").err, "did you mean 'speed'?");
    EXPECT_CONTAINS(decode("p.svg", "gone").err, "it has no value to draw");
    EXPECT_CONTAINS(decode("p.pdf", "speed").err, "use .svg, .png or .gp");
    EXPECT_EQ(access(test_path("p.svg"), F_OK), -1);
    EXPECT_CONTAINS(
        CANFLOW("decode", "--dbc", test_path("d.dbc"), test_path("d.log"), "--signal", "speed").err,
        "add --plot");
}
