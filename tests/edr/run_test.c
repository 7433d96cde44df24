#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/edr/rig.h"

/* A sender of speed in mph, acceleration in g and a two-bit brake, and a recorder with `record`. */
static const char *scenario_with(const char *ecu_keys, const char *record)
{
    return test_write(
        "car.yaml",
        test_format(
            "canflow: 1\n"
            "duration: 3s\n"
            "lattice: {order: [[public, workshop, owner]]}\n"
            "buses: {car: {bitrate: 500k}}\n"
            "messages:\n"
            "  Motion:\n"
            "    {id: 1, length: 4, label: workshop, signals: {\n"
            "      speed: {start: 0, bits: 8, unit: mph},\n"
            "      ax: {start: 8, bits: 16, signed: true, scale: 0.01, unit: g},\n"
            "      brake: {start: 24, bits: 2}}}\n"
            "  Seat: {id: 2, length: 1, label: owner, signals: {belt: {start: 0, bits: 1}}}\n"
            "ecus:\n"
            "  car:\n"
            "    send:\n"
            "      - {message: Motion, every: 1ms, signals: {speed: 50, brake: {1s: 1, 1.001s: "
            "2},\n"
            "         ax: {1.999s: 0, 2s: 10, 2.049s: 10, 2.05s: 0}}}\n"
            "  box:\n"
            "    {%s,\n"
            "     record: {%s}}\n",
            ecu_keys, record));
}

static const char *scenario(const char *record)
{
    return scenario_with("use: recorder, clearance: owner", record);
}

static json_t *parse(const char *text)
{
    json_t *value = json_loads(text, 0, NULL);
    ASSERT_TRUE(value != NULL);
    return value;
}

/* Follows a path such as "events/0/locked". */
static json_t *at(json_t *value, const char *path)
{
    char *rest = test_format("%s", path);
    for (const char *step; (step = strsep(&rest, "/"));)
        value = json_is_array(value) ? json_array_get(value, strtoul(step, NULL, 10))
                                     : json_object_get(value, step);
    if (!value)
        ADD_FAILURE("there is no %s", path);
    return value;
}

static double number_at(json_t *value, const char *path)
{
    return json_is_number(at(value, path)) ? json_number_value(at(value, path)) : NAN;
}

static json_t *run_and_show(const char *path, const char *file)
{
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out"), "--no-trace"), 0);
    return parse(CANFLOW("edr", "show", test_path(test_format("out/%s", file)), "--json").out);
}

TEST(EdrRun, TheCrashExampleRecordsItsPulseAndAWorkshopSeesNoLocation)
{
    json_t *all = run_and_show("scenarios/crash.yaml", "recorder.edr");
    EXPECT_EQ(json_array_size(at(all, "events")), 1);
    EXPECT_TRUE(json_is_true(at(all, "events/0/locked")) &&
                json_is_true(at(all, "events/0/complete")));
    EXPECT_NEAR(number_at(all, "events/0/time_zero_s"), 25, 0.002);
    /* The points, 10 ms apart, add up to 1248 m/s^2: 12.48 m/s. */
    EXPECT_NEAR(number_at(all, "events/0/elements/max_delta_v/value"), -44.93, 0.1);
    EXPECT_NEAR(number_at(all, "events/0/elements/max_delta_v_time/value"), 100, 2);
    EXPECT_NEAR(number_at(all, "events/0/elements/driver_airbag_time/value"), 32, 1.5);
    EXPECT_NEAR(number_at(all, "events/0/elements/latitude/values/200"), 48.1133, 0.0001);
    EXPECT_NEAR(number_at(all, "events/0/elements/pedal/values/0"), 35, 0);
    EXPECT_TRUE(json_is_true(at(all, "events/0/elements/brake/values/200")));
    EXPECT_STREQ(json_string_value(at(all, "journal/0/label")), "[vehicle, driver]");
    EXPECT_STREQ(json_string_value(at(all, "journal/0/kind")), "release");
    EXPECT_NEAR(number_at(all, "journal/0/count"), 20, 0);
    EXPECT_STREQ(json_string_value(at(all, "journal/1/label")), "[location]");
    EXPECT_NEAR(number_at(all, "journal/1/count"), 26, 0);
    json_decref(all);

    const char *workshop =
        CANFLOW("edr", "show", test_path("out/recorder.edr"), "--as", "vehicle").out;
    EXPECT_CONTAINS(workshop, "speed (km/h)      pedal (%)          brake\n");
    EXPECT_CONTAINS(workshop, "Driver's belt at -1 s       not available");
    EXPECT_CONTAINS(workshop, "Security journal: no entries");
}

