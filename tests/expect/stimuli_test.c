/* Replies, random data, E2E protection, curves from CSV files, and replays that leave frames out.
 */
#include <string.h>

#include "base/memory.h"
#include "tests/expect/rig.h"

/* ---- Replies ---- */

TEST(Reply, IsWrittenOnceForEachRequestAfterItsDelay)
{
    const scenario_run run = run_vehicle(
        "hand: {send: {message: Switch, every: 100ms}}, body: {send: [{message: Gear, after: "
        "Switch, "
        "delay: 250ms, until: 0.8s, signals: {position: counter}}, {message: Lamp, after: Switch, "
        "during: two, signals: {state: lit}}]}",
        "{message: Gear, sent: 6, max_latency: 62us, counter: position}, {message: Lamp, sent: 5}");
    EXPECT_STATUS(run.output, 0);
    EXPECT_CONTAINS(run.trace, ".250124) b 030#00");
    EXPECT_CONTAINS(run.trace, ".500127) b 020#01");
}

#define SECRET_REQUEST(clearance, more)                                                 \
    SCENARIO_HEAD                                                                       \
    "messages: {Q: {id: 1, length: 1, label: left, signals: {q: {start: 0, bits: 8}}}," \
    " A: {id: 2, length: 2, signals: {a: {start: 8, bits: 8}}}}\n"                      \
    "ecus:\n  x: {label: left, send: {message: Q, every: 100ms}}\n"                     \
    "  y: {clearance: " clearance ", send: {message: A, after: Q}}\n"                   \
    "  z: {receive: A}\n" more

TEST(Reply, IsLabelledLikeAForwardForTheGuardAndTheProof)
{
    const scenario_run refused = run_scenario(SECRET_REQUEST("left", ""), "dynamic");
    EXPECT_EQ(number_at(refused, "messages/A/refused"), 10);
    EXPECT_STREQ(text_at(refused, "refusals/0/raised_by"), "Q");
    EXPECT_EQ(number_at(run_scenario(SECRET_REQUEST("left", ""), "off"), "messages/A/sent"), 10);
    const test_output unproved = run_scenario(SECRET_REQUEST("left", ""), "ghost").output;
    EXPECT_STATUS(unproved, 3);
    EXPECT_CONTAINS(unproved.err, "'y' answers Q with A, which needs 'left' to flow to 'low'");

    const scenario_run deaf = run_scenario(SECRET_REQUEST("low", ""), "ghost");
    EXPECT_STATUS(deaf.output, 0);
    EXPECT_EQ(number_at(deaf, "messages/A/written"), 0);
    const scenario_run released = run_scenario(
        SECRET_REQUEST("left", "releases: {ecu: y, message: A, from: left, reason: r}\n"), "ghost");
    EXPECT_EQ(number_at(released, "messages/A/released"), 10);
}

static test_output audit(const char *yaml)
{
    return CANFLOW("audit", test_write("s.yaml", yaml), "--json");
}

TEST(Reply, IsAPathForTheAuditWhereverItsBitsLie)
{
    EXPECT_STATUS(audit(SECRET_REQUEST("left", "expect: {no_flow: {from: Q, to: z}}\n")), 0);
    EXPECT_STATUS(audit(SECRET_REQUEST(
                      "left", "releases: {ecu: y, message: A, from: left, signals: a, reason: r}\n"
                              "expect: {no_flow: {from: Q, signal: q, to: z}}\n")),
                  1);
}

/* With the most stuffing and the intermission, each frame takes 65 us. */
TEST(Reply, CountsInTheLatencyBoundsAtTheRateOfItsRequests)
{
    const scenario_run run = run_vehicle(
        "hand: {send: {message: Switch, every: 10ms}}, body: {send: {message: Lamp, after: Switch, "
        "delay: 5ms}}, box: {send: {message: Gear, every: 10ms}}",
        "");
    json_t *json = json_loads(CANFLOW("audit", test_path("s.yaml"), "--json").out, 0, NULL);
    EXPECT_STATUS(run.output, 0);
    EXPECT_NEAR(json_number_value(json_at(json, "messages/Lamp/worst_case_us")), 195, 0);
    EXPECT_NEAR(json_number_value(json_at(json, "messages/Gear/worst_case_us")), 195, 0);
    json_decref(json);
}

