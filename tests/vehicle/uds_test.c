/* `use: uds` */
#include <stdlib.h>
#include <string.h>

#include "tests/vehicle/rig.h"

#define CHANNELS                                                                             \
    "  Request: {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 64, functional: 0x7DF}\n" \
    "  Response: {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 4095}\n"

/* The single frames that answer these requests, which go 10 ms apart. */
static const char *answers_to(const char *const *requests)
{
    const char *sends = "";
    for (unsigned i = 0; requests[i]; i++)
        sends = test_format("%s{message: %s, at: %ums, data: \"%s\"},", sends,
                            requests[i][0] == '*' ? "\"7DF\"" : "Request", 10 * i,
                            requests[i] + (requests[i][0] == '*'));
    const scenario_run run = run_scenario(
        test_format(
            SCENARIO_HEAD
            "messages:\n" CHANNELS "ecus:\n"
            "  t: {receive: Response, send: [%s]}\n"
            "  e: {use: uds, uds: {request: Request, response: Response, secret: 1,\n"
            "      data: {0101: {data: \"AB\", writable: true}, F190: {text: V, secured: true}},\n"
            "      trouble_codes: {\"030100\": 9}}}\n",
            sends),
        "ghost");
    ASSERT_TRUE(EXPECT_STATUS(run.output, 0));
    const char *found = "";
    for (const char *at = run.trace; (at = strstr(at, "7E8#")); at++)
        found = test_format("%s%.*s ", found, (int)strcspn(at + 6, "\n"), at + 6);
    return found;
}
#define ANSWERS_TO(...) answers_to((const char *const[]){__VA_ARGS__, NULL})

TEST(Uds, EachServiceAnswersAsTheStandardSays)
{
    EXPECT_STREQ(ANSWERS_TO("1003", "3E00", "3E80", "1101", "1009", "10", "85"),
                 "5003003201F4 7E00 5101 7F1012 7F1013 7F8511 ");
    EXPECT_STREQ(ANSWERS_TO("220101", "2E0101CD", "220101", "220102", "2201", "2EF19000", "22F190"),
                 "620101AB 6E0101 620101CD 7F2231 7F2213 7F2E31 7F2233 ");
    EXPECT_STREQ(ANSWERS_TO("190208", "190204", "1901FF", "14FFFFFF", "1902FF"),
                 "5902FF03010009 5902FF 5901FF010001 54 5902FF ");
    EXPECT_STREQ(ANSWERS_TO("*03220102", "*0185", "*023E00"), "7E00 ");
}

TEST(Uds, AKeyNeedsASessionAndASeedAndThreeWrongOnesBarTheNext)
{
    EXPECT_STREQ(ANSWERS_TO("2701", "1083", "270200000000"), "7F277F 7F2724 ");
    EXPECT_STREQ(ANSWERS_TO("1083", "2781", "270200000001", "2781", "270200000001", "2781",
                            "270200000001", "2701"),
                 "7F2735 7F2735 7F2736 7F2737 ");
}

#define CAR                                                                                       \
    "canflow: 1\nlattice: {tags: [identity, driver]}\nbuses: {port: {bitrate: 500k}}\n"           \
    "messages:\n" CHANNELS                                                                        \
    "  Vin: {within: Response, prefix: \"62F190\", length: 20, label: [identity]}\n"              \
    "  Record: {within: Response, prefix: \"62FA\", length: 4095, label: [identity]}\n"           \
    "  Unlocked: {within: Response, prefix: \"6702\", length: 2}\n"                               \
    "  Speed: {id: 1, length: 1, signals: {kmh: {start: 0, bits: 8, unit: km/h}}}\n"              \
    "  Belt: {id: 2, length: 1, label: [driver], signals: {worn: {start: 0, bits: 1}}}\n"         \
    "releases:\n"                                                                                 \
    "  - &r {ecu: engine, message: Vin, from: [identity], after: Unlocked, for: 5s, reason: r}\n" \
    "  - {<<: *r, message: Record}\n"                                                             \
    "ecus:\n"                                                                                     \
    "  car: {send: [{message: Speed, every: 100ms, signals: {kmh: 50}}, {message: Belt, every: "  \
    "100ms}]}\n"                                                                                  \
    "  recorder: {use: recorder, clearance: [driver], receive: [Speed, Belt],\n"                  \
    "             record: {elements: {speed: Speed.kmh, driver_belt: Belt.worn}, triggers: "      \
    "200ms}}\n"                                                                                   \
    "  engine:\n"                                                                                 \
    "    use: uds\n"                                                                              \
    "    uds: {request: Request, response: Response, secret: 0x5EC2E7ED, records: {ecu: "         \
    "recorder},\n"                                                                                \
    "          data: {F190: {text: 1M8GDM9AXKP042788, secured: true}, F187: {text: P}}}\n"

TEST(Uds, ScapyGetsTheVinAndACrashRecordOnlyAfterSecurityAccess)
{
    if (RUN("/usr/bin/python3", "-c", "import scapy").status)
        test_skip("python3-scapy is not installed");
    char *client = realpath("tests/vehicle/fixtures/uds_client.py", NULL);
    const char *path = test_write(
        "s.yaml",
        test_format("duration: 12s\n" CAR
                    "  tester: {program: [/usr/bin/python3, -u, \"%s\"], receive: Response}\n",
                    client));
    free(client);
    const test_output run = CANFLOW("run", path, "--out", test_path("out"));
    EXPECT_STATUS(run, 0);
    const char *said = test_format("%s%s", run.out, run.err);
    EXPECT_CONTAINS(said, "locked 7f2233\nlocked-beside 7f2233\nunlocked 62f190314d38");
    EXPECT_CONTAINS(said, "beside nothing\nrecord 62fa1300000001000000c80201737065656400");
    EXPECT_CONTAINS(said, "late 7f2233\nagain 62f190314d38");
    EXPECT_CONTAINS(said, "reset 7f2233\n");
}

TEST(Uds, TheAuditFollowsARecordToTheTesterAsFarAsItsLabelGoes)
{
    const char *yaml = "duration: 1s\n" CAR "  tester: {receive: Response}\n"
                       "expect: {no_flow: {from: %s, to: tester}}\n";
    EXPECT_STATUS(audit_scenario(test_format(yaml, "Speed"), "dynamic").output, 1);
    EXPECT_STATUS(audit_scenario(test_format(yaml, "Belt"), "dynamic").output, 0);
}