TEST(EdrRun, ConvertsUnitsAndKeepsTheOlderRate)
{
    json_t *all = run_and_show(
        scenario(
            "pre_crash: 5s, every: 500ms, ignition_cycle: 700, elements: {speed: Motion.speed,"
            "brake: {signal: Motion.brake, on: 2}, acceleration: {signal: Motion.ax, scale: -1}}"),
        "box.edr");
    json_t *elements = at(all, "events/0/elements");
    EXPECT_EQ(json_array_size(at(elements, "speed/values")), 11);
    EXPECT_TRUE(json_is_null(at(elements, "speed/values/5")));
    EXPECT_NEAR(number_at(elements, "speed/values/10"), 80.4672, 1e-9);
    EXPECT_TRUE(json_is_false(at(elements, "brake/values/7")));
    EXPECT_TRUE(json_is_true(at(elements, "brake/values/9")));
    /* 10 g for 50 ms. */
    EXPECT_NEAR(number_at(elements, "max_delta_v/value"), -17.65, 0.05);
    EXPECT_TRUE(json_is_null(at(elements, "pedal")));
    EXPECT_NEAR(number_at(all, "events/0/ignition_cycle"), 700, 0);
    json_decref(all);
}

TEST(EdrRun, AHigherTriggerLeavesNoTraceForALowerReader)
{
    const char *triggers[] = {
        "1s", "{at: 900ms, label: owner}, 1s, {at: 2s, label: owner}, {at: 2.5s, label: owner}"};
    for (size_t i = 0; i < 2; i++) {
        const char *out = test_path(i ? "b" : "a");
        EXPECT_STATUS(CANFLOW("run",
                              scenario(test_format(
                                  "elements: {speed: Motion.speed}, triggers: [%s]", triggers[i])),
                              "--out", out),
                      0);
        EXPECT_STATUS(CANFLOW("edr", "export", test_format("%s/box.edr", out), "--as", "workshop",
                              "--out", test_format("%s.edr", out)),
                      0);
    }
    EXPECT_STATUS(RUN("cmp", test_path("a.edr"), test_path("b.edr")), 0);
    EXPECT_STATUS(RUN("cmp", test_path("a/box.edr"), test_path("b/box.edr")), 1);
    EXPECT_CONTAINS(CANFLOW("edr", "show", test_path("b.edr")).out, "80.4672");
}

TEST(EdrRun, ASecondRunIsTheNextCycleAndTheSummaryHasTheHeadButNotTheKey)
{
    test_write("box.key", RIG_KEY_HEX);
    const char *path = scenario("key_file: box.key, triggers: 1s"), *file = test_path("a/box.edr");
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("a")), 0);
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("b")), 0);
    EXPECT_STATUS(RUN("diff", "-r", test_path("a"), test_path("b")), 0);

    const test_output second = CANFLOW("run", path, "--out", test_path("a"));
    EXPECT_CONTAINS(second.out, "1 event in ignition cycle 2");
    EXPECT_LACKS(second.out, RIG_KEY_HEX);
    EXPECT_STATUS(RUN("grep", "-ri", RIG_KEY_HEX, test_path("a")), 1);
    json_t *summary = parse(test_read(test_path("a/summary.json")));
    const char *head = json_string_value(at(summary, "recorders/0/head"));
    EXPECT_STREQ(json_string_value(at(summary, "recorders/0/file")), "box.edr");
    EXPECT_STATUS(CANFLOW("edr", "verify", file, "--head", head, "--key", RIG_KEY_HEX), 0);
    EXPECT_STATUS(CANFLOW("edr", "verify", test_path("b/box.edr"), "--head", head), 1);

    const test_output keyless = CANFLOW("run", scenario("triggers: 1s"), "--out", test_path("a"));
    EXPECT_STATUS(keyless, 2);
    EXPECT_CONTAINS(keyless.err, "another key");
    EXPECT_STATUS(CANFLOW("edr", "verify", file, "--head", head), 0);
    json_decref(summary);
}

