/* Each kind over time: met, failed, at its exact boundary, and with nothing to check. */
#include <math.h>

#include "base/memory.h"
#include "tests/expect/rig.h"

#define MET (-1)

/* The claim, when it fails in seconds, and part of what it finds. */
typedef struct {
    const char *claim;
    double failed_s;
    const char *finding;
} row;

static void check_rows(const char *ecus, const row *rows, size_t count)
{
    const char *expect = "";
    for (size_t i = 0; i < count; i++)
        expect = test_format("%s{%s},\n", expect, rows[i].claim);
    const scenario_run run = run_vehicle(ecus, expect);
    if (json_array_size(json_at(run.json, "expectations")) != count)
        ADD_FAILURE("not one claim for each row; the run said: %s", run.output.err);
    for (size_t i = 0; i < count && run.json; i++) {
        const json_t *time = json_at(run.json, test_format("expectations/%zu/failed_s", i));
        const char *finding = text_at(run, test_format("expectations/%zu/finding", i));
        const double failed_s = time ? json_number_value(time) : MET;
        if (fabs(failed_s - rows[i].failed_s) > 1e-12)
            ADD_FAILURE("{%s} fails at %.9f, not %.9f: %s", rows[i].claim, failed_s,
                        rows[i].failed_s, finding);
        EXPECT_STREQ(text_at(run, test_format("expectations/%zu/state", i)),
                     rows[i].failed_s == MET ? "passed" : "failed");
        EXPECT_CONTAINS(finding, rows[i].finding);
    }
}

#define CHECK(ecus, ...)                        \
    do {                                        \
        const row rows[] = {__VA_ARGS__};       \
        check_rows(ecus, rows, CF_COUNT(rows)); \
    } while (0)

/* Switch ends at 100.062 ms and so on; Lamp 5.062 ms after it. */
#define LAMP                                                                                       \
    "hand: {send: {message: Switch, every: 100ms, signals: {pressed: [[450ms, 0], [450ms, 1]]}}}," \
    "body: {forward: {from: Switch, to: Lamp, signals: {state: pressed}, delay: 5ms}}"
#define FOLLOWS "message: Lamp, signal: state, equals: lit, after: Switch, "

TEST(OverTime, AnAnswerMustComeWithinItsTimeEndOfFrameToEndOfFrame)
{
    CHECK(LAMP,
          {FOLLOWS "when: {pressed: 1}, within: 20ms", MET, "slowest of 5 answers took 5.062 ms"},
          {FOLLOWS "when: {pressed: 1}, within: 5062us", MET, ""},
          {FOLLOWS "when: {pressed: 1}, within: 5061999ns", 0.505123999, "frame of 0.500062 s"},
          {FOLLOWS "when: {pressed: {min: 1}}, within: 6ms", MET, ""},
          {FOLLOWS "within: 20ms", 0.020062, "the time is up"},
          {FOLLOWS "within: 505062us", MET, ""}, {FOLLOWS "within: 20ms, during: two", MET, ""},
          {FOLLOWS "within: 20ms, from: 400063us", MET, ""},
          {FOLLOWS "within: 20ms, from: 400062us, until: 400063us", 0.420062, ""},
          {"message: Lamp, after: Switch, within: 6ms, until: 63us", MET, "1 answer "},
          {"message: Lamp, data: '01', after: [Gear, Switch], within: 6ms, from: 0.5s", MET, ""},
          {"message: Gear, after: Switch, within: 1ms", 0.001062, "the time is up"},
          {FOLLOWS "when: {pressed: 1}, within: 20ms, during: one", 1,
           "no Switch with pressed 1 was sent"},
          {"message: Lamp, after: Gear, within: 1s", 1, "no Gear was sent"});
}

TEST(OverTime, ATriggerIsJudgedOnlyIfItsTimeIsUpByTheEndAndNeverAnswersItself)
{
    CHECK(LAMP, {"message: Switch, after: Switch, within: 100ms", MET, "ended before the next"},
          {"message: Switch, after: Switch, within: 99999us", 0.100061, ""},
          {"message: Gear, after: Switch, within: 99938us, from: 0.9s", 1, "the time is up"},
          {"message: Gear, after: Switch, within: 99939us, from: 0.9s", 1,
           "before the first answer"});
}

