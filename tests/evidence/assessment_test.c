/* `canflow init` with a log. */
#include <string.h>
#include <unistd.h>

#include "tests/vehicle/rig.h"

static const char *message(unsigned id, const char *name, const char *signal)
{
    return test_format("BO_ %u %s: 1 Nav\n SG_ %s : 0|8@1+ (1,0) [0|0] \"\" Gate\n", id, name,
                       signal);
}

static test_output start(void)
{
    const char *body = test_write(
        "car_body.dbc",
        test_format("BU_: Nav Gate\n%s%s%s%s%s", message(256, "Fix", "GpsLatitude"),
                    message(257, "Ident", "VIN_1"), message(258, "Trip", "CF_Clu_Odometer"),
                    message(259, "Seat", "rearOccupancy"),
                    message(260, "Harmless", "MovingLatchPosition")));
    const char *drive = test_write("car_drive.dbc", "BU_: Engine Gate\nBO_ 512 Revs: 2 Engine\n"
                                                    " SG_ rpm : 0|8@1+ (1,0) [0|0] \"\" Gate\n");
    const char *log =
        test_write("a log.txt", "(0.0) can0 200#01\n(0.1) can0 200#0102\n(0.2) can0 1F1#0102\n"
                                "(0.3) can1 100#01\n(0.4) can2 7FF##1000000000000000000000000\n");
    return CANFLOW("init", test_path("p"), "--dbc", body, "--dbc", drive, "--log", log);
}

TEST(Assessment, ShowsHowEachChannelFitsAndReplaysItOnThatBus)
{
    const test_output init = start();
    EXPECT_STATUS(init, 0);
    EXPECT_CONTAINS(init.out,
                    "a log.txt, channel can0: 3 frames of 2 identifiers\n"
                    "  car_body.dbc declares 0 of 2 identifiers, and 0% of the frames\n"
                    "  car_drive.dbc declares 1 of 2 identifiers, and 66% of the frames\n"
                    "  It is replayed on bus 'drive'.\n"
                    "  Undeclared, so public until you label them: 1F1\n"
                    "  Of another length than declared, so perhaps other messages: Revs\n");
    EXPECT_CONTAINS(init.out, "It is replayed on bus 'can2', which has no database.");
    EXPECT_CONTAINS(init.out, "taken to join their buses: Gate\n");
    const scenario_run run = run_scenario_file(test_path("p/scenario.yaml"), "dynamic");
    EXPECT_STATUS(run.output, 0);
    EXPECT_STREQ(run.output.err, "");
    EXPECT_EQ(number_at(run, "messages/Revs/delivered/Gate"), 2);
    EXPECT_EQ(number_at(run, "messages/Fix/sent"), 1);
    EXPECT_STATUS(start(), 0);
}

TEST(Assessment, ProposesLabelsThatCountOnlyOnceConfirmed)
{
    EXPECT_STATUS(start(), 0);
    const char *path = test_path("p/scenario.yaml");
    EXPECT_EQ(
        json_array_size(json_at(run_scenario_file(path, "dynamic").json, "messages/Fix/label")), 0);
    EXPECT_STATUS(RUN("sed", "-i", "-e", "s/# - {/- {/", "-e", "s/# \\(.*Unknown_\\)/\\1/", path),
                  0);
    const scenario_run run = run_scenario_file(path, "dynamic");
    EXPECT_STREQ(text_at(run, "messages/Fix/label/0"), "location");
    EXPECT_STREQ(text_at(run, "messages/Ident/label/0"), "identity");
    EXPECT_STREQ(text_at(run, "messages/Trip/label/0"), "odometer");
    EXPECT_STREQ(text_at(run, "messages/Seat/label/0"), "occupant");
    EXPECT_EQ(json_array_size(json_at(run.json, "messages/Harmless/label")), 0);
    EXPECT_EQ(number_at(run, "messages/Unknown_1F1/sent"), 1);
}

TEST(Assessment, ABadLogLeavesNoFolder)
{
    const char *dbc = test_write("a.dbc", "BU_: A\nBO_ 1 M: 1 A\n");
    EXPECT_STATUS(
        CANFLOW("init", test_path("p"), "--dbc", dbc, "--log", test_write("a.log", "no log\n")), 2);
    EXPECT_STATUS(CANFLOW("init", test_path("p"), "--dbc", dbc, "--log", test_path("gone.log")), 2);
    EXPECT_CONTAINS(CANFLOW("init", test_path("p"), "--log", test_path("a.log")).err, "add --dbc");
    EXPECT_TRUE(access(test_path("p"), F_OK) != 0);
}

/* Of the log's 26 identifiers, the first DBC has 11. */
TEST(Assessment, OfTheHyundaiFilesNamesWhatThePassRestsOn)
{
    const test_output init =
        CANFLOW("init", test_path("p"), "--dbc", test_shared("corpus/dbc/hyundai_2015_ccan.dbc"),
                "--dbc", test_shared("corpus/dbc/hyundai_2015_mcan.dbc"), "--log",
                test_shared("corpus/logs/hyundai_genesis_drive.log"));
    EXPECT_CONTAINS(init.out, "hyundai_2015_ccan.dbc declares 11 of 26 identifiers");
    EXPECT_STATUS(RUN("sed", "-i", "s/# - {/- {/", test_path("p/scenario.yaml")), 0);
    const char *path =
        test_write("p/q.yaml", "include: scenario.yaml\n"
                               "expect: {no_flow: {label: [location, driving], to: TMU}}\n");
    EXPECT_CONTAINS(CANFLOW("audit", path).out,
                    "Can 'driving' data reach TMU? YES\n  there is one: ABS > WHL_SPD11 > TMU\n");
    const test_output audit =
        CANFLOW("audit",
                test_write("p/r.yaml",
                           "include: q.yaml\necus: {TMU: {buses: [ccan, mcan], clearance: []}}\n"));
    EXPECT_STATUS(audit, 0);
    EXPECT_CONTAINS(audit.out, "ccan.1F1");
    EXPECT_CONTAINS(audit.out, "met; this rests on 61 assumed ECUs (TMU, ");
    EXPECT_CONTAINS(audit.out, "25724 frames of 15 undeclared identifiers");
}

TEST(Assessment, LeavesRoomOnTheBusForTheLog)
{
    const char *messages = "BU_: Nav Gate\n";
    for (unsigned i = 0; i < 1000; i++)
        messages = test_format("%sBO_ %u M%u: 8 Nav\n", messages, i, i);
    EXPECT_STATUS(CANFLOW("init", test_path("p"), "--dbc", test_write("a.dbc", messages), "--log",
                          test_write("a.log", "(0.0) can0 7FF#01\n(3.0) can0 7FF#02\n")),
                  0);
    const scenario_run run = run_scenario_file(test_path("p/scenario.yaml"), "dynamic");
    EXPECT_EQ(number_at(run, "buses/0/undeclared"), 2);
    EXPECT_TRUE(number_at(run, "buses/0/load") < 0.2);
}