TEST(EdrRun, AFullDiskEndsTheRunWithStatus4AndKeepsWhatWasCommitted)
{
    const char *path =
        scenario("elements: {speed: Motion.speed}, triggers: [0s, 500ms, 1s, 1.5s], events: 9");
    /* The first run builds the ECU. Each event takes about 2 KiB. */
    EXPECT_STATUS(CANFLOW("run", path), 0);
    const test_output full = RUN("prlimit", "--fsize=5000", test_built("canflow"), "run", path,
                                 "--no-trace", "--out", test_path("out"));
    EXPECT_STATUS(full, 4);
    EXPECT_CONTAINS(full.err, "box.edr: error: cannot write it");
    EXPECT_CONTAINS(CANFLOW("edr", "verify", test_path("out/box.edr")).out,
                    "3, of which 1 incomplete");
    json_t *all = run_and_show(path, "box.edr");
    EXPECT_EQ(json_array_size(at(all, "events")), 7);
    json_decref(all);
}

TEST(EdrRun, OwnCodeRecordsAndItsRefusalsHaveItsCurrentLabel)
{
    test_write("box.c", "#include \"box.gen.h\"\n"
                        "void on_frame(cf_ecu *self, const cf_ecu_frame *frame)\n"
                        "{\n"
                        "    (void)frame;\n"
                        "    cf_ecu_record(self);\n"
                        "    read_Seat(self);\n"
                        "}\n");
    json_t *all = run_and_show(scenario_with("source: box.c, clearance: workshop, receive: all",
                                             "elements: {speed: Motion.speed}, triggers: 1s"),
                               "box.edr");
    EXPECT_NEAR(number_at(all, "events/0/elements/speed/values/200"), 80.4672, 1e-9);
    EXPECT_STREQ(json_string_value(at(all, "journal/0/label")), "workshop");
    EXPECT_STREQ(json_string_value(at(all, "journal/0/from")), "owner");
    EXPECT_STREQ(json_string_value(at(all, "journal/0/site")), "box.c:6");
    EXPECT_NEAR(number_at(all, "journal/0/count"), 3000, 0);
    EXPECT_CONTAINS(CANFLOW("edr", "show", test_path("out/box.edr"), "--as", "public").out,
                    "Security journal: no entries");
    json_decref(all);
}

TEST(EdrRun, WarnsOfASignalNeverHeardAndOfAnUnfinishedEvent)
{
    const test_output run =
        CANFLOW("run", scenario("elements: {driver_belt: Seat.belt}, triggers: 2.9s"), "--out",
                test_path("out"));
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.err, "never heard Seat.belt");
    EXPECT_CONTAINS(run.err, "is incomplete");
}

