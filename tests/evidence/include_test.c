/* `include`, and --set outside a sweep. */
#include "tests/vehicle/rig.h"

static void write_vehicle(void)
{
    test_write("car/logs/a.log", "(0.0) b 001#01\n(0.1) b 001#02\n");
    test_write("car/bus.yaml", "lattice: {tags: [a]}\nbuses: {b: {bitrate: 500k}}\n");
    test_write("car/vehicle.yaml", "canflow: 1\n"
                                   "include: bus.yaml\n"
                                   "messages: {M: {id: 1, length: 1, label: [a]}}\n"
                                   "ecus:\n"
                                   "  log: {replay: logs/a.log}\n"
                                   "  unit: {clearance: [a], receive: M}\n"
                                   "expect: {message: M, sent: 2}\n");
}

static const char *errors_of(const char *yaml)
{
    const test_output check = CANFLOW("check", test_write("tests/t.yaml", yaml));
    EXPECT_STATUS(check, 2);
    return check.err;
}

TEST(Include, MergesMapsAndJoinsListsWithPathsFromEachFilesFolder)
{
    write_vehicle();
    const scenario_run run = run_scenario_file(
        test_write("tests/t.yaml", "canflow: 1\ninclude: [../car/vehicle.yaml, ../car/bus.yaml]\n"
                                   "lattice: {tags: [a, c]}\n"
                                   "ecus: {unit: {queue: 2}, spy: {receive: all}}\n"
                                   "expect: {message: M, delivered: {unit: 2, spy: 0}}\n"),
        "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_EQ(json_array_size(json_at(run.json, "expectations")), 3);
    EXPECT_STREQ(text_at(run, "expectations/0/file"), "../car/vehicle.yaml");
    EXPECT_EQ(number_at(run, "expectations/0/line"), 7);
    EXPECT_STREQ(text_at(run, "expectations/1/file"), "t.yaml");
    EXPECT_STREQ(text_at(run, "inputs/2/path"), "../car/logs/a.log");
}

TEST(Include, NamesBothPlacesOfAClash)
{
    write_vehicle();
    const char *errors = errors_of("include: ../car/vehicle.yaml\nbuses:\n  b: {bitrate: 250k}\n");
    EXPECT_CONTAINS(errors, "t.yaml:3:16: error: 'bitrate' has another value at ");
    EXPECT_CONTAINS(errors, "car/bus.yaml:2:22;");
    /* To join two labels would keep the wider one in silence. */
    EXPECT_CONTAINS(errors_of("include: ../car/vehicle.yaml\necus: {unit: {clearance: []}}\n"),
                    "'clearance' has another value at");
}

TEST(Include, ReportsAnErrorInItsOwnFile)
{
    write_vehicle();
    test_write("car/more.yaml", "# one\necus:\n  x: {recieve: all}\n");
    EXPECT_CONTAINS(errors_of("include: [../car/vehicle.yaml, ../car/more.yaml]\n"),
                    "car/more.yaml:3:7: error: an ECU has no key 'recieve'");
    test_write("car/more.yaml", "ecus: {x: [\n");
    EXPECT_CONTAINS(errors_of("include: ../car/more.yaml\n"),
                    "car/more.yaml:2:1: error: this is not valid YAML");
    test_write("car/more.yaml", "- a\n");
    EXPECT_CONTAINS(errors_of("include: ../car/more.yaml\n"),
                    "more.yaml:1:1: error: an included file must be a map");
    EXPECT_CONTAINS(errors_of("canflow: 1\ninclude: gone.yaml\n"),
                    "t.yaml:2:10: error: cannot read");
}

TEST(Include, RefusesACircleUnderAnyName)
{
    test_write("tests/a.yaml", "include: b.yaml\n");
    test_write("tests/b.yaml", "\ninclude: ../tests/a.yaml\n");
    const char *errors = errors_of("include: a.yaml\n");
    EXPECT_CONTAINS(errors, "b.yaml:2:10: error: this include makes a circle: ");
    EXPECT_EQ(count_lines_with(errors, "error"), 1);
    EXPECT_CONTAINS(errors_of("include: t.yaml\n"), "makes a circle");
}

TEST(Include, LetsShardsFromOtherFoldersMergeUnlessAnIncludedFileDiffers)
{
    write_vehicle();
    test_write("tests/t.yaml", "include: ../car/vehicle.yaml\n");
    const char *script =
        "c=$(realpath \"$2\"); cd \"$1\"; mkdir far; cp -R car tests far\n"
        "shard() { \"$c\" sweep \"$1\" --set buses.b.bitrate=250k,500k --shard $2/2 --out \"$3\"; "
        "}\n"
        "shard tests/t.yaml 1 one; (cd far/tests; shard t.yaml 2 ../../two)\n"
        "\"$c\" merge one two --out all\n"
        "echo '# new' >>far/car/bus.yaml; shard \"$PWD/far/tests/t.yaml\" 2 three\n"
        "\"$c\" merge one three --out mixed";
    const test_output run = RUN("sh", "-ec", script, "sh", test_path("."), test_built("canflow"));
    EXPECT_STATUS(run, 2);
    EXPECT_CONTAINS(run.out, "2 of 2 runs passed; this rests on 2 assumed ECUs (log, unit)");
    EXPECT_CONTAINS(run.err, "'../car/bus.yaml' differs");
}

TEST(Set, ChangesAnIncludedValueAndIsRecorded)
{
    write_vehicle();
    const char *path = test_write("tests/t.yaml", "include: ../car/vehicle.yaml\n"
                                                  "expect: {no_flow: {label: a, to: unit}}\n");
    EXPECT_STATUS(CANFLOW("run", path), 1);
    EXPECT_STATUS(CANFLOW("audit", path, "--set", "ecus.unit.clearance=[]"), 0);
    const test_output run = CANFLOW("run", path, "--set", "ecus.unit.clearance=[]", "--json");
    EXPECT_STATUS(run, 0);
    EXPECT_CONTAINS(run.out, "\"ecus.unit.clearance\": \"[]\"");
    EXPECT_CONTAINS(CANFLOW("run", path, "--set", "buses.b.bitrate=250k,500k").err,
                    "use `canflow sweep`");
    EXPECT_CONTAINS(CANFLOW("run", path, "--set", "buses.c.bitrate=250k").err, "has no 'c'");
    EXPECT_CONTAINS(CANFLOW("run", path, "--set", "include=../car/bus.yaml").err,
                    "'canflow' is missing");
}

TEST(Include, FindsSourcesByGlobAndScriptsFromItsOwnFolder)
{
    test_write("car/src/e.c", "#include \"ecus/ecu.h\"\n");
    test_write("car/idle.sh", "");
    test_write("car/vehicle.yaml",
               SCENARIO_HEAD "ecus: {e: {source: 'src/*.c'}, p: {program: [sh, idle.sh]}}\n");
    const test_output audit =
        CANFLOW("audit", test_write("t.yaml", "include: car/vehicle.yaml\n"), "--json");
    EXPECT_STATUS(audit, 0);
    EXPECT_CONTAINS(audit.out, "\"path\": \"car/src/e.c\"");
    EXPECT_CONTAINS(audit.out, "\"path\": \"car/idle.sh\"");
}