TEST(Reply, ItsCounterTellsNothingOfTheSecretRequestsThatItCouldNotAnswer)
{
    const scenario_run run = run_scenario(
        SCENARIO_HEAD "messages: {Q: {id: 1, length: 1, label: left, carry_label: true}, "
                      "A: {id: 2, length: 1, signals: {n: {start: 0, bits: 8}}}}\n"
                      "ecus:\n  x: {label: left, send: {message: Q, every: 30ms}}\n"
                      "  w: {send: {message: Q, every: 100ms, offset: 1ms}}\n"
                      "  y: {clearance: left, send: {message: A, after: Q, counter: n}}\n"
                      "expect: {message: A, sent: 10, refused: 34, counter: n}\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
}

TEST(Reply, TakesNoTimerAndADelayNeedsOne)
{
    EXPECT_CONTAINS(
        run_vehicle("x: {send: {message: Lamp, after: Gear, every: 1s}}", "").output.err,
        "remove 'every'");
    EXPECT_CONTAINS(run_vehicle("x: {send: {message: Lamp, at: 0, delay: 1s}}", "").output.err,
                    "'delay' is for a reply");
}

/* ---- Payloads ---- */

TEST(RandomData, DiffersFromFrameToFrameAndFollowsTheSeed)
{
    const char *yaml =
        SCENARIO_HEAD "messages: {M: {id: 1, length: 12, fd: true}}\n"
                      "ecus: {x: {send: {message: M, every: 100ms, data: random}}}\n";
    const char *trace = run_scenario(yaml, "dynamic").trace;
    const char *last_bytes = test_format("%.8s", strchr(trace, '\n') - 8);
    EXPECT_EQ(count_lines_with(trace, last_bytes), 1);
    EXPECT_STREQ(run_scenario(yaml, "ghost").trace, trace);
    EXPECT_LACKS(run_scenario(test_format("%sseed: 2\n", yaml), "dynamic").trace, last_bytes);
}

static scenario_run run_protected(unsigned length, const char *signals, const char *data,
                                  const char *profile)
{
    return run_scenario(
        test_format(SCENARIO_HEAD
                    "messages: {M: {id: 1, length: %u, fd: %s, signals: {%s}}}\n"
                    "ecus: {x: {send: {message: M, every: 10ms, data: '%s', counter: n, checksum: "
                    "{crc: {%s}}}}}\nexpect: {message: M, counter: n, checksum: {crc: {%s}}}\n",
                    length, length > 8 ? "true" : "false", signals, data, profile, profile),
        "dynamic");
}

#define SHORT "crc: {start: 0, bits: 8}, n: {start: 8, bits: 4}"
#define LIST "[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]"
#define EIGHT "0000000000000000"

/* The vectors are those in the tests of two open implementations,
 * github.com/zariiii9003/autosar-e2e (profiles 1, 2 and 5) and github.com/handohun/autosar-e2e
 * (profile 11). */
TEST(E2e, SendsAndChecksThePublishedVectors)
{
    static const struct {
        unsigned length;
        const char *signals, *data, *profile, *frames[2];
    } cases[] = {
        {8, SHORT, "00", "e2e: 1, data_id: 0x123", {"CC00000000000000", "9101000000000000"}},
        {8,
         SHORT,
         "00",
         "e2e: 1, data_id: 0x123, data_id_mode: alt",
         {"CE00000000000000", "0201000000000000"}},
        {8,
         SHORT,
         "00",
         "e2e: 1, data_id: 0x123, data_id_mode: low",
         {"CE00000000000000", "9301000000000000"}},
        {8,
         SHORT,
         "00",
         "e2e: 1, data_id: 0x123, data_id_mode: nibble",
         {"2A10000000000000", "7711000000000000"}},
        {8, SHORT, "00", "e2e: 11, data_id: 0x123", {"CC00000000000000", "9101000000000000"}},
        {16,
         "crc: {start: 64, bits: 8}, n: {start: 72, bits: 4}",
         "00",
         "e2e: 11, data_id: 0x123, data_id_mode: nibble",
         {EIGHT "7D10000000000000", ""}},
        {8, SHORT, "00", "e2e: 2, data_id: 0", {"4501000000000000", ""}},
        {8,
         SHORT,
         "0001020304050607",
         "e2e: 2, data_id: " LIST,
         {"6101020304050607", "BC02020304050607"}},
        {8,
         "crc: {start: 0, bits: 16}, n: {start: 16, bits: 8}",
         "00",
         "e2e: 5, data_id: 0x1234",
         {"1CCA000000000000", "CF8D010000000000"}},
        {16,
         "crc: {start: 71, bits: 16, big_endian: true}, n: {start: 80, bits: 8}",
         "00",
         "e2e: 5, data_id: 0x1234",
         {EIGHT "2891000000000000", EIGHT "FBD6010000000000"}},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run =
            run_protected(cases[i].length, cases[i].signals, cases[i].data, cases[i].profile);
        EXPECT_STATUS(run.output, 0);
        EXPECT_CONTAINS(run.trace, cases[i].frames[0]);
        EXPECT_CONTAINS(run.trace, cases[i].frames[1]);
    }
}

TEST(E2e, OnlyProfiles1And11SkipTheCounterValue15)
{
    EXPECT_LACKS(run_protected(2, SHORT, "00", "e2e: 1, data_id: 1").trace, "0F\n");
    EXPECT_LACKS(run_protected(2, SHORT, "00", "e2e: 11, data_id: 1").trace, "0F\n");
    EXPECT_CONTAINS(run_protected(2, SHORT, "00", "e2e: 2, data_id: 1").trace, "0F\n");
}

TEST(E2e, AReceiverRejectsTheNibbleOfAnotherDataIdentifier)
{
    const scenario_run run = run_vehicle(
        "x: {send: {message: Torque, at: 0, signals: {crc: {e2e: 11, data_id: 0x123, data_id_mode: "
        "nibble}}}}",
        "{message: Torque, checksum: {crc: {e2e: 11, data_id: 0x223, data_id_mode: nibble}}}");
    EXPECT_CONTAINS(text_at(run, "expectations/0/finding"), "another data identifier");
}

TEST(E2e, ARestBusProtectsEachMessageWithItsOwnDataIdentifier)
{
    const char *signals =
        " SG_ Crc : 0|8@1+ (1,0) [0|0] \"\" Y\n SG_ Cnt : 8|4@1+ (1,0) [0|0] \"\" Y\n";
    test_write("e.dbc",
               test_format("BU_: X Y\nBO_ 1 A: 8 X\n%sBO_ 2 B: 8 X\n%s", signals, signals));
    const scenario_run run = run_scenario(
        "canflow: 1\nduration: 2s\nbuses: {b: {bitrate: 1M, dbc: e.dbc}}\n"
        "restbus: {counters: Cnt, checksums: {A.Crc: {e2e: 1, data_id: 0x123}, B.Crc: {e2e: 2, "
        "data_id: 0}}}\n"
        "expect: [{message: A, counter: {signal: Cnt, max: 14}}, {message: B, counter: Cnt}]\n",
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_CONTAINS(run.trace, "001#9101000000000000");
    EXPECT_CONTAINS(run.trace, "002#4501000000000000");
}

/* ---- CSV ---- */

static scenario_run run_curve(const char *csv, const char *expect)
{
    test_write("c.csv", csv);
    return run_vehicle("x: {send: {message: Torque, every: 250ms, signals: {torque: {csv: c.csv, "
                       "column: Torque Nm}}}}",
                       expect);
}

TEST(CsvCurve, IsReadAsSpreadsheetsSaveIt)
{
    static const char *const files[] = {
        "t,other,Torque Nm\n0,9,-1.5\n0.5,9,2.5\n",
        "\xEF\xBB\xBFZeit;Torque Nm\r\n0;-1,5\r\n0,25;\r\n0,5;2,5\r\n;\r\n",
        "sep=;\nA test drive\n\n\"t\";\"torque nm\"\ns;Nm\n0;\"-1,5\"\n5,0E-1;2,5",
        "t\tTorque Nm\r0\t-1.5\r0.5\t2.5\r",
    };
    for (size_t i = 0; i < CF_COUNT(files); i++)
        EXPECT_STATUS(
            run_curve(files[i], "{message: Torque, signal: torque, sequence: [-1.5, 0.5, 2.5]}")
                .output,
            0);
}

TEST(CsvCurve, StepsBetweenNamedValues)
{
    test_write("g.csv", "t,gear\n0,P\n0.6,D\n");
    EXPECT_STATUS(
        run_vehicle("x: {send: {message: Gear, every: 10ms, signals: {position: {csv: g.csv, "
                    "column: gear}}}}",
                    "{message: Gear, signal: position, sequence: [P, D]}")
            .output,
        0);
}

TEST(CsvCurve, AMistakeNamesTheFileAndItsLine)
{
    static const char *const cases[][2] = {
        {"t,Torque_Nm\n0,1\n", "did you mean 'Torque_Nm'?"},
        {"0,1\n", "has no column 'Torque Nm'"},
        {"t,Torque Nm,Torque Nm\n0,1,2\n", "has two columns"},
        {"t,Torque Nm\n", "is empty"},
        {"t,Torque Nm\n0,1\n1,64\n", "c.csv:3: error: 64 does not fit"},
        {"t,Torque Nm\n0,1\n1,#N/A\n", "c.csv:3: error: '#N/A' is neither a number"},
        {"t,Torque Nm\n1,1\n0,1\n", "c.csv:3: error: this row is earlier"},
        {"t,Torque Nm\n00:00:01,1\n", "c.csv:2: error: '00:00:01' is not a time"},
        {"t,Torque Nm\n0,1\n#DIV/0!,2\n", "c.csv:3: error: '#DIV/0!' is not a time"},
        {"t,Torque Nm\n\"1,200\",1\n", "c.csv:2: error: 1,200 seems to have a thousands"},
        {"t;Torque Nm\n0,5;1.200\n", "c.csv:2: error: 1.200 seems to have a thousands"},
        {"t,Torque Nm\n0,5,1,5\n", "c.csv:2: error: this row has more fields"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const test_output run = run_curve(cases[i][0], "").output;
        EXPECT_STATUS(run, 2);
        EXPECT_CONTAINS(run.err, cases[i][1]);
    }
}

/* ---- Replays ---- */

static const char *write_filtered(const char *label, const char *filter, const char *more)
{
    test_write("d.log", "(5.0) can0 311#01\n(5.1) can0 001#02\n(5.2) can0 002#03\n"
                        "(5.3) can0 18FF0011#04\n(5.4) can0 3A0#05\n");
    return test_write(
        "s.yaml",
        test_format("canflow: 1\nlattice: {order: [[low, high]]}\nbuses: {b: {bitrate: 1M}}\n"
                    "messages: {SAS11: {id: 1, length: 1, label: high}, Open: {id: 2, length: 1}}\n"
                    "ecus: {car: {label: %s, replay: {file: d.log, %s}}, z: {receive: all}}\n%s",
                    label, filter, more));
}

TEST(ReplayFilter, KeepsTheChosenFramesAtTheirTimesAndTheLogsLength)
{
    static const char *const cases[][2] = {
        {"except: [SAS11, '3*']", "03 04 "},
        {"only: [SAS11, 3a0]", "02 05 "},
        {"only: 'S*11'", "02 "},
        {"only: '*', except: '18FF*'", "01 02 03 05 "},
        {"only: [b.002, 18FF0011]", "03 04 "},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const scenario_run run =
            run_scenario_file(write_filtered("low", cases[i][0], ""), "dynamic");
        const char *payloads = "";
        for (const char *at = run.trace; at && (at = strchr(at, '#')); at++)
            payloads = test_format("%s%.2s ", payloads, at + 1);
        EXPECT_STREQ(payloads, cases[i][1]);
        EXPECT_NEAR(number_at(run, "simulated_s"), 0.4, 0.0001);
        EXPECT_EQ(count_lines_with(run.trace, ".1000"), count_lines_with(payloads, "02"));
    }
}

TEST(ReplayFilter, AnEntryThatMatchesNothingIsReported)
{
    EXPECT_CONTAINS(CANFLOW("check", write_filtered("low", "except: SAS12", "")).err,
                    "error: no message is named 'SAS12'; did you mean 'SAS11'?");
    EXPECT_CONTAINS(CANFLOW("check", write_filtered("low", "except: 'TCS*'", "")).err,
                    "error: 'TCS*' matches no message");
    EXPECT_CONTAINS(CANFLOW("check", write_filtered("low", "only: []", "")).err,
                    "names no message");
    EXPECT_CONTAINS(CANFLOW("run", write_filtered("low", "except: '4*'", "")).err,
                    "warning: '4*' matches no frame of the log");
}

TEST(ReplayFilter, TheProofAndTheAuditKnowWhatItCanSend)
{
    static const struct {
        const char *filter;
        int status;
    } cases[] = {{"only: SAS11", 0},
                 {"only: [SAS11, Open]", 3},
                 {"only: [SAS11, '3*']", 3},
                 {"only: [SAS11, 3A0]", 3},
                 {"except: Open", 3}};
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        EXPECT_STATUS(
            CANFLOW("run", write_filtered("high", cases[i].filter, ""), "--mode", "ghost"),
            cases[i].status);
    const char *claim = "expect: {no_flow: {from: car, to: z}}\n";
    EXPECT_STATUS(CANFLOW("audit", write_filtered("low", "only: SAS11", claim)), 0);
    EXPECT_STATUS(CANFLOW("audit", write_filtered("low", "except: Open", claim)), 1);
}