TEST(EdrRun, ExplainsEachMistakeInRecord)
{
    static const char *const cases[][2] = {
        {"elements: {sped: Motion.speed}", "did you mean 'speed'?"},
        {"elements: {speed: Motion.sped}", "did you mean 'speed'?"},
        {"elements: {speed: speed}", "write MESSAGE.speed"},
        {"elements: {speed: Motion.brake}", "the signal has no unit"},
        {"elements: {acceleration: Motion.speed}", "the unit 'mph' is not known here"},
        {"elements: {speed: {signal: Motion.speed, on: 1}}", "has no key 'on'"},
        {"elements: {speed: {signal: Motion.speed, scale: 0}}", "records nothing"},
        {"elements: {brake: {signal: Motion.brake, on: 4}}", "4 does not fit"},
        {"extra: {delta_v: Motion.ax}", "has its own 'delta_v'"},
        {"pre_crash: 21s", "at most 20s"},
        {"every: 300ms", "whole number of steps"},
        {"every: 1ms", "under 2048"},
        {"triggers: 4s", "the run ends before this trigger"},
        {"triggers: 1500us", "whole milliseconds"},
        {"key: c0ffee", "16 to 64 bytes"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++) {
        const test_output checked = CANFLOW("check", scenario(cases[i][0]));
        EXPECT_STATUS(checked, 2);
        EXPECT_CONTAINS(checked.err, "car.yaml:19:");
        EXPECT_CONTAINS(checked.err, cases[i][1]);
        EXPECT_LACKS(checked.err, "c0ffee");
    }
    const char *belt = "elements: {driver_belt: Seat.belt}";
    EXPECT_CONTAINS(CANFLOW("check", scenario_with("use: recorder, clearance: workshop", belt)).err,
                    "raise the clearance");
    EXPECT_CONTAINS(
        CANFLOW("check", scenario_with("use: recorder, label: owner, receive: [Motion]", belt)).err,
        "does not receive 'Seat'");
    EXPECT_CONTAINS(CANFLOW("check", scenario_with("label: owner, receive: all", belt)).err,
                    "add use: recorder");
}

/* Fills speeds[i] with EMS11.VS, the seventh byte of frame 316, at 10 s + i * 100 ms. */
static void decode_by_hand(const char *path, double *speeds, size_t count)
{
    FILE *log = fopen(path, "r");
    ASSERT_TRUE(log != NULL);
    double start_s = NAN, speed = NAN;
    size_t filled = 0;
    for (char line[128]; filled < count && fgets(line, sizeof line, log);) {
        const double time_s = strtod(line + 1, NULL);
        start_s = isnan(start_s) ? time_s : start_s;
        while (filled < count && time_s - start_s > 10 + 0.1 * (double)filled)
            speeds[filled++] = speed;
        const char *frame = strstr(line, " 316#");
        if (frame)
            speed = (double)strtoul((char[]){frame[17], frame[18], '\0'}, NULL, 16);
    }
    fclose(log);
}

TEST(EdrRun, ThePreCrashSpeedOfARealDriveEqualsTheDecodedSignal)
{
    char *log = realpath(test_shared("corpus/logs/hyundai_genesis_drive.log"), NULL);
    char *dbc = realpath(test_shared("corpus/dbc/hyundai_2015_ccan.dbc"), NULL);
    json_t *all = run_and_show(
        test_write(
            "drive.yaml",
            test_format(
                "canflow: 1\nbuses: {car: {bitrate: 500k, dbc: '%s'}}\necus:\n"
                "  car: {replay: '%s'}\n"
                "  box: {use: recorder, record: {elements: {speed: EMS11.VS}, triggers: 30s}}\n",
                dbc, log)),
        "box.edr");
    json_t *speeds = at(all, "events/0/elements/speed/values");
    ASSERT_EQ(json_array_size(speeds), 201);
    double expected[201] = {0}, least = INFINITY, most = 0;
    decode_by_hand(log, expected, 201);
    for (size_t i = 0; i <= 200; i++) {
        const double speed = json_number_value(json_array_get(speeds, i));
        EXPECT_NEAR(speed, expected[i], 0);
        least = fmin(least, speed);
        most = fmax(most, speed);
    }
    EXPECT_TRUE(most - least > 10);
    json_decref(all);
    free(log);
    free(dbc);
}