TEST(OverTime, EqualsHoldsForEveryValueOrForTheLatest)
{
    CHECK(LAMP, {"message: Lamp, signal: state, equals: dark, until: 505124us", MET, "it is dark"},
          {"message: Lamp, signal: state, equals: dark, until: 505125us", 0.505124, "it is lit"},
          {"message: Lamp, signal: state, equals: 1, from: 405125us", MET, ""},
          {"message: Lamp, signal: state, equals: 1, from: 405124us", 0.405124, "it is dark"},
          {"message: Lamp, signal: state, equals: lit, at: 505124us", MET, ""},
          {"message: Lamp, signal: state, equals: lit, at: 505123us", 0.505123, "it is dark"},
          {"message: Lamp, signal: state, equals: dark, at: 100ms", MET, ""},
          {"message: Lamp, signal: state, equals: dark, at: 1ms", 1, "no such frame"},
          {"message: Lamp, signal: state, max: 0", 0.505124, "it is from 0 to 1"},
          {"message: Lamp, sent: 2, from: 105124us, until: 305124us", MET, ""},
          {"message: Gear, signal: position, equals: P", 1, "no such frame"});
}

TEST(OverTime, EqualsTellsApartValuesThatADoubleCannot)
{
    const char *head = SCENARIO_HEAD
        "messages: {M: {id: 1, length: 8, signals: {key: {start: 0, bits: 64}}}}\n"
        "ecus: {x: {send: {message: M, at: 0, signals: {key: 18446744073709551615}}}}\n"
        "expect: {message: M, signal: key, equals: 1844674407370955161";
    EXPECT_STATUS(run_scenario(test_format("%s5}", head), "dynamic").output, 0);
    EXPECT_STATUS(run_scenario(test_format("%s4}", head), "dynamic").output, 1);
}

TEST(OverTime, BoundsHoldForFloatsAndForScalesThatAreNegative)
{
    test_write("f.dbc", "BU_: X\nBO_ 1 F: 5 X\n SG_ f : 0|32@1- (1,0) [0|0] \"\" X\n"
                        " SG_ down : 32|8@1- (-0.1,5) [0|0] \"\" X\nSIG_VALTYPE_ 1 f : 1;\n");
    /* f is -2.5, -0, 1.5 and NaN; down is 5.3, 5, 17.8 and -7.7. */
    test_write("f.log", "(1.0) c 001#000020C0FD\n(1.1) c 001#0000008000\n(1.2) c 001#0000C03F80\n"
                        "(1.3) c 001#0000C07F7F\n");
    static const char *const cases[][3] = {
        {"f, min: -2.5, max: 1.5, until: 0.3s", "passed", "it is from -2.5 to 1.5"},
        {"f, min: -2.4999, until: 0.3s", "failed", "it is -2.5"},
        {"f, max: 1.4999, until: 0.3s", "failed", "it is 1.5"},
        {"f, equals: 0, at: 0.15s", "passed", "it is 0"},
        {"f, min: -3", "failed", "nan"},
        {"down, min: 5, max: 5.3, until: 0.2s", "passed", "it is from 5 to 5.3"},
        {"down, min: -7.7, max: 17.7", "failed", "it is from -7.7 to 17.8"},
        {"down, min: -7.6, max: 17.8", "failed", "it is from -7.7 to 17.8"},
        {"down, min: 18, at: 0.25s", "failed", "it is 17.8"},
        {"down, max: -8, from: 0.25s", "failed", "it is -7.7"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run = run_scenario(
            test_format("canflow: 1\nbuses: {b: {bitrate: 1M, dbc: f.dbc}}\n"
                        "ecus: {x: {replay: f.log}}\nexpect: {message: F, signal: %s}\n",
                        cases[i][0]),
            "dynamic");
        EXPECT_STREQ(text_at(run, "expectations/0/state"), cases[i][1]);
        EXPECT_CONTAINS(text_at(run, "expectations/0/finding"), cases[i][2]);
    }
}

TEST(OverTime, ACycleBoundsEachGapAndTheSilencesAtBothEnds)
{
    CHECK(
        "x: {send: [{message: Gear, every: 10ms, offset: 30ms, until: 950ms}, {message: Lamp, at: "
        "505ms}, {message: Switch, every: 100ms, offset: 1ms, during: two}]}",
        {"message: Gear, cycle: {min: 10ms, max: 10ms}, from: 30ms, until: 950ms", MET,
         "it is 10 ms"},
        {"message: Gear, cycle: {min: 10000001ns}", 0.040062, "after only 10 ms (the first of 91"},
        {"message: Gear, cycle: {max: 9999999ns}, from: 30ms", 0.040061999, "silence of 10 ms"},
        {"message: Gear, cycle: {max: 30062us}, until: 0.9s", MET, ""},
        {"message: Gear, cycle: {max: 30061us}, until: 0.9s", 0.030061, "from 0 s"},
        {"message: Gear, cycle: {max: 59938us}", MET, ""},
        {"message: Gear, cycle: {max: 59937us}", 0.999999, "from 0.940062 s"},
        {"message: Switch, cycle: {max: 100ms}, during: two", MET, ""},
        {"message: Switch, cycle: {max: 100ms}", 0.1, ""},
        {"message: Lamp, cycle: {max: 600ms}", MET, "the one frame"},
        {"message: Lamp, cycle: {min: 1ms}", 1, "no frame followed another"},
        {"message: Torque, cycle: {max: 10ms}", 0.01, "silence of 1 s"},
        {"message: Torque, cycle: {max: 2s}", 1, "no such frame"});
}

TEST(OverTime, ACycleForgetsTheSilenceOfPhasesThatItLeavesOut)
{
    const char *head = SCENARIO_HEAD
        "phases: [{name: a, until: 0.3s}, {name: b, until: 0.7s}, {name: c}]\n"
        "messages: {M: {id: 1, length: 1, signals: {n: {start: 0, bits: 8}}}}\n"
        "ecus: {x: {send: [{message: M, every: 10ms, during: a, counter: n}, "
        "{message: M, every: 10ms, during: c, counter: n}, {message: M, at: 0.5s}]}}\n"
        "expect: {message: M, cycle: {max: 11ms}, counter: n";
    EXPECT_STATUS(run_scenario(test_format("%s, during: [a, c]}", head), "dynamic").output, 0);
    EXPECT_STREQ(text_at(run_scenario(test_format("%s}", head), "dynamic"), "expectations/1/state"),
                 "failed");
}

TEST(OverTime, ACounterRisesByOneAndWrapsWhereItIsSaidTo)
{
    CHECK("x: {send: [{message: Torque, every: 10ms, counter: {signal: alive, max: 14}},"
          "{message: Gear, every: 10ms, offset: 1ms, counter: {signal: position, min: 1, max: 5}},"
          "{message: Paged, every: 10ms, offset: 2ms, signals: {page: 1, tick: counter}},"
          "{message: Paged, every: 10ms, offset: 3ms, signals: {page: 2}},"
          "{message: Lamp, every: 100ms, offset: 4ms}]}",
          {"message: Torque, counter: {signal: alive, max: 14}", MET, "in 99 steps"},
          {"message: Torque, counter: alive", 0.150082, "from 14 to 0 (the first of 6 times)"},
          {"message: Torque, counter: {signal: alive, max: 13}", 0.140082, "from 13 to 14"},
          {"message: Torque, counter: alive, until: 150082us", MET, ""},
          {"message: Gear, counter: {signal: position, min: 1, max: 5}", MET, ""},
          {"message: Gear, counter: {signal: position, min: 2, max: 5}", 0.001062, "it is 1"},
          {"message: Paged, counter: tick", MET, "in 99 steps"},
          {"message: Lamp, counter: state", 0.104062, "from 0 to 0"},
          {"message: Torque, counter: alive, until: 10ms", 1, "fewer than two"},
          {"message: Switch, counter: pressed", 1, "fewer than two"});
}

#define E2E "{crc: {e2e: 1, data_id: 0x123}}"

TEST(OverTime, AChecksumIsRightInEveryFrame)
{
    CHECK("x: {send: [{message: Torque, every: 10ms, until: 0.5s, signals: {torque: random, alive: "
          "counter}, checksum: " E2E "}, {message: Torque, at: 0.6s, data: '030102'},"
          "{message: Torque, at: 0.7s, data: '040102'}]}",
          {"message: Torque, until: 0.5s, checksum: " E2E, MET, "in 50 frames"},
          {"message: Torque, checksum: " E2E, 0.600082, "it is 0x03, where"},
          {"message: Torque, checksum: {crc: {e2e: 1, data_id: 0x122}}", 0.000082, ""},
          {"message: Torque, checksum: {crc: sum}, from: 0.6s, until: 700082us", MET, ""},
          {"message: Torque, checksum: {crc: xor}, from: 0.6s", 0.700082, "0x04, where 0x03 is"},
          {"message: Torque, checksum: {crc: crc8}, from: 0.8s", 1, "no such frame"});
}

TEST(OverTime, AFrameThatIsTooShortFailsItsCounterAndChecksum)
{
    test_write("d.log",
               "(1.0) can0 040#0000\n(1.1) can0 040#0101\n(1.2) can0 040#R\n(1.3) can0 040#\n");
    CHECK("x: {replay: d.log}", {"message: Torque, counter: alive, until: 0.3s", MET, ""},
          {"message: Torque, counter: alive", 0.300052, "too short"},
          {"message: Torque, checksum: {crc: sum}", 0.300052, "too short"},
          {"message: Torque, data: '0?'", 0.300052, "its length is only 0"});
}

TEST(OverTime, ASequenceIsAllTheValuesInOrder)
{
    CHECK("x: {send: {message: Gear, every: 100ms, signals: {position: {0.1s: P, 0.4s: D}}}}",
          {"message: Gear, signal: position, sequence: [P, R, N, D]", MET, ""},
          {"message: Gear, signal: position, sequence: [P, N, D]", 0.200062, "from P to R"},
          {"message: Gear, signal: position, sequence: [R, N, D]", 0.000062, "begins with P"},
          {"message: Gear, signal: position, sequence: [P, R, N]", 0.400062, "from N to D"},
          {"message: Gear, signal: position, sequence: [P, R, N], until: 400062us", MET, ""},
          {"message: Gear, signal: position, sequence: [0, 1, 2, 3], until: 400062us", 0.400062,
           "no further than N"},
          {"message: Gear, signal: position, sequence: [P, R, N, D, P]", 1, "value 4 of 5"},
          {"message: Lamp, signal: state, sequence: dark", 1, "no such frame"});
}

TEST(OverTime, DataIsWhatEveryPayloadBeginsWith)
{
    CHECK(
        "x: {send: [{message: Torque, at: 0.1s, data: '62F190'}, {message: Torque, at: 0.2s, data: "
        "'62F18C'}]}",
        {"message: Torque, data: '62F1'", MET, "in 2 frames"},
        {"message: Torque, data: '62 f? ?\?'", MET, ""},
        {"message: Torque, data: '62F190'", 0.200082, "byte 2 is 8C"},
        {"message: Torque, data: '62F190', until: 200082us", MET, ""},
        {"message: Torque, data: '62F1?\?00'", 0.100082, "its length is only 3"},
        {"message: Gear, data: '?\?'", 1, "no such frame"});
}

TEST(OverTime, ATransferIsJudgedWholeAndOnceAtItsLastFrame)
{
    const char *tail = test_format("%0158dAB", 0);
    const scenario_run run = run_scenario(
        test_format(SCENARIO_HEAD
                    "messages: {Q: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 100}, "
                    "A: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 100}}\n"
                    "ecus: {x: {receive: A, send: {message: Q, every: 250ms, data: '22F190%s'}},\n"
                    "  y: {send: {message: A, after: Q, data: '62F190%s'}}}\n"
                    "expect: [{message: A, data: '62F190%s', after: Q, within: 10ms}, "
                    "{message: A, sent: 4, from: 1us, cycle: {min: 249ms}}, "
                    "{message: A, after: Q, within: 1ms}, {message: A, data: '62F190%.159sC'}]\n",
                    tail, tail, tail, tail),
        "dynamic");
    static const char *const states[] = {"passed", "passed", "passed", "failed", "failed"};
    for (size_t i = 0; i < CF_COUNT(states); i++)
        EXPECT_STREQ(text_at(run, test_format("expectations/%zu/state", i)), states[i]);
    EXPECT_CONTAINS(text_at(run, "expectations/4/finding"), "byte 82 is AB (the first of 4 times)");
}

TEST(OverTime, AFailureShowsItsTimeAndTheDecodedFramesAroundIt)
{
    const scenario_run run =
        run_vehicle(LAMP, "{name: it is quick, " FOLLOWS "when: {pressed: 1}, within: 2ms}");
    EXPECT_STREQ(text_at(run, "expectations/0/name"), "it is quick");
    EXPECT_STREQ(text_at(run, "expectations/0/frames/8/data"), "01");
    EXPECT_EQ(number_at(run, "expectations/0/frames/8/signals/state"), 1);
    const test_output shown = CANFLOW("run", test_path("s.yaml"), "--out", test_path("out"));
    const char *const lines[] = {"it is quick (Lamp: state is lit within 2 ms after each Switch",
                                 "0.405124 s  Lamp    00  state=dark",
                                 "0.500062 s  Switch  01  pressed=1", "0.502062 s  it fails here",
                                 "0.505124 s  Lamp    01  state=lit"};
    for (size_t i = 0; i < CF_COUNT(lines); i++) {
        EXPECT_CONTAINS(shown.out, lines[i]);
        EXPECT_CONTAINS(test_read(test_path("out/junit.xml")), lines[i]);
    }
}

TEST(OverTime, AMistakeIsAnErrorWithItsRemedy)
{
    static const char *const cases[][2] = {
        {"message: Lamp, after: Switch", "'within' is missing"},
        {"message: Lamp, sent: 1, within: 1ms", "'after' is missing, which 'within' goes with"},
        {"message: Lamp, sent: 1, after: Switch, within: 1ms", "one frame cannot meet 'sent'"},
        {"message: Lamp, after: Switch, when: {state: 1}, within: 1ms", "no signal of Switch"},
        {"message: Lamp, after: Switch, when: 1, within: 1ms", "'when' maps signals"},
        {"message: Lamp, equals: 1", "'signal' is missing"},
        {"message: Lamp, signal: state, equals: 4", "does not fit"},
        {"message: Lamp, signal: state, equals: 1, max: 2", "either 'equals' or a range"},
        {"message: Lamp, signal: state, equals: 1, at: 0.5s, from: 0.1s", "'at' looks at one time"},
        {"message: Lamp, sequence: [0, 1]", "'signal' is missing"},
        {"message: Lamp, signal: state, sequence: [lit, 1]", "repeats the value"},
        {"message: Lamp, cycle: 10ms", "a cycle is a range"},
        {"message: Lamp, cycle: {min: 2ms, max: 1ms}", "'min' is above 'max'"},
        {"message: Lamp, data: '123'", "not the start of a payload"},
        {"message: Lamp, data: ''", "not the start of a payload"},
        {"message: Lamp, counter: {signal: state, max: 4}", "from 1 to 3"},
        {"message: Torque, checksum: crc8", "maps a signal to its kind"},
        {"message: Torque, checksum: {alive: {e2e: 1, data_id: 1}}", "to be one whole byte"},
        {"message: Torque, checksum: {crc: {e2e: 5, data_id: 1}}", "to be two whole bytes"},
        {"message: Torque, checksum: {crc: {e2e: 4, data_id: 1}}", "use one of: 1, 2, 5, 11"},
        {"message: Torque, checksum: {crc: {e2e: 2, data_id: [1, 2]}}", "give 16"},
        {"message: Torque, checksum: {torque: {e2e: 2, data_id: 1}}", "name the counter"},
        {"message: Lamp, refused: 0, sent: 1, from: 1ms", "narrow it with 'during'"},
        {"message: Lamp, sent: 0, from: 2ms, until: 2ms", "end before it begins"},
        {"message: Lamp, sent: 0, from: 1s", "the run has ended by then"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run = run_vehicle(LAMP, test_format("{%s}", cases[i][0]));
        EXPECT_STATUS(run.output, 2);
        EXPECT_CONTAINS(run.output.err, cases[i][1]);
    }
}

TEST(OverTime, TheShippedScenarioPassesInEveryMode)
{
    static const char *const modes[] = {"off", "dynamic", "static", "ghost"};
    for (size_t i = 0; i < CF_COUNT(modes); i++)
        EXPECT_CONTAINS(CANFLOW("run", "scenarios/lamp.yaml", "--mode", modes[i]).out,
                        "17 of 17 expectations met");
}

TEST(OverTime, AgreesWithAPlainCheckOfTheTraceOnRandomRuns)
{
    const test_output run = RUN("/usr/bin/python3", "tests/expect/plain_check.py",
                                test_built("canflow"), test_path("."), "40");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "1600 claims agree");
}

/* The ECUs' own processes write, and the claims are judged by the kernel's times. */
TEST(VcanOverTime, ClaimsAreJudgedOnSocketCan)
{
    const char *path =
        test_write("s.yaml", SCENARIO_HEAD
                   "messages: {Q: {id: 1, length: 1}, A: {id: 2, length: 2, signals: {crc: {start: "
                   "0, bits: 8}, "
                   "n: {start: 8, bits: 4}}}}\n"
                   "ecus: {x: {send: {message: Q, every: 20ms, until: 100ms, data: random}},\n"
                   "  y: {send: {message: A, after: Q, counter: n, checksum: " E2E "}}}\n"
                   "expect: [{message: A, after: Q, within: 1s}, {message: A, signal: n, sequence: "
                   "[0, 1, 2, 3, "
                   "4]}, {message: A, cycle: {max: 1s}, counter: n, checksum: " E2E
                   "}, {message: A, data: '?\?00'}]\n");
    const test_output run = CANFLOW("run", path, "--socketcan", "b=vcan0");
    EXPECT_CONTAINS(run.out, "5 of 6 expectations met");
    EXPECT_CONTAINS(run.out, "byte 1 is 01 (the first of 4 times)");
}
